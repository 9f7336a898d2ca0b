"""The thesis's methods in numpy, against its tables, its equations and its errata."""

import json

import numpy as np
import pytest

from boresight import antenna as antennas
from boresight import formats
from boresight.antenna import link_budget
from boresight.commands.cli import main
from boresight.core.geometry import angle_deg, unit_vector
from boresight.core.observations import WEEK_MS, Observations
from boresight.reference import thesis, vector_sum
from boresight.reference.screening import usable
from boresight.solving import CALCULATION_SETS
from support.skies import error_deg, sky
from support.solver import TABLE_7, amu_at, one_sky, table_7_record

SAP = antennas.load("sap")
JUNE_2009_MS = 1536 * WEEK_MS


@pytest.mark.parametrize("engine", ["numpy", "micropython"])
def test_noiseless_gps_files_give_the_true_boresight(tmp_path, capsys, engine):
    attitudes = [(az, el) for az in range(0, 360, 40) for el in (90, 75, 60, 45, 30)]
    truth = unit_vector(*np.transpose(attitudes))
    record = table_7_record(truth, count=32, start_ms=JUNE_2009_MS)
    path, written = tmp_path / "15360000.gps", tmp_path / "attitude.csv"
    with path.open("wb") as file:
        for index in range(len(record)):
            own, table = record.epochs([index]), np.zeros((32, 3), "<u2")
            columns = 10 ** ((own.cn0_dbhz - 7) / 20), *np.radians([own.el_deg, own.az_deg]) * 1000
            table[own.sv - 1] = np.rint(np.transpose(columns))
            file.write(b"\x55\x55" + index.to_bytes(4, "little") + table.tobytes() + b"\xaa\xaa")
    words = ["--method", "thesis", "--antenna", "sap", "--corrections", "none", "--json"]
    assert main(["solve", str(path), "-o", str(written), "--engine", engine, *words]) == 0
    assert json.loads(capsys.readouterr().out)["solved"] == len(truth)
    solved = formats.attitude.read_attitudes(written)
    assert angle_deg(solved.boresight, truth).max() < 0.2


def test_the_weighted_solution_is_that_of_equation_7():
    rng = np.random.default_rng(0)
    az_deg, el_deg, amu = rng.uniform(0, 360, 9), rng.uniform(5, 85, 9), rng.uniform(2, 16, 9)
    block = Observations.from_epochs(
        [(0, list(zip(range(1, 10), az_deg, el_deg, 27 + 20 * np.log10(amu), strict=True)))]
    )
    cosine = np.cos(np.radians(np.polyval(TABLE_7, amu / 16.3)))
    root = np.sqrt(cosine**2 + np.sin(np.radians(el_deg)) ** 2)
    expected = np.linalg.lstsq(block.sight * root[:, None], cosine * root)[0]
    assert angle_deg(thesis.solve(block, SAP, ["weights"]).boresight, expected) < 1e-9
    assert angle_deg(vector_sum.solve(block).boresight, amu @ block.sight) < 1e-9


@pytest.mark.parametrize(
    ("name", "el_deg", "corrections", "altitude_km", "expected_db"),
    [
        ("G03", 90, ["pattern"], 0, -0.0067),  # the constant terms of table 3
        ("G11", 90, ["pattern"], 0, -0.0519),
        ("G01", 90, ["pattern"], 0, 1.1324),
        ("G03", 0, ["pattern"], 0, 0.939),  # at the limb, 13.88 degrees off axis
        ("G01", 0, ["path"], 0, -20 * np.log10(25784.8 / 20190)),
        ("E01", 0, ["path"], 0, -20 * np.log10(28906.5 / 23230)),
        ("C03", 0, ["path"], 0, -20 * np.log10(41680.0 / 35794)),
        ("G01", 0, ["path"], 470, -20 * np.log10(25664.1 / 19720)),
        ("G01", 90, ["atmosphere"], 0, -0.035),
        ("G01", 0, ["atmosphere"], 0, -1.615),
        ("G01", 0, ["atmosphere"], 470, 0),
    ],
)
def test_the_link_budget(name, el_deg, corrections, altitude_km, expected_db):
    block = one_sky((name, 0, el_deg, 40), time_ms=JUNE_2009_MS)
    found_db = link_budget.sky_db(block, corrections, altitude_km)
    assert found_db == pytest.approx([expected_db], abs=0.001)


def test_correcting_a_loss_raises_the_level():
    low = one_sky(("G01", 0, 5, 40))
    plain = thesis.corrected_amu(low, np.zeros(1), ())
    for name in ("path", "atmosphere"):
        assert thesis.corrected_amu(low, np.zeros(1), [name]) > plain


def test_tables_1_and_4_are_for_2009_alone():
    satellites = [("G27", 0, 60, 40), ("G05", 0, 60, 40), ("G01", 0, 60, 40), ("R27", 0, 60, 40)]
    then, now = one_sky(*satellites, time_ms=JUNE_2009_MS), one_sky(*satellites)
    learned_db = np.full(4, 3.0)
    assert link_budget.power_db(then, learned_db).tolist() == [-1.41, 0, 0, 3]
    assert link_budget.power_db(now, learned_db).tolist() == [3] * 4
    assert len(set(link_budget.sky_db(then, ["pattern"]))) == 2
    assert len(set(link_budget.sky_db(now, ["pattern"]))) == 1


def test_the_masks_leave_out_what_is_low_weak_or_behind():
    good = [("G01", 0, 40, 45), ("G02", 120, 40, 45), ("G03", 240, 40, 45)]
    behind_dbhz = 27 + 20 * np.log10(amu_at(90.1))
    others = [("G04", 9, 1.14, 45), ("G05", 9, 40, 28.5), ("G06", 9, 40, behind_dbhz)]
    solved = thesis.solve(one_sky(*good, *others), SAP, ())
    assert solved.satellites == 3
    assert angle_deg(solved.boresight, unit_vector(0, 90)) < 1e-9
    kept = [("G04", 9, 1.15, 45), ("G06", 9, 40, 30.0)]
    assert thesis.solve(one_sky(*good, *kept), SAP, ()).satellites == 5


def test_a_signal_over_the_peak_is_on_the_axis():
    loud = one_sky(("G01", 0, 60, 52), ("G02", 0, 60, 60))
    assert thesis.off_boresight_deg(loud, SAP, ()).tolist() == [0, 0]


def test_the_geometry_test_does_not_depend_on_the_order_of_rows():
    cluster = [(f"G{prn:02d}", 10 + prn, 50, 45) for prn in range(1, 7)]
    wide = [("G20", 130, 30, 45), ("G21", 250, 30, 45)]
    assert not usable(one_sky(*cluster, wide[0]))
    assert usable(one_sky(*cluster, *wide))
    assert usable(one_sky(wide[0], *cluster, wide[1]))


def test_the_calculation_sets_add_up_and_sigma_is_near_the_error():
    assert [len(names) for names in CALCULATION_SETS.values()] == [0, 1, 3, 4, 5]
    block, truth = sky((200, 67.5), systems="G")
    solved = [thesis.solve(block, SAP, names) for names in CALCULATION_SETS.values()]
    errors_deg = [error_deg(each, truth) for each in solved]
    assert errors_deg[4] < errors_deg[1] < errors_deg[0] < error_deg(vector_sum.solve(block), truth)
    assert 0.5 < errors_deg[4] / np.sqrt(np.nanmean(solved[4].sigma_deg ** 2)) < 1.5
