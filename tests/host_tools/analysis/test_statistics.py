import json

import numpy as np
import pytest

from boresight.analysis.statistics import Statistics, describe, summarise
from boresight.core.attitudes import Attitudes
from boresight.core.geometry import unit_vector

ZENITH = unit_vector(0, 90)


def tilted_by(angles_deg):
    angles_deg = np.array(angles_deg, float)
    count = len(angles_deg)
    vector = unit_vector(np.arange(count) * 90, 90 - angles_deg)
    return Attitudes(np.arange(count), vector, 0 * angles_deg + 2, np.full(count, 8))


def test_blocks_give_the_figures_of_the_whole_under_their_true_names():
    errors_deg = np.random.default_rng(0).rayleigh(3, 1000)
    block, statistics = tilted_by([*errors_deg, *[np.nan] * 250]), Statistics()
    for start in range(0, len(block), 300):
        statistics.add(block.epochs(slice(start, start + 300)), ZENITH)
    expected = {
        "solved_share": 0.8,
        "satellites": 8,
        "sigma_deg": 2,
        "mean_deg": errors_deg.mean(),
        "rms_deg": np.sqrt(np.mean(errors_deg**2)),
        "p90_deg": np.percentile(errors_deg, 90, method="inverted_cdf"),
        "max_deg": errors_deg.max(),
    }
    summary = statistics.summary()
    assert {name: summary[name] for name in expected} == pytest.approx(expected, abs=0.001)
    assert summary["scatter_deg"] == pytest.approx(expected["rms_deg"], rel=0.01)


def test_a_flipped_solution_is_not_folded_back():
    assert summarise(tilted_by([175]), ZENITH)["max_deg"] == pytest.approx(175)


@pytest.mark.parametrize(
    ("angles_deg", "truth"), [([], ZENITH), ([np.nan], None), ([1], np.nan * ZENITH)]
)
def test_figures_that_cannot_be_given_are_none(angles_deg, truth):
    summary = summarise(tilted_by(angles_deg), truth)
    assert summary.get("rms_deg") is None
    assert "nan" not in json.dumps(summary, allow_nan=False) + describe(summary)
