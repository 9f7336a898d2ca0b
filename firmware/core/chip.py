"""The RP2040 itself: clock gates, watchdog and resets.

RP2040 data sheet: 2.11 (power control), 2.15.7 (clock registers) and 4.7 (watchdog).
"""

import time

import machine
from machine import Pin, mem32
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from core.clock import Clock

# The gates that apply while the chip is awake. Those for its sleep state would save more, but
# it never enters that state while the bus has a DMA channel armed.
_WAKE_EN0 = 0x400080A0
_WAKE_EN1 = 0x400080A4
_WATCHDOG_CTRL = 0x40058000
_WATCHDOG_SCRATCH0 = 0x4005800C
_SET = const(0x2000)  # address aliases that set and clear bits without a read
_CLEAR = const(0x3000)

_UNUSED0 = const(1 << 6 | 1 << 13 | 1 << 17 | 3 << 24)  # I2C0, PIO1, PWM, SPI0
_I2C1 = const(1 << 7)
_SPI1 = const(3 << 26)
_UART1 = const(3 << 8)
_USB = const(1 << 11)  # only its 48 MHz side: the registers stay readable

# Every reboot goes through the watchdog, so the chip cannot tell them apart. A scratch register
# that outlives the reset holds the reason, and reads zero if nobody had the chance to write it.
_REASONS = ("watchdog", "task-hung", "crash", "interval", "switch", "host", "memory")
_MARK = const(0x0B0E00)


class Chip:
    def __init__(self, clock: "Clock", vbus_gpio: int) -> None:
        noted = mem32[_WATCHDOG_SCRATCH0] - _MARK
        mem32[_WATCHDOG_SCRATCH0] = 0
        if 0 <= noted < len(_REASONS):
            self.boot_reason = _REASONS[noted]
        else:
            by_watchdog = machine.reset_cause() == machine.WDT_RESET
            self.boot_reason = "watchdog" if by_watchdog else "power-on"
        self.clock = clock
        self.vbus = Pin(vbus_gpio, Pin.IN)
        self._watchdog: "machine.WDT | None" = None

    def feed(self) -> None:
        """The first call arms the watchdog."""
        if not self._watchdog:
            self._watchdog = machine.WDT(timeout=8000)
        self._watchdog.feed()

    def gate_clocks(self, uses_spi: bool) -> None:
        """Stop what this board never uses. While no cable is in, stop USB and rest slowly."""
        mem32[_WAKE_EN0 + _CLEAR] = _UNUSED0 | (_I2C1 if uses_spi else _SPI1)
        mem32[_WAKE_EN1 + _CLEAR] = _UART1
        self.vbus.irq(self._follow_cable, Pin.IRQ_RISING | Pin.IRQ_FALLING)
        self._follow_cable(self.vbus)
        self.clock.start()

    def ungate_clocks(self) -> None:
        self.vbus.irq(None)
        self.clock.stop()
        _open_gates()

    def doze(self, milliseconds: int) -> None:
        """Sleep deeply, or lightly on USB. Only a reboot restores the peripherals afterwards."""
        self.feed()
        if self.vbus.value():
            time.sleep_ms(milliseconds)
        else:
            machine.lightsleep(milliseconds)

    def reboot(self, reason: str) -> None:
        _note(reason)
        machine.reset()

    def _follow_cable(self, vbus: Pin) -> None:
        cable_in = bool(vbus.value())
        self.clock.suit_usb(cable_in)
        mem32[_WAKE_EN1 + (_SET if cable_in else _CLEAR)] = _USB


def hand_to_host() -> None:
    """Leave the chip as mpremote expects it. MicroPython has no call to stop the watchdog."""
    _open_gates()
    machine.freq(125_000_000)
    mem32[_WATCHDOG_CTRL + _CLEAR] = 1 << 30
    _note("host")


def _open_gates() -> None:
    mem32[_WAKE_EN0 + _SET] = _UNUSED0 | _I2C1 | _SPI1
    mem32[_WAKE_EN1 + _SET] = _UART1 | _USB


def _note(reason: str) -> None:
    mem32[_WATCHDOG_SCRATCH0] = _MARK + _REASONS.index(reason)
