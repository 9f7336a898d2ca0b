"""A stand-in for `Comm` that spares the heap its code until a receiver talks."""

import asyncio
import gc

from micropython import const

from core.task import Task
from gnss.line import AWAY_MS, FIRST_BAUD, HOME_MS, NOISE_BYTES, SLOW_BAUD, WAKE_UP, tune

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Callable  # noqa: UP035

    from machine import UART

    from core.settings import Settings
    from core.task import Deliver, Report
    from gnss.comm import Comm

_LOOK_MS = const(500)
_WAKE_UP_CALLS = const(6)
# Leaves first, as nested imports would exhaust the C stack.
_MODULES = "frames numbering sky fixes sentences cadence clock epochs nmea parser port search comm"


class OptionalComm(Task):
    """Takes the arguments of `Comm`, and hands over to one with the bytes still in the ring."""

    name = "comm"

    def __init__(
        self,
        uart: "UART",
        index: int,
        settings: "Settings",
        deliver: "Deliver",
        report: "Report",
        has_room: "Callable[[], bool]",
        ring_bytes: int,
    ) -> None:
        self._uart = uart
        self._index = index
        self._deliver = deliver
        self._report = report
        self._has_room = has_room
        self._ring_bytes = ring_bytes
        self._comm: "Comm | None" = None
        self._asleep = False
        self._baud = 0
        self.configure(settings)

    def configure(self, settings: "Settings") -> None:
        self._settings = settings
        if self._comm:
            self._comm.configure(settings)
        elif settings.baud or not self._baud:
            self._tune(settings.baud or FIRST_BAUD)

    async def run(self) -> None:
        while not self._comm:
            self.beats += 1
            if self._uart.any() >= NOISE_BYTES and not self._asleep:
                await self._load()
                continue
            at_home = (self.beats - 1) * _LOOK_MS % (HOME_MS + AWAY_MS) < HOME_MS
            moved = self._tune(self._settings.baud or (FIRST_BAUD if at_home else SLOW_BAUD))
            calls = moved or self.beats <= _WAKE_UP_CALLS
            if calls and self._settings.configure_receiver and not self._asleep:
                self._uart.write(WAKE_UP)
            await asyncio.sleep_ms(_LOOK_MS)
        await self._comm.run()

    def nudge(self) -> None:
        if self._comm:
            self.beats = self._comm.beats

    async def sleep(self) -> None:
        self._asleep = True
        if self._comm:
            await self._comm.sleep()

    def counters(self) -> "dict[str, int]":
        return self._comm.counters() if self._comm else {}

    def _tune(self, baud: int) -> bool:
        """Returns whether that was a change."""
        if baud == self._baud:
            return False
        self._baud = baud
        tune(self._uart, baud)
        return True

    async def _load(self) -> None:
        try:
            for module in _MODULES.split():
                __import__("gnss." + module)
                gc.collect()  # or the loader's garbage scatters the code over the whole heap
                self.beats += 1
                await asyncio.sleep_ms(5)  # the bus and the solver get their turn
            from gnss.comm import Comm

            if self._uart.any() >= self._ring_bytes:
                self._skip_ring()
            if not self._asleep:
                self._comm = Comm(
                    self._uart,
                    self._index,
                    self._settings,
                    self._deliver,
                    self._report,
                    self._has_room,
                    self._ring_bytes,
                    self._baud,
                )
        except MemoryError:
            self._asleep = True  # the board goes on without this receiver
            self._report("receiver-no-memory", "AB"[self._index])

    def _skip_ring(self) -> None:
        """It overflowed while the board was starting: begin with what comes next, with no gap."""
        scrap = bytearray(64)
        for _ in range(self._ring_bytes // len(scrap)):
            self._uart.readinto(scrap, len(scrap))
        detail = "%s skipped its first %d bytes or more" % ("AB"[self._index], self._ring_bytes)
        self._report("receiver-late", detail)
