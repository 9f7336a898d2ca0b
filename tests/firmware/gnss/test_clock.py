from datetime import date, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from boresight.core.gpstime import day_number, gps_from_utc
from boresight.core.observations import WEEK_MS
from support.gnss import FIX, PROVISIONAL, Listener, firmware, gga, parse, rmc, stream

SKY = "GPGSV,1,1,01,05,45,090,40"


def gps_ms(*utc):
    year, month, day, hour, minute, second = utc
    ms_of_day = round(((hour * 60 + minute) * 60 + second) * 1000)
    return gps_from_utc(day_number(year, month, day), ms_of_day)


def times(*sentences, earliest_week=0):
    parts = [part for sentence in sentences for part in (sentence, SKY)]
    return [epoch.time_ms for epoch in parse(*parts, earliest_week=earliest_week)]


@given(st.datetimes(datetime(1980, 1, 6), datetime(2079, 12, 31)))
def test_rmc_and_zda_give_gps_time(utc):
    clock = f"{utc:%H%M%S.%f}"[:10]
    expected = [gps_ms(*utc.timetuple()[:5], utc.second + utc.microsecond // 1000 / 1000)]
    assert times(rmc(clock, f"{utc:%d%m%y}")) == expected
    assert times(f"GNZDA,{clock},{utc:%d,%m,%Y},00,00") == expected


def test_every_leap_second_falls_on_its_day():
    for year in range(1980, 2020):
        for first in (date(year, 7, 1), date(year + 1, 1, 1)):
            for day in (first - timedelta(1), first):
                expected = gps_ms(*day.timetuple()[:3], 12, 0, 0)
                assert times(rmc("120000", f"{day:%d%m%y}")) == [expected]


@pytest.mark.parametrize("day", [(2023, 2, 29), (2024, 4, 31), (2024, 13, 1), (2024, 1, 0)])
def test_a_date_that_does_not_exist_is_refused(day):
    assert firmware.load("gnss.clock").gps_day(*day) < 0


@pytest.mark.parametrize("after", [gga("000000"), rmc("000000", "010117")])
def test_second_60_is_a_second_of_its_own(after):
    start = gps_ms(2016, 12, 31, 23, 59, 59)
    heard = times(rmc("235959", "311216"), gga("235960"), after, rmc("000001", "010117"))
    assert heard == [start + 1000 * second for second in range(4)]


@pytest.mark.parametrize("clock", ["240000", "126000", "120060", "-12000", "12:00"])
def test_an_impossible_time_is_ignored(clock):
    assert times(rmc("120000"), gga(clock)) == [gps_ms(2024, 6, 15, 12, 0, s) for s in (0, 1)]


def test_midnight_and_the_week_s_end_are_crossed_without_a_date():
    clocks = ("235942", "235941", "235959", "000000")
    heard = times(rmc("235941"), *map(gga, clocks))
    assert heard[1] % WEEK_MS == 0
    assert [time_ms - heard[0] for time_ms in heard] == [0, 1000, 0, 18_000, 19_000]


def test_a_date_that_follows_the_satellites_counts():
    (epoch,) = parse(gga("120000"), SKY, rmc("120000"))
    assert (epoch.time_ms, epoch.flags) == (gps_ms(2024, 6, 15, 12, 0, 0), FIX)


def test_without_a_date_the_week_is_zero():
    (epoch,) = parse(gga("010000.50"), SKY)
    assert (epoch.time_ms, epoch.flags) == (3_600_500, FIX | PROVISIONAL)


@pytest.mark.parametrize("rollovers", [0, 1, 2])
def test_a_rolled_date_moves_forward_with_the_leap_seconds_of_the_true_one(rollovers):
    sentence = rmc("120000", f"{date(2027, 3, 1) - timedelta(weeks=1024 * rollovers):%d%m%y}")
    assert times(sentence, earliest_week=2450) == [gps_ms(2027, 3, 1, 12, 0, 0)]


def test_an_old_recording_keeps_its_date():
    assert times(rmc("120000", "100105")) == [gps_ms(2005, 1, 10, 12, 0, 0)]


def test_a_factory_date_without_a_fix_is_not_rolled():
    (epoch,) = parse(rmc("000005", "161206", "V"), SKY, earliest_week=2450)
    assert (epoch.time_ms, epoch.flags) == (5000, PROVISIONAL)


def test_time_stays_firm_when_the_fix_is_lost_and_not_after_a_cold_start():
    epochs = parse(
        *(rmc("120000"), SKY, rmc("120001", status="V"), SKY, rmc("000000", "161206", "V"), SKY)
    )
    assert [epoch.flags for epoch in epochs] == [FIX, 0, PROVISIONAL]


@pytest.mark.parametrize(
    ("seconds", "missed"),
    [
        ([0, 1, 2, 3, 7, 8, 10, 11], 4),
        ([0, 5, 10, 15, 25], 1),
        ([0, 1, 2, 3, 1, 2, 3], 0),
        ([0, 1, 2, 3, 3.2, 3.4, 3.6, 4], 1),
        ([0, 1, 2, 3.4, 4.2], 0),
    ],
)
def test_epochs_that_never_came_are_counted(seconds, missed):
    listener = Listener()
    for second in seconds:
        listener.feed(stream(rmc(f"1200{second:04.1f}"), SKY)).gap()
    assert len(listener.epochs) == len(seconds)
    assert listener.parser.epochs.cadence[firmware.load("gnss.cadence").MISSED] == missed
