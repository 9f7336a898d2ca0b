"""Each signal's lasting error, for the leading guess. It mirrors the host's memory.py.

One band of one antenna has a table: the number of its rows, then the rows. `recall` puts them in
the order of signals.py's rows.
"""

import micropython
from micropython import const

from solver.sky import rows
from tracker.matrix import cells
from tracker.signals import work

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32, uint

_SOURCE = const(5)  # see solver/sky.py
_WORK = const(6)  # see signals.py
_RESIDUAL = const(3)
_VARIANCE = const(4)
_WEIGHT = const(5)

# A row is like one of `work`: three Q12 ties to a turn, the Q12 mean and its Q20 variance. Then:
_KEY = const(5)
_NEW = const(1 << 9)  # in a key, until its row has been learned from
_MOST_WORDS = const(64 * _WORK)
_MAX_VARIANCE_Q20 = const(1 << 28)
_MAX_Q12 = const(1 << 18)

_TAKEN = const(160)  # cells: what the common gain takes from each column, in Q12
_FACTORS = const(189)  # Q15: how much is kept, the passing part of a variance, and its new share
_SEEN = const(192)  # a Q8 sum of squared news over variances, and its number of terms


@micropython.viper
def recall(table: ptr32, count: int, signals: ptr32, at: int) -> int:
    """Take what is known from the rows of `work`, and set the variances that `gather` will use.

    The rows' signals start at word `at`. If that is 0, they are the compass's.
    """
    pad = int(uint(-1) >> 31) & 32
    out = ptr32(work)
    kept = ptr32(cells)[_FACTORS]
    passing = ptr32(cells)[_FACTORS + 1]
    share = ptr32(cells)[_FACTORS + 2]
    fading = kept * kept >> 15
    end = table[0]
    table[0] = count * _WORK
    table = ptr32(uint(table) + 4)
    for row in range(0, count * _WORK, _WORK):
        key = ptr32(rows)[(signals[at + (row >> 1)] & 0xFFFF) + _SOURCE] & 0x1FF if at else row
        found = row
        while found < end and table[found + _KEY] != key:
            found += _WORK
        if found >= end:
            key |= _NEW
            found = end if end < _MOST_WORDS else row
            end = found + _WORK if end < _MOST_WORDS else end
        for part in range(_WORK):
            value = table[found + part] << pad >> pad
            table[found + part] = table[row + part]
            if key & _NEW:
                value = 0
            factor = kept if part < _VARIANCE else fading
            value = (value >> 15) * factor + ((value & 0x7FFF) * factor + 0x4000 >> 15)
            table[row + part] = value
            if part < _VARIANCE:
                out[row + part] = out[row + part] + (value if part < _RESIDUAL else -value)
        table[row + _KEY] = key
        value = out[row + _VARIANCE]
        fresh = (value >> 15) * passing + ((value & 0x7FFF) * passing >> 15)
        value -= fresh
        factor = 0x8000 if key & _NEW else 0x8000 - fading
        value = (value >> 15) * factor + ((value & 0x7FFF) * factor >> 15) + table[row + _VARIANCE]
        table[row + _VARIANCE] = value
        out[row + _WEIGHT] = fresh + (value >> 15) * share + ((value & 0x7FFF) * share >> 15)
    return 0


@micropython.viper
def learn(table: ptr32, power: int) -> int:
    """After `gather`, which returned `power`. A gain is a variance over a greater one, in Q15."""
    pad = int(uint(-1) >> 31) & 32
    given = ptr32(work)
    own = ptr32(cells)
    share = own[_FACTORS + 2]
    coarse = power - 14 if power > 14 else 0
    end = table[0]
    table = ptr32(uint(table) + 4)
    news = 0
    for row in range(0, end, _WORK):
        value = table[row + _VARIANCE]
        gain = (value >> 15) * share + ((value & 0x7FFF) * share >> 15) >> coarse
        gain = gain * given[row + _WEIGHT] >> power - coarse
        table[row + _VARIANCE] = value - (value >> 15) * gain - ((value & 0x7FFF) * gain >> 15)
        for part in range(_VARIANCE):
            news = given[row + part] - own[_TAKEN + part] << pad >> pad
            value = (news >> 15) * gain + ((news & 0x7FFF) * gain + 0x4000 >> 15)
            table[row + part] = table[row + part] + (-value if part < _RESIDUAL else value)
        if not table[row + _KEY] & _NEW:
            value = (news >> 3) * (news >> 3) // ((given[row + _VARIANCE] >> 10) + 1)
            own[_SEEN] = own[_SEEN] + (value if value < 512 else 512)
            own[_SEEN + 1] = own[_SEEN + 1] + 1
        table[row + _KEY] = table[row + _KEY] & _NEW - 1
    return 0


@micropython.viper
def carry(table: ptr32, at: int) -> int:
    """Follow the body, by seven rows of three Q16 cells, held to 8 as ties are to 64.

    They are 256 times the covariance that the ties no longer explain, the last correction, and
    the matrix from old ties to new.
    """
    pad = int(uint(-1) >> 31) & 32
    own = ptr32(cells)
    end = table[0]
    table = ptr32(uint(table) + 4)
    for cell in range(at, at + 21):
        a = own[cell] << pad >> pad
        if (a ^ a >> 31) >> 19:
            own[cell] = (a >> 31 | 1) << 19
    for row in range(0, end, _WORK):
        x = table[row] << pad >> pad
        y = table[row + 1] << pad >> pad
        z = table[row + 2] << pad >> pad
        low_x = x & 0x1FF
        low_y = y & 0x1FF
        low_z = z & 0x1FF
        variance = table[row + _VARIANCE]
        cell = at
        for line in range(7):
            a = own[cell] << pad >> pad
            b = own[cell + 1] << pad >> pad
            c = own[cell + 2] << pad >> pad
            cell += 3
            total = (x >> 9) * a + (y >> 9) * b + (z >> 9) * c
            total += low_x * a + low_y * b + low_z * c >> 9
            if line < 3:
                variance += (table[row + line] << pad >> pad >> 6) * (total + 0x800 >> 12) >> 1
            elif line == 3:
                table[row + _RESIDUAL] = table[row + _RESIDUAL] + (total + 64 >> 7)
            else:
                total = total + 64 >> 7
                table[row + line - 4] = (
                    (total >> 31 | 1) * _MAX_Q12 if (total ^ total >> 31) >> 18 else total
                )
        table[row + _VARIANCE] = (
            0 if variance < 0 else _MAX_VARIANCE_Q20 if variance >> 28 else variance
        )
    return 0
