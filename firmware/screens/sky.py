"""The sky plot. Its first page counts the satellites, and each later one picks one out."""

from micropython import const

from core.messages import EPOCH_HEADER_BYTES, SATELLITE_BYTES, UNKNOWN_AZ
from core.settings import BANDS
from screens.canvas import LINE, TOP
from screens.latest import AZ_AT, EL_AT, Slot
from screens.polar import BESIDE, draw_rings, x_of, y_of
from screens.screen import RIGHT, Screen

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from screens.screen import Steps

_NAMES = ("GPS", "GLO", "GAL", "BDS", "QZS", "SBS", "NIC")  # in the order of messages.SYSTEMS
_PER_STEP = const(2)


class Sky(Screen):
    _receiver = 0

    def select(self) -> None:
        self._receiver = int(self.latest.epochs[1].seen and not self._receiver)
        self.page = 0

    def draw(self) -> "Steps":
        epochs = self.latest.epochs
        receiver = self._receiver if epochs[0].seen else int(epochs[1].seen)
        epoch = epochs[receiver]
        yield from draw_rings(self.canvas)
        count = epoch.count()
        known = 0
        tracked = bytearray(len(_NAMES))
        for index in range(count):
            at = EPOCH_HEADER_BYTES + index * SATELLITE_BYTES
            heard = epoch.first_band(index) >= 0
            if heard:
                tracked[epoch.data[at] % len(_NAMES)] += 1
            else:
                known += 1
            az_cdeg, el_cdeg = epoch.u16(at + AZ_AT), epoch.i16(at + EL_AT)
            if az_cdeg != UNKNOWN_AZ:
                self._mark(x_of(az_cdeg, el_cdeg), y_of(az_cdeg, el_cdeg), heard)
            if index % _PER_STEP == _PER_STEP - 1:
                yield
        yield
        page = self.turn_to(count + 1)
        if epochs[1].seen:
            self.canvas.text(0, TOP, "B" if receiver else "A")
        self.mark_age(epoch)
        yield
        if page:
            yield from self._describe(epoch, page - 1)
        else:
            yield from self._count(tracked, known)

    def _mark(self, x: int, y: int, tracked: bool) -> None:
        """A dark edge keeps it apart from the rings and from its neighbours."""
        shapes = self.canvas.shapes
        shapes.fill_rect(x - 2, y - 1, 5, 3, 0)
        shapes.fill_rect(x - 1, y - 2, 3, 5, 0)
        shapes.rect(x - 1, y - 1, 3, 3, 1, tracked)

    def _count(self, tracked: bytearray, known: int) -> "Steps":
        canvas = self.canvas
        for row in range(2):
            y = TOP + row * LINE
            self._mark(BESIDE + 1, y + 4, not row)
            canvas.text(BESIDE + 6, y, "known" if row else "tracked")
            yield
            canvas.figure(RIGHT, y, known if row else sum(tracked))
            yield
        if not sum(tracked):
            canvas.text(BESIDE, 42, "No satellites")
            canvas.text(BESIDE, 42 + LINE, "are heard")
        place = 0
        top = TOP + 2 * LINE + (0 if all(tracked) else 6)
        for system in range(len(_NAMES)):
            if tracked[system]:
                x, y = BESIDE + place % 2 * 36, top + place // 2 * LINE
                canvas.text(x, y, _NAMES[system])
                canvas.figure(x + 29, y, tracked[system])
                place += 1
                yield

    def _describe(self, epoch: Slot, index: int) -> "Steps":
        canvas, at = self.canvas, EPOCH_HEADER_BYTES + index * SATELLITE_BYTES
        az_cdeg, el_cdeg = epoch.u16(at + AZ_AT), epoch.i16(at + EL_AT)
        band = max(0, epoch.first_band(index))
        cn0_cdb = epoch.level_cdb(index, band)
        yield
        x = canvas.text(BESIDE, TOP + 3, _NAMES[epoch.data[at] % len(_NAMES)])
        canvas.number(x + 3, TOP + 3, epoch.data[at + 1])
        yield
        canvas.shapes.hline(BESIDE, TOP + 12, RIGHT - BESIDE, 1)
        yield
        if cn0_cdb:
            if epoch.other_bands():
                canvas.text(BESIDE, 52, BANDS[band])
            canvas.figure(RIGHT, 52, (cn0_cdb + 5) // 10, 1, " dB-Hz")
        else:
            canvas.text(BESIDE, 52, "not tracked")
        yield
        if az_cdeg == UNKNOWN_AZ:
            canvas.text(BESIDE, 34, "no direction")
            return
        canvas.row(BESIDE, RIGHT, 28, "azimuth", (az_cdeg + 50) // 100 % 360, 0, "^")
        yield
        canvas.row(BESIDE, RIGHT, 40, "elevation", (el_cdeg + 50) // 100, 0, "^")
        yield
        canvas.shapes.ellipse(x_of(az_cdeg, el_cdeg), y_of(az_cdeg, el_cdeg), 4, 4, 1)
