import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boresight.core.gpstime import utc_datetime
from boresight.core.observations import Observations
from boresight.formats.receivers import nmea, push, stream, tsip, ubx
from support.streams import NOON_MS, assert_same, banded, sent

SKY = {f"G{prn:02d}": (10 * prn, prn, {"L1": 30 + prn, "L5": 20 + prn}) for prn in range(1, 7)}
RECORD = banded(*((NOON_MS + 1000 * step, SKY) for step in range(4)), position=(45, 10, 100))


def sky_first(burst):
    lines = burst.splitlines(keepends=True)
    return b"".join(lines[2:] + lines[:2])


def reports(time_ms):
    time = f"{utc_datetime(time_ms):%Y-%m-%dT%H:%M:%S}.000Z"
    sky = {"class": "SKY", "time": time, "satellites": [{"PRN": 5, "az": 1, "el": 2, "ss": 40}]}
    return json.dumps(sky).encode() + b"\r\n"


TEXT, BINARY = list(nmea.encode(RECORD)), list(ubx.encode(RECORD))
BURSTS = {
    "nmea": TEXT,
    "sky first": list(map(sky_first, TEXT)),
    "ubx": BINARY,
    "ubx without its end": [burst[:-12] for burst in BINARY],
    "tsip": list(tsip.encode(RECORD)),
    "nmea and ubx": list(map(bytes.__add__, TEXT, BINARY)),
    "gpsd": list(map(reports, RECORD.time_ms.tolist())),
}


@pytest.mark.parametrize("kind", BURSTS)
def test_from_the_second_burst_on_quiet_gives_its_epoch_at_once(kind):
    reader, blocks = push.Reader(), []
    for count, burst in enumerate(BURSTS[kind], 1):
        blocks += reader.feed(burst), reader.quiet(), reader.quiet()
        assert count == 1 or sum(map(len, blocks)) == count
    assert not reader.close()
    assert_same(Observations.join(blocks), stream.decode(b"".join(BURSTS[kind])))
    assert reader.hint() is None


@pytest.mark.parametrize("kind", BURSTS)
@settings(max_examples=8)
@given(st.lists(st.integers(1, 200), min_size=1, max_size=5).filter(lambda sizes: sum(sizes) > 150))
def test_any_pieces_and_quiet_at_any_moment_give_the_epochs_of_the_file(kind, sizes):
    reader, blocks = push.Reader(), []
    rest = whole = b"".join(BURSTS[kind])
    while rest:
        for size in sizes:
            blocks += reader.feed(rest[:size]), reader.quiet()
            rest = rest[size:]
    assert_same(Observations.join([*blocks, reader.close()]), stream.decode(whole))


@pytest.mark.parametrize("kind", ["nmea", "sky first"])
def test_quiet_after_each_sentence_cuts_no_epoch_short(kind):
    reader, whole = push.Reader(), b"".join(BURSTS[kind])
    lines = whole.splitlines(keepends=True)
    blocks = [block for line in lines for block in (reader.feed(line), reader.quiet())]
    assert_same(Observations.join([*blocks, reader.close()]), stream.decode(whole))


def test_once_quiet_has_come_within_a_burst_it_is_not_trusted():
    reader, late = push.Reader(), sent("GLGSV,1,1,01,70,40,083,46")
    reader.feed(TEXT[0] + TEXT[1])
    assert len(reader.quiet()) == 1
    assert not reader.feed(late + TEXT[2] + late)
    assert not reader.quiet()
    assert reader.feed(TEXT[3]).counts.tolist() == [len(SKY) + 1]


def test_a_receiver_that_never_gives_a_date_is_not_waited_for():
    reader = push.Reader()
    undated = [sent(f"GPGGA,12000{step},,,,,1,8,,,M,,M,,", "GPGSV,1,1,00") for step in range(6)]
    assert len(reader.feed(b"".join(undated))) == 5
    assert len(reader.quiet()) == 1


@pytest.mark.parametrize(
    ("data", "hint"),
    [
        (bytes(range(128, 256)) * 10, "baud rate"),
        (b"\xa0\xa2\x00\x01\x02\x00\x02\xb0\xb3" * 200, "SiRF binary"),
        (sent("GPGGA,120000,,,,,1,8,,,M,,M,,") * 40, "switch on NMEA GSV"),
        (b'{"class":"TPV","mode":3}\n' * 40, "gpsd sends no SKY"),
        (sent("GPGGA,,,,,,0,0,,,M,,M,,", "GPGSV,1,1,00"), "no fix yet"),
    ],
    ids=range(5),
)
def test_hints(data, hint):
    reader = push.Reader()
    reader.feed(data)
    assert hint in reader.hint()


def test_what_it_has_seen():
    reader = push.Reader()
    reader.feed(TEXT[0].replace(b"GGA", b"GGB") + BINARY[0] + b"noise")
    seen = reader.seen
    assert (seen.messages, seen.damaged, seen.noise_bytes, seen.skies) == (10, 1, 5, 1)
    assert (seen.protocols, seen.has_fix) == ({"NMEA", "UBX"}, True)
