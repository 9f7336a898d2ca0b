"""One step of the likelihood method, before and after the normal equations are solved.

The unknowns are two angles across the boresight and the common gain of the fullest band. The
other bands' gains are eliminated first, and found again from the angles. So that the sums use their
31 bits, weights are multiplied by 2**least, which no variance is below; derivatives are divided
by 2**size, which none exceeds; and residuals are divided by 32. The common gain's derivative is
taken as 1/8, which is about the size of the others. The host's `_step` does the same in floats.
"""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32, uint

_ROW = const(6)  # see sky.py
_FILLED = const(64 * _ROW)
_SCRATCH = const(_FILLED + 6)

_FIRST_SIGNAL = const(8)  # see levels.py
_SIGNAL = const(3)
_LEVEL = const(1)
_FIXED_VARIANCE = const(2)
_MAX_LEVEL_Q12 = const(120_000)  # for residuals too

_RIGHT = const(9)  # see normal.py
_SQUARES = const(12)
_DETERMINANT = const(22)
_SHIFT = const(23)
_FULLEST = const(24)  # the band with the most signals
_SCALE = const(25)  # the epoch's noise variance over the antenna file's, in Q14
_LEAST = const(26)  # a power of two in Q18, from 11 to 21
_SIZE = const(27)  # from 5 to 7
_DEGREES = const(28)  # of freedom, with the prior's
_BRAKE = const(29)  # more damping, as the misfit was large: Q14, and then in the units of the sums
_ROOM = const(30)  # how far each band's sums are shifted down, so that all fit together
_ACROSS = const(31)  # two Q15 unit vectors at right angles to the boresight
_PART = const(37)  # one band's sums: uu, uv, ur, vv, vr and rr; of u, v and r; and of the weights
_COMMONS = const(48)  # for each band, its common gain in Q12, and its means of u, v and r in Q15

_FREEDOM = const(6)  # of the t distribution, and of the prior on the scale
_MAX_SCALE_Q14 = const(100 << 14)
_BRAKING = const(64)
_MAX_MEAN_MISFIT_Q14 = const(64 << 14)


@micropython.viper
def project(rows: ptr32, system: ptr32, boresight: ptr32) -> int:
    """Start the sums with the damping, and turn each sight into the boresight's frame.

    A row gets three scratch words: its cosine plus 1 in Q20, and two Q15 sines plus 2. Dot
    products of Q15 unit vectors are about 2**30 at most. The damping is at most 4196 x 8 / 4**5
    in Q24, which is under 2**30.
    """
    pad = int(uint(-1) >> 31) & 32
    bx = ((boresight[0] << pad >> pad) + 0x1000) >> 13
    by = ((boresight[1] << pad >> pad) + 0x1000) >> 13
    bz = ((boresight[2] << pad >> pad) + 0x1000) >> 13
    # The reflection that takes the further pole to the boresight takes east and north to u and v.
    sign = (bz >> 31) | 1
    z = 0x8000 + sign * bz
    system[_ACROSS] = ux = 0x8000 - (bx * bx + (z >> 1)) // z
    system[_ACROSS + 1] = uy = ((z >> 1) - bx * by) // z
    system[_ACROSS + 2] = uz = -sign * bx
    system[_ACROSS + 3] = uy
    system[_ACROSS + 4] = vy = 0x8000 - (by * by + (z >> 1)) // z
    system[_ACROSS + 5] = vz = -sign * by

    two = 0x10000
    half = 0x4000
    row = rows[_FILLED] * _ROW
    while row:
        row -= _ROW
        x = rows[row] - two
        y = rows[row + 1] - two
        z = rows[row + 2] - two
        at = (row >> 1) + _SCRATCH
        cosine = ((bx * x + by * y + bz * z) >> 10) + (two << 4)
        if cosine >> 21:
            cosine = 0 if cosine < 0 else 0x1FFFFF
        rows[at] = cosine
        rows[at + 1] = ((ux * x + uy * y + uz * z + half) >> 15) + two
        rows[at + 2] = ((uy * x + vy * y + vz * z + half) >> 15) + two

    for at in range(_SQUARES + 1):
        system[at] = 0
    down = 11 + 2 * system[_SIZE] - system[_LEAST] + system[_ROOM]
    system[_BRAKE] = system[_BRAKE] << 3 >> down
    system[0] = system[4] = (system[_SCALE] << 3 >> down) + system[_BRAKE]
    return 0


@micropython.viper
def linearise(signals: ptr32, pattern: ptr32, rows: ptr32, system: ptr32, band: int) -> int:
    """Put one band's sums in `system`: the weights' in Q15, and the rest in Q24.

    A node of `pattern` is the gain in Q12 plus 64, the slope in Q9 plus 128, and a variance in
    0.0001 dB2.
    Nodes differ by at most 16,000 in gain, 64,000 in slope and 1e6 in variance, and meet a Q15, a
    Q15 and a Q11 fraction. A slope, at most 64,000, meets a Q15 sine. A Q18 variance is at most
    9e8 / 4 + 30,000**2 / 2. Weights, derivatives and residuals are Q15 and at most 1, so 64
    products in Q24 are at most 2**30.
    """
    pad = int(uint(-1) >> 31) & 32
    # A residual's Q20 square, times `outlying` over 2**(15 + rarity), is Q18 and adds to variance.
    outlying = 4 * _FREEDOM * system[_SCALE]
    rarity = 0
    while outlying >> 15:
        outlying >>= 1
        rarity += 1
    outlying = 0x20000000 // outlying
    coarse = system[_LEAST] - 15 if system[_LEAST] > 15 else 0
    unit = 0x8000 << (system[_LEAST] - coarse)
    narrowing = system[_SIZE] + 8
    common = system[_COMMONS + 4 * band] << pad >> pad
    half = 0x4000
    two = 0x10000
    limit = _MAX_LEVEL_Q12
    scratch = _SCRATCH
    uu = uv = vv = us = vs = ss = ur = vr = sr = rr = 0
    start = signals[band - 1] if band else _FIRST_SIGNAL
    at = signals[band]
    floored = (at - start) // (2 * _SIGNAL)  # each shift takes half a unit, on average
    while at - start:
        at -= _SIGNAL
        row = (signals[at] >> 1 & 0xFF) + scratch
        part = rows[row]
        node = 3 * (part >> 15)
        part &= 0x7FFF

        r = pattern[node]
        r = signals[at + _LEVEL] - common - r - ((pattern[node + 3] - r) * part >> 15)
        if ((limit - r) | (limit + r)) >> 31:
            r = ((r >> 31) | 1) * limit
        r = (r + 1) >> 2
        w = pattern[node + 2]
        w += (pattern[node + 5] - w) * (part >> 4) >> 11
        w = (signals[at + _FIXED_VARIANCE] + (signals[at] >> 16) * w) >> 2
        weight = unit // ((w + (((r * outlying + half) >> 15) * r >> rarity)) >> coarse)
        w = pattern[node + 1]
        w += (((pattern[node + 4] - w) * part + half) >> 15) - two
        u = ((w * (rows[row + 1] - two) >> narrowing) + 1) >> 1
        v = ((w * (rows[row + 2] - two) >> narrowing) + 1) >> 1

        w = (weight * u + half) >> 15
        uu = (w * u >> 6) + uu
        uv = (w * v >> 6) + uv
        ur = (w * r >> 6) + ur
        us += w
        w = (weight * v + half) >> 15
        vv = (w * v >> 6) + vv
        vr = (w * r >> 6) + vr
        vs += w
        w = weight * r
        rr = (((w >> 15) * r + ((w & 0x7FFF) * r >> 15)) >> 6) + rr
        sr = (w >> 6) + sr
        ss += weight

    system[_PART] = uu + floored
    system[_PART + 1] = uv + floored
    system[_PART + 2] = ur + floored
    system[_PART + 3] = vv + floored
    system[_PART + 4] = vr + floored
    system[_PART + 5] = rr + floored
    system[_PART + 6] = us << 9
    system[_PART + 7] = vs << 9
    system[_PART + 8] = sr + floored
    system[_PART + 9] = ss
    return 0


@micropython.viper
def eliminate(system: ptr32, band: int) -> int:
    """Take the band's common gain out of its sums: each product loses a total times a mean.

    The weights' sum is cut to 15 bits, and a total is at most 2**9 times it, so a Q15 mean's
    dividend is about 2**30 at most. Rounding may leave sums that no real numbers have, and that
    `solve` could not take. So squares are held above 0, and products within their mean.
    """
    pad = int(uint(-1) >> 31) & 32
    weights = system[_PART + 9] or 1
    down = pad
    while weights >> 15:
        weights >>= 1
        down += 1
    at = _PART + 6
    first = 3
    while first:
        first -= 1
        total = system[_PART + 6 + first] << pad >> pad
        means = _COMMONS + 4 * band + 1
        system[means + first] = ((total << pad >> down << 6) + (weights >> 1)) // weights
        at -= 3 - first
        for second in range(first, 3):
            mean = system[means + second] << pad >> pad
            value = system[at + second - first] << pad >> pad
            value -= (total >> 15) * mean + ((total & 0x7FFF) * mean >> 15)
            if second == first:
                value = 0 if value < 0 else value
            else:
                bound = (system[at] >> 1) + (system[_PART + 1 + 2 * second] >> 1)
                value = bound if value > bound else -bound if value < -bound else value
            system[at + second - first] = value
    return 0


@micropython.viper
def gather(system: ptr32, band: int) -> int:
    """Add a band's sums to the normal equations. Only the fullest brings its common gain."""
    pad = int(uint(-1) >> 31) & 32
    down = pad + system[_ROOM]
    system[0] = system[0] + (system[_PART] << pad >> down)
    system[1] = system[3] = system[1] + (system[_PART + 1] << pad >> down)
    system[_RIGHT] = system[_RIGHT] + (system[_PART + 2] << pad >> down)
    system[4] = system[4] + (system[_PART + 3] << pad >> down)
    system[_RIGHT + 1] = system[_RIGHT + 1] + (system[_PART + 4] << pad >> down)
    system[_SQUARES] = system[_SQUARES] + (system[_PART + 5] << pad >> down)
    if band == system[_FULLEST]:
        system[2] = system[6] = system[_PART + 6] << pad >> down >> 3
        system[5] = system[7] = system[_PART + 7] << pad >> down >> 3
        system[_RIGHT + 2] = ((system[_PART + 8] << pad >> down) + 4) >> 3
        system[8] = system[_PART + 9] << 3 >> system[_ROOM]
    return 0


@micropython.viper
def advance(system: ptr32, step: ptr32, boresight: ptr32) -> int:
    """Divide the step by the determinant and take it. The boresight is left to be normalised.

    The determinant is shifted to 15 bits, and its reciprocal is no larger. The step becomes Q24,
    limited to 32, which is 8 radians or more and 128 dB. The sums are at most 2**28, so three
    products with them fit.
    """
    pad = int(uint(-1) >> 31) & 32
    divisor = system[_DETERMINANT] << pad >> pad
    if divisor < 1:
        divisor = 1
    up = 10
    while divisor >> 15:
        divisor >>= 1
        up -= 1
    while not divisor >> 14:
        divisor <<= 1
        up += 1
    down = -up if up < 0 else 0
    up += down
    reciprocal = (0x20000000 + (divisor >> 1)) // divisor
    misfit = system[_SQUARES] >> 4
    for index in range(3):
        a = step[index] << pad >> pad
        a = ((a >> 15) * reciprocal + ((a & 0x7FFF) * reciprocal >> 15)) >> down
        a = ((a >> 31) | 1) << 29 if (a ^ (a >> 31)) >> (29 - up) else a << up
        step[index] = a
        b = system[_RIGHT + index] << pad >> pad
        misfit -= (a >> 14) * (b >> 14)
        misfit -= ((a >> 14) * (b & 0x3FFF) + (b >> 14) * (a & 0x3FFF) + 0x3000) >> 14
    for at in range(_COMMONS, _COMMONS + 16, 4):
        if at == _COMMONS + 4 * system[_FULLEST]:
            rise = ((step[2] << pad >> pad) + 512) >> 10
        else:
            rise = system[at + 3] << 2
            for index in range(2):
                a = step[index] << pad >> pad
                b = system[at + 1 + index] << pad >> pad
                rise -= ((a >> 15) * b + ((a & 0x7FFF) * b >> 15) + 64) >> 7
        system[at] = system[at] + rise

    up = 25 - system[_SHIFT] - system[_LEAST] + system[_ROOM]  # makes the misfit Q14, under 2**30
    if misfit < 0:
        misfit = 0
    elif up < 0:
        misfit >>= -up
    else:
        misfit = 1 << 29 if misfit >> (29 - up) else misfit << up
    freedom = system[_DEGREES]
    scale = ((_FREEDOM << 14) + misfit + misfit // 3) // freedom
    system[_SCALE] = scale if scale < _MAX_SCALE_Q14 else _MAX_SCALE_Q14
    # Take the brake out of the matrix again, as sigma is to be found without it.
    up = system[_SHIFT] - 3
    a = system[_BRAKE] << up if up > 0 else system[_BRAKE] >> -up
    system[0] = system[0] - a
    system[4] = system[4] - a
    misfit //= freedom
    system[_BRAKE] = _BRAKING * (misfit if misfit < _MAX_MEAN_MISFIT_Q14 else _MAX_MEAN_MISFIT_Q14)

    # The two angles and 1 are halved together until they are Q15 and at most 1. Then all is Q28.
    down = 4 + system[_SIZE]
    first = ((step[0] << pad >> pad) + (1 << (down - 1))) >> down
    second = ((step[1] << pad >> pad) + (1 << (down - 1))) >> down
    down = 0
    while ((first ^ (first >> 31)) | (second ^ (second >> 31))) >> 15:
        down += 1
        first >>= 1
        second >>= 1
    for index in range(3):
        a = first * (system[_ACROSS + index] << pad >> pad) >> 2
        b = second * (system[_ACROSS + 3 + index] << pad >> pad) >> 2
        boresight[index] = (boresight[index] << pad >> pad >> down) + a + b
    return 0
