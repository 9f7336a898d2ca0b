from dataclasses import replace

import numpy as np
import pytest

from boresight import antenna
from boresight.antenna.model import Transmitter
from boresight.core.attitudes import Attitudes
from boresight.core.geometry import angle_deg, unit_vector
from boresight.core.observations import Observations
from boresight.simulation import (
    CircularOrbit,
    Fixed,
    Nadir,
    Receiver,
    Scenario,
    Site,
    Trees,
    Tumbling,
    simulate,
)
from boresight.solving import Options, solve

DAY = {"minutes": 1440, "rate_hz": 1 / 300}
# It hears everything, and its antenna file knows every satellite's power.
_KNOWN = dict.fromkeys("GREC", Transmitter(doubt_ddb=0))
KNOWING = Receiver(replace(antenna.load(), satellites=_KNOWN), weakest_dbhz=-99)


def record(receiver=0, **scenario):
    blocks = list(simulate(Scenario(**scenario), receiver))
    heard = Observations.join(block.observations for block in blocks)
    return heard, Attitudes.join(block.truth for block in blocks)


def error_deg(heard, truth, **options):
    return angle_deg(next(solve([heard], Options(**options))).boresight, truth.boresight)


def noise_table(**scenario):
    """Errors in units of the antenna's noise, by epoch and satellite."""
    receivers = (KNOWING,)
    heard, truth = record(receivers=receivers, **scenario)
    clean, _ = record(receivers=receivers, noise=0, **scenario)
    cosine = (heard.sight * truth.boresight[heard.epoch_of_row]).sum(axis=1)
    table = np.full((len(heard), 1024), np.nan)
    size_db = receivers[0].antenna.noise_at(cosine, heard.el_deg)
    table[heard.epoch_of_row, heard.sv] = (heard.cn0_dbhz - clean.cn0_dbhz) / size_db
    return table


def correlation(table, lag):
    return np.nanmean(table[lag:] * table[:-lag]) / np.nanmean(table**2)


def test_a_seed_repeats_its_record_and_another_does_not():
    first, again, other = (record(minutes=1, seed=seed)[0] for seed in (4, 4, 5))
    assert np.array_equal(first.cn0_dbhz, again.cn0_dbhz)
    assert not np.array_equal(first.cn0_dbhz[:20], other.cn0_dbhz[:20])


def test_gps_from_fairbanks_looks_as_it_does_there():
    heard, _ = record(systems="G", **DAY)
    assert 9.5 < heard.counts.mean() < 12  # the thesis counted 10.3
    assert heard.el_deg.min() >= 5
    north = (heard.az_deg < 10) | (heard.az_deg > 350)
    assert heard.el_deg[north].max() < 30  # the hole over the pole
    assert heard.el_deg.max() < 80


def test_gps_repeats_after_a_sidereal_day():
    today, _ = record(systems="G", minutes=0.01, noise=0)
    tomorrow, _ = record(systems="G", minutes=0.01, noise=0, start_ms=today.time_ms[0] + 86_164_000)
    assert angle_deg(today.sight, tomorrow.sight).max() < 0.3


@pytest.mark.parametrize("pointing", [(0, 90), (200, 45), (75, 30)])
def test_the_thesis_method_finds_a_noiseless_sap(pointing):
    sap = antenna.load("sap")
    heard, truth = record(
        pointing=Fixed(*pointing), receivers=(Receiver(sap),), systems="G", noise=0, **DAY
    )
    assert angle_deg(truth.boresight, unit_vector(*pointing)).max() < 1e-9
    assert np.nanmean(error_deg(heard, truth, method="thesis", antenna=sap)) < 0.5


def test_the_defaults_of_simulating_and_solving_suit_each_other():
    heard, truth = record(pointing=Fixed(200, 45), uncalibrated=True, **DAY)
    solved = next(solve([heard], Options()))
    rms_deg = np.sqrt(np.mean(angle_deg(solved.boresight, truth.boresight) ** 2))
    assert 0.5 < rms_deg / np.sqrt(np.mean(solved.sigma_deg**2)) < 1.5


def test_calibration_lowers_the_error():
    calibrated, not_so = (
        error_deg(*record(pointing=Fixed(200, 45), uncalibrated=flag, **DAY)).mean()
        for flag in (False, True)
    )
    assert calibrated < min(3, not_so)


def test_from_orbit_the_sky_ends_at_the_limb_and_behind_the_antenna():
    heard, truth = record(place=CircularOrbit(500), pointing=Fixed(90, 0), **DAY)
    limb_deg = -np.degrees(np.arccos((6378 + 100) / (6378 + 500)))
    assert heard.el_deg.min() == pytest.approx(limb_deg, abs=0.7)
    assert (heard.sight * truth.boresight[heard.epoch_of_row]).sum(axis=1).min() > 0


def test_a_nadir_pointing_body_flies_nose_first():
    scenario = Scenario(minutes=1, place=CircularOrbit(500, inclination_deg=30), pointing=Nadir())
    body_to_local = next(simulate(scenario)).body_to_local[0]
    assert angle_deg(body_to_local[:, 1], unit_vector(60, 0)) < 0.01
    assert angle_deg(body_to_local[:, 2], unit_vector(0, 90)) < 0.01
    assert np.linalg.det(body_to_local) == pytest.approx(1)


def test_a_tumble_sweeps_the_boresight_at_its_rate():
    _, truth = record(minutes=2, pointing=Tumbling(7, 30, 50))
    assert angle_deg(truth.boresight[0], unit_vector(30, 50)) < 1e-9
    assert angle_deg(truth.boresight[1:], truth.boresight[:-1]) == pytest.approx(7)


def test_an_inertial_hold_faces_the_earth_half_an_orbit_later():
    period_s = 5677  # at 500 km
    _, truth = record(
        place=CircularOrbit(500), pointing=Tumbling(0), minutes=period_s / 60, rate_hz=2 / period_s
    )
    assert truth.boresight[:, 2] == pytest.approx([1, -1], abs=1e-3)


def test_the_receivers_averaging_makes_a_tumble_lag():
    orbit = {"place": CircularOrbit(500), "pointing": Tumbling(8), "minutes": 3, "noise": 0}
    lagging = error_deg(*record(**orbit), altitude_km=500)
    prompt = error_deg(*record(receivers=(Receiver(averaging_s=0),), **orbit), altitude_km=500)
    assert np.nanmedian(lagging) == pytest.approx(4, abs=0.7)
    assert np.nanmedian(prompt) < 1


def test_noise_has_the_antennas_size_and_is_slow():
    table = noise_table(minutes=720, rate_hz=1 / 30)
    assert np.nanstd(table) == pytest.approx(1, abs=0.1)
    assert 0.55 < correlation(table, 1) < 0.85  # 30 s
    assert 0.15 < correlation(table, 20) < 0.45  # 10 minutes
    assert correlation(table, 240) < 0.12


def test_noise_is_quicker_in_orbit():
    table = noise_table(minutes=200, rate_hz=1 / 10, place=CircularOrbit(470), pointing=Nadir())
    assert correlation(table, 1) > 0.88
    assert correlation(table, 60) < 0.25


def test_two_receivers_have_independent_noise():
    receivers = (KNOWING,) * 2
    clean = record(receivers=receivers, noise=0, **DAY)[0].cn0_dbhz
    a, b = (record(index, receivers=receivers, **DAY)[0].cn0_dbhz - clean for index in (0, 1))
    assert abs(np.corrcoef(a, b)[0, 1]) < 0.08


def test_a_satellite_that_the_file_does_not_know_has_a_lasting_power_of_its_own():
    receivers = (replace(KNOWING, antenna=replace(KNOWING.antenna, satellites={})),)
    unknown, known = (
        record(receivers=each, uncalibrated=True, **DAY)[0] for each in (receivers, (KNOWING,))
    )
    extra_db = unknown.cn0_dbhz - known.cn0_dbhz
    assert np.std(extra_db) == pytest.approx(Transmitter().doubt_ddb / 10, rel=0.25)
    assert np.ptp(extra_db[known.sv == known.sv[0]]) < 1e-9


def test_trees_weaken_only_what_is_behind_them():
    same = {"receivers": (Receiver(weakest_dbhz=-99),), **DAY}
    clear, _ = record(**same)
    shaded, _ = record(place=replace(Site(), trees=(Trees(330, 60, 30),)), **same)
    behind = ((clear.az_deg > 330) | (clear.az_deg < 60)) & (clear.el_deg < 30)
    loss_db = clear.cn0_dbhz - shaded.cn0_dbhz
    assert loss_db[behind].mean() == pytest.approx(7, abs=1.5)
    assert not loss_db[~behind].any()
