"""`solve` springs no surprise: on a card, on the files that it writes, and beside `report`."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from boresight.commands.cli import main
from boresight.devices.receiver import Receiver
from support.field import blank_card, bursts, field, files_of, flash

RELEASED = Path(__file__).parents[2] / "promises/4fc037e"
ANGLES = ["az_deg", "el_deg"]


@pytest.fixture
def solve(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(RELEASED / "card", "card")

    def run(*words, status=0):
        assert main(["solve", *map(str, words)]) == status
        return capsys.readouterr()

    return run


def test_a_card_is_solved_as_its_board_was_set_and_that_is_said(solve):
    printed = solve("card", "-o", "a.csv").out
    assert "antenna 'antenna', averaged over 10 s" in printed and "the board logged" in printed
    logged = pd.read_csv(RELEASED / "attitude.csv")
    assert np.allclose(pd.read_csv("a.csv")[ANGLES], logged[ANGLES], atol=0.03)
    (used,) = json.loads(solve("card", "--antenna", "patch", "--json").out)["settings"]
    assert (used["logged"], used["antenna"], used["average_s"]) == (True, "patch", 10)


def test_each_run_on_a_card_keeps_its_own_settings(solve, tmp_path):
    card = blank_card(tmp_path)
    for start, antenna in ((0, "patch"), (30, "sap")):
        receiver = Receiver(list(bursts(40))[start:], delay_s=3)
        parts = {"card": card, "receivers": [receiver, None]}
        with field(tmp_path, documents=flash(antenna=antenna), **parts) as run:
            run.run(11)
            run.finish()
        card = type(card)(card.image, "sdhc")
    used = json.loads(solve(files_of(card), "-o", "again.csv", "--json").out)["settings"]
    assert [each["antenna"] for each in used] == ["patch", "sap"]
    solve(files_of(card), "--logged", "-o", "board.csv")
    again, board = pd.read_csv("again.csv"), pd.read_csv("board.csv")
    assert list(again.tow) == list(board.tow)
    assert np.allclose(again.el_deg, board.el_deg, atol=0.05)


def test_the_boards_own_solutions_are_exported(solve):
    solve("card", "--logged", "-o", "board.csv")
    then, now = pd.read_csv(RELEASED / "orientation.csv"), pd.read_csv("board.csv")
    pd.testing.assert_frame_equal(now[then.columns], then)
    assert now.utc[0] == "2026-12-20T01:59:42.000Z"
    assert (
        json.loads(solve("card", "--logged", "--from", "10s", "--to", "15s", "--json").out)[
            "epochs"
        ]
        == 5
    )
    gps = next(Path("card").rglob("*.gps"))
    assert "no card or full log" in solve(gps, "--logged", status=2).err


def test_a_recording_is_never_replaced_and_a_misleading_name_is_warned_of(solve):
    recording = b"".join(burst for _, burst in bursts(3))
    Path("day2.nmea").write_bytes(recording)
    assert "must not be replaced" in solve("card", "-o", "day2.nmea", status=2).err
    assert Path("day2.nmea").read_bytes() == recording
    assert "will hold CSV" in solve("card", "-o", "day3.nmea").err


def test_a_dash_is_standard_output_and_holds_the_table_alone(solve):
    printed = solve("card", "-o", "-")
    solve("card", "-o", "a.csv")
    assert printed.out == Path("a.csv").read_text("utf-8")
    assert "solved     30 of 30" in printed.err
    assert not Path("-").exists()


def test_several_inputs_are_one_record(solve):
    sent = [burst for _, burst in bursts(9)]
    for name, own in (("a", sent[:3]), ("b", sent[3:6]), ("c", sent[6:]), ("all", sent)):
        Path(f"{name}.nmea").write_bytes(b"".join(own))
    whole = solve("all.nmea", "-o", "-").out
    assert solve("c.nmea", "a.nmea", "b.nmea", "-o", "-").out == whole
    assert (
        solve("a.nmea", "b.nmea", "-o", "-").out == solve("all.nmea", "--to", "6s", "-o", "-").out
    )
    assert solve("all.nmea", "--to", "-2s", "-o", "-").out.splitlines() == whole.splitlines()[:7]


def test_options_that_would_do_nothing_are_spoken_of(solve):
    assert "--sensors applies only to --track" in solve("card", "--sensors", "gyro").err
    assert "no effect" in solve("card", "--logged", "--antenna", "patch").err
