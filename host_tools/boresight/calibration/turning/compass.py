"""A compass's offsets and scale, from its readings in a field that is known."""

import numpy as np

from boresight.antenna.pattern import Compass
from boresight.antenna.pattern_file import MAX_MATRIX_E4, MAX_OFFSET_CUT, NOISE_CUT
from boresight.calibration.noise import robust_weight
from boresight.core.geometry import Floats, Ints
from boresight.core.motion import Motion

MOST_MISFIT = 0.2  # as a share of the field; beyond it the compass does not follow the attitude

_MATRIX_SD, _OFFSET_UT = 0.1, 300.0  # how far from perfect a compass is expected to be
_INDEPENDENT = 100  # its errors are slow, so all readings together count as this many
_LONGEST_GAP_MS = 1000
_ROUNDS = 4


def readings_at(motion: Motion, time_ms: Ints) -> Floats:
    """The compass between its samples, or NaN where it has none near."""
    motion = motion.samples(~np.isnan(motion.compass_ut.sum(axis=1)))
    if len(motion) < 2:
        return np.full((len(time_ms), 3), np.nan)
    after = np.clip(np.searchsorted(motion.time_ms, time_ms), 1, len(motion) - 1)
    since_ms, until_ms = time_ms - motion.time_ms[after - 1], motion.time_ms[after] - time_ms
    near = (since_ms >= 0) & (until_ms >= 0) & (since_ms + until_ms <= _LONGEST_GAP_MS)
    axes = [np.interp(time_ms, motion.time_ms, axis) for axis in motion.compass_ut.T]
    return np.where(near[:, None], np.transpose(axes), np.nan)


def fit_compass(reading_ut: Floats, field_ut: Floats) -> Compass | None:
    """Given the true field in the body frame. None if the readings do not follow it."""
    design = np.column_stack([field_ut, np.ones(len(field_ut))])
    prior = np.diag(np.array([*[_MATRIX_SD] * 3, _OFFSET_UT]) ** -2)
    weight, noise_ut = np.ones(len(design)), 2.0
    for _ in range(_ROUNDS):
        weighted = design.T * weight * min(_INDEPENDENT / len(design), 1) / noise_ut**2
        fit = np.linalg.solve(weighted @ design + prior, weighted @ (reading_ut - field_ut))
        error_ut = np.linalg.norm(reading_ut - field_ut - design @ fit, axis=1)
        # The median length of three normal errors is 1.54 of their standard deviation.
        noise_ut = max(float(np.median(error_ut)) / 1.54, 0.05)
        weight = robust_weight(error_ut, np.array(noise_ut**2), 2.0) ** 2
    sensitivity = np.eye(3) + fit[:3].T
    scales = np.linalg.svd(sensitivity, compute_uv=False) * MAX_MATRIX_E4 / 1e4
    strength_ut = np.median(np.linalg.norm(field_ut, axis=1))
    plausible = scales[-1] > 1 and scales[0] < 9 and np.abs(fit[3]).max() < MAX_OFFSET_CUT / 100
    if not plausible or noise_ut > MOST_MISFIT * strength_ut:
        return None
    return Compass(
        tuple(round(value) for value in 100 * fit[3]),
        tuple(round(value) for value in 1e4 * np.linalg.inv(sensitivity).ravel()),
        round(np.clip(100 * noise_ut, *NOISE_CUT)),
    )
