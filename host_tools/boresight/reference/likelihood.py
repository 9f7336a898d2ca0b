"""The `likelihood` method: fit the boresight to the signal levels of all bands, in decibels.

    level = gain(boresight · sight) + sky(elevation) + offset + common + noise

Each band has its own terms, and its own common gain to be solved for.
The noise is Student's t, with a scale that each epoch estimates. There is a fixed number of
steps and no branch on the data, so that the firmware's rounding cannot lead it elsewhere.
docs/method.md explains the model.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from boresight.antenna import Antenna
from boresight.antenna.link_budget import Altitude, sky_db
from boresight.antenna.model import COSINES
from boresight.core.attitudes import Attitudes
from boresight.core.geometry import Floats, Ints
from boresight.core.observations import Observations
from boresight.reference.bands import by_band, known, tracked
from boresight.reference.screening import MAX_SIGMA_DEG, usable

LEAST_SATELLITES = 4  # one more than the unknowns, so that a poor fit can show

_STEPS = 5  # and one fewer with several bands, which start nearer and take longer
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
SHARED = 0.2  # of a satellite's error variance, the part that its bands have in common
_SOUND_DBHZ = 40.5  # even a cheap antenna hears more than this at the typical cosine
_MAX_WEAK_SCALE = 4.0
_CHUNK_ROWS = 8192  # keeps the working arrays in the processor's cache


def solve(
    block: Observations, antenna: Antenna, altitude_km: float = Altitude.FROM_POSITION
) -> Attitudes:
    block = known(block, antenna.bands, antenna.first_band)
    boresight, sigma_deg = np.full((len(block), 3), np.nan), np.full(len(block), np.nan)
    solvable = usable(block, LEAST_SATELLITES)
    several = np.count_nonzero(tracked(block), axis=1) > 1
    for steps, which in ((_STEPS, solvable & ~several), (_STEPS - 1, solvable & several)):
        epochs = np.flatnonzero(which)
        chunk_of = block.starts[epochs] // _CHUNK_ROWS
        for chunk in filter(len, np.split(epochs, np.flatnonzero(np.diff(chunk_of)) + 1)):
            part = block.epochs(chunk)
            boresight[chunk], sigma_deg[chunk] = _fit(part, antenna, altitude_km, steps)
    return Attitudes(block.time_ms, boresight, sigma_deg, block.counts)


def corrected_db(
    block: Observations, antenna: Antenna, altitude_km: float = Altitude.FROM_POSITION
) -> Floats:
    """Each row's level less sky and offset: what is left is gain, common gain and noise.

    Both the block and the antenna are of one band.
    """
    learned_db = antenna.learned_sky_at(block.sv, block.el_deg) + antenna.offset_of(block.sv)
    return block.cn0_dbhz - sky_db(block, altitude_km=altitude_km) - learned_db


@dataclass(frozen=True)
class _Signals:
    """The levels of one band in some epochs, and then those of the next band.

    Vectors lie along the first axis of each array. A group is one band's signals in one epoch.
    """

    sight: Floats
    level_db: Floats  # corrected, less its group's mean
    fixed_variance: Floats
    share: Floats  # of the antenna's noise variance
    first_node: Ints  # of its band in `curves`
    curves: Floats
    counts: Ints  # this and the rest are per group
    epoch: Ints
    mean_dbhz: Floats
    typical_gain_db: Floats
    peak_dbhz: Floats

    @classmethod
    def of(cls, block: Observations, antenna: Antenna, altitude_km: float) -> Self:
        parts = []
        for index, (_, rows, own) in enumerate(by_band(block, antenna)):
            epoch = np.flatnonzero(rows.counts)
            counts, level_db = rows.counts[epoch], corrected_db(rows, own, altitude_km)
            mean_dbhz = np.add.reduceat(level_db, rows.starts[epoch]) / counts
            level_db -= np.repeat(mean_dbhz, counts)
            share = own.variance_share_of(rows.sv)
            parts.append(
                (
                    rows.sight.T,
                    np.clip(level_db, -_MAX_RESIDUAL_DB, _MAX_RESIDUAL_DB),
                    share * own.sky_variance_at(rows.el_deg) + own.doubt_of(rows.sv) ** 2,
                    share,
                    np.full(len(share), index * len(COSINES)),
                    curves_of(own),
                    counts,
                    epoch,
                    mean_dbhz,
                    own.gain_at(np.full(len(epoch), _TYPICAL_COSINE)),
                    np.full(len(epoch), own.peak_dbhz),
                )
            )
        columns = (np.concatenate(column, axis=-1) for column in zip(*parts, strict=True))
        return cls(*map(np.ascontiguousarray, columns))

    def by_group(self, values: Floats) -> Floats:
        return np.add.reduceat(values, np.cumsum(self.counts) - self.counts, axis=-1)

    def by_epoch(self, of_groups: Floats | Ints) -> Floats:
        return np.asarray(np.bincount(self.epoch, of_groups), float)

    def each(self, of_epochs: Floats) -> Floats:
        """Its epoch's value for each signal."""
        return np.repeat(of_epochs[..., self.epoch], self.counts, axis=-1)


def _fit(
    block: Observations, antenna: Antenna, altitude_km: float, steps: int
) -> tuple[Floats, Floats]:
    """Solve epochs that all have rows."""
    signals = _Signals.of(block, antenna, altitude_km)
    leaning = signals.by_group(signals.sight * np.maximum(signals.level_db + _LIFT_DB, 0))
    boresight = _unit(np.array([signals.by_epoch(axis) for axis in leaning]))
    common_db = -signals.typical_gain_db
    freedom = _PRIOR_FREEDOM + signals.by_epoch(signals.counts - 1) - 2
    scale, brake = np.full(len(block), _FIRST_SCALE), np.zeros(len(block))
    for _ in range(steps):
        frame = _frame(boresight)
        cosine, *across = np.einsum("ijn,jn->in", signals.each(frame), signals.sight)
        gain_db, slope_db, own_variance = _look_up(signals.curves, signals.first_node, cosine)
        residual_db = signals.level_db - gain_db - np.repeat(common_db, signals.counts)
        residual_db = np.clip(residual_db, -_MAX_RESIDUAL_DB, _MAX_RESIDUAL_DB)
        outlying = residual_db**2 / signals.each(_FREEDOM * scale)
        weight = 1 / (signals.fixed_variance + signals.share * own_variance + outlying)
        columns = [slope_db * across[0], slope_db * across[1], residual_db]
        turn, rise_db, misfit, spread = _step(signals, columns, weight, _DAMPING * scale, brake)
        boresight = _unit(boresight + turn[0] * frame[1] + turn[1] * frame[2])
        common_db += rise_db
        scale = np.minimum((_PRIOR_FREEDOM + _SHRINKAGE * misfit) / freedom, _MAX_SCALE)
        brake = _BRAKING * np.minimum(misfit / freedom, _MAX_MEAN_MISFIT)

    # What spoils a fit, such as trees or the wrong antenna file, hits neighbouring satellites
    # alike. Such errors do not average out, so sigma grows faster than the residuals.
    widened = scale * np.minimum((3 + scale) / 4, _MAX_WIDENING)
    doubt = _weakness_db(signals, common_db) ** 2 / 2
    widened += np.minimum(scale, _MAX_WEAK_SCALE) * doubt
    widened *= 1 + SHARED * (signals.by_epoch(signals.counts) / block.counts - 1)
    formal_deg = np.degrees(np.sqrt(spread * widened))
    floor_cdeg = antenna.sigma_floor_cdeg * np.sqrt(1 + doubt)
    sigma_deg = np.hypot(formal_deg * antenna.sigma_percent, floor_cdeg) / 100
    return boresight.T, np.minimum(sigma_deg, MAX_SIGMA_DEG)


def _weakness_db(signals: _Signals, common_db: Floats) -> Floats:
    """Per epoch, how far its fullest band is below both the file's level and a sound one.

    An antenna that is covered, or hears the sky through its side or back, has some other pattern
    than the file's. That pattern is smooth too, so the residuals hardly show it.
    """
    heard_dbhz = signals.mean_dbhz + common_db + signals.typical_gain_db
    due_dbhz = np.minimum(signals.peak_dbhz + signals.typical_gain_db, _SOUND_DBHZ)
    order = np.argsort(-signals.counts, kind="stable")
    fullest = order[np.unique(signals.epoch[order], return_index=True)[1]]
    return np.asarray(np.clip((due_dbhz - heard_dbhz)[fullest], 0, _MAX_RESIDUAL_DB))


def _step(
    signals: _Signals, columns: list[Floats], weight: Floats, damping: Floats, brake: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Fit the last column to the first two in each epoch, and to a constant in each group.

    Returns the two angles, the constants, the weighted squares that they leave, and the angles'
    summed variance. `brake` shortens the step, and is no part of that variance.
    """
    weighted = [weight * column for column in columns]
    totals = [signals.by_group(column) for column in weighted]
    means = np.array(totals) / signals.by_group(weight)
    # With the common gains eliminated, two equations remain.
    a, b, p, c, q, squares = (
        signals.by_epoch(signals.by_group(weighted[i] * columns[j]) - totals[i] * means[j])
        for i in range(3)
        for j in range(i, 3)
    )
    a, c = a + damping, c + damping
    spread = (a + c) / (a * c - b * b)
    a, c = a + brake, c + brake
    turn = np.array([c * p - b * q, a * q - b * p]) / (a * c - b * b)
    rise_db = means[2] - np.sum(means[:2] * turn[:, signals.epoch], axis=0)
    return turn, rise_db, np.maximum(squares - turn[0] * p - turn[1] * q, 0), spread


def curves_of(antenna: Antenna) -> Floats:
    """Gain, its slope and the antenna's share of the noise variance, over COSINES."""
    gain_db = np.array(antenna.gain_cdb) / 100
    slope_db = np.pad(np.gradient(gain_db, COSINES), 2, "edge")
    slope_db = np.convolve(slope_db, _SLOPE_SMOOTHING, "valid")
    return np.stack([gain_db, slope_db, np.square(antenna.noise_cdb) / 1e4])


def _look_up(curves: Floats, first_node: Ints, cosine: Floats) -> Floats:
    place = (cosine + 1) / (COSINES[1] - COSINES[0])
    node = np.minimum(place.astype(np.int64), len(COSINES) - 2)
    at = first_node + node
    return np.asarray(curves.take(at, axis=1) + np.diff(curves).take(at, axis=1) * (place - node))


def _frame(axis: Floats) -> Floats:
    """`axis` and two unit vectors at right angles to it and to each other."""
    helper = np.where(np.abs(axis[2]) < 0.5, [[0.0], [0.0], [1.0]], [[1.0], [0.0], [0.0]])
    first = _unit(np.cross(axis, helper, axis=0))
    return np.stack([axis, first, np.cross(axis, first, axis=0)])


def _unit(vector: Floats) -> Floats:
    """Sights that cancel exactly give no direction, so any will do as a start."""
    vector = np.where(vector.any(axis=0), vector, 1.0)
    return np.asarray(vector / np.linalg.norm(vector, axis=0))
