import struct
from math import inf, log10, nan, radians

import pytest
from hypothesis import given
from hypothesis import strategies as st

from boresight.core.observations import WEEK_MS
from boresight.formats.receivers.tsip import frame
from support.gnss import AMU, FIX, PROVISIONAL, firmware, parse, tsip_v1


def time(tow_s, week=2319, leap_s=18):
    return frame(0x41, struct.pack(">fhf", tow_s, week, leap_s))


def status(prn=5, level=40, el=45, az=90, acquisition=1, measured_s=-1):
    values = (prn, 0, acquisition, 1, level, measured_s, radians(el), radians(az))
    return frame(0x5C, struct.pack(">4B4f4x", *values))


def levels(**by_name):
    pairs = (struct.pack(">Bf", int(name[1:]), level) for name, level in by_name.items())
    return frame(0x47, bytes([len(by_name)]) + b"".join(pairs))


def options(db_hz):
    return frame(0x55, bytes([2, 2, 0, 8 * db_hz]))


@given(st.integers(1, 35999), st.integers(-9000, 9000), st.integers(1, 9999))
def test_floats_are_read_to_the_hundredth(az, el, cn0):
    (epoch,) = parse(options(True), time(10), status(16, cn0 / 100, el / 100, az / 100))
    assert epoch.sky == {"G16": (az / 100, el / 100, cn0 / 100)}


def test_amu_is_converted_to_within_a_hundredth_of_a_db():
    convert = firmware.load("gnss.tsip").amu_to_cdb
    for hundredths in range(5, 10_001):
        assert abs(convert(hundredths) - (2700 + 2000 * log10(hundredths / 100))) < 1


@pytest.mark.parametrize(
    ("before", "other_level", "cn0"),
    [(b"", 12, 47), (b"", 35, 10), (options(True), 12, 10), (options(False), 35, 47)],
)
def test_the_unit_is_told_or_else_judged_from_the_whole_epoch(before, other_level, cn0):
    (epoch,) = parse(before, time(10), status(5, 10), status(6, other_level))
    assert (epoch.sky["G05"][2], bool(epoch.flags & AMU)) == (cn0, cn0 == 47)


@pytest.mark.parametrize(
    "packet",
    [status(level=level) for level in (0, -38, nan, inf, 1e9)]
    + [status(acquisition=0), status(acquisition=2)],
)
def test_a_satellite_without_lock_is_merely_known(packet):
    assert parse(time(10), packet)[0].sky == {"G05": (90, 45, 0)}


@pytest.mark.parametrize(("el", "az"), [(0, 0), (nan, 90), (45, inf), (100, 90), (45, -10)])
def test_unknown_directions(el, az):
    assert parse(time(10), status(el=el, az=az))[0].sky == {"G05": (None, None, 40)}


def test_0x47_takes_the_last_directions_while_they_are_young():
    epochs = parse(
        *(time(10), status(5), status(135)),
        *(time(11), levels(G05=41, G06=42, S135=-39)),
        *(time(700), levels(G05=43)),
    )
    assert epochs[1].sky == {"G05": (90, 45, 41), "G06": (None, None, 42), "S35": (90, 45, 0)}
    assert epochs[2].sky == {"G05": (None, None, 43)}


def test_both_packets_of_one_instant_make_one_epoch():
    (epoch,) = parse(time(10), levels(G05=39, G06=38), status(5))
    assert epoch.sky == {"G05": (90, 45, 40), "G06": (None, None, 38)}


def test_a_satellite_frozen_for_90_s_is_stale_until_it_changes():
    parts = []
    for step in range(12):
        week, tow_s = divmod(604_760 + 10 * step, 604_800)
        frozen = status(5, 40 + step // 11)
        parts += [
            time(tow_s, 2319 + week),
            frozen,
            status(6, 40 + step % 2),
            status(7, az=step + 1),
        ]
    epochs = parse(*parts)
    assert [epoch.sky["G05"][2] for epoch in epochs] == [40] * 9 + [0, 0, 41]
    assert all(epoch.sky["G06"][2] and epoch.sky["G07"][2] for epoch in epochs)


def test_without_a_new_0x41_the_time_of_measurement_counts():
    epochs = parse(time(10), status(measured_s=9.5), status(measured_s=15), status(measured_s=15))
    assert [epoch.time_ms % WEEK_MS for epoch in epochs] == [10_000, 15_000, 20_000]


@pytest.mark.parametrize("packet", [time(-1), time(10, leap_s=0), time(nan), time(10, week=-1)])
def test_a_time_that_the_receiver_doubts_is_ignored(packet):
    (epoch,) = parse(packet, status())
    assert (epoch.time_ms, epoch.flags) == (0, PROVISIONAL)


def test_timing_packet_health_and_rollover():
    timing = frame(0x8F, struct.pack(">BIHhB7x", 0xAB, 604_799, 1430, 18, 0))
    (epoch,) = parse(timing, frame(0x46, b"\0\0"), status(), earliest_week=2450)
    assert (epoch.time_ms, epoch.flags) == (2455 * WEEK_MS - 1000, FIX)


def test_the_tail_of_another_packet_does_not_change_the_unit():
    other = frame(0x8F, b"\x20\x10\x55\x02\x02\x00\x00")
    assert not parse(options(True), other, time(10), status(level=12))[0].flags & AMU


def test_a_packet_of_the_wrong_size_is_refused():
    assert parse(time(10), status()[:-3] + b"\x10\x03", frame(0x47, b"\x02\x05abcd")) == []


def multi_gnss(prn):
    return frame(0x5D, struct.pack(">4B4f6x", prn, 0, 1, 1, 40, -1, radians(45), radians(90)))


def test_0x5d_numbers_every_system():
    names = {
        5: "G05",
        33: "S20",
        65: "R01",
        97: "E01",
        125: "E29",
        183: "J01",
        193: "J03",
        237: "C37",
    }
    (epoch,) = parse(time(10), *map(multi_gnss, [*names, 170]))
    assert epoch.sky == dict.fromkeys(names.values(), (90, 45, 40))
    (epoch,) = parse(time(10), multi_gnss(97), levels(E97=41))
    assert epoch.sky == {"E01": (90, 45, 41)}


def test_a_change_of_unit_spares_the_levels_that_came_before_it():
    epochs = parse(options(False), time(10), status(level=10), options(True), time(11), status())
    assert [epoch.sky["G05"][2] for epoch in epochs] == [47, 40]


def v1_time(tow_s, week=2319):
    return tsip_v1(0xA100, ">IH9xBh12x", tow_s, week, 3, 18)


def v1_signal(tow_s, level=12.5, el=45, az=90, flags=1):
    return tsip_v1(0xA200, ">3B3f2I", 1, 1, 5, az, el, level, flags, tow_s)


@given(st.integers(1, 35999), st.integers(-9000, 9000), st.integers(1, 9999))
def test_v1_gives_degrees_and_db_hz(az, el, cn0):
    (epoch,) = parse(v1_signal(10, cn0 / 100, el / 100, az / 100))
    assert (epoch.sky, epoch.flags & AMU) == ({"G05": (az / 100, el / 100, cn0 / 100)}, 0)


def test_v1_signals_keep_their_own_time_across_the_end_of_a_week():
    last = 604_799
    epochs = parse(
        v1_time(last), v1_signal(last - 1), v1_time(0, 2320), v1_signal(last), v1_signal(0)
    )
    assert [epoch.time_ms - 2320 * WEEK_MS for epoch in epochs] == [-2000, -1000, 0]


def test_v1_needs_its_checksum_and_an_acquired_signal():
    good = v1_signal(10)
    assert parse(good.replace(b"\x01\x05", b"\x01\x06"), v1_signal(10, flags=0)) == []
