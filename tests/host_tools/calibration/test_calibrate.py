from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boresight import antenna as antennas
from boresight import formats
from boresight.antenna.model import ELEVATIONS_DEG
from boresight.calibration import calibrate
from boresight.calibration.sample import MAX_EPOCHS, thinned
from boresight.core.errors import InputError
from boresight.core.geometry import angle_deg, unit_vector
from boresight.core.observations import WEEK_MS, Observations, sv_code
from boresight.reference import likelihood, thesis
from support.data import shared
from support.skies import SAP, error_deg, rms, sky

LEVEL, TILTED = (0, 90), (90, 35)
COSINES = np.cos(np.radians([15, 30, 45, 60, 75, 82]))
TOMORROW_MS = 2450 * WEEK_MS + 100_000_000
WEAK = sv_code("G07")


def recorded(attitude, antenna=SAP, **scenario):
    """A record in which one satellite is 6 dB weak."""
    block, _ = sky(attitude, antenna, **scenario)
    return replace(block, cn0_dbhz=block.cn0_dbhz - 6 * (block.sv == WEAK))


def gain_error_db(found):
    return np.ptp(found.antenna.gain_at(COSINES) - SAP.gain_at(COSINES))


@pytest.fixture(scope="module")
def level():
    return calibrate([([recorded(LEVEL, hours=24, epochs=300)], LEVEL)])


def test_a_level_day_gives_the_gain_the_noise_and_the_offsets(level):
    found = level.antenna
    assert gain_error_db(level) < 0.6
    el_deg = np.degrees(np.arcsin(COSINES))
    assert found.noise_at(COSINES, el_deg) == pytest.approx(SAP.noise_at(COSINES, el_deg), rel=0.3)
    assert found.offset_of(WEAK) - found.satellites["G"].offset_ddb / 10 == pytest.approx(-6, abs=1)
    assert (found.date, level.separated, level.warnings) == ("2026-12-21", False, ())
    assert antennas.loads(found.dumps()) == found


def test_the_file_solves_another_day_and_attitude_with_both_methods(level):
    block, truth = recorded((200, 45), start_ms=TOMORROW_MS), unit_vector(200, 45)
    solved = likelihood.solve(block, level.antenna)
    assert error_deg(solved, truth) < 4
    assert 1 / 1.5 < error_deg(solved, truth) / rms(solved.sigma_deg) < 1.5
    assert error_deg(thesis.solve(block, level.antenna), truth) < 5


def test_the_expected_accuracy_comes_true(level):
    solved = likelihood.solve(recorded(LEVEL, start_ms=TOMORROW_MS), level.antenna)
    assert error_deg(solved, unit_vector(*LEVEL)) == pytest.approx(level.expected_deg, rel=0.25)


def test_a_system_never_seen_is_trusted_less(level):
    assert level.antenna.doubt_of(sv_code("C20")) > 3 * level.antenna.doubt_of(sv_code("G20"))


def test_a_second_attitude_tells_the_sky_from_the_antenna():
    hazy = replace(SAP, sky_cdb=tuple(round(3 * (el - 90)) for el in ELEVATIONS_DEG))
    records = [([recorded(attitude, hazy)], attitude) for attitude in (LEVEL, TILTED)]
    one, two = calibrate(records[:1]), calibrate(records)
    assert two.separated
    assert gain_error_db(two) < 0.8 and gain_error_db(one) > 1.5
    assert two.antenna.sky_cdb[15] - two.antenna.sky_cdb[3] == pytest.approx(180, abs=60)


def test_a_lopsided_site_is_noise_and_not_the_satellites_power():
    clear = recorded(LEVEL)
    lopsided = replace(clear, cn0_dbhz=clear.cn0_dbhz + 1.5 * clear.sight[:, 0])
    plain, found = (calibrate([([block], LEVEL)]).antenna for block in (clear, lopsided))
    assert np.std(found.offset_of(clear.sv) - plain.offset_of(clear.sv)) < 0.3
    middle = np.array(np.sqrt(0.5)), np.array(45.0)
    assert found.noise_at(*middle) > 1.3 * plain.noise_at(*middle)


def test_a_short_masked_record_is_warned_of():
    block = recorded(LEVEL, hours=1, epochs=40)
    warnings = calibrate([([block.rows(block.el_deg > 31)], LEVEL)]).warnings
    assert "only 1.0 h" in warnings[0] and "60-90°" in warnings[1]


def test_a_wrong_attitude_is_warned_of():
    found = calibrate([([recorded((90, 75), epochs=80)], LEVEL)])
    assert any("check the attitude" in warning for warning in found.warnings)


def test_senseless_levels_still_give_a_valid_file_and_say_so():
    block = recorded(LEVEL, epochs=40)
    levels = np.random.default_rng(0).uniform(1, 99, len(block.sv))
    found = calibrate([([replace(block, cn0_dbhz=levels)], LEVEL)], name="two\nlines")
    assert antennas.loads(found.antenna.dumps()) == found.antenna
    assert found.expected_deg > 20 and any("scatter" in warning for warning in found.warnings)


def test_a_record_without_enough_epochs_is_refused():
    with pytest.raises(InputError, match="record 1 has 5 epochs"):
        calibrate([([recorded(LEVEL, epochs=20).epochs(slice(5))], LEVEL)])


@settings(max_examples=10)
@given(st.lists(st.integers(0, 7000), max_size=6))
def test_thinning_is_even_bounded_and_blind_to_block_ends(cuts):
    rows = [(1, 0, 20, 40), (2, 120, 30, 42), (3, 240, 40, 44), (4, 0, 85, 50)]
    whole = Observations.from_epochs([(0, rows)]).epochs(np.zeros(7000, int))
    whole = replace(whole, time_ms=np.arange(7000))
    kept = thinned((whole.epochs(part) for part in np.split(whole.time_ms, sorted(cuts))), "it")
    assert len(kept) <= MAX_EPOCHS
    assert kept.time_ms.tolist() == list(range(0, 7000, 8))


def test_real_low_cost_antenna_and_honesty_under_trees():
    def read(name):
        return formats.read(shared(f"data/records/{name}.csv.gz")).epochs(slice(0, None, 7))

    found = calibrate([([read("laegref_2023-08-01")], LEVEL)]).antenna
    open_sky, zenith = likelihood.solve(read("laegref_2023-08-09"), found), unit_vector(*LEVEL)
    assert error_deg(open_sky, zenith) < 6
    assert 1 / 1.5 < error_deg(open_sky, zenith) / rms(open_sky.sigma_deg) < 1.5
    trees = likelihood.solve(read("laegcanopy_2023-08-02"), found)
    assert np.mean(angle_deg(trees.boresight, zenith) > 3 * trees.sigma_deg) <= 0.05
