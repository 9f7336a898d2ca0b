"""`solve` and `compare`, as a user runs them."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from boresight import formats
from boresight.commands.cli import main
from boresight.core.geometry import unit_vector
from support.solver import table_7_record

PLAIN = ["--method", "thesis", "--antenna", "sap", "--corrections", "none"]
MOUNTS = ["--mount-a", "90,60", "--mount-b", "270,60"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """a.csv and b.csv of a level body. A's last epoch has two satellites, and B lacks its first."""
    a, b = (table_7_record([unit_vector(az_deg, 60)] * 5) for az_deg in (90, 270))
    formats.write(tmp_path / "a.csv", [a.rows(np.arange(len(a.sv)) < a.starts[4] + 2)])
    formats.write(tmp_path / "b.csv", [b.epochs(slice(1, 5))])
    formats.write(tmp_path / "louder.csv", [replace(a, cn0_dbhz=a.cn0_dbhz + 3)])
    formats.write(tmp_path / "later.csv", [replace(b, time_ms=b.time_ms + 60_000)])
    monkeypatch.chdir(tmp_path)
    return tmp_path


def summary(capsys, *words):
    assert main([*words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_solve_writes_a_row_for_every_epoch_and_scores_them(folder, capsys):
    found = summary(capsys, "solve", "a.csv", "-o", "out.csv", "--truth", "90,58", *PLAIN)
    assert (found["epochs"], found["solved_share"]) == (5, 0.8)
    for name in ("mean_deg", "rms_deg", "p90_deg", "max_deg"):
        assert found[name] == pytest.approx(2, abs=0.02)
    written = rows(folder / "out.csv")
    assert [row["az_deg"][:2] for row in written].count("") == 1
    assert written[4]["satellites"] == "2"
    assert summary(capsys, "solve", "a.csv", "--truth", "out.csv", *PLAIN)["max_deg"] < 0.001
    assert main(["solve", "a.csv", "--epochs", "2"]) == 0
    assert "2 of 2 epochs" in capsys.readouterr().out


def test_solve_says_when_an_option_is_idle_or_the_result_is_rough(folder, capsys):
    assert main(["solve", "a.csv", "--corrections", "none", "--antenna", "sap"]) == 0
    printed = capsys.readouterr()
    assert "applies only to --method thesis" in printed.err
    assert "rough" not in printed.out
    record = formats.read("a.csv")
    formats.write("trees.csv", [replace(record, cn0_dbhz=record.cn0_dbhz - record.sv % 3 * 7)])
    assert main(["solve", "trees.csv", "--antenna", "sap"]) == 0
    assert "rough" in capsys.readouterr().out


def test_solve_with_two_receivers_gives_three_axes(folder, capsys):
    words = ["solve", "a.csv", "b.csv", "-o", "out.csv", "--truth-body", "3,0,0", *MOUNTS, *PLAIN]
    found = summary(capsys, *words)
    assert (found["solved"], found["a"]["solved"], found["b"]["solved"]) == (3, 4, 4)
    assert found["rms_deg"] == pytest.approx(3, abs=0.05)
    first, second, *_, last = rows(folder / "out.csv")
    assert list(first)[:6] == ["week", "tow", "az_deg", "el_deg", "sigma_deg", "satellites"]
    assert float(second["qw"]) == pytest.approx(1)
    assert float(second["yaw_sigma_deg"]) > float(second["roll_sigma_deg"]) > 0
    assert (first["b_az_deg"], first["yaw_deg"], last["az_deg"], last["qw"]) == ("",) * 4
    assert float(last["b_az_deg"]) == pytest.approx(270, abs=0.05)
    assert main(words) == 0
    assert "three axes 3 of 5 epochs" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["missing.csv"], "no such file"),
        (["a.csv", "-o", "a.csv"], "input"),
        (["a.csv", "--corrections", "weights,tides"], "no correction 'tides'"),
        (["a.csv", "--antenna", "b.csv"], "not valid JSON"),
        (["a.csv", "--truth", "0,91"], "elevation"),
        (["a.csv", "b.csv"], "--mount-a and --mount-b"),
        (["a.csv", "b.csv", "--mount-a", "0,90"], "--mount-a and --mount-b"),
        (["a.csv", *MOUNTS], "one receiver only"),
        (["a.csv", "b.csv", "--mount-a", "0,90", "--mount-b", "0,75"], "15.0 degrees apart"),
        (["a.csv", "later.csv", *MOUNTS], "same time"),
    ],
)
def test_bad_input_gets_one_line_and_spoils_nothing(folder, capsys, words, cause):
    (folder / "out.csv").write_text("an earlier result")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert main(["solve", "-o", "out.csv", *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_compare_finds_the_angle_and_the_gain_between_two_antennas(folder, capsys):
    found = summary(capsys, "compare", "a.csv", "b.csv", "--truth", "90,60", *PLAIN)
    assert (found["a"]["epochs"], found["b"]["epochs"], found["b"]["solved_share"]) == (5, 4, 1)
    assert found["apart"]["mean_deg"] == pytest.approx(60, abs=0.05)
    assert found["a"]["rms_deg"] < 0.05 < 59 < found["b"]["rms_deg"]
    level = summary(capsys, "compare", "a.csv", "louder.csv")["level"]
    assert [band["mean_db"] for band in level["bands"]] == pytest.approx([3] * len(level["bands"]))
    assert level["deviation_db"] < 0.01
    assert main(["compare", "a.csv", "louder.csv"]) == 0
    assert "+3.00" in capsys.readouterr().out


def test_compare_takes_records_of_different_times(folder, capsys):
    assert main(["compare", "a.csv", "later.csv"]) == 0
    assert "never track the same satellite" in capsys.readouterr().out
