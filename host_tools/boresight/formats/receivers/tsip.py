"""Trimble's classic TSIP: epochs from packets 0x5C, 0x5D and 0x47."""

import struct
from math import degrees, log10, nan

from boresight.core.gpstime import MAX_WEEK
from boresight.core.observations import AMU_OFFSET_DB, WEEK_MS
from boresight.formats.receivers import numbering, tsip_fixes
from boresight.formats.receivers.epochs import (
    NOWHERE,
    POSITION_LIFE_MS,
    Cadence,
    Row,
    Seen,
    is_tracked,
    is_usable,
)
from boresight.formats.receivers.skies import Sky, table_of
from boresight.formats.receivers.stale import AMU_LIMIT, StaleRule
from boresight.formats.receivers.tsip_writer import (
    DBHZ_OPTION,
    LEAST_TRUSTED_LEAPS,
    LEVELS,
    OPTIONS,
    TIME,
    TIME_LAYOUT,
    TRACKING,
    encode,
    frame,
    write,
)

__all__ = ["Reader", "encode", "frame", "write"]

_TRACKING_ALL, _TIMING = 0x5D, b"\x8f\xab"
_TRACKING_READ = struct.Struct(">xBxBxffff")
_TIME_NOT_SET = 0x04
_MAX_LEAD_MS = 60_000
_DIRECTION_LIFE_MS = 600_000


class Reader:
    """Gathers packets into epochs, by the rules in docs/protocols.md."""

    def __init__(self, seen: Seen | None = None) -> None:
        self.skies = 0
        self._seen = seen or Seen()
        self._clock_ms = 0
        self._has_time = False
        self._burst_offset: int | None = None  # of the first new time since the last sky packet
        self._told_dbhz: bool | None = None
        self._seen_dbhz = False
        self._numbers = numbering.TSIP_PRNS
        self._directions: dict[int, tuple[float, float, int]] = {}  # az_deg, el_deg, time_ms
        self._stale = StaleRule()
        self._position = NOWHERE
        self._position_ms: int | None = None  # the time of the first epoch after it

        self._open: Sky | None = None
        self._levels: dict[int, float] = {}
        self._taken: set[tuple[int, int]] = set()  # packet ID and PRN
        self._cadence = Cadence()

    def take(self, offset: int, packet: bytes) -> Sky | None:
        """Returns the epoch that this packet closes, if any."""
        closed = None
        if packet[0] in (TRACKING, _TRACKING_ALL):
            prn, acquisition, level, tow_s, el_rad, az_rad = _TRACKING_READ.unpack_from(packet)
            closed = self._make_room(offset, {(packet[0], prn)}, _tow_ms(tow_s))
            if packet[0] == _TRACKING_ALL:
                self._numbers = numbering.TSIP_ALL_SYSTEMS
            # Rounding keeps a zenith in single precision from passing 90 degrees.
            az_deg, el_deg = round(degrees(az_rad), 4), round(degrees(el_rad), 4)
            self._directions[prn] = az_deg, el_deg, self._clock_ms
            self._levels[prn] = level if acquisition == 1 else 0
        elif packet[0] == LEVELS:
            levels = dict(struct.iter_unpack(">Bf", packet[2:]))
            closed = self._make_room(offset, {(LEVELS, prn) for prn in levels})
            self._levels.update(levels)
        elif packet[0] == OPTIONS:
            self._told_dbhz = bool(packet[4] & DBHZ_OPTION)
        elif packet[0] == TIME:
            tow_s, week, leaps = TIME_LAYOUT.unpack(packet[1:])
            if leaps >= LEAST_TRUSTED_LEAPS:
                self._take_time(offset, week, tow_s)
        elif packet.startswith(_TIMING):
            tow_s, week, flags = struct.unpack_from(">IH2xB", packet, 2)
            if not flags & _TIME_NOT_SET:
                self._take_time(offset, week, tow_s)
        elif kind := tsip_fixes.kind_of(packet):
            position = tsip_fixes.position(kind, packet)
            self._position, self._position_ms = position or NOWHERE, None
            self._seen.has_fix = position is not None
        return closed

    def peek(self) -> Sky | None:
        """The open epoch as it stands, if it has its time."""
        return self._sky() if self._has_time else None

    def close(self) -> Sky | None:
        sky, self._open = self._sky(), None
        if sky:
            for prn in self._levels.keys() - self._numbers.keys():
                self._seen.leave_out(f"TSIP satellite {prn}", self._levels[prn])
            self._cadence.note(sky.time_ms)
            self._levels, self._taken = {}, set()
        return sky

    def _sky(self) -> Sky | None:
        if self._open is None:
            return None
        time_ms = self._open.time_ms
        rows = self._stale.fresh(time_ms, self._rows(time_ms))
        table = table_of([(row[0], 0, *row[1:]) for row in rows])
        return Sky(time_ms, self._open.offset, table, self._open.position, len(self._taken))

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
    ) -> Sky | None:
        """Open the epoch that a packet belongs to. `measured_ms` is its own time of week."""
        closed = None
        if not self._open or self._open.time_ms != self._clock_ms or keys & self._taken:
            closed = self.close()
            lead_ms = 0 if measured_ms is None else (measured_ms - self._clock_ms) % WEEK_MS
            if 0 < lead_ms <= _MAX_LEAD_MS:  # Lassens send the time only now and then
                self._clock_ms += lead_ms
            elif closed and closed.time_ms == self._clock_ms:
                self._clock_ms += self._cadence.likely_step_ms
            if self._position_ms is None:
                self._position_ms = self._clock_ms
            elif abs(self._clock_ms - self._position_ms) > POSITION_LIFE_MS:
                self._position = NOWHERE
            start = offset if self._burst_offset is None else self._burst_offset
            self._open = Sky(self._clock_ms, start, table_of([]), self._position, 0)
        self._taken |= keys
        self._burst_offset = None
        self.skies += 1
        return closed

    def _rows(self, time_ms: int) -> list[Row]:
        tracked = {prn: level for prn, level in self._levels.items() if is_tracked(level)}
        self._seen_dbhz |= any(level >= AMU_LIMIT for level in tracked.values())
        is_dbhz = self._seen_dbhz if self._told_dbhz is None else self._told_dbhz
        rows: dict[int, Row] = {}
        for prn, level in tracked.items():
            az_deg, el_deg, directed_ms = self._directions.get(prn, (nan, nan, 0))
            if time_ms - directed_ms > _DIRECTION_LIFE_MS:
                continue
            cn0_dbhz = round(level if is_dbhz else AMU_OFFSET_DB + 20 * log10(level), 4)
            if prn in self._numbers and is_usable(az_deg, el_deg, cn0_dbhz):
                sv = self._numbers[prn]
                rows[sv] = (sv, az_deg, el_deg, cn0_dbhz)
        return list(rows.values())


def _tow_ms(tow_s: float) -> int | None:
    """To the nearest 100 ms, as single precision resolves only 62 ms late in the week."""
    return int(tow_s * 10 + 0.5) * 100 if 0 <= tow_s <= WEEK_MS / 1000 else None
