"""Signal levels as bars, in order of system and number, with both receivers side by side.

It shows one band at a time, as the bars have no room to be split further.
"""

from array import array

import micropython
from micropython import const

from core.messages import EPOCH_HEADER_BYTES, MAX_SATELLITES, SATELLITE_BYTES, SYSTEMS
from core.settings import BANDS
from screens.canvas import TOP, Canvas
from screens.font import SMALL
from screens.latest import Latest
from screens.screen import RIGHT, Screen

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

    from screens.screen import Steps

_PER_PAGE = const(10)
_PITCH = const(11)
_LEFT = const(14)
_BASE = const(51)  # the row of the axis
_FLOOR_DB = const(15)
_CEILING_DB = const(55)
_TALLEST = const(30)


@micropython.viper
def _enter(bars: ptr32, count: int, bar: int) -> int:
    """Insert `bar` in order, or merge it with its satellite's entry. Returns the new count."""
    at = count
    while at > 0 and bars[at - 1] >> 16 > bar >> 16:
        at -= 1
    if at > 0 and bars[at - 1] >> 16 == bar >> 16:
        bars[at - 1] |= bar
        return count
    moved = count
    while moved > at:
        bars[moved] = bars[moved - 1]
        moved -= 1
    bars[at] = bar
    return count + 1


def _height(level_db: int) -> int:
    span = _CEILING_DB - _FLOOR_DB
    return max(2, min(_TALLEST, ((level_db - _FLOOR_DB) * _TALLEST + span // 2) // span))


class Snr(Screen):
    def __init__(self, canvas: Canvas, latest: Latest) -> None:
        super().__init__(canvas, latest)
        # A byte each, from the top: system, number, A's level and B's in dB-Hz (0: not tracked).
        self._bars = array("i", bytes(4 * 2 * MAX_SATELLITES))
        self._count = self._peak_db = 0
        self._chosen = self._band = 0  # the band asked for, and the one shown

    def select(self) -> None:
        self._chosen, self.page = self._next_band(self._band), 0

    def draw(self) -> "Steps":
        canvas, epochs = self.canvas, self.latest.epochs
        others = epochs[0].other_bands() | epochs[1].other_bands()
        self._band = self._chosen if others >> self._chosen & 1 else 0
        yield from self._gather()
        if others and not (self._count or self._band):  # a receiver without L1
            self._band = self._next_band(0)
            yield from self._gather()
        count, peak_db, both = self._count, self._peak_db, epochs[1].seen
        yield from self._frame(both)
        if others:
            canvas.tag(64 if both else 34, TOP, BANDS[self._band])
        first = self.turn_to(max(1, (count + _PER_PAGE - 1) // _PER_PAGE)) * _PER_PAGE
        yield
        if count:
            yield from self._peak(peak_db)
        else:
            canvas.centred((_LEFT + RIGHT) // 2, 32, "No satellites are heard")
        yield
        yield from self._draw_bars(first, min(count, first + _PER_PAGE), both)
        yield
        if not self.latest.lost(epochs, 0):
            self.mark_age(epochs[0] if epochs[0].seen else epochs[1])

    def _next_band(self, band: int) -> int:
        others = self.latest.epochs[0].other_bands() | self.latest.epochs[1].other_bands()
        for later in range(band + 1, len(BANDS)):
            if others >> later & 1:
                return later
        return 0

    def _gather(self) -> "Steps":
        epochs = self.latest.epochs
        count = peak_db = 0
        for receiver in range(2):
            epoch = epochs[receiver]
            if self.latest.lost(epochs, receiver):
                continue
            for index in range(epoch.count()):
                at = EPOCH_HEADER_BYTES + index * SATELLITE_BYTES
                level_db = min(99, (epoch.level_cdb(index, self._band) + 50) // 100)
                if level_db:
                    peak_db = max(peak_db, level_db)
                    name = epoch.data[at] % len(SYSTEMS) << 24 | epoch.data[at + 1] << 16
                    count = _enter(self._bars, count, name | level_db << (0 if receiver else 8))
                if index % 3 == 2:
                    yield
            yield
        self._count, self._peak_db = count, peak_db

    def _frame(self, both: bool) -> "Steps":
        canvas = self.canvas
        canvas.shapes.hline(_LEFT - 2, _BASE, RIGHT - _LEFT + 2, 1)
        for level_db in range(20, _CEILING_DB, 10):
            y = _BASE - _height(level_db)
            canvas.number(0, y - 2, level_db, 0, SMALL)
            canvas.shapes.hline(9, y, 2, 1)
            yield
        canvas.text(0, TOP, "dB-Hz")
        if both:
            yield
            canvas.shapes.fill_rect(34, TOP, 4, 7, 1)
            canvas.text(40, TOP, "A")
            canvas.shapes.rect(50, TOP, 4, 7, 1)
            canvas.text(56, TOP, "B")
        yield

    def _peak(self, peak_db: int) -> "Steps":
        """A dashed line at the strongest level on any page."""
        canvas = self.canvas
        canvas.row(RIGHT - 33, RIGHT, TOP, "peak", peak_db)
        yield
        y = _BASE - _height(peak_db)
        canvas.shapes.hline(RIGHT - 45, TOP + 4, 3, 1)
        canvas.shapes.hline(RIGHT - 40, TOP + 4, 3, 1)
        yield
        hline = canvas.shapes.hline
        for x in range(_LEFT - 1, RIGHT - 2, 5):
            hline(x, y, 3, 1)

    def _draw_bars(self, first: int, end: int, both: bool) -> "Steps":
        canvas = self.canvas
        for index in range(first, end):
            yield
            x, bar = _LEFT + (index - first) * _PITCH, self._bars[index]
            a_db, b_db = bar >> 8 & 0xFF, bar & 0xFF
            if b_db:
                height = _height(b_db)
                canvas.shapes.rect(x + 5, _BASE - height, 4, height + 1, 1)
            if a_db:
                height = _height(a_db)
                canvas.shapes.fill_rect(x, _BASE - height, 4 if both else 9, height, 1)
                if not both:
                    yield
                    canvas.number(x + 1, _BASE - (6 if height > 6 else height + 6), a_db, 0, SMALL)
            yield
            canvas.text(x + 2, _BASE + 2, SYSTEMS[bar >> 24], SMALL)
            number = bar >> 16 & 0xFF
            if number < 10:
                canvas.text(x + 1, _BASE + 8, "0", SMALL)
            yield
            canvas.figure(x + 8, _BASE + 8, number, 0, "", SMALL)
