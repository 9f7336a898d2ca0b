"""`diff` passes the firmware on real records, and fails one that is wrong."""

import json

import pytest

from boresight import antenna as antennas
from boresight import formats
from boresight.analysis.diffing import diff
from boresight.commands.cli import main
from boresight.solving import METHODS, Options
from boresight.testbed.replay import replay
from support.data import shared
from support.skies import sky
from support.solver import break_firmware

MOUNTS = ["--mount-a", "90,60", "--mount-b", "270,60"]
THESIS = ["--method", "thesis", "--antenna", "sap"]


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")
    for name, attitude in (("a.csv", (90, 60)), ("b.csv", (270, 60))):
        formats.write(folder / name, [sky(attitude, hours=1 / 180, epochs=20, seed=attitude[0])[0]])
    return [str(folder / name) for name in ("a.csv", "b.csv")]


def run(capsys, *words):
    status = main(["diff", *map(str, words), "--json"])
    return status, json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("method", METHODS)
def test_the_firmware_passes(capsys, records, method):
    status, found = run(capsys, *records, *MOUNTS, "--method", method, "--average", "10")
    assert (status, found["epochs"], found["disagreements"]) == (0, 40, 0)
    assert found["orientations"] == 20
    assert 0 < found["max_diff_deg"] < 0.05


@pytest.mark.parametrize(
    ("file", "right", "wrong", "words", "fault"),
    [
        ("curves.py", "gain + paths[el]", "gain - paths[el]", THESIS, "solutions"),
        ("sky.py", "const(1 << 24)  # an eighth", "const(1 << 28)", THESIS, "only numpy"),
        ("thesis.py", "used + 1", "used * 2", THESIS, "sigmas"),
        ("likelihood.py", "_STEPS = const(5)", "_STEPS = const(1)", [], "solutions"),
        ("smoothing.py", "step_ms) >> 1", "step_ms) >> 2", ["--average", "10"], "solutions"),
        ("orientation.py", "multiply(share_b, share_b)", "share_b", MOUNTS, "three-axis"),
    ],
)
def test_wrong_firmware_fails(
    capsys, monkeypatch, tmp_path, records, file, right, wrong, words, fault
):
    break_firmware(monkeypatch, tmp_path, file, right, wrong)
    status, found = run(capsys, *records[: 1 + (words == MOUNTS)], *words)
    assert status == 1
    assert found["disagreements"] > 0
    assert fault in found["first_disagreement"]


def replayed(records, folder, average_s=0):
    """With settings and antennas that `diff` can know only from the log."""
    sap, patch = antennas.load("sap"), antennas.load("patch")
    options = Options("thesis", sap, ("weights", "path"), 3, average_s, patch, (90, 60), (270, 60))
    replay(records[0], folder, options, path_b=records[1])
    return folder / "card"


@pytest.mark.parametrize("average_s", [0, 10])
def test_a_card_is_checked_with_its_own_settings(capsys, tmp_path, records, average_s):
    card = replayed(records, tmp_path, average_s)
    status, found = run(capsys, card)
    assert (status, found["source"], found["epochs"]) == (0, "logged", 40)
    assert (found["orientations"], found["unmatched"]) == (20, 0)
    assert run(capsys, card, "--epochs", 5)[1]["epochs"] == 10
    afresh = run(capsys, card, "--engine", "micropython", *MOUNTS)[1]
    assert (afresh["source"], afresh["orientations"]) == ("micropython", 20)


def test_a_card_from_wrong_firmware_fails(capsys, monkeypatch, tmp_path, records):
    with monkeypatch.context() as patch:
        break_firmware(patch, tmp_path, "curves.py", "gain + paths[el]", "gain")
        card = replayed(records, tmp_path / "run")
    status, found = run(capsys, card)
    assert (status, found["source"]) == (1, "logged")
    assert found["max_diff_deg"] > 0.05


def test_a_log_without_solutions_is_solved_afresh(capsys, tmp_path, records):
    formats.write(tmp_path / "converted.bsl", formats.read_blocks(records[0]))
    status, found = run(capsys, tmp_path / "converted.bsl")
    assert (status, found["source"], found["epochs"]) == (0, "micropython", 20)


@pytest.mark.parametrize(
    "name", ["ajac_2024-07-27", "graceb_2010-07-27", "laegcanopy_2023-08-02", "rv3sc_2020-09-12"]
)
def test_the_hardest_real_records_agree(name):
    blocks = list(formats.read_blocks(shared(f"data/records/{name}.csv.gz")))
    for method in ("likelihood", "thesis"):
        difference = diff(blocks, Options(method, altitude_km=470 * name.startswith("grace")))
        assert difference.passed, difference.first_disagreement
        assert difference.solved > 2000
