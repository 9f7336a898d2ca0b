"""GPS time and UTC, both as milliseconds from 1980-01-06. Every UTC day counts 86,400 s."""

from bisect import bisect_right
from datetime import UTC, date, datetime, timedelta

from pynmeagps.nmeahelpers import LEAPS0, LEAPSECONDS

DAY_MS = 86_400_000
MAX_WEEK = 9999
GPS_EPOCH = datetime(1980, 1, 6, tzinfo=UTC)

_TAI_MINUS_GPS_S = 19
_LEAP_DAYS = [
    (LEAPS0 + timedelta(seconds=since_1900_s) - GPS_EPOCH).days
    for since_1900_s, tai_minus_utc_s in LEAPSECONDS
    if tai_minus_utc_s > _TAI_MINUS_GPS_S
]
_LEAPS_GPS_MS = [day * DAY_MS + 1000 * (count + 1) for count, day in enumerate(_LEAP_DAYS)]


def day_number(year: int, month: int, day: int) -> int:
    """Days from 1980-01-06. Raises ValueError if there is no such date."""
    return (date(year, month, day) - GPS_EPOCH.date()).days


def date_of(day: int) -> date:
    return GPS_EPOCH.date() + timedelta(days=day)


def leap_seconds(day: int) -> int:
    """GPS time minus UTC throughout a UTC day, its own leap second included."""
    return bisect_right(_LEAP_DAYS, day)


def gps_from_utc(day: int, time_of_day_ms: int) -> int:
    return day * DAY_MS + time_of_day_ms + 1000 * leap_seconds(day)


def utc_from_gps(time_ms: int) -> tuple[int, int]:
    """The UTC day and time of day. The latter passes 86,400,000 within a leap second."""
    leaps = bisect_right(_LEAPS_GPS_MS, time_ms)
    day, time_of_day_ms = divmod(time_ms - 1000 * leaps, DAY_MS)
    if leap_seconds(day) > leaps:
        return day - 1, time_of_day_ms + DAY_MS
    return day, time_of_day_ms


def utc_datetime(time_ms: int) -> datetime:
    """For display. A leap second shows as the second after it."""
    day, time_of_day_ms = utc_from_gps(int(time_ms))
    return GPS_EPOCH + timedelta(days=day, milliseconds=time_of_day_ms)
