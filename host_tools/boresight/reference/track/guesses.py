"""Guesses at the attitude, a row each. Every one is a Kalman filter of seven errors.

They are the lag of the receiver's levels, a small turn about the body's axes, and a drift: the
gyro's bias or, without a gyro, the body's rate with its sign turned.
"""

import numpy as np

from boresight.core.geometry import Floats
from boresight.reference.track import turns
from boresight.reference.track.sensors import Swings
from boresight.reference.track.turns import EYE

QUATERNION, LAG_S, DRIFT = slice(0, 4), slice(4, 5), slice(5, 8)
SCORE = 8  # the log of its odds against the leader
AGE = 9  # in epochs measured
UNREST = 10  # rad2/s of turning that the model misses, which follows the surprises
RENEWAL = 11  # how much of an independent epoch the next one is
COVARIANCE = slice(12, 61)
ANGLE_VARIANCES, DRIFT_VARIANCES = slice(20, 37, 8), slice(44, 61, 8)
COLUMNS = 61

_FIRST_LAG_S, _LAG_SIGMA_S = 0.3, 0.3
_LAG_WALK_S = 0.005  # in a second, so that what a poor search taught of the lag fades
_BIAS_SIGMA, _RATE_SIGMA = np.radians([1.0, 0.3])
_SPIN_SIGMA = np.radians(8)  # of a new guess, about the antenna's axis
# Random walks in a second, of the attitude and the drift, with a gyro and without.
_GYRO_WALK, _BIAS_WALK = np.radians([0.015, 0.001])
_FREE_WALK, _RATE_WALK = np.radians([0.03, 0.002])
_LEAST_UNREST, _MOST_UNREST = np.radians([0.02, 20]) ** 2
_UNREST_S = 20.0  # without a gyro, unrest that lasts so long is a change of rate
_CALM, _STIR, _MOST_SURPRISE = 6.0, 0.1, 11.0
_RENEWS_S, _RENEWS_RAD = 20.0, np.radians(150)
_WIDEST = 2.0  # rad2; a wider guess is drawn in, as no error exceeds a half turn
_EYE4, _EYE7 = np.eye(4), np.eye(7)


def born(quaternion: Floats, sigma: float, mount: Floats, gyro: bool) -> Floats:
    """One new guess."""
    row = np.zeros(COLUMNS)
    row[QUATERNION], row[LAG_S], row[UNREST] = quaternion, _FIRST_LAG_S, _LEAST_UNREST
    own = row[COVARIANCE].reshape(7, 7)
    own[0, 0], own[1:4, 1:4] = (
        _LAG_SIGMA_S**2,
        sigma**2 * EYE + _SPIN_SIGMA**2 * mount * mount[:, None],
    )
    row[DRIFT_VARIANCES] = (_BIAS_SIGMA if gyro else _RATE_SIGMA) ** 2
    return row


def covariance(table: Floats) -> Floats:
    """A view."""
    return table[:, COVARIANCE].reshape(-1, 7, 7)


def forget_drift(table: Floats, gyro: bool) -> None:
    table[:, DRIFT] = covariance(table)[:, 4:] = covariance(table)[:, :, 4:] = 0
    table[:, DRIFT_VARIANCES] = (_BIAS_SIGMA if gyro else _RATE_SIGMA) ** 2


def predict(table: Floats, span_s: float, swings: Swings, step: int, frame: Floats) -> Floats:
    """Move all to the end of a step. Returns the first's covariance of new angles with old."""
    unrest = (table[:, UNREST, None] - _LEAST_UNREST) * span_s
    if swings.measured[step]:
        leverage, turn, path = -swings.leverage[step], swings.turn[step], swings.path[step]
        angles = table[:, DRIFT] @ leverage.T
        walk = unrest + (swings.variance[step] + _GYRO_WALK**2 * span_s)
        table[:, DRIFT_VARIANCES] += _BIAS_WALK**2 * span_s
    else:
        leverage, turn, angles = -span_s * EYE, turns.NO_TURN, -span_s * table[:, DRIFT]
        path = np.abs(angles).sum(axis=1)
        walk = unrest + _FREE_WALK**2 * span_s
        table[:, DRIFT_VARIANCES] += unrest / _UNREST_S**2 + _RATE_WALK**2 * span_s
    turn = turns.turned(turn, angles)
    table[:, QUATERNION] = turns.product(frame, turns.product(table[:, QUATERNION], turn))
    change = np.empty((len(table), 7, 7))
    change[:] = _EYE7
    change[:, 1:4, 1:4], change[:, 1:4, 4:] = turns.matrix(turn).swapaxes(1, 2), leverage
    own = covariance(table)
    moved = change @ own
    np.matmul(moved, change.swapaxes(1, 2), out=own)
    walk = np.minimum(walk, 1)
    table[:, ANGLE_VARIANCES] += walk
    own[:, 0, 0] = np.minimum(own[:, 0, 0] + _LAG_WALK_S**2 * span_s, _LAG_SIGMA_S**2)
    table[:, RENEWAL] += (path + 3 * np.sqrt(walk[:, 0])) / _RENEWS_RAD + span_s / _RENEWS_S
    return np.asarray(moved[0, 1:4, 1:4])


def stir(table: Floats, surprise: Floats) -> None:
    """`surprise` is the misfit that a turn would mend, which is about 3 for a sound guess."""
    factor = np.minimum(surprise / _CALM, _MOST_SURPRISE) * _STIR + (1 - _STIR)
    table[:, UNREST] = np.minimum(
        np.maximum(table[:, UNREST] * factor, _LEAST_UNREST), _MOST_UNREST
    )


def allowance(table: Floats, sums: Floats) -> Floats:
    """What each guess's log likelihood gains, or loses, by being unsure."""
    own, right = covariance(table)[:, :4, :4], sums[:, :4, 4:]
    inner = _EYE4 + sums[:, :4, :4] @ own
    explained = (sums[:, 4:, :4] @ own @ np.linalg.solve(inner, right))[:, 0, 0]
    return np.asarray((explained - np.log(np.linalg.det(inner))) / 2)


def update(table: Floats, sums: Floats) -> Floats:
    """Take in the normal equations, and return the turns that they led to."""
    own, normal = covariance(table), sums[:, :4, :4]
    excess = np.maximum(1 / _WIDEST - 1 / table[:, ANGLE_VARIANCES].sum(axis=1), 0)
    normal[:, 1:, 1:] += excess[:, None, None] * EYE
    gain = own[:, :, :4] @ np.linalg.inv(_EYE4 + normal @ own[:, :4, :4])
    step = (gain @ sums[:, :4, 4:])[..., 0]
    less = own - gain @ normal @ own[:, :4]
    own[:] = (less + less.swapaxes(1, 2)) / 2
    table[:, QUATERNION] = turns.turned(table[:, QUATERNION], step[:, 1:4])
    table[:, LAG_S] += step[:, :1]
    table[:, DRIFT] += step[:, 4:]
    table[:, AGE] += 1
    table[:, RENEWAL] = 0
    return np.asarray(step[:, 1:4])
