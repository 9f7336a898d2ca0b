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
    below = left >> 16 & 15
    down = right >> 16 & 15
    across = right >> 12 & 15
    columns = out >> 20 & 15
    step = out >> 12 & 15
    skip = (out >> 16 & 15) - columns * step
    rows = out >> 24
    to = out & 0xFFF
    row = left & 0xFFF
    first = right & 0xFFF
    top = 0x3FFF
    one = 0x4000
    rest = 0x1FF
    while rows:
        rows -= 1
        column = first
        remaining = columns
        while remaining:
            remaining -= 1
            i = row
            j = column
            column += across
            total = scale = 0
            # Only the first three arguments live in registers, so they now serve as temporaries.
            if sign:
                left = words[to]
                if out := left >> 23 & 0xFF:
                    scale = out + 127
                    total = ((left & 0x7FFFFF | 0x800000) << 2) * (-sign if left >> 31 else sign)
            count = terms
            while count:
                count -= 1
                left = words[i]
                right = words[j]
                i += along
                j += down
                if (shift := left >> 23 & 0xFF) and (out := right >> 23 & 0xFF):
                    shift += out - scale
                    out = left >> 9 & top | one
                    low = right >> 9 & top | one
                    out = out * low + (out * (right & rest) + low * (left & rest) >> 9) + 4 >> 3
                    if (left ^ right) >> 31:
                        out = -out
                    if shift >> 31:
                        if not shift + 29 >> 31:
                            total += out >> -shift
                    else:
                        scale += shift
                        total = (total >> shift if shift - 30 >> 31 else 0) + out
            if out := total * (sign | 1):
                left = out >> 31
                out = (out ^ left) - left
                right = scale - 129
                while not out >> 27:
                    out <<= 3
                    right -= 3
                while out >> 25:
                    out >>= 1
                    right += 1
                out = 0 if right >> 31 else (left << 31) + (right << 23) + (out + 1 >> 1)
            words[to] = out
            to += step
        to += skip
        row += below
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
