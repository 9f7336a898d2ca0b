"""The logger's circuit: every part, and the net on each of its pins.

The wiring picture, the circuit simulation and the carrier board are all made from this.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

# The Pico's header, from pin 1 to pin 40.
HEADER = (
    *("GP0", "GP1", "GND", "GP2", "GP3", "GP4", "GP5", "GND", "GP6", "GP7"),
    *("GP8", "GP9", "GND", "GP10", "GP11", "GP12", "GP13", "GND", "GP14", "GP15"),
    *("GP16", "GP17", "GND", "GP18", "GP19", "GP20", "GP21", "GND", "GP22", "RUN"),
    *("GP26", "GP27", "AGND", "GP28", "VREF", "3V3", "3V3_EN", "GND", "VSYS", "VBUS"),
)

# A warm Pico's diode leaks from VSYS into VBUS, and this drains it away. See docs/circuit.md.
_VBUS_OHMS = 470
# When USB is pulled, the capacitor keeps the MOSFET off until VSYS has fallen to the cell's level.
# When USB is plugged in, the resistor lets the gate rise at once.
_HOLD_FARADS, _HOLD_OHMS = 2.2e-6, 1000
_CARD_FARADS = 47e-6
_LADDER_FARADS = 10e-9


@dataclass(frozen=True)
class Part:
    """`value` is ohms, farads or a name. `nets` leaves out the pins that are not connected."""

    ref: str
    kind: str
    value: float | str
    nets: dict[str, str]

    @property
    def label(self) -> str:
        if isinstance(self.value, str):
            return self.value
        return ohms_text(self.value) if self.kind == "resistor" else _farads_text(self.value)

    def pin_on(self, net: str) -> str | None:
        return next((pin for pin, joined in self.nets.items() if joined == net), None)


Netlist = dict[str, Part]


def ohms_text(ohms: float) -> str:
    return f"{ohms / 1000:g} kΩ" if ohms >= 1000 else f"{ohms} Ω"


def _farads_text(farads: float) -> str:
    return f"{farads * 1e6:g} µF" if farads >= 1e-6 else f"{farads * 1e9:g} nF"


def netlist(pins: dict[str, Any]) -> Netlist:
    """The parts by reference, for a pin map such as board.json holds."""
    mcu0, mcu1 = _pico(0), _pico(1)
    parts = [
        mcu0,
        mcu1,
        *_bus(pins, mcu0, mcu1),
        *_mcu0_parts(pins, mcu0),
        *_mcu1_parts(pins, mcu1),
        *_ladder(pins["mcu1"]["buttons"], mcu1),
        *_power(pins, mcu1),
    ]
    return {part.ref: part for part in parts}


def bus_resistors(parts: Netlist) -> dict[str, Part]:
    """Each bus line's name, and the resistor in it, whose pin 1 is on MCU0's side."""
    return {
        part.nets["1"].removesuffix("_0"): part
        for part in parts.values()
        if part.kind == "resistor" and [net[-2:] for net in part.nets.values()] == ["_0", "_1"]
    }


def _pico(board: int) -> Part:
    supplies = {"GND": "GND", "AGND": "GND", "VSYS": "VSYS"}
    own = {"3V3": f"3V3_{board}", "VBUS": f"VBUS{board}"}
    return Part(f"MCU{board}", "pico", "Pico", supplies | own)


def _join(pico: Part, gpio: int, net: str) -> str:
    """The net on a GPIO, which is `net` unless the pin has one already."""
    return pico.nets.setdefault(f"GP{gpio}", net)


def _between(ref: str, value: float | str, first: str, second: str) -> Part:
    kind = {"R": "resistor", "C": "capacitor", "S": "button"}[ref[0]]
    return Part(ref, kind, value, {"1": first, "2": second})


def _bus(pins: dict[str, Any], mcu0: Part, mcu1: Part) -> Iterator[Part]:
    bus = pins["bus"]
    lines = [(f"D{bit}", bus["data"] + bit) for bit in range(bus["width"])]
    lines += [(name.upper(), bus[name]) for name in ("strobe", "req", "grant", "busy")]
    for number, (name, gpio) in enumerate(lines, 1):
        ends = _join(mcu0, gpio, f"{name}_0"), _join(mcu1, gpio, f"{name}_1")
        yield _between(f"R{number}", pins["ohms"]["bus"], *ends)


def _supply(pico: Part) -> dict[str, str]:
    return {"3V3": pico.nets["3V3"], "GND": "GND"}


def _receiver(ref: str, letter: str, uart: dict[str, int], pico: Part) -> Part:
    """Its pins have the receiver's names, so its RX is on the Pico's TX."""
    nets = {
        "RX": _join(pico, uart["tx"], f"TO_{letter}"),
        "TX": _join(pico, uart["rx"], f"FROM_{letter}"),
    }
    return Part(ref, "receiver", f"Receiver {letter}", nets | _supply(pico))


def _mcu0_parts(pins: dict[str, Any], pico: Part) -> Iterator[Part]:
    ohms, own, rail = pins["ohms"], pins["mcu0"], pico.nets["3V3"]
    yield (receiver := _receiver("J1", "A", own["uart"], pico))
    yield _between("R21", ohms["pull_up"], rail, receiver.nets["TX"])
    signals = {"CLK": "sck", "SI": "mosi", "SO": "miso", "CS": "cs"}
    spi = {pin: _join(pico, own["spi"][key], key.upper()) for pin, key in signals.items()}
    yield Part("U1", "card", "microSD", spi | _supply(pico))
    yield _between("R22", ohms["pull_up"], rail, spi["SO"])
    yield _between("R23", ohms["pull_up"], rail, spi["CS"])
    yield _between("C1", _CARD_FARADS, rail, "GND")
    yield _between("SW2", "OFF", rail, "OFF_BUTTON")
    yield _between("R24", ohms["switch"], "OFF_BUTTON", _join(pico, own["switch"], "SWITCH"))


def _mcu1_parts(pins: dict[str, Any], pico: Part) -> Iterator[Part]:
    ohms, own, rail = pins["ohms"], pins["mcu1"], pico.nets["3V3"]
    yield (receiver := _receiver("J2", "B", own["uart"], pico))
    yield _between("R25", ohms["pull_up"], rail, receiver.nets["TX"])
    i2c = {pin: _join(pico, own["i2c"][pin.lower()], pin) for pin in ("SDA", "SCL")}
    yield Part("U2", "oled", "OLED", i2c | _supply(pico))
    yield Part("U3", "motion", "Motion sensor", i2c | _supply(pico))
    yield _between("R26", ohms["i2c"], rail, i2c["SCL"])
    yield _between("R27", ohms["i2c"], rail, i2c["SDA"])


def _ladder(buttons: dict[str, Any], pico: Part) -> Iterator[Part]:
    ladder = _join(pico, buttons["adc"], "LADDER")
    yield _between("R28", buttons["pull_up_ohms"], pico.nets["3V3"], ladder)
    yield _between("C2", _LADDER_FARADS, ladder, "GND")
    for index, (name, ohms) in enumerate(buttons["ohms"].items()):
        below = f"{name.upper()}_BUTTON" if ohms else "GND"
        yield _between(f"SW{3 + index}", name.upper(), ladder, below)
        if ohms:
            yield _between(f"R{32 + index}", ohms, below, "GND")


def _power(pins: dict[str, Any], mcu1: Part) -> Iterator[Part]:
    ohms, release = pins["ohms"], _join(mcu1, pins["mcu1"]["latch_off"], "RELEASE")
    yield Part("BT1", "cell", "Protected cell", {"+": "CELL", "−": "GND"})
    yield Part("U4", "charger", "Charger", {"LIPO": "CELL", "OUT": "LOAD", "GND": "GND"})
    latch = {"VIN": "LOAD", "VOUT": "VOUT", "A": "ON_BUTTON", "GND": "GND", "OFF": release}
    yield Part("U5", "latch", "Latch", latch)
    yield _between("SW1", "ON", "ON_BUTTON", "GND")
    yield _between("R29", ohms["latch_off"], release, "GND")
    yield Part("Q1", "mosfet", "DMG2305UX", {"drain": "VOUT", "source": "VSYS", "gate": "GATE"})
    for board in range(2):
        yield Part(f"D{1 + board}", "diode", "BAT85", {"A": f"VBUS{board}", "K": "GATE"})
        yield _between(f"R{30 + board}", _VBUS_OHMS, f"VBUS{board}", "GND")
    yield _between("R32", ohms["gate"], "GATE", "GND")
    yield _between("R36", _HOLD_OHMS, "GATE", "HOLD")
    yield _between("C3", _HOLD_FARADS, "HOLD", "GND")
