"""TSIP commands, for Trimble's Copernicus, Lassen and Resolution SMT receivers."""

from micropython import const

from gnss.families import Family, insist

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from gnss.families import Answer, Outcome, Steps

_POSITION_LLA = const(0x02)  # in the first of the four option bytes
_DB_HZ = const(0x08)  # in the last
_AUTOMATIC_0X47 = const(0x20)


def _framed(packet: bytes) -> bytes:
    return b"\x10" + packet.replace(b"\x10", b"\x10\x10") + b"\x10\x03"


class Commands(Family):
    """It measures once a second, and even 4800 baud carries the answers to our polls."""

    name = "Trimble"

    def choose_messages(self, rate_hz: int) -> "Outcome":
        """Positions, and levels in dB-Hz and only when polled. The answer reads that back."""
        options = bytearray((yield from self._options(b"")))
        if len(options) != 4:
            return False
        options[0] |= _POSITION_LLA
        options[3] = options[3] & ~_AUTOMATIC_0X47 | _DB_HZ
        answer = yield from self._options(bytes(options))
        return len(answer) == 4 and bool(answer[3] & _DB_HZ)

    def stand_by(self) -> "Steps":
        """0xC0: stand by, save the settings, wake on either port."""
        self.port.write(_framed(b"\xc0S\x02\x03\0\0\0\0"))
        yield

    def _options(self, options: bytes) -> "Answer":
        answer = yield from insist(self.port, _framed(b"\x35" + options), (b"\x10\x55",))
        return answer[2:-2].replace(b"\x10\x10", b"\x10")
