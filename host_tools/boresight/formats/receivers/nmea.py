"""NMEA 0183: epochs from GSV sentences and a clock.

The fields of a whole batch are read with numpy. What depends on the order of the sentences is then
decided in plain Python, in one step for each time sentence and one for each run of GSV parts.
"""

from collections.abc import Callable, Iterator
from itertools import repeat
from math import isnan, nan
from typing import Any

import numpy as np

from boresight.core.gpstime import DAY_MS, gps_from_utc
from boresight.formats.receivers import nmea_times
from boresight.formats.receivers.dates import rolled_forward
from boresight.formats.receivers.epochs import (
    NOWHERE,
    POSITION_LIFE_MS,
    SAME_TIME_MS,
    Cadence,
    Position,
    Seen,
    Sky,
    table_of,
)
from boresight.formats.receivers.fields import Fields, code
from boresight.formats.receivers.framing import NMEA, Batch
from boresight.formats.receivers.nmea_skies import PQ, Parts, SkyParser
from boresight.formats.receivers.nmea_times import UNKNOWN, Times
from boresight.formats.receivers.nmea_writer import encode, frame, write

__all__ = ["Reader", "encode", "frame", "write"]

# A place in the batch's order, what to call there, and its arguments. It gives a closed epoch.
Step = tuple[float, Callable[..., Sky | None], tuple[Any, ...]]

_TXT, _GLL = code(b"TXT"), code(b"GLL")
_FIRST_STEP_MS = 1000
_TRIAL_EPOCHS = 10


class Reader:
    """Gathers sentences into epochs, by the rules in docs/protocols.md."""

    def __init__(self, seen: Seen | None = None, earliest_week: int | None = None) -> None:
        self.skies = 0
        self._seen = seen or Seen()
        self._earliest_week = earliest_week
        self._parser = SkyParser(self._seen)
        self._cadence = Cadence()

        self._day = 0
        self._clock_ms = 0  # UTC time of day; counted from 0 until the receiver gives a time
        self._has_time = self._has_date = False
        self._told = 0  # sentences that gave the clock's time
        self._burst_offset: int | None = None  # of the first new time since the last GSV
        self._position = self._position_before = NOWHERE
        self._position_age_ms = 0

        self._is_sky_first: bool | None = None  # None until the first standard sentence
        self._trial: list[tuple[Sky, int, int]] | None = (
            None  # epochs dated by a guess, with shifts
        )
        self._shift_ms = 0  # of the open epoch, from the time before it to the one after
        self._awaits_time = False  # no time has come since the last GSV
        self._logged_ms = nan  # the phone's clock at the last step
        self._lead_ms = nan  # how long after that the open sky began

        self._is_open = self._is_part_due = False
        self._stamp_day = self._stamp_ms = 0  # the open epoch's day and time of day
        self._stamp_position, self._stamp_told = NOWHERE, 0
        self._offset = self._first_serial = self._first_kind = self._runs = 0
        self._signals = table_of([])
        self._start = self._end = 0  # of the open epoch's rows in `_signals`

    @property
    def time_ms(self) -> int:
        """The clock, as GPS time."""
        return gps_from_utc(self._day, self._clock_ms)

    def position_at(self, time_ms: int) -> Position:
        """For another protocol's epoch, which may close after the next time has come."""
        is_past = self._has_date and self.time_ms - time_ms >= SAME_TIME_MS
        return self._position_before if is_past else self._position

    def take(self, offset: int, sentence: bytes) -> Sky | None:
        """Returns the epoch that this sentence closes, if any. `steps` is far faster for many."""
        for _, take, arguments in self.steps(Batch.of([(NMEA, offset, sentence)])):
            return take(*arguments)
        return None

    def steps(self, batch: Batch, starts_cut: bool = False) -> list[Step]:
        """To be sorted by place, and all taken before the next batch."""
        if not len(batch.starts):
            return []
        fields = Fields(batch.text, batch.starts, batch.ends)
        times, parts = nmea_times.read(fields), self._parser.read(fields)
        if self._is_sky_first is None:
            self._guess_order(fields, parts, starts_cut)
        closers = [] if self._trial is None else np.flatnonzero(fields.kinds == _GLL).tolist()
        return [
            *zip(closers, repeat(self._take_gll), repeat(())),
            *self._time_steps(batch, fields, times),
            *self._sky_steps(batch, fields, times, parts),
        ]

    def peek(self) -> Sky | None:
        """The open epoch, unless something that it needs is known to be on its way."""
        is_waiting = self._is_part_due or (self._is_sky_first and self._awaits_time)
        is_settled = self._has_time and self._trial != [] and not is_waiting
        return self._sky() if self._is_open and is_settled else None

    def close(self) -> Sky | None:
        if not self._is_open:
            return None
        if self._is_sky_first and self._awaits_time and self._has_time:
            self._step_clock()
            self._restamp()
        sky = self._sky()
        if self._trial is not None:
            self._trial.append((sky, self._shift_ms, self._stamp_ms))
            self._trial = self._trial if len(self._trial) < _TRIAL_EPOCHS else None
        self._cadence.note(sky.time_ms)
        self._is_open, self._start = False, self._end
        return sky

    def _sky(self) -> Sky:
        return Sky(
            max(gps_from_utc(self._stamp_day, self._stamp_ms), 0),
            self._offset,
            self._signals[self._start : self._end],
            self._stamp_position,
            self._runs + self._stamp_told,
        )

    def _guess_order(self, fields: Fields, parts: Parts, starts_cut: bool) -> None:
        """A receiver is taken to lead with its sky if the stream opens with the start of one."""
        is_standard = (fields.talkers >> 8 != ord("P")) | (fields.talkers == PQ)
        for first in np.flatnonzero(is_standard & (fields.kinds != _TXT))[:1]:
            opens = first in parts.sentences[:1] and parts.numbers[0] == 1
            self._is_sky_first = bool(opens) and not starts_cut
            self._trial = [] if self._is_sky_first else None

    def _time_steps(self, batch: Batch, fields: Fields, times: Times) -> Iterator[Step]:
        columns = (
            batch.offsets[times.sentences],
            fields.logged_ms(times.sentences),
            times.time_ms,
            rolled_forward(times.day, self._earliest_week),
            times.fix,
            *times.position,
        )
        arguments = zip(*(column.tolist() for column in columns), strict=True)
        return zip(times.sentences.tolist(), repeat(self._take_time), arguments)

    def _sky_steps(
        self, batch: Batch, fields: Fields, times: Times, parts: Parts
    ) -> Iterator[Step]:
        """One for each run of parts that continue each other with no time between them."""
        kept = self._signals[self._start : self._end]
        self._signals = np.concatenate([kept, parts.signals])
        self._start, self._end = 0, len(kept)
        follows_time = np.diff(np.searchsorted(times.sentences, parts.sentences), prepend=-1) > 0
        firsts = np.flatnonzero(follows_time | ~parts.continues)
        ends = np.append(firsts, len(parts.sentences))[1:]
        sentences = parts.sentences[firsts]
        columns = (
            batch.offsets[sentences],
            fields.logged_ms(sentences),
            parts.serials[firsts],
            parts.kinds[firsts],
            parts.continues[firsts],
            parts.on_l1[firsts],
            parts.repeats[firsts],
            parts.leaves_due[ends - 1],
            len(kept) + parts.starts[ends],
        )
        arguments = zip(*(column.tolist() for column in columns), strict=True)
        return zip(sentences.tolist(), repeat(self._take_sky), arguments)

    def _take_time(
        self,
        offset: int,
        logged_ms: float,
        time_ms: int,
        day: int,
        fix: int,
        lat_deg: float,
        lon_deg: float,
        height_m: float,
    ) -> None:
        if time_ms != UNKNOWN:
            self._take_clock(offset, time_ms, day)
        if fix != UNKNOWN:
            self._seen.has_fix = fix == 1
            if fix and isnan(height_m):  # RMC has none
                height_m = self._position[2]
            self._position, self._position_age_ms = (lat_deg, lon_deg, height_m), 0
        if self._awaits_time and time_ms != UNKNOWN:
            self._awaits_time = False
            if self._told > 1:  # the sky stands between two sentences of one time
                self._drop_order(
                    redate=any(told == self._clock_ms for *_, told in self._trial or ())
                )
            elif not isnan(logged_ms):
                self._follow_phone(logged_ms - self._logged_ms)
            if self._is_sky_first:
                self._restamp()
        if self._clock_ms == self._stamp_ms:
            self._stamp_position, self._stamp_told = self._position, self._told
        self._logged_ms = logged_ms

    def _follow_phone(self, lag_ms: float) -> None:
        """A sky goes with the time sentence that was logged nearer to it."""
        lead_ms = self._cadence.likely_step_ms / 2 if isnan(self._lead_ms) else self._lead_ms
        if lag_ms >= 0 and lag_ms != lead_ms:
            self._is_sky_first, self._trial = lag_ms < lead_ms, None

    def _take_clock(self, offset: int, time_ms: int, day: int) -> None:
        if not self._has_time:
            self._has_time, self._burst_offset = True, offset
            self._clock_ms, self._stamp_ms = time_ms, (time_ms - _FIRST_STEP_MS) % DAY_MS
        elif abs(time_ms - self._clock_ms) >= SAME_TIME_MS:
            self._set_clock(time_ms)
            if self._burst_offset is None:
                self._burst_offset = offset
        self._told += 1
        if day != UNKNOWN and (day != self._day or not self._has_date):
            # Once the clock has moved on, a new date may be that of another recording.
            if self._clock_ms == self._stamp_ms or not self._has_date:
                self._stamp_day = day + _days_between(self._clock_ms, self._stamp_ms)
            self._day, self._has_date = day, True

    def _set_clock(self, time_ms: int) -> None:
        step_ms = time_ms - self._clock_ms
        if not 0 <= step_ms <= POSITION_LIFE_MS:
            days = _days_between(self._clock_ms, time_ms)
            self._day, step_ms = max(self._day + days, 0), abs(step_ms + days * DAY_MS)
        self._clock_ms, self._told, self._position_before = time_ms, 0, self._position
        self._position_age_ms += step_ms
        if self._position_age_ms > POSITION_LIFE_MS:
            self._position = NOWHERE

    def _step_clock(self) -> None:
        self._set_clock((self._clock_ms + self._cadence.likely_step_ms) % DAY_MS)

    def _stamp(self) -> None:
        self._stamp_day, self._stamp_ms = self._day, self._clock_ms
        self._stamp_position, self._stamp_told = self._position, self._told

    def _restamp(self) -> None:
        self._shift_ms = (self._clock_ms - self._stamp_ms) % DAY_MS
        self._stamp()

    def _take_sky(
        self,
        offset: int,
        logged_ms: float,
        serial: int,
        kind: int,
        continues: bool,
        on_l1: bool,
        repeats: int,
        leaves_due: bool,
        end: int,
    ) -> Sky | None:
        closed = None
        if continues:
            if not self._awaits_time:  # some Garmins send a part after each time
                self._drop_order()
        elif self._is_open:
            is_timed = self._clock_ms != self._stamp_ms or (
                self._is_sky_first and not self._awaits_time
            )
            if is_timed or (repeats >= self._first_serial and (on_l1 or kind == self._first_kind)):
                if self._trial == [] and kind != self._first_kind:
                    self._drop_order()  # the capture began within the first sky
                closed = self.close()
                if not (is_timed or (self._is_sky_first and self._has_time)):
                    self._step_clock()
        if not self._is_open:
            is_led = self._is_sky_first or self._burst_offset is None
            self._offset = offset if is_led else self._burst_offset or 0
            self._is_open, self._first_serial, self._first_kind, self._runs = True, serial, kind, 0
            self._shift_ms = 0
            self._lead_ms = logged_ms - self._logged_ms
        self._stamp()
        self._burst_offset, self._awaits_time, self._logged_ms = None, True, logged_ms
        self._is_part_due, self._end = leaves_due, end
        self._runs += not continues
        self.skies += 1
        return closed

    def _take_gll(self) -> None:
        """A u-blox leads with its time, and ends its burst with GSV and GLL."""
        if self._trial == [] and self._awaits_time:
            self._drop_order()

    def _drop_order(self, redate: bool = True) -> None:
        """The sky does not lead after all. What was dated by that guess gets the time before it."""
        if redate and self._trial is not None:
            for sky, shift_ms, _ in self._trial:
                sky.time_ms = max(sky.time_ms - shift_ms, 0)
            days, self._stamp_ms = divmod(self._stamp_ms - self._shift_ms, DAY_MS)
            self._stamp_day += days
        self._is_sky_first, self._trial = False, None


def _days_between(from_ms: int, to_ms: int) -> int:
    """-1, 0 or 1: the midnights passed on the shorter way from one time of day to another."""
    return (from_ms - to_ms + DAY_MS // 2) // DAY_MS
