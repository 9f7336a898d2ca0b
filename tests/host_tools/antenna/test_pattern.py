import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boresight import antenna
from boresight.antenna.pattern import Compass, Grid, less_rings
from boresight.calibration.turning.bumps import spiral
from boresight.core.errors import InputError
from boresight.core.geometry import unit_vector
from boresight.simulation import lopsided

SPHERE = np.vstack([spiral(500), np.eye(3), -np.eye(3)])
FILE = replace(lopsided(antenna.load("patch"), 2), compass=Compass((100, -2500, 7)))


def smooth(sight):
    x, y, z = sight.T
    return 8 * z + 3 * x * y - 2 * np.sin(3 * x)


def test_a_grid_follows_its_function_and_its_faces_meet():
    grid = Grid.of(smooth, 22, 14)
    assert np.abs(grid.at(SPHERE) - smooth(SPHERE)).max() < 0.15
    above, below = (grid.at(unit_vector(np.arange(360), el_deg)) for el_deg in (1e-6, -1e-6))
    assert np.abs(above - below).max() < 0.15
    assert np.isnan(grid.at(np.full(3, np.nan)))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(3, 66), st.integers(3, 66), st.integers(0, 2**32))
def test_the_gradient_is_that_of_the_values_on_any_grid(front, back, seed):
    random = np.random.default_rng(seed)
    grid = Grid(-3000, 12, random.bytes(front**2), random.bytes(back**2))
    sight = spiral(200)
    step = 1e-7 * np.cross(sight, random.standard_normal(3))
    value_db, gradient = grid.with_gradient(sight)
    assert np.allclose(value_db, grid.at(sight))
    slope = (grid.at(sight + step) - grid.at(sight - step)) / 2
    assert np.allclose(slope, np.sum(gradient * step, axis=1), atol=1e-7)
    assert grid.at(SPHERE).min() >= -30 and grid.at(SPHERE).max() <= 0.6


def test_a_grid_that_must_stay_within_its_function_does_so_at_a_step():
    grid = Grid.of(lambda sight: np.where(sight[:, 2] > 0.3, 0.2, 9.0), 12, 8, within=True)
    assert (grid.at(SPHERE).min(), grid.at(SPHERE).max()) == pytest.approx((0.2, 9), abs=0.03)


def test_what_is_round_about_an_axis_has_no_lopsided_part():
    axis = unit_vector(50, 20)
    assert np.abs(less_rings(lambda sight: 9 * sight @ axis, SPHERE, axis)).max() < 0.01


def test_patterns_and_compass_come_back_from_the_file():
    assert antenna.loads(FILE.dumps()) == FILE


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("patterns L1 gain front 3", "AAAA", "front: row 4 must hold 22 bytes"),
        ("patterns L1 gain back 0", "not base64!", "back: row 1 is not base64"),
        ("patterns L1 gain back 0", 7, "back: row 1 is not base64"),
        ("patterns L1 gain front", [], "3 to 66 rows"),
        ("patterns L1 gain step_cdb", 0, "step_cdb: expected a whole number from 1"),
        ("patterns L1 noise zero_cdb", -50, "at least 0.1 dB"),
        ("patterns L1 noise", {}, '"zero_cdb" is missing'),
        ("patterns L1 unseen", [["top"]], "unseen: expected a list out of top"),
        ("compass offset_cut", [1, 2], "a list of 3"),
        ("compass matrix_e4", [1, 0, 0, 0, 1, 0, 0, 0, 1], "10000 stands for"),
    ],
)
def test_a_damaged_file_names_its_field(path, value, cause):
    member = fields = json.loads(FILE.dumps())
    *outer, last = (int(key) if key.isdigit() else key for key in path.split())
    for key in outer:
        member = member[key]
    member[last] = value
    with pytest.raises(InputError, match=cause):
        antenna.loads(json.dumps(fields).encode())
