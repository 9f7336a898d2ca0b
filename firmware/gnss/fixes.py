"""The receiver's latest fix and position, and reading them from NMEA's RMC, GGA, GNS and ZDA."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array

    from viper import ptr32

UNKNOWN = const(0x3FFFFFFF)  # core.messages.UNKNOWN_COORDINATE

# The first notes in `fields`, which all protocols share. The position is as an epoch holds it.
_LAT_UDEG = const(0)
_HEIGHT_M = const(2)  # above the ellipsoid
_FRESH = const(3)  # whether it has come since the last epoch; if not, the next is that epoch's time
HAS_FIX = const(5)
UTC_MS = const(6)  # the time of day in the last sentence; _NO_TIME if it had none
TOLD_MS = const(7)  # the last that the epochs have been told
DATE = const(8)  # twice ddmmyy, plus 1 with a fix, as last given to the clock
_DATED_MS = const(9)

# What `take` has found to be news.
NEW_TIME = const(1)
NEW_DATE = const(2)

_NO_TIME = const(100_000_000)
_DATE_LIFE_MS = const(3_600_000)
FIRST_NOTES = (UNKNOWN, UNKNOWN, UNKNOWN, 0, 0, 0, _NO_TIME, _NO_TIME)

# As in `sentences`.
_TIME = const(29)
_RESTS = const(59)
_NEGATIVE = const(1_000_000_000)
_EMPTY = const(1_070_000_000)
_RMC = const(0x524D43)
_GGA = const(0x474741)
_ZDA = const(0x5A4441)


def place(fields: "array[int]", lat_udeg: int, lon_udeg: int, height_m: int) -> None:
    """A coordinate that is out of range makes the position, or the height, unknown."""
    known = abs(lat_udeg) <= 90_000_000 and abs(lon_udeg) <= 180_000_000
    fields[_LAT_UDEG] = lat_udeg if known else UNKNOWN
    fields[_LAT_UDEG + 1] = lon_udeg
    fields[_HEIGHT_M] = height_m if known and abs(height_m) < 100_000_000 else UNKNOWN
    fields[_FRESH] = 1


@micropython.viper
def _locate(fields: ptr32, at: int, separation_at: int) -> int:
    """From ddmm.mm, N or S, dddmm.mm and E or W, at `at`. Minutes in 1e-5 stay under 2**24."""
    fields[_FRESH] = 1
    for axis in range(2):
        value = fields[at]
        degrees = value // 10_000
        side = fields[at + 1] - _EMPTY
        udeg = UNKNOWN
        if degrees <= 180 and (
            side == 0x45 or side == 0x57 if axis else side == 0x4E or side == 0x53
        ):
            minutes = (value - degrees * 10_000) * 1000 + fields[at + _RESTS] - 500
            if minutes <= 6_000_000:
                udeg = degrees * 1_000_000 + (minutes + 3) // 6
        if udeg > 90_000_000 << axis:
            fields[_LAT_UDEG] = fields[_HEIGHT_M] = UNKNOWN
            return 0
        fields[axis] = 0 - udeg if side >= 0x53 else udeg
        at += 2
    if separation_at:
        altitude = fields[_TIME + 8]
        separation = fields[separation_at]
        fields[_HEIGHT_M] = UNKNOWN
        if altitude < _EMPTY:
            if altitude >= _NEGATIVE:
                altitude = _NEGATIVE - altitude
            if separation >= _NEGATIVE:
                separation = _NEGATIVE - separation if separation < _EMPTY else 0
            fields[_HEIGHT_M] = (altitude + separation + 50) // 100
    return 0


@micropython.viper
def take(fields: ptr32, name: int) -> int:
    """Take the sentence in `fields`, and return any news. After NEW_TIME it must be taken again.

    A new time may end an epoch, which must not get the new position. The clock runs on by itself,
    so a date is news only if it changes, or as a reminder after a jump.
    """
    utc_ms = _NO_TIME
    hhmmss = fields[_TIME]
    if hhmmss < 24_000_000:
        hhmm = hhmmss // 10_000
        hours = hhmm * 5243 >> 19  # a hundredth
        ms = (hhmmss - hhmm * 10_000) * 10 + (fields[_TIME + _RESTS] * 41 >> 12) - 5
        # Only the day's last minute has a second 60.
        if hhmm - hours * 100 < 60 and ms < (61_000 if hhmm == 2359 else 60_000):
            utc_ms = (hhmm - hours * 40) * 60_000 + ms
    fields[UTC_MS] = utc_ms
    if utc_ms != _NO_TIME and utc_ms != fields[TOLD_MS]:
        return NEW_TIME
    date = 0
    if name == _ZDA:
        day = fields[_TIME + 1]
        month = fields[_TIME + 2]
        year = fields[_TIME + 3]
        if day < 3200 and month < 1300 and year < 1_000_000:
            date = day * 100 + month + year // 100 % 100
    else:
        status = fields[_TIME + 5]
        at = _TIME + 1
        separation_at = _TIME + 9
        if name == _RMC:
            placed = fields[HAS_FIX] = int(fields[_TIME + 1] == _EMPTY + 0x41)  # A
            date = fields[_TIME + 8] // 100
            at += 1
            separation_at = 0
        elif name == _GGA:
            placed = int(status > 0 and status < 1000)
            fields[HAS_FIX] = int(status > 0 and status < 600)  # 6 and up are not from satellites
            separation_at += 1
        else:
            placed = int(status > _EMPTY and status != _EMPTY + 0x4E)  # N
        if placed and fields[at] != _EMPTY:
            _locate(fields, at, separation_at)
        else:
            fields[_LAT_UDEG] = fields[_HEIGHT_M] = UNKNOWN
    if not date or utc_ms == _NO_TIME:
        return 0
    date = 2 * date + fields[HAS_FIX]
    age_ms = utc_ms - fields[_DATED_MS]
    if date == fields[DATE] and age_ms >= 0 and age_ms < _DATE_LIFE_MS:
        return 0
    fields[DATE] = date
    fields[_DATED_MS] = utc_ms
    return NEW_DATE
