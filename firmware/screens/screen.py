"""What every screen has in common."""

from micropython import const

from screens.canvas import HEIGHT, TOP, WIDTH, Canvas
from screens.latest import Latest, Slot

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Iterator  # noqa: UP035

    # Drawing yields after each millisecond or two of work, so that other tasks can run.
    Steps = Iterator[None]

RIGHT = const(124)  # content ends here, clear of the scroll bar


class Screen:
    """Draws the part of the frame under the status line. UP and DOWN turn its pages."""

    page = 0

    def __init__(self, canvas: Canvas, latest: Latest) -> None:
        self.canvas = canvas
        self.latest = latest

    def draw(self) -> "Steps":
        raise NotImplementedError

    def select(self) -> None:
        """SELECT was pressed."""

    def leave(self) -> None:
        """Another screen takes over, or the panel goes dark."""

    def turn_to(self, pages: int) -> int:
        """Wrap `page` to this many pages, draw the scroll bar, and return the page."""
        page = self.page = self.page % pages
        if pages > 1:
            span = HEIGHT - TOP
            top = TOP + span * page // pages
            self.canvas.shapes.vline(WIDTH - 1, TOP, span, 1)
            self.canvas.shapes.vline(WIDTH - 2, top, max(2, span // pages), 1)
        return page

    def mark_age(self, slot: Slot) -> None:
        """Cover the bottom left corner with the age of data that has stopped coming."""
        age = self.latest.stale_s(slot)
        if age:
            canvas = self.canvas
            unit = " s old"
            if age >= 6000:
                age, unit = age // 3600, " h old"
            elif age >= 100:
                age, unit = age // 60, " min old"
            canvas.shapes.fill_rect(0, HEIGHT - 11, 57, 11, 0)
            canvas.shapes.fill_rect(0, HEIGHT - 9, 53, 9, 1)
            canvas.figure(33 + canvas.width(unit) // 2, HEIGHT - 8, age, 0, unit)
