"""A guess's Kalman filter. It mirrors the host's guesses.py, which says what the sums mean.

A guess is its first cell. Its errors are the lag, a turn about the body's axes, and the drift.
"""

from math import log, sqrt

from micropython import const

from tracker.matrix import cells, copy, eliminate, fix, multiply, unfix
from tracker.turns import matrix, product, turned

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from tracker.sensors import Sensors

# A guess's cells, after its Q28 quaternion.
_LAG_S = const(4)
_DRIFT = const(0x3110_005)
_AGE = const(9)
_UNREST = const(10)
_RENEWAL = const(11)
_COVARIANCE = const(0x7771_00C)
_ANGLES = const(0x3371_014)
_ANGLE_VARIANCES = const(0x3180_014)
_DRIFT_VARIANCES = const(0x3180_02C)

_RAW = const(194)  # see sky.py
_SWING = const(251)  # see sensors.py
_LEVERAGE = const(0x3331_0FF)
_HORIZON = const(270)
_MOUNT = const(278)
_LAST_STEP = const(285)

_NUMBER = const(135)  # scratch: a factor, a vector and a quaternion
_VECTOR = const(136)
_QUATERNION = const(139)
_ONES = const(0x0100_001)  # a column of any length

_DRIFT_VARIANCE = (2.7416e-5, 3.0462e-4)  # at first: without a gyro, and with one
_LEAST_UNREST = const(1.2185e-7)  # these are the squares of the host's
_MOST_UNREST = const(0.12185)
_LAG_VARIANCE = const(0.09)
_LAG_WALK = const(2.5e-5)
_BIAS_WALK = const(3.0462e-10)
_RATE_WALK = const(1.2185e-9)
_UNREST_TO_RATE = const(0.0025)
_RENEWS_S = const(20.0)
_RENEWS_RAD = const(2.618)


def born(guess: int, quaternion: int, sigma: float, gyro: bool) -> None:
    copy(0x6AA1_000 + guess + 1, 0)
    copy(0x1401_000 + guess, 0x1000 + quaternion)
    cells[guess + _LAG_S], cells[guess + _UNREST] = 0.3, _LEAST_UNREST
    cells[guess + 12] = _LAG_VARIANCE
    cells[_NUMBER] = 0.019496  # 8 degrees about the mount, squared
    multiply(0x3110_000 + _VECTOR, 0x3110_000 + _MOUNT, _NUMBER, 0)
    multiply(_ANGLES + guess, 0x3110_000 + _VECTOR, 0x1000 + _MOUNT, 0)
    widen(_ANGLE_VARIANCES + guess, sigma * sigma)
    widen(_DRIFT_VARIANCES + guess, _DRIFT_VARIANCE[gyro])


def widen(variances: int, by: float) -> None:
    cells[_NUMBER] = by
    multiply(variances, _ONES, _NUMBER, 1)


def variance_of(guess: int) -> float:
    """Of the whole turn."""
    multiply(0x1100_000 + _NUMBER, 0x1308_014 + guess, 1, 0)
    return cells[_NUMBER]


def forget_drift(guess: int, gyro: bool) -> None:
    copy(_DRIFT + guess, 0)
    copy(0x3771_028 + guess, 0)
    copy(0x7371_010 + guess, 0)
    widen(_DRIFT_VARIANCES + guess, _DRIFT_VARIANCE[gyro])


def predict(guess: int, sensors: "Sensors") -> None:
    """Leaves in cells 30 to 50 the covariance of the new angles with the seven old errors."""
    span_s = sensors.span_s
    unrest = (cells[guess + _UNREST] - _LEAST_UNREST) * span_s
    multiply(0x3110_000 + _VECTOR, _LEVERAGE, _DRIFT + guess, 0)
    if sensors.has_gyro:
        path, drift = sensors.path, _BIAS_WALK * span_s
    else:
        path = abs(cells[_VECTOR]) + abs(cells[_VECTOR + 1]) + abs(cells[_VECTOR + 2])
        drift = _UNREST_TO_RATE * unrest + _RATE_WALK * span_s
    widen(_DRIFT_VARIANCES + guess, drift)
    fix(_VECTOR, _VECTOR, 3, 24)
    turned(_QUATERNION, _SWING, _VECTOR)
    product(guess, guess, _QUATERNION)
    product(guess, _HORIZON, guess)
    # Cells 3 to 20 take the old angles and drift to the new angles. They are held transposed.
    matrix(3, _QUATERNION)
    unfix(3, 3, 9, 15)
    copy(0x3313_00C, _LEVERAGE)
    multiply(0x3771_01E, 0x3613_003, 0x6771_013 + guess, 0)
    copy(0x3771_013 + guess, 0x3771_01E)
    copy(0x7371_00D + guess, 0x7317_01E)
    multiply(_ANGLES + guess, 0x3671_01F, 0x6331_003, 0)
    walk = min(unrest + sensors.variance, 1)
    widen(_ANGLE_VARIANCES + guess, walk)
    cells[guess + 12] = min(cells[guess + 12] + _LAG_WALK * span_s, _LAG_VARIANCE)
    cells[guess + _RENEWAL] += (path + 3 * sqrt(walk)) / _RENEWS_RAD + span_s / _RENEWS_S


def carrier(guess: int, before: int) -> int:
    """After `predict`, given the old angles' covariance: where memory.py's `carry` finds its rows.

    Eliminating the new angles leaves what they do not explain of the old. Beside their pivots it
    leaves an upper triangle, so rows of the identity below give the matrix from old ties to new.
    """
    copy(0x9661_033, 0)
    copy(0x3361_033, _ANGLES + guess)
    copy(0x3361_036, 0x3371_01F)
    copy(0x3361_045, 0x3317_01F)
    copy(0x3361_048, before)
    multiply(0x3170_057, _ONES, 1, -1)
    eliminate(0x9661_033, 3)
    copy(0x3331_003, 0x3361_048)
    copy(0x1301_00C, 0x1000 + _LAST_STEP)
    copy(0x3331_00F, 0x3361_05A)
    copy(0x1301_000 + _LAST_STEP, 0)
    fix(3, 3, 9, 24)
    fix(12, 12, 12, 16)
    return 3


def mended(known: float) -> float:
    """The misfit that the best turn would remove, given so much knowledge of it on each axis."""
    copy(0x4441_003, 0x4451_006 + _RAW)
    cells[18] = 0
    widen(0x3150_003, known)
    eliminate(0x4441_003, 3)
    return -cells[18]


def stir(guess: int, surprise: float) -> None:
    unrest = cells[guess + _UNREST] * (min(surprise / 60, 1.1) + 0.9)
    cells[guess + _UNREST] = min(max(unrest, _LEAST_UNREST), _MOST_UNREST)


def allowance(guess: int) -> float:
    own = 0x4471_00C + guess
    multiply(0x5451_003, 0x5451_000 + _RAW, own, 0)
    multiply(0x4160_003, _ONES, 1, 1)
    copy(0x4150_007, 0x4150_004 + _RAW)
    cells[27] = 0
    eliminate(0x5551_003, 4)
    return -0.5 * (cells[27] + log(abs(cells[3] * cells[9] * cells[15] * cells[21]) + 1e-30))


def update(guess: int, sums: int, share: float, youth: float) -> None:
    """Take in a share of the normal equations, and leave the turn that they led to in cells 36-38.

    With N and g the equations, P the covariance and Q its first four rows and columns, eliminating
    the first four unknowns of [1 / share + N Q, N, g; -1, 0, 0] leaves X and x. With R the first
    four rows of P, the step is R' x and P loses R' X R.
    """
    excess = 0.5 - 1 / variance_of(guess)
    if excess > 0:
        widen(0x3160_006 + sums, excess / share)
    multiply(0x4491_003, 0x4451_000 + sums, _COVARIANCE + guess, 0)
    widen(0x41A0_003, 1 / share)
    copy(0x4591_007, 0x4551_000 + sums)
    copy(0x4991_027, 0)
    multiply(0x41A0_027, _ONES, 1, -1)
    eliminate(0x8991_003, 4)
    multiply(0x4781_04B, 0x4491_02B, _COVARIANCE + guess, 0)
    copy(0x4180_052, 0x4190_02F)
    multiply(0x7110_023, 0x7417_00C + guess, 0x4180_052, 0)
    copy(0x7441_003, 0x7417_00C + guess)
    multiply(_COVARIANCE + guess, 0x7441_003, 0x4781_04B, -1)
    copy(_COVARIANCE + guess, 0x7717_00C + guess)
    multiply(0x1100_004 + guess, 0x1100_023, 1, 1)
    multiply(_DRIFT + guess, 0x3110_027, 1, 1)
    fix(_VECTOR, 36, 3, 24)
    turned(guess, guess, _VECTOR)
    if youth:
        multiply(0x1100_003, 0x1301_024, 0x3110_024, 0)
        widen(_ANGLE_VARIANCES + guess, 0.25 * youth * cells[3])
    cells[guess + _AGE] += 1
    cells[guess + _RENEWAL] = 0
