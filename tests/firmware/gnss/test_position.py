"""The receiver's position, from each message that has it."""

import struct
from math import radians

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyubx2 import GET, UBXMessage

from boresight.formats.receivers import nmea, tsip, ubx
from support.gnss import gga, on_all_bands, parse, record, stream, tsip_v1

SKY = "GPGSV,1,1,01,05,45,090,40"
PLACE = "4807.0380,N,01131.0000,W"
HERE = (48.1173, -11.516667)
places = st.tuples(st.floats(-90, 90), st.floats(-179.999, 179.999), st.integers(-500, 2_000_000))


def fix(time, quality=1, place=PLACE, height="545.4,M,46.9"):
    return f"GPGGA,{time},{place},{quality},08,0.9,{height},M,,"


def positions(*parts):
    return [epoch.position for epoch in parse(*parts)]


def semicircles(lat, lon, height_m):
    turns = round(lat / 180 * 2**31), round(lon / 180 * 2**31) % 2**32
    return struct.pack(">iIi", *turns, height_m * 1000)


def in_radians(layout, lat, lon, height_m):
    return struct.pack(layout, radians(lat), radians(lon), height_m)


def posllh(lat, lon, height_m, accuracy_m=5):
    values = {"lat": lat, "lon": lon, "height": height_m * 1000, "hAcc": accuracy_m * 1000}
    return UBXMessage("NAV", "NAV-POSLLH", GET, iTOW=100_000_000, **values).serialize()


BINARY = {
    "NAV-POSLLH": posllh,
    "0x4A": lambda *place: tsip.frame(0x4A, in_radians(">3f8x", *place)),
    "0x8F-AC": lambda *place: tsip.frame(0x8F, b"\xac" + in_radians(">35x3d8x", *place)),
    "0x8F-20": lambda *place: tsip.frame(
        0x8F, b"\x20" + bytes(11) + semicircles(*place) + bytes(32)
    ),
    "0x8F-23": lambda *place: tsip.frame(0x8F, b"\x23" + bytes(8) + semicircles(*place) + bytes(8)),
    "0xA1-11": lambda *place: tsip_v1(0xA111, ">xB3d24x", 2, *place),
}


@pytest.mark.parametrize("protocol", [nmea, ubx, tsip])
@settings(max_examples=30)
@given(place=places)
def test_any_place_is_read_to_a_millionth_of_a_degree(protocol, place):
    block = on_all_bands(record(2, each=1), place)
    assert positions(*protocol.encode(block)) == [pytest.approx(place, abs=1.5e-6)] * 2


@pytest.mark.parametrize("name", BINARY)
@settings(max_examples=30)
@given(place=places)
def test_so_it_is_from_the_other_binary_messages(name, place):
    if name == "0x4A":  # single precision may round a pole to just beyond it
        place = (place[0] * 0.999, *place[1:])
    read = positions(BINARY[name](*place), SKY)
    assert read == [pytest.approx(place, abs=1e-5 if name == "0x4A" else 1.5e-6)]


@pytest.mark.parametrize(
    ("sentence", "position"),
    [
        (fix("120000"), (*HERE, 592)),
        (fix("120000", height="-20.6,M,-30.1"), (*HERE, -51)),
        (fix("120000", height="545.4,M,"), (*HERE, 545)),
        (fix("120000", height=",M,46.9"), (*HERE, None)),
        (fix("120000", quality=6), (*HERE, 592)),
        (fix("120000", quality=0), None),
        (fix("120000", place="9100.0,N,01131.0,W"), None),
        (fix("120000", place="4861.0,N,01131.0,W"), None),
        (fix("120000", place="4807.0,N,18100.0,W"), None),
        (fix("120000", place="4807.0,E,01131.0,N"), None),
        (fix("120000", place="-807.0,N,01131.0,W"), None),
        (f"GNGNS,120000,{PLACE},NAN,08,0.9,545.4,46.9,,", (*HERE, 592)),
        (f"GNGNS,120000,{PLACE},NNN,08,0.9,545.4,46.9,,", None),
        (f"GPRMC,120000,A,{PLACE},,,150624,,,A", (*HERE, None)),
        (f"GPRMC,120000,V,{PLACE},,,150624,,,N", None),
    ],
)
def test_the_forms_of_nmea(sentence, position):
    assert positions(sentence, SKY) == [position]


def test_rmc_leaves_the_height_as_it_was():
    assert positions(fix("120000"), SKY, f"GPRMC,120001,A,{PLACE},,,150624,,,A", SKY)[1][2] == 592


@pytest.mark.parametrize("step", [1, -1], ids=["time first", "sky first"])
def test_an_epoch_takes_the_position_of_its_own_instant(step):
    bursts = [[fix(f"12000{at}", height=f"{at},M,0"), SKY][::step] for at in range(3)]
    assert [position[2] for position in positions(*(stream(*burst) for burst in bursts))] == [
        0,
        1,
        2,
    ]


def test_a_lost_fix_clears_the_position_and_so_do_10_s_without_one():
    assert positions(fix("120000"), SKY, gga("120001", 0), SKY)[1] is None
    times = [f"GPZDA,1200{second},15,06,2024,," for second in ("00", "10", "11")]
    read = positions(fix("120000"), *(part for time in times for part in (time, SKY)))
    assert [bool(position) for position in read] == [True, True, False]


def test_a_u_blox_without_a_fix_has_no_position():
    assert positions(posllh(48, 11, 500), posllh(48, 11, 500, accuracy_m=4_294_967), SKY) == [None]
