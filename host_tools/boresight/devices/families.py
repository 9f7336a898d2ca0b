"""Receivers that obey commands as u-blox, MediaTek and Trimble ones do.

Each takes the sky from the record's bursts, and says it in its own way. UBX commands are decoded
by pyubx2, so the firmware's layouts and keys are checked against an independent table.
"""

import re
import struct
from typing import Any

import pyubx2

from boresight.core.observations import AMU_OFFSET_DB, WEEK_MS, Observations
from boresight.devices.receiver import Family
from boresight.formats.receivers import nmea, tsip, ubx
from boresight.formats.receivers.framing import Framer
from boresight.formats.receivers.stream import assemble

_LONGEST_COMMAND = 100
_TSIP_PACKET = re.compile(rb"\x10([^\x10\x03](?:[^\x10]|\x10\x10)*)\x10\x03")
_UNUSED_SENTENCES = {
    "GSA": "GPGSA,A,3,01,02,03,04,05,06,07,08,09,10,11,12,1.5,0.9,1.2",
    "GLL": "GPGLL,,,,,,A,A",
    "VTG": "GPVTG,,T,,M,0.0,N,0.0,K,A",
}


class _Configurable(Family):
    """`fixed_baud` stands for a module whose maker has locked its rate."""

    def __init__(self, fixed_baud: bool = False) -> None:
        self.fixed_baud = fixed_baud
        self.period_ms = 1000
        self._heard = b""
        self.power_cycle()

    def power_cycle(self) -> None:
        self.baud, self.standing_by, self.period_ms = None, False, 1000

    def speak(self, time_ms: int, burst: bytes, room: int) -> bytes:
        if time_ms % self.period_ms:
            return b""
        rows = [row for epoch in assemble(Framer().feed(burst, last=True)) for row in epoch.rows]
        return self._say(Observations.from_epochs([(time_ms, rows)]), room)

    def hear(self, data: bytes) -> bytes:
        answers = b""
        for byte in data:
            self._heard = self._heard[-_LONGEST_COMMAND:] + bytes([byte])
            if self.standing_by:
                self._wake()
            elif commands := self._commands(self._heard):
                self._heard = b""
                answers += self._answer(commands[0])
        return answers

    def _set_baud(self, baud: int) -> None:
        if not self.fixed_baud:
            self.baud = baud

    def _wake(self) -> None:
        self.standing_by = False

    def _say(self, sky: Observations, room: int) -> bytes:
        raise NotImplementedError

    def _commands(self, data: bytes) -> list[bytes]:
        """The whole ones among `data`."""
        raise NotImplementedError

    def _answer(self, command: bytes, /) -> bytes:
        raise NotImplementedError


def _sentences(sky: Observations, names: set[str]) -> list[bytes]:
    lines = next(nmea.encode(sky)).splitlines(keepends=True)
    lines += map(nmea.frame, _UNUSED_SENTENCES.values())
    return [line for line in lines if line[3:6].decode() in names]


class Ublox(_Configurable):
    """Generation 7 has no NAV-SAT. Up to 8 it takes CFG-MSG and its kin, and 10 only CFG-VALSET.

    One with `flash` can save its state there. Standby costs the older ones their settings.
    """

    def __init__(self, generation: int = 10, flash: bool = False, fixed_baud: bool = False) -> None:
        self.generation, self.flash = generation, flash
        self.saved = False
        super().__init__(fixed_baud)

    def power_cycle(self) -> None:
        super().power_cycle()
        self.messages = {"RMC", "GGA", "GSV", *_UNUSED_SENTENCES}
        self.running = True

    def _wake(self) -> None:
        self.standing_by, self.running = False, True
        if self.generation < 9:
            self.power_cycle()

    def _say(self, sky: Observations, room: int) -> bytes:
        if not self.running:
            return b""
        binary = self._navigation(sky)
        messages = _sentences(sky, self.messages)
        messages += [message for name, message in binary.items() if name in self.messages]
        if sum(map(len, messages)) > room:
            messages.insert(0, nmea.frame("GNTXT,01,01,00,txbuf alloc"))
            while messages and sum(map(len, messages)) > room:
                messages.pop()
        return b"".join(messages)

    def _navigation(self, sky: Observations) -> dict[str, bytes]:
        tow_ms = int(sky.time_ms[0]) % WEEK_MS
        timegps, sat, _ = _split_ubx(next(ubx.encode(sky)))
        gps = [
            struct.pack("<xB2xBbh4x", number, cn0, el, az)
            for system, number, cn0, el, az in struct.iter_unpack("<BBBbh6x", sat[14:-2])
            if system == 0
        ]
        return {
            "STATUS": ubx.frame(0x03, struct.pack("<IBB10x", tow_ms, 3, 0x0D)),
            "SVINFO": ubx.frame(0x30, struct.pack("<IB3x", tow_ms, len(gps)) + b"".join(gps)),
            "SAT": sat,
            "TIMEGPS": timegps,
        }

    def _commands(self, data: bytes) -> list[bytes]:
        return _split_ubx(data)

    def _answer(self, raw: bytes) -> bytes:
        if raw[2:6] == b"\x0a\x04\0\0":
            return _ubx("MON", "MON-VER", payload=b"modelled".ljust(40, b"\0"))
        try:
            command = pyubx2.UBXReader.parse(raw, msgmode=pyubx2.SET, parsebitfield=False)
        except pyubx2.UBXParseError:
            return b""
        if command.identity == "CFG-RST":
            self.running = {8: False, 9: True}[command.resetMode]
        elif command.identity == "RXM-PMREQ":
            duration_ms, flags, wake_sources = struct.unpack_from("<III", raw, 10)
            self.standing_by = not duration_ms and bool(flags & 2 and wake_sources & 8)
        elif command.identity == "UPD-SOS" and self.flash:
            self.saved = command.cmd == 0 and not self.running
            if command.cmd == 0:
                return _ubx("UPD", "UPD-SOS", payload=bytes([2, 0, 0, 0, self.saved, 0, 0, 0]))
            return _ubx("ACK", "ACK-ACK", payload=raw[2:4])
        else:
            verdict = "ACK-ACK" if self._configure(command) else "ACK-NAK"
            return _ubx("ACK", verdict, payload=raw[2:4])
        return b""

    def _configure(self, command: Any) -> bool:
        if command.identity == "CFG-VALSET" and self.generation >= 9:
            key, _ = pyubx2.cfgkey2name(int.from_bytes(command.payload[4:8], "little"))
            return self._set(key, getattr(command, key))
        if self.generation >= 10:
            return False
        if command.identity == "CFG-MSG":
            name = pyubx2.UBX_MSGIDS[command.payload[:2]].removeprefix("NAV-")
            return self._set(f"CFG_MSGOUT_UBX_NAV_{name}_UART1", command.payload[2])
        if command.identity == "CFG-PRT" and command.portID == 1:
            return self._set("CFG_UART1_BAUDRATE", command.baudRate)
        return bool(command.identity == "CFG-RATE" and self._set("CFG_RATE_MEAS", command.measRate))

    def _set(self, key: str, value: int) -> bool:
        output = re.fullmatch(r"CFG_MSGOUT_(?:UBX_NAV|NMEA_ID)_(\w+)_UART1", key)
        if output and not (output[1] == "SAT" and self.generation < 8):
            (self.messages.add if value else self.messages.discard)(output[1])
        elif key == "CFG_UART1_BAUDRATE":
            self._set_baud(value)
        elif key == "CFG_RATE_MEAS" and value >= (200 if self.generation < 8 else 100):
            self.period_ms = value
        else:
            return False
        return True


def _split_ubx(data: bytes) -> list[bytes]:
    messages = []
    start = data.find(b"\xb5b")
    while start >= 0:
        end = start + 8 + int.from_bytes(data[start + 4 : start + 6], "little")
        if end <= len(data):
            messages.append(data[start:end])
        start = data.find(b"\xb5b", end)
    return messages


def _ubx(group: str, name: str, payload: bytes) -> bytes:
    return bytes(pyubx2.UBXMessage(group, name, pyubx2.GET, payload=payload).serialize())


class MediaTek(_Configurable):
    """As sold, it sends GSV with every fifth fix."""

    _ORDER = ("GLL", "RMC", "VTG", "GGA", "GSA", "GSV")  # of the fields of PMTK314

    def power_cycle(self) -> None:
        super().power_cycle()
        self.every = dict(zip(self._ORDER, (0, 1, 1, 1, 1, 5), strict=True))

    def _say(self, sky: Observations, room: int) -> bytes:
        fix = int(sky.time_ms[0]) // self.period_ms
        due = {name for name, every in self.every.items() if every and fix % every == 0}
        return b"".join(_sentences(sky, due))

    def _commands(self, data: bytes) -> list[bytes]:
        return re.findall(rb"\$PMTK\d{3}(?:,\d+)*\*..\r\n", data)

    def _answer(self, sentence: bytes) -> bytes:
        if nmea.frame(sentence[1:-5].decode()) != sentence:
            return b""
        number, *values = map(int, sentence[5:-5].split(b","))
        verdict = 3
        if number == 251:
            self._set_baud(values[0])
            return b""
        if number == 314 and len(values) == 19:
            self.every = dict(zip(self._ORDER, values, strict=False))
        elif number == 220 and values[0] >= 100:
            self.period_ms = values[0]
        elif number == 161:
            self.standing_by = True
        elif number:
            verdict = 1
        return nmea.frame(f"PMTK001,{number},{verdict}")


class Trimble(_Configurable):
    """Speaks TSIP, with levels in AMU as sold. Satellites are sent only when asked for."""

    def __init__(self) -> None:
        self.options = bytes([0x02, 0x02, 0x00, 0x00])
        self._time = b""
        self._tracking: list[bytes] = []
        super().__init__()

    def _say(self, sky: Observations, room: int) -> bytes:
        packets = _split_tsip(next(tsip.encode(sky)))
        self._time = next(packet[1:] for packet in packets if packet[0] == 0x41)
        self._tracking = [packet[1:] for packet in packets if packet[0] == 0x5C]
        return self._answer(b"\x26") + (self._answer(b"\x27") if self.options[3] & 0x20 else b"")

    def _commands(self, data: bytes) -> list[bytes]:
        return _split_tsip(data)

    def _answer(self, packet: bytes) -> bytes:
        name, data = packet[0], packet[1:]
        if name == 0x21 and self._time:
            return tsip.frame(0x41, self._time)
        if name == 0x26:
            return tsip.frame(0x46, bytes(2))
        if name == 0x27:
            pairs = b"".join(each[:1] + self._level(each) for each in self._tracking)
            return tsip.frame(0x47, bytes([len(self._tracking)]) + pairs)
        if name == 0x3C and data == b"\0":
            reports = (each[:4] + self._level(each) + each[8:] for each in self._tracking)
            return b"".join(tsip.frame(0x5C, report) for report in reports)
        if name == 0x35:
            self.options = data if len(data) == 4 else self.options
            return tsip.frame(0x55, self.options)
        if name == 0xC0 and len(data) == 7:
            self.standing_by = data[:1] == b"S"
        return b""

    def _level(self, report: bytes) -> bytes:
        (db_hz,) = struct.unpack_from(">f", report, 4)
        amu = 10 ** ((db_hz - AMU_OFFSET_DB) / 20)
        return struct.pack(">f", db_hz if self.options[3] & 0x08 else amu)


def _split_tsip(data: bytes) -> list[bytes]:
    return [packet.replace(b"\x10\x10", b"\x10") for packet in _TSIP_PACKET.findall(data)]
