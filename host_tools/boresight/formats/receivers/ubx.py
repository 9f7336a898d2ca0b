"""u-blox UBX: epochs from NAV-SAT with NAV-SIG, or from NAV-SVINFO."""

import struct
from math import nan

from boresight.core.gpstime import MAX_WEEK, day_number, gps_from_utc
from boresight.core.observations import SYSTEM_NAMES, WEEK_MS
from boresight.formats.receivers import numbering, signals
from boresight.formats.receivers.epochs import Fixes, Position, Seen, Signal
from boresight.formats.receivers.skies import EarthFixed, Sky, table_of
from boresight.formats.receivers.ubx_writer import (
    EOE,
    NAV,
    PVT,
    SAT,
    SIG,
    TIMEGPS,
    encode,
    frame,
    write,
)

__all__ = ["Reader", "encode", "frame", "identified", "write"]

_POSECEF, _POSLLH, _SOL, _HPPOSECEF, _HPPOSLLH = 0x01, 0x02, 0x06, 0x13, 0x14
_TIMEUTC, _SVINFO = 0x21, 0x30
_RAWX = b"\x02\x15"
_TIMES = {_SOL: 52, PVT: 84, TIMEGPS: 16, _TIMEUTC: 20}  # with the least size of each payload
_FIXES = {_POSECEF: 20, _POSLLH: 28, _SOL: 52, PVT: 84, _HPPOSECEF: 28, _HPPOSLLH: 36}
_LEAST_BYTES = _TIMES | _FIXES | {_SVINFO: 8, SAT: 8, SIG: 8, EOE: 4}
# Where the count lies, and each entry: a satellite's number, C/N0, elevation and azimuth, or
# its number, signal and C/N0.
_LISTS = {
    SAT: (5, struct.Struct("<HBbh6x")),
    _SVINFO: (4, struct.Struct("<xB2xBbh4x")),
    SIG: (5, struct.Struct("<HB3xB9x")),
}
# Where a position's error lies, counted from the time of week, and its unit in metres.
_ERRORS = {_POSECEF: (16, 1e-2), _POSLLH: (20, 1e-3), _HPPOSECEF: (20, 1e-4), _HPPOSLLH: (24, 1e-4)}
_DATED = 0b11  # the flags for a valid week or date, and a valid time
_FIX_OK, _FIX_2D, _FIX_TIME_ONLY = 0x01, 2, 5
_MAX_ERROR_M = 10_000


class Reader:
    """Gathers navigation messages into epochs by their time of week."""

    def __init__(self, seen: Seen | None = None) -> None:
        self.skies = 0
        self._seen = seen or Seen()
        self.fixes = Fixes(self._seen)
        self._week = 0
        self._tow_ms: int | None = None
        self._burst_offset: int | None = None  # of the first new time since the last sky
        self._lists: dict[int, list[Signal]] = {}  # by the messages that were taken at this time
        self._messages = 0  # at this time
        self._offset: int | None = None  # of the open epoch
        self._raw_repeats = 0  # further signals of a satellite in RXM-RAWX, since the last epoch

    def take(self, offset: int, message: bytes) -> Sky | None:
        """Returns the epoch that this message closes, if any."""
        ident, payload = message[1], message[4:]
        if message.startswith(_RAWX):
            numbers = list(zip(payload[36::32], payload[37::32], strict=False))
            self._raw_repeats += len(numbers) - len(set(numbers))
        if message[0] != NAV or ident not in _LEAST_BYTES or len(payload) < _LEAST_BYTES[ident]:
            return None
        if ident in (_HPPOSECEF, _HPPOSLLH):
            payload = payload[4:]  # a version comes first
        tow_ms = int.from_bytes(payload[:4], "little")
        if tow_ms >= WEEK_MS:
            return None
        closed = None
        if tow_ms != self._tow_ms:
            closed = self.close()
            if self._tow_ms is not None and self._tow_ms - tow_ms > WEEK_MS // 2:
                self._week += 1
            self._tow_ms, self._lists, self._messages = tow_ms, {}, 0
            if self._burst_offset is None:
                self._burst_offset = offset
        self._messages += 1
        if ident in _LISTS:
            self._take_list(offset, ident, payload)
        if ident in _FIXES:
            self.fixes.note(tow_ms, _position(ident, payload))
        if ident in _TIMES and 0 < (week := _week(ident, payload, tow_ms)) <= MAX_WEEK:
            self._week = week
        return closed or (self.close() if ident == EOE else None)

    def peek(self) -> Sky | None:
        """The open epoch as it stands."""
        if self._offset is None or self._tow_ms is None:
            return None
        listed = self._lists[SAT if SAT in self._lists else _SVINFO]
        if SIG in self._lists:
            listed = [(*signal[:4], nan) for signal in listed] + self._lists[SIG]
        time_ms = self._week * WEEK_MS + self._tow_ms  # only now, as the week may follow the sky
        return Sky(time_ms, self._offset, table_of(listed), self.fixes.at(time_ms), self._messages)

    def close(self) -> Sky | None:
        sky, self._offset = self.peek(), None
        if sky and self._raw_repeats and SIG not in self._lists:
            self._seen.left_out["RXM-RAWX's other bands, which need --orbits"] += self._raw_repeats
        if sky:
            self._raw_repeats = 0
        return sky

    def _take_list(self, offset: int, ident: int, payload: bytes) -> None:
        count_at, layout = _LISTS[ident]
        if len(payload) != 8 + layout.size * payload[count_at]:
            self._seen.malformed += 1
            return
        if ident in self._lists or (ident == _SVINFO and SAT in self._lists):
            return
        entries = layout.iter_unpack(payload[8:])
        if ident == SIG:
            self._lists[SIG] = [
                (*known, nan, nan, cn0_dbhz)
                for number, signal, cn0_dbhz in entries
                if (known := identified(number, signal, cn0_dbhz, self._seen))
            ]
            return
        satellites = numbering.UBX_SAT if ident == SAT else numbering.UBX_SVINFO
        self._lists[ident] = listed = []
        for number, cn0_dbhz, el_deg, az_deg in entries:
            if number in satellites:
                listed.append((satellites[number], 0, az_deg, el_deg, cn0_dbhz))
            else:
                name = _name(number) if ident == SAT else f"UBX satellite {number}"
                self._seen.leave_out(name, cn0_dbhz)
        if self._offset is None:
            self._offset = offset if self._burst_offset is None else self._burst_offset
        self._burst_offset = None
        self.skies += 1


def identified(number: int, signal: int, cn0_dbhz: float, seen: Seen) -> tuple[int, int] | None:
    """The satellite and band, from a key of `numbering.UBX_SAT` and a sigId."""
    sv = numbering.UBX_SAT.get(number)
    if sv is None:
        seen.leave_out(_name(number), cn0_dbhz)
    elif (sv >> 8, signal) not in signals.UBX:
        seen.leave_out(f"UBX {SYSTEM_NAMES[sv >> 8]} signal {signal}", cn0_dbhz)
    else:
        return sv, signals.UBX[sv >> 8, signal]
    return None


def _name(number: int) -> str:
    return f"UBX gnssId {number & 0xFF} satellite {number >> 8}"


def _position(ident: int, payload: bytes) -> Position | None:
    """The messages that have no flags are judged by their own estimate of their error."""
    if ident in (PVT, _SOL):
        fix_type, flags = payload[20:22] if ident == PVT else payload[10:12]
        is_valid = bool(flags & _FIX_OK) and _FIX_2D <= fix_type <= _FIX_TIME_ONLY
    else:
        error_at, unit_m = _ERRORS[ident]
        is_valid = struct.unpack_from("<I", payload, error_at)[0] * unit_m <= _MAX_ERROR_M
    if not is_valid:
        return None
    first, second, third = struct.unpack_from("<3i", payload, {PVT: 24, _SOL: 12}.get(ident, 4))
    if ident in (_POSECEF, _HPPOSECEF, _SOL):
        return EarthFixed(first / 100, second / 100, third / 100)
    return second / 1e7, first / 1e7, nan if ident == PVT and fix_type == _FIX_2D else third / 1000


def _week(ident: int, payload: bytes, tow_ms: int) -> int:
    """0 unless the receiver marks it valid."""
    if ident in (TIMEGPS, _SOL):
        flags = payload[11] >> (0 if ident == TIMEGPS else 2)
        return int.from_bytes(payload[8:10], "little") if flags & _DATED == _DATED else 0
    date_at, flags = (4, payload[11]) if ident == PVT else (12, payload[19])
    year, month, day, hour = struct.unpack_from("<HBBB", payload, date_at)
    try:
        roughly_ms = gps_from_utc(day_number(year, month, day), hour * 3_600_000)
    except ValueError:
        return 0
    return round((roughly_ms - tow_ms) / WEEK_MS) if flags & _DATED == _DATED else 0
