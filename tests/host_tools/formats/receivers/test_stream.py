import gzip
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from boresight import formats
from boresight.core.errors import InputError, InputWarning
from boresight.formats.bursts import bursts as bursts_of
from boresight.formats.receivers import framing, nmea, tsip, ubx
from support.records import START_MS, decoded, plain, record

EPOCHS = [
    (START_MS + 1000 * step, {f"G{prn:02d}": (10 * prn, prn, 30 + step) for prn in range(8, 18)})
    for step in range(4)
]
ENCODERS = {"nmea": nmea.encode, "ubx": ubx.encode, "tsip": tsip.encode}
BURSTS = {name: list(encode(record(*EPOCHS))) for name, encode in ENCODERS.items()}
MIXED = b"".join(burst for bursts in zip(*BURSTS.values(), strict=True) for burst in bursts)

_MARKS = [
    b"$",
    b"$GPGSV,",
    b"*",
    b"\xb5b",
    b"\xb5b\x01\x35",
    b"$@",
    b"\x10",
    b"\x10\x03",
    b"\x10\x5c",
]
NOISE = st.lists(st.binary(max_size=12) | st.sampled_from(_MARKS), max_size=12).map(b"".join)


@given(st.lists(st.integers(0, 40_000), max_size=8), NOISE)
def test_any_split_gives_the_same_messages(cuts, noise):
    data = (MIXED + noise) * 12
    framer = framing.Framer()
    pieces = [data[start:end] for start, end in pairwise([0, *sorted(cuts), len(data)])]
    found = [message for piece in pieces for message in framer.feed(piece)]
    assert found + framer.feed(b"", last=True) == framing.Framer().feed(data, last=True)


@pytest.mark.parametrize("protocol", BURSTS)
@given(NOISE)
def test_noise_between_bursts_costs_nothing(protocol, noise):
    assert decoded(noise + noise.join(BURSTS[protocol]) + noise) == EPOCHS


@given(st.data())
def test_damage_costs_only_the_sentence_that_it_hits(data):
    lines = b"".join(BURSTS["nmea"]).splitlines(keepends=True)
    hit = data.draw(st.integers(0, len(lines) - 1))
    place = data.draw(st.integers(0, len(lines[hit]) - 3))
    lost = {f"G{int(prn):02d}" for prn in lines[hit].split(b",")[4::4] if b"GSV" in lines[hit]}
    lines[hit] = lines[hit][:place] + b"\xff" + lines[hit][place + 1 :]
    expected = [(time_ms, dict(sky)) for time_ms, sky in EPOCHS]
    for name in lost:
        del expected[hit * len(EPOCHS) // len(lines)][1][name]
    assert decoded(b"".join(lines)) == expected


_FIELDS = st.sampled_from(["", "1", "2", "05", "-7", "1.5", ".", "x", "235960", "311279", "9" * 25])
_SENTENCES = st.builds(
    lambda name, fields: nmea.frame(",".join([name, *fields])),
    st.sampled_from(["GPGSV", "PQGSV", "GNRMC", "GPZDA", "GPGGA", "GPGSVX"]),
    st.lists(_FIELDS, max_size=14),
)
_UBX = st.builds(
    ubx.frame,
    st.sampled_from([0x06, 0x07, 0x20, 0x21, 0x30, 0x35, 0x61]),
    st.sampled_from([0, 4, 16, 20, 92])
    .flatmap(lambda size: st.binary(min_size=size, max_size=size))
    .map(lambda payload: payload[:3] + b"\0" + payload[4:]),
)
_TSIP = st.sampled_from([(0x41, 10), (0x47, 6), (0x55, 4), (0x5C, 24), (0x8F, 17)]).flatmap(
    lambda kind: st.binary(min_size=kind[1], max_size=kind[1]).map(lambda d: tsip.frame(kind[0], d))
)


@given(st.lists(_SENTENCES | _UBX | _TSIP, max_size=25))
def test_well_framed_nonsense_gives_only_possible_values(messages):
    found = decoded(b"".join(messages) + MIXED)
    assert found
    for time_ms, sky in found:
        assert time_ms >= 0
        assert all(
            0 <= az <= 360 and abs(el) <= 90 and 0 <= cn0 <= 100 for az, el, cn0 in sky.values()
        )


@pytest.mark.parametrize("protocol", BURSTS)
def test_a_captures_bursts_are_its_own_bytes(tmp_path, protocol):
    first, *others = BURSTS[protocol]
    (tmp_path / "a").write_bytes(gzip.compress(b"# note\n" + first + b"".join(others) + b"$GP"))
    times, bursts = zip(*bursts_of(tmp_path / "a"), strict=True)
    assert b"".join(bursts) == b"# note\n" + first + b"".join(others) + b"$GP"
    assert [decoded(burst) for burst in bursts] == [[epoch] for epoch in EPOCHS]
    assert list(times) == [time_ms for time_ms, _ in EPOCHS]


def test_other_records_are_sent_as_nmea(tmp_path):
    formats.write(tmp_path / "a.csv", record(*EPOCHS))
    assert [burst for _, burst in bursts_of(tmp_path / "a.csv")] == BURSTS["nmea"]


def test_wrong_checksums_are_counted(tmp_path):
    (tmp_path / "a").write_bytes(b"".join(BURSTS["nmea"]).replace(b"GGA", b"GGB", 2))
    with pytest.warns(InputWarning, match="wrong checksum: 2"):
        assert plain(formats.read(tmp_path / "a")) == EPOCHS


def test_a_capture_without_a_sky_says_what_it_holds(tmp_path):
    data = nmea.frame("GPVTG,,T") * 3 + ubx.frame(0x61, bytes(4)) * 2 + tsip.frame(0x55, bytes(4))
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(
        InputError, match=r"holds NMEA VTG \(3\); UBX NAV-EOE \(2\); TSIP 0x55 \(1\)$"
    ):
        formats.read(tmp_path / "a")


def test_endless_noise_is_refused(tmp_path):
    (tmp_path / "a").write_bytes(MIXED + b"x" * (framing.MAX_NOISE_BYTES + (1 << 20)))
    with pytest.raises(InputError, match="16 MB without a whole message"):
        formats.read(tmp_path / "a")
