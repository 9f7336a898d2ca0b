"""Commands for a u-blox on its UART1, after its interface descriptions (M8, M9, F9 and M10)."""

import struct

from micropython import const

from gnss.families import Family, ask, insist

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from gnss.families import Outcome, Steps

# Each message as its class and ID for CFG-MSG, then the low half of its UART1 key for CFG-VALSET.
_NAV_POSLLH = b"\x01\x02\x00\x2a"
_NAV_STATUS = b"\x01\x03\x00\x1b"
_NAV_PVT = b"\x01\x07\x00\x07"
_NAV_TIMEGPS = b"\x01\x20\x00\x48"
_NAV_SVINFO = b"\x01\x30\x00\x00"  # it has no key
_NAV_SAT = b"\x01\x35\x00\x16"
_NAV_SIG = b"\x01\x43\x03\x46"
_NAV_EOE = b"\x01\x61\x01\x60"
_GSV = b"\xf0\x03\x00\xc5"
_GLL_GSA_VTG = (b"\xf0\x01\x00\xca", b"\xf0\x02\x00\xc0", b"\xf0\x05\x00\xb1")

_BAUD_PER_HZ = const(23040)  # carries 40 satellites in NAV-SAT, and 80 signals in NAV-SIG
# Airborne is the model for up to 4 g.
_MODELS = {
    "portable": 0,
    "stationary": 2,
    "pedestrian": 3,
    "automotive": 4,
    "sea": 5,
    "airborne": 8,
}


def _ubx(name: bytes, payload: bytes) -> bytes:
    body = name + struct.pack("<H", len(payload)) + payload
    first = second = 0
    for byte in body:
        first += byte
        second += first
    return b"\xb5\x62" + body + bytes((first & 0xFF, second & 0xFF))


def _valset(key: int, value: bytes) -> bytes:
    """Into RAM and the battery-backed RAM, as an M10 forgets the former in standby."""
    return _ubx(b"\x06\x8a", struct.pack("<BBHI", 0, 3, 0, key) + value)


class Commands(Family):
    """Generation 9 and later take keys by CFG-VALSET. Earlier ones refuse that with a NAK."""

    name = "u-blox"
    _takes_keys = True

    def baud_command(self, baud: int) -> bytes:
        """In both forms, as there may be no room on the line to ask which it takes."""
        port = _ubx(b"\x06\x00", struct.pack("<IIIHHI", 1, 0x08D0, baud, 7, 3, 0))  # 8N1
        return _valset(0x40520001, struct.pack("<I", baud)) + port

    def choose_messages(self, rate_hz: int) -> "Outcome":
        """Also ends any power saving, in which it tracks fewer satellites and only now and then."""
        self._takes_keys = yield from self._output(_NAV_TIMEGPS, 1)
        if not self._takes_keys:
            yield from self._output(_NAV_TIMEGPS, 1)
        binary = yield from self._output(_NAV_SAT, 1)
        if not binary and not self._takes_keys:
            binary = yield from self._output(_NAV_SVINFO, 1)
        if not self.settings.raw_log:
            yield from self._output(_GSV, not binary)
            for message in _GLL_GSA_VTG:
                yield from self._output(message, 0)
        if self._takes_keys:
            yield from self._output(_NAV_SIG, self.port.baud >= rate_hz * _BAUD_PER_HZ)
        if not (yield from self._output(_NAV_PVT, 1)):
            yield from self._output(_NAV_STATUS, 1)
            yield from self._output(_NAV_POSLLH, 1)
        yield from self._output(_NAV_EOE, 1)
        yield from self._set(0x20D00001, b"\0", b"\x11", b"\x08\0")  # CFG-RXM
        self.port.write(_ubx(b"\x09\x14", b"\x01\0\0\0"))  # clear the backup, lest it grow old
        return True

    def set_period(self, period_ms: int) -> "Outcome":
        value = struct.pack("<H", period_ms)
        return self._set(0x30210001, value, b"\x08", value + b"\x01\0\x01\0")  # CFG-RATE

    def set_dynamics(self, model: str) -> "Outcome":
        value = bytes((_MODELS[model],))
        return self._set(0x20110021, value, b"\x24", b"\x01\0" + value + bytes(33))  # CFG-NAV5

    def stand_by(self) -> "Steps":
        """Stop, save to flash if there is one (UPD-SOS), then sleep until a byte (RXM-PMREQ)."""
        port = self.port
        stop = _ubx(b"\x06\x04", b"\0\0\x08\0")  # CFG-RST, keeping all data
        yield from ask(port, stop + _ubx(b"\x09\x14", bytes(4)), (b"\xb5\x62\x09\x14",), 1000)
        port.write(_ubx(b"\x02\x41", struct.pack("<IIII", 0, 0, 6, 8)))

    def _output(self, message: bytes, rate: int) -> "Outcome":
        key, value = 0x20910000 | message[2] << 8 | message[3], bytes((rate,))
        return self._set(key, value, b"\x01", message[:2] + value)  # CFG-MSG

    def _set(self, key: int, value: bytes, old_name: bytes, old_payload: bytes) -> "Outcome":
        command = _valset(key, value) if self._takes_keys else _ubx(b"\x06" + old_name, old_payload)
        yes, no = (b"\xb5\x62\x05" + kind + b"\x02\0" + command[2:4] for kind in (b"\x01", b"\0"))
        return (yield from insist(self.port, command, (yes, no))).startswith(yes)
