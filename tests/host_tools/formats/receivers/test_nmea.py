import io
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pynmeagps import NMEAReader

from boresight import formats
from boresight.core import gpstime
from boresight.core.observations import WEEK_MS, sv_name
from boresight.formats.receivers import nmea, numbering, stream
from boresight.formats.receivers.framing import Framer
from boresight.formats.receivers.skies import observations
from support.records import decoded, plain, record
from support.streams import NOON_MS, assert_same, sent

SKY = "GPGSV,1,1,01,05,40,083,46"
SEEN = {"G05": (83, 40, 46)}


def rmc(time="120000", date="080224"):
    return f"GNRMC,{time},A,,,,,,,{date},,,A"


def gga(time):
    return f"GNGGA,{time},,,,,1,08,,,M,,M,,"


def epochs(*sentences):
    return decoded(sent(*sentences))


def times(*sentences):
    return [time_ms for time_ms, _ in epochs(*sentences)]


def sky(*sentences):
    [(_, satellites)] = epochs(rmc(), *sentences)
    return satellites


NUMBERS = """
    GP:32:G32 GP:33:S20 GP:64:S51 GP:138:S38 GP:65:R01 GP:193:J01 GP:202:J10 GN:301:E01 GN:96:R32
    GL:65:R01 GL:7:R07 GA:36:E36 GA:103:E03 GA:324:E24 GB:33:C33 GB:63:C63 BD:201:C01 BD:419:C19
    GQ:2:J02 QZ:195:J03 GI:9:I09 GI:905:I05 PQ:194:J02 PQ:208:C08
    GB:101:C01 BD:163:C63 PQ:111:C11 GI:505:I05
    GP:0: GP:103: GL:50: GA:37: XX:5: GP:5.5: GP:x:
"""


@pytest.mark.parametrize("case", NUMBERS.split())
def test_numbers_go_by_talker(case):
    talker, number, name = case.split(":")
    assert list(sky(SKY.replace("05", "31"), f"{talker}GSV,1,1,01,{number},40,083,46"))[1:] == (
        [name] if name else []
    )


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ("05,40,083,46,1", SEEN),
        ("05,40,083,46,", SEEN),
        (",,,,05,40,083,46,,,,,1", SEEN),
        (",10,020,30,05,40,083,46", SEEN),
        ("05,40.25,083.5,46.7", {"G05": (83.5, 40.25, 46.7)}),
        ("05,-05,360,46", {"G05": (0, -5, 46)}),
        ("05,00,083,46", {"G05": (83, 0, 46)}),
        ("05,40,000,46", {"G05": (0, 40, 46)}),
        *((f"05,{values}", {}) for values in (",083,46", "40,,46", "40,083,", "40,083,00")),
        *((f"05,{values}", {}) for values in ("00,000,46", "-91,083,46", "40,361,46")),
        *((f"05,40,083,{level}", {}) for level in ("nan", "1e1", "255", "46,6", "46,B")),
    ],
)
def test_fields(fields, expected):
    assert sky(f"GPGSV,1,1,01,{fields}") == expected


def test_a_sentence_with_a_broken_group_is_dropped():
    assert sky(SKY, "GPGSV,1,1,02,07,40,083,46,09,10,020") == SEEN


def test_quectels_system_id_follows_the_signal_id():
    assert list(sky("PQGSV,1,1,01,02,20,116,40,0,4", "PQGSV,1,1,01,02,20,116,40,0,5")) == [
        "C02",
        "J02",
    ]


def test_one_l1_signal_for_each_satellite_whatever_the_order_and_the_part_numbers():
    assert sky(
        "GAGSV,1,1,01,03,35,240,30,1",
        "GAGSV,1,1,01,03,35,240,41,7",
        "GBGSV,3,1,02,19,10,020,42,20,11,021,,1",
        "GBGSV,3,2,02,19,10,020,31,20,11,021,43,3",
        "GBGSV,3,3,01,21,12,022,32,B",
    ) == {"E03": (240, 35, 41), "C19": (20, 10, 42), "C20": (21, 11, 43)}


def test_lost_parts_missing_totals_and_two_digit_counts():
    assert list(sky("GPGSV,12,2,45,01,1,1,40", "GPGSV,,11,,02,1,1,40")) == ["G01", "G02"]


def test_an_epoch_may_be_empty_and_nothing_is_carried_into_it():
    assert epochs(rmc(), SKY, rmc("120001"), rmc("120002"), "GPGSV,1,1,00") == [
        (NOON_MS, SEEN),
        (NOON_MS + 2000, {}),
    ]


def test_a_set_spread_over_seconds_is_one_epoch():
    parts = [f"GPGSV,2,{part},02,0{part},40,083,46" for part in (1, 2)]
    found = epochs(rmc(), parts[0], rmc("120001"), parts[1], rmc("120002"), parts[0])
    assert [(time_ms - NOON_MS, list(seen)) for time_ms, seen in found] == [
        (1000, ["G01", "G02"]),
        (2000, ["G01"]),
    ]


def test_a_lost_time_costs_no_satellites():
    found = times(rmc("120000.0"), SKY, rmc("120000.2"), SKY, SKY, rmc("120000.6"), SKY)
    assert found == [NOON_MS + step for step in (0, 200, 400, 600)]


def test_a_guessed_time_that_then_comes_is_not_used_twice():
    found = times(gga("120000"), SKY, rmc(), SKY, rmc("120001"), SKY, rmc("120002"))
    assert found == [NOON_MS + step for step in (0, 1000, 2000)]


def test_a_sentence_at_a_time():
    reader = nmea.Reader()
    closed = [reader.take(0, text.encode()) for text in (rmc(), SKY, rmc("120001"), SKY)]
    assert closed[:3] == [None] * 3
    assert (closed[3].time_ms, closed[3].rows) == (NOON_MS, [(5, 83, 40, 46)])
    assert reader.time_ms == reader.close().time_ms == NOON_MS + 1000


def test_a_rolled_over_date_gets_the_leap_seconds_of_the_true_one(tmp_path):
    (tmp_path / "a").write_bytes(sent(rmc(date="240604"), SKY))
    assert formats.read(tmp_path / "a", earliest_week=2200).time_ms.tolist() == [NOON_MS]


_TIMES = st.sampled_from(["", "235959", "000000", "000000.01", "000001", "000030"])
_ORDERS = st.lists(
    _TIMES.map(rmc)
    | _TIMES.map(lambda time: f"GNGGA,{time},45{len(time)}0.0,N,01000.0,E,1,08,,9,M,,M,,")
    | st.sampled_from([SKY, "GLGSV,2,1,02,70,1,1,40", "GLGSV,2,2,02,71,1,1,40", "GPGSV,1,1,00"]),
    max_size=16,
)


@given(_ORDERS, st.sets(st.integers(1, 20), max_size=4))
def test_where_a_batch_ends_makes_no_difference(sentences, cuts):
    sentences = ["GNGSA,A,3", *sentences]
    reader, found = nmea.Reader(), []
    for start, end in pairwise([0, *sorted(cuts), 99]):
        found += reader.read(Framer().scan(sent(*sentences[start:end])))[0]
    found += filter(None, [reader.close()])
    assert_same(observations(found), stream.decode(sent(*sentences)))


def test_times_that_differ_only_by_rounding_are_one():
    other = "GLGSV,1,1,01,70,1,1,40"
    assert len(epochs(gga("120000.295"), SKY, rmc("120000.30"), other)) == 1


def test_midnight_without_a_date_and_a_weeks_end():
    found = times(rmc("235941", "100224"), SKY, gga("235959"), SKY, gga("000000"), SKY)
    assert [time_ms - 2301 * WEEK_MS for time_ms in found] == [-1000, 17_000, 18_000]


def test_a_date_that_runs_ahead_of_the_fix_at_midnight():
    found = times("GPZDA,000000,09,02,2024,,", gga("235959"), SKY)
    assert found == [NOON_MS + 12 * 3_600_000 - 1000]


def test_a_leap_second():
    stamps = [("235959", "311216"), ("235960", "311216"), ("000000", "010117")]
    found = times(*(sentence for stamp in stamps for sentence in (rmc(*stamp), SKY)))
    assert found == [1930 * WEEK_MS + 1000 * seconds for seconds in (16, 17, 18)]


def test_old_recordings_keep_their_dates_even_when_joined_to_new_ones():
    old, new = times(rmc(date="210899"), SKY, rmc("130000"), SKY)
    assert (old // WEEK_MS, new) == (1023, NOON_MS + 3_600_000)


def test_without_a_date_the_week_is_0_and_without_a_time_seconds_are_counted():
    assert times(gga("000000"), SKY, gga("010000"), SKY) == [0, 3_600_000]
    assert times(rmc("", ""), SKY, rmc("", ""), SKY, SKY) == [0, 1000, 2000]


@pytest.mark.parametrize(
    "wrong",
    [
        rmc("250000"),
        rmc("120060"),
        rmc(date="310224"),
        "GPRMC,130000,A",
        "PGRMC" + rmc("130000")[5:],
    ],
)
def test_what_is_no_time_or_date_leaves_the_clock(wrong):
    assert times(rmc(), wrong, SKY) == [NOON_MS]


def test_epochs_just_before_the_first_date_are_dated(tmp_path):
    (tmp_path / "a").write_bytes(sent(SKY, gga("115959"), SKY, gga("120000"), SKY, rmc()))
    assert formats.read(tmp_path / "a").time_ms.tolist() == [
        NOON_MS - 2000,
        NOON_MS - 1000,
        NOON_MS,
    ]


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "layout",
    ["[2024-02-08 12:00:00.123] {}\r\n", "12:00:00.123 -> {}\n", "NMEA,{},1707393600\r", "{}"],
)
def test_a_terminal_programs_log(tmp_path, layout, encoding):
    lines = sent(rmc(), SKY).decode().split()
    text = "PuTTY log; week, tow\n" + "".join(map(layout.format, lines))
    (tmp_path / "a").write_bytes(text.encode(encoding))
    assert plain(formats.read(tmp_path / "a")) == [(NOON_MS, SEEN)]


def hundredths(least, greatest):
    return st.integers(least, greatest).map(lambda value: value / 100)


NAMES = [sv_name(sv) for numbers in numbering.NMEA_WRITTEN.values() for sv in numbers.values()]
SKIES = st.dictionaries(
    st.sampled_from(NAMES),
    st.tuples(hundredths(0, 35999), hundredths(-9000, 9000), hundredths(1, 9999)),
)


@given(st.integers(0, 3000 * WEEK_MS), st.integers(20, 100_000), st.lists(SKIES, max_size=4))
def test_encoding_and_reading_lose_nothing(start_ms, step_ms, skies):
    expected = [(start_ms + index * step_ms, seen) for index, seen in enumerate(skies)]
    assert decoded(b"".join(nmea.encode(record(*expected)))) == expected


def test_a_leap_second_is_written_as_second_60():
    time_ms = gpstime.gps_from_utc(gpstime.day_number(2016, 12, 31), 86_400_500)
    assert next(nmea.encode(record((time_ms, {})))).startswith(b"$GPRMC,235960.50,A,,,,,,,311216,")


def test_pynmeagps_reads_whole_values():
    [burst] = nmea.encode(record((NOON_MS, {"R03": (7, -5, 40), "S31": (200, 30, 41)})))
    time, fix, glonass, sbas = (
        parsed for _, parsed in NMEAReader(io.BytesIO(burst), quitonerror=2)
    )
    assert (f"{time.date} {time.time}", fix.numSV) == ("2024-02-08 12:00:00", 2)
    assert (glonass.svid_01, glonass.elv_01, glonass.az_01, glonass.cno_01) == (67, -5, 7, 40)
    assert (sbas.talker, sbas.svid_01) == ("GP", 44)
