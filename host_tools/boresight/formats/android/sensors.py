"""A phone's motion samples. Its axes are the body's: x right, y to its top, z out of the screen."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from boresight.core.geometry import Floats, Ints
from boresight.core.motion import Motion
from boresight.formats import motion
from boresight.formats.android import lines
from boresight.formats.android.lines import SENSOR_KINDS, Log
from boresight.formats.files import PathLike

_CHUNK_SAMPLES = 50_000
_TO_OUR_UNITS = (math.degrees(1), 1.0, 1.0)  # of the gyro, the accelerometer and the compass
_CLOCK_LINES = 200_000  # in which the two clocks are compared
_FEWEST_FIXES = 5
_STEADY_MS = 50


def read_motion_blocks(path: PathLike) -> Iterator[Motion]:
    """With the phone's own estimate of each sensor's bias taken off."""
    return motion.in_order(_tables(path))


def _tables(path: PathLike) -> Iterator[tuple[Ints, Floats]]:
    samples, late_ms = _samples(path), _phone_late_ms(path)
    while chunk := list(itertools.islice(samples, _CHUNK_SAMPLES)):
        times_ms, sensors, vectors = map(np.array, zip(*chunk, strict=True))
        values = np.full((len(chunk), len(_TO_OUR_UNITS), 3), np.nan)
        values[np.arange(len(chunk)), sensors] = vectors * np.take(_TO_OUR_UNITS, sensors)[:, None]
        yield times_ms + late_ms, values.reshape(len(chunk), -1)


def _samples(path: PathLike) -> Iterator[tuple[int, int, list[float]]]:
    """The time, the sensor and its three values. Of a sensor's two kinds of line, one serves."""
    log = Log(path, SENSOR_KINDS)
    chosen: dict[int, str] = {}
    for kind, fields in log:
        sensor = SENSOR_KINDS.index(kind) % len(_TO_OUR_UNITS)
        sample = None
        with log:
            biases = [
                lines.number(fields, f"bias_{a}") if f"bias_{a}" in fields else 0 for a in "xyz"
            ]
            vector = [
                lines.number(fields, axis) - bias for axis, bias in zip("xyz", biases, strict=True)
            ]
            time_ms = lines.time_ms(fields, "utctimemillis")
            if time_ms is None:
                raise ValueError("the sample has no date")
            if chosen.setdefault(sensor, kind) == kind:
                sample = time_ms, sensor, vector
        if sample:
            yield sample
    log.conclude(bool(chosen))


def _phone_late_ms(path: PathLike) -> int:
    """How far the phone's clock, which stamps the samples, is behind the receiver's.

    Fixes and samples both give the time since the phone started, and so each a time for that start.
    """
    log = Log(path, ["Fix", *SENSOR_KINDS])
    by_fixes: list[int] = []
    by_phone = None
    for kind, fields in itertools.islice(log, _CLOCK_LINES):
        with log:
            time_ms = lines.time_ms(fields, "unixtimemillis" if kind == "Fix" else "utctimemillis")
            running_ms = lines.whole(fields, "elapsedrealtimenanos") // 1_000_000
            if time_ms and running_ms and kind != "Fix":
                by_phone = time_ms - running_ms
            elif time_ms and running_ms and lines.is_satellite_fix(fields):
                by_fixes.append(time_ms - running_ms)
    if by_phone is None or len(by_fixes) < _FEWEST_FIXES:
        return 0
    late_ms = np.array(by_fixes, float) - by_phone
    is_steady = np.median(np.abs(late_ms - np.median(late_ms))) < _STEADY_MS
    return round(float(np.median(late_ms))) if is_steady else 0
