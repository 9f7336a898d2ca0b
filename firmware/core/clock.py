"""The system clock: fast while a task runs, and slow while a board on the cell has nothing to do.

Only the clock's divider changes, which the RP2040 does cleanly on the fly (data sheet, 2.15.3.3).
The UART and SPI count another clock, and I2C is used only by tasks, so each keeps its rate. The
bus follows the system clock, within the limits that `suit_bus` sets.
"""

from asyncio import core  # type: ignore[attr-defined]

import machine
from machine import mem32
from micropython import const

_CLK_SYS_DIV = 0x40008040
_UNDIVIDED = const(1 << 8)
_DIVIDER = const(4)
# The UART needs a system clock of 3/5 of its own 48 MHz (data sheet, 4.2.3.1). A quarter of this
# is just above that.
_AUTO_MHZ = const(116)
# The least that USB bears: erratum RP2040-E16 wants 10% above its 48 MHz.
_LEAST_FIXED_MHZ = const(64)
# A resting sender is four times as slow. Below this rate its peer would think that it had stopped.
_LEAST_RESTING_KWORDS_S = const(1000)
_CYCLES_PER_WORD = const(8)


class Clock:
    """Build this before any peripheral. `mhz` is a fixed clock; 0 and 48 follow the load."""

    def __init__(self, mhz: int) -> None:
        self._follows_load = mhz < _LEAST_FIXED_MHZ
        machine.freq((_AUTO_MHZ if self._follows_load else mhz) * 1_000_000)
        self._least_khz = 1000 * (_AUTO_MHZ // _DIVIDER if self._follows_load else mhz)
        self._cable_in = self._slow_bus = False
        self._resting = _UNDIVIDED
        # asyncio has no hook for its idle time, but spends all of it in this one method.
        self._wait = core._io_queue.wait_io_event

    def start(self) -> None:
        if self._follows_load:
            core._io_queue.wait_io_event = self._rest

    def stop(self) -> None:
        core._io_queue.wait_io_event = self._wait
        mem32[_CLK_SYS_DIV] = _UNDIVIDED

    def suit_usb(self, cable_in: bool) -> None:
        """Takes effect at once, even in the middle of a rest."""
        self._cable_in = cable_in
        self._choose()

    def suit_bus(self, kwords_s: int) -> int:
        """Returns the rate to send at, which a peer with the same setting can take at any time."""
        self._slow_bus = kwords_s < _LEAST_RESTING_KWORDS_S
        self._choose()
        return min(kwords_s, self._least_khz // _CYCLES_PER_WORD)

    def _choose(self) -> None:
        self._resting = _UNDIVIDED if self._cable_in or self._slow_bus else _DIVIDER * _UNDIVIDED
        mem32[_CLK_SYS_DIV] = _UNDIVIDED

    def _rest(self, timeout_ms: int) -> None:
        if not timeout_ms:
            self._wait(0)
            return
        mem32[_CLK_SYS_DIV] = self._resting
        self._wait(timeout_ms)
        mem32[_CLK_SYS_DIV] = _UNDIVIDED
