"""Small matrices of single-precision floats, worked in viper so that nothing is allocated.

All lie in `cells`. A view of one is the number 0xRCDA_000 plus its first cell: R rows and C
columns, with D cells from a row to the next and A from a column to the next. So swapping the digits
in pairs transposes it, and a step of 0 repeats a cell. Some cells hold fixed-point words instead.
"""

from array import array

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32, uint

# The cells. Other modules repeat what they need, as an imported constant is looked up each time.
#     0  zero, so that 0 is a view of zeros    194  sky.py's sums and the compass's field
#     1  one                                   251  sensors.py's swing, and the horizon's turn
#     2  scratch, for any function             274  the mount, and search.py's quaternions
#   150  signals.py and memory.py              328  the guesses
_CELLS = const(328 + 8 * 61)

cells = array("f", bytearray(4 * _CELLS))
cells[1] = 1.0


@micropython.viper
def copy(out: int, source: int) -> int:
    """Cell by cell along the rows, so a square copied from its transpose becomes symmetric."""
    words = ptr32(cells)
    for row in range(out >> 24):
        to = (out & 0xFFF) + row * (out >> 16 & 15)
        at = (source & 0xFFF) + row * (source >> 16 & 15)
        for _ in range(out >> 20 & 15):
            words[to] = words[at]
            to += out >> 12 & 15
            at += source >> 12 & 15
    return 0


@micropython.viper
def multiply(out: int, left: int, right: int, sign: int) -> int:
    """Add the product to `out` (1), take it away (-1), or put it there (0).

    A term is 27 bits of the mantissas' product and the sum of their exponents, and eight fit a
    word. What would be too small for a float becomes zero.
    """
    words = ptr32(cells)
    terms = left >> 20 & 15
    along = left >> 12 & 15
    down = right >> 16 & 15
    for row in range(out >> 24):
        for column in range(out >> 20 & 15):
            to = (out & 0xFFF) + row * (out >> 16 & 15) + column * (out >> 12 & 15)
            i = (left & 0xFFF) + row * (left >> 16 & 15)
            j = (right & 0xFFF) + column * (right >> 12 & 15)
            total = scale = 0
            a = words[to]
            if sign and a >> 23 & 0xFF:
                scale = (a >> 23 & 0xFF) + 127
                total = (a & 0x7FFFFF | 0x800000) << 2
                total *= -sign if a >> 31 else sign
            count = terms
            while count:
                count -= 1
                a = words[i]
                b = words[j]
                i += along
                j += down
                shift = a >> 23 & 0xFF
                high = b >> 23 & 0xFF
                if shift and high:
                    shift += high - scale
                    high = a >> 9 & 0x3FFF | 0x4000
                    low = b >> 9 & 0x3FFF | 0x4000
                    high = (high * low + ((high * (b & 0x1FF) + low * (a & 0x1FF)) >> 9) + 4) >> 3
                    if (a ^ b) >> 31:
                        high = -high
                    if shift > 0:
                        scale += shift
                        total = (total >> shift if shift < 30 else 0) + high
                    elif shift > -30:
                        total += high >> -shift
            b = 0
            if sign < 0:
                total = -total
            if total < 0:
                total = -total
                b = 1
            if total:
                while not total >> 27:
                    total <<= 3
                    scale -= 3
                while total >> 25:
                    total >>= 1
                    scale += 1
                total = (b << 31) + (scale - 129 << 23) + (total + 1 >> 1) if scale > 128 else 0
            words[to] = total
    return 0


@micropython.viper
def eliminate(view: int, pivots: int) -> int:
    """Gauss's elimination of the first unknowns, whose rows may be swapped for the largest pivot.

    The view's columns must be neighbours. The pivots stay on the diagonal, with the rest of their
    rows divided by them. Below and to the right is left the Schur complement.
    """
    words = ptr32(cells)
    down = view >> 16 & 15
    while pivots:
        at = best = view & 0xFFF
        for row in range(pivots):
            row = at + row * down
            if words[row] >> 1 & 0x3FFFFFFF > words[best] >> 1 & 0x3FFFFFFF:
                best = row
        for column in range(view >> 20 & 15):
            pivot = words[at + column]
            words[at + column] = words[best + column]
            words[best + column] = pivot
        # The reciprocal: 15 bits by division, and a step of Newton's.
        pivot = words[at]
        high = pivot >> 9 & 0x3FFF | 0x4000
        rough = 0x3FFFFFFF // high
        error = (0x3FFFFFFF - high * rough + 1 << 9) - (pivot & 0x1FF) * rough
        pivot = (pivot >> 31 << 31) + (252 - (pivot >> 23 & 0xFF) << 23)
        words[2] = pivot + (rough << 8) + ((error >> 11) * rough >> 20)
        view += down + 1 - 0x1100_000
        row = (view & 0x0FFF_000) + 0x1000_000 + at + 1
        multiply(row, 0x1100_002, row, 0)
        multiply(view, (view & 0xF0FF_000) + 0x0100_000 + at + down, row, -1)
        pivots -= 1
    return 0


@micropython.viper
def fix(to: int, at: int, count: int, point: int) -> int:
    """Floats to words with so many bits after the point, held under 2**29."""
    words = ptr32(cells)
    for index in range(count):
        value = words[at + index]
        shift = 155 - point - (value >> 23 & 0xFF)
        whole = (value & 0x7FFFFF | 0x800000) << 5
        whole = 0x1FFFFFFF if shift < 0 else 0 if shift > 29 else (whole << 1 >> shift) + 1 >> 1
        words[to + index] = -whole if value >> 31 else whole
    return 0


@micropython.viper
def unfix(to: int, at: int, count: int, point: int) -> int:
    pad = int(uint(-1) >> 31) & 32
    words = ptr32(cells)
    for index in range(count):
        value = words[at + index] << pad >> pad
        sign = value >> 31
        value = (value ^ sign) - sign
        if value:
            scale = 149 - point
            while not value >> 23:
                value <<= 4
                scale -= 4
            while value >> 24:
                value >>= 1
                scale += 1
            value += (sign << 31) + (scale << 23)
        words[to + index] = value
    return 0
