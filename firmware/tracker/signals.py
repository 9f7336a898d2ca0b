"""The work for each signal, in fixed point: one band of one antenna at one attitude.

It mirrors `Sky.fit` and `Fit` of the host's sky.py. As in solver/levels.py, levels are in units of
1.024 dB, so that Q12 is 0.00025 dB and a Q20 variance is in 0.000001 dB squared.
"""

import micropython
from micropython import const

from solver.fixed import words
from solver.sky import rows
from tracker.matrix import cells

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr32, uint

_MEANS = const(4)  # see solver/levels.py
_FIRST_SIGNAL = const(8)
_GAIN_BIAS = const(1 << 18)
_SLOPE_BIAS = const(1 << 16)

# The words of a row of `work`. It starts with the level's Q12 derivatives by a turn.
_RESIDUAL = const(3)  # Q12
_VARIANCE = const(4)  # Q20
_WEIGHT = const(5)  # a variance on the way into `gather`, and its Q15 weight on the way out
_WORK = const(6)
_MAX_RESIDUAL_Q12 = const(120_000)  # 30 dB
_MAX_SLOPE_Q8 = const(90 << 8)
_MAX_VARIANCE_Q20 = const(1 << 29)

# The words of a model.
_BAND = const(0)
_LEVEL = const(1)  # Q12, of a typical satellite on axis
_MOUNT = const(2)  # a round antenna's, in Q15
_GRIDS = const(5)  # of noise, then of gain: Q12 zero, step in cdb, and each face's size and start
_GRID = const(6)

_FRAME = const(150)  # cells: the attitude's Q15 matrix
_SUMS = const(159)  # 5 x 5 words, over the common gain, the turn and the residual
_COMMON = const(184)  # Q12
_PRODUCTS = const(185)  # of the weights, without and with the residuals: each Q15, then halvings

work = words(64 * _WORK)
_column = words(5)


@micropython.viper
def linearise(signals: ptr32, model: ptr32, nodes: ptr8) -> int:
    """Fill `work`, and count its rows. `nodes` are a pattern's bytes, or the solver's curves.

    A pattern's nodes are Q10 of a byte and meet a Q11 fraction, as second differences of at most
    2**19 halved. Slopes are held to 90 dB a radian on two axes, so a Q8 gradient is under 2**16.
    """
    pad = int(uint(-1) >> 31) & 32
    out = ptr32(work)
    given = ptr32(rows)
    own = ptr32(cells)
    band = model[_BAND]
    level = (signals[_MEANS + band] - model[_LEVEL] << pad >> pad) - _GAIN_BIAS
    row = x = y = z = gain = gx = gy = variance = 0
    for at in range(signals[band - 1] if band else _FIRST_SIGNAL, signals[band], 3):
        node = signals[at] & 0xFFFF
        a = given[node] - 0x10000
        b = given[node + 1] - 0x10000
        c = given[node + 2] - 0x10000
        for node in range(_FRAME, _FRAME + 3):
            x = y
            y = z
            z = (own[node] * a + own[node + 3] * b + own[node + 6] * c << pad >> pad) + 0x4000 >> 15
        if model[_GRIDS + 1]:
            scale = 0x3FFFFFFF // (0x8010 + (-z if z < 0 else z))
            u = x * scale >> 15
            v = y * scale >> 15
            for grid in range(_GRIDS, _GRIDS + 2 * _GRID, _GRID):
                variance = gain
                size = model[grid + 4 if z < 0 else grid + 2]
                across = (u + 0x8000) * (size - 2)
                down = (v + 0x8000) * (size - 2)
                node = model[grid + 5 if z < 0 else grid + 3] + (down >> 16) * size + (across >> 16)
                across = across >> 5 & 0x7FF
                down = down >> 5 & 0x7FF
                l0 = l1 = l2 = s0 = s1 = s2 = 0
                for _ in range(3):
                    a = nodes[node]
                    b = nodes[node + 1] - a
                    c = (nodes[node + 2] - a - b - b) * across
                    l0 = l1
                    l1 = l2
                    l2 = (a + a + b << 9) + (((b << 10) + (c >> 2)) * across >> 11)
                    s0 = s1
                    s1 = s2
                    s2 = (b << 10) + (c >> 1)
                    node += size
                c = (l2 - l1 - l1 + l0 >> 1) * down >> 11
                a = 5 * model[grid + 1]
                gain = (l0 + l1 >> 1) + ((l1 - l0 + c) * down >> 11)
                gain = (gain * a >> 7) + (model[grid] << pad >> pad)
            gy = l1 - l0 + c + c
            gx = (s0 + s1 >> 1) + ((s1 - s0 + ((s2 - s1 - s1 + s0 >> 2) * down >> 10)) * down >> 11)
            for _ in range(2):
                b = ((gx * a >> 7) * (size - 2) + 16 >> 5) * (scale >> 4) + 0x400 >> 11
                gx = gy
                gy = (b >> 31 | 1) * _MAX_SLOPE_Q8 if (b ^ b >> 31) > _MAX_SLOPE_Q8 else b
            gz = u * gx + v * gy + 0x4000 >> 15
            if z >= 0:
                gz = -gz
            variance >>= 2
            variance = variance * variance if variance < 23170 else _MAX_VARIANCE_Q20
        else:
            gx = model[_MOUNT] << pad >> pad
            gy = model[_MOUNT + 1] << pad >> pad
            gz = model[_MOUNT + 2] << pad >> pad
            across = (gx * x + gy * y + gz * z >> 14) + 0x10000
            if across >> 17:
                across = 0 if across < 0 else 0x1FFFF
            node = 3 * (across >> 11)
            curves = ptr32(nodes)
            a = 0
            for _ in range(3):
                gain = a
                a = variance
                variance = curves[node] + (
                    (curves[node + 3] - curves[node]) * (across & 0x7FF) >> 11
                )
                node += 1
            gain -= _GAIN_BIAS
            a -= _SLOPE_BIAS
            gx = (a * gx >> 15) + 1 >> 1
            gy = (a * gy >> 15) + 1 >> 1
            gz = (a * gz >> 15) + 1 >> 1
            variance = (variance * (signals[at] >> 16) + signals[at + 2]) & 0x3FFFFFFF
        x >>= 1
        y >>= 1
        z >>= 1
        out[row] = gy * z - gz * y >> 10
        out[row + 1] = gz * x - gx * z >> 10
        out[row + 2] = gx * y - gy * x >> 10
        out[row + _RESIDUAL] = signals[at + 1] + level - gain
        out[row + _VARIANCE] = out[row + _WEIGHT] = variance
        row += _WORK
    return row // _WORK


@micropython.viper
def gather(count: int, centring: int, summing: int) -> int:
    """Sum the normal equations of so many rows, with Student's weights.

    With `centring`, the common gain is first taken from the residuals, and without `summing` that
    is all. A weight is 2**power over a
    variance, where no variance is below that, and the power is returned. The common gain's column
    is 16. All columns are Q7 and under 2**15, so 64 weighted Q10 products fit.
    """
    pad = int(uint(-1) >> 31) & 32
    given = ptr32(work)
    own = ptr32(cells)
    column = ptr32(_column)
    count *= _WORK
    power = 29
    for row in range(_WEIGHT, count, _WORK):
        while power > 4 and not given[row] >> power:
            power -= 1
    coarse = power - 14 if power > 14 else 0
    unit = 0x8000 << power - coarse
    for at in range(_SUMS, _COMMON):
        own[at] = 0
    column[0] = 16 << 7
    own[_PRODUCTS] = 1
    own[_PRODUCTS + 1] = common = 0
    for robust in range(0 if centring else 1, 2):
        product = 0x4000
        halvings = 0
        total = weights = 1
        for row in range(0, count, _WORK):
            r = (given[row + _RESIDUAL] << pad >> pad) - common
            w = given[row + _WEIGHT]
            if robust:
                if (_MAX_RESIDUAL_Q12 - r | _MAX_RESIDUAL_Q12 + r) >> 31:
                    r = (r >> 31 | 1) * _MAX_RESIDUAL_Q12
                given[row + _RESIDUAL] = r
                if not summing:
                    continue
                w += (r >> 2) * ((r >> 2) * 13107 + 0x8000 >> 16)
            w = unit // ((w >> coarse) + 1) or 1
            product *= w
            while not product >> 29:
                product <<= 1
                halvings += 1
            product >>= 15
            if not robust:
                total += (w >> 2) * (r >> 2) >> 6
                weights += w >> 2
                continue
            given[row + _WEIGHT] = w
            for i in range(4):
                column[i + 1] = (given[row + i] << pad >> pad) + 16 >> 5
            for i in range(5):
                r = w * (column[i] << pad >> pad)
                high = r >> 15
                r &= 0x7FFF
                at = _SUMS + 5 * i
                for j in range(i + 1):
                    value = column[j] << pad >> pad
                    own[at + j] = own[at + j] + (high * value + (r * value >> 15) + 8 >> 4)
        own[_PRODUCTS + 2 * robust] = product
        own[_PRODUCTS + 2 * robust + 1] = halvings
        if not robust:
            common = (total // weights << 8) + (total % weights << 8) // weights
    own[_COMMON] = common
    return power


@micropython.viper
def linearise_field(model: int, measured: int, variance: int) -> int:
    """Fill three rows for the compass's axes. The fields are Q15 cells, and count 16 times."""
    pad = int(uint(-1) >> 31) & 32
    out = ptr32(work)
    own = ptr32(cells)
    j = 1
    k = 2
    for i in range(3):
        at = _FRAME + i
        part = own[at] * own[model] + own[at + 3] * own[model + 1] + own[at + 6] * own[model + 2]
        part = part << pad >> pad >> 14
        at = i * _WORK
        out[at + i] = 0
        out[j * _WORK + k] = -part
        out[k * _WORK + j] = part
        out[at + _RESIDUAL] = 2 * own[measured + i] - part
        out[at + _VARIANCE] = out[at + _WEIGHT] = own[variance]
        j = k
        k = i
    return 3
