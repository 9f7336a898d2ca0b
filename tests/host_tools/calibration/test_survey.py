from dataclasses import replace

import numpy as np
import pytest

from boresight import antenna as antennas
from boresight import formats
from boresight.calibration import survey
from boresight.core.errors import InputError
from boresight.core.geometry import angle_deg, unit_vector
from boresight.reference import likelihood
from boresight.simulation import Tumbling
from support.data import shared
from support.skies import error_deg, sky


def miss_deg(found, attitude):
    return angle_deg(unit_vector(found.az_deg, found.el_deg), unit_vector(*attitude))


@pytest.mark.parametrize(
    ("preset", "attitude"), [("sap", (0, 90)), ("choke-ring", (250, 40)), ("patch", (140, 0))]
)
def test_an_unknown_antenna_is_found_within_its_sigma(preset, attitude):
    block, truth = sky(attitude, antennas.load(preset), hours=24, epochs=250)
    found = survey([block])
    single_deg = error_deg(likelihood.solve(block, found.antenna), truth)
    assert miss_deg(found, attitude) < min(1.5 * found.sigma_deg, 0.5 * single_deg)
    assert found.sigma_deg < single_deg < 1.3 * found.expected_deg
    assert found.antenna.sigma_floor_cdeg == round(100 * found.sigma_deg)


def test_an_antenna_that_moved_is_not_passed_off_as_surveyed():
    with pytest.raises(InputError, match="kept moving"):
        survey([sky(pointing=Tumbling(1.1), epochs=80)[0]])


def test_levels_that_show_no_antenna_give_no_confidence():
    block, _ = sky(epochs=40)
    found = survey([replace(block, cn0_dbhz=np.full(len(block.sv), 40.0))])
    assert found.sigma_deg == 99 and "gain falls by only 0.0 dB" in found.warnings[0]


def test_real_record_in_orbit():
    found = survey(formats.read_blocks(shared("data/records/graceb_2010-07-27.csv.gz")), 470)
    assert miss_deg(found, (0, 90)) < 1
