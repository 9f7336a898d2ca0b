"""The `likelihood` method: fit the boresight and a common gain to signal levels in decibels.

    level = gain(boresight · sight) + sky(elevation) + offset + common + noise

The noise is Student's t, with a scale that each epoch estimates. There is a fixed number of
steps and no branch on the data, so that the firmware's rounding cannot lead it elsewhere.
docs/method.md explains the model.
"""

import numpy as np

from boresight.antenna import Antenna
from boresight.antenna.link_budget import Altitude, sky_db
from boresight.antenna.model import COSINES
from boresight.core.attitudes import Attitudes
from boresight.core.geometry import Floats, Ints
from boresight.core.observations import Observations
from boresight.reference.bands import one_band
from boresight.reference.screening import MAX_SIGMA_DEG, usable

LEAST_SATELLITES = 4  # one more than the unknowns, so that a poor fit can show

_STEPS = 5
_LIFT_DB = 2.0  # the start leans toward satellites above the epoch's mean level less this
_TYPICAL_COSINE = 0.625  # at first the mean level is taken to be the gain here
_MAX_RESIDUAL_DB = 30.0
_FREEDOM = 6.0  # of the t distribution: a residual of 2.4 sigma has half the weight
_SHRINKAGE = 4 / 3  # undoes what the weights take from a sum of squared residuals
# The scale is an epoch's noise variance over the antenna file's.
_FIRST_SCALE, _MAX_SCALE = 4.0, 100.0
_PRIOR_FREEDOM = 6  # the file counts as much as this many residuals
_DAMPING = 1.0  # per square radian; it matters only where the data say next to nothing
# Gauss-Newton leaves out a curvature that grows with the residuals. Where they are large its steps
# swing to and fro, so each is damped by this much for every unit of the last one's mean misfit.
_BRAKING, _MAX_MEAN_MISFIT = 64.0, 64.0
_SLOPE_SMOOTHING = np.array([1, 4, 6, 4, 1]) / 16  # sharp bends in the slope do the same
_MAX_WIDENING = 3.0
_CHUNK_ROWS = 8192  # keeps the working arrays in the processor's cache


def solve(
    block: Observations, antenna: Antenna, altitude_km: float = Altitude.FROM_POSITION
) -> Attitudes:
    block = one_band(block, antenna.first_band)
    boresight, sigma_deg = np.full((len(block), 3), np.nan), np.full(len(block), np.nan)
    solvable = np.flatnonzero(usable(block, LEAST_SATELLITES))
    chunk_of = block.starts[solvable] // _CHUNK_ROWS
    for chunk in np.split(solvable, np.flatnonzero(np.diff(chunk_of)) + 1):
        if len(chunk):
            boresight[chunk], sigma_deg[chunk] = _fit(block.epochs(chunk), antenna, altitude_km)
    return Attitudes(block.time_ms, boresight, sigma_deg, block.counts)


def corrected_db(
    block: Observations, antenna: Antenna, altitude_km: float = Altitude.FROM_POSITION
) -> Floats:
    """Each row's level less sky and offset: what is left is gain, common gain and noise."""
    learned_db = antenna.learned_sky_at(block.sv, block.el_deg) + antenna.offset_of(block.sv)
    return block.cn0_dbhz - sky_db(block, altitude_km=altitude_km) - learned_db


def _fit(block: Observations, antenna: Antenna, altitude_km: float) -> tuple[Floats, Floats]:
    """Solve epochs that all have rows. Vectors lie along the first axis of each array."""
    counts, starts = block.counts, block.starts[:-1]
    sight = np.ascontiguousarray(block.sight.T)
    level_db = corrected_db(block, antenna, altitude_km)
    level_db -= np.repeat(np.add.reduceat(level_db, starts) / counts, counts)
    level_db = np.clip(level_db, -_MAX_RESIDUAL_DB, _MAX_RESIDUAL_DB)
    share = antenna.variance_share_of(block.sv)
    fixed_variance = share * antenna.sky_variance_at(block.el_deg) + antenna.doubt_of(block.sv) ** 2
    curves = _curves(antenna)

    boresight = _unit(np.add.reduceat(sight * np.maximum(level_db + _LIFT_DB, 0), starts, axis=1))
    common_db = np.full(len(block), -antenna.gain_at(np.array(_TYPICAL_COSINE)))
    scale = np.full(len(block), _FIRST_SCALE)
    brake = np.zeros(len(block))
    for _ in range(_STEPS):
        frame = _frame(boresight)
        cosine, *across = np.einsum("ijn,jn->in", np.repeat(frame, counts, axis=2), sight)
        gain_db, slope_db, own_variance = _look_up(curves, cosine)
        residual_db = level_db - gain_db - np.repeat(common_db, counts)
        residual_db = np.clip(residual_db, -_MAX_RESIDUAL_DB, _MAX_RESIDUAL_DB)
        outlying = residual_db**2 / np.repeat(_FREEDOM * scale, counts)
        weight = 1 / (fixed_variance + share * own_variance + outlying)
        columns = [slope_db * across[0], slope_db * across[1], np.ones_like(weight), residual_db]
        step, misfit, spread = _solve_normal(columns, weight, starts, _DAMPING * scale, brake)
        boresight = _unit(boresight + step[0] * frame[1] + step[1] * frame[2])
        common_db += step[2]
        scale = (_PRIOR_FREEDOM + _SHRINKAGE * misfit) / (_PRIOR_FREEDOM + counts - 3)
        scale = np.minimum(scale, _MAX_SCALE)
        brake = _BRAKING * np.minimum(misfit / (_PRIOR_FREEDOM + counts - 3), _MAX_MEAN_MISFIT)

    # What spoils a fit, such as trees or the wrong antenna file, hits neighbouring satellites
    # alike. Such errors do not average out, so sigma grows faster than the residuals.
    widening = np.minimum((3 + scale) / 4, _MAX_WIDENING)
    formal_deg = np.degrees(np.sqrt(spread * scale * widening))
    sigma_deg = np.hypot(formal_deg * antenna.sigma_percent, antenna.sigma_floor_cdeg) / 100
    return boresight.T, np.minimum(sigma_deg, MAX_SIGMA_DEG)


def _solve_normal(
    columns: list[Floats], weight: Floats, starts: Ints, damping: Floats, brake: Floats
) -> tuple[Floats, Floats, Floats]:
    """Per epoch, fit the last column to the first three.

    Returns the step, the weighted squares that it leaves, and the two angles' summed variance.
    `brake` shortens the step, and is no part of that variance.
    """
    sums = np.empty((4, 4, len(starts)))
    for i, column in enumerate(columns):
        weighted = weight * column
        for j in range(i, 4):
            sums[i, j] = sums[j, i] = np.add.reduceat(weighted * columns[j], starts)
    # With the common gain eliminated, two equations remain.
    mean = sums[2] / sums[2, 2]
    (a, b, _, p), (_, c, _, q) = sums[:2] - sums[:2, 2:3] * mean
    a, c = a + damping, c + damping
    spread = (a + c) / (a * c - b * b)
    a, c = a + brake, c + brake
    first, second = np.array([c * p - b * q, a * q - b * p]) / (a * c - b * b)
    step = np.stack([first, second, mean[3] - mean[0] * first - mean[1] * second])
    misfit = np.maximum(sums[3, 3] - np.sum(step * sums[:3, 3], axis=0), 0)
    return step, misfit, spread


def _curves(antenna: Antenna) -> Floats:
    """Gain, its slope and the antenna's share of the noise variance, over COSINES."""
    gain_db = np.array(antenna.gain_cdb) / 100
    slope_db = np.pad(np.gradient(gain_db, COSINES), 2, "edge")
    slope_db = np.convolve(slope_db, _SLOPE_SMOOTHING, "valid")
    return np.stack([gain_db, slope_db, np.square(antenna.noise_cdb) / 1e4])


def _look_up(curves: Floats, cosine: Floats) -> Floats:
    place = (cosine + 1) / (COSINES[1] - COSINES[0])
    node = np.minimum(place.astype(np.int64), len(COSINES) - 2)
    rise = np.diff(curves).take(node, axis=1)
    return np.asarray(curves.take(node, axis=1) + rise * (place - node))


def _frame(axis: Floats) -> Floats:
    """`axis` and two unit vectors at right angles to it and to each other."""
    helper = np.where(np.abs(axis[2]) < 0.5, [[0.0], [0.0], [1.0]], [[1.0], [0.0], [0.0]])
    first = _unit(np.cross(axis, helper, axis=0))
    return np.stack([axis, first, np.cross(axis, first, axis=0)])


def _unit(vector: Floats) -> Floats:
    """Sights that cancel exactly give no direction, so any will do as a start."""
    vector = np.where(vector.any(axis=0), vector, 1.0)
    return np.asarray(vector / np.linalg.norm(vector, axis=0))
