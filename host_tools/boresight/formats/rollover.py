"""Dates that are 1024 weeks old, because GPS broadcasts its week in ten bits."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from boresight.core.errors import warn
from boresight.core.geometry import Ints
from boresight.core.gpstime import DAY_MS, GPS_EPOCH, date_of, day_number
from boresight.core.observations import SYSTEMS, WEEK_MS, Observations
from boresight.formats.window import Block

ERA_MS = 1024 * WEEK_MS

_FIRST_YEARS = {"E": 2011, "C": 2007, "J": 2010, "I": 2013}  # of a navigation satellite in orbit


def unrolled_ms(time_ms: Ints, earliest_week: int | None) -> Ints:
    """Moved on by whole eras until none is before that week. Week 0 means no date, and stays."""
    eras = -((time_ms - (earliest_week or 0) * WEEK_MS) // ERA_MS)
    return np.asarray(time_ms + ERA_MS * np.where(time_ms < WEEK_MS, 0, eras.clip(min=0)))


def unrolled(blocks: Iterable[Block], earliest_week: int | None) -> Iterator[Block]:
    for block in blocks:
        yield replace(block, time_ms=unrolled_ms(block.time_ms, earliest_week))


def watched(name: str, blocks: Iterable[Observations], by_age: bool) -> Iterator[Observations]:
    """The same blocks, with a warning if their first date looks rolled over.

    It does if its satellites had not been launched, or `by_age` if it is a whole era old.
    """
    rest = iter(blocks)
    for block in rest:
        dated = block.time_ms[block.time_ms >= WEEK_MS]
        if len(dated):
            _check(name, int(dated[0]), {SYSTEMS[i] for i in set((block.sv >> 8).tolist())}, by_age)
        yield block
        if len(dated):
            break
    yield from rest


def _check(name: str, time_ms: int, systems: set[str], by_age: bool) -> None:
    eras = int(1000 * (time.time() - GPS_EPOCH.timestamp()) + DAY_MS - time_ms) // ERA_MS
    first_year = max((_FIRST_YEARS.get(system, 1980) for system in systems), default=1980)
    if eras > 0 and (by_age or time_ms // DAY_MS < day_number(first_year, 1, 1)):
        likely_day = (time_ms + eras * ERA_MS) // DAY_MS
        warn(
            f"{name}: its date, {date_of(time_ms // DAY_MS)}, may have rolled over; if it was "
            f"recorded on {date_of(likely_day)}, add --earliest-week {likely_day // 7}"
        )
