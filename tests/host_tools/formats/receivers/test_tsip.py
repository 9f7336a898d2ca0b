import struct
from math import nan, radians

import pytest

from boresight.core.observations import WEEK_MS
from boresight.formats.receivers import tsip
from support.records import START_MS, decoded, record

TOW_S = 345_600


def time(tow_s=TOW_S, week=2300, leaps=18):
    return tsip.frame(0x41, struct.pack(">fhf", tow_s, week, leaps))


def tracking(prn=5, level=46, acquisition=1, el_deg=40, tow_s=-1):
    data = struct.pack(
        ">4B4f4x", prn, 0, acquisition, 1, level, tow_s, radians(el_deg), radians(83)
    )
    return tsip.frame(0x5C, data)


def levels(*pairs):
    return tsip.frame(0x47, bytes([len(pairs)]) + b"".join(struct.pack(">Bf", *p) for p in pairs))


def options(is_dbhz):
    return tsip.frame(0x55, bytes([2, 2, 0, 8 * is_dbhz]))


def strengths(data):
    return [{name: values[2] for name, values in sky.items()} for _, sky in decoded(data)]


def test_doubled_bytes_are_data():
    data = time() + tracking(16, struct.unpack(">f", b"\x42\x10\x03\x10")[0]) + tracking(131)
    assert decoded(data) == [(START_MS, {"G16": (83, 40, 36), "S31": (83, 40, 46)})]


@pytest.mark.parametrize(
    "fault",
    [
        {"level": 0},
        {"level": -46},
        {"level": nan},
        {"acquisition": 0},
        {"acquisition": 2},
        {"el_deg": nan},
    ],
)
def test_what_is_not_tracked(fault):
    assert strengths(time() + tracking(**fault)) == [{}]


def test_a_packet_of_the_wrong_size_is_passed_over():
    assert strengths(time() + tracking(7)[:10] + b"\x10\x03" + tracking()) == [{"G05": 46}]


def test_the_unit_is_told_or_else_judged_from_the_levels():
    weak = tracking(level=10)
    assert strengths(time() + weak) == [{"G05": 47}]
    assert strengths(time() + options(True) + weak) == [{"G05": 10}]
    assert strengths(time() + weak + tracking(7) + weak) == [{"G05": 10, "G07": 46}, {"G05": 10}]
    assert strengths(time() + options(False) + weak + tracking(7, 31))[0]["G05"] == 47


def test_0x47_takes_its_directions_from_0x5c_for_ten_minutes():
    later = [time(TOW_S + step) + levels((5, 41 + step % 2), (7, 42)) for step in (1, 600, 601)]
    found = decoded(time() + tracking() + b"".join(later))
    assert [sky for _, sky in found[1:]] == [{"G05": (83, 40, 42)}, {"G05": (83, 40, 41)}, {}]


def test_a_satellite_is_stale_after_90_s_with_nothing_changed():
    data = b"".join(
        time(TOW_S + step)
        + tracking(1, 46 if step < 100 else 45)
        + tracking(2, 40 + step % 20)
        + tracking(3, el_deg=step / 10)
        for step in (0, 10, 89, 90, 100)
    )
    assert [len(sky) for sky in strengths(data)] == [3, 3, 3, 2, 3]
    assert "G01" not in strengths(data)[3]


def test_times():
    timing = tsip.frame(0x8F, struct.pack(">BIHhB7x", 0xAB, 7, 1024, 13, 0))
    rounds = [
        time(TOW_S + 0.1) + tracking(),
        tracking(tow_s=TOW_S + 5),
        time(-1) + time(9, leaps=0) + tracking(),
        timing + tracking(),
    ]
    assert [time_ms for time_ms, _ in decoded(b"".join(rounds))] == [
        START_MS + 100,
        START_MS + 5000,
        START_MS + 9900,
        1024 * WEEK_MS + 7000,
    ]


def test_encoding_keeps_weak_levels_and_tenths_of_a_second():
    late_ms = 2301 * WEEK_MS - 100
    expected = [
        (late_ms - 100, {"G16": (359.99, -12.34, 20.25), "S20": (0, 0, 21)}),
        (late_ms, {}),
        (late_ms + 100, {"G01": (10, 90, 22)}),
    ]
    assert decoded(b"".join(tsip.encode(record(*expected)))) == expected
