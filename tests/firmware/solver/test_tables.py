"""Reading the antenna file, and the tables that must equal numpy's to the last digit."""

import codecs
import json

import numpy as np
import pytest

from boresight import antenna as antennas
from boresight.antenna import link_budget
from boresight.core.observations import WEEK_MS, Observations
from support.solver import firmware

budget, Antenna = firmware.load("solver.link_budget"), firmware.load("solver.antenna").Antenna
CLEAN = antennas.load("patch").dumps()


@pytest.mark.parametrize(
    ("corrections", "altitude_km"),
    [
        *((link_budget.CORRECTIONS, altitude_km) for altitude_km in (0, 9, 10, 470, 1234, 3000)),
        *(((name,), 0) for name in link_budget.CORRECTIONS),
    ],
)
def test_every_satellites_sky_curve_is_exactly_numpys(corrections, altitude_km):
    curves = 0x8000 - np.array(budget.sky_curves(corrections, altitude_km), int).reshape(7, 182)
    el_deg = np.tile(np.arange(-90.0, 91), 63)
    numbers = np.repeat(np.arange(1, 64), 181)
    for system in range(8):  # the last is GPS in 2009
        time_ms = np.array([(1540 if system == 7 else 2300) * WEEK_MS])
        sv = system % 7 << 8 | numbers
        block = Observations(time_ms, np.array([0, len(sv)]), sv, el_deg, el_deg, el_deg)
        expected_mdb = np.rint(1000 * link_budget.sky_db(block, corrections, altitude_km))
        own = [budget.curve_of(system, number) for number in range(1, 64)]
        assert np.array_equal(curves[own, :181].ravel(), expected_mdb)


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
    mcu1.run("import json\nfrom solver.antenna import Antenna")
    script = "print(sorted(Antenna(%r).__dict__.items()) == sorted(Antenna(%r).__dict__.items()))"
    assert mcu1.run(script % (SAVED[how], CLEAN)).strip() == "True"


def test_the_board_reads_the_hosts_numbers():
    ours, theirs = antennas.load("patch"), Antenna(CLEAN)
    assert tuple(theirs.gain_cdb) == ours.gain_cdb
    assert theirs.cubic_peak_camu == round(100 * ours.cubic_peak_amu)
    assert tuple(theirs.satellites[0]) == ours.satellites["G"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN[:200], "not valid JSON"),
        (b"[" * 3000, "not valid JSON"),
        (b"[1, 2]", "not an antenna file"),
        (edited(version=2), "version 2 is newer"),
        (edited(version=None), "version"),
        (edited(gain_cdb=[0] * 64), "gain_cdb: expected a list of 65"),
        (edited(gain_cdb=[0, -401] + [0] * 63), "gain_cdb: neighbours"),
        (edited(noise_cdb=[9] * 65), "noise_cdb: expected a whole number from 10"),
        (edited(sky_cdb=[0.5] * 19), "sky_cdb"),
        (edited(sigma_percent=True), "sigma_percent"),
        (edited(cubic_peak_amu="16"), "cubic_peak_amu"),
        (edited(satellites={"X01": [0, 0, 0, 1, 100]}), "X01 is not a name"),
        (edited(satellites={"G01": [251, 0, 0, 1, 100]}), "G01"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_cause(content, cause):
    with pytest.raises(ValueError, match=cause):
        Antenna(content)
