"""Dating the epochs that a receiver gave just before it first gave the date."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from boresight.core.gpstime import DAY_MS, leap_seconds
from boresight.core.observations import WEEK_MS, Observations

_REACH_MS = 3_600_000
_MAX_HELD_EPOCHS = 8192


def backdate(blocks: Iterable[Observations]) -> Iterator[Observations]:
    """Move the leading epochs of week 0 to the hour before the first dated one, if they fit it."""
    rest = iter(blocks)
    held = Observations.join([])
    for block in rest:
        held = Observations.join([held, block])
        if (held.time_ms >= WEEK_MS).any():
            held = _dated(held)
            break
        if len(held) > _MAX_HELD_EPOCHS:
            break
    yield held
    yield from rest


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
