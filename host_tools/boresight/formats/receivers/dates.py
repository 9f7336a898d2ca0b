"""Dates that have rolled over, and epochs that came before the receiver first gave a date."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from boresight.core.geometry import Ints
from boresight.core.gpstime import DAY_MS, leap_seconds
from boresight.core.observations import WEEK_MS, Observations
from boresight.formats.rollover import unrolled_ms

_REACH_MS = 3_600_000
_MAX_HELD_EPOCHS = 8192


def rolled_forward(days: Ints, earliest_week: int | None) -> Ints:
    """UTC days, moved on by 1024 weeks at a time. That must come before leap seconds are added."""
    return unrolled_ms(days * DAY_MS, earliest_week) // DAY_MS


class Backdater:
    """Holds the leading epochs of week 0, up to `limit`, until the first dated one comes."""

    def __init__(self, limit: int = _MAX_HELD_EPOCHS) -> None:
        self._limit = limit
        self._held: Observations | None = Observations.join([])

    @property
    def is_waiting(self) -> bool:
        return self._held is not None

    def take(self, block: Observations) -> Observations:
        if self._held is None:
            return block
        self._held = Observations.join([self._held, block])
        if (self._held.time_ms >= WEEK_MS).any():
            self._held = _dated(self._held)
        elif len(self._held) <= self._limit:
            return Observations.join([])
        return self.release()

    def release(self) -> Observations:
        held, self._held = self._held, None
        return Observations.join([]) if held is None else held


def backdate(blocks: Iterable[Observations]) -> Iterator[Observations]:
    """Move the leading epochs of week 0 to the hour before the first dated one, if they fit it."""
    backdater = Backdater()
    yield from filter(len, map(backdater.take, blocks))
    if held := backdater.release():
        yield held


def _dated(block: Observations) -> Observations:
    count = int(np.argmax(block.time_ms >= WEEK_MS))
    first_ms, undated = int(block.time_ms[count]), block.time_ms[:count]
    # UBX leaves a time of week, and NMEA a UTC time of day.
    week_ago_ms = (first_ms - undated) % WEEK_MS
    day_ago_ms = (first_ms - 1000 * leap_seconds(first_ms // DAY_MS) - undated) % DAY_MS
    if count and week_ago_ms[-1] <= _REACH_MS and not 0 < day_ago_ms[-1] < week_ago_ms[-1]:
        ago_ms = week_ago_ms
    else:
        ago_ms = day_ago_ms
    dated = np.where((ago_ms > 0) & (ago_ms <= _REACH_MS), first_ms - ago_ms, undated)
    return replace(block, time_ms=np.concatenate([dated, block.time_ms[count:]]))
