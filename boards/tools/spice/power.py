"""The power path: the netlist with its buttons open, in one case after another."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from boresight.hardware.netlist import Netlist
from spice.ngspice import transient

# The pins of each model in parts.lib.
PINS = {
    "pico": ("VBUS", "VSYS", "3V3"),
    "cell": ("+",),
    "charger": ("LIPO", "OUT"),
    "latch": ("VIN", "VOUT"),
    "mosfet": ("drain", "gate", "source"),
    "diode": ("A", "K"),
    **dict.fromkeys(("receiver", "card", "oled", "motion"), ("3V3",)),
}
_MODELS = Path(__file__).with_name("parts.lib")
# Amps at 3.3 V: each Pico, each receiver and the OLED. A doze leaves the least to drain VSYS.
_LOGGING, _DOZING = (0.015, 0.029, 0.016), (0.001, 0.00016, 0.00003)
_PLUGGED_S, _PULLED_S = 0.02, 0.1
_STEP_S, _STEADY_S, _SETTLED_S = 1e-3, 0.05, 1.2


@dataclass(frozen=True)
class Case:
    cell_volts: float | None = 3.7
    cell_ohms: float = 0.2
    usb: tuple[int, ...] = ()  # the Picos that have a cable
    usb_volts: float = 5.0
    briefly: bool = False  # the cables are plugged in and pulled again
    charging: bool = False
    latched: bool = True
    writing: bool = False
    dozing: bool = False
    celsius: float = 25
    threshold_volts: float = 0.9  # the MOSFET's


CASES = {
    "A 3.7 V cell alone": Case(),
    "The same at 60 °C": Case(celsius=60),
    "Card bursts, on a 3.4 V cell of 0.6 Ω": Case(3.4, 0.6, writing=True),
    "The same at 60 °C, from 3.0 V": Case(3.0, 0.6, writing=True, celsius=60),
    "USB in MCU0, no cell": Case(None, usb=(0,)),
    "USB in MCU1, no cell": Case(None, usb=(1,)),
    "USB in MCU0, with the cell": Case(usb=(0,)),
    "USB in MCU1, with the cell": Case(usb=(1,)),
    "5.5 V in both, a 3.0 V cell, 60 °C": Case(3.0, usb=(0, 1), usb_volts=5.5, celsius=60),
    "USB plugged in and pulled": Case(usb=(0,), briefly=True),
    "The same while dozing": Case(usb=(1,), briefly=True, dozing=True),
    "The charger, no cell": Case(None, charging=True),
    "The charger, with the cell": Case(charging=True),
    "The charger, and USB in MCU0": Case(usb=(0,), charging=True),
    "USB in MCU0, latch off": Case(usb=(0,), latched=False),
    "Latch off": Case(latched=False),
}


@dataclass(frozen=True)
class Outcome:
    """Voltages and `cell_ma` are those at the end, unless named least."""

    vsys: float
    least_vsys: float
    least_rail: float
    gate: float
    vout: float
    vbus_pins: tuple[float, float]  # GP24, by which a Pico knows of USB
    cell_ma: float  # out of the cell
    backfeed_ma: float  # the most that enters the cell at any instant, beyond the charger's own
    backfeed_uc: float  # and all of it


def leak_amps(celsius: float) -> float:
    """The most that a Pico's diode is taken to leak: 0.1 mA at 25 °C and 18 mA at 85 °C."""
    return float(1e-4 * 180 ** ((celsius - 25) / 60))


def simulate(parts: Netlist, case: Case) -> Outcome:
    probes = {net: f"v({_node(net)})" for net in ("VSYS", "3V3_0", "GATE", "VOUT")}
    probes |= {f"pin{board}": f"v(xMCU{board}.gp24)" for board in "01"}
    probes["charge"] = "i(v.xU4.vcharge)"
    if case.cell_volts:
        probes["cell"] = "i(v.xBT1.vcell)"
    end_s = _SETTLED_S if case.briefly else _STEADY_S
    waves = transient(_deck(parts, case), _STEP_S, end_s, probes)
    last = {name: float(wave[-1]) for name, wave in waves.items()}
    backfeed = np.maximum(waves.get("cell", 0) - waves["charge"], 0)
    return Outcome(
        vsys=last["VSYS"],
        least_vsys=float(waves["VSYS"].min()),
        least_rail=float(waves["3V3_0"].min()),
        gate=last["GATE"],
        vout=last["VOUT"],
        vbus_pins=(last["pin0"], last["pin1"]),
        cell_ma=-1e3 * last.get("cell", 0),
        backfeed_ma=1e3 * float(backfeed.max()),
        backfeed_uc=1e6 * float(np.diff(waves["s"]) @ (backfeed[1:] + backfeed[:-1]) / 2),
    )


def without(parts: Netlist, *refs: str) -> Netlist:
    return {ref: part for ref, part in parts.items() if ref not in refs}


def with_value(parts: Netlist, value: float, *refs: str) -> Netlist:
    return parts | {ref: replace(parts[ref], value=value) for ref in refs}


def corners() -> Iterator[Case]:
    """Every way to power a latched logger, at each end of every range."""
    both = (False, True)
    for celsius, cell_volts, threshold_volts, dozing, charging in product(
        (-10, 60), (3.0, 4.2), (0.5, 0.9), both, both
    ):
        case = Case(cell_volts, celsius=celsius, threshold_volts=threshold_volts)
        yield (case := replace(case, dozing=dozing, charging=charging))
        for usb, usb_volts in product(((0,), (1,), (0, 1)), (4.4, 5.5)):
            yield replace(case, usb=usb, usb_volts=usb_volts, briefly=True)


def _node(net: str) -> str:
    return "0" if net == "GND" else f"n_{net}"


def _deck(parts: Netlist, case: Case) -> Iterator[str]:
    amps = _DOZING if case.dozing else _LOGGING
    values = dict(zip(("pico_amps", "receiver_amps", "oled_amps"), amps, strict=True))
    values |= {"leak": leak_amps(case.celsius), "threshold": case.threshold_volts}
    for name in ("cell_volts", "cell_ohms", "usb_volts", "charging", "latched", "writing"):
        values[name] = float(getattr(case, name) or 0)
    yield from (f".param {name}={value}" for name, value in values.items())
    yield f".options temp={case.celsius} tnom=25 method=gear reltol=1e-5 rshunt=1e12"
    yield _MODELS.read_text("utf-8")

    for part in parts.values():
        if part.kind in ("resistor", "capacitor"):
            yield f"{part.ref} {' '.join(map(_node, part.nets.values()))} {part.value}"
        elif part.kind in PINS and (case.cell_volts or part.kind != "cell"):
            nodes = " ".join(_node(part.nets[pin]) for pin in PINS[part.kind])
            yield f"x{part.ref} {nodes} {part.kind}"
    # A first guess, without which ngspice may settle on a converter that never starts.
    yield ".nodeset v(n_VSYS)=4 v(n_VOUT)=4 v(n_LOAD)=4 v(n_CELL)=4.19"

    brief = f"pulse(0 1 {_PLUGGED_S} 1u 1u {_PULLED_S - _PLUGGED_S} 1e3)"
    yield f"vplugged plugged 0 {brief if case.briefly else 1}"
    for board in case.usb:
        yield f"xusb{board} {_node(parts[f'MCU{board}'].nets['VBUS'])} plugged usb"
