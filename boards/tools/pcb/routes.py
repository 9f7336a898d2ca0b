"""The copper: the bus by rule, the other nets by a table, and the vias that join the grounds.

Nothing crosses the bus. Both Picos face the same way, so each line has one row of the other's pins
in its way, and steps half a pitch aside to pass between two of them. MCU0's other pins leave by the
same rule, in the gaps between the lines. That keeps the bottom side under both Picos for ground.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from boresight.hardware.netlist import Netlist, bus_resistors
from pcb.footprints import PICO_ROWS_APART
from pcb.legend import legend
from pcb.placement import PICOS, SIZE, Placed
from pcb.shapes import BOTTOM, PITCH, TOP, Point, Text, Track, Via, shifted

SIGNAL_WIDTH, _RAIL_WIDTH, _SUPPLY_WIDTH = 0.25, 0.5, 1.0
_HALF = PITCH / 2
_LEFT0, _LEFT1 = PICOS["MCU0"][0], PICOS["MCU1"][0]
_RIGHT0, _RIGHT1 = _LEFT0 + PICO_ROWS_APART, _LEFT1 + PICO_ROWS_APART
_GAP = (_RIGHT0 + _LEFT1) / 2
_STITCH_PITCH, _STITCH_CLEARANCE = 4, 0.7

# A route is a net and its steps. A reference is that part's pad on the net, and "x,y" is a point.
# From one to the next a track runs straight and then at 45 degrees. It starts on the top side:
# "flip" changes sides at a through-hole pad, and "via" anywhere. "escape" leads a pin of MCU0's
# right row out to the left of that Pico.
_SUPPLIES = """
CELL flip U4 29.71,84 31,82.7 TP10
LOAD U4 24.63,83 26.63,81 47,81 U5
LOAD 47,81 TP9
VOUT U5 flip 62.16,57.7 64,55.86 70.4,55.86 72.5,53.76 72.5,23.1 TP4 flip 77.1,18.5 Q1
VSYS Q1 TP3 72.2,13.2 72.2,7.8 70.94,6.54 MCU1
"""
_RAILS = """
VBUS0 MCU0 48.98,1.8 TP1 D1
VBUS0 78.45,3.6 R30
VBUS1 MCU1 73.4,5.8 TP2 D2
VBUS1 78.45,10 R31
3V3_0 escape TP7 9.5,14.39 11,38.86 11.75,38.86 C1 U1 R21
3V3_0 9.5,26.16 R23
3V3_0 9.5,31.24 R22
3V3_0 11.75,38.86 J1 13.2,55.5 SW2
3V3_1 flip MCU1 70.9,12.9 78,14.5 79.85,20.6 U3 79.85,44 78.62,45.23 J2
3V3_1 flip 79.85,20.6 TP6
3V3_1 flip 79.85,44 91.75,47.75 J3 89.955,56.8 U2 flip 88.955,75 R28
3V3_1 89.955,67 R26
3V3_1 89.955,71 R27
3V3_1 U3 79.02,37.41 R25
"""
_SIGNALS = """
D0_0 MCU0 R24
OFF_BUTTON R24 21.5,4 via 18.28,7.22 SW2
MISO escape 25.3,17.97 24.4,17.07 13,18.47 R22 U1
MOSI escape 24,26.55 22.8,28.7 U1
SCK escape 25.2,27.89 22.9,33.78 U1
CS escape 26.5,30.67 via 21.99,26.16 U1 flip R23
FROM_A escape 23.5,48.45 J1
FROM_A 23.5,48.45 R21
TO_A escape J1
GATE D1 D2 89.62,12.7 TP5 Q1
GATE 89.62,12.7 R32
GATE TP5 R36
HOLD R36 C3
SCL MCU1 73,25.82 74,28.5 87.47,29.5 U3
SCL 87.47,29.5 93.7,30.5 96.75,44.5 J3 93.5,55.75 77.255,57 U2 78.255,67 R26
SDA MCU1 72,27.86 73.2,29.4 86.2,30.9 87.2,41.5 90.01,41.5 94.25,45.74 J3
SDA 90.01,41.5 U3
SDA J3 92.5,54.75 74.715,56 U2 75.715,71 R27
FROM_B MCU1 74,52.2 J2 R25
TO_B MCU1 73,53.26 J2
RELEASE flip MCU1 71.2,33.5 69.9,54.5 59.62,57 U5 flip 60.62,78.7 R29
ON_BUTTON U5 56.08,88 39.8,89.2 27.05,90.5 SW1
LADDER MCU1 74.4,22.65 99,23.65 98,89.3 80.75,89.3 68.75,89.3 56.75,90.3 SW4
LADDER 57.75,89.3 44.75,90.3 SW3
LADDER 68.75,89.3 SW5
LADDER SW6 80.75,89.3 81.75,79 C2 R28
DOWN_BUTTON SW4 R33
SELECT_BUTTON SW5 R34
MENU_BUTTON SW6 R35
"""


def route(parts: Netlist, placed: dict[str, Placed]) -> tuple[list[Track], list[Via]]:
    copper: list[Track | Via] = [*bus_tracks(parts, placed), *_ground_pads(placed)]
    copper.append(Track("VSYS", _line(placed, "VSYS", "VSYS"), TOP, _RAIL_WIDTH))
    for table, width in (
        (_SUPPLIES, _SUPPLY_WIDTH),
        (_RAILS, _RAIL_WIDTH),
        (_SIGNALS, SIGNAL_WIDTH),
    ):
        for net, *steps in map(str.split, table.strip().splitlines()):
            copper += _follow(placed, net, steps, width)
    tracks = [item for item in copper if isinstance(item, Track)]
    vias = [item for item in copper if isinstance(item, Via)]
    return tracks, [*vias, *_stitches(parts, placed, tracks)]


def bus_tracks(parts: Netlist, placed: dict[str, Placed]) -> Iterator[Track]:
    """For each line, the track from MCU0 to the resistor and the one from there to MCU1."""
    for resistor in bus_resistors(parts).values():
        near, far = resistor.nets.values()
        line = _line(placed, near, far)
        start, end = placed[resistor.ref].point(near), placed[resistor.ref].point(far)
        yield Track(near, (*(at for at in line if at < start), start), TOP, SIGNAL_WIDTH)
        yield Track(far, (end, *(at for at in line if at > end)), TOP, SIGNAL_WIDTH)


def length(track: Track) -> float:
    return sum(math.dist(*segment) for segment in pairwise(track.points))


def _step(x: float, y: float, to_y: float) -> tuple[Point, Point]:
    """From left to right, centred on x."""
    return (x - _HALF / 2, y), (x + _HALF / 2, to_y)


def _line(placed: dict[str, Placed], near: str, far: str) -> tuple[Point, ...]:
    start, end = placed["MCU0"].point(near), placed["MCU1"].point(far)
    y = start[1]
    if start[0] == _LEFT0:
        return start, *_step(_LEFT0 + 2, y, y + _HALF), *_step(_GAP, y + _HALF, y), end
    return start, *_step(_GAP, y, y - _HALF), *_step(_RIGHT1 - 2, y - _HALF, y), end


def _escape(pin: Point) -> list[Point]:
    y = pin[1]
    return [pin, *reversed(_step(_LEFT0 + 2, y - _HALF, y)), (_LEFT0 - 1.5, y - _HALF)]


def _toward(start: Point, end: Point) -> list[Point]:
    dx, dy = end[0] - start[0], end[1] - start[1]
    slant = min(abs(dx), abs(dy))
    bend = shifted(end, (-math.copysign(slant, dx), -math.copysign(slant, dy)))
    return [bend, end] if min(math.dist(bend, start), slant) > 0.001 else [end]


def _follow(
    placed: dict[str, Placed], net: str, steps: list[str], width: float
) -> Iterator[Track | Via]:
    side = TOP
    points: list[Point] = []
    for step in steps:
        if step in ("flip", "via"):
            yield Track(net, tuple(points), side, width)
            side, points = BOTTOM if side == TOP else TOP, points[-1:]
            if step == "via":
                yield Via(net, points[0])
        elif step == "escape":
            points = _escape(placed["MCU0"].point(net))
        else:
            x, _, y = step.partition(",")
            at = (float(x), float(y)) if y else placed[step].point(net)
            points += _toward(points[-1], at) if points else [at]
    yield Track(net, tuple(points), side, width)


def _ground_pads(placed: dict[str, Placed]) -> Iterator[Track | Via]:
    """A via beyond each grounded pad that has no hole of its own."""
    for item in placed.values():
        for pad in item.footprint.pads:
            if item.net(pad) == "GND" and not pad.drill:
                via = shifted(item.at, (2.4 * pad.at[0], 2.4 * pad.at[1]))
                yield Track("GND", (item.point("GND"), via), TOP, SIGNAL_WIDTH)
                yield Via("GND", via)


def _stitches(parts: Netlist, placed: dict[str, Placed], tracks: list[Track]) -> Iterator[Via]:
    """A grid, less the places where something else is."""
    obstacles = [(*ends, track.width) for track in tracks for ends in pairwise(track.points)]
    obstacles += [(p.at, p.at, 2 * max(p.size)) for item in placed.values() for p in item.pads()]
    texts = [shape for shape in legend(parts, placed) if isinstance(shape, Text)]
    for item in placed.values():
        texts += (replace(text, at=shifted(text.at, item.at)) for text in item.footprint.texts)
    obstacles += [(*text.ends(), text.size) for text in texts]
    grid = [_STITCH_PITCH * (index + 0.5) for index in range(int(SIZE / _STITCH_PITCH))]
    for at in ((x, y) for x in grid for y in grid):
        if all(_distance(at, a, b) > width / 2 + _STITCH_CLEARANCE for a, b, width in obstacles):
            yield Via("GND", at)


def _distance(point: Point, start: Point, end: Point) -> float:
    offset, along = complex(*point) - complex(*start), complex(*end) - complex(*start)
    share = min(max((offset / along).real, 0), 1) if along else 0
    return abs(offset - share * along)
