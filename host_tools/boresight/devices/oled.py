"""A 128x64 OLED module on I2C, with a Solomon SSD1306 or its look-alike, the Sino Wealth SH1106.

Scrolling, fading and zoom are parsed, so that their arguments are not taken for commands, and
have no effect.
"""

import numpy as np
from PIL import Image

from boresight.core.geometry import Bools

WIDTH, HEIGHT = 128, 64
_PAGES = HEIGHT // 8
_HORIZONTAL, _VERTICAL, _PAGED = range(3)
_ONE_BYTE, _DATA = 0x80, 0x40  # the Co and D/C bits
LIT, DARK = (208, 236, 255), (6, 10, 16)

# How many argument bytes follow each command that has any.
_SH1106_ARGUMENTS = dict.fromkeys((0x81, 0xA8, 0xAD, 0xD3, 0xD5, 0xD9, 0xDA, 0xDB), 1)
_SSD1306_ARGUMENTS = _SH1106_ARGUMENTS | {
    **dict.fromkeys((0x20, 0x23, 0x8D, 0xD6), 1),
    **dict.fromkeys((0x21, 0x22, 0xA3), 2),
    **dict.fromkeys((0x29, 0x2A), 5),
    **dict.fromkeys((0x26, 0x27), 6),
}


class Oled:
    """The glass is mounted as on the common modules: commands A1 and C8 make it upright.

    Faults: clear `answering`, set `bytes_until_failure`, or call `power_cycle`.
    """

    def __init__(self, address: int = 0x3C, sh1106: bool = False) -> None:
        self.address = address
        self.sh1106 = sh1106
        self.answering = True
        self.bytes_until_failure: int | None = None  # one transaction then breaks off
        self.bytes_received = 0
        self.longest_write = 0
        self.off_us: int | None = None  # when the display was last switched off
        self.pump_off_us: int | None = None
        self.power_cycle()

    def power_cycle(self) -> None:
        """The state after reset: dark, page addressing, and noise in the RAM."""
        self.on = False
        self.pump_on = self.sh1106
        self.contrast = 0x7F
        columns = 132 if self.sh1106 else WIDTH
        self._ram = np.random.default_rng(1306).integers(0, 256, (_PAGES, columns), np.uint8)
        self._command: list[int] = []
        self._mode = _PAGED
        self._column = self._page = 0
        self._columns, self._pages = (0, columns - 1), (0, _PAGES - 1)
        self._remapped = self._scan_reversed = self._inverted = self._all_on = False
        self._start_line = self._offset = 0
        self._rows = HEIGHT
        self._alternate_rows = True

    def write(self, now_us: int, address: int, data: bytes) -> bool:
        """One transaction. Returns whether all of it was acknowledged."""
        if address != self.address or not self.answering:
            return False
        whole = True
        if self.bytes_until_failure is not None:
            whole = len(data) <= self.bytes_until_failure
            data = data[: self.bytes_until_failure]
            self.bytes_until_failure = self.bytes_until_failure - len(data) if whole else None
        self.bytes_received += len(data)
        self.longest_write = max(self.longest_write, len(data))
        at = 0
        while at < len(data):
            control = data[at]
            end = at + 2 if control & _ONE_BYTE else len(data)
            for byte in data[at + 1 : end]:
                if control & _DATA:
                    self._store(byte)
                else:
                    self._take_command_byte(now_us, byte)
            at = end
        return whole

    def pixels(self) -> Bools:
        """What is lit, by row and column from the top left."""
        if not (self.on and self.pump_on):
            return np.zeros((HEIGHT, WIDTH), bool)
        margin = (self._ram.shape[1] - WIDTH) // 2
        bits = np.unpackbits(self._ram[:, margin : margin + WIDTH], axis=0, bitorder="little")
        lit = (bits.astype(bool) ^ self._inverted) | self._all_on
        scanned = np.roll(lit, -self._start_line, axis=0)
        scanned[self._rows :] = False
        scanned = np.roll(scanned, -self._offset, axis=0)
        if not self._scan_reversed:
            scanned[: self._rows] = scanned[: self._rows][::-1]
        if not self._alternate_rows:
            scanned = scanned[np.arange(HEIGHT).reshape(2, -1).T.ravel()]
        return np.asarray(scanned[:, ::-1], bool)

    @property
    def lit_share(self) -> float:
        """From 0 to 1. The panel's current grows with it."""
        return float(self.pixels().mean())

    def image(self, scale: int = 4) -> Image.Image:
        colours = np.where(self.pixels()[:, :, None], LIT, DARK).astype(np.uint8)
        return Image.fromarray(colours.repeat(scale, axis=0).repeat(scale, axis=1))

    def _store(self, byte: int) -> None:
        columns = self._ram.shape[1]
        if self._column < columns:
            # Remapping acts as data is written, not on what the RAM already holds.
            segment = columns - 1 - self._column if self._remapped else self._column
            self._ram[self._page, segment] = byte
        if self.sh1106:
            self._column += 1
        elif self._mode == _PAGED:
            self._column = (self._column + 1) % WIDTH
        elif self._mode == _HORIZONTAL:
            if self._next_column():
                self._next_page()
        elif self._next_page():
            self._next_column()

    def _next_column(self) -> bool:
        wraps = self._column >= self._columns[1]
        self._column = self._columns[0] if wraps else self._column + 1
        return wraps

    def _next_page(self) -> bool:
        wraps = self._page >= self._pages[1]
        self._page = self._pages[0] if wraps else self._page + 1
        return wraps

    def _take_command_byte(self, now_us: int, byte: int) -> None:
        """A command's arguments may come in later transactions."""
        self._command.append(byte)
        code, *arguments = self._command
        if len(arguments) < (_SH1106_ARGUMENTS if self.sh1106 else _SSD1306_ARGUMENTS).get(code, 0):
            return
        self._command = []
        if arguments:
            self._set(now_us, code, arguments[0], arguments[-1])
        else:
            self._switch(now_us, code)

    def _set(self, now_us: int, code: int, first: int, last: int) -> None:
        if code == 0x20 and first & 3 != 3:
            self._mode = first & 3
        elif code == 0x21 and self._mode != _PAGED:
            self._columns = first & 0x7F, last & 0x7F
            self._column = self._columns[0]
        elif code == 0x22 and self._mode != _PAGED:
            self._pages = first & 7, last & 7
            self._page = self._pages[0]
        elif code == 0x81:
            self.contrast = first
        elif code == (0xAD if self.sh1106 else 0x8D):
            was_on, self.pump_on = self.pump_on, bool(first & (1 if self.sh1106 else 4))
            if was_on and not self.pump_on:
                self.pump_off_us = now_us
        elif code == 0xA8 and first & 0x3F >= 15:
            self._rows = (first & 0x3F) + 1
        elif code == 0xD3:
            self._offset = first & 0x3F
        elif code == 0xDA:
            self._alternate_rows = bool(first & 0x10)

    def _switch(self, now_us: int, code: int) -> None:
        paged = self._mode == _PAGED
        if code < 0x10 and paged:
            self._column = self._column & 0xF0 | code
        elif code < 0x20 and paged:
            self._column = self._column & 0x0F | (code & (15 if self.sh1106 else 7)) << 4
        elif 0xB0 <= code < 0xB8 and paged:
            self._page = code & 7
        elif 0x40 <= code < 0x80:
            self._start_line = code & 0x3F
        elif code in (0xA0, 0xA1):
            self._remapped = bool(code & 1)
        elif code in (0xA4, 0xA5):
            self._all_on = bool(code & 1)
        elif code in (0xA6, 0xA7):
            self._inverted = bool(code & 1)
        elif code in (0xAE, 0xAF):
            was_on, self.on = self.on, bool(code & 1)
            if was_on and not self.on:
                self.off_us = now_us
        elif code & 0xF0 == 0xC0:
            self._scan_reversed = bool(code & 8)
