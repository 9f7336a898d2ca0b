"""Quaternions as Q28 words among matrix.py's cells. They mirror the host's turns.py."""

import micropython
from micropython import const

from solver.fixed import normalise, words
from tracker.matrix import cells

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32, uint

_NEGATIVE = const(0xC6A0)  # a bit for each product of 1, i, j and k with each that has a minus
_LONGEST_Q24 = const(4 << 24)
_TANGENT = const(146)  # four scratch cells

_sums = words(4)


@micropython.viper
def product(out: int, first: int, second: int) -> int:
    """The result is made a unit quaternion. Factors must be shorter than 2, and 1 at most for one.

    They are split at bit 14, so that no partial product exceeds 2**29. A minus before `first`
    takes its inverse.
    """
    pad = int(uint(-1) >> 31) & 32
    own = ptr32(cells)
    sums = ptr32(_sums)
    negative = _NEGATIVE
    if first < 0:
        first = -first
        negative ^= 0xFFF0
    for part in range(4):
        total = 0
        for i in range(4):
            a = own[first + i] << pad >> pad
            b = own[second + (i ^ part)] << pad >> pad
            low = (a >> 14) * (b & 0x3FFF) + (b >> 14) * (a & 0x3FFF) + 0x3000 >> 14
            low += (a >> 14) * (b >> 14)
            total += -low if negative >> (4 * i + (i ^ part)) & 1 else low
        sums[part] = total
    normalise(sums, 4)
    for part in range(4):
        own[out + part] = sums[part]
    return 0


@micropython.viper
def turned(out: int, quaternion: int, vector: int) -> int:
    """Further about a vector of Q24 radians, each held to 4. The Q12 factor is at most 2.5."""
    pad = int(uint(-1) >> 31) & 32
    own = ptr32(cells)
    square = 0
    for axis in range(3):
        a = own[vector + axis] << pad >> pad
        if (_LONGEST_Q24 - a | _LONGEST_Q24 + a) >> 31:
            a = (a >> 31 | 1) * _LONGEST_Q24
        own[_TANGENT + 1 + axis] = a
        square += (a >> 12) * (a >> 12)
    factor = 0x4000 + (square >> 9) // 24  # Q15
    own[_TANGENT] = 1 << 24
    for axis in range(_TANGENT + 1, _TANGENT + 4):
        a = own[axis] << pad >> pad
        own[axis] = (a >> 13) * factor + ((a & 0x1FFF) * factor >> 13) + 2 >> 2
    product(out, quaternion, _TANGENT)
    return 0


@micropython.viper
def matrix(out: int, quaternion: int) -> int:
    """From the body to east-north-up, row by row in Q15. No sum of products exceeds 2**30 much."""
    pad = int(uint(-1) >> 31) & 32
    own = ptr32(cells)
    w = (own[quaternion] << pad >> pad) + 0x1000 >> 13
    x = (own[quaternion + 1] << pad >> pad) + 0x1000 >> 13
    y = (own[quaternion + 2] << pad >> pad) + 0x1000 >> 13
    z = (own[quaternion + 3] << pad >> pad) + 0x1000 >> 13
    size = w * w + x * x + y * y + z * z + 0x4000 >> 15
    j = 1
    k = 2
    for i in range(3):
        own[out + 4 * i] = size - (y * y + z * z + 0x2000 >> 14)
        own[out + 3 * j + k] = y * z - w * x + 0x2000 >> 14
        own[out + 3 * k + j] = y * z + w * x + 0x2000 >> 14
        j = k
        k = i
        last = x
        x = y
        y = z
        z = last
    return 0
