import codecs
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boresight import antenna
from boresight.antenna import Transmitter
from boresight.core.errors import InputError
from boresight.core.observations import AMU_OFFSET_DB, sv_code

SAP = antenna.load("sap")
OWN = replace(
    SAP,
    name='Zoë\'s "roof"',
    shapes_percent=(tuple(range(0, 95, 5)), (0,) * 19),
    satellites={"E": Transmitter(-10, 0, 0, 15, 80), "E05": Transmitter(23, 10, 0, 3, 120)},
)
TEXT = OWN.dumps().decode()


def edited(**changes):
    return json.dumps({**json.loads(TEXT), **changes}).encode()


@pytest.mark.parametrize("name", antenna.PRESETS)
def test_presets_are_canonical_credited_and_free_of_dated_offsets(name):
    preset = antenna.load(name)
    assert preset.dumps() == (Path(antenna.__file__).parent / f"presets/{name}.json").read_bytes()
    assert preset.name == name and preset.source and preset.date
    assert not preset.offset_of(np.arange(7 << 8)).any()


def test_sap_gain_is_the_inverse_of_the_thesis_cubic():
    angle_deg = np.arange(20, 90, 5)
    level_dbhz = SAP.peak_dbhz + SAP.gain_at(np.cos(np.radians(angle_deg)))
    power = 10 ** ((level_dbhz - AMU_OFFSET_DB) / 20) / 16.3
    table_7 = [-42.3644, 68.6685, -118.4877, 99.7649]
    assert np.polyval(table_7, power) == pytest.approx(angle_deg, abs=0.2)


def test_a_satellite_has_its_own_row_else_its_systems_else_the_default():
    sv = np.array([sv_code(name) for name in ("E05", "E06", "G05")])
    assert OWN.offset_of(sv).tolist() == [2.3, -1.0, 0.0]
    assert OWN.doubt_of(sv).tolist() == [0.3, 1.5, 2.0]
    assert OWN.variance_share_of(sv).tolist() == [1.2, 0.8, 1.0]
    assert OWN.learned_sky_at(sv, np.full(3, -42.0)) == pytest.approx([0.42, 0, 0])


@pytest.mark.parametrize(
    "content",
    [
        OWN.dumps(),
        codecs.BOM_UTF8 + OWN.dumps(),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace('"gain_cdb"', '"Gain_CDB"').replace("E05", "e05").encode(),
        json.dumps(json.loads(TEXT), indent=4, sort_keys=True, ensure_ascii=False).encode(),
        edited(sigma_percent=100.0, remark="moved in May"),
    ],
    ids=["plain", "bom", "notepad", "utf-16", "case", "reformatted", "extras"],
)
def test_a_file_reads_the_same_however_it_was_saved(content, tmp_path):
    (tmp_path / "a.json").write_bytes(content)
    assert antenna.load(tmp_path / "a.json") == antenna.loads(content) == OWN


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "line 1: not valid JSON"),
        (OWN.dumps()[:300], "line 7: not valid JSON"),
        (b"[1]", "not an antenna file"),
        (b"[" * 60_000, "nested too deeply"),
        (b" " * 600_000, "over the limit"),
        (b'{"version": 1}', '"peak_dbhz" is missing'),
        (b'{"version": 1, "Version": 2}', "given twice"),
        (edited(version=3), "is version 3"),
        (edited(name=5), "name: expected text"),
        (edited(gain_cdb=[0] * 64), "gain_cdb: expected a list of 65 entries, not 64"),
        (edited(gain_cdb=[-900] * 64 + [0]), "neighbours differ"),
        (edited(noise_cdb=[0] * 65), "noise_cdb: expected a whole number from 10"),
        (edited(sky_cdb=[0.5] * 19), "not 0.5"),
        (edited(sigma_percent=float("nan")), "not NaN"),
        (edited(cubic_peak_amu="16,3"), 'not "16,3"'),
        (edited(cubic_e4_deg=[0, 0, 10_000, 0]), "must fall"),
        (edited(satellites={"X01": [0, 0, 0, 5, 100]}), '"X01" is not a name'),
        (edited(satellites={"G01": [999, 0, 0, 5, 100]}), "G01 offset_ddb"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_gets_its_cause(content, cause):
    with pytest.raises(InputError, match=f"^card: .*{cause}"):
        antenna.loads(content, "card")


def test_an_unknown_name_lists_the_presets():
    with pytest.raises(InputError, match="choke-ring, patch, sap"):
        antenna.load("helix")


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=5) | st.dictionaries(st.text("GE05", max_size=3), inner),
    max_leaves=8,
)


@given(st.sampled_from(list(json.loads(TEXT))), VALUES)
def test_any_value_is_refused_in_one_line_or_survives_a_round_trip(key, value):
    try:
        read = antenna.loads(edited(**{key: value}))
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert antenna.loads(read.dumps()) == read
