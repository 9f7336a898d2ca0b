"""The satellite table of an EPOCH message, filled in place.

Decoders hand satellites over as rows of four integers, each in hundredths: number, elevation and
azimuth in degrees, C/N0 in dB-Hz. No value is below zero, as viper on a 64-bit PC would load it
without its sign: NEGATIVE is added to the magnitude instead. A missing one is ABSENT or more.

A `table` starts as the largest message: header, 64 satellites, position, and a column for each
further band. Then come a bit for each signal of each satellite that this epoch has had, and a byte
for each key with the satellite's place, counted from 1. A place counts only if it is in use and
holds that satellite, so the map is never cleared.
"""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr16, ptr32

NEGATIVE = const(1_000_000_000)
ABSENT = const(1_070_000_000)
TABLE_BYTES = const(1496)
_PLACES = const(1048)  # in bytes

# The layout in core.messages, as constants that viper can inline.
_MAX_SATELLITES = const(64)
_UNKNOWN_AZ = const(0xFFFF)
_UNKNOWN_COORDINATE = const(0x3FFFFFFF)
_FLAG_POSITION = const(8)
_BAND_FLAGS = const(0x70)
_COUNT_BYTE = const(7)
_FLAGS_BYTE = const(8)
# In 16-bit words, each for a place 0, so that place 1 comes first.
_NO_ROOM = const(5)
_SATELLITE = const(2)
_POSITION = const(262)
_COLUMNS = const(203)  # of a band 0, so that L2's comes first
_SEEN = const(459)

# As in `fixes`.
_FRESH = const(3)
_PLACED_MS = const(4)
_POSITION_LIFE_MS = const(10_000)


@micropython.viper
def clear(table: ptr32) -> int:
    table[1] = 0
    table[2] = 0
    return 0


@micropython.viper
def forget_levels(words: ptr16) -> int:
    """Those on L1."""
    for place in range(words[3] >> 8):
        words[_SATELLITE + 7 + 4 * place] = 0
    return 0


@micropython.viper
def _weakest(words: ptr16, worth: int) -> int:
    """The place in a full table of the least useful satellite, if it is worth less; else 0."""
    weakest = 0
    for place in range(1, _MAX_SATELLITES + 1):
        held = words[_SATELLITE + 4 * place + 3]
        for band in range(1, 4):
            if words[_COLUMNS + _MAX_SATELLITES * band + place] > held:
                held = words[_COLUMNS + _MAX_SATELLITES * band + place]
        if words[_SATELLITE + 4 * place + 1] == _UNKNOWN_AZ:
            held = 0
        if held < worth:
            worth = held
            weakest = place
    return weakest


@micropython.viper
def add(rows: ptr32, at: int, table: ptr8, end: int, newer: int) -> int:
    """Enter rows that `numbering.identify` has keyed.

    A satellite's first known direction stands, and so does its first level on each band, unless
    `newer` says to replace them.
    """
    words = ptr16(table)
    while at < end:
        key = rows[at]
        el = rows[at + 1]
        az = rows[at + 2]
        cn0 = rows[at + 3]
        at += 4
        if not key:
            continue
        if (9999 - cn0 | 9000 - el | 35_999 - az) >> 31 or not el | az:  # one test for most rows
            cn0 = cn0 if cn0 < 10_000 else 0
            el = el if el < NEGATIVE else NEGATIVE - el
            if el < -9000 or el > 9000 or az > 36_000 or not el | az:
                el = 0
                az = _UNKNOWN_AZ
            elif az == 36_000:
                az = 0
        name = key >> 6 & 7 | (key & 63) << 8
        place = table[_PLACES + (key & 511)]
        if not place or place > table[_COUNT_BYTE] or words[_SATELLITE + 4 * place] != name:
            place = table[_COUNT_BYTE] + 1
            if place <= _MAX_SATELLITES:
                table[_COUNT_BYTE] = place
            else:
                words[_NO_ROOM] += 1
                place = int(_weakest(table, 0 if az == _UNKNOWN_AZ else cn0))
                if not place:
                    continue
            table[_PLACES + (key & 511)] = place
            words[_SEEN + place] = 1 << (key >> 12)
            words[_COLUMNS + _MAX_SATELLITES + place] = 0
            words[_COLUMNS + 2 * _MAX_SATELLITES + place] = 0
            words[_COLUMNS + 3 * _MAX_SATELLITES + place] = 0
            word = _SATELLITE + 4 * place
            words[word] = name
            words[word + 1] = az
            words[word + 2] = el
            words[word + 3] = 0
        else:
            words[_SEEN + place] |= 1 << (key >> 12)
            word = _SATELLITE + 4 * place
            if newer or words[word + 1] == _UNKNOWN_AZ:
                words[word + 1] = az
                words[word + 2] = el
        word += 3
        band = key >> 9 & 3
        if band:
            word = _COLUMNS + _MAX_SATELLITES * band + place
            if cn0:
                table[_FLAGS_BYTE] |= _FLAG_POSITION << band
        if newer or not words[word]:
            words[word] = cn0
    return 0


@micropython.viper
def stamp(table: ptr32, tow_ms: int, week: int, receiver: int, flags: int, fields: ptr32) -> int:
    """Complete the header, and note the position. `flags` has the protocol as its high byte."""
    words = ptr16(table)
    if fields[_FRESH]:
        fields[_FRESH] = 0
        fields[_PLACED_MS] = tow_ms
    age_ms = tow_ms - fields[_PLACED_MS]
    if fields[0] != _UNKNOWN_COORDINATE and age_ms >= 0 and age_ms <= _POSITION_LIFE_MS:
        flags |= _FLAG_POSITION
        table[_POSITION // 2] = fields[0]
        table[_POSITION // 2 + 1] = fields[1]
        table[_POSITION // 2 + 2] = fields[2]
    else:
        fields[0] = fields[2] = _UNKNOWN_COORDINATE
    table[0] = tow_ms
    words[2] = week
    words[3] = words[3] & 0xFF00 | receiver
    words[4] = words[4] & _BAND_FLAGS | flags
    return 0


@micropython.viper
def pack(words: ptr16) -> int:
    """Move the position and the bands up behind the satellites. Returns the message's size."""
    count = words[3] >> 8
    end = 6 + 4 * count
    for part in range(4):
        if words[4] & _FLAG_POSITION << part:
            at = _COLUMNS + 1 + _MAX_SATELLITES * part if part else _POSITION
            last = at + (count if part else 6)
            while at < last:
                words[end] = words[at]
                end += 1
                at += 1
    return 2 * end
