"""The 3x3 normal equations, which every method solves."""

import micropython
from micropython import const

from solver.fixed import words

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32, uint

# The words of `system`. Other modules repeat these, as an imported constant is looked up each time.
# It starts with the matrix, column after column.
_RIGHT = const(9)
_SQUARES = const(12)  # the weighted sum of the measurements' squares
_ADJUGATE = const(13)
_DETERMINANT = const(22)
_SHIFT = const(23)  # how far the sums were shifted left, plus 3

system = words(64)  # shared, since one epoch is solved at a time; the last words are a method's own


@micropython.viper
def solve(out: ptr32) -> int:
    """Cramer's rule, short of the division: `out` gets the solution times the determinant.

    The sums may have any scale. None much exceeds the largest on the diagonal, so a shift brings
    all to Q28 and about 1 at most. A cofactor is then at most 2 and a sum of three products 6,
    which fits. Factors are split at bit 14, so that no partial product exceeds 2**29.
    """
    pad = int(uint(-1) >> 31) & 32
    sums = ptr32(system)
    bits = sums[0] | sums[4] | sums[8] | sums[_SQUARES] | 1
    up = down = pad
    while bits >> 28:
        bits >>= 1
        down += 1
    while not bits >> 27:
        bits <<= 1
        up += 1
    sums[_SHIFT] = up - down + 3
    at = _SQUARES + 1
    while at:
        at -= 1
        sums[at] = sums[at] << up >> down

    # Each row of the adjugate is the cross product of the other two columns, `p` and `q`.
    determinant = 0
    p = 3
    q = 6
    row = 0
    while row - 3:
        a = sums[p + 1] << pad >> pad
        d = sums[q + 1] << pad >> pad
        total = 0
        i = 0
        k = 2
        while i - 3:
            b = sums[q + k] << pad >> pad
            c = sums[p + k] << pad >> pad
            low = (a >> 14) * (b & 0x3FFF) + (b >> 14) * (a & 0x3FFF)
            low = low - (c >> 14) * (d & 0x3FFF) - (d >> 14) * (c & 0x3FFF)
            high = (a >> 14) * (b >> 14) - (c >> 14) * (d >> 14) + (((low >> 13) + 1) >> 1)
            sums[3 * row + i + _ADJUGATE] = high
            a = c
            d = b
            low = high & 0x3FFF
            high >>= 14
            b = sums[_RIGHT + i] << pad >> pad
            c = b >> 14
            total = (((b & 0x3FFF) * high + low * c) >> 14) + high * c + total
            if not row:
                b = sums[i] << pad >> pad
                c = b >> 14
                determinant = (((b & 0x3FFF) * high + low * c) >> 14) + high * c + determinant
            k = i
            i += 1
        out[row] = total + 2  # three products were each cut short by two thirds of a unit
        p = q
        q = 3 * row
        row += 1
    sums[_DETERMINANT] = determinant + 2
    return 0
