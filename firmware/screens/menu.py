"""The list of screens. Its page is the place of the cursor."""

import sys

from micropython import const

from core.modules import forget
from screens.canvas import TOP, WIDTH, Canvas
from screens.latest import Latest
from screens.screen import Screen

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from pipc.link import Link
    from screens.screen import Steps

_PITCH = const(10)
_ENTRIES = (  # title, module, class
    ("Sky plot", "sky", "Sky"),
    ("SNR levels", "snr", "Snr"),
    ("Attitude", "attitude", "Attitude"),
    ("Bus transfers", "bus", "Transfers"),
    ("Battery", "battery", "Battery"),
)
_ATTITUDE = const(2)


class Menu(Screen):
    page = _ATTITUDE

    def __init__(self, canvas: Canvas, latest: Latest, link: "Link", attitude: Screen) -> None:
        super().__init__(canvas, latest)
        self._link = link
        self._screens = {_ATTITUDE: attitude}
        self._frugal = False

    def be_frugal(self, frugal: bool) -> None:
        """Then only the screen in use is on the heap, and opening another takes a moment."""
        self._frugal = frugal
        for index in range(len(_ENTRIES)):
            if not frugal:
                self._screen(index)
            elif index != _ATTITUDE and index in self._screens:
                del self._screens[index]
                forget("screens", _ENTRIES[index][1])

    def chosen(self) -> Screen:
        index = self.page % len(_ENTRIES)
        if index not in self._screens:
            self.be_frugal(self._frugal)
        return self._screen(index)

    def draw(self) -> "Steps":
        canvas = self.canvas
        for index in range(len(_ENTRIES)):
            y = TOP + 3 + index * _PITCH
            if index == self.page % len(_ENTRIES):
                canvas.shapes.fill_rect(0, y - 1, WIDTH, _PITCH, 1)
                canvas.text(WIDTH - 7, y, ">")
            canvas.text(4, y, _ENTRIES[index][0])
            yield

    def _screen(self, index: int) -> Screen:
        if index not in self._screens:
            _, module, name = _ENTRIES[index]
            __import__("screens." + module)
            kind = getattr(sys.modules["screens." + module], name)
            link = (self._link,) if module == "bus" else ()
            self._screens[index] = kind(self.canvas, self.latest, *link)
        return self._screens[index]
