"""Real stations: ESBC (SDFE, Denmark) and EIJS (AGRS.NL, TU Delft)."""

import json
from dataclasses import replace

import numpy as np
import pytest

from boresight import formats
from boresight.commands.cli import main
from boresight.core import earth
from boresight.core.errors import InputError
from boresight.core.geometry import angle_deg
from boresight.core.observations import sv_name
from boresight.formats.rinex.broadcast import read_broadcast
from boresight.formats.rinex.orbits import Orbits
from boresight.formats.rinex.text import open_lines
from support.data import shared

ESBC = "data/rinex/ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz"
BROADCAST = "data/rinex/ESBC00DNK_R_20201770000_01D_MN.rnx.gz"
PRECISE = "data/rinex/Sta21114.sp3.gz"
EIJS = "data/rinex/eijs0010.21d.gz"
EIJS_ORBITS = "data/rinex/CBW100NLD_R_20210010000_01D_MN.rnx.gz"

pytestmark = pytest.mark.filterwarnings("ignore:.*left out")


@pytest.mark.parametrize(("orbits", "absent"), [(BROADCAST, []), (PRECISE, ["R06", "R10"])])
def test_esbc_matches_its_published_record(orbits, absent):
    every = formats.read(shared(ESBC), orbits=[shared(orbits)])
    ours = every.band("L1")
    record = formats.read(shared("data/records/esbc_2020-06-25.csv.gz"))
    record = record.rows(~np.isin([sv_name(sv) for sv in record.sv], absent))
    assert np.array_equal(ours.time_ms, record.time_ms)
    assert np.array_equal(ours.counts, record.counts)
    mine, theirs = (np.lexsort([each.sv, each.epoch_of_row]) for each in (ours, record))
    assert np.array_equal(ours.sv[mine], record.sv[theirs])
    assert np.array_equal(ours.cn0_dbhz[mine], record.cn0_dbhz[theirs])
    assert angle_deg(ours.sight[mine], record.sight[theirs]).max() < 0.05
    if not absent:
        theirs_dbhz = formats.read(shared("data/bands/esbc_2020-06-25.csv.gz")).levels_dbhz[theirs]
        mine_dbhz = every.rows(~np.isnan(every.cn0_dbhz)).levels_dbhz[mine]
        given = ~np.isnan(theirs_dbhz)
        assert np.array_equal(mine_dbhz[given], theirs_dbhz[given])


def test_grace_is_placed_by_its_own_ranges():
    """The record's directions come from a precise orbit of the spacecraft (AIUB/CODE)."""
    orbits = [shared("data/rinex/COD15942.EPH.gz")]
    ours = formats.read(shared("data/rinex/GRCB2080.10D.gz"), orbits=orbits)
    record = formats.read(shared("data/moving/graceb_2010-07-27.csv.gz"))
    assert np.array_equal(ours.time_ms, record.time_ms)
    assert np.array_equal(ours.sv, record.sv)
    assert angle_deg(ours.sight, record.sight).max() < 0.3
    assert np.abs(ours.cn0_dbhz - record.cn0_dbhz).max() < 0.1
    apart_km = earth.fixed_km(ours.position) - earth.fixed_km(record.position)
    assert np.linalg.norm(apart_km, axis=1).max() < 1


def test_a_broadcast_record_holds_for_as_long_as_it_is_used():
    precise = Orbits([shared(PRECISE)])
    with open_lines(shared(BROADCAST)) as lines:
        orbits = read_broadcast(lines, 3.05, "N")
    time_s = precise.middle_s + np.arange(-43_200, 43_200, 1800)
    misses_km = []
    for orbit in orbits:
        one = slice(len(orbit.reference_s) // 2, len(orbit.reference_s) // 2 + 1)
        alone = replace(orbit, reference_s=orbit.reference_s[one], elements=orbit.elements[one])
        true_km = precise.position_km(np.full(len(time_s), orbit.sv), time_s)
        misses_km += list(np.linalg.norm(alone.position_km(time_s) - true_km, axis=1))
    assert np.count_nonzero(np.isfinite(misses_km)) > 1500
    assert np.degrees(np.nanmax(misses_km) / 19_000) < 0.05


@pytest.mark.soak
def test_survey_finds_eijs_level(capsys):
    assert main(["survey", str(shared(EIJS)), "--orbits", str(shared(EIJS_ORBITS)), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["el_deg"] > 88


def test_orbits_of_another_day_are_refused():
    with pytest.raises(InputError, match="of 2021-01-01, but the orbits are of 2020-06-25"):
        formats.read(shared(EIJS), orbits=[shared(PRECISE)])
