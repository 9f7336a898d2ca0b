import numpy as np
import pytest
from rich.console import Console

from boresight.core.observations import Observations, sv_code
from boresight.live.screen import line, picture

ROW = {"week": 2450, "tow": 5.0, "az_deg": 90.0, "el_deg": 45.0, "sigma_deg": 2.5, "satellites": 2}
ROW["utc"] = "2026-12-19T23:59:47.000Z"


def drawn(sky, width=80):
    console = Console(width=width, color_system=None)
    with console.capture() as capture:
        console.print(picture("[bold]mine", ROW, sky, width))
    return capture.get().splitlines()


def test_the_boresight_and_each_satellite_are_in_their_places():
    sky = Observations.from_epochs([(0, [(5, 0, 45, 47), (sv_code("E11"), 270, 45, 31)])])
    lines = drawn(
        sky.with_levels(np.array([[47, np.nan, 44, np.nan], [np.nan, np.nan, 31, np.nan]]))
    )
    assert lines[0].strip() == "[bold]mine"
    assert "az  90.0  el 45.0  sigma 2.5 deg" in lines[1]
    assert lines[3 + 4][16] == "g"
    assert [lines[3 + 8][place] for place in (0, 8, 16, 24, 32)] == list("We+@E")
    assert [" ".join(own[33:].split()[:3]) for own in lines[3:6]] == [
        "L1 L5",
        "G05 47 44",
        "E11 - 31",
    ]


@pytest.mark.parametrize("count", [0, 34])
def test_an_empty_or_a_full_sky_fits_a_small_terminal(count):
    sky = Observations.from_epochs([(0, [(n + 1, 10 * n, n, 20 + n) for n in range(count)])])
    lines = drawn(sky.with_levels(np.tile(sky.cn0_dbhz[:, None], 4)))
    assert len(lines) <= 24
    assert all(f"G{n + 1:02d}" in "".join(lines) for n in range(count))


def test_a_line_without_a_date_or_a_solution():
    assert line(ROW | {"utc": None, "az_deg": None}) == "5.000 s  no solution  2 satellites"
