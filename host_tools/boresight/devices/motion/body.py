"""What the sensors are exposed to."""

from collections.abc import Callable, Iterable

import numpy as np

from boresight.core.geometry import Floats
from boresight.core.motion import Motion

# From seconds since power-on to three rows of x, y and z: deg/s, m/s2 and uT.
Body = Callable[[float], Floats]

_LEVEL_AND_NORTH = np.array([[0, 0, 0], [0, 0, 9.81], [0, 20, -45]], float)


def at_rest(seconds: float) -> Floats:
    return _LEVEL_AND_NORTH


def recorded(blocks: Iterable[Motion], record_ms: Callable[[float], float]) -> Body:
    """A record's samples, joined by straight lines. `record_ms` gives its time at the board's.

    Each sensor holds its first and last values beyond the record, and is 0 if it has none.
    """
    motion = Motion.join(blocks)
    motion = motion.samples(np.argsort(motion.time_ms, kind="stable"))
    series = []
    for values in (motion.gyro_dps, motion.accel_mps2, motion.compass_ut):
        known = np.isfinite(values).all(axis=1)
        series.append((motion.time_ms[known].astype(float), values[known]))

    def body(seconds: float) -> Floats:
        time_ms = record_ms(seconds)
        return np.array([_between(times_ms, values, time_ms) for times_ms, values in series])

    return body


def _between(times_ms: Floats, values: Floats, time_ms: float) -> Floats:
    if not len(times_ms):
        return np.zeros(3)
    after = int(np.searchsorted(times_ms, time_ms))
    near = slice(max(after - 1, 0), after + 1)
    return np.array([np.interp(time_ms, times_ms[near], axis) for axis in values[near].T])
