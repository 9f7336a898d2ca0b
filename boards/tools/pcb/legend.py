"""The silkscreen, apart from the pin names that the footprints bring."""

from collections.abc import Iterator

from boresight.hardware.netlist import Netlist, bus_resistors
from pcb.placement import Placed
from pcb.shapes import BOTTOM, TOP, Line, Point, Text, box, shifted

REVISION = "1"

# Where a small part's reference and value start, from its origin, if they are not above it.
_LABELS = {
    "R21": Text("", (1.7, 0), upright=True),
    "R22": Text("", (-2, 0), -1),
    "R23": Text("", (-2, 0), -1),
    "R24": Text("", (-0.6, -1.8)),
    "C1": Text("", (-1, 0), -1),
    "R25": Text("", (2, 0), 1),
    "R30": Text("", (3, 0), 1),
    "R31": Text("", (3, 0), 1),
    "C3": Text("", (0, 1.8)),
    "R29": Text("", (-2, 0), -1),
    "D1": Text("", (2.6, -1.9)),
    "D2": Text("", (2.6, -1.9)),
    "Q1": Text("", (1.6, 1.5), 1),
    **{f"R{number}": Text("", (0.9, -1.9), 1, upright=True) for number in (33, 34, 35)},
}
_NOTES = (
    Text("boresight", (14, 2.2), size=1.6),
    Text("MCU0, USB here", (37.89, 1.5)),
    Text("MCU1, USB here", (60.75, 1.5)),
    Text("MCU0", (37.89, 10.35), size=1.3),
    Text("MCU1", (60.75, 10.35), size=1.3),
    Text("U1 microSD", (11, 19.3), size=1.2),
    Text("card in here", (2, 28.7), upright=True),
    Text("J1 RECEIVER A", (5.3, 48), upright=True),
    Text("J2 RECEIVER B or OUTPUT", (69, 55), 1),
    Text("J3 MOTION", (98.8, 55), -1),
    Text("U3 MOTION", (86.2, 24.7), size=1.3),
    Text("Fit U3 or J3,", (86.2, 26.8)),
    Text("not both", (86.2, 28.6)),
    Text("U2 OLED, glass up", (83.6, 83), size=1.3),
    Text("U4 CHARGER", (19.5, 62), size=1.3),
    Text("Set it to 0.5 A", (19.5, 65)),
    Text("USB-C", (2.2, 78.3), upright=True),
    Text("Load Out:", (39, 65.4), 1),
    Text("leave empty", (39, 67), 1),
    Text("CELL -", (39, 76.4), 1, size=1.2),
    Text("CELL +", (39, 78.4), 1, size=1.2),
    Text("The cell's", (39, 72.6), 1),
    Text("plug, on U4:", (39, 74.2), 1),
    Text("U5 LATCH", (58.5, 63), size=1.3),
    Text("Pololu 2808", (58.5, 66)),
    Text("Stick it here, and", (58.5, 69)),
    Text("join like names", (58.5, 70.8)),
    Text(f"boresight carrier, revision {REVISION}", (40, 64), size=1.8, side=BOTTOM),
    Text("Keep the cell away from these pins", (40, 68), size=1.3, side=BOTTOM),
    Text("Flight computer: GND, its RX", (85.5, 54), side=BOTTOM),
    Text("MCU0", (37.89, 55), size=1.3, side=BOTTOM),
    Text("MCU1", (60.75, 55), size=1.3, side=BOTTOM),
)
_LATCH_SEAT = box(49.5, 57.3, 67.5, 77.2)


def legend(parts: Netlist, placed: dict[str, Placed]) -> Iterator[Line | Text]:
    yield from (*_NOTES, _LATCH_SEAT, *_axes((11, 13)))
    bus = {part.ref for part in bus_resistors(parts).values()}
    for ref, item in placed.items():
        part = item.part
        if part.kind == "test point":
            for side in (TOP, BOTTOM):
                yield Text(part.label, shifted(item.at, (0, -1.9)), side=side)
        elif part.kind == "button":
            yield Text(part.label, shifted(item.at, (0, -4.6)), size=1.3)
        elif part.kind in ("resistor", "capacitor", "diode", "mosfet") and ref not in bus:
            style = _LABELS.get(ref, Text("", (0, -1.7)))
            words = ref if part.kind == "mosfet" else f"{ref} {short_value(part.label)}"
            yield Text(words, shifted(item.at, style.at), style.align, style.upright)
    for refs, at in (("R1-R16", (37.89, 22.3)), ("R17-R20", (60.75, 32))):
        yield Text(refs, at)
        yield Text(short_value(placed["R1"].part.label), shifted(at, (0, 1.6)))


def short_value(label: str) -> str:
    """As parts are marked: 4.7k, 470R, 10nF."""
    return label.replace(" kΩ", "k").replace(" Ω", "R").replace(" µ", "u").replace(" ", "")


def _axes(origin: Point) -> Iterator[Line | Text]:
    """The body's axes, which are those of a motion sensor in U3."""
    for stroke in (
        ((0, -7), (0, 0), (7, 0)),
        ((-0.7, -5.7), (0, -7), (0.7, -5.7)),
        ((5.7, -0.7), (7, 0), (5.7, 0.7)),
    ):
        yield Line(tuple(shifted(point, origin) for point in stroke), width=0.3)
    yield Text("X right", shifted((4.5, 1.7), origin))
    yield Text("Y forward", shifted((1.1, -6.5), origin), 1)
    yield Text("Z up", shifted((-0.7, 0), origin), -1)
    yield Text("body axes", shifted((1.1, -3.3), origin), 1)
