"""Solving on several bands, on none that the file has, and at the receiver's own height."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

from boresight import formats
from boresight.analysis.comparing import compare, describe
from boresight.core.attitudes import Attitudes
from boresight.core.errors import InputError, InputWarning
from boresight.core.geometry import angle_deg
from boresight.core.observations import BANDS, Observations
from boresight.formats.truth import read_truth
from boresight.solving import METHODS, Options, settings_text, solve
from support.bands import TRUE, at_heights, banded
from support.data import shared
from support.skies import SAP, error_deg, rms

BLOCK, TRUTH = banded()


def solved(block, antenna=TRUE, **options):
    return remarked(block, antenna, **options)[0]


def remarked(block, antenna=TRUE, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        found = Attitudes.join(solve(block, Options(antenna=antenna, **options)))
    return found, [str(one.message) for one in caught]


def test_more_bands_give_less_error_and_a_sigma_to_match():
    one, (three, remarks) = solved(BLOCK, bands="L1"), remarked(BLOCK)
    assert error_deg(three, TRUTH) < 0.8 * error_deg(one, TRUTH)
    assert 1 / 1.5 < error_deg(three, TRUTH) / rms(three.sigma_deg) < 1.5
    assert np.array_equal(three.satellites, BLOCK.counts)
    assert not remarks


@pytest.mark.parametrize("band", range(3))
def test_a_gain_on_one_band_changes_nothing(band):
    louder = BLOCK.with_levels(BLOCK.levels_dbhz + 6 * (np.arange(4) == band))
    assert solved(louder).boresight == pytest.approx(solved(BLOCK).boresight, abs=1e-9)


def test_an_epoch_does_not_depend_on_the_bands_of_its_neighbours():
    absent = np.random.default_rng(0).random((len(BLOCK), 4)) < 0.5
    patchy = BLOCK.with_levels(np.where(absent[BLOCK.epoch_of_row], np.nan, BLOCK.levels_dbhz))
    patchy = patchy.epochs(slice(30))
    apart = solved(patchy.epochs(slice(at, at + 1)) for at in range(30))
    assert apart.boresight == pytest.approx(solved(patchy).boresight, abs=1e-9, nan_ok=True)


def test_a_band_that_the_file_lacks_is_left_out_with_a_hint():
    found, (hint,) = remarked(BLOCK, SAP)
    assert np.array_equal(found.boresight, solved(BLOCK.band("L1"), SAP).boresight)
    assert "lacks the record's L2, L5" in hint
    assert "calibrate" in hint
    assert not remarked(BLOCK, SAP, bands="L1")[1]


@pytest.mark.parametrize("method", METHODS)
def test_without_l1_the_fullest_band_stands_in(method):
    found, remarks = remarked(BLOCK.only(["L2", "L5"]), "sap", method=method)
    assert found.solved.all()
    assert np.array_equal(found.boresight, solved(BLOCK.band("L2"), SAP, method=method).boresight)
    assert ["stand in" in remark for remark in remarks] == [True] * (method == "likelihood")


@pytest.mark.parametrize("method", METHODS[:2])
def test_the_height_is_each_epochs_unless_one_is_given(method):
    heights_km = np.resize([474.25, np.nan, -0.1, 9.9, 1200, 36_000], 12)
    plain = BLOCK.epochs(slice(12))
    block = at_heights(plain, heights_km)
    given = [
        solved(plain.epochs(slice(at, at + 1)), method=method, altitude_km=int(altitude_km))
        for at, altitude_km in enumerate(np.resize([470, 0, 0, 0, 1200, 3000], 12))
    ]
    assert solved(block, method=method).boresight == pytest.approx(Attitudes.join(given).boresight)
    on_ground = solved(block, method=method, altitude_km=0).boresight
    assert on_ground == pytest.approx(solved(plain, method=method).boresight)


@pytest.mark.parametrize("preset", ["choke-ring", "patch"])
@pytest.mark.parametrize("jump", "abc")
def test_a_lopsided_antenna_gets_a_warning_and_an_honest_sigma(jump, preset):
    block = formats.read(shared(f"data/moving/flysight_{jump}.csv.gz"))
    truth = read_truth(str(shared(f"data/moving/flysight_{jump}.truth.csv.gz"))).at(block.time_ms)
    found, (remark,) = remarked(block, preset)
    assert "round pattern fits these levels badly" in remark
    assert np.mean(angle_deg(found.boresight, truth) > 3 * found.sigma_deg) < 0.1


def test_options_take_what_a_user_would_type(tmp_path):
    (tmp_path / "own.json").write_bytes(TRUE.dumps())
    options = Options(
        antenna="sap", antenna_b=tmp_path / "own.json", bands="l5, L1", sensors="none"
    )
    assert (options.antenna, options.antenna_b) == (SAP, TRUE)
    assert (options.bands, options.sensors) == (("L5", "L1"), ())
    assert Options(bands="all").bands == BANDS
    assert "altitude_km = auto" in settings_text(options)
    assert "altitude_km = 0" in settings_text(replace(options, altitude_km=0))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"bands": ["L3"]}, "no band 'L3'"),
        ({"bands": ()}, "at least one band"),
        ({"sensors": "compass"}, "only with the gyro"),
        ({"sensors": ("sonar",)}, "no sensor 'sonar'"),
        ({"antenna": "helix"}, "no such file or preset"),
    ],
)
def test_wrong_options_get_their_cause(given, cause):
    with pytest.raises(InputError, match=cause):
        Options(**given)


def test_compare_shows_each_band():
    other = BLOCK.with_levels(BLOCK.levels_dbhz + np.array([np.nan, 2, -3, 0]))
    summary = compare([BLOCK], [other], Options(antenna=TRUE))
    differences = {name: own["mean_db"] for name, own in summary["signals"].items()}
    assert differences == pytest.approx({"L2": 2, "L5": -3})
    assert summary["a"]["cn0_dbhz"] == pytest.approx(BLOCK.cn0_dbhz.mean())
    assert summary["b"]["signals"]["L5"]["tracked"] == BLOCK.band("L5").counts.mean()
    assert "L5 of B less A" in describe(summary)
    assert "never track" in describe(compare([BLOCK], [Observations.join([])], Options()))
