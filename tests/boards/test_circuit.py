"""The netlist in ngspice. Each guard is also taken out, to show that the fault is then seen."""

import math
import shutil
from dataclasses import replace

import pytest
from spice import line, ngspice
from spice.power import CASES, Case, corners, leak_amps, simulate, with_value, without

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice on the PATH")

# What the MOSFET's own capacitance, 0.8 nF, passes at a 5 V step is 0.004 µC. A lasting 2 µA or
# the 100 µF on VSYS give far more.
HARMLESS_UC = 0.1
PULLED = Case(usb=(0,), briefly=True)


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.latched or case.usb])
def test_the_boards_run_and_nothing_is_pushed_into_the_cell(parts, name):
    got = simulate(parts, CASES[name])
    assert got.least_vsys > 2.5
    assert got.least_rail > 3.2
    assert got.backfeed_uc < HARMLESS_UC


@pytest.mark.soak
def test_nothing_is_pushed_into_the_cell_in_any_corner(parts):
    for case in corners():
        got = simulate(parts, case)
        assert got.backfeed_uc < HARMLESS_UC, case
        assert got.least_vsys > 2.1, case


def test_the_open_latch_leaves_nothing_powered(parts):
    got = simulate(parts, Case(latched=False))
    assert got.vsys < 0.1
    assert got.cell_ma < 0.01


def test_the_charger_charges_and_passes_for_usb(parts):
    got = simulate(parts, Case(charging=True))
    assert got.cell_ma == pytest.approx(-500, abs=1)
    assert got.vsys > 4.3


@pytest.mark.parametrize("board", [0, 1])
def test_only_the_pico_with_the_cable_sees_usb_even_when_hot(parts, board):
    got = simulate(parts, Case(None, usb=(board,), usb_volts=4.4, celsius=60))
    assert got.vbus_pins[board] > line.HIGH_VOLTS
    assert got.vbus_pins[1 - board] < line.LOW_VOLTS
    assert abs(got.gate - got.vsys) < 0.3
    assert got.vout < 1


@pytest.mark.parametrize("board", [0, 1])
def test_without_its_diode_a_usb_socket_charges_the_cell(parts, board):
    assert simulate(without(parts, f"D{1 + board}"), Case(usb=(board,))).cell_ma < -500


def test_a_reversed_mosfet_charges_the_cell(parts):
    nets = parts["Q1"].nets | {"drain": "VSYS", "source": "VOUT"}
    reversed_ = parts | {"Q1": replace(parts["Q1"], nets=nets)}
    assert simulate(reversed_, Case(usb=(0,))).cell_ma < -100


def test_without_the_gates_capacitor_pulling_usb_empties_vsys_into_the_cell(parts):
    assert simulate(without(parts, "C3"), PULLED).backfeed_uc > 50


def test_without_its_resistor_the_capacitor_is_late_for_a_plug(parts):
    assert simulate(with_value(parts, 0.01, "R36"), replace(PULLED, dozing=True)).backfeed_uc > 1


def test_a_leak_of_200_microamps_fakes_a_flat_cell_and_usb_without_the_vbus_resistors(parts):
    assert leak_amps(33) == pytest.approx(200e-6, rel=0.01)
    got = simulate(without(parts, "R30", "R31"), Case(celsius=33))
    assert got.vsys < 3.2
    assert min(got.vbus_pins) > 1.7


@pytest.mark.parametrize("cell_volts", [3.4, 4.2])
def test_with_them_heat_fakes_neither(parts, cell_volts):
    cool, hot = (simulate(parts, Case(cell_volts, celsius=celsius)) for celsius in (25, 60))
    assert cool.vsys - hot.vsys < 0.02
    assert max(hot.vbus_pins) < line.LOW_VOLTS


def test_a_burst_sags_vsys_by_its_current_through_the_paths_resistance(parts):
    got = simulate(parts, Case(3.4, 0.6, writing=True))
    amps = 0.1 * 3.3 / 0.8 / got.least_vsys
    assert got.vsys - got.least_vsys == pytest.approx(amps * 0.77, rel=0.15)


def test_a_deck_that_ngspice_refuses_is_an_error():
    with pytest.raises(RuntimeError, match="did not finish"):
        ngspice.transient(["x1 a b absent"], 1e-3, 1e-2, {"a": "v(a)"})


@pytest.fixture(scope="module")
def edges(parts):
    return line.edges(parts)


def test_a_bus_edge_is_clean_and_about_as_slow_as_its_time_constant(parts, edges):
    assert edges.monotonic
    assert edges.overshoot_volts < 0.3
    assert line.crosstalk_volts(parts) < line.LOW_VOLTS
    slow = line.SLOW
    constant_ns = 1e9 * slow.pin_farads * (2 * slow.driver_ohms + parts["R1"].value)
    assert 1.2 * constant_ns < edges.latest_ns < 3 * constant_ns


def test_without_its_resistor_a_line_rings(parts):
    assert line.edges(with_value(parts, 0.01, "R17")).overshoot_volts > 0.5


def test_the_margins_agree_with_the_pio_programs_cycles():
    assert line.margin_ns(8, 8) == 16  # of STROBE's width; setup and hold have 24
    assert line.margin_ns(64, 8) == 136  # as measured on the emulated chips, in docs/bus.md


@pytest.mark.parametrize("mhz", [64, 96, 125])
def test_a_setting_of_8000_is_safe_at_every_clock_and_the_top_rate_is_not(edges, mhz):
    divider = math.ceil(1000 * mhz / (8 * 8000))  # as the firmware rounds it
    assert 1000 * mhz / (8 * divider) <= line.safe_kwords_s(edges.skew_ns, mhz) < 12000
