"""The cell, USB power, the off switch and the power latch."""

from collections.abc import Callable
from dataclasses import dataclass

_USB_LESS_DIODE_VOLTS = 4.7
# The ADC draws 150 uA through the 200 ohms that filter its reference (Pico data sheet, 4.3).
_ADC_REFERENCE_VOLTS = 3.27


def adc_code(volts: float) -> int:
    return min(4095, int(volts / _ADC_REFERENCE_VOLTS * 4096))


@dataclass
class Supply:
    cell_volts: Callable[[float], float] = lambda seconds: 3.95
    usb: bool = False
    switched_off: bool = False
    pico_w: bool = False  # its radio chip holds the VSYS pin near ground
    latched: bool = True
    released_us: int | None = None

    @property
    def powered(self) -> bool:
        return self.latched or self.usb

    def release_latch(self, now_us: int) -> None:
        self.latched = False
        self.released_us = now_us

    def cut(self) -> None:
        """Lose all power without warning."""
        self.latched = self.usb = False

    def vsys_volts(self, now_us: int) -> float:
        if self.pico_w:
            return 0.09
        return _USB_LESS_DIODE_VOLTS if self.usb else self.cell_volts(now_us / 1e6)
