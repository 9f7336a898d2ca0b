from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pynmeagps.nmeahelpers import LEAPS0, LEAPSECONDS

from boresight.core import gpstime
from boresight.core.observations import WEEK_MS


@pytest.mark.parametrize(
    ("date", "leaps"),
    [
        ((1980, 1, 6), 0),
        ((1981, 7, 1), 1),
        ((2009, 6, 3), 15),
        ((2016, 12, 31), 17),
        ((2017, 1, 1), 18),
    ],
)
def test_leap_seconds(date, leaps):
    assert gpstime.leap_seconds(gpstime.day_number(*date)) == leaps


def test_the_leap_seconds_are_those_of_pynmeagps():
    for since_1900_s, tai_minus_utc_s in LEAPSECONDS:
        day = (LEAPS0 + timedelta(seconds=since_1900_s) - gpstime.GPS_EPOCH).days
        leaps = max(tai_minus_utc_s - 19, 0)
        assert gpstime.leap_seconds(day) == leaps
        assert gpstime.leap_seconds(day - 1) == max(leaps - 1, 0)


@given(st.integers(0, 3000 * WEEK_MS))
def test_utc_as_text_and_from_unix_time(time_ms):
    when = gpstime.utc_datetime(time_ms)
    assert gpstime.utc_texts(np.array([time_ms])) == [f"{when:%Y-%m-%dT%H:%M:%S.%f}"[:-3] + "Z"]
    assert gpstime.gps_from_unix(round(when.timestamp() * 1000)) == time_ms


def test_the_second_rollover_fell_18_s_before_midnight():
    day = gpstime.day_number(2019, 4, 6)
    assert gpstime.gps_from_utc(day, gpstime.DAY_MS - 18_000) == 2048 * WEEK_MS
    assert gpstime.utc_datetime(2048 * WEEK_MS).isoformat() == "2019-04-06T23:59:42+00:00"


def test_a_leap_second_is_the_days_second_86400():
    day = gpstime.day_number(2016, 12, 31)
    start_ms = gpstime.gps_from_utc(day, 86_399_000)
    assert [gpstime.utc_from_gps(start_ms + step) for step in (0, 1000, 1999, 2000)] == [
        (day, 86_399_000),
        (day, 86_400_000),
        (day, 86_400_999),
        (day + 1, 0),
    ]


@given(st.integers(0, 3000 * WEEK_MS))
def test_utc_and_back(time_ms):
    assert gpstime.gps_from_utc(*gpstime.utc_from_gps(time_ms)) == time_ms
