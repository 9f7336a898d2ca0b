"""Each pattern is planted in a simulation, and the calibration must find it and nothing else."""

import json
from dataclasses import replace

import numpy as np
import pytest

from boresight import antenna, formats
from boresight.antenna.pattern import less_rings
from boresight.calibration import calibrate
from boresight.calibration.turning.bumps import spiral
from boresight.calibration.turning.lag import without_lag
from boresight.calibration.turning.sample import TurningSample
from boresight.commands.cli import main
from boresight.core.errors import InputError
from boresight.core.geometry import angle_deg, unit_vector
from boresight.core.observations import WEEK_MS
from boresight.core.orientations import rotation_deg
from boresight.formats.truth import read_truth
from boresight.reference import likelihood
from boresight.simulation import (
    ByHand,
    CircularOrbit,
    Fixed,
    Nadir,
    Receiver,
    Scenario,
    Site,
    Trees,
    lopsided,
    save,
    simulate,
)
from boresight.simulation.motion import raw_compass

PATCH = antenna.load("patch")
UP = np.array([0.0, 0.0, 1.0])
SPHERE = spiral(600)


def miss_db(learned, planted, axis=UP):
    """The RMS difference of two patterns in front of the antenna, less what is round in it."""
    sights = SPHERE[SPHERE @ axis > 0.25]
    return np.std(less_rings(lambda at: learned.gain.at(at) - planted.gain.at(at), sights, axis))


def record(made_with=PATCH, **scenario):
    scenario = {"minutes": 360, "rate_hz": 1 / 360, "systems": "GE"} | scenario
    return [
        b.observations for b in simulate(Scenario(receivers=(Receiver(made_with),), **scenario))
    ]


def tripod(made_with, headings, **scenario):
    return [
        (
            record(
                made_with,
                pointing=Fixed.from_euler(yaw, 0, 0),
                start_ms=2450 * WEEK_MS + turn * 21_600_000,
                **scenario,
            ),
            (yaw, 0, 0),
        )
        for turn, yaw in enumerate(headings)
    ]


@pytest.fixture(scope="module")
def by_hand(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hand")
    made = "--by-hand --lopsided 2 --uncalibrated --minutes 8 --rate-hz 0.5 --systems GE"
    words = [*made.split(), "--bands", "L1,L5", "--antenna", "patch"]
    assert main(["simulate", "-o", str(folder / "hand.csv"), *words]) == 0
    return folder


def test_turning_by_hand_gives_each_bands_pattern_and_the_compass(by_hand, monkeypatch, capsys):
    monkeypatch.chdir(by_hand)
    line = "calibrate hand.csv --attitude motion --motion hand.motion.csv -o mine.json --json"
    assert main(line.split()) == 0
    printed = json.loads(capsys.readouterr().out.splitlines()[-1])
    mine, planted = antenna.load("mine.json"), antenna.load("hand.antenna.json").patterns
    assert list(mine.patterns) == ["L1", "L5"]
    assert all(miss_db(own, planted[band]) < 0.6 for band, own in mine.patterns.items())
    assert printed["patterns"]["L1"]["lopsided_db"] == pytest.approx(2, abs=0.5)
    assert printed["patterns"]["L1"]["unseen"] == ["bottom"]
    assert mine.patterns["L1"].noise.at(-UP) > 3 * mine.patterns["L1"].noise.at(UP)
    assert printed["hours"] == pytest.approx(8 / 60, abs=0.01)
    assert mine.compass.offset_cut == pytest.approx(raw_compass(0).offset_cut, abs=200)
    assert mine.compass.matrix_e4 == pytest.approx(raw_compass(0).matrix_e4, abs=300)

    # Without the tracker the file is round, and must own up to what that costs.
    other = Scenario(
        8, 0.2, pointing=ByHand(5), receivers=(Receiver(antenna.load("hand.antenna.json")),)
    )
    (block,) = simulate(replace(other, systems="GE", uncalibrated=True))
    solved = likelihood.solve(block.observations, mine)
    error_deg = angle_deg(solved.boresight, block.truth.boresight)
    assert np.sqrt(np.nanmean(error_deg**2) / np.nanmean(solved.sigma_deg**2)) < 1.5
    assert np.mean(error_deg > 3 * solved.sigma_deg) < 0.05


def test_fixed_headings_learn_the_antenna_and_not_the_trees():
    planted = lopsided(PATCH, 1.5)
    site = Site(30, 0, trees=(Trees(40, 130, 40),))
    found = calibrate(tripod(planted, (0, 72, 144, 216, 288), place=site))
    assert miss_db(found.antenna.patterns["L1"], planted.patterns["L1"]) < 0.7
    assert not any("headings" in warning for warning in found.warnings)


def test_trees_beside_a_round_antenna_are_not_mapped_however_little_it_turned():
    site = Site(30, 0, trees=(Trees(40, 130, 40),))
    found = calibrate(tripod(PATCH, (0, 0, 0, 40), place=site))
    pattern = found.antenna.patterns["L1"]
    toward, away = (pattern.gain.at(unit_vector(az, 20)) for az in (75, 255))
    assert abs(toward - away) < 1  # the trees take 7 dB
    assert any("gap of 320°" in warning for warning in found.warnings)


def test_one_heading_gives_a_round_file_and_says_why():
    found = calibrate(tripod(lopsided(PATCH, 2), [30], systems="G"))
    assert not found.antenna.patterns and "never turned" in found.warnings[0]
    assert json.loads(found.antenna.dumps())["version"] == 1


def test_in_orbit_one_attitude_is_enough_and_the_antenna_may_face_sideways(tmp_path):
    mount = (90.0, 30.0)
    planted = lopsided(antenna.load(), 1, mount=mount)
    scenario = Scenario(
        300,
        1 / 40,
        place=CircularOrbit(),
        pointing=Nadir(),
        receivers=(Receiver(planted, mount),),
        systems="G",
        positions=True,
    )
    save(scenario, tmp_path / "leo.csv")
    found = calibrate([(formats.read_blocks(tmp_path / "leo.csv"), tmp_path / "leo.truth.csv")])
    learned, sights = found.antenna.patterns["L1"], SPHERE[SPHERE[:, 2] > 0]
    sights = sights[sights @ unit_vector(*mount) > 0.25]
    assert np.std(learned.gain.at(sights) - planted.patterns["L1"].gain.at(sights)) < 0.5
    assert "left" in learned.unseen and "right" not in learned.unseen


@pytest.mark.parametrize("averaging_s", [0.0, 2.0])
def test_a_receivers_lag_is_found(averaging_s, tmp_path):
    receivers = (Receiver(lopsided(PATCH, 2), averaging_s=averaging_s),)
    scenario = Scenario(4, 2, pointing=ByHand(), receivers=receivers, systems="G")
    save(scenario, tmp_path / "a.csv")
    truth = read_truth(tmp_path / "a.truth.csv")
    sample = TurningSample.known([(formats.read_blocks(tmp_path / "a.csv"), truth)], 0)
    then = truth.quaternion_at(sample.block.time_ms - round(500 * averaging_s))
    assert np.nanmean(rotation_deg(without_lag(sample, [truth]).quaternion, then)) < 4


@pytest.mark.parametrize(
    ("true", "given", "cause"),
    [
        ((0, 90), (90, 0), "probably swapped.* try 0,90"),
        ((20, 70), (70, 20), "probably swapped.* try 20,70"),
        ((200, 45), (20, 45), "clockwise from north"),
        ((0, 90), (0, 80, 0), "solves to about"),
    ],
)
def test_an_attitude_that_the_record_contradicts_is_refused(true, given, cause):
    with pytest.raises(InputError, match=cause):
        calibrate([(record(pointing=Fixed(*true)), given)])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--attitude 45,180", "probably swapped; try 180,45"),
        ("--attitude 0,100,0", "the pitch to 90"),
        ("--attitude motion", "give --motion FILE"),
        ("--attitude absent.csv", "no such file"),
        ("--attitude hand.truth.csv --mount 0,-90", "give --mount if"),
        ("--attitude 0,90 --mount 0,0", "--mount needs"),
        ("--attitude hand.truth.csv -o hand.truth.csv", "is an input too"),
    ],
)
def test_bad_use_names_its_cause_and_writes_nothing(words, cause, by_hand, monkeypatch, capsys):
    monkeypatch.chdir(by_hand)
    before = {path: path.stat().st_mtime_ns for path in by_hand.iterdir()}
    try:
        status = main(["calibrate", "hand.csv", "-o", "bad.json", *words.split()])
    except SystemExit as exit:
        status = exit.code
    assert status == 2 and cause in capsys.readouterr().err
    assert {path: path.stat().st_mtime_ns for path in by_hand.iterdir()} == before
