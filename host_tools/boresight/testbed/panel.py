"""A real SSD1306 on this computer, reached through Adafruit Blinka.

It mirrors a modelled panel, so it shows exactly what the firmware drew.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from boresight.core.errors import SetupError
from boresight.core.geometry import Bools
from boresight.devices.oled import HEIGHT, WIDTH

_ADDRESSES = (0x3C, 0x3D)


class Panel:
    def __init__(self, i2c: Any) -> None:
        """`i2c` is a `busio.I2C`."""
        from adafruit_ssd1306 import SSD1306_I2C

        for address in _ADDRESSES:
            with suppress(ValueError, OSError, RuntimeError):
                self._driver = SSD1306_I2C(WIDTH, HEIGHT, i2c, addr=address)
                return
        raise SetupError("no OLED is attached: nothing answers at I2C address 0x3C or 0x3D")

    def show(self, pixels: Bools) -> None:
        """Send a frame such as `Oled.pixels` gives, unless it is showing already."""
        frame = np.packbits(pixels, axis=0, bitorder="little").tobytes()
        if frame != self._driver.buffer[1:]:
            self._driver.buffer[1:] = frame
            try:
                self._driver.show()
            except (OSError, RuntimeError) as error:
                raise SetupError(f"the OLED stopped answering: {error}") from error

    def close(self) -> None:
        """A picture that is left on burns in."""
        with suppress(OSError, RuntimeError):
            self._driver.poweroff()


@contextmanager
def open_panel() -> Iterator[Panel]:
    """The panel on a Raspberry Pi's I2C pins, or on the USB bridge that Blinka is set to use."""
    i2c = _open_bus()
    try:
        panel = Panel(i2c)
        try:
            yield panel
        finally:
            panel.close()
    finally:
        i2c.deinit()


def _open_bus() -> Any:
    os.environ.setdefault("BLINKA_SKIP_DEPENDENCY_CHECK", "1")  # or it may stop to ask a question
    try:
        import board
        import busio

        if getattr(board, "SCL", None) is not None:
            return busio.I2C(board.SCL, board.SDA, frequency=400_000)
    except Exception as error:  # Blinka passes on whatever the bridge's own library raises
        cause = str(error).strip().partition("\n")[0] or type(error).__name__
        raise SetupError(f"no OLED is attached: Blinka cannot open an I2C bus: {cause}") from error
    raise SetupError(
        "no OLED is attached: this computer has no I2C pins. Use a Raspberry Pi, or a USB bridge "
        "with BLINKA_FT232H=1 or BLINKA_MCP2221=1 set"
    )
