"""An epoch's levels on every band, less sky and offset, with the noise that is theirs alone.

Levels are counted in units of 1.024 dB, which makes Q10 a thousandth of a decibel and lets the
antenna file's decimal numbers convert exactly.
"""

from array import array

import micropython
from micropython import const

from solver.fixed import words
from solver.sky import KNOWN, Sky, rows

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr16, ptr32, uint

_ROW = const(6)  # see sky.py
_LOSS = const(3)
_DIRECTION = const(4)
_SOURCE = const(5)
_FILLED = const(64 * _ROW)
_COLUMNS = const(_FILLED + 2)
_ENTRIES = const(256)
_BIAS = const(0x8000)
_LEVEL_BIAS = const(2 * 0x8000 * 100)

# The words of `signals`: for each of the four bands where its signals end, then its mean level in
# Q12, then the signals themselves, band after band.
_MEANS = const(4)
_FIRST_SIGNAL = const(8)
# The words of a signal. The first is its row's first word, plus its variance in percent x 2**16.
_SIGNAL = const(3)
_LEVEL = const(1)  # Q12, less its band's mean, plus _GAIN_BIAS
_FIXED_VARIANCE = const(2)  # the sky's and the doubt, in 0.000001 dB squared, which is Q20
_MAX_LEVEL_Q12 = const(120_000)  # 30 dB
_GAIN_BIAS = const(1 << 18)


class Levels:
    def __init__(self, sky: Sky) -> None:
        self._sky = sky
        self._tables: list[tuple[bytearray, array] | None] = [None] * 4
        self.signals = words(_FIRST_SIGNAL)

    def add(self, band: int, senders: bytearray, elevations: array) -> None:
        """Take in one more band. If memory runs out, nothing has changed."""
        tables = senders, elevations
        self.signals = words(len(self.signals) + 64 * _SIGNAL)
        self._tables[band] = tables
        self._sky.rule[KNOWN] |= 1 << band

    def load(self, epoch: bytearray) -> int:
        """Fill `signals` and sky.py's rows. Returns the number of satellites."""
        count = self._sky.unpack(epoch)
        signals, end = self.signals, _FIRST_SIGNAL
        for band in range(4):
            tables = self._tables[band]
            if tables:
                end = _correct(signals, epoch, band, tables[0], tables[1])
            signals[band] = end
        return count


@micropython.viper
def _correct(signals: ptr32, epoch: ptr16, band: int, senders: ptr16, elevations: ptr32) -> int:
    """Add a band's signals after those of the band before, and return where they end.

    A node of `elevations` is the sky in 0.001 dB, two shapes in percent, and a variance.
    A level under 2**27 and a sky of at most 30 dB, both in 0.000002 dB, stay under 2**30; 64 Q12
    levels under 2**29. A variance is at most 1e6 x 2**11 in its interpolation, and 5e8 after it.
    """
    pad = int(uint(-1) >> 31) & 32
    given = ptr32(rows)
    slots = ptr8(senders)
    column = given[_COLUMNS + band]
    start = at = signals[band - 1] if band else _FIRST_SIGNAL
    total = 0
    for row in range(0, given[_FILLED] * _ROW if column else 0, _ROW):
        entry = given[row + _SOURCE]
        level = epoch[(entry >> 9 & 63) * (column & 7) + (column >> 3)]
        if not level:
            continue
        entry = slots[entry & 0x1FF] * 5 + _ENTRIES
        level = (level * 10 + senders[entry]) * 100 + given[row + _LOSS]
        el = (given[row + _DIRECTION] & 0x7FFF) - 9000
        if el >> 31:
            el = -el
        node = el * 8389 >> 22  # exactly a division by 500
        el -= 500 * node
        node *= 4
        first = senders[entry + 1] - _BIAS
        second = senders[entry + 2] - _BIAS
        below = elevations[node] + first * elevations[node + 1] + second * elevations[node + 2]
        above = elevations[node + 4] + first * elevations[node + 5] + second * elevations[node + 6]
        level = ((5 * level - 500 * below - (above - below) * el) << pad >> pad) // 125
        signals[at + _LEVEL] = level
        total += level
        doubt = senders[entry + 3] - _BIAS
        percent = senders[entry + 4] - _BIAS
        below = elevations[node + 3]
        below += (elevations[node + 7] - below) * (el * 4194 >> 10) >> 11
        signals[at + _FIXED_VARIANCE] = percent * below + doubt * doubt * 10_000
        signals[at] = percent << 16 | row
        at += _SIGNAL
    if at != start:
        total //= (at - start) // _SIGNAL
    signals[_MEANS + band] = total - _LEVEL_BIAS // 25
    for row in range(start + _LEVEL, at, _SIGNAL):
        level = (signals[row] << pad >> pad) - total
        if ((_MAX_LEVEL_Q12 - level) | (_MAX_LEVEL_Q12 + level)) >> 31:
            level = ((level >> 31) | 1) * _MAX_LEVEL_Q12
        signals[row] = level + _GAIN_BIAS
    return at
