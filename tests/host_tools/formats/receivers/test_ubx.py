"""pyubx2 builds the messages that are read here, and reads the ones that are written."""

import io
from math import nan

import numpy as np
import pytest
from pyubx2 import GET, UBXMessage, UBXReader

from boresight.core.observations import WEEK_MS
from boresight.formats.receivers import nmea, stream, ubx
from support.records import START_MS, decoded, record
from support.streams import levels

TOW_MS = START_MS % WEEK_MS
SEEN = {"G05": (83, 40, 46)}


def message(name, tow_ms=TOW_MS, **fields):
    return UBXMessage("NAV", f"NAV-{name}", GET, iTOW=tow_ms, **fields).serialize()


def grouped(names, satellites):
    return {
        f"{name}_{index:02d}": value
        for index, satellite in enumerate(satellites, 1)
        for name, value in zip(names, satellite, strict=True)
    }


def nav_sat(*satellites, tow_ms=TOW_MS):
    satellites = satellites or [(0, 5, 83, 40, 46)]
    fields = grouped(("gnssId", "svId", "azim", "elev", "cno"), satellites)
    return message("SAT", tow_ms, version=1, numSvs=len(satellites), **fields)


def svinfo(*satellites):
    fields = grouped(("svid", "azim", "elev", "cno"), satellites)
    return message("SVINFO", numCh=len(satellites), **fields)


def test_nav_sat_numbers():
    ids = [(0, 32), (1, 131), (2, 24), (3, 45), (4, 1), (5, 2), (6, 12), (6, 255), (7, 3)]
    [(_, sky)] = decoded(nav_sat(*((*pair, 10, 20, 40) for pair in ids)))
    assert list(sky) == ["G32", "S31", "E24", "C45", "J02", "R12", "I03"]


def test_svinfo_numbers():
    [(_, sky)] = decoded(svinfo(*((n, 10, 20, 40) for n in (1, 33, 65, 120, 159, 193, 211, 255))))
    assert list(sky) == ["G01", "C06", "R01", "S20", "C01", "J01", "E01"]


def test_unknown_directions_and_untracked_satellites():
    values = [(360, -3, 40), (10, -91, 40), (0, 0, 40), (10, 20, 0)]
    [(_, sky)] = decoded(nav_sat(*((0, prn, *value) for prn, value in enumerate(values, 1))))
    assert sky == {"G01": (0, -3, 40)}


DATE = {"year": 2024, "month": 2, "day": 7, "hour": 23}


@pytest.mark.parametrize(
    ("time", "week"),
    [
        (message("TIMEGPS", week=2300, towValid=1, weekValid=1), 2300),
        (message("SOL", week=2300, wknSet=1, towSet=1), 2300),
        (message("PVT", validDate=1, validTime=1, **DATE), 2300),
        (message("TIMEUTC", validTOW=1, validWKN=1, **DATE), 2300),
        (nmea.frame("GPZDA,235942,07,02,2024,,"), 2300),
        (message("TIMEGPS", week=2300, towValid=1), 0),
        (message("PVT", **DATE), 0),
        (message("PVT", validDate=1, validTime=1), 0),
    ],
    ids=range(8),
)
def test_the_week_comes_before_or_after_the_sky(time, week):
    assert (
        decoded(time + nav_sat()) == decoded(nav_sat() + time) == [(week * WEEK_MS + TOW_MS, SEEN)]
    )


def test_a_weeks_end_without_a_time_message():
    last_ms = WEEK_MS - 1000
    time = message("TIMEGPS", last_ms, week=2300, towValid=1, weekValid=1)
    found = decoded(time + nav_sat(tow_ms=last_ms) + nav_sat(tow_ms=0))
    assert [time_ms for time_ms, _ in found] == [2301 * WEEK_MS - 1000, 2301 * WEEK_MS]


def test_nav_sat_wins_over_svinfo_in_either_order():
    old = svinfo((7, 1, 2, 30))
    assert decoded(old + nav_sat()) == decoded(nav_sat() + old) == [(TOW_MS, SEEN)]


def test_a_count_that_belies_the_length_is_dropped():
    payload = nav_sat()[6:-2]
    assert decoded(ubx.frame(0x35, payload[:5] + b"\x02" + payload[6:])) == []


def test_the_binary_sky_wins_while_it_comes_and_nmea_takes_over_after_it():
    def second(index):
        block = record((START_MS + 1000 * index, {"G05": (83, 40, 30)}))
        return next(nmea.encode(block)) + (
            nav_sat(tow_ms=TOW_MS + 1000 * index) if index < 3 else b""
        )

    found = decoded(b"".join(map(second, range(14))))
    assert [((time_ms - START_MS) // 1000, sky["G05"][2]) for time_ms, sky in found] == [
        *((index, 46) for index in range(3)),
        *((index, 30) for index in (12, 13)),
    ]


def test_encoding():
    block = record(
        (START_MS, {"R12": (359.7, -4.6, 40.4), "G01": (0.1, 0.1, 30)}), (START_MS + 100, {})
    )
    data = b"".join(ubx.encode(block))
    assert decoded(data) == [
        (START_MS, {"R12": (0, -5, 40), "G01": (0, 0, 30)}),
        (START_MS + 100, {}),
    ]
    time, sky, end, *_ = (parsed for _, parsed in UBXReader(io.BytesIO(data), quitonerror=2))
    assert (time.week, time.iTOW, time.leapS, end.identity) == (2300, TOW_MS, 18, "NAV-EOE")
    assert (sky.gnssId_01, sky.svId_01, sky.elev_01, sky.cno_01, sky.svUsed_01) == (
        6,
        12,
        -5,
        40,
        1,
    )


def nav_sig(*signals):
    fields = grouped(("gnssId", "svId", "sigId", "cno"), signals)
    return message("SIG", numSigs=len(signals), **fields)


def test_nav_sig_gives_all_levels_in_either_order_and_no_epoch_alone():
    sky = nav_sat((0, 5, 83, 40, 46), (2, 11, 10, 20, 44), (3, 9, 1, 2, 30))
    signals = nav_sig((0, 5, 0, 45), (0, 5, 3, 0), (0, 5, 4, 38), (2, 11, 4, 44), (0, 6, 0, 40))
    expected = [{"G05": {"L1": 45, "L2": 38}, "E11": {"L5": 44}}]
    assert levels(sky + signals) == levels(signals + sky) == expected
    assert levels(signals) == []


PLACE = {"lat": 45.0, "lon": -10.0, "height": 100_000}
FIXED = dict(zip(("ecefX", "ecefY", "ecefZ"), (444_902_816, -78_448_370, 448_741_912), strict=True))


@pytest.mark.parametrize(
    ("fix", "expected"),
    [
        (message("PVT", fixType=3, gnssFixOk=1, **PLACE), (45, -10, 100)),
        (message("PVT", fixType=2, gnssFixOk=1, **PLACE), (45, -10, nan)),
        (message("POSLLH", hAcc=5000, **PLACE), (45, -10, 100)),
        (message("HPPOSLLH", **PLACE), (45, -10, 100)),
        (message("POSECEF", pAcc=500, **FIXED), (45, -10, 100)),
        (message("SOL", gpsFix=3, gpsfixOK=1, **FIXED), (45, -10, 100)),
        (nmea.frame("GNGGA,235942,4500.0,N,01000.0,W,1,8,1,100,M,0,M,,"), (45, -10, 100)),
        (message("PVT", fixType=3, **PLACE), (nan, nan, nan)),
        (message("POSLLH", hAcc=0xFFFF_FFFF, **PLACE), (nan, nan, nan)),
        (message("POSECEF"), (nan, nan, nan)),
        (message("POSLLH", TOW_MS - 11_000, **PLACE), (nan, nan, nan)),
    ],
    ids=range(11),
)
def test_positions(fix, expected):
    np.testing.assert_allclose(stream.decode(fix + nav_sat()).positions, [expected], rtol=1e-4)
