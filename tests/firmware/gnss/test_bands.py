"""Every band, from the bytes to the epoch."""

import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boresight.core.observations import BANDS, SYSTEMS, Observations, sv_code
from boresight.formats.receivers import nmea, signals, ubx
from support.gnss import START_MS, parse, rmc, skies, tsip_v1

TALKERS = {"G": "GP", "R": "GL", "E": "GA", "C": "GB", "J": "GQ", "S": "GP", "I": "GI"}
GNSS_IDS = {"G": 0, "S": 1, "E": 2, "C": 3, "J": 5, "R": 6, "I": 7}


def levels(epoch):
    on_l1 = {name: cn0 for name, (_, _, cn0) in epoch.sky.items() if cn0}
    return {band: heard for band, heard in ({"L1": on_l1} | epoch.bands).items() if heard}


def nav_sat(*satellites, tow_ms=1000):
    """Each is (gnssId, svId, C/N0)."""
    blocks = b"".join(struct.pack("<BBBbh6x", *each, 45, 90) for each in satellites)
    return ubx.frame(0x35, struct.pack("<IBB2x", tow_ms, 1, len(satellites)) + blocks)


def nav_sig(*heard, tow_ms=1000):
    """Each is (gnssId, svId, sigId, C/N0)."""
    blocks = b"".join(struct.pack("<BBB3xB9x", *each) for each in heard)
    return ubx.frame(0x43, struct.pack("<IxB2x", tow_ms, len(heard)) + blocks)


@pytest.mark.parametrize("system", SYSTEMS)
def test_each_signal_lies_in_the_band_that_the_host_gives_it(system):
    name, number = ("S20", 120) if system == "S" else (f"{system}02", 2)
    for signal in range(18):
        text = parse(rmc("120000"), f"{TALKERS[system]}GSV,1,1,01,{number},45,090,40,{signal:X}")
        ids = GNSS_IDS[system], number
        binary = parse(nav_sat((*ids, 33)), nav_sig((*ids, signal, 40)))
        for (epoch,), table in ((text, signals.NMEA), (binary, signals.UBX)):
            band = table.get((SYSTEMS.index(system), signal))
            assert levels(epoch) == ({} if band is None else {BANDS[band]: {name: 40}}), signal


def test_so_does_each_type_of_tsip_v1():
    for kind in range(30):
        (epoch,) = parse(
            tsip_v1(0xA200, ">3B3f2I", 1, kind, 34 if kind == 9 else 2, 90, 45, 40, 1, 9)
        )
        system, band = signals.TSIP_TYPES.get(kind, (None, 0))
        name = "S21" if kind == 9 else f"{system}02"
        assert levels(epoch) == ({BANDS[band]: {name: 40}} if system else {}), kind


@st.composite
def records(draw):
    codes = st.sampled_from([sv_code(f"{system}{n:02d}") for system in "GE" for n in range(1, 33)])
    rows = st.lists(codes, min_size=1, max_size=64, unique=True)
    block = Observations.from_epochs(
        (START_MS + 1000 * at, [(sv, sv % 359 + 1, sv % 80, 0) for sv in draw(rows)])
        for at in range(2)
    )
    random = np.random.default_rng(draw(st.integers(0, 999)))
    heard = random.integers(10, 55, (len(block.sv), 4)).astype(float)
    heard[random.random(heard.shape) < draw(st.tuples(*[st.sampled_from([0.3, 0.6, 1])] * 4))] = (
        np.nan
    )
    heard[block.sv >> 8 == 0, 3] = np.nan  # GPS has no L6
    return block.with_levels(heard)


@pytest.mark.parametrize("protocol", [nmea, ubx])
@settings(max_examples=20)
@given(block=records())
def test_any_mix_of_bands_comes_through(protocol, block):
    epochs = parse(*protocol.encode(block))
    assert len(epochs) == len(block)
    for epoch in epochs:
        wanted = {band: skies(block.band(band))[epoch.time_ms] for band in BANDS}
        assert levels(epoch) == {
            band: {name: row[2] for name, row in sky.items()} for band, sky in wanted.items() if sky
        }
        directions = {name: row[:2] for name, row in skies(block)[epoch.time_ms].items()}
        assert {name: row[:2] for name, row in epoch.sky.items()} == directions


def test_a_direction_may_come_with_any_band():
    (epoch,) = parse(rmc("120000"), "GPGSV,1,1,01,05,,,41,1", "GPGSV,1,1,01,05,45,090,,8")
    assert (epoch.sky, epoch.bands) == ({"G05": (90, 45, 41)}, {})


def test_without_l1_or_a_time_a_repeat_still_starts_an_epoch():
    epochs = parse(*(f"GPGSV,1,1,01,05,45,090,{cn0},8" for cn0 in (40, 41, 42)))
    assert [epoch.bands for epoch in epochs] == [{"L5": {"G05": cn0}} for cn0 in (40, 41, 42)]


def test_a_crowded_sky_ranks_satellites_by_their_best_band():
    first = [f"GBGSV,1,1,01,{number},45,090,40,5" for number in range(1, 64)]
    later = [f"GPGSV,1,1,01,{number},45,090,{20 + number},1" for number in (1, 2)]
    (epoch,) = parse(rmc("120000"), *first, *later)
    assert (len(epoch.bands["L5"]), levels(epoch)["L1"], epoch.no_room) == (63, {"G02": 22}, 1)


@pytest.mark.parametrize("step", [1, -1])
def test_nav_sig_replaces_the_levels_of_nav_sat_in_either_order(step):
    messages = [
        nav_sat((0, 5, 44), (0, 6, 33)),
        nav_sig((0, 5, 0, 40), (0, 5, 7, 44), (0, 6, 3, 33)),
    ]
    first, second = parse(*messages[::step], nav_sat((0, 5, 45), tow_ms=2000))
    assert levels(first) == {"L1": {"G05": 40}, "L2": {"G06": 33}, "L5": {"G05": 44}}
    assert levels(second) == {"L1": {"G05": 45}}


def test_nav_sig_alone_is_no_epoch_and_spoils_none():
    (epoch,) = parse(rmc("120000"), "GPGSV,1,1,01,05,45,090,41", nav_sig((0, 5, 0, 30)))
    assert levels(epoch) == {"L1": {"G05": 41}}


def test_160_signals_are_read():
    ids = [(3, number) for number in range(1, 41)]
    heard = [(*each, signal, 40) for each in ids for signal in (0, 2, 7, 4)]
    (epoch,) = parse(nav_sat(*((*each, 40) for each in ids)), nav_sig(*heard))
    assert [len(each) for each in levels(epoch).values()] == [40] * 4
