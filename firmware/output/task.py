"""MCU1's UART as an output. A line that is too slow skips whole attitudes, and never waits."""

import asyncio
import time

from micropython import const

from core.task import Task

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import UART

    from core.settings import Settings
    from output.encoder import Encoder

_RING_BYTES = const(768)
_MOST_BACKLOG_BYTES = const(448)  # the longest attitude and a heartbeat fit behind these
_MOST_BACKLOG_MS = const(60)


class Output(Task):
    name = "output"

    def __init__(self, uart: "UART", settings: "Settings") -> None:
        if settings.output == "nmea":
            from output.nmea import Nmea

            self.encoder: "Encoder" = Nmea(settings.mount_a)
        else:
            from output.mavlink import Mavlink

            self.encoder = Mavlink(settings.mount_a)
        self._uart = uart
        self._baud = settings.output_baud
        uart.init(baudrate=self._baud, txbuf=_RING_BYTES)
        self._patience_ms = min(_MOST_BACKLOG_MS, _MOST_BACKLOG_BYTES * 10_000 // self._baud)
        self._free = time.ticks_ms()  # when the line will have sent all that it was given
        self._sent = self._skipped = 0

    def send(self, kind: int, payload: bytearray) -> None:
        if self._backlog_ms() > self._patience_ms:
            self._skipped += 1
        else:
            self._write(self.encoder.encode(kind, payload))
            self._sent += 1

    async def run(self) -> None:
        while True:
            self.beats += 1
            self._write(self.encoder.tick())
            await asyncio.sleep_ms(1000)

    def counters(self) -> "dict[str, int]":
        return {"sent": self._sent, "skipped": self._skipped}

    def _backlog_ms(self) -> int:
        return max(0, time.ticks_diff(self._free, time.ticks_ms()))

    def _write(self, data: bytes) -> None:
        busy_ms = self._backlog_ms() + len(data) * 10_000 // self._baud + 1
        self._free = time.ticks_add(time.ticks_ms(), busy_ms)
        self._uart.write(data)
