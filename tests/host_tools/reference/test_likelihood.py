from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boresight.core.attitudes import Attitudes
from boresight.core.geometry import angle_deg, unit_vector
from boresight.core.observations import Observations
from boresight.reference.likelihood import solve
from boresight.simulation import CircularOrbit, Tumbling
from support.skies import SAP, error_deg, rms, sky

NOISY, TRUTH = sky((200, 45), epochs=400, systems="GREC")
FEW = NOISY.epochs(slice(0, None, 40))


def exact(attitude, altitude_km=0, lowest_deg=2):
    """One epoch of thirty satellites all over the sky, with the levels that the model gives."""
    random, sv = np.random.default_rng(1), np.arange(1, 31)
    az_deg = random.uniform(0, 360, 30)
    el_deg = np.degrees(np.arcsin(random.uniform(np.sin(np.radians(lowest_deg)), 1, 30)))
    gain_db = SAP.gain_at(unit_vector(az_deg, el_deg) @ unit_vector(*attitude))
    cn0_dbhz = 55 + gain_db + SAP.sky_at(sv, el_deg, altitude_km)
    return Observations(np.zeros(1, int), np.array([0, 30]), sv, az_deg, el_deg, cn0_dbhz)


@given(st.floats(0, 360), st.floats(-10, 90))
def test_exact_levels_give_the_attitude(az_deg, el_deg):
    assert error_deg(solve(exact((az_deg, el_deg)), SAP), unit_vector(az_deg, el_deg)) < 0.2


def test_altitude_is_used_and_satellites_below_the_horizon_count():
    block, truth = exact((70, 0), 800, lowest_deg=-25), unit_vector(70, 0)
    solved = solve(block, SAP, 800)
    assert solved.satellites[0] == 30
    assert error_deg(solved, truth) < 0.05 < 0.5 < error_deg(solve(block, SAP), truth)


@given(st.floats(-20, 20))
def test_a_common_gain_turns_no_solution_and_only_a_deep_loss_widens_sigma(gain_db):
    before, after = solve(FEW, SAP), solve(replace(FEW, cn0_dbhz=FEW.cn0_dbhz + gain_db), SAP)
    assert after.boresight == pytest.approx(before.boresight, abs=1e-9)
    if gain_db > -3:
        assert after.sigma_deg == pytest.approx(before.sigma_deg)
    elif gain_db < -10:
        assert np.all(after.sigma_deg > 2 * before.sigma_deg)


def test_an_epoch_does_not_depend_on_its_neighbours():
    order = np.random.default_rng(0).permutation(len(NOISY))
    apart = Attitudes.join(solve(NOISY.epochs(part), SAP) for part in np.array_split(order, 7))
    assert apart.boresight == pytest.approx(solve(NOISY, SAP).boresight[order], abs=1e-9)


def test_noise_brings_no_lean_toward_the_zenith():
    mean = solve(NOISY, SAP).boresight.mean(axis=0)
    assert angle_deg(mean, TRUTH[0]) < 0.6


def test_a_blocked_satellite_moves_the_solution_little():
    block = exact((200, 45))
    for row in range(30):
        blocked = replace(block, cn0_dbhz=block.cn0_dbhz - 20 * (np.arange(30) == row))
        assert error_deg(solve(blocked, SAP), unit_vector(200, 45)) < 0.6


@pytest.mark.parametrize("extra_db", [0, 2, 5])
def test_sigma_follows_noise_that_the_file_does_not_know_of(extra_db):
    extra = np.random.default_rng(2).normal(0, extra_db, len(NOISY.sv))
    solved = solve(replace(NOISY, cn0_dbhz=NOISY.cn0_dbhz + extra), SAP)
    assert 0.5 < error_deg(solved, TRUTH) / rms(solved.sigma_deg) < 1.3


def test_a_tumbling_satellite_is_followed_with_an_honest_sigma():
    block, truth = sky(hours=2, place=CircularOrbit(), pointing=Tumbling(0.3), systems="GREC")
    solved = solve(block, SAP, 500)
    assert solved.solved.mean() > 0.95
    assert error_deg(solved, truth) < min(5, 1.5 * rms(solved.sigma_deg))


def test_too_few_satellites_or_a_flat_sky_give_no_solution():
    spread = [(1, 0, 20, 40), (2, 120, 30, 42), (3, 240, 40, 44), (4, 0, 85, 50)]
    in_a_plane = [(prn, 90, 15 * prn, 45) for prn in range(1, 7)]
    solved = solve(Observations.from_epochs(enumerate([[], spread[:3], in_a_plane, spread])), SAP)
    assert solved.solved.tolist() == [False, False, False, True]
    assert np.isnan(solved.sigma_deg).tolist() == [True, True, True, False]
    assert len(solve(Observations.from_epochs([]), SAP)) == 0


ROW = st.tuples(st.integers(1, 1791), st.floats(0, 360), st.floats(-90, 90), st.floats(0.01, 655))


@pytest.mark.filterwarnings("error")
@given(st.lists(ROW, min_size=4, max_size=64))
def test_any_levels_give_a_unit_vector_or_nothing(rows):
    solved = solve(Observations.from_epochs([(0, rows)]), SAP)
    if solved.solved[0]:
        assert np.linalg.norm(solved.boresight) == pytest.approx(1)
        assert 0 < solved.sigma_deg[0] <= 99
