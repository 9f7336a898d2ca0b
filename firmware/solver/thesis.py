"""The thesis's two methods (Peters 2014, section 3.2): antenna pattern, and vector sum."""

from array import array

import micropython
from micropython import const

from solver.fixed import normalise, sigma_of
from solver.normal import solve, system
from solver.sky import Sky, rows, spread

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr16, ptr32, uint

_ROW = const(6)  # see sky.py
_LOSS = const(3)
_DIRECTION = const(4)
_SOURCE = const(5)
_LEFT_OUT = const(1 << 24)
_FILLED = const(64 * _ROW)
_USED = const(_FILLED + 1)
_ENTRIES = const(256)

_RIGHT = const(9)  # see normal.py
_SQUARES = const(12)
_ADJUGATE = const(13)
_DETERMINANT = const(22)
_RESIDUALS = const(24)  # their degrees of freedom, with the prior's

_FIRM_FROM_NADIR_CDEG = const(9950)
_PRIOR_Q23 = const(62915)  # three degrees of freedom of a noise of 0.05
_SUM_SPREAD_PERCENT = const(49)  # the mean square sine of a sight's angle from the sum

# What a level stands for is tabulated at 257 nodes, 2**14 units or 0.16384 dB apart.
SPAN = const(256 << 14)
BIAS_Q15 = const(0x4000)  # lets the table go on a little past the rim

# The words of `table`, before its nodes.
_FIRST_LEVEL = const(0)
_RIM_LEVEL = const(1)  # the least that is in front of the antenna
_CLEAR_LEVEL = const(2)  # the least that is 10 degrees clear of its rim
_WEIGHTED = const(3)
NODES = const(4)

_TOO_FEW = const(1)
_WEAK_GEOMETRY = const(2)


class Pattern:
    """Each level gives the cosine of an angle from the boresight; least squares does the rest."""

    def __init__(self, sky: Sky, senders: bytearray, table: array) -> None:
        self._tables = sky, senders, table

    @micropython.native
    def solve(self, epoch: bytearray, out: array) -> int:
        """Put the unit vector and its sigma in `out`, and return the outcome."""
        sky, senders, table = self._tables
        sky.unpack(epoch)
        return _accumulate(table, senders) or _fit(out)


class VectorSum(Pattern):
    """With amplitudes in place of cosines, the right-hand side is the sum itself."""

    def solve(self, epoch: bytearray, out: array) -> int:
        sky, senders, table = self._tables
        sky.unpack(epoch)
        outcome = _accumulate(table, senders)
        if not outcome:
            for axis in range(3):
                out[axis] = system[_RIGHT + axis]
            system[0], system[1] = system[_SQUARES] - _PRIOR_Q23, _SUM_SPREAD_PERCENT
            system[2] = system[3] = normalise(out, 3)
            system[4] = 100
            out[3] = sigma_of(system, 2, 5, 2 * 28 + 23)
        return outcome


@micropython.viper
def _accumulate(table: ptr32, senders: ptr16) -> int:
    """The weighted normal equations of the rows, into `system` in Q23. Returns the outcome.

    A level is the exact sum of three 16-bit numbers times 1000 or less, so under 2**27.
    Sight and cosine are Q15 and at most 1.0001; a weight is Q14 and at most 2, so a weighted sight
    is too. Each product is then about 2**30 at most, 2**24 in Q23, and 64 of them 2**30.
    """
    w = 0
    given = ptr32(rows)
    slots = ptr8(senders)
    xx = xy = xz = yx = yy = yz = zx = zy = zz = xc = yc = zc = 0
    cc = _PRIOR_Q23
    half = 0x4000
    used = count = given[_FILLED]
    clear = 0
    row = -_ROW
    while count:
        count -= 1
        row += _ROW
        w = given[row + _SOURCE]
        level = ((w >> 15) * 10 + senders[slots[w & 0x1FF] * 5 + _ENTRIES]) * 100 + given[
            row + _LOSS
        ]
        if not (level - table[_CLEAR_LEVEL]) >> 31:
            clear = 1
        elif level < table[_RIM_LEVEL]:
            given[row + _DIRECTION] = _LEFT_OUT
            used -= 1
            continue
        elif (given[row + _DIRECTION] & 0x7FFF) < _FIRM_FROM_NADIR_CDEG:
            given[row + _DIRECTION] = _LEFT_OUT  # its weight is too slight to prop up the geometry
        level -= table[_FIRST_LEVEL]
        if level >> 22:
            level = 0 if level < 0 else SPAN - 1
        w = (level >> 14) + NODES
        c = table[w]
        c = ((table[w + 1] - c) * (level & 0x3FFF) >> 14) + c - BIAS_Q15
        x = given[row] - 0x10000
        y = given[row + 1] - 0x10000
        z = given[row + 2] - 0x10000
        weight = ((c * c >> 1) + (z * z >> 1) + half) >> 15 if table[_WEIGHTED] else half
        w = weight * x >> 15
        xx = (w * x >> 6) + xx
        yx = (w * y >> 6) + yx
        zx = (w * z >> 6) + zx
        xc = (w * c >> 6) + xc
        w = weight * y >> 15
        xy = (w * x >> 6) + xy
        yy = (w * y >> 6) + yy
        zy = (w * z >> 6) + zy
        yc = (w * c >> 6) + yc
        w = weight * z >> 15
        xz = (w * x >> 6) + xz
        yz = (w * y >> 6) + yz
        zz = (w * z >> 6) + zz
        zc = (w * c >> 6) + zc
        cc = (((weight * c + half) >> 15) * c >> 6) + cc
    # Rounding `w` only changes the weights. Mirroring the matrix would make it change the answer.
    sums = ptr32(system)
    sums[0] = xx
    sums[1] = xy
    sums[2] = xz
    sums[3] = yx
    sums[4] = yy
    sums[5] = yz
    sums[6] = zx
    sums[7] = zy
    sums[8] = zz
    sums[_RIGHT] = xc
    sums[_RIGHT + 1] = yc
    sums[_RIGHT + 2] = zc
    sums[_SQUARES] = cc
    sums[_RESIDUALS] = used + 1
    given[_USED] = used
    return _TOO_FEW if used < 3 else int(spread()) if clear else _WEAK_GEOMETRY


@micropython.viper
def _fit(out: ptr32) -> int:
    """Solve `system` for the unit vector and its sigma. Only sigma needs the determinant.

    Sigma squared is the variance of a measurement, times the trace of the inverse across the
    boresight, over the solution's squared length. The boresight is cut to Q14. It meets the sums
    14 or 16 bits at a time, and the residual stays under 8 ONE. Its squares, in Q14, meet the
    adjugate cut to 15 bits: the diagonal's terms add up to 2**30 at most, and the others to less.
    """
    pad = int(uint(-1) >> 31) & 32
    solve(out)
    length = int(normalise(out, 3))
    x = ((out[0] << pad >> pad) + 0x2000) >> 14
    y = ((out[1] << pad >> pad) + 0x2000) >> 14
    z = ((out[2] << pad >> pad) + 0x2000) >> 14
    sums = ptr32(system)
    residual = sums[_SQUARES]
    at = 0
    along = x
    while at - _RIGHT:
        a = sums[at] << pad >> pad
        b = sums[at + 1] << pad >> pad
        c = sums[at + 2] << pad >> pad
        low = (a & 0x3FFF) * x + (b & 0x3FFF) * y + (c & 0x3FFF) * z
        a = (a >> 14) * x + (b >> 14) * y + (c >> 14) * z + (low >> 14)
        a = a - (sums[(at * 3 >> 3) + _RIGHT] << pad >> pad << 1)
        residual = ((a & 0x3FFF) * along >> 14) + (a >> 14) * along + residual
        along = z if at else y
        at += 3
    sums[0] = residual // sums[_RESIDUALS]

    low = sums[_ADJUGATE] | sums[_ADJUGATE + 4] | sums[_ADJUGATE + 8]
    low &= 0x3FFFFFFF  # rounding can make a cofactor negative
    cut = pad
    while low >> 15:
        low >>= 1
        cut += 1
    a = x * x
    b = y * y
    c = z * z
    sums[1] = (
        (sums[_ADJUGATE] << pad >> cut) * ((b + c) >> 14)
        + (sums[_ADJUGATE + 4] << pad >> cut) * ((a + c) >> 14)
        + (sums[_ADJUGATE + 8] << pad >> cut) * ((a + b) >> 14)
        - ((sums[_ADJUGATE + 1] + sums[_ADJUGATE + 3]) << pad >> cut) * (x * y >> 14)
        - ((sums[_ADJUGATE + 2] + sums[_ADJUGATE + 6]) << pad >> cut) * (x * z >> 14)
        - ((sums[_ADJUGATE + 5] + sums[_ADJUGATE + 7]) << pad >> cut) * (y * z >> 14)
    )
    sums[2] = sums[_DETERMINANT]
    sums[3] = sums[4] = length
    out[3] = int(sigma_of(sums, 3, 5, 14 + cut - pad))
    return 0
