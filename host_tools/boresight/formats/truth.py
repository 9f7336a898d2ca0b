"""The known attitude that solutions are judged against: a fixed direction, or a record in time."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from boresight.core.attitudes import Attitudes
from boresight.core.errors import InputError, warn
from boresight.core.geometry import Floats, Ints, unit_vector
from boresight.core.observations import WEEK_MS
from boresight.core.orientations import quaternion_of
from boresight.formats.attitude import OPTIONAL, attitudes_of
from boresight.formats.detect import DESCRIPTIONS, EULER_COLUMNS, QUATERNION_COLUMNS, identify
from boresight.formats.files import PathLike
from boresight.formats.tables import Chunk, read_chunks, typed_numbers

_MAX_BRIDGED_MS = 60_000
_MAX_HELD_MS = 500
_DIRECTION_LIKE = re.compile(r"[-+0-9.,;°\s\u2212]*")


@dataclass(frozen=True)
class FixedTruth:
    boresight: Floats
    quaternion: Floats | None = None  # of the body, if all three axes are known

    def at(self, time_ms: Ints) -> Floats:
        return np.tile(self.boresight, (len(time_ms), 1))

    def quaternion_at(self, time_ms: Ints) -> Floats:
        own = np.full(4, np.nan) if self.quaternion is None else self.quaternion
        return np.tile(own, (len(time_ms), 1))


class RecordedTruth:
    """Attitudes in order of time, interpolated between neighbours but never across a gap.

    `quaternion` is the body's at each of them, if all three axes are known.
    """

    def __init__(self, attitudes: Attitudes, quaternion: Floats | None = None) -> None:
        self.attitudes, self.quaternion = attitudes, quaternion
        steps_ms = np.diff(np.unique(attitudes.time_ms))
        step_ms = float(np.median(steps_ms.astype(float))) if len(steps_ms) else 1000.0
        self._bridged_ms = min(1.5 * step_ms, _MAX_BRIDGED_MS)
        self._held_ms = min(step_ms / 2, _MAX_HELD_MS)

    def at(self, time_ms: Ints) -> Floats:
        """A unit vector for each time, or NaN where the record does not cover it."""
        return self._interpolated(self.attitudes.boresight, time_ms)

    def quaternion_at(self, time_ms: Ints) -> Floats:
        """The body's attitude at each time, or NaN where the record does not give it."""
        if self.quaternion is None:
            return np.full((len(time_ms), 4), np.nan)
        quaternion = self._interpolated(self.quaternion, time_ms, either_sign=True)
        return np.where(quaternion[:, :1] < 0, -quaternion, quaternion)

    def _interpolated(self, vectors: Floats, time_ms: Ints, either_sign: bool = False) -> Floats:
        times = self.attitudes.time_ms
        time_ms = self._in_own_week(np.asarray(time_ms))
        after = np.minimum(np.searchsorted(times, time_ms), len(times) - 1)
        before = np.maximum(after - 1, 0)
        since_ms, until_ms = time_ms - times[before], times[after] - time_ms

        nearest = np.where(np.abs(since_ms) < np.abs(until_ms), before, after)
        is_near = np.abs(times[nearest] - time_ms) <= self._held_ms
        held = np.where(is_near[:, None], vectors[nearest], np.nan)

        opposed = either_sign & (np.sum(vectors[before] * vectors[after], axis=1) < 0)
        blend = vectors[before] * until_ms[:, None]
        blend += vectors[after] * np.where(opposed, -since_ms, since_ms)[:, None]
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
    """From `AZ,EL` or `YAW,PITCH,ROLL` in degrees, an attitude CSV, or a Septentrio SBF file."""
    if isinstance(source, str) and _DIRECTION_LIKE.fullmatch(source) and not os.path.isfile(source):
        return _fixed(source)
    kind = identify(source)
    if kind == "attitude":
        optional = ("az_deg", "el_deg", *OPTIONAL, *EULER_COLUMNS, *QUATERNION_COLUMNS)
        return truth_of(source, read_chunks(source, ("week", "tow"), optional))
    if kind != "stream":
        raise InputError(
            f"{source}: is {DESCRIPTIONS[kind]}; a truth is AZ,EL, an attitude CSV or an SBF file"
        )
    from boresight.formats.receivers import sbf

    return _recorded(source, sbf.read_attitudes(source), None)


def truth_of(name: PathLike, chunks: Iterable[Chunk]) -> RecordedTruth:
    """From a table with the boresight's columns, the body's, or both."""
    blocks, quaternions = [], []
    for chunk in chunks:
        quaternions.append(_quaternions(chunk))
        blocks.append(_attitudes(chunk, quaternions[-1]))
    attitudes, quaternion = Attitudes.join(blocks), np.concatenate(quaternions)
    order = np.argsort(attitudes.time_ms, kind="stable")
    has_body = not np.isnan(quaternion).all()
    return _recorded(name, attitudes.epochs(order), quaternion[order] if has_body else None)


def _recorded(name: PathLike, attitudes: Attitudes, quaternion: Floats | None) -> RecordedTruth:
    if not attitudes.solved.any():
        raise InputError(f"{name}: none of its {len(attitudes)} epochs holds a valid attitude")
    return RecordedTruth(attitudes, quaternion)


def _fixed(text: str) -> FixedTruth:
    angles_deg = typed_numbers(text)
    if len(angles_deg) != 3:
        return FixedTruth(unit_vector(*parse_direction(text)))
    if (np.abs(angles_deg) > (360, 90, 360)).any():
        raise InputError(f"{text!r}: yaw and roll run to 360, and the pitch from -90 to 90")
    quaternion = quaternion_of(*angles_deg)
    return FixedTruth(_up_axis(quaternion), quaternion)


def _attitudes(chunk: Chunk, quaternion: Floats) -> Attitudes:
    """Without columns of its own, the boresight is the body's up axis."""
    missing = [name for name in ("az_deg", "el_deg") if name not in chunk.columns]
    if not missing:
        return attitudes_of(chunk)
    if len(missing) == 1 or not chunk.columns.keys() & {*EULER_COLUMNS, *QUATERNION_COLUMNS}:
        raise InputError(f"{chunk.path}: no column named {', '.join(missing)}")
    sigma_deg, satellites = np.full(len(quaternion), np.nan), np.zeros(len(quaternion), np.int64)
    return Attitudes(chunk.time_ms(), _up_axis(quaternion), sigma_deg, satellites)


def _quaternions(chunk: Chunk) -> Floats:
    """A row's quaternion, which stays good with the nose vertical, or else that of its angles."""
    quaternion = chunk.together(QUATERNION_COLUMNS, -1.01, 1.01)
    length = np.linalg.norm(quaternion, axis=1, keepdims=True)
    chunk.refuse(np.abs(length[:, 0] - 1) > 0.02, "qw", "the quaternion's length is not 1")
    euler_deg = chunk.together(EULER_COLUMNS, -360, 360)
    chunk.refuse(np.abs(euler_deg[:, 1]) > 90, "pitch_deg", "expected -90 to 90")
    return np.where(np.isnan(length), quaternion_of(*euler_deg.T), quaternion / length)


def _up_axis(quaternion: Floats) -> Floats:
    w, x, y, z = np.moveaxis(quaternion, -1, 0)
    return np.stack([2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)], axis=-1)


def parse_direction(text: str) -> tuple[float, float]:
    """Azimuth and elevation from `AZ,EL`, or from `AZ;EL` with decimal commas."""
    try:
        az_deg, el_deg = typed_numbers(text)
    except ValueError:
        raise InputError(f"{text!r}: expected AZ,EL in degrees, such as 180,67.5") from None
    if not (abs(az_deg) <= 360 and abs(el_deg) <= 90):
        raise InputError(f"{text!r}: the azimuth runs to 360 and the elevation from -90 to 90")
    return az_deg % 360, el_deg
