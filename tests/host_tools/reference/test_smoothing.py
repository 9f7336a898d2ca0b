import numpy as np
import pytest

from boresight.core.attitudes import Attitudes
from boresight.core.geometry import angle_deg, unit_vector
from boresight.reference.smoothing import Smoother
from support.skies import rms

SIGMA_DEG = 2.0


def noisy(az_deg, el_deg=40, step_ms=1000):
    """Epochs with white noise, and their truth."""
    truth = unit_vector(az_deg, el_deg)
    count = len(truth)
    vector = truth + np.random.default_rng(0).normal(0, np.radians(SIGMA_DEG) / 2**0.5, (count, 3))
    vector /= np.linalg.norm(vector, axis=1, keepdims=True)
    sigma_deg = np.full(count, SIGMA_DEG)
    return Attitudes(np.arange(count) * step_ms, vector, sigma_deg, np.full(count, 9)), truth


def test_white_noise_falls_as_in_a_plain_mean_but_sigma_does_not():
    block, truth = noisy(np.zeros(6000))
    smoothed = Smoother(100).smooth(block)
    assert rms(angle_deg(smoothed.boresight, truth)[100:]) == pytest.approx(SIGMA_DEG / 10, rel=0.2)
    assert rms(smoothed.sigma_deg) < 0.95 * SIGMA_DEG
    assert np.all(Smoother(3600).smooth(block).sigma_deg > 0.7 * SIGMA_DEG)


def test_a_turn_is_followed_within_seconds_whatever_the_window():
    block, truth = noisy(np.repeat([0, 30], 600))
    smoothed = Smoother(600).smooth(block)
    error_deg = angle_deg(smoothed.boresight, truth)
    assert error_deg[603:].max() < 1.5 * SIGMA_DEG
    assert rms(error_deg[660:]) < 0.2 * SIGMA_DEG
    assert np.all(error_deg < 4 * smoothed.sigma_deg)


@pytest.mark.parametrize("rate_deg_s", [0.02, 0.5, 5])
def test_a_steady_turn_lags_by_little_and_sigma_says_so(rate_deg_s):
    block, truth = noisy(np.arange(1500) * rate_deg_s)
    smoothed = Smoother(600).smooth(block)
    error_deg = rms(angle_deg(smoothed.boresight, truth))
    assert error_deg < 2 * SIGMA_DEG
    assert error_deg < 1.5 * rms(smoothed.sigma_deg)


def test_an_unsure_epoch_counts_for_little():
    block, truth = noisy(np.zeros(50))
    block.boresight[30], block.sigma_deg[30] = unit_vector(0, 50), 20
    assert angle_deg(Smoother(60).smooth(block).boresight, truth)[30] < 0.7


def test_gaps_stay_gaps_and_a_long_one_or_a_step_back_starts_afresh():
    block, _ = noisy(np.zeros(30))
    block.boresight[5] = block.sigma_deg[5] = np.nan
    block.time_ms[10:] += 60_000
    block.time_ms[20:] -= 5000
    smoothed = Smoother(60).smooth(block)
    assert np.array_equal(smoothed.solved, block.solved)
    untouched = np.all(smoothed.boresight == block.boresight, axis=1)
    assert np.flatnonzero(untouched).tolist() == [0, 10, 20]


def test_the_split_into_blocks_makes_no_difference():
    block, _ = noisy(np.arange(100.0))
    smoother = Smoother(20)
    parts = [smoother.smooth(block.epochs(slice(*ends))) for ends in ((0, 1), (1, 1), (1, 100))]
    assert np.array_equal(Attitudes.join(parts).boresight, Smoother(20).smooth(block).boresight)
