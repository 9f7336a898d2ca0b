"""What a board is drawn with."""

from dataclasses import dataclass, replace
from typing import Self

Point = tuple[float, float]

PITCH = 2.54
TOP, BOTTOM = "F", "B"


@dataclass(frozen=True)
class Pad:
    """`pin` is the netlist's name for it. A pad with no number is a bare hole."""

    number: str
    pin: str
    at: Point
    size: Point
    drill: float = 0
    square: bool = False


@dataclass(frozen=True)
class Line:
    points: tuple[Point, ...]
    layer: str = "F.SilkS"
    width: float = 0.15


@dataclass(frozen=True)
class Text:
    """It runs from `at` to the left (`align` -1) or the right (1), seen from the top side.

    An upright text reads upward, so its right is up.
    """

    words: str
    at: Point
    align: int = 0
    upright: bool = False
    size: float = 1.0
    side: str = TOP

    def ends(self) -> tuple[Point, Point]:
        """Roughly."""
        half = 0.4 * self.size * len(self.words)
        start, end = ((reach * half, 0.0) for reach in (self.align - 1, self.align + 1))
        if self.upright:
            start, end = _turn(start), _turn(end)
        return shifted(start, self.at), shifted(end, self.at)


@dataclass(frozen=True)
class Track:
    net: str
    points: tuple[Point, ...]
    side: str
    width: float


@dataclass(frozen=True)
class Via:
    net: str
    at: Point


@dataclass(frozen=True)
class Footprint:
    name: str
    pads: tuple[Pad, ...]
    lines: tuple[Line, ...] = ()
    texts: tuple[Text, ...] = ()

    def turned(self, quarters: int) -> Self:
        """Anticlockwise. The texts stay readable."""
        if not quarters:
            return self
        pads = tuple(replace(p, at=_turn(p.at), size=(p.size[1], p.size[0])) for p in self.pads)
        lines = tuple(replace(line, points=tuple(map(_turn, line.points))) for line in self.lines)
        texts = tuple(
            replace(t, at=_turn(t.at), upright=not t.upright, align=t.align * (1 - 2 * t.upright))
            for t in self.texts
        )
        return replace(self, pads=pads, lines=lines, texts=texts).turned(quarters - 1)


def _turn(point: Point) -> Point:
    return point[1], -point[0]


def shifted(point: Point, by: Point) -> Point:
    return round(point[0] + by[0], 4), round(point[1] + by[1], 4)


def box(left: float, top: float, right: float, bottom: float, layer: str = "F.SilkS") -> Line:
    corners = (left, top), (right, top), (right, bottom), (left, bottom), (left, top)
    return Line(corners, layer, 0.15 if layer.endswith("SilkS") else 0.05)
