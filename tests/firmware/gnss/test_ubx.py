import struct

import pytest
from pyubx2 import GET, UBXMessage

from boresight.core.observations import WEEK_MS
from boresight.formats.receivers import nmea, ubx
from support.gnss import FIX, PROVISIONAL, Listener, parse, record, skies


def nav(name, tow_ms, **fields):
    return UBXMessage("NAV", f"NAV-{name}", GET, iTOW=tow_ms, **fields).serialize()


def sat(tow_ms, *satellites):
    """Each satellite is (gnssId, svId, C/N0, elevation, azimuth)."""
    blocks = b"".join(struct.pack("<BBBbh6x", *each) for each in satellites or [(0, 5, 40, 45, 90)])
    return ubx.frame(0x35, struct.pack("<IBB2x", tow_ms, 1, len(blocks) // 12) + blocks)


def svinfo(tow_ms, *numbers):
    blocks = b"".join(struct.pack("<xB2xBbh4x", number, 33, 45, 90) for number in numbers)
    return ubx.frame(0x30, struct.pack("<IB3x", tow_ms, len(numbers)) + blocks)


def test_nav_sat():
    ids = [(0, 32), (1, 133), (2, 36), (3, 63), (4, 1), (5, 2), (6, 24), (6, 255), (7, 3)]
    odd = [(0, 1, 30, -91, 0), (0, 2, 0, -4, 360), (0, 3, 30, 10, -5)]
    (epoch,) = parse(sat(1000, *[(*each, 40, 45, 90) for each in ids], *odd))
    assert epoch.protocol == "UBX"
    assert epoch.sky == dict.fromkeys(
        ("G32", "S33", "E36", "C63", "J02", "R24", "I03"), (90, 45, 40)
    ) | {"G01": (None, None, 30), "G02": (0, -4, 0), "G03": (None, None, 30)}


def test_nav_svinfo():
    (epoch,) = parse(svinfo(1000, 0, 7, 33, 65, 120, 159, 193, 211, 255))
    assert list(epoch.sky) == ["G07", "C06", "R01", "S20", "C01", "J01", "E01"]


def test_nav_sat_wins_over_nav_svinfo():
    epochs = parse(svinfo(1000, 7), sat(1000), sat(2000), svinfo(2000, 7))
    assert [list(epoch.sky) for epoch in epochs] == [["G05"], ["G05"]]


def test_128_satellites_are_read():
    many = [
        (system, number, 20 + number, 45, 90) for system in (0, 2, 3, 6) for number in range(1, 33)
    ]
    (epoch,) = parse(sat(1000, *many))
    assert (min(values[2] for values in epoch.sky.values()), epoch.no_room) == (37, 64)


def test_a_count_that_belies_the_length_is_refused():
    assert parse(ubx.frame(0x35, struct.pack("<IBB14x", 1000, 1, 2))) == []


def test_end_of_epoch_delivers_at_once():
    assert len(Listener().feed(sat(1000) + nav("EOE", 1000)).epochs) == 1


SATURDAY_NIGHT = {"year": 2024, "month": 6, "day": 15, "hour": 23, "min": 59}


@pytest.mark.parametrize(
    ("message", "week", "flags"),
    [
        (nav("TIMEGPS", 1000, week=2319, towValid=1, weekValid=1), 2319, 0),
        (nav("TIMEGPS", 1000, week=2319, towValid=1), 0, PROVISIONAL),
        (nav("SOL", 1000, week=2319, gpsFix=3, gpsfixOK=1, wknSet=1, towSet=1), 2319, FIX),
        (nav("PVT", 1000, **SATURDAY_NIGHT, validDate=1, validTime=1), 2319, 0),
        (nav("PVT", 1000, **SATURDAY_NIGHT, fixType=3, gnssFixOk=1), 0, FIX | PROVISIONAL),
        (nav("TIMEUTC", 1000, **SATURDAY_NIGHT, validTOW=1, validWKN=1), 2319, 0),
        (nmea.frame("GPRMC,235943,A,,,,,,,150624,,,A"), 2319, FIX),
    ],
)
def test_the_week_and_the_fix_come_before_or_after_the_satellites(message, week, flags):
    for parts in ((message, sat(1000)), (sat(1000), message)):
        (epoch,) = parse(*parts)
        assert (epoch.time_ms, epoch.flags) == (week * WEEK_MS + 1000, flags)


def test_the_week_advances_by_itself_and_rolls_over():
    last = WEEK_MS - 1000
    week = nav("TIMEGPS", last, week=1430, towValid=1, weekValid=1)
    epochs = parse(week, sat(last), sat(0), earliest_week=2450)
    assert [epoch.time_ms for epoch in epochs] == [2455 * WEEK_MS - 1000, 2455 * WEEK_MS]


@pytest.mark.parametrize("pause", [False, True])
@pytest.mark.parametrize("order", [(nmea, ubx), (ubx, nmea)])
def test_a_mixed_stream_gives_one_epoch_for_each_instant(order, pause):
    block, listener = record(5), Listener()
    for parts in zip(*(protocol.encode(block) for protocol in order), strict=True):
        for part in parts:
            listener.feed(part)
            if pause:
                listener.gap()
    heard = [(epoch.time_ms, epoch.sky) for epoch in listener.gap().epochs]
    assert heard == list(skies(block).items())


def test_nmea_takes_over_when_the_binary_satellites_stop():
    block = record(14)
    epochs = parse(next(ubx.encode(block)), *nmea.encode(block))
    assert [epoch.protocol for epoch in epochs] == ["UBX"] + ["NMEA"] * 5
