"""The many ways in which receivers number satellites, and the band of each signal.

A satellite's key is its system (an index into SYSTEMS) times 64, plus its number as in RINEX.
"""

from array import array

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr16, ptr32

# Numbering schemes, a bit each.
MIXED = const(1)  # talkers GP and GN: the range tells the system
GLONASS = const(2)
GALILEO = const(4)
BEIDOU = const(8)
QZSS = const(16)
NAVIC = const(32)
QUECTEL = const(64)  # talker PQ without a system ID
SVINFO = const(128)
NAV_SAT = const(256)  # gnssId times 256, plus svId
TRIMBLE = const(512)  # TSIP 0x5C and 0x47
TRIMBLE_GNSS = const(1024)  # TSIP 0x5D

IN_ROWS = const(16)  # in place of a signal ID: each row has its own, and no azimuth

# Among the notes that share an array with the rows: tracked reports that were left out.
UNKNOWN_SATELLITES = const(10)
UNKNOWN_SIGNALS = const(11)

_PLACES = const(1048)  # as in `sky`
_SEEN = const(459)
_SATELLITE = const(2)
_COUNT_BYTE = const(7)
_G = const(0 * 64)
_R = const(1 * 64)
_E = const(2 * 64)
_C = const(3 * 64)
_J = const(4 * 64)
_S = const(5 * 64)
_I = const(6 * 64)

# Schemes, first number, last number, key of the first. No two of a scheme overlap.
# The common ones lead.
# fmt: off
_RANGES = array("H", (
    MIXED | SVINFO | NAV_SAT | TRIMBLE | TRIMBLE_GNSS, 1, 32, _G + 1,
    MIXED | GLONASS | SVINFO | TRIMBLE_GNSS, 65, 96, _R + 1,
    GALILEO, 1, 36, _E + 1,
    BEIDOU | QUECTEL, 1, 63, _C + 1,
    MIXED | TRIMBLE | TRIMBLE_GNSS, 33, 64, _S + 20,
    NAV_SAT, 0x601, 0x620, _R + 1,
    NAV_SAT, 0x201, 0x224, _E + 1,
    NAV_SAT, 0x301, 0x33F, _C + 1,
    NAV_SAT, 0x178, 0x19E, _S + 20,
    NAV_SAT, 0x501, 0x50A, _J + 1,
    NAV_SAT, 0x701, 0x712, _I + 1,
    MIXED | SVINFO | TRIMBLE, 120, 158, _S + 20,
    MIXED | QZSS | SVINFO, 193, 202, _J + 1,
    MIXED, 203, 263, _C + 3,
    QUECTEL, 193, 200, _J + 1,
    BEIDOU | QUECTEL | TRIMBLE_GNSS, 201, 263, _C + 1,
    MIXED | GALILEO, 301, 336, _E + 1,
    MIXED | BEIDOU | QUECTEL, 401, 463, _C + 1,
    MIXED | NAVIC, 901, 918, _I + 1,
    MIXED | NAVIC, 501, 518, _I + 1,
    BEIDOU | QUECTEL, 101, 163, _C + 1,
    GLONASS, 1, 32, _R + 1,
    GALILEO, 101, 136, _E + 1,
    QZSS, 1, 10, _J + 1,
    NAVIC, 1, 18, _I + 1,
    SVINFO, 33, 64, _C + 6,
    SVINFO, 159, 163, _C + 1,
    SVINFO, 211, 246, _E + 1,
    TRIMBLE_GNSS, 97, 132, _E + 1,
    TRIMBLE_GNSS, 183, 183, _J + 1,
    TRIMBLE_GNSS, 192, 193, _J + 2,
    TRIMBLE_GNSS, 200, 200, _J + 4,
    0, 0, 0, 0,
))
# fmt: on

# For each system, the band of NMEA 4.11's signal IDs 0 to F: L1, L2, L5 and L6 are 0 to 3.
# ID 0 stands for none. Left out are L2 P(Y), whose level follows L1's, the whole of E5 or B2, which
# spans two bands, and the S band.
_BANDS = (
    b"0000-1122-------"  # GPS
    b"00011-----------"  # GLONASS
    b"021-3300--------"  # Galileo
    b"0000021-33311---"  # BeiDou
    b"00000112233-----"  # QZSS
    b"00000--22-------"  # SBAS
    b"02-2-0----------"  # NavIC
)


@micropython.viper
def identify(rows: ptr32, at: int, end: int, scheme: int, table: ptr8) -> int:
    """Replace each row's number by its key, band (from bit 9) and signal (from bit 12).

    Rows are as `sky` describes. `scheme` has the signal ID from bit 16. A row of an unknown
    satellite or signal gets 0. Returns a bit for each band on which `table` has had one of these.
    """
    ranges = ptr16(_RANGES)
    bands = ptr8(_BANDS)
    words = ptr16(table)
    repeated = first = last = offset = 0
    while at < end:
        number = rows[at]
        number = (number >> 2) * 10_486 >> 18 if number < 400_000 else 0  # a hundredth
        signal = rows[at + 2] if scheme >> 20 else scheme >> 16  # IN_ROWS
        rows[at] = 0
        if (number - first | last - number) >> 31:  # not in the range of the row before
            entry = 0
            while ranges[entry] and not (
                ranges[entry] & scheme
                and ranges[entry + 1] <= number
                and number <= ranges[entry + 2]
            ):
                entry += 4
            first = ranges[entry + 1]
            last = ranges[entry + 2]
            offset = ranges[entry + 3] - first
        if last:
            key = number + offset
            band = bands[(key >> 6 << 4) + signal] - 0x30
            if band >= 0:
                rows[at] = key | band << 9 | signal << 12
                place = table[_PLACES + key]
                if place and place <= table[_COUNT_BYTE]:  # noqa: SIM102
                    if words[_SATELLITE + 4 * place] == key >> 6 | (key & 63) << 8:
                        repeated |= (words[_SEEN + place] >> signal & 1) << band
            elif rows[at + 3] and rows[at + 3] < 10_000:
                rows[UNKNOWN_SIGNALS] += 1
        elif rows[at + 3] and rows[at + 3] < 10_000:
            rows[UNKNOWN_SATELLITES] += 1
        at += 4
    return repeated
