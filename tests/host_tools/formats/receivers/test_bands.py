"""Bands and positions, through the encoders and back, and what the readers say they left out."""

import io
from math import nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyubx2 import UBXReader

from boresight import formats
from boresight.core.errors import InputError, InputWarning
from boresight.formats.receivers import nmea, stream, tsip, ubx
from support.streams import NOON_MS, banded, levels, sent, unbanded

RMC = "GNRMC,120000,A,,,,,,,080224,,,A"
SKY = "GPGSV,1,1,01,05,40,083,46"
HELD = {"G07": "L1 L2 L5", "R09": "L1 L2", "E11": "L1 L2 L5 L6", "C30": "L1 L2 L5 L6", "I03": "L5"}
SKIES = st.fixed_dictionaries(
    {},
    optional={
        name: st.tuples(
            st.integers(0, 359),
            st.integers(-90, 90),
            st.dictionaries(st.sampled_from(bands.split()), st.integers(1, 99), min_size=1),
        )
        for name, bands in HELD.items()
    },
)
PLACES = st.tuples(
    st.floats(-90, 90), st.floats(-179.999, 179.999), st.floats(-400, 2e6) | st.just(nan)
)


@pytest.mark.parametrize("protocol", [nmea, ubx])
@given(st.lists(SKIES, max_size=3))
def test_every_band_comes_back(protocol, skies):
    epochs = [(NOON_MS + 1000 * index, sky) for index, sky in enumerate(skies)]
    assert unbanded(stream.decode(b"".join(protocol.encode(banded(*epochs))))) == epochs


@pytest.mark.parametrize("protocol", [nmea, ubx, tsip])
@given(PLACES)
def test_the_position_comes_back(protocol, place):
    [burst] = protocol.encode(banded((NOON_MS, {"G05": (1, 2, {"L1": 40})}), position=place))
    [found] = stream.decode(burst).position
    np.testing.assert_allclose(found[:2], place[:2], rtol=0, atol=1e-7)
    np.testing.assert_allclose(found[2], place[2], rtol=0, atol=0.051)


def test_pyubx2_and_pynmeagps_read_the_bands_and_the_position():
    block = banded(
        (NOON_MS, {"E11": (83, 40, {"L1": 46, "L5": 41})}), position=(-33.5, -70.25, 512)
    )
    data = next(ubx.encode(block)) + next(nmea.encode(block))
    fix, _, _, signals, _, rmc, gga, *sets = (
        parsed for _, parsed in UBXReader(io.BytesIO(data), quitonerror=2)
    )
    assert (fix.lat, fix.lon, fix.height, fix.fixType, fix.hour) == (-33.5, -70.25, 512_000, 3, 12)
    assert (signals.svId_02, signals.sigId_02, signals.cno_02) == (11, 4, 41)
    assert (rmc.lat, gga.lon, gga.alt + gga.sep) == (-33.5, -70.25, 512)
    assert [(gsv.signalID, gsv.cno_01) for gsv in sets] == [("7", 46), ("1", 41)]


@pytest.mark.parametrize(("name", "lost"), [("a.nmea", "1 levels on L6"), ("a.tsip", "on L5, L6")])
def test_a_band_that_a_format_lacks_is_told_of(tmp_path, name, lost):
    block = banded((NOON_MS, {"G05": (83, 40, {"L1": 46, "L5": 41, "L6": 39})}))
    with pytest.warns(InputWarning, match=lost):
        formats.write(tmp_path / name, block)
    with pytest.raises(InputError, match="choose another format"):
        formats.write(tmp_path / name, block.only(["L6"]))


SIGNALS = """
    GP:5:5:L2 GP:5:6:L2 GP:5:7:L5 GP:5:08:L5 GP:46:8:L5 GL:65:3:L2 GA:3:1:L5 GA:3:2:L2 GA:3:5:L6
    GB:9:3:L1 GB:9:5:L5 GB:9:8:L6 GB:9:B:L2 GB:9:b:L2 GQ:2:9:L6 GI:2:1:L5 GI:2:5:L1
"""


@pytest.mark.parametrize("case", SIGNALS.split())
def test_signal_ids(case):
    talker, number, signal, band = case.split(":")
    [sky] = levels(sent(RMC, f"{talker}GSV,1,1,01,{number},40,083,46,{signal}"))
    assert list(sky.values()) == [{band: 46}]


def test_any_band_may_give_the_direction_and_the_first_tracked_signal_of_a_band_stands():
    sets = ["05,40,083,,1", "05,,,,5", "05,,,33,6", "05,,,41,7", "05,,,42,8"]
    block = stream.decode(sent(RMC, *(f"GPGSV,1,1,01,{fields}" for fields in sets)))
    assert unbanded(block) == [(NOON_MS, {"G05": (83, 40, {"L2": 33, "L5": 41})})]


def test_without_times_a_receiver_with_no_l1_still_gives_an_epoch_a_round():
    assert levels(sent(*[f"{SKY},8"] * 3)) == [{"G05": {"L5": 46}}] * 3


def test_a_second_band_that_comes_twice_does_not_split_a_sky():
    assert len(levels(sent(RMC, f"{SKY},1", f"{SKY},8", f"{SKY},8"))) == 1


def gga(time, place="4530.0,S,01015.0,W", quality=1, height="100.0,M,47.0,M"):
    return f"GNGGA,{time},{place},{quality},08,1.0,{height},,"


def rmc(time, status="A"):
    return f"GNRMC,{time},{status},4630.0,N,01115.0,E,,,080224,,,A"


@pytest.mark.parametrize(
    ("sentences", "expected"),
    [
        ([gga("120000"), SKY], (-45.5, -10.25, 147)),
        ([gga("120000", height="100.0,M,,M"), SKY], (-45.5, -10.25, 100)),
        (["GNGNS,120000,4530.0,N,01015.0,E,NAN,8,1,100,47,,", SKY], (45.5, 10.25, 147)),
        ([rmc("120000"), SKY], (46.5, 11.25, nan)),
        ([gga("115959"), rmc("120000"), SKY], (46.5, 11.25, 147)),
        ([gga("115940"), rmc("120000"), SKY], (46.5, 11.25, nan)),
        ([RMC, SKY, gga("120000"), rmc("120001")], (-45.5, -10.25, 147)),
        ([gga("115959"), rmc("120000", "V"), SKY], (nan, nan, nan)),
        ([gga("120000", quality=0), SKY], (nan, nan, nan)),
        (["GNGNS,120000,4530.0,N,01015.0,E,NNN,8,1,100,47,,", SKY], (nan, nan, nan)),
        ([gga("120000", "9530.0,N,01015.0,E"), SKY], (nan, nan, nan)),
        ([gga("120000", "4575.0,N,01015.0,E"), SKY], (nan, nan, nan)),
        ([gga("115949"), "GPZDA,120000,08,02,2024,,", SKY], (nan, nan, nan)),
    ],
)
def test_nmea_positions(sentences, expected):
    np.testing.assert_allclose(stream.decode(sent(*sentences)).positions, [expected])


def test_what_is_left_out_is_counted_unless_it_is_not_tracked(tmp_path):
    (tmp_path / "a").write_bytes(
        sent(
            RMC,
            SKY,
            "GPGSV,1,1,03,103,40,083,46,103,40,083,46,104,40,083,",
            "GLGSV,1,1,01,,40,083,46",
            "GXGSV,1,1,01,05,40,083,46",
            f"{SKY},4",
            "GPGSV,1,1,02,07,40,083,46,09,10,020",
        )
    )
    with pytest.warns(InputWarning) as caught:
        formats.read(tmp_path / "a")
    assert [str(warning.message).split(": ", 1)[1] for warning in caught] == [
        "messages skipped as malformed: 1",
        "tracked signals left out: 5, of NMEA GP satellite 103 (2), NMEA GL satellites without a "
        "number (1), NMEA GX satellite 5 (1), NMEA GPS signal 4 (1)",
    ]


def test_a_capture_of_nothing_but_unknown_signals_says_so(tmp_path):
    (tmp_path / "a").write_bytes(sent(RMC, "GIGSV,1,1,01,02,36,294,42,2"))
    with pytest.raises(InputError, match=r"NavIC signal 2 \(1\)"):
        formats.read(tmp_path / "a")


def test_bands_that_only_the_passed_over_sentences_have_are_counted(tmp_path):
    block = banded((NOON_MS, {"G05": (83, 40, {"L1": 46, "L5": 41})}))
    (tmp_path / "a").write_bytes(next(nmea.encode(block)) + next(ubx.encode(block.only(["L1"]))))
    with pytest.warns(InputWarning, match="left out: 1, of GSV's other bands"):
        assert formats.read(tmp_path / "a").bands == ("L1",)
