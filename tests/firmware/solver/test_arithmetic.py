"""The fixed-point leaves against exact arithmetic, with every operation checked for overflow."""

import math
from array import array

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from support.solver import firmware

fixed, vectors = firmware.load("solver.fixed"), firmware.load("solver.vectors")
normal, precise = firmware.load("solver.normal"), firmware.load("solver.precise")
ONE = 1 << 28


def signed(bits):
    largest = (1 << bits) - 1
    return st.sampled_from([0, 1, -1, largest, -largest]) | st.integers(-largest, largest)


def test_the_sine_table_is_rounded_exactly():
    expected = np.rint(32768 * np.sin(np.radians(np.arange(451)))) + 32768
    assert list(fixed.SINES) == expected.tolist()


@given(st.floats(0.001, 0.5))
def test_precise_functions_hold_eleven_digits(value):
    given_ = round(value * precise.ONE)
    assert precise.whole_root(given_, precise.ONE) == math.isqrt(given_)
    for factor in (1, 3000):
        decibels = precise.decibels(given_ * factor) / precise.ONE
        assert decibels == pytest.approx(20 * math.log10(value * factor), abs=1e-10)


@given(signed(30), signed(29))
def test_multiply_rounds_to_a_unit(a, b):
    assume(abs(a * b) < ONE << 30)
    assert abs(vectors.multiply(a, b) - a * b / ONE) <= 0.501


@given(signed(30), st.integers(1, (1 << 30) - 1))
def test_fraction_is_exact_and_limited(part, whole):
    assert vectors.fraction(part, whole) == min(max(part * ONE // whole, 0), ONE)


@given(st.lists(signed(29), min_size=2, max_size=4))
def test_normalise_keeps_the_direction_and_gives_the_length(values):
    vector = array("i", values)
    length = fixed.normalise(vector, len(values))
    assert length == pytest.approx(math.hypot(*values), rel=1e-4, abs=1)
    if any(values):
        assert math.hypot(*vector) == pytest.approx(ONE, rel=1e-4)
        unit = np.array(vector) / math.hypot(*vector)
        assert unit == pytest.approx(np.array(values) / math.hypot(*values), abs=3e-8)
    else:
        assert not any(vector)


@given(st.lists(signed(31), min_size=1, max_size=10), st.data())
def test_sigma_is_the_root_of_a_ratio_within_its_limits(factors, data):
    above = data.draw(st.integers(0, len(factors)))
    logs = [math.log2(max(factor, 1)) for factor in factors]
    log_ratio = sum(logs[:above]) - sum(logs[above:])
    shift = data.draw(st.integers(20, 70)) - round(log_ratio)
    expected = np.clip(2 ** ((log_ratio + shift) / 2), 1 << 17, fixed.MAX_SIGMA)
    found = fixed.sigma_of(array("i", factors), above, len(factors), shift)
    assert found == pytest.approx(expected, rel=4e-4)


@given(st.integers(0, 2**32), st.integers(4, 64), st.integers(12, 24))
def test_normal_equations_of_any_scale_are_solved(seed, count, bits):
    columns = np.random.default_rng(seed).uniform(-1, 1, (count, 4))
    sums = np.rint(columns.T @ columns * (1 << bits)).astype(int)
    assume(np.linalg.cond(sums[:3, :3]) < 100)
    normal.system[:13] = array("i", [*sums[:3, :3].ravel(), *sums[3]])
    out = array("i", [0] * 3)
    normal.solve(out)
    expected = np.linalg.solve(sums[:3, :3], sums[3, :3])
    assert np.array(out) / normal.system[22] == pytest.approx(expected, rel=1e-4, abs=1e-4)
