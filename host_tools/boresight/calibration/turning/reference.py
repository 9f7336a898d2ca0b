"""A record's attitude from its motion samples, or the reason why they cannot give it."""

import numpy as np

from boresight.calibration.turning.compass import MOST_MISFIT
from boresight.calibration.turning.smoother import Misfits, smooth
from boresight.core import magnetic
from boresight.core.attitudes import Attitudes
from boresight.core.errors import InputError
from boresight.core.geometry import Floats, Ints
from boresight.core.motion import Motion
from boresight.core.observations import Observations
from boresight.formats.truth import RecordedTruth

_LEAST_S = 10
_NEAR_MS = 30_000  # of an epoch, for a sample to belong to the record
_PLACE_STEP = np.array([0.1, 0.1, 1000])  # degrees and metres over which the field is the same
_LEAST_HORIZONTAL_UT = 3.0
_MOST_GYRO_MISFIT = 0.3


def attitude_from_motion(motion: Motion, record: Observations) -> RecordedTruth:
    """`record` gives the place and the date, and so the magnetic field."""
    motion = _checked(motion, record)
    field_ut = _field_ut(record, motion.time_ms)
    turned, misfits = smooth(motion, field_ut)
    _check_fit(misfits, field_ut)
    none = np.zeros(len(motion))
    attitudes = Attitudes(motion.time_ms, turned.apply([0, 0, 1]), none, none.astype(np.int64))
    return RecordedTruth(attitudes, np.roll(turned.as_quat(), 1, axis=1))


def _checked(motion: Motion, record: Observations) -> Motion:
    """The samples from during the record that have both gravity and a field, in order of time."""
    if not len(motion):
        raise InputError(
            "--attitude motion needs motion samples, and the input holds none; give --motion FILE"
        )
    motion = motion.samples(np.unique(motion.time_ms, return_index=True)[1])
    times = np.sort(record.time_ms)
    before, after = (
        np.searchsorted(times, motion.time_ms + shift) for shift in (-_NEAR_MS, _NEAR_MS)
    )
    motion = motion.samples(before < after)
    if len(np.unique(motion.time_ms // 1000)) < _LEAST_S:
        raise InputError(
            f"fewer than {_LEAST_S} s of the motion samples are from the time of the record"
        )
    filled = {}
    for name, part in (("accel_mps2", "an accelerometer"), ("compass_ut", "a compass")):
        values = getattr(motion, name)
        known = ~np.isnan(values).any(axis=1)
        if np.count_nonzero(known) < _LEAST_S:
            raise InputError(f"--attitude motion needs {part}, and the motion samples have none")
        axes = [np.interp(motion.time_ms, motion.time_ms[known], axis) for axis in values[known].T]
        filled[name] = np.transpose(axes)
    weight_mps2 = np.median(np.linalg.norm(filled["accel_mps2"], axis=1))
    if not 7 < weight_mps2 < 13:
        raise InputError(
            f"the accelerometer reads {weight_mps2:.1f} where gravity is 9.8 m/s²: it is in other "
            "units, or the body is falling or in orbit; give an attitude CSV"
        )
    return Motion(motion.time_ms, motion.gyro_dps, **filled)


def _field_ut(record: Observations, time_ms: Ints) -> Floats:
    placed = record.epochs(~np.isnan(record.positions[:, 0]))
    if not len(placed):
        raise InputError(
            "the record has no position, so true north cannot be had from the compass; "
            "give --position LAT,LON"
        )
    placed = placed.epochs(np.argsort(placed.time_ms))
    places = np.round(np.nan_to_num(placed.positions) / _PLACE_STEP) * _PLACE_STEP
    field_ut = magnetic.field_ut(places, placed.time_ms)
    if np.hypot(*field_ut.T[:2]).min() < _LEAST_HORIZONTAL_UT:
        raise InputError("so near a magnetic pole a compass gives no heading; use fixed headings")
    return field_ut[np.minimum(np.searchsorted(placed.time_ms, time_ms), len(placed) - 1)]


def _check_fit(misfits: Misfits, field_ut: Floats) -> None:
    if misfits.gyro_share > _MOST_GYRO_MISFIT:
        raise InputError(
            "the gyro does not turn as gravity and the compass do; it must be in degrees a second, "
            "and all three must have x right, y forward and z up"
        )
    if misfits.compass_ut > MOST_MISFIT * np.linalg.norm(field_ut, axis=1).mean():
        raise InputError(
            f"the compass is {misfits.compass_ut:.0f} µT from the Earth's field, whatever its "
            "offsets: iron or a magnet was near, or it is not in microtesla with x right, y "
            "forward and z up"
        )
