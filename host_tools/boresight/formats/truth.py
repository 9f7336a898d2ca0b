"""The known attitude that solutions are judged against: a fixed direction, or a record in time."""

import os
import re
from dataclasses import dataclass

import numpy as np

from boresight.core.attitudes import Attitudes
from boresight.core.errors import InputError, warn
from boresight.core.geometry import Floats, Ints, unit_vector
from boresight.core.observations import WEEK_MS
from boresight.formats.attitude import read_attitudes
from boresight.formats.detect import DESCRIPTIONS, identify
from boresight.formats.files import PathLike

_MAX_BRIDGED_MS = 60_000
_MAX_HELD_MS = 500
_DIRECTION_LIKE = re.compile(r"[-+0-9.,;°\s]*")


@dataclass(frozen=True)
class FixedTruth:
    boresight: Floats

    def at(self, time_ms: Ints) -> Floats:
        return np.tile(self.boresight, (len(time_ms), 1))


class RecordedTruth:
    """Attitudes in order of time, interpolated between neighbours but never across a gap."""

    def __init__(self, attitudes: Attitudes) -> None:
        self.attitudes = attitudes
        steps_ms = np.diff(np.unique(attitudes.time_ms))
        step_ms = float(np.median(steps_ms.astype(float))) if len(steps_ms) else 1000.0
        self._bridged_ms = min(1.5 * step_ms, _MAX_BRIDGED_MS)
        self._held_ms = min(step_ms / 2, _MAX_HELD_MS)

    def at(self, time_ms: Ints) -> Floats:
        """A unit vector for each time, or NaN where the record does not cover it."""
        times, vectors = self.attitudes.time_ms, self.attitudes.boresight
        time_ms = self._in_own_week(np.asarray(time_ms))
        after = np.minimum(np.searchsorted(times, time_ms), len(times) - 1)
        before = np.maximum(after - 1, 0)
        since_ms, until_ms = time_ms - times[before], times[after] - time_ms

        nearest = np.where(np.abs(since_ms) < np.abs(until_ms), before, after)
        is_near = np.abs(times[nearest] - time_ms) <= self._held_ms
        held = np.where(is_near[:, None], vectors[nearest], np.nan)

        blend = vectors[before] * until_ms[:, None] + vectors[after] * since_ms[:, None]
        length = np.linalg.norm(blend, axis=1)
        inside = (since_ms > 0) & (until_ms > 0) & (since_ms + until_ms <= self._bridged_ms)
        inside &= length > 0
        held[inside] = blend[inside] / length[inside, None]
        return held

    def _in_own_week(self, time_ms: Ints) -> Ints:
        """Where either side does not know its week, only the time of week can be compared."""
        first_ms, last_ms = self.attitudes.time_ms[[0, -1]]
        weeks = np.rint(((first_ms + last_ms) / 2 - time_ms) / WEEK_MS).astype(np.int64)
        undated = (time_ms < WEEK_MS) != (first_ms < WEEK_MS)
        if undated.any():
            warn("the record or its truth has no date, so they are matched by time of week alone")
        return np.where(undated, time_ms + weeks * WEEK_MS, time_ms)


Truth = FixedTruth | RecordedTruth


def read_truth(source: PathLike) -> Truth:
    """From `AZ,EL` in degrees, an attitude CSV, or a Septentrio SBF file."""
    if isinstance(source, str) and _DIRECTION_LIKE.fullmatch(source) and not os.path.isfile(source):
        return FixedTruth(unit_vector(*parse_direction(source)))
    kind = identify(source)
    if kind == "attitude":
        attitudes = read_attitudes(source)
    elif kind == "stream":
        from boresight.formats.receivers import sbf

        attitudes = sbf.read_attitudes(source)
    else:
        raise InputError(
            f"{source}: is {DESCRIPTIONS[kind]}; a truth is AZ,EL, an attitude CSV or an SBF file"
        )
    if not attitudes.solved.any():
        raise InputError(f"{source}: none of its {len(attitudes)} epochs holds a valid attitude")
    return RecordedTruth(attitudes)


def parse_direction(text: str) -> tuple[float, float]:
    """Azimuth and elevation from `AZ,EL`, or from `AZ;EL` with decimal commas."""
    parts = text.replace(",", ".").split(";") if ";" in text else text.split(",")
    try:
        az_deg, el_deg = (float(part.replace("°", "")) for part in parts)
    except ValueError:
        raise InputError(f"{text!r}: expected AZ,EL in degrees, such as 180,67.5") from None
    if not (abs(az_deg) <= 360 and abs(el_deg) <= 90):
        raise InputError(f"{text!r}: the azimuth runs to 360 and the elevation from -90 to 90")
    return az_deg % 360, el_deg
