"""Stands in for the driver `pipc.bus`: whole transfers, without the PIO and DMA that move them."""

import host
import protocol

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Bus:
    def __init__(
        self, pins: object, arbiter: bool, kwords_s: int, wake: "Any", clock: object = None
    ) -> None:
        self.arbiter = arbiter
        self._kwords_s = kwords_s
        self._wake = wake
        self._sending = self._awaited = False
        self._buffer = bytearray()
        self._words = -1
        host.on_bus = self._interrupt

    def set_rate(self, kwords_s: int) -> None:
        self._kwords_s = kwords_s

    def can_send(self) -> bool:
        self._awaited = self._sending
        return not self._sending

    def send(self, buffer: bytearray, words: int) -> None:
        self._sending = True
        host.tell(protocol.BUS_SEND, self._kwords_s, buffer[: 2 * words])

    def listen(self, buffer: bytearray) -> None:
        self._buffer = buffer
        self._words = -1
        host.tell(protocol.BUS_LISTEN)

    def received(self) -> int:
        return self._words

    def idle_level(self, gpio: int) -> bool:
        return bool(host.pulled_high >> gpio & 1)

    def close(self) -> None:
        host.on_bus = None
        host.tell(protocol.BUS_STOP)

    def _interrupt(self, flags: int, data: "bytes | bytearray") -> None:
        if data:
            room = len(self._buffer)
            self._buffer[: min(room, len(data))] = data[:room]
            self._words = len(data) // 2
        if flags & protocol.BUS_SENT:
            self._sending = False
        if data or self._awaited:
            self._wake.set()
