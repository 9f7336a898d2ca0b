"""Whole epochs at the extremes of every input: no overflow, and numpy's choice of what to solve."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boresight import antenna as antennas
from boresight.core.geometry import angle_deg
from boresight.core.observations import WEEK_MS
from boresight.engines.firmware_solver import unpack_orientations
from boresight.formats.messages import unpack_epochs, unpack_solutions
from boresight.solving import METHODS, Options, Reference
from support.solver import HARSH, CheckedSolver, edges, epoch

SAP = antennas.load("sap")


def lists_to_64(elements):
    """Often full, and often of a few satellites repeated, which makes the sums largest."""
    repeated = st.lists(elements, min_size=1, max_size=5).map(lambda few: (few * 64)[:64])
    return st.lists(elements, max_size=12) | st.lists(elements, min_size=64, max_size=64) | repeated


satellites = st.tuples(
    edges(0, 6),
    edges(1, 63),
    edges(0, 35999, 9000, 18000, 27000),
    edges(-9000, 9000, 0, 114, 115, 949, 950),
    edges(1, 65535, 2858, 2859, 2999, 3000) | st.integers(2500, 5500),
)
times = st.tuples(edges(0, 65535, 1511, 1512, 1564, 1565), edges(0, WEEK_MS - 1))


ANTENNAS = [SAP, antennas.load("patch"), *HARSH]


@pytest.mark.parametrize(
    ("method", "index"), [*product(METHODS[:2], range(len(ANTENNAS))), ("vector-sum", 0)]
)
def test_any_epoch_is_solved_or_refused_as_numpy_does(method, index):
    options = Options(method, ANTENNAS[index], altitude_km=(0, 3000)[index % 2])
    solver, reference = CheckedSolver(options), Reference(options)

    @settings(max_examples=15)
    @given(lists_to_64(satellites), times)
    def check(rows, time):
        payload = epoch(rows, time[0] * WEEK_MS + time[1])
        (solution,), _ = solver.feed([payload])
        theirs, ours = unpack_solutions([solution]), reference.solve(unpack_epochs([payload]))
        assert (theirs.solved, theirs.satellites) == (ours.solved, ours.satellites)
        assert theirs.time_ms == ours.time_ms
        if theirs.solved:
            assert 0.03 <= theirs.sigma_deg <= 99.01
            assert np.linalg.norm(np.frombuffer(solution, "<i2", 3, 12)) == pytest.approx(
                16384, 1e-3
            )
        if theirs.solved and method != "likelihood" and index < 2:
            allowed_deg = max(0.05, 0.01 * ours.sigma_deg[0])
            assert angle_deg(theirs.boresight, ours.boresight) <= allowed_deg

    check()


@pytest.mark.parametrize("method", METHODS)
def test_fields_that_no_parser_would_write_do_no_harm(method):
    solver = CheckedSolver(Options(method, SAP))
    anything = st.tuples(
        edges(0, 255), edges(0, 255), edges(0, 65535), edges(-32768, 32767), edges(0, 65535)
    )

    @settings(max_examples=15)
    @given(lists_to_64(anything | satellites))
    def check(rows):
        possible = [row for row in rows if row[0] < 7 and row[2] < 36000 and abs(row[3]) <= 9000]
        solutions, _ = solver.feed([epoch(rows), epoch(possible)])
        assert solutions[0] == solutions[1]

    check()


@pytest.mark.parametrize("average_s", [0, 2, 3600])
@pytest.mark.parametrize("mounts", [((0, 90), (0, 70)), ((359.99, -90), (123.45, 70))])
def test_smoothing_and_the_third_axis_take_any_run_of_solutions(average_s, mounts):
    solver = CheckedSolver(Options("thesis", SAP, (), 0, average_s, None, *mounts))
    skies = st.lists(satellites, min_size=5, max_size=9)

    @settings(max_examples=12)
    @given(st.lists(st.tuples(edges(-1000, 4_000_000, 0, 1, 100), skies, skies), max_size=6))
    def check(steps):
        time_ms = WEEK_MS * 2400 - 500
        for step_ms, sky_a, sky_b in steps:
            time_ms += step_ms
            solutions, bodies = solver.feed([epoch(sky_a, time_ms), epoch(sky_b, time_ms, 1)])
            single, smoothed = unpack_solutions(solutions), unpack_solutions(solutions, True)
            assert np.array_equal(single.solved, smoothed.solved)
            quaternion, sigma_deg = unpack_orientations(bodies[-1:])
            if not np.isnan(quaternion[0, 0]):
                assert single.solved.all()
                assert quaternion[0, 0] >= 0
                assert np.all((sigma_deg > 0) & (sigma_deg <= 99.01))

    check()
