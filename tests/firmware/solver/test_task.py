"""The solver task: its configuration, its refusals, and pairing the two receivers."""

import asyncio
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from boresight import antenna as antennas
from boresight.core.geometry import unit_vector
from boresight.core.observations import WEEK_MS
from boresight.core.orientations import quaternion_of, rotation_deg
from boresight.engines import open_interpreter
from boresight.engines.firmware_solver import FirmwareSolver, unpack_orientations
from boresight.formats.messages import Kind, pack_epochs, time_ms_of, unpack_solutions
from boresight.solving import METHODS, Options, documents
from support.chips import require_chips
from support.skies import sky
from support.solver import LOCKED, START_MS, CheckedSolver, epoch, settings_of, table_7_record

SAP = antennas.load("sap")
PLAIN = Options("thesis", SAP, ())
PAIRED = replace(PLAIN, mount_a=(90, 60), mount_b=(270, 60))
SOLVED, TOO_FEW, WEAK_GEOMETRY, POOR_FIT, NO_ANTENNA, PARALLEL, ONE_ANTENNA = range(7)
OUTCOME, BODY_OUTCOME = 8, 6


def epochs_of(receiver, count, start_ms=START_MS, step_ms=1000):
    """Of a level body that faces north."""
    boresight = unit_vector(*(PAIRED.mount_a, PAIRED.mount_b)[receiver])
    record = table_7_record([boresight] * count, step_ms, 10, start_ms)
    return list(pack_epochs(record, receiver))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("directions", "outcome"),
    [
        ([], TOO_FEW),
        ([(0, 30), (120, 60)], TOO_FEW),
        ([(10, 50), (12, 53), (15, 49), (9, 47), (13, 51)], WEAK_GEOMETRY),
        ([(40, 10), (40, 40), (40, 80), (220, 60), (220, 20)], WEAK_GEOMETRY),
        ([(0, 30), (120, 30), (240, 30), (0, 90)], SOLVED),
    ],
)
def test_few_or_poorly_spread_satellites_give_no_solution(method, directions, outcome):
    solver = CheckedSolver(Options(method, SAP))
    rows = [(0, 1 + at, 100 * az, 100 * el, 4500) for at, (az, el) in enumerate(directions)]
    (_, solution), _ = solver.feed([*epochs_of(0, 1), epoch(rows, START_MS + 1000)])
    assert solution[OUTCOME] == outcome
    assert any(solution[10:]) == (outcome == SOLVED), "the last solution must not be repeated"
    assert solution[9] == METHODS.index(method)


def test_without_an_antenna_file_that_is_the_outcome():
    solver = CheckedSolver()
    solver.task.configure(settings_of(PLAIN), None, None)
    (solution,), _ = solver.feed(epochs_of(0, 1))
    assert (solution[OUTCOME], solution[7]) == (NO_ANTENNA, 0)


def test_a_bad_antenna_file_is_named_and_changes_nothing():
    solver = CheckedSolver(PLAIN)
    before = solver.feed(epochs_of(0, 1))
    with pytest.raises(ValueError, match=r"antenna_b\.json: not valid JSON"):
        solver.task.configure(settings_of(Options()), SAP.dumps(), b"{")
    assert solver.feed(epochs_of(0, 1)) == before


def test_receiver_b_has_its_own_antenna_or_else_as():
    def differ(options):
        sky_a = epochs_of(0, 1)[0]
        (a, b), _ = CheckedSolver(options).feed([sky_a, sky_a[:6] + b"\x01" + sky_a[7:]])
        return a[7:] != b[7:]

    assert differ(replace(PLAIN, antenna_b=antennas.load("patch")))
    assert not differ(PLAIN)


def test_a_malformed_epoch_is_counted_and_not_solved():
    solver, (good,) = CheckedSolver(PLAIN), epochs_of(0, 1)
    solutions, _ = solver.feed([good[:-8], good[:6] + b"\x02" + good[7:], good, epoch([])])
    assert len(solutions) == 2
    assert solver.task.counters() == {"solved": 1, "unsolved": 1, "malformed": 2}


def test_the_task_drains_its_queue_and_beats_when_idle():
    async def scenario(solver):
        running = asyncio.create_task(solver.task.run())
        for payload in epochs_of(0, 3):
            solver.inbox.put(Kind.EPOCH, payload, len(payload))
        await asyncio.sleep(0.01)
        while not solver.inbox.empty():
            await asyncio.sleep(0)
        beats = solver.task.beats
        await asyncio.sleep(0.01)
        assert solver.task.beats == beats
        solver.task.nudge()
        await asyncio.sleep(0.01)
        assert solver.task.beats > beats
        running.cancel()

    solver = CheckedSolver(PLAIN)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(asyncio, "sleep_ms", lambda ms: asyncio.sleep(ms / 1000), raising=False)
        asyncio.run(asyncio.wait_for(scenario(solver), 10))
    assert len(solver.delivered) == 3


@pytest.mark.parametrize("lag", [0, 1, 7, -1, -7])
def test_epochs_are_paired_whichever_receiver_lags(lag):
    start_ms = 2301 * WEEK_MS - 5000  # across the end of a week, with clocks that differ a little
    a, b = epochs_of(0, 10, start_ms), epochs_of(1, 10, start_ms - 30)
    arrivals = [(at, own) for at, own in enumerate(a)] + [
        (at + lag, own) for at, own in enumerate(b)
    ]
    _, bodies = CheckedSolver(PAIRED).feed(own for _, own in sorted(arrivals))
    assert [round(time_ms_of(body) - start_ms, -3) for body in bodies] == list(
        range(0, 10000, 1000)
    )
    assert rotation_deg(unpack_orientations(bodies)[0], quaternion_of(0, 0, 0)).max() < 0.1


@pytest.mark.parametrize("survivor", [0, 1])
def test_two_axes_remain_when_a_receiver_drops_out_and_three_return(survivor):
    own, other = epochs_of(survivor, 14), epochs_of(1 - survivor, 14)
    solutions, bodies = CheckedSolver(PAIRED).feed([other[0], *own, other[13]])
    assert unpack_solutions(solutions).solved.all()
    assert [body[BODY_OUTCOME] for body in bodies] == [SOLVED, *[ONE_ANTENNA] * 5, SOLVED]
    assert not any(bodies[1][8:])


def test_a_partner_without_a_solution_gives_no_third_axis():
    _, (body,) = CheckedSolver(PAIRED).feed([*epochs_of(0, 1), epoch([], START_MS, 1)])
    assert body[BODY_OUTCOME] == ONE_ANTENNA


@pytest.mark.parametrize(
    ("mount_b", "outcome"), [((90, 75), PARALLEL), ((270, -50), PARALLEL), ((90, 80), SOLVED)]
)
def test_nearly_parallel_mounts_are_refused(mount_b, outcome):
    solver = CheckedSolver(replace(PAIRED, mount_b=mount_b))
    _, (body,) = solver.feed(epochs_of(0, 1) + epochs_of(1, 1))
    assert body[BODY_OUTCOME] == outcome
    assert solver.events == ["mounts-parallel"] * (outcome == PARALLEL)


def test_boresights_that_come_out_parallel_are_refused():
    (same,) = epochs_of(0, 1)
    _, (body,) = CheckedSolver(PAIRED).feed([same, same[:6] + b"\x01" + same[7:]])
    assert body[BODY_OUTCOME] == POOR_FIT


def busy_options(method):
    patch = antennas.load("patch")
    return replace(PAIRED, method=method, corrections=Options().corrections, antenna_b=patch)


def hard_pair():
    """Real-looking epochs with a turn, then 64 satellites at the limits of level."""
    rows = [
        (at % 7, at % 63 + 1, 563 * at, 9000 - 140 * at, 65535 if at % 3 else 1) for at in range(64)
    ]
    a, b = (
        [*pack_epochs(sky(attitude, hours=0.002, epochs=6, systems="GREC")[0], receiver)]
        for receiver, attitude in enumerate([(90, 60), (250, 30)])
    )
    last_ms = time_ms_of(a[-1]) + 1000
    epochs = [own for pair in zip(a, b, strict=True) for own in pair]
    return [*epochs, epoch(rows, last_ms), epoch(rows[::-2], last_ms, 1)]


@pytest.mark.parametrize(
    ("engine", "method"), [*product(["micropython"], METHODS), *product(["rp2040"], METHODS[:2])]
)
def test_every_engine_gives_the_same_bytes_and_allocates_nothing(engine, method):
    if engine == "rp2040":
        require_chips()
    options, epochs = replace(busy_options(method), average_s=30, altitude_km=7), hard_pair()
    checked = CheckedSolver(options)
    checked.feed(epochs)
    with open_interpreter(engine, "mcu1") as interpreter:
        messages = FirmwareSolver(interpreter, documents(options), 2048).exchange(epochs)
        assert messages == [bytes([kind]) + payload for kind, payload in checked.delivered]
        assert np.count_nonzero([message[0] == Kind.ORIENTATION for message in messages]) == 7
        interpreter.run(LOCKED)
        assert int(interpreter.run(f"locked({epochs[:4] + epochs[-2:]!r})")) == 20
        loaded = interpreter.run("import sys; print(*sys.modules)").split()
        assert not {"solver.tables", "solver.antenna", "solver.precise"} & set(loaded)
