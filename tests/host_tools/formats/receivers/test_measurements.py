"""Raw UBX and SBF measurements. pyubx2 builds the former, and pysbf2 checks the latter."""

import io
import struct
from binascii import crc_hqx
from math import radians
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pysbf2 import SBFReader
from pyubx2 import GET, UBXMessage

from boresight import formats
from boresight.core.errors import InputError, InputWarning
from boresight.core.observations import WEEK_MS, sv_name
from boresight.formats.receivers import stream, ubx
from boresight.formats.receivers.assembly import Assembler
from boresight.formats.receivers.framing import Batch, Framer
from support.streams import assert_possible, banded, levels, sent, unbanded

WEEK, TOW_MS = 2304, 216_000_000
TIME_MS = WEEK * WEEK_MS + TOW_MS
ORBITS = Path(__file__).parents[1] / "cases/orbits.rnx"
RANGE_M = 21_000_000.5


def rawx(*signals, tow_s=TOW_MS / 1000):
    """From gnssId, svId, sigId and C/N0."""
    fields = {
        f"{name}_{index:02d}": value
        for index, signal in enumerate(signals, 1)
        for name, value in zip(
            ("gnssId", "svId", "sigId", "cno", "prMes", "prValid"),
            (*signal, RANGE_M, 1),
            strict=True,
        )
    }
    head = {"rcvTow": float(tow_s), "week": WEEK, "numMeas": len(signals)}
    return UBXMessage("RXM", "RXM-RAWX", GET, **head, **fields).serialize()


def block(number, body, tow_ms=TOW_MS):
    body = struct.pack("<IH", tow_ms, WEEK) + body
    body += bytes(-len(body) % 4)
    content = struct.pack("<HH", number, 8 + len(body)) + body
    return b"$@" + struct.pack("<H", crc_hqx(content, 0)) + content


def meas_epoch(satellites, flags=0, tow_ms=TOW_MS):
    """From each SVID's pairs of signal type and C/N0. The sub-blocks are padded."""
    body = struct.pack("<4B2x", len(satellites), 24, 16, flags)
    for svid, signals in satellites.items():
        coded = [
            (kind, 0) if kind < 32 or kind > 63 else (31, kind - 32 << 3) for kind, _ in signals
        ]
        (kind, info), *others = coded
        first, *rest = (round(4 * (level - 10)) for _, level in signals)
        high, low = divmod(round(1000 * RANGE_M), 1 << 32)
        body += struct.pack("<x3BI7xB2xBB4x", kind, svid, high, low, first, info, len(others))
        for (kind, info), level in zip(others, rest, strict=True):
            body += struct.pack("<BxB2xB10x", kind, level, info)
    return block(4027, body, tow_ms)


def visibility(*svids):
    entries = b"".join(struct.pack("<BxHh4x", svid, 8325, 4050) for svid in svids)
    return block(4012, bytes([len(svids), 10]) + entries)


def geodetic(mode=1):
    return block(4007, struct.pack("<Bx3d56x", mode, radians(45), radians(10), 100))


def raw_skies(data):
    assembler = Assembler(is_raw=True)
    return [*assembler.take(Framer().scan(data, last=True)), *assembler.close()]


def signals_of(sky):
    return [(sv_name(int(sv)), int(band), level) for sv, band, _, _, level in sky.signals.tolist()]


def test_rawx_gives_each_band_a_pseudorange_and_the_receivers_time():
    [sky] = raw_skies(rawx((0, 5, 0, 46), (0, 5, 3, 40), (2, 11, 4, 41), tow_s=215_999.997))
    assert signals_of(sky) == [("G05", 0, 46), ("G05", 1, 40), ("E11", 2, 41)]
    assert (sky.time_ms, list(sky.ranges_m.values())) == (TIME_MS - 3, [RANGE_M] * 2)


def test_the_older_rxm_raw():
    fields = {"sv_01": 5, "cno_01": 46, "prMes_01": RANGE_M, "sv_02": 131, "cno_02": 40}
    message = UBXMessage("RXM", "RXM-RAW", GET, iTOW=TOW_MS, week=WEEK, numSV=2, **fields)
    [sky] = raw_skies(message.serialize())
    assert (sky.time_ms, signals_of(sky)) == (TIME_MS, [("G05", 0, 46), ("S31", 0, 40)])


@pytest.mark.parametrize(
    "fix",
    [
        next(ubx.encode(banded((TIME_MS, {}), position=(45, 10, 100)))),
        sent("GNGGA,115942,4500.0,N,01000.0,E,1,08,1.0,100.0,M,0,M,,"),
    ],
    ids=["NAV-PVT", "GGA"],
)
def test_rawx_takes_the_fix_on_either_side_of_it(fix):
    for data in fix + rawx((0, 5, 0, 46)), rawx((0, 5, 0, 46)) + fix:
        assert [sky.position for sky in raw_skies(data)] == [(45, 10, 100)]


def test_pysbf2_reads_these_blocks_as_they_are_meant():
    data = meas_epoch({5: [(0, 46.25), (4, 41)]}) + visibility(5) + geodetic()
    epoch, seen, fix = (parsed for _, parsed in SBFReader(io.BytesIO(data), quitonerror=2))
    assert (epoch.SVID_01, epoch.CN0_01, epoch.SigIdxLo_01_01) == (5, 36.25, 4)
    assert epoch.CodeMSB_01 + epoch.CodeLSB_01 == pytest.approx(RANGE_M)
    assert (seen.Azimuth_01, seen.Elevation_01, fix.Height) == (83.25, 40.5, 100)


def test_sbf_with_its_own_directions_needs_no_orbits(tmp_path):
    satellites = {
        5: [(0, 46.25), (2, 30), (4, 41)],
        225: [(28, 40), (34, 39), (30, 38)],
        62: [(8, 33)],
    }
    (tmp_path / "a").write_bytes(meas_epoch(satellites) + geodetic() + visibility(5, 225))
    with pytest.warns(InputWarning, match=r"SBF GPS L2P \(1\), SBF satellite 62 \(1\)"):
        found = formats.read(tmp_path / "a")
    assert unbanded(found) == [
        (
            TIME_MS,
            {
                "G05": (83.25, 40.5, {"L1": 46.25, "L5": 41}),
                "C43": (83.25, 40.5, {"L1": 40, "L2": 39, "L6": 38}),
            },
        )
    ]
    np.testing.assert_allclose(found.position, [[45, 10, 100]])


def test_channel_status_gives_directions_for_two_minutes():
    status = block(4013, struct.pack("<3B3xB3xH2xbB2x8x", 1, 12, 8, 5, 83 | 1 << 14, 40, 1))
    later = [meas_epoch({5: [(0, 46)]}, tow_ms=TOW_MS + step) for step in (120_000, 121_000)]
    found = unbanded(stream.decode(status + b"".join(later)))
    assert [sky for _, sky in found] == [{"G05": (83, 40, {"L1": 46})}, {}]


def test_an_auxiliary_antenna_and_scrambled_measurements_are_not_taken():
    assert levels(visibility(5) + meas_epoch({5: [(2 << 5, 30), (0, 46)]})) == [{"G05": {"L1": 46}}]
    assert levels(visibility(5) + meas_epoch({5: [(0, 46)]}, flags=0x80)) == [{}]


@pytest.mark.parametrize(
    "data",
    [
        rawx((0, 1, 0, 41), (0, 1, 3, 37), (0, 2, 0, 42))
        + next(ubx.encode(banded((TIME_MS, {}), position=(45, 10, 100)))),
        meas_epoch({1: [(0, 41), (3, 37)], 2: [(0, 42)]}) + geodetic(),
    ],
    ids=["UBX", "SBF"],
)
def test_orbits_and_the_receivers_own_fix_give_the_directions(tmp_path, data):
    (tmp_path / "a").write_bytes(data)
    assert unbanded(formats.read(tmp_path / "a", orbits=[ORBITS])) == [
        (TIME_MS, {"G01": (95.72, 64.41, {"L1": 41, "L2": 37}), "G02": (323.39, 81.89, {"L1": 42})})
    ]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (rawx((0, 5, 0, 46)), "need --orbits with"),
        (meas_epoch({5: [(0, 46)]}), "need --orbits with"),
        (
            rawx((0, 5, 0, 46)) + UBXMessage("RXM", "RXM-SFRBX", GET, numWords=0).serialize(),
            "convbin",
        ),
        (block(4109, bytes(10)), "Meas3 .* `sbf2rin"),
    ],
    ids=range(4),
)
def test_without_orbits_the_message_says_where_to_get_them(tmp_path, data, message):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=message):
        formats.read(tmp_path / "a")


def test_bands_that_only_rawx_has_are_counted_where_nav_sat_is_read(tmp_path):
    [sky] = ubx.encode(banded((TIME_MS, {"G05": (83, 40, {"L1": 46})})))
    (tmp_path / "a").write_bytes(rawx((0, 5, 0, 46), (0, 5, 3, 40)) + sky)
    with pytest.warns(InputWarning, match="1, of RXM-RAWX's other bands, which need --orbits"):
        formats.read(tmp_path / "a")


_BLOCKS = st.builds(
    lambda number, head, rest: block(number, bytes(head) + rest),
    st.sampled_from([4027, 4012, 4013, 4006, 4007]),
    st.lists(st.sampled_from([0, 1, 2, 5, 12, 20]), max_size=4),
    st.binary(max_size=60),
)


@given(st.lists(_BLOCKS, max_size=6), st.binary(min_size=32, max_size=32))
def test_nonsense_gives_only_possible_values(blocks, entry):
    data = visibility(*range(1, 30)) + b"".join(blocks)
    assert_possible(stream.decode(data))
    assembler = Assembler(is_raw=True)
    head = rawx((0, 5, 0, 46))[2:22]
    messages = [("UBX", 0, content) for content in (head + entry, head + entry[1:], head[:9])]
    skies = assembler.take(Batch.of(messages + Framer().feed(data, last=True))) + assembler.close()
    assert all(0 < range_m < 1e9 for sky in skies for range_m in sky.ranges_m.values())
    assert assembler.seen.malformed >= 2
