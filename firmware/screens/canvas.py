"""Text, figures and shapes on a 128x64 frame. Nothing here allocates.

A bytecode function with many variables takes its frame from the heap, and the search for room can
last a millisecond. Such functions are native throughout the screens, as that uses the stack.
"""

import framebuf
import micropython
from micropython import const

from screens.font import LARGE, TEXT

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8

WIDTH = const(128)
HEIGHT = const(64)
TOP = const(11)  # the first row under the status line
LINE = const(9)  # from one line of text to the next

_FIGURE_BYTES = const(12)  # a sign, ten digits and a point


@micropython.viper
def _stamp(frame: ptr8, band: ptr8, text: ptr8, start: int, end: int, x: int, y: int) -> int:
    """Invert the pixels of `text[start:end]`, but for glyphs that overhang. Returns the next x."""
    shift = y & 7
    row = (y >> 3) * WIDTH
    while start < end:
        code = text[start]
        start += 1
        if code < band[0] or code > band[1]:
            continue
        at = 3 + (code - band[0]) * band[2]
        after = x + band[at]
        if y >= 0 and y < HEIGHT and x >= 0 and after <= WIDTH:
            while x < after:
                at += 1
                column = band[at] << shift
                frame[row + x] ^= column
                if y < HEIGHT - 8:
                    frame[row + x + WIDTH] ^= column >> 8
                x += 1
        x = after + 1
    return x


class Canvas:
    """Text inverts what is under it, so it reads dark on a lit box.

    Text methods return the x at which more text would follow. `shapes` is the same frame.
    """

    def __init__(self, frame: memoryview) -> None:
        self._frame = frame
        self._figures = bytearray(_FIGURE_BYTES)
        self.shapes = framebuf.FrameBuffer(frame, WIDTH, HEIGHT, framebuf.MONO_VLSB)

    def text(self, x: int, y: int, text: str, font: "tuple[bytes, ...]" = TEXT) -> int:
        return self._write(x, y, text, 0, len(text), font)

    def width(self, text: str) -> int:
        return _stamp(self._frame, TEXT[0], text, 0, len(text), 0, -1) - 1

    def centred(self, x: int, y: int, text: str) -> None:
        self.text(x - self.width(text) // 2, y, text)

    def tag(self, x: int, y: int, text: str) -> int:
        """Dark text on a lit box, whose top left is two pixels left of the text and one above."""
        self.shapes.fill_rect(x - 2, y - 1, self.width(text) + 4, LINE, 1)
        return self.text(x, y, text) + 2

    def number(
        self, x: int, y: int, value: int, places: int = 0, font: "tuple[bytes, ...]" = TEXT
    ) -> int:
        """`value` over 10**places."""
        return self._write(x, y, self._figures, self._format(value, places), _FIGURE_BYTES, font)

    def figure(
        self,
        right: int,
        y: int,
        value: int,
        places: int = 0,
        unit: str = "",
        font: "tuple[bytes, ...]" = TEXT,
    ) -> None:
        """A number and its unit that end before `right`."""
        if unit:
            right -= self.width(unit) + 1
            self.text(right + 1, y + 5 if font is LARGE and unit != "^" else y, unit)
        figures, start = self._figures, self._format(value, places)
        x = right + 1 - _stamp(self._frame, font[0], figures, start, _FIGURE_BYTES, 0, -1)
        self._write(x, y, figures, start, _FIGURE_BYTES, font)

    def row(
        self, left: int, right: int, y: int, label: str, value: int, places: int = 0, unit: str = ""
    ) -> None:
        self.text(left, y, label)
        self.figure(right, y, value, places, unit)

    def _write(
        self, x: int, y: int, text: object, start: int, end: int, font: "tuple[bytes, ...]"
    ) -> int:
        for band in font:
            after = _stamp(self._frame, band, text, start, end, x, y)
            y += 8
        return after

    def _format(self, value: int, places: int) -> int:
        """Fill `_figures` from its end, and return where the text starts."""
        figures = self._figures
        at = _FIGURE_BYTES
        rest = abs(value)
        while rest or places >= 0:
            at -= 1
            figures[at] = 0x30 + rest % 10
            rest //= 10
            places -= 1
            if places == 0:
                at -= 1
                figures[at] = 0x2E
        if value < 0:
            at -= 1
            figures[at] = 0x2D
        return at
