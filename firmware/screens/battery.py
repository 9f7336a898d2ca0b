"""The cell's voltage and charge, and what powers the boards."""

from micropython import const

from core.messages import SOURCES
from screens.canvas import WIDTH
from screens.font import LARGE
from screens.latest import PERCENT_AT, SOURCE_AT
from screens.screen import Screen

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from screens.screen import Steps


class Battery(Screen):
    def draw(self) -> "Steps":
        canvas, status = self.canvas, self.latest.status
        millivolts, percent = status.u16(0), status.data[PERCENT_AT]
        canvas.shapes.rect(0, 16, 58, 28, 1)
        canvas.shapes.fill_rect(58, 24, 4, 12, 1)
        if status.seen and percent <= 100:
            canvas.shapes.fill_rect(3, 19, (52 * percent + 99) // 100, 22, 1)
            yield
            canvas.figure(WIDTH, 16, percent, 0, " %", LARGE)
        else:
            canvas.centred(29, 26, "?")
        yield
        if millivolts:
            canvas.figure(WIDTH, 32, (millivolts + 5) // 10, 2, " V", LARGE)
        else:
            canvas.text(72, 22, "cell is not")
            canvas.text(72, 31, "measured")
        yield
        source = SOURCES[min(status.data[SOURCE_AT], len(SOURCES) - 1) if status.seen else -1]
        canvas.text(0, 54, "source")
        canvas.text(WIDTH - canvas.width(source), 54, source)
        yield
        self.mark_age(status)
