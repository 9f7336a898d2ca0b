"""The OLED, run by Adafruit's driver without ever holding the I2C bus for long.

Left to itself the driver sends each command byte as a transaction and each frame as one of 23 ms.
So it is given an adapter that collects its commands, which then go out together, and its frame
goes out in short runs of the bytes that changed. Once it has given them all, its 6 KB of code
leave the heap. Further commands are from the SSD1306 data sheet
(Solomon Systech, rev. 1.1), and the SH1106's (Sino Wealth).
"""

import sys

import micropython
from micropython import const

from core.buffers import copy
from screens.canvas import HEIGHT, WIDTH

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import I2C
    from viper import ptr8

FRAME_BYTES = const(1024)
_RUN_BYTES = const(32)  # 0.9 ms at 400 kHz, with its header
_HEADER_BYTES = const(7)
_ONE_COMMAND = const(0x80)  # control bytes
_COMMANDS = b"\x00"

# Page addressing is the only kind that an SH1106 has. That chip also takes the driver's address
# window for a start line, so the start line is set again.
_PAGE_ADDRESSING = b"\x20\x02\x40"
_NO_OPERATION = b"\x00\xe3"
_PUMP_OFF = b"\x8d\x10"
_SH1106_PUMP_ON = b"\xad\x8b"
_SH1106_PUMP_OFF = b"\xad\x8a"


@micropython.viper
def _first_change(frame: ptr8, shown: ptr8, at: int, end: int, step: int) -> int:
    while at != end and frame[at] == shown[at]:
        at += step
    return at


class _Adapter:
    """The part of CircuitPython's `busio.I2C` that the driver uses."""

    def __init__(self) -> None:
        self._commands = bytearray()

    def try_lock(self) -> bool:
        return True

    def unlock(self) -> None:
        pass

    def writeto(self, address: int, buffer: bytes, *, start: int = 0, end: int = 0) -> None:
        if end > start and buffer[start] == _ONE_COMMAND:
            self._commands.append(buffer[start + 1])

    def take(self) -> bytes:
        commands, self._commands = self._commands, bytearray()
        return bytes(commands)


class Panel:
    """Methods that send raise OSError if the panel does not answer; `start` it again then."""

    def __init__(self, i2c: "I2C") -> None:
        self._i2c = i2c
        self._address = 0x3C
        self._start_up = b""
        self._ask_driver()
        self._shown = bytearray(FRAME_BYTES)
        self._lit = False  # if not, the panel's RAM is not known to match `_shown`
        self._column_offset = 0
        # Page, then the column's low and high halves, then data. Lengths are whole eights.
        self._run = bytearray(b"\x80\x00\x80\x00\x80\x00\x40" + bytes(_RUN_BYTES))
        run = memoryview(self._run)
        self._runs = [run[: _HEADER_BYTES + size] for size in range(8, _RUN_BYTES + 1, 8)]

    def configure(self, contrast: int, column_offset: int) -> None:
        """Takes effect at the next `start`. An offset means that the chip is an SH1106."""
        self._column_offset = column_offset
        self._start_up = self._up_to_contrast + bytes([contrast]) + self._off + _PAGE_ADDRESSING
        if column_offset:
            self._start_up += _SH1106_PUMP_ON

    def start(self) -> None:
        """Initialise in full. The panel stays dark until its first frame has been sent."""
        self._lit = False
        try:
            self._command(self._start_up)
        except OSError:
            self._address ^= 1  # modules come strapped to 0x3C or to 0x3D
            self._command(self._start_up)

    def send(self, at: int) -> int:
        """Send the next run that changed at or after byte `at`, and return where it ended."""
        frame, shown, run = self.frame, self._shown, self._run
        if self._lit:
            at = _first_change(frame, shown, at, FRAME_BYTES, 1) & ~7
            if at == FRAME_BYTES:
                return at
        end = min(at + _RUN_BYTES, (at | (WIDTH - 1)) + 1)
        if self._lit:
            end = (_first_change(frame, shown, end - 1, at, -1) | 7) + 1
        column = at % WIDTH + self._column_offset
        run[1] = 0xB0 | at // WIDTH
        run[3] = column & 0x0F
        run[5] = 0x10 | column >> 4
        copy(run, _HEADER_BYTES, frame, at, end - at)
        copy(shown, at, frame, at, end - at)
        self._write(self._runs[(end - at) // 8 - 1])
        return end

    def finish_frame(self) -> None:
        if self._lit:
            self._write(_NO_OPERATION)  # so that a loose panel is noticed under a still picture
        else:
            self._command(self._on)
            self._lit = True

    def stop(self) -> None:
        """Display off, then charge pump off. The supply must stay up for 100 ms more."""
        self._lit = False
        pump_off = _SH1106_PUMP_OFF if self._column_offset else b""
        self._command(self._off + _PUMP_OFF + pump_off)

    def _ask_driver(self) -> None:
        import adafruit_ssd1306

        adapter = _Adapter()
        driver = adafruit_ssd1306.SSD1306_I2C(WIDTH, HEIGHT, adapter)
        self.frame = memoryview(driver.buffer)[1:]
        driver.contrast(0)
        self._up_to_contrast = adapter.take()[:-1]
        driver.poweroff()
        self._off = adapter.take()
        driver.poweron()
        self._on = adapter.take()
        for name in [name for name in sys.modules if name.startswith("adafruit_")]:
            del sys.modules[name]

    def _command(self, commands: bytes) -> None:
        self._write(_COMMANDS + commands)

    def _write(self, data: "bytes | memoryview") -> None:
        # A refused address raises, but a refused data byte only shortens the count.
        if self._i2c.writeto(self._address, data) != len(data):
            raise OSError("OLED write cut short")
