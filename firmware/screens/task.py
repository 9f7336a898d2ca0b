"""The display task: buttons in, frames out, in steps short enough not to delay the other tasks."""

import asyncio
import time

from micropython import const

from core.messages import STATUS
from core.task import Task
from screens.attitude import Attitude
from screens.buttons import Buttons
from screens.canvas import Canvas
from screens.latest import CARD_AT, Latest
from screens.menu import Menu
from screens.overlays import card_fault, draw_notice, draw_status
from screens.panel import FRAME_BYTES, Panel

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from machine import ADC, I2C

    from core.settings import Settings
    from core.task import Report
    from pipc.link import Link
    from screens.screen import Screen, Steps

_POLL_MS = const(30)
_DARK_POLL_MS = const(250)
# Between steps. After a sleep of 0, a task woken meanwhile would queue behind the next step.
_PAUSE_MS = const(2)
_LEAST_FRAME_MS = const(400)  # new data waits this long after a frame's start; a button does not
_MOST_FRAME_MS = const(1000)
_RETRY_MS = const(1000)
_NOTICE_S = const(8)


class Display(Task):
    name = "display"

    def __init__(
        self,
        i2c: "I2C",
        adc: "ADC",
        button_map: "dict[str, Any]",
        link: "Link",
        settings: "Settings",
        report: "Report",
    ) -> None:
        self._panel = Panel(i2c)
        self._buttons = Buttons(adc, button_map)
        self._link = link
        self._report = report
        canvas = self._canvas = Canvas(self._panel.frame)
        latest = self._latest = Latest()
        attitude = self._attitude = Attitude(canvas, latest)
        self._menu = Menu(canvas, latest, link, attitude)
        self._screen: "Screen" = attitude  # of most use to a build that has no buttons
        self._steps: "Steps | None" = None  # what is left of the frame in progress
        self._awake = True
        self._switched_off = False
        self._started = False  # the panel is initialised, as far as is known
        self._missing = False
        self._errors = 0
        self._card = -1
        self._notice = ""
        self._notice_s = self._used_s = 0
        self._polled_ms = self._drawn_ms = time.ticks_ms()
        self._wait_ms = 0  # from `_drawn_ms` to the next frame
        self._looks = (-1, -1)
        self.configure(settings)

    def configure(self, settings: "Settings") -> None:
        self._off_after_s = settings.screen_off_s
        self._menu.be_frugal(settings.track or bool(settings.mount_b))
        if settings.track or (settings.mount_a and settings.mount_b):
            from screens.axes import draw_axes

            self._attitude.three_axes = draw_axes
        looks = (settings.contrast, settings.oled_column_offset)
        if looks != self._looks:
            self._looks = looks
            self._panel.configure(*looks)
            self._started = False
            self._redraw()

    def show(self, kind: int, payload: bytearray, size: int) -> None:
        self._latest.keep(kind, payload, size)
        if self._started and self._wait_ms:
            self._wait_ms = _LEAST_FRAME_MS
        if kind == STATUS and payload[CARD_AT] != self._card:
            self._card = payload[CARD_AT]
            if card_fault(self._latest):
                self._wake()

    def notice(self, text: str) -> None:
        """Wake the panel and show `text` for a few seconds, or until a button is pressed."""
        self._notice = text
        self._notice_s = self._latest.now_s
        self._wake()

    def off(self) -> None:
        """Go dark for good. The supply must stay up for 100 ms more."""
        self._switched_off = True
        self._blank()

    def nudge(self) -> None:
        self._latest.now_s += 1

    def counters(self) -> "dict[str, int]":
        return {"oled_errors": self._errors}

    async def run(self) -> None:
        while True:
            await asyncio.sleep_ms(self.step())

    def step(self) -> int:
        """Do the next small piece of work. Returns the milliseconds until the one after it."""
        self.beats += 1
        if self._steps is None or time.ticks_diff(time.ticks_ms(), self._polled_ms) >= _POLL_MS:
            buttons = self._buttons
            button = buttons.poll()
            if button:
                self._press(button)
            if not self._awake:
                return _POLL_MS if buttons.settling else _DARK_POLL_MS
            self._polled_ms = time.ticks_ms()
            return _PAUSE_MS if self._steps or self._begin_frame() else _POLL_MS
        try:
            for _ in self._steps:
                return _PAUSE_MS
        except OSError as error:
            self._lose_panel(error)
        self._steps = None
        return _POLL_MS

    def _begin_frame(self) -> bool:
        """Returns False if none is due."""
        now_ms = self._polled_ms
        if self._wait_ms and time.ticks_diff(now_ms, self._drawn_ms) < self._wait_ms:
            return False
        now_s = self._latest.now_s
        if now_s - self._notice_s > _NOTICE_S:
            self._notice = ""
        if 0 < self._off_after_s < now_s - self._used_s and not self._notice:
            self._blank()
            return False
        self._drawn_ms, self._wait_ms = now_ms, _MOST_FRAME_MS
        self._steps = self._frame()
        return True

    def _frame(self) -> "Steps":
        panel, canvas = self._panel, self._canvas
        if not self._started:
            panel.start()
            self._started = True
            yield
        canvas.shapes.fill(0)
        yield
        yield from draw_status(canvas, self._latest, self._link.peer_alive)
        yield
        yield from draw_notice(canvas, self._notice) if self._notice else self._screen.draw()
        at = 0
        while at < FRAME_BYTES:
            yield
            at = panel.send(at)
        yield
        panel.finish_frame()
        if self._missing:
            self._missing = False
            self._report("oled-back", "")

    def _press(self, button: str) -> None:
        """A press that wakes the panel or closes a notice does nothing else."""
        screen, menu = self._screen, self._menu
        if not self._awake or self._notice:
            self._notice = ""
        elif button in ("up", "down"):
            screen.page += 1 if button == "down" else -1
        elif screen is menu and button == "select":
            try:
                self._screen = menu.chosen()
                self._screen.page = 0
            except MemoryError:
                self.notice("No memory for that screen")
        elif screen is menu:
            menu.page = 0
        elif button == "select":
            screen.select()
        else:
            screen.leave()
            self._screen = menu
        self._wake()

    def _wake(self) -> None:
        self._awake = not self._switched_off
        self._used_s = self._latest.now_s
        self._redraw()

    def _redraw(self) -> None:
        self._steps = None
        self._wait_ms = 0

    def _blank(self) -> None:
        self._awake = self._started = False
        self._steps = None
        self._screen.leave()
        try:
            self._panel.stop()
        except OSError as error:
            self._lose_panel(error)

    def _lose_panel(self, error: OSError) -> None:
        self._started = False
        self._wait_ms = _RETRY_MS
        if not self._missing:
            self._missing = True
            self._errors += 1
            self._report("oled-missing", str(error))
