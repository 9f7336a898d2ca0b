"""NMEA 0183: epochs from GSV sentences and a clock, and the same sentences from epochs."""

import re
from functools import lru_cache
from math import nan

from boresight.core.gpstime import DAY_MS, day_number, gps_from_utc
from boresight.core.observations import SYSTEMS
from boresight.formats.receivers import numbering
from boresight.formats.receivers.epochs import (
    SAME_TIME_MS,
    Cadence,
    Epoch,
    Row,
    is_usable,
)
from boresight.formats.receivers.nmea_writer import encode, frame, write

__all__ = ["Reader", "encode", "frame", "write"]

_TIME = re.compile(rb"([01]\d|2[0-3])([0-5]\d)([0-5]\d|(?<=2359)60)(?:\.(\d*))?")
_DECIMAL = re.compile(rb"[-+]?(\d+\.?\d*|\.\d+)")
_TIME_FIELDS = {b"RMC": 12, b"GGA": 13, b"GNS": 11, b"ZDA": 5}  # a cut one can pass its checksum


class Reader:
    """Gathers sentences into epochs, by the rules in docs/formats.md."""

    def __init__(self) -> None:
        self._day = 0
        self._clock_ms = 0  # UTC time of day; counted from 0 until the receiver gives a time
        self._has_time = self._has_date = False
        self._burst_offset: int | None = None  # of the first new time since the last GSV

        self._is_open = False
        self._stamp_day = self._stamp_ms = 0  # the open epoch's day and time of day
        self._offset = 0
        self._signals: dict[int, int] = {}  # by satellite: the signal that was taken
        self._rows: dict[int, Row] = {}
        self._next_part: tuple[bytes, float] | None = None  # that would continue the last set
        self._cadence = Cadence()

    @property
    def time_ms(self) -> int:
        """The clock, as GPS time."""
        return gps_from_utc(self._day, self._clock_ms)

    def take(self, offset: int, sentence: bytes) -> Epoch | None:
        """Returns the epoch that this sentence closes, if any."""
        kind = sentence[2:5]
        if kind == b"GSV":
            return self._take_sky(offset, sentence.split(b","))
        # Garmin's $PGRMC is no RMC.
        if kind in _TIME_FIELDS and not sentence.startswith(b"P"):
            fields = sentence.split(b",")
            if len(fields[0]) == 5 and len(fields) >= _TIME_FIELDS[kind]:
                self._take_time(offset, kind, fields)
        return None

    def close(self) -> Epoch | None:
        if not self._is_open:
            return None
        time_ms = max(gps_from_utc(self._stamp_day, self._stamp_ms), 0)
        epoch = Epoch(time_ms, list(self._rows.values()), self._offset)
        self._cadence.note(time_ms)
        self._is_open, self._signals, self._rows = False, {}, {}
        return epoch

    def _take_time(self, offset: int, kind: bytes, fields: list[bytes]) -> None:
        time_ms = _time_of_day_ms(fields[1])
        if time_ms is None:
            return
        if not self._has_time:
            self._has_time, self._burst_offset = True, offset
            self._clock_ms, self._stamp_ms = time_ms, (time_ms - 1000) % DAY_MS
        elif abs(time_ms - self._clock_ms) >= SAME_TIME_MS:
            self._set_clock(time_ms)
            if self._burst_offset is None:
                self._burst_offset = offset
        if kind == b"RMC":
            self._take_date(_day(fields[9]))
        elif kind == b"ZDA":
            self._take_date(_day(fields[2].zfill(2) + fields[3].zfill(2) + fields[4]))

    def _take_date(self, day: int | None) -> None:
        if day is None:
            return
        # Once the clock has moved on, a new date may be that of another recording.
        if self._clock_ms == self._stamp_ms or not self._has_date:
            self._stamp_day = day + _days_between(self._clock_ms, self._stamp_ms)
        self._day, self._has_date = day, True

    def _set_clock(self, time_ms: int) -> None:
        self._day = max(self._day + _days_between(self._clock_ms, time_ms), 0)
        self._clock_ms = time_ms

    def _take_sky(self, offset: int, fields: list[bytes]) -> Epoch | None:
        trailing = len(fields) % 4  # the signal ID, and Quectel's system ID after it
        talker, end = fields[0][:-3], len(fields) - trailing
        if end < 4 or trailing == 3 or talker not in numbering.NMEA_TALKERS:
            return None
        signal, satellites = _l1_satellites(talker, *fields[end:])
        parts, part, _, *values = _numbers(fields[1:end])
        codes = [satellites.get(number) for number in values[::4]]

        closed = None
        if (talker, part) != self._next_part:
            if self._clock_ms != self._stamp_ms:
                closed = self.close()
            elif any(self._signals.get(sv) == signal for sv in codes if sv):
                closed = self.close()
                self._set_clock((self._clock_ms + self._cadence.likely_step_ms) % DAY_MS)
        if not self._is_open:
            self._is_open = True
            self._offset = offset if self._burst_offset is None else self._burst_offset
        self._stamp_day, self._stamp_ms, self._burst_offset = self._day, self._clock_ms, None
        self._next_part = (talker, part + 1) if part < parts else None

        groups = zip(codes, values[1::4], values[2::4], values[3::4], strict=True)
        for sv, el_deg, az_deg, cn0_dbhz in groups:
            if sv and sv not in self._rows:
                self._signals[sv] = signal
                if is_usable(az_deg, el_deg, cn0_dbhz):
                    self._rows[sv] = (sv, az_deg % 360, el_deg, cn0_dbhz)
        return closed


def _days_between(from_ms: int, to_ms: int) -> int:
    """-1, 0 or 1: the midnights passed on the shorter way from one time of day to another."""
    return (from_ms - to_ms + DAY_MS // 2) // DAY_MS


def _numbers(fields: list[bytes]) -> list[float]:
    """NaN for a field that is empty or no plain decimal."""
    if b"".join(fields).replace(b".", b"").isdigit():  # nearly always, and much faster
        try:
            return [float(field) if field else nan for field in fields]
        except ValueError:
            pass
    return [float(field) if _DECIMAL.fullmatch(field) else nan for field in fields]


@lru_cache(maxsize=256)
def _l1_satellites(
    talker: bytes, signal_id: bytes = b"", system_id: bytes = b""
) -> tuple[int, dict[float, int]]:
    """A sentence's signal, and the satellites by number for which that signal is L1."""
    signal = "0123456789ABCDEF".find(signal_id.decode().upper().lstrip("0"))
    if talker == b"PQ":
        talker = numbering.NMEA_SYSTEM_IDS.get(system_id, talker)
    return signal, {
        number: sv
        for number, sv in numbering.NMEA_TALKERS.get(talker, {}).items()
        if signal in numbering.NMEA_L1_SIGNALS[SYSTEMS[sv >> 8]]
    }


@lru_cache(maxsize=4)
def _time_of_day_ms(field: bytes) -> int | None:
    match = _TIME.fullmatch(field)
    if not match:
        return None
    seconds = int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3])
    return seconds * 1000 + int((match[4] or b"").ljust(3, b"0")[:3])


@lru_cache(maxsize=4)
def _day(digits: bytes) -> int | None:
    """From ddmmyy or ddmmyyyy."""
    if len(digits) not in (6, 8) or not digits.isdigit():
        return None
    year = int(digits[4:])
    if len(digits) == 6:
        year += 1900 if year >= 80 else 2000
    try:
        day = day_number(year, int(digits[2:4]), int(digits[:2]))
    except ValueError:
        return None
    return day if day >= 0 and year < 2150 else None
