"""The receiver's time and position as they stand after each of its time sentences."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from boresight.core.geometry import Bools, Ints
from boresight.core.gpstime import DAY_MS, leap_seconds
from boresight.formats.receivers import nmea_times
from boresight.formats.receivers.dates import rolled_forward
from boresight.formats.receivers.epochs import POSITION_LIFE_MS, SAME_TIME_MS
from boresight.formats.receivers.fields import Fields, Table
from boresight.formats.receivers.nmea_times import UNKNOWN

STATE = np.dtype(
    [
        ("serial", "i8"),  # of the sentence, counted through the stream
        ("offset", "i8"),
        ("logged_ms", "f8"),
        ("told", "i8"),  # how many sentences have given a time
        ("instant", "i8"),  # how many different times they gave
        ("told_before", "i8"),  # `told` as the instant began
        ("clock_ms", "i8"),  # UTC time of day
        ("day", "i8"),  # counted from 0 until there is a date
        ("is_dated", "i8"),
        ("time_ms", "i8"),  # GPS time
        ("elapsed_ms", "i8"),  # the sum of the clock's steps, which a new date leaves alone
        ("fix", "i8"),
        ("position", "f8", 3),
        ("given_ms", "i8", 2),  # `elapsed_ms` when the angles and the height were given
    ]
)


def first_state() -> Table:
    state = np.zeros(1, STATE)
    state["serial"] = state["fix"] = UNKNOWN
    state["logged_ms"] = state["position"] = np.nan
    return state


def states(last: np.void, fields: Fields, offsets: Ints, earliest_week: int | None) -> Table:
    """One for each time sentence, going on from the `last` state of the batch before."""
    times = nmea_times.read(fields)
    table = np.empty(len(times.sentences), STATE)
    table["serial"], table["offset"] = fields.serials[times.sentences], offsets[times.sentences]
    table["logged_ms"] = fields.logged_ms(times.sentences)

    is_timed = times.time_ms != UNKNOWN
    is_new = _is_new(times.time_ms, int(last["clock_ms"]) if last["told"] else -DAY_MS)
    table["told"] = last["told"] + np.cumsum(is_timed)
    table["instant"] = last["instant"] + np.cumsum(is_new)
    table["told_before"] = held(table["told"] - 1, is_new, last["told_before"])
    table["clock_ms"] = clock_ms = held(times.time_ms, is_new, last["clock_ms"])

    # A time without a date takes the nearest day.
    steps_ms = np.diff(clock_ms, prepend=last["clock_ms"]) * (table["told"] > 1)
    midnights = np.cumsum((DAY_MS // 2 - steps_ms) // DAY_MS)
    has_date = is_timed & (times.day != UNKNOWN)
    given_days = rolled_forward(times.day, earliest_week)
    table["day"] = days = (held(given_days - midnights, has_date, last["day"]) + midnights).clip(0)
    table["is_dated"] = held(has_date, has_date, last["is_dated"])
    distinct, which = np.unique(days, return_inverse=True)
    leaps = np.array([leap_seconds(day) for day in distinct.tolist()], np.int64)[which]
    table["time_ms"] = days * DAY_MS + clock_ms + 1000 * leaps
    table["elapsed_ms"] = elapsed_ms = last["elapsed_ms"] + np.cumsum(steps_ms) + midnights * DAY_MS

    has_fix = times.fix != UNKNOWN
    table["fix"] = held(times.fix, has_fix, last["fix"])
    has_height = (times.fix == 0) | ~np.isnan(times.position[2])  # RMC has none
    for part, (is_given, axes) in enumerate([(has_fix, (0, 1)), (has_height, (2,))]):
        table["given_ms"][:, part] = given_ms = held(elapsed_ms, is_given, last["given_ms"][part])
        is_recent = np.abs(elapsed_ms - given_ms) <= POSITION_LIFE_MS
        for axis in axes:
            values = held(times.position[axis], is_given, last["position"][axis])
            table["position"][:, axis] = np.where(is_recent, values, np.nan)
    return table


def held(values: NDArray[Any], is_given: Bools, before: Any) -> NDArray[Any]:
    """At each place, the latest of the values that are given, or what stood `before` any."""
    return np.concatenate(([before], values[is_given])).take(is_given.cumsum())


def _is_new(times_ms: Ints, clock_ms: int) -> Bools:
    """Whether each time moves the clock on, and is more than another rounding of it."""
    is_new = np.zeros(len(times_ms), bool)
    changes = np.flatnonzero((times_ms != UNKNOWN) & (np.diff(times_ms, prepend=UNKNOWN) != 0))
    moves = []
    for place, time_ms in zip(changes.tolist(), times_ms[changes].tolist(), strict=True):
        if not -SAME_TIME_MS < time_ms - clock_ms < SAME_TIME_MS:
            moves.append(place)
            clock_ms = time_ms
    is_new[moves] = True
    return is_new
