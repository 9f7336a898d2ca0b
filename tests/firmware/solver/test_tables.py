"""Reading the antenna file, and the tables that must equal numpy's to the last digit."""

import codecs
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boresight import antenna as antennas
from boresight.antenna import link_budget
from boresight.antenna.model import Band
from boresight.core.observations import WEEK_MS, Observations
from boresight.solving import CALCULATION_SETS
from support.solver import firmware

budget, Antenna = firmware.load("solver.link_budget"), firmware.load("solver.antenna").Antenna
Document = firmware.load("solver.document").Document
OWN = replace(
    antennas.load("patch"),
    first_band="L5",
    other_bands={"L6": Band.of(antennas.load("sap")), "L1": Band.of(antennas.load())},
)
CLEAN = OWN.dumps()
READ_ALL = """
from solver.antenna import Antenna
def read(content):
    antenna = Antenna(content)
    fields = [dict(antenna.__dict__, file=None)]
    for band in map(antenna.band, antenna.bands):
        rows = sorted(zip(band.satellites, *band.transmitters))
        fields.append(dict(band.__dict__, satellites=rows, transmitters=None))
    return fields
"""


def curve_errors_mdb(corrections, altitude_km):
    """Of every slot at every whole degree."""
    curves = budget.sky_curves(corrections, altitude_km)
    table = 0x8000 - np.array(curves.table, int).reshape(7, 182)[list(curves.kinds), :181]
    el_deg = np.tile(np.arange(-90.0, 91), 8 * 64)
    sv = np.repeat([system % 7 << 8 | number for system in range(8) for number in range(64)], 181)
    time_ms = np.array([2300, 1540]) * WEEK_MS  # the last system is GPS in 2009
    block = Observations(time_ms, np.array([0, 7, 8]) * 64 * 181, sv, el_deg, el_deg, el_deg)
    return table.ravel() - np.rint(1000 * link_budget.sky_db(block, corrections, altitude_km))


@pytest.mark.parametrize("name", CALCULATION_SETS)
def test_on_the_ground_the_sky_curves_of_the_thesiss_sets_are_exactly_numpys(name):
    assert not curve_errors_mdb(CALCULATION_SETS[name], 0).any()


@pytest.mark.parametrize(
    ("corrections", "altitude_km"),
    [
        *((link_budget.CORRECTIONS, altitude_km) for altitude_km in (9, 10, 470, 1234, 3000)),
        *(((name,), 0) for name in link_budget.CORRECTIONS),
    ],
)
def test_otherwise_only_a_rare_node_rounds_the_other_way(corrections, altitude_km):
    errors_mdb = curve_errors_mdb(corrections, altitude_km)
    assert np.abs(errors_mdb).max() <= 1
    assert np.mean(errors_mdb != 0) < 0.003


def test_the_powers_of_2009_are_numpys():
    prns = np.arange(1, 33)
    block = Observations(np.array([1540 * WEEK_MS]), np.array([0, 32]), prns, *np.zeros((3, 32)))
    expected_mdb = np.rint(1000 * link_budget.power_db(block, np.zeros(32)))
    assert [budget.power_2009_mdb(prn) for prn in range(1, 33)] == expected_mdb.tolist()


def edited(**changes):
    fields = json.loads(CLEAN) | changes
    return json.dumps({name: value for name, value in fields.items() if value is not None}).encode()


NOTEPAD = json.dumps(json.loads(CLEAN) | {"name": "Zürich"}, indent=2, ensure_ascii=False)
SAVED = {
    "utf-8 with a mark": codecs.BOM_UTF8 + NOTEPAD.replace("\n", "\r\n").encode(),
    "utf-16": NOTEPAD.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + NOTEPAD.encode("utf-16-be"),
    "code page": NOTEPAD.encode("cp1252"),
    "no-break spaces": NOTEPAD.replace("  ", "\xa0").encode(),
    "capitals": CLEAN.upper(),
    "whole numbers with a point": json.dumps(json.loads(CLEAN, parse_int=float)).encode(),
    "an unknown field": edited(note=[1.5, {"by": None}]),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_as_editors_save_it_reads_the_same_on_micropython(mcu1, how):
    mcu1.run(READ_ALL)
    assert mcu1.run(f"print(read({SAVED[how]!r}) == read({CLEAN!r}))").strip() == "True"


def test_the_board_reads_the_hosts_numbers():
    theirs = Antenna(CLEAN)
    assert theirs.cubic_peak_camu == round(100 * OWN.cubic_peak_amu)
    assert theirs.bands == [2, 3, 0]
    for index, name in ((2, "L5"), (3, "L6"), (0, "L1")):
        band, ours = theirs.band(index), OWN.band(name)
        assert tuple(band.gain_cdb) == ours.gain_cdb
        assert band.peak_cdb == round(100 * ours.peak_dbhz)
        row = band.satellites.index(0)
        assert tuple(column[row] for column in band.transmitters) == ours.satellites["G"]


JSON = st.recursive(
    st.integers() | st.text('ab"\\{}[],: ', max_size=6) | st.none(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text("abc", max_size=3), inner),
    max_leaves=8,
)


@given(st.dictionaries(st.text("abc{:,", max_size=3), JSON), st.integers(1, 20), st.booleans())
def test_a_document_in_any_pieces_gives_each_member(members, size, indented):
    text = json.dumps({"before": "}", "outer": members}, indent=2 if indented else None).encode()
    document = Document([text[at : at + size] for at in range(0, len(text), size)])
    assert document.names("OUTER") == list(members)
    assert {name: document.load("outer", name) for name in members} == members
    assert document.load("absent", "a") is None


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN[:200], "not valid JSON"),
        (b"[" * 3000, "not valid JSON"),
        (b"[1, 2]", "expected an object"),
        (edited(version=3), "version 3 is newer"),
        (edited(first_band="L9"), "L9 is not a band"),
        (edited(first_band="L6"), "given twice"),
        (edited(other_bands={"L2": {}}), "L2: gain_cdb"),
        (edited(other_bands=[1]), "expected an object"),
        (edited(version=None), "version"),
        (edited(gain_cdb=[0] * 64), "gain_cdb: expected a list of 65"),
        (edited(gain_cdb=[0, -401] + [0] * 63), "gain_cdb: neighbours"),
        (edited(noise_cdb=[9] * 65), "noise_cdb: expected a whole number from 10"),
        (edited(sky_cdb=[0.5] * 19), "sky_cdb"),
        (edited(sigma_percent=True), "sigma_percent"),
        (edited(cubic_peak_amu="16"), "cubic_peak_amu"),
        (edited(satellites={"X01": [0, 0, 0, 1, 100]}), "X01 is not a name"),
        (edited(satellites={"G1x": [0, 0, 0, 1, 100]}), "G1x is not a name"),
        (edited(satellites={"G01": 5}), "G01: expected a list of 5"),
        (edited(satellites={"G01": [251, 0, 0, 1, 100]}), "G01"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_cause(content, cause):
    with pytest.raises(ValueError, match=cause):
        antenna = Antenna(content)
        list(map(antenna.band, antenna.bands))
