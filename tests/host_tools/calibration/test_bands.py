"""Learning several bands, and refusing to survey an antenna that was moved."""

import re

import numpy as np
import pytest

from boresight import antenna as antennas
from boresight import formats
from boresight.calibration import survey
from boresight.calibration.calibrating import calibrate
from boresight.commands.cli import main
from boresight.core.errors import InputError
from boresight.core.geometry import angle_deg, unit_vector
from boresight.core.gpstime import utc_datetime
from boresight.core.observations import Observations
from boresight.reference.likelihood import solve
from boresight.simulation import Tumbling
from support.bands import TRUE, at_heights, banded
from support.data import shared
from support.skies import error_deg, sky

COSINES = np.linspace(0.2, 0.95, 8)
LEVEL = (0, 90)


def test_each_band_gets_its_own_gain_and_offsets():
    block, _ = banded(LEVEL)
    weak = block.sv == block.band("L5").sv[0]
    block = block.with_levels(block.levels_dbhz - 5 * np.outer(weak, [0, 0, 1, 0]))
    found = antennas.loads(calibrate([([block], LEVEL)]).antenna.dumps())
    assert list(found.other_bands) == ["L2", "L5"], "the better band comes first"
    for name, offset_db in (("L1", 0), ("L2", 0), ("L5", -5)):
        own = found.band(name)
        assert np.ptp(own.gain_at(COSINES) - TRUE.band(name).gain_at(COSINES)) < 1
        typical_db = own.satellites["E"].offset_ddb / 10
        assert own.offset_of(block.sv[weak][0]) - typical_db == pytest.approx(offset_db, abs=1)
    tilted, truth = banded()
    assert error_deg(solve(tilted, found), truth) < error_deg(
        solve(tilted.band("L1"), found), truth
    )


def test_a_receiver_without_l1_is_surveyed_and_a_stray_band_is_named():
    block, truth = banded(bands=("L2", "L6"))
    stray = np.outer(block.epoch_of_row > 3, [0, 0, 0, 1])
    found = survey([block.with_levels(np.where(stray, np.nan, block.levels_dbhz))])
    assert found.antenna.bands == ("L2",)
    assert angle_deg(unit_vector(found.az_deg, found.el_deg), truth[0]) < 2
    assert any("L6" in warning for warning in found.warnings)


def test_the_height_comes_from_the_record():
    block = banded(LEVEL, ("L1",), epochs=40)[0]
    given = calibrate([([block], LEVEL)], 500).antenna
    assert calibrate([([at_heights(block, 503)], LEVEL)]).antenna == given
    assert not any(given.sky_noise_cdb), "in orbit all noise is the antenna's"


def test_the_boresight_may_be_given_for_any_time():
    block, truth = sky(hours=2, pointing=Tumbling(0.1))

    def pointing(time_ms):
        at = np.searchsorted(block.time_ms, time_ms)
        return np.where(at[:, None] < 20, np.nan, truth[at])

    found = calibrate([([block], pointing)])
    assert found.separated
    assert np.ptp(found.antenna.gain_at(COSINES) - TRUE.gain_at(COSINES)) < 1


def moved(at, attitude=(120, 65), back=None):
    first, second = (sky(own, epochs=300)[0] for own in (attitude, LEVEL))
    parts = [first.epochs(slice(at)), second.epochs(slice(at, back))]
    return Observations.join([*parts, first.epochs(slice(back or 300, None))])


def clock(block, epoch):
    return f"{utc_datetime(block.time_ms[epoch]):%Y-%m-%dT%H:%M:%S}"


def test_a_move_is_timed_no_file_is_written_and_the_advice_works(tmp_path, capsys):
    block, record, output = moved(100), tmp_path / "roof.csv", tmp_path / "antenna.json"
    formats.write(record, [block])
    assert main(["survey", str(record), "-o", str(output)]) == 2
    message = capsys.readouterr().err
    assert f"moved at {clock(block, 100)} UTC" in message
    assert int(re.search(r"by about (\d+)°", message)[1]) == pytest.approx(25, abs=3)
    assert not output.exists()
    cut = re.search(r"--from \S+", message)[0].split()
    assert main(["survey", str(record), "-o", str(output), *cut]) == 0
    assert float(re.search(r"elevation ([\d.]+)", capsys.readouterr().out)[1]) > 88.5


def test_a_move_and_a_return_are_both_named():
    block = moved(100, back=180)
    with pytest.raises(InputError, match=f"{clock(block, 100)} UTC and at {clock(block, 180)}"):
        survey([block])


def test_a_brief_start_elsewhere_is_left_out():
    found = survey([moved(4, (120, 30))])
    assert "left out" in found.warnings[0]
    assert found.el_deg > 88.5


def test_a_slow_turn_is_refused():
    with pytest.raises(InputError, match=r"was moved|kept moving"):
        survey([sky(hours=4, pointing=Tumbling(0.01))[0]])


def test_a_real_antenna_on_a_moving_body_is_refused():
    with pytest.raises(InputError, match="moved many times"):
        survey(formats.read_blocks(shared("data/moving/flysight_b.csv.gz")))
