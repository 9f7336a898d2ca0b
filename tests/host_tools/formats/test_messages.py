"""Epochs and motion samples come back from their bytes as they went in."""

import struct

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from boresight.core.motion import Motion
from boresight.core.observations import WEEK_MS, Observations, starts_of
from boresight.formats import messages
from boresight.formats.messages import Kind

START_MS = 2450 * WEEK_MS - 2000


def holed(random, table, share):
    return np.where(random.random(table.shape) < share, np.nan, table)


@given(st.lists(st.integers(0, 64), max_size=6), st.sampled_from([0, 0.5, 0.97]), st.integers(0))
def test_bands_and_positions_come_back(counts, share, seed):
    random, rows = np.random.default_rng(seed), sum(counts)
    position = random.integers(-90_000_000, 90_000_000, (len(counts), 3)) / [1e6, 1e6, 1]
    position[random.random(len(counts)) < share] = np.nan
    position[:, 2] = holed(random, position[:, 2], share)
    block = Observations(
        START_MS + 1000 * np.arange(len(counts)),
        starts_of(np.array(counts, int)),
        random.integers(1, 7 * 256, rows),
        random.integers(0, 36000, rows) / 100,
        random.integers(-9000, 9000, rows) / 100,
        np.zeros(rows),
        position=position,
    ).with_levels(holed(random, random.integers(1, 6000, (rows, 4)) / 100, share))
    packed = list(messages.pack_epochs(block))
    assert all(messages.well_formed(Kind.EPOCH, each) for each in packed)
    assert not any(messages.well_formed(Kind.EPOCH, each + b"\0\0") for each in packed)
    found = messages.unpack_epochs(packed)
    for name in ("time_ms", "starts", "sv", "az_deg", "el_deg", "levels_dbhz", "positions"):
        np.testing.assert_array_equal(getattr(found, name), getattr(block, name))


def test_an_epoch_laid_out_as_the_manual_says():
    head = struct.pack("<IHBBBBH", 5000, 2450, 0, 2, 1 | 8 | 32, 2, 0)
    rows = struct.pack("<BBHhHBBHhH", 0, 7, 9000, 4500, 4100, 2, 11, 100, 1000, 0)
    tail = struct.pack("<iiiHH", -33_500_000, 151_250_000, 40, 0, 3850)
    block = messages.unpack_epochs([head + rows + tail])
    nan = np.nan
    np.testing.assert_array_equal(block.levels_dbhz, [[41, nan, nan, nan], [nan, nan, 38.5, nan]])
    assert block.positions.tolist() == [[-33.5, 151.25, 40]]


@given(st.lists(st.sampled_from([0, 19, 40_000, 70_000]), max_size=60), st.integers(0))
def test_motion_comes_back_across_gaps_and_the_end_of_a_week(steps_ms, seed):
    random = np.random.default_rng(seed)
    values = holed(random, random.uniform(-160, 160, (3, len(steps_ms), 3)), 0.2)
    motion = Motion(START_MS + np.cumsum(steps_ms, dtype=np.int64), *values)
    packed = list(messages.pack_motion(motion))
    assert all(messages.well_formed(Kind.MOTION, each) for each in packed)
    found = messages.unpack_motion(packed)
    assert found.time_ms.tolist() == motion.time_ms.tolist()
    np.testing.assert_allclose(found.gyro_dps, motion.gyro_dps, atol=1 / 64)
    np.testing.assert_allclose(found.accel_mps2, motion.accel_mps2, atol=0.0025)
    np.testing.assert_allclose(found.compass_ut, motion.compass_ut, atol=0.01)
