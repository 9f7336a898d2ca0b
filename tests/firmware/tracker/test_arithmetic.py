"""The tracker's matrices and its magnetic field, in MicroPython, against numpy's."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boresight.core import magnetic
from boresight.core.geometry import angle_deg
from boresight.core.observations import WEEK_MS
from boresight.engines import open_interpreter

START = """
from solver.document import Document
from tracker import igrf, setup
from tracker.compass import Compass
from tracker.matrix import *
compass = Compass(*setup._compass(Document(b'{"version":1}')))
def put(at, values):
    for index, value in enumerate(values):
        cells[at + index] = value
"""
quick = settings(max_examples=40, derandomize=True, deadline=None)
seeds = st.integers(0, 1 << 30).map(np.random.default_rng)


@pytest.fixture(scope="module")
def board():
    with open_interpreter("micropython", "mcu1") as interpreter:
        interpreter.run(START)
        yield lambda code, shown: np.array(
            json.loads(interpreter.run(f"{code}; print(list({shown}))"))
        )


def put(at, values):
    return f"put({at}, {np.ravel(values).tolist()})"


@quick
@given(seeds, st.sampled_from([-1, 0, 1]))
def test_products_keep_single_precision_over_many_magnitudes(board, random, sign):
    def some(*shape):
        values = random.normal(size=shape) * 10.0 ** random.integers(-9, 5, shape)
        return values * (random.random(shape) > 0.2)

    out, left, right = some(3, 4), some(3, 7), some(4, 7)
    code = f"{put(10, out)}; {put(30, left)}; {put(60, right)}"
    found = board(f"{code}; multiply(0x3441_00A, 0x3771_01E, 0x7417_03C, {sign})", "cells[10:22]")
    expected = abs(sign) * out + (sign or 1) * left @ right.T
    sizes = abs(sign) * np.abs(out) + np.abs(left) @ np.abs(right.T)
    assert np.all(np.abs(found.reshape(3, 4) - expected) <= 1e-6 * sizes)


@quick
@given(seeds)
def test_elimination_leaves_the_schur_complement_whatever_leads_the_diagonal(board, random):
    square = random.normal(size=(6, 6)) + 4 * np.eye(6)[[1, 2, 3, 0, 4, 5]]
    square[0, 0] = 0
    found = board(f"{put(10, square)}; eliminate(0x6661_00A, 4)", "cells[10:46]").reshape(6, 6)
    expected = square[4:, 4:] - square[4:, :4] @ np.linalg.solve(square[:4, :4], square[:4, 4:])
    assert found[4:, 4:] == pytest.approx(expected, abs=1e-4)
    assert abs(found.diagonal()[:4].prod()) == pytest.approx(
        abs(np.linalg.det(square[:4, :4])), 1e-5
    )


@quick
@given(st.floats(-1e6, 1e6, width=32), st.integers(0, 28))
def test_words_round_and_are_held_within_their_range(board, value, point):
    code = f"put(10, [{value!r}]); fix(10, 10, 1, {point}); unfix(10, 10, 1, {point})"
    expected = np.clip(value, -(2.0 ** (29 - point)), 2.0 ** (29 - point))
    assert board(code, "cells[10:11]")[0] == pytest.approx(expected, 1e-6, 2.0 ** -(point + 1))


@quick
@given(st.floats(-90, 90), st.floats(-180, 180), st.integers(0, 2_000_000), st.integers(2090, 2700))
def test_the_field_is_the_hosts_on_the_ground_and_in_orbit(board, lat, lon, height_m, week):
    code = f"size = compass.model(({round(lat * 1e6)}, {round(lon * 1e6)}, {height_m}), {week})"
    *direction, strength_nt = board(f"{code}; unfix(3, 244, 3, 15); cells[6] = size", "cells[3:7]")
    expected_ut = magnetic.field_ut(np.array([lat, lon, height_m]), week * WEEK_MS)
    assert angle_deg(np.array(direction), expected_ut) < 0.06
    assert strength_nt == pytest.approx(1000 * np.linalg.norm(expected_ut), 2e-3)
