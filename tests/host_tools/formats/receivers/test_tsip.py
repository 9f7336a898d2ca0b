import struct
from functools import reduce
from math import nan, radians
from operator import xor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boresight.core.observations import WEEK_MS
from boresight.formats.receivers import stream, tsip
from support.records import START_MS, decoded, record
from support.streams import assert_possible, unbanded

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


def tracking_all(prn, acquisition=1):
    data = struct.pack(">4B4f6x", prn, 0, acquisition, 1, 46, -1, radians(40), radians(83))
    return tsip.frame(0x5D, data)


def test_0x5d_has_every_system():
    packets = b"".join(map(tracking_all, (5, 33, 65, 97, 183, 201, 140))) + tracking_all(9, 0)
    assert [list(sky) for sky in strengths(time() + packets)] == [
        ["G05", "S20", "R01", "E01", "J01", "C01"]
    ]


def v1(ident, data, mode=2):
    packet = ident + struct.pack(">HB", len(data) + 2, mode) + data
    return tsip.frame(packet[0], packet[1:] + bytes([reduce(xor, packet)]))


def v1_time(tow_s, week=2300):
    return v1(b"\xa1\x00", struct.pack(">IH9xB14x", tow_s, week, 3))


def v1_signal(kind, prn, level, tow_s=TOW_S, flags=1):
    return v1(b"\xa2\x00", struct.pack(">3B3fII", 1, kind, prn, 83, 40, level, flags, tow_s))


def test_v1_has_bands_and_its_own_time_of_measurement():
    signals = [(1, 5, 26), (3, 5, 22), (18, 11, 41), (7, 1, 40), (1, 9, 40, TOW_S, 0)]
    data = v1_time(TOW_S + 1) + b"".join(v1_signal(*signal) for signal in signals)
    assert unbanded(stream.decode(data + v1_signal(1, 5, 27, TOW_S + 1))) == [
        (START_MS, {"G05": (83, 40, {"L1": 26, "L5": 22}), "E11": (83, 40, {"L5": 41})}),
        (START_MS + 1000, {"G05": (83, 40, {"L1": 27})}),
    ]


def test_v1_at_a_weeks_end():
    data = v1_time(0, 2301) + v1_signal(1, 5, 40, WEEK_MS // 1000 - 1)
    assert stream.decode(data).time_ms.tolist() == [2301 * WEEK_MS - 1000]


def test_v1_needs_its_checksum():
    assert decoded(v1_signal(1, 5, 40).replace(b"\x42\x20", b"\x42\x21", 1)) == []


_ANGLES = radians(45), radians(-10), 100
_SEMICIRCLES = 2**29, -(2**31) // 18, 100_000


@pytest.mark.parametrize(
    ("fix", "is_valid"),
    [
        (tsip.frame(0x4A, struct.pack(">3f8x", *_ANGLES)), True),
        (tsip.frame(0x83, struct.pack(">3d12x", 4_449_028.16, -784_483.7, 4_487_419.12)), True),
        (tsip.frame(0x8F, struct.pack(">B11x3i3xB28x", 0x20, *_SEMICIRCLES, 0)), True),
        (tsip.frame(0x8F, struct.pack(">B11x3i3xB28x", 0x20, *_SEMICIRCLES, 1)), False),
        (tsip.frame(0x8F, struct.pack(">B7xB3i8x", 0x23, 0, *_SEMICIRCLES)), True),
        (tsip.frame(0x8F, struct.pack(">B11xB23x3d8x", 0xAC, 0, *_ANGLES)), True),
        (tsip.frame(0x8F, struct.pack(">B11xB23x3d8x", 0xAC, 8, *_ANGLES)), False),
    ],
    ids=range(7),
)
def test_positions(fix, is_valid):
    expected = (45, -10, 100) if is_valid else (nan, nan, nan)
    data = time() + fix + tracking() + time(TOW_S + 11) + tracking()
    np.testing.assert_allclose(stream.decode(data).positions, [expected, [nan] * 3], rtol=1e-4)


@given(
    st.lists(
        st.sampled_from([(b"\xa1\x00", 30), (b"\xa1\x11", 50), (b"\xa2\x00", 23), (b"\xa2\x00", 5)])
        .flatmap(
            lambda kind: st.tuples(st.just(kind[0]), st.binary(min_size=kind[1], max_size=kind[1]))
        )
        .map(lambda packet: v1(packet[0], packet[1][:19] + b"\0\0" + packet[1][21:])),
        max_size=8,
    )
)
def test_v1_nonsense_gives_only_possible_values(packets):
    block = stream.decode(b"".join(packets) + v1_signal(1, 5, 40))
    assert len(block.sv)
    assert_possible(block)
