"""An epoch's bands, its satellites as rows of sight and link budget, and their geometry's test."""

from array import array

import micropython
from micropython import const

from solver.fixed import SINES, words

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr16, ptr32, uint

    from solver.curves import Curves

# The words of a row. Other modules repeat these, as an imported constant is looked up each time.
# It starts with the sight: east, north and up in Q15, each plus 2.
_ROW = const(6)
_LOSS = const(3)  # what undoes the link budget, in 0.00001 dB, plus 100 x BIAS
_DIRECTION = const(4)  # the azimuth's whole degrees x 2**15, plus cdeg from the nadir
_SOURCE = const(5)  # the first used band's cn0_cdb x 2**15 + its place in the epoch x 2**9 + slot
_LEFT_OUT = const(1 << 24)  # in place of the direction, this keeps a row out of `spread`

# After the rows: their number, how many of them the method used, and each band's column in the
# epoch, as its first halfword x 8 + the step to the next, or 0. Then room for passing values.
_FILLED = const(64 * _ROW)
USED = const(_FILLED + 1)
_COLUMNS = const(_FILLED + 2)
_SCRATCH = const(_FILLED + 6)

# A band's `senders` start with a byte for each slot, which is the number of its entry. There are
# 64 slots to a system, the first also for higher numbers. An entry is five biased halfwords: the
# offset in 0.001 dB with its sign turned, then the rest as the file has them.
_SYSTEMS = const(7)  # and one more, for GPS in 2009
ENTRIES = const(256)  # in halfwords
BIAS = const(0x8000)  # of entries and curves
LEVEL_BIAS = const(2 * 0x8000 * 100)  # of a level in 0.00001 dB-Hz, with both added to it

# The words of `rule`. A set of bands has bit 0 for L1.
_CHOSEN = const(0)  # the bands that may be used
KNOWN = const(1)  # those with tables
_FIRST_BAND = const(2)
_ALTITUDE_KM = const(3)  # or -1, to take it from each epoch
_CN0_MASK = const(4)  # the least cn0_cdb
_RISE_MASK = const(5)  # the least cdeg from the nadir

_CURVE_NODES = const(182)
_FIRST_WEEK_OF_2009 = const(1512)
_LAST_WEEK_OF_2009 = const(1564)
_FLAG_POSITION = const(8)  # the flags of L2, L5 and L6 follow it
_UNKNOWN_COORDINATE = const(0x3FFFFFFF)
_HEIGHT_STEP_KM = const(10)
_HIGHEST_KM = const(3000)
_NO_DIRECTION = const(1 << 16)
_LEAST_VOLUME_Q27 = const(1 << 24)  # an eighth
_WEAK_GEOMETRY = const(2)

rows = words(_SCRATCH + 64 * 3)  # shared, since one epoch is solved at a time


class Sky:
    def __init__(self, rule: array, curves: "Curves") -> None:
        self.rule, self._curves = rule, curves

    def unpack(self, epoch: bytearray) -> int:
        """Fill `rows` with the satellites that pass the masks, and count them."""
        curves = self._curves
        altitude_km = _choose(epoch, self.rule)
        if altitude_km != curves.altitude_km:
            curves.build(altitude_km)
        return _unpack(epoch, self.rule, curves.table, curves.kinds)


@micropython.viper
def _choose(epoch: ptr16, rule: ptr32) -> int:
    """Find the columns to use, as `known` in the host's bands.py does. Returns the altitude.

    It leaves in the scratch words each satellite's first level in those columns.
    """
    out = ptr32(rows)
    listed = epoch[3] >> 8
    count = 64 if listed >> 6 else listed
    for index in range(count):
        at = 6 + 4 * index
        rise = (epoch[at + 2] + 9000) & 0xFFFF
        wrong = (18000 - rise) | (35999 - epoch[at + 1]) | (6 - (epoch[at] & 0xFF))
        out[_SCRATCH + index] = wrong >> 31 & _NO_DIRECTION

    tail = 6 + 4 * listed
    altitude_km = 0
    if epoch[4] & _FLAG_POSITION:
        if epoch[tail + 5] < (_UNKNOWN_COORDINATE >> 16):
            altitude_km = (epoch[tail + 5] << 16 | epoch[tail + 4]) // (1000 * _HEIGHT_STEP_KM)
            altitude_km *= _HEIGHT_STEP_KM
        tail += 6

    known = rule[KNOWN]
    lender = -1
    while True:
        found = most = fullest = 0
        column = 9 << 3 | 4
        for band in range(4):
            out[_COLUMNS + band] = tracked = 0
            if band:
                if not epoch[4] & (_FLAG_POSITION << band):
                    continue
                column = column + (listed << 3) if column & 1 else tail << 3 | 1
            at = column >> 3
            use = known >> band & 1
            for index in range(_SCRATCH, _SCRATCH + count * (rule[_CHOSEN] >> band & 1)):
                if epoch[at] and out[index] != _NO_DIRECTION:
                    tracked += 1
                    if use and not out[index]:
                        out[index] = epoch[at]
                at += column & 7
            if use and tracked:
                found = column
                if lender < 0:
                    out[_COLUMNS + band] = column
            if tracked > most:
                most = tracked
                fullest = band
        if found or not most:
            break
        lender = fullest
        known = 1 << lender
    if lender >= 0:
        out[_COLUMNS + rule[_FIRST_BAND]] = found
    if rule[_ALTITUDE_KM] >> 31:
        return altitude_km if altitude_km < _HIGHEST_KM else _HIGHEST_KM
    return rule[_ALTITUDE_KM]


@micropython.viper
def _unpack(epoch: ptr16, rule: ptr32, curves: ptr16, kinds: ptr8) -> int:
    """A sight is the nearest whole degree's, turned by the rest (Q20 radians, under 2**14).

    It is so at most 1.0001 long, and two Q15 factors fit 31 bits.
    """
    out = ptr32(rows)
    sines = ptr32(SINES)
    gps = _SYSTEMS if epoch[2] >= _FIRST_WEEK_OF_2009 and epoch[2] <= _LAST_WEEK_OF_2009 else 0
    count = epoch[3] >> 8
    row = 0
    for index in range(64 if count >> 6 else count):
        at = 6 + 4 * index
        level = out[_SCRATCH + index] & 0xFFFF
        rise = (epoch[at + 2] + 9000) & 0xFFFF
        if ((level - rule[_CN0_MASK]) | (rise - rule[_RISE_MASK])) >> 31:
            continue
        slot = epoch[at]
        slot = (((slot & 0xFF) or gps) << 6) + (0 if slot >> 14 else slot >> 8)
        out[row + _SOURCE] = level << 15 | index << 9 | slot

        az = epoch[at + 1]
        whole = (az + 50) * 5243 >> 19  # exactly a division by 100
        out[row + _DIRECTION] = (whole << 15) | rise
        az = (whole * -100 + az) * 183
        east = sines[whole] - 0x8000
        north = sines[whole + 90] - 0x8000

        whole = rise * 5243 >> 19
        rise = whole * -100 + rise
        node = kinds[slot] * _CURVE_NODES + whole
        below = curves[node]
        out[row + _LOSS] = (curves[node + 1] - below) * rise + below * 100

        if (49 - rise) >> 31:
            rise -= 100
            whole += 1
        rise *= 183
        flat = sines[whole] - 0x8000
        down = sines[whole + 90] - 0x8000
        out[row + 2] = (((flat * rise >> 19) + 1) >> 1) - down + 0x10000
        flat = (((down * rise >> 19) + 1) >> 1) + flat
        out[row] = ((((north * az >> 20) + east) * flat >> 14) + 0x20001) >> 1
        out[row + 1] = ((((-az * east >> 20) + north) * flat >> 14) + 0x20001) >> 1
        row += _ROW
    row //= _ROW
    out[_FILLED] = out[USED] = row
    return row


@micropython.viper
def spread() -> int:
    """Returns WEAK_GEOMETRY unless the sights to some three rows span a volume of an eighth.

    They are taken at whole degrees and cut to Q9, as numpy takes them, so that both always decide
    alike. The volume is then under 2**28. A real sky passes within its first few rows.
    """
    given = ptr32(rows)
    pad = int(uint(-1) >> 31) & 32
    sines = ptr32(SINES)
    too_small = _LEAST_VOLUME_Q27 - 1
    kept = _SCRATCH
    for row in range(0, given[_FILLED] * _ROW, _ROW):
        az = given[row + _DIRECTION]
        if az & _LEFT_OUT:
            continue
        rise = ((az & 0x7FFF) + 50) * 5243 >> 19
        az >>= 15
        flat = sines[rise] - 0x8000
        x = (sines[az] - 0x8000) * flat >> 21
        y = (sines[az + 90] - 0x8000) * flat >> 21
        z = (0x8000 - sines[rise + 90]) >> 6
        second = _SCRATCH + 3
        while second < kept:
            a = y * given[second + 2] - z * given[second + 1]
            b = z * given[second] - x * given[second + 2]
            c = x * given[second + 1] - y * given[second]
            first = _SCRATCH
            while first < second:
                volume = given[first] * a + given[first + 1] * b + given[first + 2] * c
                if ((volume + too_small) | (too_small - volume)) << pad >> pad >> 31:
                    return 0
                first += 3
            second += 3
        given[kept] = x
        given[kept + 1] = y
        given[kept + 2] = z
        kept += 3
    return _WEAK_GEOMETRY
