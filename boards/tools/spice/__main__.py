"""Prints the tables of docs/circuit.md."""

import shutil

from boresight.core.resources import pin_map
from boresight.hardware.netlist import Netlist, netlist
from spice import line
from spice.power import CASES, Case, corners, leak_amps, simulate, with_value, without

_VBUS_RESISTORS = ("R30", "R31")
_CLOCKS = {"auto": (116, 29), "64": (64, 64), "96": (96, 96), "125": (125, 125)}


def _row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|")


def _head(*titles: str) -> None:
    print()
    _row(*titles)
    print("|---" * len(titles) + "|")


def _cases(parts: Netlist) -> None:
    _head("Case", "VSYS, V", "Lowest VSYS, V", "Out of the cell, mA", "Pushed back, µC")
    for name, case in CASES.items():
        got = simulate(parts, case)
        cell = (f"{got.cell_ma:.0f}", f"{got.backfeed_uc:.2f}") if case.cell_volts else ("", "")
        _row(name, f"{got.vsys:.2f}", f"{got.least_vsys:.2f}", *cell)


def _heat(parts: Netlist) -> None:
    circuits = {
        "No resistor": without(parts, *_VBUS_RESISTORS),
        "1 kΩ": with_value(parts, 1000, *_VBUS_RESISTORS),
        parts["R30"].label: parts,
    }
    _head("°C", "Leak, mA", *circuits)
    for celsius in (25, 33, 45, 60, 70):
        outcomes = [simulate(circuit, Case(celsius=celsius)) for circuit in circuits.values()]
        cells = (f"{got.vsys:.2f} V, {got.vbus_pins[0]:.2f} V" for got in outcomes)
        _row(celsius, f"{1e3 * leak_amps(celsius):.1f}", *cells)


def _backfeed(parts: Netlist) -> None:
    outcomes = [simulate(parts, case) for case in corners()]
    print(f"\nThe most pushed back in {len(outcomes)} corners:", end=" ")
    print(f"{max(got.backfeed_uc for got in outcomes):.3f} µC,", end=" ")
    print(f"{max(got.backfeed_ma for got in outcomes):.1f} mA at its peak.")
    print(f"Their lowest VSYS: {min(got.least_vsys for got in outcomes):.2f} V.")
    bare = simulate(without(parts, "C3"), Case(usb=(0,), briefly=True))
    print(f"Pulling USB with no C3: {bare.backfeed_uc:.0f} µC, {bare.backfeed_ma:.0f} mA.")


def _bus(parts: Netlist) -> None:
    totals = [sum(ends) for ends in line.track_mm(parts)]
    edges = line.edges(parts)
    print(f"\nTracks of {min(totals):.1f} to {max(totals):.1f} mm, {line.microstrip()[0]:.0f} Ω.")
    print(f"An edge arrives after {edges.earliest_ns:.1f} to {edges.latest_ns:.1f} ns.")
    print(f"Overshoot {edges.overshoot_volts:.2f} V, monotonic: {edges.monotonic}.")
    print(f"Crosstalk {line.crosstalk_volts(parts):.2f} V.")
    _head("`cpu_mhz`", "Safe `bus_kwords_s`")
    for name, clocks in _CLOCKS.items():
        _row(name, line.safe_kwords_s(edges.skew_ns, *clocks))


def main() -> None:
    if not shutil.which("ngspice"):
        raise SystemExit("needs ngspice on the PATH")
    parts = netlist(pin_map())
    for table in (_cases, _heat, _bus, _backfeed):
        table(parts)


if __name__ == "__main__":
    main()
