"""Trimble TSIP: epochs from packets 0x5C and 0x47, and 0x5C from epochs."""

import struct
from math import degrees, log10, nan

from boresight.core.gpstime import MAX_WEEK
from boresight.core.observations import AMU_OFFSET_DB, WEEK_MS
from boresight.formats.receivers import numbering
from boresight.formats.receivers.epochs import (
    Cadence,
    Epoch,
    Row,
    is_usable,
)
from boresight.formats.receivers.stale import AMU_LIMIT, StaleRule
from boresight.formats.receivers.tsip_writer import encode, frame, write

__all__ = ["Reader", "encode", "frame", "write"]

_TIME, _LEVELS, _OPTIONS, _TRACKING, _TIMING = 0x41, 0x47, 0x55, 0x5C, b"\x8f\xab"
_TIME_LAYOUT = struct.Struct(">fhf")
_TRACKING_READ = struct.Struct(">BxBxffff4x")
_TRACKING_LAYOUT = struct.Struct(">BBBBffff4x")
_DBHZ_OPTION = 0x08
_TIME_NOT_SET = 0x04
_LEAST_TRUSTED_LEAPS = 11  # a receiver that knows no time reports an offset of 0
_MAX_LEAD_MS = 60_000
_DIRECTION_LIFE_MS = 600_000


class Reader:
    """Gathers packets into epochs, by the rules in docs/formats.md."""

    def __init__(self) -> None:
        self.skies = 0
        self._clock_ms = 0
        self._has_time = False
        self._burst_offset: int | None = None  # of the first new time since the last sky packet
        self._told_dbhz: bool | None = None
        self._seen_dbhz = False
        self._directions: dict[int, tuple[float, float, int]] = {}  # az_deg, el_deg, time_ms
        self._stale = StaleRule()

        self._open: Epoch | None = None
        self._levels: dict[int, float] = {}
        self._taken: set[tuple[int, int]] = set()  # packet ID and PRN
        self._cadence = Cadence()

    def take(self, offset: int, packet: bytes) -> Epoch | None:
        """Returns the epoch that this packet closes, if any."""
        closed = None
        if packet[0] == _TRACKING:
            prn, acquisition, level, tow_s, el_rad, az_rad = _TRACKING_READ.unpack(packet[1:])
            closed = self._make_room(offset, {(_TRACKING, prn)}, _tow_ms(tow_s))
            # Rounding keeps a zenith in single precision from passing 90 degrees.
            az_deg, el_deg = round(degrees(az_rad), 4), round(degrees(el_rad), 4)
            self._directions[prn] = az_deg, el_deg, self._clock_ms
            self._levels[prn] = level if acquisition == 1 else 0
        elif packet[0] == _LEVELS:
            levels = dict(struct.iter_unpack(">Bf", packet[2:]))
            closed = self._make_room(offset, {(_LEVELS, prn) for prn in levels})
            self._levels.update(levels)
        elif packet[0] == _OPTIONS:
            self._told_dbhz = bool(packet[4] & _DBHZ_OPTION)
        elif packet[0] == _TIME:
            tow_s, week, leaps = _TIME_LAYOUT.unpack(packet[1:])
            if leaps >= _LEAST_TRUSTED_LEAPS:
                self._take_time(offset, week, tow_s)
        elif packet.startswith(_TIMING):
            tow_s, week, flags = struct.unpack_from(">IH2xB", packet, 2)
            if not flags & _TIME_NOT_SET:
                self._take_time(offset, week, tow_s)
        return closed

    def close(self) -> Epoch | None:
        epoch, self._open = self._open, None
        if epoch:
            epoch.rows = self._stale.fresh(epoch.time_ms, self._rows(epoch.time_ms))
            self._cadence.note(epoch.time_ms)
            self._levels, self._taken = {}, set()
        return epoch

    def _take_time(self, offset: int, week: int, tow_s: float) -> None:
        tow_ms = _tow_ms(tow_s)
        if tow_ms is None or not 0 <= week <= MAX_WEEK:
            return
        time_ms = week * WEEK_MS + tow_ms
        if self._open and not self._has_time:
            self._open.time_ms = max(time_ms - 1000, 0)
            self._directions = {
                prn: (az_deg, el_deg, time_ms)
                for prn, (az_deg, el_deg, _) in self._directions.items()
            }
        if time_ms != self._clock_ms and self._burst_offset is None:
            self._burst_offset = offset
        self._clock_ms, self._has_time = time_ms, True

    def _make_room(
        self, offset: int, keys: set[tuple[int, int]], measured_ms: int | None = None
    ) -> Epoch | None:
        """Open the epoch that a packet belongs to. `measured_ms` is its own time of week."""
        closed = None
        if not self._open or self._open.time_ms != self._clock_ms or keys & self._taken:
            closed = self.close()
            lead_ms = 0 if measured_ms is None else (measured_ms - self._clock_ms) % WEEK_MS
            if 0 < lead_ms <= _MAX_LEAD_MS:  # Lassens send the time only now and then
                self._clock_ms += lead_ms
            elif closed and closed.time_ms == self._clock_ms:
                self._clock_ms += self._cadence.likely_step_ms
            start = offset if self._burst_offset is None else self._burst_offset
            self._open = Epoch(self._clock_ms, [], start)
        self._taken |= keys
        self._burst_offset = None
        self.skies += 1
        return closed

    def _rows(self, time_ms: int) -> list[Row]:
        tracked = {prn: level for prn, level in self._levels.items() if 0 < level < 100}
        self._seen_dbhz |= any(level >= AMU_LIMIT for level in tracked.values())
        is_dbhz = self._seen_dbhz if self._told_dbhz is None else self._told_dbhz
        rows: dict[int, Row] = {}
        for prn, level in tracked.items():
            az_deg, el_deg, directed_ms = self._directions.get(prn, (nan, nan, 0))
            if time_ms - directed_ms > _DIRECTION_LIFE_MS:
                continue
            cn0_dbhz = round(level if is_dbhz else AMU_OFFSET_DB + 20 * log10(level), 4)
            if prn in numbering.TSIP_PRNS and is_usable(az_deg, el_deg, cn0_dbhz):
                sv = numbering.TSIP_PRNS[prn]
                rows[sv] = (sv, az_deg % 360, el_deg, cn0_dbhz)
        return list(rows.values())


def _tow_ms(tow_s: float) -> int | None:
    """To the nearest 100 ms, as single precision resolves only 62 ms late in the week."""
    return int(tow_s * 10 + 0.5) * 100 if 0 <= tow_s <= WEEK_MS / 1000 else None
