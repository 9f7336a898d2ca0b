"""Where each antenna points, and the two side by side.

The angles are only for the eye, so they are worked out in floats.
"""

import math

from micropython import const

from core.messages import SOLVED
from screens.canvas import LINE, TOP
from screens.font import LARGE
from screens.latest import Slot
from screens.polar import BESIDE, draw_rings, x_of, y_of
from screens.screen import RIGHT, Screen

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Callable  # noqa: UP035

    from screens.screen import Steps

# Where the fields are in a solution, whose smoothed estimate is shown.
_USED_AT = const(7)
_OUTCOME_AT = const(8)
_SIGMA_AT = const(18)
_VECTOR_AT = const(20)

_REASONS = (  # by outcome, with the place of SOLVED standing for no message yet
    ("waiting for", "the receiver"),
    ("too few", "satellites"),
    ("weak satellite", "geometry"),
    ("signals fit", "no attitude"),
    ("no antenna", "file"),
    ("antennas are", "too parallel"),
    ("one antenna", "is unsolved"),
    ("keep the sky", "in view"),
    ("looking for the", "attitude again"),
    ("yaw cannot", "be sensed"),
)
_ROWS = ("az", "el", "~", "sat")


def ddeg(y: float, x: float) -> int:
    return round(math.atan2(y, x) * 572.9578)


def _az_ddeg(solution: Slot) -> int:
    return ddeg(solution.i16(_VECTOR_AT), solution.i16(_VECTOR_AT + 2)) % 3600


def _el_ddeg(solution: Slot) -> int:
    east, north = solution.i16(_VECTOR_AT), solution.i16(_VECTOR_AT + 2)
    return ddeg(solution.i16(_VECTOR_AT + 4), math.sqrt(east * east + north * north))


def _apart_ddeg(a: Slot, b: Slot) -> int:
    """From the sum and difference of the vectors, which stay exact at small angles."""
    minus = plus = 0.0
    for at in range(_VECTOR_AT, _VECTOR_AT + 6, 2):
        minus += float(a.i16(at) - b.i16(at)) ** 2
        plus += float(a.i16(at) + b.i16(at)) ** 2
    return round(math.atan2(math.sqrt(minus), math.sqrt(plus)) * 2 * 572.9578)


def _solved(solution: Slot) -> bool:
    return solution.seen and solution.data[_OUTCOME_AT] == SOLVED


def sigma_ddeg(slot: Slot, at: int) -> int:
    return (slot.u16(at) + 9) // 10  # rounded up: it must never read as zero


class Attitude(Screen):
    """Pages: three axes and side by side, where there are such, then each receiver."""

    three_axes: "Callable[[Attitude], Steps] | None" = None

    def draw(self) -> "Steps":
        latest = self.latest
        has_b = latest.solutions[1].seen
        three_axes = self.three_axes if latest.axes().seen else None
        page = self.turn_to(1 + 2 * has_b + bool(three_axes)) - bool(three_axes) - has_b
        yield
        yield from draw_rings(self.canvas)
        if page >= 0:
            yield from self._one(page, has_b)
        elif three_axes and self.page == 0:
            yield from three_axes(self)
        else:
            yield from self._side_by_side()

    def _one(self, receiver: int, named: bool) -> "Steps":
        canvas, solution = self.canvas, self.latest.solutions[receiver]
        if named:
            canvas.text(0, TOP, "B" if receiver else "A")
        if _solved(solution):
            self.plot(receiver)
            yield
            canvas.text(BESIDE, TOP + 6, "az")
            canvas.figure(RIGHT, TOP + 1, _az_ddeg(solution), 1, "^", LARGE)
            yield
            canvas.text(BESIDE, TOP + 22, "el")
            canvas.figure(RIGHT, TOP + 17, _el_ddeg(solution), 1, "^", LARGE)
            yield
            canvas.row(BESIDE, RIGHT, 46, "sigma", sigma_ddeg(solution, _SIGMA_AT), 1, "^")
        else:
            yield from self.reason("No solution", solution.data[_OUTCOME_AT])
        yield
        canvas.row(BESIDE, RIGHT - 4, 56, "satellites", solution.data[_USED_AT])
        yield
        self.mark_age(solution)

    def _side_by_side(self) -> "Steps":
        canvas, solutions = self.canvas, self.latest.solutions
        for row in range(len(_ROWS)):
            canvas.text(BESIDE, TOP + (row + 1) * LINE - 1, _ROWS[row])
        for receiver in range(2):
            yield
            solution = solutions[receiver]
            right = RIGHT - (0 if receiver else 28)
            self.marker(right - 11, TOP + 3, receiver)
            canvas.text(right - 4, TOP, "B" if receiver else "A")
            if not self.live(receiver):
                canvas.text(right - 20, TOP + 2 * LINE - 1, "lost" if _solved(solution) else "none")
                continue
            yield
            self.plot(receiver)
            yield
            canvas.figure(right, TOP + LINE - 1, _az_ddeg(solution), 1)
            yield
            canvas.figure(right, TOP + 2 * LINE - 1, _el_ddeg(solution), 1)
            yield
            canvas.figure(right, TOP + 3 * LINE - 1, sigma_ddeg(solution, _SIGMA_AT), 1)
            canvas.figure(right, TOP + 4 * LINE - 1, solution.data[_USED_AT])
        yield
        if self.live(0) and self.live(1):
            apart_ddeg = _apart_ddeg(solutions[0], solutions[1])
            yield
            canvas.row(BESIDE, RIGHT, 56, "apart", apart_ddeg, 1, "^")
            yield
        if not self.latest.lost(solutions, 0):
            self.mark_age(solutions[0] if solutions[0].seen else solutions[1])

    def live(self, receiver: int) -> bool:
        solutions = self.latest.solutions
        return _solved(solutions[receiver]) and not self.latest.lost(solutions, receiver)

    def reason(self, heading: str, outcome: int) -> "Steps":
        self.canvas.tag(BESIDE + 1, TOP + 4, heading)
        yield
        first, second = _REASONS[outcome] if outcome < len(_REASONS) else ("", "")
        self.canvas.text(BESIDE, TOP + 18, first)
        self.canvas.text(BESIDE, TOP + 18 + LINE, second)

    def plot(self, receiver: int) -> None:
        solution = self.latest.solutions[receiver]
        az_cdeg, el_cdeg = _az_ddeg(solution) * 10, _el_ddeg(solution) * 10
        self.marker(x_of(az_cdeg, el_cdeg), y_of(az_cdeg, el_cdeg), receiver)

    def marker(self, x: int, y: int, receiver: int) -> None:
        """A is a disc and B a ring, wide enough to show around A."""
        radius = 3 if receiver else 2
        self.canvas.shapes.ellipse(x, y, radius, radius, 1, not receiver)
