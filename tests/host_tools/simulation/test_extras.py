"""Bands, positions, lopsided patterns and motion sensors."""

import json
import shlex
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from boresight import antenna, formats
from boresight.antenna.pattern import less_rings
from boresight.calibration.turning.bumps import spiral
from boresight.commands.cli import main
from boresight.core import magnetic
from boresight.core.geometry import unit_vector
from boresight.core.motion import Motion
from boresight.core.observations import BANDS, SYSTEMS
from boresight.core.orientations import matrix_of, quaternion_of
from boresight.simulation import (
    ByHand,
    CircularOrbit,
    Fixed,
    Nadir,
    Receiver,
    Scenario,
    Sensors,
    Tumbling,
    lopsided,
    simulate,
    simulate_motion,
)

PERFECT = Sensors(10, *[0] * 8)


def made(**scenario):
    (block,) = simulate(Scenario(**{"minutes": 1} | scenario))
    return block


def test_further_bands_and_sensors_leave_l1_as_it_was():
    plain, full = (made(seed=4, **own).observations for own in ({}, {"bands": BANDS}))
    assert plain.position is None and plain.other_dbhz is None
    assert np.array_equal(plain.cn0_dbhz, full.band("L1").cn0_dbhz)
    assert np.array_equal(plain.cn0_dbhz, made(seed=4, sensors=Sensors()).observations.cn0_dbhz)


def test_each_band_has_its_own_senders_and_its_own_fading():
    noisy, clean = (
        made(minutes=600, rate_hz=1 / 600, bands=BANDS, noise=noise).observations
        for noise in (1, 0)
    )
    senders = {name: {SYSTEMS[sv >> 8] for sv in noisy.band(name).sv} for name in BANDS}
    assert senders == {"L1": set("GREC"), "L2": set("GREC"), "L5": set("GEC"), "L6": set("EC")}
    error_db = noisy.levels_dbhz - clean.levels_dbhz
    alike = np.corrcoef(error_db[~np.isnan(error_db).any(axis=1)].T)
    assert np.abs(alike - np.eye(4)).max() < 0.3


@pytest.mark.parametrize("mount", [(0.0, 90.0), (120.0, 10.0)])
def test_a_made_up_pattern_is_as_lopsided_as_asked_and_turns_with_the_body(mount):
    plain, axis = antenna.load("patch"), unit_vector(*mount)
    bent = lopsided(plain, 1.5, 7, mount)
    sights = spiral(2000)
    sights = sights[sights @ axis > 0]
    assert np.std(less_rings(bent.patterns["L1"].gain.at, sights, axis)) == pytest.approx(1.5, 0.1)
    a, b = (
        made(pointing=Fixed.from_euler(70, 10, -20), noise=0, receivers=(Receiver(own, mount),))
        for own in (bent, plain)
    )
    body = a.observations.sight @ a.body_to_local[0]
    added_db = a.observations.cn0_dbhz - b.observations.cn0_dbhz
    assert added_db == pytest.approx(less_rings(bent.patterns["L1"].gain.at, body, axis), abs=0.5)


def test_yaw_pitch_and_roll_are_held():
    held = made(pointing=Fixed.from_euler(250, -35, 160)).body_to_local[0]
    assert held == pytest.approx(matrix_of(quaternion_of(250, -35, 160)))


def test_perfect_sensors_follow_a_hand():
    scenario = Scenario(1, 10, pointing=ByHand(), systems="G", sensors=PERFECT)
    (block,), motion = simulate(scenario), Motion.join(simulate_motion(scenario))
    body, record = Rotation.from_matrix(block.body_to_local), block.observations
    assert np.array_equal(motion.time_ms, record.time_ms)
    turned_deg = (body[:-1].inv() * body[1:]).as_rotvec(degrees=True)
    assert (motion.gyro_dps[1:] + motion.gyro_dps[:-1]) / 20 == pytest.approx(turned_deg, abs=0.01)
    assert body.apply(motion.accel_mps2).mean(axis=0) == pytest.approx([0, 0, 9.81], abs=0.05)
    field_ut = magnetic.field_ut(record.position, record.time_ms)
    assert body.apply(motion.compass_ut) == pytest.approx(field_ut, abs=0.01)


def test_in_orbit_a_gyro_measures_against_the_stars_and_nothing_weighs():
    orbit = Scenario(50, 0.1, place=CircularOrbit(500, 89), systems="G", sensors=PERFECT)
    orbit = replace(orbit, sensors=replace(PERFECT, rate_hz=1))
    (nadir,) = simulate_motion(replace(orbit, pointing=Nadir()))
    assert nadir.gyro_dps.mean(axis=0) == pytest.approx([-360 / 5677, 0, 0], abs=1e-4)
    held = replace(orbit, pointing=Tumbling(0))
    (block,), (motion,) = simulate(held), simulate_motion(held)
    assert np.abs([motion.gyro_dps, motion.accel_mps2]).max() < 1e-6
    position = block.observations.position
    assert position[:, 0].max() > 88 and position[:, 2] == pytest.approx(510e3, abs=12e3)
    local_ut = np.einsum("nij,nj->ni", block.body_to_local, motion.compass_ut[::10])
    assert local_ut == pytest.approx(magnetic.field_ut(position, motion.time_ms[0]), abs=0.02)


def test_sensor_errors_have_the_sizes_asked_for():
    errors = np.array(
        [
            next(simulate_motion(Scenario(0.1, sensors=Sensors(), seed=seed))).gyro_dps
            for seed in range(12)
        ]
    )
    assert errors.mean(axis=1).std() == pytest.approx(Sensors.gyro_bias_dps, rel=0.3)
    assert errors.std(axis=1).mean() == pytest.approx(Sensors.gyro_noise_dps, rel=0.1)


def test_the_printed_command_tracks_what_was_simulated(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    line = "simulate -o leo.ubx --orbit 500 --tumble 3 --lopsided 1 --motion --minutes 3"
    assert main(line.split()) == 0
    command = shlex.split(capsys.readouterr().out.split("to solve")[1])
    assert formats.read("leo.ubx").positions[:, 2].min() > 490e3
    assert main([*command[1:], "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["used"]["compass"] > 170 and summary["p90_deg"] < 3


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--by-hand --orbit 500", "needs a site"),
        ("--by-hand --tumble 2", "sets the whole attitude"),
        ("--lopsided 9", "0 to 6 dB"),
        ("--motion a.truth.csv", "choose another name"),
    ],
)
def test_bad_use_is_refused_before_anything_is_written(words, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", "-o", "a.csv", *words.split()]) == 2
    assert cause in capsys.readouterr().err and not list(tmp_path.iterdir())
