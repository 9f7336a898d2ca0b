"""Motion samples, bands and the tracker's options in `replay`."""

import json

import numpy as np
import pandas as pd
import pytest

from boresight import formats
from boresight.commands.cli import main
from boresight.core.motion import Motion


@pytest.fixture
def hand(tmp_path, capsys):
    words = ["--minutes", "0.5", "--by-hand", "--bands", "L1,L5", "--motion"]
    assert main(["simulate", "-o", str(tmp_path / "hand.csv"), *words]) == 0
    capsys.readouterr()
    return [str(tmp_path / "hand.csv"), "--motion", str(tmp_path / "hand.motion.csv")]


def test_samples_and_bands_reach_the_card_and_the_tracker(tmp_path, capsys, hand):
    out = tmp_path / "out"
    words = ["-o", str(out), "--track", "--sensors", "gyro,compass", "--from", "5s", "--json"]
    assert main(["replay", *hand, *words]) == 0
    assert json.loads(capsys.readouterr().out)["logged"] == 25
    assert formats.read(out / "card").bands == ("L1", "L5")
    given, logged = (
        Motion.join(formats.read_motion_blocks(path)) for path in (hand[2], out / "card")
    )
    logged = logged.samples(logged.time_ms < given.time_ms[-1])
    expected = np.interp(logged.time_ms, given.time_ms, given.gyro_dps[:, 2])
    assert len(logged) > 550
    assert np.median(np.abs(logged.gyro_dps[:, 2] - expected)) < 0.05 * expected.std()
    rows = pd.read_csv(out / "attitude.csv")
    assert len(rows) == 25 and rows["yaw_deg"].notna().any()


def test_samples_of_another_time_are_refused(tmp_path, capsys, hand):
    samples = pd.read_csv(hand[2])
    samples.assign(week=samples["week"] - 1).to_csv(hand[2], index=False)
    assert main(["replay", *hand, "-o", str(tmp_path / "out")]) == 2
    assert "end before the record begins" in capsys.readouterr().err
