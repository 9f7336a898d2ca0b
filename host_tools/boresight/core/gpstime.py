"""GPS time and UTC, both as milliseconds from 1980-01-06. Every UTC day counts 86,400 s."""

from bisect import bisect_right
from datetime import UTC, date, datetime, timedelta

import numpy as np

from boresight.core.geometry import Ints

DAY_MS = 86_400_000
MAX_WEEK = 9999
GPS_EPOCH = datetime(1980, 1, 6, tzinfo=UTC)
UNIX_EPOCH_MS = -315_964_800_000  # 1970-01-01, in UTC

# The years in which a leap second came just before 1 January, and just before 1 July (IERS).
_LEAP_YEARS = {
    1: (1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017),
    7: (1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015),
}
_LEAP_DAYS = sorted(
    (date(year, month, 1) - GPS_EPOCH.date()).days
    for month, years in _LEAP_YEARS.items()
    for year in years
)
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


def gps_from_unix(unix_ms: int) -> int:
    return gps_from_utc(*divmod(unix_ms + UNIX_EPOCH_MS, DAY_MS))


def utc_from_gps(time_ms: int) -> tuple[int, int]:
    """The UTC day and time of day. The latter passes 86,400,000 within a leap second."""
    leaps = bisect_right(_LEAPS_GPS_MS, time_ms)
    day, time_of_day_ms = divmod(time_ms - 1000 * leaps, DAY_MS)
    if leap_seconds(day) > leaps:
        return day - 1, time_of_day_ms + DAY_MS
    return day, time_of_day_ms


def utc_texts(time_ms: Ints) -> list[str]:
    """ISO 8601, as 2024-03-05T12:00:00.000Z. A leap second shows as the second after it."""
    leaps = np.searchsorted(_LEAPS_GPS_MS, time_ms, side="right")
    unix_ms = np.asarray(time_ms - 1000 * leaps - UNIX_EPOCH_MS, np.int64)
    return list(np.datetime_as_string(unix_ms.astype("datetime64[ms]"), timezone="UTC").tolist())


def utc_datetime(time_ms: int) -> datetime:
    """For display. A leap second shows as the second after it."""
    day, time_of_day_ms = utc_from_gps(int(time_ms))
    return GPS_EPOCH + timedelta(days=day, milliseconds=time_of_day_ms)
