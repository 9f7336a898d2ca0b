import json
import math
import re
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from boresight.antenna.patch import Substrate, design, greatest_gain_radius_mm
from boresight.commands.cli import main


def test_the_command_gives_the_dimensions_of_the_thesis(capsys):
    assert main(["antenna", "--outer-radius-mm", "45", "--json"]) == 0
    patch = json.loads(capsys.readouterr().out)
    assert round(patch["inner_radius_mm"], 1) == 17.1
    assert round(patch["greatest_gain_radius_mm"], 1) == 55.8


def test_without_a_radius_it_designs_for_greatest_gain():
    assert design().outer_radius_mm == greatest_gain_radius_mm()


@given(st.floats(1, 3), st.floats(2, 12), st.floats(0.5, 3.2), st.floats(1100, 1700))
def test_the_field_rises_from_the_short_to_its_first_crest_at_the_rim(
    times_best, permittivity, thickness_mm, frequency_mhz
):
    """Bessel's equation is integrated here, so a wrong root or function would show."""
    outer_mm = times_best * greatest_gain_radius_mm(frequency_mhz)
    patch = design(outer_mm, Substrate(permittivity, thickness_mm), frequency_mhz)
    k = 2 * math.pi * frequency_mhz * math.sqrt(permittivity) / 299_792.458
    wave = solve_ivp(
        lambda r, y: [y[1], -y[1] / r - (k * k - 1 / r**2) * y[0]],
        (patch.inner_radius_mm, 2 * outer_mm),
        [0, 1],
        events=lambda r, y: y[1],
        rtol=1e-6,
    )
    assert wave.t_events[0][0] == pytest.approx(patch.effective_radius_mm, abs=0.01)
    if patch.feed_radius_mm:  # the rim of a very large ring stays under 50 ohms
        assert patch.inner_radius_mm < patch.feed_radius_mm < outer_mm


def test_the_drawing_is_full_size(tmp_path):
    assert main(["antenna", "--outer-radius-mm", "45", "-o", str(tmp_path / "patch.svg")]) == 0
    svg = ElementTree.parse(tmp_path / "patch.svg").getroot()
    assert svg.get("width") == svg.get("viewBox").split()[2] + "pt"
    for name, radius_mm in (("outer", 45), ("inner", 17.1)):
        outline = svg.find(f".//*[@id='{name}']/*").get("d")
        x_pt = [float(number) for number in re.findall(r"[\d.]+", outline)[::2]]
        assert (max(x_pt) - min(x_pt)) * 25.4 / 72 == pytest.approx(2 * radius_mm, abs=0.02)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--outer-radius-mm 20", "at least 34.6 mm"),
        ("--outer-radius-mm nan", "the outer radius must be"),
        ("--outer-radius-mm -4", "the outer radius must be"),
        ("--permittivity 0.5", "permittivity"),
        ("--thickness-mm 90", "thickness"),
        ("--frequency-mhz 1.5", "frequency"),
        ("-o patch.dwg", ".svg, .pdf or .png"),
    ],
)
def test_an_impossible_design_is_refused_with_its_cause(words, cause, capsys):
    assert main(["antenna", *words.split()]) == 2
    assert cause in capsys.readouterr().err
