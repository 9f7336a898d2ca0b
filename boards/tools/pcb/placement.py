"""Where each part of the netlist stands, and the parts that only the carrier has."""

from dataclasses import dataclass, replace

from boresight.hardware.netlist import Netlist, Part, bus_resistors
from pcb import footprints
from pcb.footprints import CHIP, PICO_ROWS_APART
from pcb.shapes import PITCH, Footprint, Pad, Point, shifted

SIZE = 100.0
PICOS = {"MCU0": (29.0, 4.0), "MCU1": (51.86, 4.0)}  # pin 1

_RECEIVER = footprints.connector("GND", "3V3", "its TX=TX", "its RX=RX")
_FOOTPRINTS = {
    "J1": _RECEIVER,
    "J2": _RECEIVER,
    "J3": footprints.connector("GND", "3V3", "SDA", "SCL"),
    "U1": footprints.CARD,
    "U2": footprints.OLED,
    "U3": footprints.MOTION,
    "U4": footprints.CHARGER,
    "U5": footprints.wires("VIN", "GND", "A", "OFF", "VOUT"),
    "resistor": CHIP,
    "capacitor": CHIP,
    "mosfet": footprints.MOSFET,
    "diode": footprints.DIODE,
    "button": footprints.BUTTON,
    "test point": footprints.TEST_POINT,
    "hole": footprints.MOUNTING_HOLE,
}

# x, y, and quarter turns anticlockwise.
_PLACES = {
    # Left of MCU0
    "U1": (0.5, 41.4, 1),
    "R22": (11.95, 31.24, 0),
    "R23": (13, 26.16, 0),
    "C1": (14, 37.81, 1),
    "J1": (9.25, 50.3, 0),
    "R21": (23.5, 45.5, 3),
    "R24": (24.5, 4, 0),
    # Right of MCU1
    "D1": (82, 3.6, 0),
    "R30": (79.5, 6.3, 0),
    "D2": (82, 10, 0),
    "R31": (79.5, 12.7, 0),
    "Q1": (81, 17.25, 0),
    "R32": (94, 12.7, 0),
    "R36": (94, 16, 0),
    "C3": (94, 19.3, 2),
    "U3": (73.5, 23, 0),
    "R25": (80.07, 31.8, 0),
    "J2": (76.12, 50.3, 0),
    "J3": (89.25, 50.3, 0),
    # Below the Picos
    "U4": (0.5, 55.48, 0),
    "U5": (52, 81, 0),
    "R29": (65, 78.7, 0),
    "U2": (69, 56.3, 0),
    "R26": (84, 67, 2),
    "R27": (84, 71, 2),
    "R28": (84, 75, 2),
    "C2": (84, 79, 0),
    # The row of buttons
    "SW2": (18.28, 95.3, 0),
    "SW1": (30.3, 95.3, 0),
    **{f"SW{3 + index}": (48 + 12 * index, 95.3, 0) for index in range(4)},
    **{f"R{32 + index}": (54 + 12 * index, 96.5, 1) for index in range(1, 4)},
}
_TEST_POINTS = (
    ("VBUS0", 75, 3.6),
    ("VBUS1", 75, 10),
    ("VSYS", 75, 16),
    ("VOUT", 75, 20.6),
    ("GATE", 89.62, 16),
    ("3V3_1", 87.5, 20.6),
    ("3V3_0", 24, 12.89),
    ("GND", 24, 8.6),
    ("LOAD", 47, 85.5),
    ("CELL", 42, 85.5),
    ("GND", 66, 85.5),
)
_HOLE_INSET = 4.0


@dataclass(frozen=True)
class Placed:
    part: Part
    footprint: Footprint
    at: Point

    def pads(self) -> list[Pad]:
        """In the board's coordinates."""
        return [replace(pad, at=shifted(pad.at, self.at)) for pad in self.footprint.pads]

    def net(self, pad: Pad) -> str:
        return self.part.nets.get(pad.pin, "")

    def point(self, net: str) -> Point:
        """Of its pad on that net."""
        for pad in self.pads():
            if self.net(pad) == net:
                return pad.at
        raise ValueError(f"{self.part.ref} has no pad on {net}")


def place(parts: Netlist) -> dict[str, Placed]:
    """The cell has no place of its own, as it plugs into the charger."""
    placed = {
        ref: Placed(parts[ref], footprints.pico(parts[ref].nets), PICOS[ref]) for ref in PICOS
    }
    for resistor in bus_resistors(parts).values():
        at = _bus_place(placed["MCU0"].point(resistor.nets["1"]))
        placed[resistor.ref] = Placed(resistor, CHIP, at)

    others = [part for part in parts.values() if part.ref not in placed and part.kind != "cell"]
    others.append(replace(parts["U3"], ref="J3"))  # for a motion sensor that is at the antenna
    places = dict(_PLACES)
    for number, (net, x, y) in enumerate(_TEST_POINTS, 1):
        others.append(Part(f"TP{number}", "test point", net, {"1": net}))
        places[f"TP{number}"] = (x, y, 0)
    ends = (_HOLE_INSET, SIZE - _HOLE_INSET)
    for number, (x, y) in enumerate(((x, y) for y in ends for x in ends), 1):
        others.append(Part(f"H{number}", "hole", "M3", {}))
        places[f"H{number}"] = (x, y, 0)
    for part in others:
        x, y, quarters = places[part.ref]
        footprint = _FOOTPRINTS.get(part.ref) or _FOOTPRINTS[part.kind]
        placed[part.ref] = Placed(part, footprint.turned(quarters), (x, y))
    return placed


def _bus_place(pin: Point) -> Point:
    """A line from a left row has its resistor under MCU0, and one from a right row under MCU1."""
    if pin[0] == PICOS["MCU0"][0]:
        return shifted(pin, (PICO_ROWS_APART / 2, PITCH / 2))
    return shifted((PICOS["MCU1"][0], pin[1]), (PICO_ROWS_APART / 2, -PITCH / 2))
