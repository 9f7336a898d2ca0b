"""Traffic and trouble on the bus between the two Picos, and its stress test."""

import time

from micropython import const

from screens.canvas import LINE, TOP, WIDTH, Canvas
from screens.latest import Latest
from screens.screen import Screen

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from pipc.link import Link
    from screens.screen import Steps

_RATE_WINDOW_MS = const(1900)
_WRAP_MASK = const(0x3FFFFFFF)  # of the ticks and of the byte count


class Transfers(Screen):
    def __init__(self, canvas: Canvas, latest: Latest, link: "Link") -> None:
        super().__init__(canvas, latest)
        self._link = link
        self._since_ms = time.ticks_ms()
        self._bytes_then = self._bytes_s = 0

    def select(self) -> None:
        self._link.stress = not self._link.stress

    def leave(self) -> None:
        """A forgotten test would flatten the battery."""
        self._link.stress = False

    def draw(self) -> "Steps":
        canvas, link = self.canvas, self._link
        self._measure()
        canvas.row(0, WIDTH, TOP, "packets sent", link.sent)
        yield
        canvas.row(0, WIDTH, TOP + LINE, "received", link.received)
        yield
        if self._bytes_s < 10_000:
            canvas.row(0, WIDTH, TOP + 2 * LINE, "rate", self._bytes_s, 0, " B/s")
        else:
            canvas.row(0, WIDTH, TOP + 2 * LINE, "rate", self._bytes_s // 100, 1, " kB/s")
        yield
        canvas.row(0, 62, TOP + 3 * LINE, "errors", min(link.errors, 99_999))
        yield
        canvas.row(72, WIDTH, TOP + 3 * LINE, "lost", min(link.lost, 99_999))
        yield
        canvas.shapes.rect(0, 52, WIDTH, 12, 1, link.stress)
        yield
        hint = "Stress test: SELECT stops" if link.stress else "SELECT starts stress test"
        canvas.centred(WIDTH // 2, 54, hint)

    def _measure(self) -> None:
        """The first rate after a while away is the mean over that time."""
        now_ms, moved = time.ticks_ms(), self._link.bytes_moved
        elapsed_ms = time.ticks_diff(now_ms, self._since_ms) & _WRAP_MASK
        if elapsed_ms >= _RATE_WINDOW_MS:
            self._bytes_s = ((moved - self._bytes_then) & _WRAP_MASK) * 1000 // elapsed_ms
            self._since_ms, self._bytes_then = now_ms, moved
