"""Both boards' whole firmware on the emulated pair, against the micropython engine."""

import numpy as np
import pytest

from boresight import formats
from boresight.core.observations import Observations
from boresight.formats import fulllog
from boresight.formats.messages import Kind
from boresight.simulation import Scenario, simulate
from boresight.testbed.replay import replay
from support.chips import require_chips
from support.data import shared

FORTY_SATELLITES_MS = 1_481_787_600_000  # the simulated sky then holds over 40


def forty_satellites(path, seconds, rate_hz=1):
    scenario = Scenario(minutes=seconds / 60, rate_hz=rate_hz, start_ms=FORTY_SATELLITES_MS)
    block = Observations.join(part.observations for part in simulate(scenario))
    block = block.rows(np.arange(len(block.sv)) - block.starts[block.epoch_of_row] < 40)
    assert set(block.counts) == {40}
    formats.write(path, [block])
    return path


def logged(folder, kind):
    records = fulllog.sound_items(folder / "card")
    return [each.payload for each in records if getattr(each, "kind", None) == kind]


def assert_same_on_both_engines(folder, path, count, **options):
    require_chips()
    for engine in ("micropython", "rp2040"):
        result = replay(path, folder / engine, engine=engine, epochs=count, **options)
        assert result.problems == []
        assert result.health.epochs[0] == count
    for kind in (Kind.EPOCH, Kind.SOLUTION):
        emulated = sorted(logged(folder / "rp2040", kind))
        assert len(emulated) >= count
        assert emulated == sorted(logged(folder / "micropython", kind))
    solved = [payload for payload in logged(folder / "rp2040", Kind.SOLUTION) if payload[8] == 0]
    assert len(solved) > 0.9 * count


@pytest.mark.soak
def test_two_receivers_give_the_same_bits_on_both_engines(tmp_path):
    path = forty_satellites(tmp_path / "sky.nmea", 10)
    assert_same_on_both_engines(tmp_path, path, 10, path_b=path)


@pytest.mark.soak
def test_ten_minutes_of_real_data(tmp_path):
    assert_same_on_both_engines(tmp_path, shared("data/records/sph1_2019-01-10.nmea.gz"), 600)


@pytest.mark.soak
@pytest.mark.parametrize("mhz", [48, 125])
def test_ten_epochs_a_second_with_forty_satellites(tmp_path, mhz):
    path = forty_satellites(tmp_path / "sky.nmea", 60, rate_hz=10)
    settings = f"rate_hz = 10\ncpu_mhz = {mhz}\n".encode()
    assert_same_on_both_engines(tmp_path, path, 600, settings=settings, baud=230400)
