"""The keys of `watch --json`."""

import re
from pathlib import Path

import pytest

from boresight.core.orientations import quaternion_of
from boresight.formats.messages import Kind
from boresight.hardware.readings import lines, reading
from support.display import epoch, orientation, solution, status
from support.output import track

PAGE = Path(__file__).parents[3] / "docs" / "output.md"


def test_both_kinds_of_three_axes_carry_the_quaternion():
    expected = quaternion_of(250, 10, -20)
    for message in (track((250, 10, -20)), orientation(expected)):
        found = reading(*message)
        assert [found[f"q{part}"] for part in "wxyz"] == pytest.approx(expected, abs=1e-4)
        assert (found["yaw_deg"], found["pitch_deg"]) == pytest.approx((250, 10), abs=0.02)
    searching = reading(*track((250, 10, -20), outcome=7))
    assert (searching["outcome"], searching["qw"]) == ("searching", None)


def test_a_satellite_without_l1_is_tracked():
    found = reading(*epoch([("G1", 0, 9, 0), ("G2", 0, 9, 0)], others={"L5": [44, 0]}))
    assert (found["tracked"], found["best_dbhz"], found["bands"]) == (1, 44, ["L5"])


def test_the_terminal_gets_one_track_for_each_epoch():
    (line,) = lines(reading(*track((250, 10, -20), carried=carried)) for carried in (False, True))
    assert "yaw 250.0 +-3.0" in line


def test_every_key_is_documented():
    documented = set(re.findall(r"`(\w+)`", PAGE.read_text("utf-8").partition("watch --json")[2]))
    for message in (epoch([]), solution(), orientation(), track(), status(), (Kind.EVENT, b"\0a")):
        assert set(reading(*message)) <= documented
