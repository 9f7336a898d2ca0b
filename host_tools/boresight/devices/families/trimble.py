"""Trimbles in TSIP, after the Copernicus manual and gpsd's TSIP driver."""

import re
import struct
from dataclasses import replace
from functools import reduce
from math import isnan
from operator import xor

from boresight.core.observations import AMU_OFFSET_DB, SYSTEMS, WEEK_MS, Observations
from boresight.devices.families.configurable import Configurable
from boresight.formats.receivers import signals, tsip

_PACKET = re.compile(rb"\x10([^\x10\x03](?:[^\x10]|\x10\x10)*)\x10\x03")
_LLA, _DOUBLE = 0x02, 0x10  # in the first of the four option bytes
_DB_HZ, _AUTOMATIC_0X47 = 0x08, 0x20  # in the last
_TYPES = {signal: kind for kind, signal in signals.TSIP_TYPES.items()}


class Trimble(Configurable):
    """Speaks TSIP, with levels in AMU as sold. Satellites are sent only when asked for.

    A `multi_gnss` one, such as the RES SMT 360, answers with 0x5D, and has GLONASS too.
    """

    def __init__(self, multi_gnss: bool = False) -> None:
        self.multi_gnss = multi_gnss
        self.options = bytes([0x02, 0x02, 0x00, 0x00])
        self._time = b""
        self._tracking: list[bytes] = []
        super().__init__()

    def _say(self, sky: Observations, room: int) -> bytes:
        packets = _split(next(tsip.encode(sky)))
        self._time = next(packet[1:] for packet in packets if packet[0] == 0x41)
        self._tracking = [packet[1:] for packet in packets if packet[0] == 0x5C]
        if self.multi_gnss:
            glonass = sky.rows(sky.sv >> 8 == 1)
            as_gps = _split(next(tsip.encode(replace(glonass, sv=glonass.sv & 0xFF))))
            self._tracking = [report + bytes(2) for report in self._tracking] + [
                bytes([64 + each[1]]) + each[2:] + b"\0\1" for each in as_gps if each[0] == 0x5C
            ]
        fixes = (self._fix(packet[1:]) for packet in packets if packet[0] == 0x84)
        levels = self._answer(b"\x27") if self.options[3] & _AUTOMATIC_0X47 else b""
        return b"".join(fixes) + self._answer(b"\x26") + levels

    def _fix(self, data: bytes) -> bytes:
        if not self.options[0] & _LLA:
            return b""
        if self.options[0] & _DOUBLE:
            return tsip.frame(0x84, data)
        return tsip.frame(0x4A, struct.pack(">5f", *struct.unpack(">4df", data)))

    def _commands(self, data: bytes) -> list[bytes]:
        return _split(data)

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
            return b"".join(tsip.frame(0x5C + self.multi_gnss, report) for report in reports)
        if name == 0x35:
            self.options = data if len(data) == 4 else self.options
            return tsip.frame(0x55, self.options)
        if name == 0xC0 and len(data) == 7:
            self.standing_by = data[:1] == b"S"
        return b""

    def _level(self, report: bytes) -> bytes:
        (db_hz,) = struct.unpack_from(">f", report, 4)
        amu = 10 ** ((db_hz - AMU_OFFSET_DB) / 20)
        return struct.pack(">f", db_hz if self.options[3] & _DB_HZ else amu)


class TrimbleV1(Configurable):
    """A RES 720 that was left sending its time alone. Packet 91-05 asks for every report."""

    def power_cycle(self) -> None:
        super().power_cycle()
        self.reports_all = False

    def _say(self, sky: Observations, room: int) -> bytes:
        week, tow_s = divmod(int(sky.time_ms[0]) // 1000, WEEK_MS // 1000)
        packets = [_report(0xA100, struct.pack(">IH9xBh12x", tow_s, week, 3, 18))]
        if self.reports_all:
            position = sky.positions[0]
            fix_type = 0 if isnan(position[0]) else 2
            packets.append(_report(0xA111, struct.pack(">xB3d24x", fix_type, *position)))
            rows = zip(sky.sv.tolist(), sky.az_deg, sky.el_deg, sky.levels_dbhz, strict=True)
            for sv, az_deg, el_deg, levels in rows:
                for band, level in enumerate(levels):
                    if (kind := _TYPES.get((SYSTEMS[sv >> 8], band))) and not isnan(level):
                        prn = (sv & 0xFF) + (100 if SYSTEMS[sv >> 8] == "S" else 0)
                        values = (len(packets) - 1, kind, prn, az_deg, el_deg, level, 7, tow_s)
                        packets.append(_report(0xA200, struct.pack(">3B3f2I", *values)))
        return b"".join(packets)

    def _commands(self, data: bytes) -> list[bytes]:
        return _split(data)

    def _answer(self, packet: bytes) -> bytes:
        if packet[:5] != b"\x91\x05\0\x13\x01" or len(packet) != 23 or reduce(xor, packet):
            return b""
        self.reports_all = packet[6:10] == b"\0\x0a\xaa\xaa"
        return _report(0x9105, packet[5:-1])


def _report(name: int, data: bytes) -> bytes:
    packet = struct.pack(">HHB", name, len(data) + 2, 2) + data
    return tsip.frame(packet[0], packet[1:] + bytes([reduce(xor, packet)]))


def _split(data: bytes) -> list[bytes]:
    return [packet.replace(b"\x10\x10", b"\x10") for packet in _PACKET.findall(data)]
