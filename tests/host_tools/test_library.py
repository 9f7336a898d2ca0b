"""The front door, tried as a notebook user would guess it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import boresight
from boresight import antenna, formats
from boresight.commands.cli import main
from boresight.core.errors import InputError
from boresight.simulation import Fixed, Scenario, save
from boresight.solving import Options

CARD = Path(__file__).parents[1] / "promises/4fc037e/card"


@pytest.fixture(scope="module")
def sky(tmp_path_factory):
    path = tmp_path_factory.mktemp("library") / "sky.csv"
    save(Scenario(minutes=600, rate_hz=1 / 300, pointing=Fixed(200, 60), systems="GE"), path)
    return path


def test_read_gives_the_csvs_columns_and_times(sky):
    table, written = (
        boresight.read(sky),
        pd.read_csv(sky).sort_values(["tow", "sv"], ignore_index=True),
    )
    pd.testing.assert_frame_equal(table[written.columns], written, check_dtype=False)
    assert table.utc.diff().max() == pd.Timedelta(minutes=5)
    assert len(boresight.read(sky, start="1h", end="2h").tow.unique()) == 12


def test_solve_gives_what_the_command_writes(sky, tmp_path):
    assert main(["solve", str(sky), "--antenna", "patch", "-o", str(tmp_path / "a.csv")]) == 0
    written = pd.read_csv(tmp_path / "a.csv", parse_dates=["utc"])
    found = boresight.solve(sky, antenna="patch")
    pd.testing.assert_frame_equal(found, written, check_dtype=False, atol=1e-3)


FORMS = {
    "text": str,
    "paths": lambda path: [path],
    "whole": formats.read,
    "blocks": formats.read_blocks,
    "frame": boresight.read,
    "shuffled": lambda path: pd.read_csv(path).sample(frac=1, random_state=1),
    "utc": lambda path: boresight.read(path).drop(columns=["week", "tow"]),
    "indexed": lambda path: boresight.read(path).drop(columns=["week", "tow"]).set_index("utc"),
    "dictionary": lambda path: {name: own.to_numpy() for name, own in pd.read_csv(path).items()},
    "records": lambda path: pd.read_csv(path).to_records(index=False),
    "matrix": lambda path: pd.read_csv(path).iloc[:, :6].to_numpy(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_record_gives_the_same(sky, form):
    pd.testing.assert_frame_equal(boresight.solve(FORMS[form](sky)), boresight.solve(sky))


def test_plain_arrays_are_one_epoch(sky):
    first = formats.read(sky).epochs(slice(1))
    arrays = {name: getattr(first, name) for name in ("az_deg", "el_deg", "cn0_dbhz")}
    found = boresight.solve(**arrays)
    assert (len(found), found.satellites[0]) == (1, len(first.sv))
    assert abs(found.el_deg[0] - 60) < 10 and pd.isna(found.utc[0])
    for same in (tuple(arrays.values()), np.column_stack(list(arrays.values()))):
        pd.testing.assert_frame_equal(boresight.solve(same), found)
    assert boresight.solve(sv=first.sv, **arrays).el_deg[0] == boresight.solve(first).el_deg[0]


def test_calibrate_and_survey_give_antennas_that_solve_takes(sky, tmp_path):
    learned = boresight.calibrate(boresight.read(sky), (200, 60), output=tmp_path / "a.json")
    assert antenna.load(tmp_path / "a.json") == learned.antenna
    by_result = boresight.solve(sky, antenna=learned)
    pd.testing.assert_frame_equal(
        by_result, boresight.solve(sky, Options(antenna=tmp_path / "a.json"))
    )
    assert abs(by_result.el_deg.mean() - 60) < 1
    assert boresight.calibrate([sky], [(200, 60)]).antenna.gain_cdb == learned.antenna.gain_cdb
    assert abs(boresight.survey(sky).el_deg - 60) < 3


def test_a_card_is_solved_as_its_board_was_set_unless_told_otherwise():
    logged = pd.read_csv(CARD.parent / "attitude.csv")
    assert np.allclose(boresight.solve(CARD).el_deg, logged.el_deg, atol=0.02)
    assert not np.allclose(boresight.solve(CARD, average_s=0).el_deg, logged.el_deg, atol=0.2)
    body = boresight.solve(CARD, mount_a=(90, 60), mount_b=(270, 60))
    assert np.allclose(
        body.roll_deg, pd.read_csv(CARD.parent / "orientation.csv").roll_deg, atol=0.05
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: boresight.solve(), "a record is a path"),
        (lambda: boresight.solve({"az": [1], "el_deg": [2]}), "no column named az_deg"),
        (lambda: boresight.solve(az_deg=[1], el_deg=[200], cn0_dbhz=[40]), "el_deg is 200"),
        (lambda: boresight.solve(az_deg=[1, 2], el_deg=[2], cn0_dbhz=[40]), "length"),
        (lambda: boresight.solve(np.zeros((9, 5))), "az_deg, el_deg, cn0_dbhz"),
        (lambda: boresight.solve(CARD, antenna="pach"), "patch"),
        (lambda: boresight.calibrate(CARD), "needs the attitude"),
    ],
)
def test_a_mistake_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_misspelt_keyword_is_not_ignored():
    with pytest.raises(TypeError, match="antena"):
        boresight.solve(CARD, antena="patch")
