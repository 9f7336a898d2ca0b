"""Several bands on the board: at the arithmetic's limits, in orbit, and with too little heap."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boresight import formats
from boresight.analysis.diffing import diff, diff_log
from boresight.antenna.model import Band
from boresight.core.errors import InputWarning
from boresight.core.observations import BANDS, Observations
from boresight.engines import open_interpreter
from boresight.engines.firmware_solver import FirmwareSolver, dropped_bands
from boresight.formats.messages import pack_epochs, unpack_epochs, unpack_solutions
from boresight.solving import METHODS, Options, Reference, documents
from boresight.testbed.replay import replay
from support.bands import TRUE, at_heights, banded
from support.chips import require_chips
from support.solver import (
    HARSH,
    LOCKED,
    START_MS,
    CheckedSolver,
    break_firmware,
    edges,
    firmware,
    settings_of,
)

BLOCK = banded(bands=BANDS, hours=1 / 120, epochs=30)[0]


def patchy():
    """Epochs with any set of bands and holes in them, some weak, at any height."""
    random = np.random.default_rng(3)
    absent = (random.random((len(BLOCK), 4)) < 0.5)[BLOCK.epoch_of_row]
    absent |= random.random(absent.shape) < 0.2
    loss_db = np.resize([0, 0, 0, 8, 15], 30)[BLOCK.epoch_of_row, None]
    block = BLOCK.with_levels(np.where(absent, np.nan, BLOCK.levels_dbhz - loss_db))
    return at_heights(block, np.resize([0.2, np.nan, 474.25, 479.999, 480, -0.4, 36_000], 30))


@pytest.mark.parametrize(
    "options",
    [
        *(Options(method, TRUE) for method in METHODS),
        Options(antenna=TRUE.band("L5"), altitude_km=600),
        Options(antenna=replace(TRUE, sigma_floor_cdeg=300), bands="L1,L5"),
        Options(antenna=TRUE.without(["L2"]), bands="L2,L6"),
        Options("thesis", TRUE.band("L2"), bands="L1,L5"),
    ],
)
def test_the_firmware_agrees_whichever_bands_and_height_an_epoch_has(options):
    difference = diff([patchy()], options)
    assert difference.passed, difference.first_disagreement
    assert difference.solved > 15


levels = edges(0, 65535, 0, 1) | st.integers(2500, 5500)
directions = edges(1, 63), edges(0, 35999, 9000), edges(-9000, 9000, 0)
satellite = st.tuples(edges(0, 6), *directions, levels, levels, levels, levels)
repeated = st.lists(satellite, min_size=3, max_size=5).map(lambda few: (few * 22)[:64])


@pytest.mark.parametrize("first", [0, 2, 4])
def test_no_epoch_overflows_with_every_band_at_its_limits(first):
    files = (HARSH * 2)[first : first + 4]
    others = dict(zip(BANDS[1:], map(Band.of, files[1:]), strict=True))
    options = Options(antenna=replace(files[0], other_bands=others))
    solver, reference = CheckedSolver(options), Reference(options)

    @settings(max_examples=8)
    @given(st.lists(satellite, min_size=4, max_size=8) | repeated)
    def check(rows):
        listed = [(row[0] << 8 | row[1], row[2] / 100, row[3] / 100, 1) for row in rows]
        levels_dbhz = np.array(rows)[:, 4:] / 100
        block = Observations.from_epochs([(START_MS, listed)])
        payloads = list(pack_epochs(block.with_levels(np.where(levels_dbhz, levels_dbhz, np.nan))))
        theirs = unpack_solutions(solver.feed(payloads)[0])
        ours = reference.solve(unpack_epochs(payloads))
        assert (theirs.solved, theirs.satellites) == (ours.solved, ours.satellites)
        assert not theirs.solved or 0.03 <= theirs.sigma_deg <= 99.01

    check()


def test_on_the_chip_the_bytes_are_the_same_and_a_new_height_allocates_nothing():
    require_chips()
    options, epochs = Options(antenna=TRUE), list(pack_epochs(patchy()))[:7]
    solutions, _ = CheckedSolver(options).feed(epochs)
    with open_interpreter("rp2040", "mcu1") as chip:
        solver = FirmwareSolver(chip, documents(options), 2048)
        assert [message[1:] for message in solver.exchange(epochs)] == solutions
        chip.run(LOCKED)
        assert int(chip.run(f"locked({epochs!r})")) == 2 * unpack_solutions(solutions).solved.sum()


def test_with_little_heap_the_best_bands_are_kept_and_the_rest_named(monkeypatch):
    solver, free = CheckedSolver(), iter([60_000, 20_000, 20_000])
    monkeypatch.setattr(firmware.load("gc"), "mem_free", lambda: next(free))
    solver.task.configure(settings_of(Options()), TRUE.dumps(), None, spare_bytes=30_000)
    monkeypatch.undo()
    epochs = list(pack_epochs(BLOCK))[:1]
    (solution,), _ = solver.feed(epochs)
    assert (solver.events, dropped_bands(solution)) == (["bands-dropped"], ("L2", "L6"))
    (expected,), _ = CheckedSolver(Options(antenna=TRUE, bands="L1,L5")).feed(epochs)
    assert solution[10:] == expected[10:]


def test_diff_follows_a_board_that_had_no_room(monkeypatch, tmp_path):
    wrong = "band == 1 or gc.mem_free() <"
    break_firmware(monkeypatch, tmp_path, "tables.py", "gc.mem_free() <", wrong)
    with pytest.warns(InputWarning, match="no memory for L2"):
        assert diff([BLOCK], Options(antenna=TRUE)).passed
    difference = diff_log(logged(tmp_path, BLOCK))
    assert (difference.passed, difference.solved) == (True, 30)


def logged(folder, block, **more):
    formats.write(folder / "record.csv", [block])
    replay(folder / "record.csv", folder / "run", Options(antenna=TRUE), **more)
    return folder / "run" / "card"


def test_a_card_from_orbit_is_checked_without_its_positions(tmp_path):
    card = logged(
        tmp_path, at_heights(BLOCK, np.linspace(465, 495, 30)), settings=b"log_position = no"
    )
    assert np.isnan(formats.read(card).positions[:, :2]).all()
    difference = diff_log(card)
    assert (difference.passed, difference.solved) == (True, 30)
    assert diff_log(card, span_ms=BLOCK.time_ms[[3, 9]].tolist()).epochs == 7
    assert set(formats.read(card).positions[:, 2]) == {460_000, 470_000, 480_000, 490_000}
