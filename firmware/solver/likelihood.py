"""The likelihood method: Gauss-Newton steps on the levels of all bands. See docs/method.md."""

from array import array

import micropython
from micropython import const

from core.messages import TOO_FEW, WEAK_GEOMETRY
from solver.fixed import MAX_SIGMA, normalise, sigma_of, words
from solver.gauss_newton import advance, eliminate, gather, linearise, project
from solver.levels import Levels
from solver.normal import solve, system
from solver.sky import rows, spread

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32, uint

_ROW = const(6)  # see sky.py
_FILLED = const(64 * _ROW)

_MEANS = const(4)  # see levels.py
_FIRST_SIGNAL = const(8)
_SIGNAL = const(3)
_LEVEL = const(1)
_FIXED_VARIANCE = const(2)
_MAX_LEVEL_Q12 = const(120_000)
_GAIN_BIAS = const(1 << 18)

_ADJUGATE = const(13)  # see normal.py
_DETERMINANT = const(22)
_SHIFT = const(23)

_FULLEST = const(24)  # see gauss_newton.py
_SCALE = const(25)
_LEAST = const(26)
_SIZE = const(27)
_DEGREES = const(28)
_BRAKE = const(29)
_ROOM = const(30)
_COMMONS = const(48)
_FREEDOM = const(6)

# The words of a band's `pattern`, after its 65 nodes of three.
_LEAST_VARIANCE = const(195)
_OWN_SIZE = const(196)
_DUE_LEVEL = const(197)  # Q12: with a weaker level on axis, sigma grows

_LEAST_SATELLITES = const(4)
_STEPS = const(5)  # and one fewer with several bands, which start nearer and take longer
_LIFT_Q12 = const(8000)  # the start leans toward satellites above the mean level less 2 dB
TYPICAL_NODE = const(52)  # at first the mean level is taken to be the gain there
_FIRST_SCALE_Q14 = const(4 << 14)
_MAX_WEAK_SCALE_Q14 = const(4 << 14)
_CDEG = const(46851)  # in Q28 radians

_step = words(3)


class Likelihood:
    def __init__(self, levels: Levels, sigma_percent: int, sigma_floor_cdeg: int) -> None:
        self.levels = levels
        self.patterns: list[array | None] = [None] * 4  # of each band that `levels` has
        self._percent, self._floor = sigma_percent, sigma_floor_cdeg * _CDEG

    def solve(self, epoch: bytearray, out: array) -> int:
        """Put the unit vector and its sigma in `out`, and return the outcome."""
        if self.levels.load(epoch) < _LEAST_SATELLITES:
            return TOO_FEW
        if spread():
            return WEAK_GEOMETRY
        signals, patterns = self.levels.signals, self.patterns
        _start(signals, out, patterns)
        _iterate(signals, out, patterns)
        _assess(signals, out, patterns[system[_FULLEST]], self._percent, self._floor)
        return 0


@micropython.viper
def _start(signals: ptr32, out: ptr32, patterns: object) -> int:
    """Lean toward the strong signals: 256 terms of 32 dB in Q10 x Q15 / 256.

    Also finds the highest power of two, up to 21, that no Q18 variance of this epoch is below.
    """
    given = ptr32(rows)
    sums = ptr32(system)
    x = y = z = bands = most = size = 0
    least = 0xFFFFFF
    at = _FIRST_SIGNAL
    for band in range(4):
        for word in range(4):
            sums[_COMMONS + 4 * band + word] = 0
        end = signals[band]
        if end == at:
            continue
        pattern = ptr32(patterns[band])  # type: ignore[index]
        sums[_COMMONS + 4 * band] = _GAIN_BIAS - pattern[3 * TYPICAL_NODE]
        size = pattern[_OWN_SIZE] if pattern[_OWN_SIZE] > size else size
        bands += 1
        if end - at > most:
            most = end - at
            sums[_FULLEST] = band
        while at - end:
            variance = (
                signals[at + _FIXED_VARIANCE] + (signals[at] >> 16) * pattern[_LEAST_VARIANCE]
            )
            if variance < least:
                least = variance
            level = (signals[at + _LEVEL] + (_LIFT_Q12 + 2 - _GAIN_BIAS)) >> 2
            if not level >> 31:
                row = signals[at] & 0x1FF
                x += level * (given[row] - 0x10000) >> 8
                y += level * (given[row + 1] - 0x10000) >> 8
                z += level * (given[row + 2] - 0x10000) >> 8
            at += _SIGNAL
    if not x | y | z:
        x = y = z = 1
    out[0] = x
    out[1] = y
    out[2] = z
    power = 21
    while not least >> (power + 2):
        power -= 1
    sums[_LEAST] = power
    sums[_SIZE] = size
    sums[_ROOM] = 2 if bands > 2 else bands - 1
    sums[_DEGREES] = (at - _FIRST_SIGNAL) // _SIGNAL - bands + (_FREEDOM - 2)
    sums[_SCALE] = _FIRST_SCALE_Q14
    sums[_BRAKE] = 0
    return 0


@micropython.viper
def _iterate(signals: ptr32, out: ptr32, patterns: object) -> int:
    """Only calls, which are quicker from here than from bytecode."""
    sums = ptr32(system)
    given = ptr32(rows)
    step = ptr32(_step)
    for _ in range(_STEPS - 1 if sums[_ROOM] else _STEPS):
        normalise(out, 3)
        project(given, sums, out)
        for band in range(4):
            if signals[band] != (signals[band - 1] if band else _FIRST_SIGNAL):
                linearise(signals, patterns[band], given, sums, band)  # type: ignore[index]
                if band != sums[_FULLEST]:
                    eliminate(sums, band)
                gather(sums, band)
        solve(step)
        advance(sums, step, out)
    normalise(out, 3)
    return 0


@micropython.viper
def _assess(signals: ptr32, out: ptr32, pattern: ptr32, percent: int, floor: int) -> int:
    """Sigma, from the last step's matrix, as at the end of the host's `_fit`.

    The two cofactors are at most 2 ONE together. The scale is widened in Q18: at most 100 x 3, and
    4 x 30**2 / 2 for a weak level, which is under 2**30.
    """
    pad = int(uint(-1) >> 31) & 32
    sums = ptr32(system)
    scale = sums[_SCALE]
    shift = sums[_SHIFT] + sums[_LEAST] - sums[_ROOM] - 2 * sums[_SIZE] + 10
    weak = pattern[_DUE_LEVEL] - signals[_MEANS + sums[_FULLEST]]
    weak = (weak - sums[_COMMONS + 4 * sums[_FULLEST]]) << pad >> pad
    weak = 0 if weak < 0 else weak if weak < _MAX_LEVEL_Q12 else _MAX_LEVEL_Q12
    weak = (weak * 32 + 62) // 125  # Q10 of a true decibel
    widening = (scale + (3 << 14)) >> 4 if scale < (9 << 14) else 12 << 10  # Q12
    widened = (scale >> 8) * widening + ((scale & 0xFF) * widening >> 8)
    scale = scale if scale < _MAX_WEAK_SCALE_Q14 else _MAX_WEAK_SCALE_Q14
    widened += (scale * weak >> 16) * weak >> 1
    satellites = ptr32(rows)[_FILLED]
    solve(_step)
    sums[0] = sums[_ADJUGATE] + sums[_ADJUGATE + 4]
    sums[1] = widened
    sums[2] = 4 * satellites + (signals[3] - _FIRST_SIGNAL) // _SIGNAL  # its bands share a fifth
    sums[3] = percent * percent
    sums[4] = sums[_DETERMINANT]
    sums[5] = 50_000 * satellites
    formal = int(sigma_of(sums, 4, 6, shift + sums[_SHIFT]))
    if floor and weak:
        sums[0] = sums[1] = floor
        sums[2] = weak * weak + (2 << 20)
        floor = int(sigma_of(sums, 3, 3, -21))
    sums[0] = formal
    sums[1] = floor
    sigma = int(normalise(sums, 2))
    out[3] = sigma if sigma < int(MAX_SIGMA) else int(MAX_SIGMA)
    return 0
