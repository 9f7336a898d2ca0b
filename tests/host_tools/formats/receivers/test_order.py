"""Skies that come ahead of their time sentence, and captures that only seem to."""

import pytest

from boresight.formats.receivers import nmea, stream
from support.streams import NOON_MS, sent

SECONDS = [0, 1, 2, 600, 601]


def burst(order, seconds):
    """The level tells when it was sent."""
    clock = f"12{seconds // 60:02d}{seconds % 60:02d}"
    level = 30 + SECONDS.index(seconds)
    sentences = {
        "RMC": f"GNRMC,{clock},A,45{level}.0,N,01000.0,E,,,080224,,,A",
        "GGA": f"GNGGA,{clock},45{level}.0,N,01000.0,E,1,08,,,M,,M,,",
        "GP": f"GPGSV,1,1,01,05,40,083,{level}",
        "GL": f"GLGSV,1,1,01,70,40,083,{level}",
        "GP1": f"GPGSV,2,1,02,05,40,083,{level}",
        "GP2": f"GPGSV,2,2,02,07,40,083,{level}",
        "GSA": "GNGSA,A,3,05",
        "GLL": f"GNGLL,,,,,{clock},A,A",
        "TXT": "GPTXT,01,01,02,hello",
        "OWN": "PGLOR,1",
    }
    return [sentences[name] for name in order.split()]


def sentences(order):
    return [sentence for seconds in SECONDS for sentence in burst(order, seconds)]


def assert_right(data, first=0):
    block = stream.decode(data)
    assert ((block.time_ms - NOON_MS) // 1000).tolist() == SECONDS[first:]
    assert (block.cn0_dbhz == 30 + first + block.epoch_of_row).all()
    return block


@pytest.mark.parametrize(
    "order",
    [
        "GP RMC GGA",
        "GP GGA",
        "GP1 GP2 GL GSA RMC GGA GLL",
        "TXT OWN GL GP GGA RMC GSA",
        "RMC GGA GP GL",
        "GGA GP GL RMC",
    ],
)
def test_a_sky_has_the_time_and_the_place_of_its_own_burst(order):
    data = sent(*sentences(order))
    block = stream.decode(data)
    assert (block.time_ms - block.time_ms[0]).tolist() == [1000 * seconds for seconds in SECONDS]
    assert (block.cn0_dbhz == 30 + block.epoch_of_row).all()
    assert 60 * (block.position[:, 0] - 45) == pytest.approx(range(30, 35))


@pytest.mark.parametrize(
    ("order", "lost"),
    [
        ("RMC GGA GSA GP", 2),
        ("RMC GGA GP1 GP2", 3),
        ("RMC GGA GP GL", 3),
        ("RMC GGA GSA GP GL GLL", 3),
        ("GGA GSA GP RMC", 2),
    ],
)
def test_a_time_first_capture_that_starts_within_a_burst_keeps_its_times(order, lost):
    assert_right(sent(*sentences(order)[lost:]))


def test_the_end_of_a_cut_sentence_shows_that_the_sky_does_not_lead():
    assert_right(sent(*sentences("RMC GP"))[9:])


@pytest.mark.parametrize("order", ["GP GL RMC GGA", "RMC GGA GP GL"])
@pytest.mark.parametrize("lost", range(4))
def test_a_phones_clock_tells_the_order_wherever_the_log_starts(order, lost):
    lines = [
        b"NMEA,%s,%d\n" % (nmea.frame(sentence).strip(), 1_707_393_600_000 + 1000 * seconds + place)
        for seconds in SECONDS
        for place, sentence in enumerate(burst(order, seconds))
    ]
    assert_right(b"".join(lines[lost:]), first=order.startswith("GP") and lost >= 2)


def test_a_leading_sky_whose_time_is_lost_or_cut_off_is_a_step_after_the_last():
    whole = sentences("GP RMC")
    assert_right(sent(*whole[:3], *whole[4:-1]))


def test_a_leading_sky_at_midnight_has_the_new_date():
    stamps = [("235959", "080224"), ("000000", "090224")]
    sky = "GPGSV,1,1,01,05,40,083,46"
    data = b"".join(sent(sky, f"GNRMC,{time},A,,,,,,,{date},,,A") for time, date in stamps)
    assert (stream.decode(data).time_ms - NOON_MS).tolist() == [43_199_000, 43_200_000]


def test_the_bursts_of_such_a_capture_start_with_their_skies(tmp_path):
    (tmp_path / "a").write_bytes(sent(*sentences("GP RMC")))
    assert [data for _, data in stream.captured_bursts(tmp_path / "a")] == [
        sent(*burst("GP RMC", seconds)) for seconds in SECONDS
    ]
