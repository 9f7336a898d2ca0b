"""The footprints, seen from the top side. boards/carrier/README.md names the source of each."""

from collections.abc import Sequence
from dataclasses import replace

from boresight.hardware.netlist import HEADER
from pcb.shapes import BOTTOM, PITCH, TOP, Footprint, Line, Pad, Point, Text, box

PICO_ROWS_APART = 17.78
_COURTYARD = "F.CrtYd"
_PIN_DRILL, _PIN_PAD = 1.0, 1.6  # leaves room for a track between two pins
_LABEL_GAP = 1.5


def _pin(number: int, pin: str, at: Point) -> Pad:
    return Pad(str(number), pin, at, (_PIN_PAD, _PIN_PAD), _PIN_DRILL, square=number == 1)


def _hole(at: Point, drill: float) -> Pad:
    return Pad("", "", at, (drill, drill), drill)


def _both_sides(text: Text) -> tuple[Text, ...]:
    return tuple(replace(text, side=side) for side in (TOP, BOTTOM))


def _strip(first: Point, last: Point) -> Line:
    """The room that a row of sockets takes."""
    half = PITCH / 2
    return box(first[0] - half, first[1] - half, last[0] + half, last[1] + half, _COURTYARD)


def pico(nets: dict[str, str]) -> Footprint:
    """Pin 1 is the origin, and USB is up. The top names the pins, and the bottom their nets."""
    pads, texts = [], []
    for number, pin in enumerate(HEADER, 1):
        inward = 1 if number <= 20 else -1
        x, y = PICO_ROWS_APART * (number > 20), PITCH * min(number - 1, 40 - number)
        pads.append(_pin(number, pin, (x, y)))
        net = nets.get(pin, pin)
        for side, words in ((TOP, pin), (BOTTOM, net.removesuffix("_0").removesuffix("_1"))):
            texts.append(Text(words, (x + inward * 1.1, y), inward, side=side))
    middle, end = PICO_ROWS_APART / 2, 19 * PITCH
    left, right, top, bottom = middle - 10.5, middle + 10.5, end / 2 - 25.5, end / 2 + 25.5
    outline = Line(((left, bottom), (left, top), (right, top), (right, bottom)))
    strips = (_strip((x, 0), (x, end)) for x in (0, PICO_ROWS_APART))
    return Footprint("Pico_socket", tuple(pads), (outline, *strips), tuple(texts))


def _row(pins: Sequence[str], first: Point, pitch: float, labels_y: float) -> Footprint:
    """Each of `pins` is its label, with "=" and the netlist's name after it if that differs."""
    pads: list[Pad] = []
    texts: list[Text] = []
    for index, words in enumerate(pins):
        label, _, pin = words.partition("=")
        x = first[0] + index * pitch
        pads.append(_pin(index + 1, pin or label, (x, first[1])))
        texts += _both_sides(Text(label, (x, first[1] + labels_y), -1 if labels_y > 0 else 1, True))
    return Footprint("", tuple(pads), (), tuple(texts))


def _module(name: str, size: Point, pins: str, first: Point) -> Footprint:
    """A breakout on a socket. Its top left corner is the origin.

    Adafruit's holes are 0.1 inch from each edge. Only the two across from the socket take M2.5
    spacers, as the socket is in the way of the others.
    """
    inward = 1 if first[1] < size[1] / 2 else -1
    row = _row(pins.split(), first, PITCH, inward * _LABEL_GAP)
    holes = tuple(_hole((x, size[1] - first[1]), 2.7) for x in (PITCH, size[0] - PITCH))
    lines = box(0, 0, *size), _strip(first, row.pads[-1].at)
    return Footprint(name, row.pads + holes, lines, row.texts)


# The card goes in at the top.
CARD = _module("Adafruit_4682", (25.4, 22.86), "3V=3V3 GND CLK SO SI CS D1 DAT2 DET", (2.54, 20.32))
# Seen from the glass, which is the back of the maker's drawing.
OLED = _module(
    "Adafruit_326", (29.21, 31.75), "Data=SDA Clk=SCL DC Rst CS 3Vo VIN=3V3 GND", (5.715, 2.54)
)
# Its x is to the right and its y up.
MOTION = _module("Adafruit_4517", (25.4, 17.78), "VIN=3V3 3Vo GND SCL SDA INT2", (6.35, 15.24))
# USB is on the left, and the cell's socket is the lower one on the right.
CHARGER = _module(
    "Adafruit_4755",
    (38.1, 33.02),
    "VBUS GND THERM ISET CE PGOOD CHG OUT GND LIPO GND",
    (6.35, 30.48),
)


def wires(*pins: str) -> Footprint:
    """A row of holes for wires."""
    row = _row(pins, (0, 0), PITCH, _LABEL_GAP)
    return replace(row, name=f"Wires_{len(pins)}", lines=(_strip((0, 0), row.pads[-1].at),))


def connector(*pins: str) -> Footprint:
    """A JST XH header. Pin 1 is the origin, and the slotted wall is at the top."""
    row = _row(pins, (0, 0), 2.5, -2.7)
    left, right = -2.45, row.pads[-1].at[0] + 2.45
    body = (box(left, -2.35, right, 3.4, layer) for layer in ("F.SilkS", _COURTYARD))
    slots = (Line(((x, -2.35), (x, -1.4), (x + 1, -1.4), (x + 1, -2.35))) for x in (-0.5, 7))
    return replace(row, name=f"JST_XH_{len(pins)}", lines=(*body, *slots))


# A body of 2.0 by 1.25, with pads that reach 0.65 beyond it for the iron.
CHIP = Footprint(
    "0805",
    (Pad("1", "1", (-1.05, 0), (1.2, 1.4)), Pad("2", "2", (1.05, 0), (1.2, 1.4))),
    (box(-1.8, -0.9, 1.8, 0.9, _COURTYARD),),
)

# Leads 1.9 apart, and 2.4 from tip to tip.
MOSFET = Footprint(
    "SOT-23",
    (
        Pad("1", "gate", (0.95, -1.25), (0.9, 1.4)),
        Pad("2", "source", (-0.95, -1.25), (0.9, 1.4)),
        Pad("3", "drain", (0, 1.25), (0.9, 1.4)),
    ),
    (
        *(Line(((x, -0.2), (x, 0.65), (x / 2, 0.65))) for x in (-1.5, 1.5)),
        box(-1.7, -2.1, 1.7, 2.1, _COURTYARD),
    ),
    (Text("S", (-2.2, -1.25)), Text("G", (2.2, -1.25)), Text("D", (-1.3, 1.7))),
)

DIODE = Footprint(
    "DO-35",
    (Pad("1", "K", (7.62, 0), (1.6, 1.6), 0.8, True), Pad("2", "A", (0, 0), (1.6, 1.6), 0.8)),
    (
        box(1.7, -1, 5.9, 1),
        Line(((5.2, -0.8), (5.2, 0.8)), width=0.5),
        box(-1, -1.2, 8.6, 1.2, _COURTYARD),
    ),
    (Text("K", (7.62, -1.9)),),
)

# Opposite corners are on opposite contacts in every make of 6 mm button.
BUTTON = Footprint(
    "Button_6mm",
    tuple(
        Pad(str(number), pin, (x, y), (1.8, 1.8), 1.1)
        for number, (pin, x, y) in enumerate(
            (("1", -3.25, -2.25), ("", 3.25, -2.25), ("", -3.25, 2.25), ("2", 3.25, 2.25)), 1
        )
    ),
    (
        *(Line(((-2, y), (2, y))) for y in (-3, 3)),
        *(Line(((x, -1), (x, 1))) for x in (-3, 3)),
        box(-4.3, -3.3, 4.3, 3.3, _COURTYARD),
    ),
)

TEST_POINT = Footprint(
    "Test_point",
    (Pad("1", "1", (0, 0), (1.9, 1.9), 1.1),),
    (box(-1.1, -1.1, 1.1, 1.1, _COURTYARD),),
)
MOUNTING_HOLE = Footprint("M3", (_hole((0, 0), 3.2),), (box(-3, -3, 3, 3, _COURTYARD),))
