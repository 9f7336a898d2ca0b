"""Copies the logged messages to a host that asks for them over USB. docs/flashing.md has the rules.

A write to the console stalls the board for 500 ms if the host has the port open and does not read.
So the host must answer each line before it gets the next, and a line fits the 256 bytes that the
USB stack buffers. The bytes that the host sends mean nothing to the REPL.
"""

import asyncio
import binascii
import select

from micropython import const

from core.buffers import copy
from core.messages import COUNTERS, DOCUMENT, MOTION, RAW
from core.task import Task

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any, Callable  # noqa: UP035

_HELLO = const(0x16)
_FIRST_TOKEN = const(0x1C)  # 0x1C to 0x1F, in turn
_LINE_BYTES = const(180)  # 242 in base64, with the token and the line end
_HEADER_BYTES = const(4)  # sequence, kind, then the size in two bytes
_BUFFER_BYTES = const(3072)
_MOST_READS = const(64)  # in one pass, however much a host sends
_PATIENCE_S = const(5)
_BUSY_MS = const(10)
_IDLE_MS = const(100)


class Monitor(Task):
    """Unwatched, it has no buffer and never runs: `nudge` looks at the console once a second."""

    name = "monitor"

    def __init__(self, source: "Any", sink: "Any", new_poller: "Callable[[], Any]") -> None:
        self._source = source
        self._sink = sink
        self._readable = new_poller()
        self._readable.register(source, select.POLLIN)
        self._writable = new_poller()
        self._writable.register(sink, select.POLLOUT)
        self._wake = asyncio.Event()
        self._byte = bytearray(1)
        self._buffer: "bytearray | None" = None
        self._size = 0
        self._sequence = 0  # counts dropped messages too, so that the host can tell
        self._token = _FIRST_TOKEN
        self._asked = False
        self._unanswered_s = 0

    def show(self, kind: int, payload: "bytes | bytearray", size: int) -> None:
        buffer = self._buffer
        if buffer is None or kind in (RAW, DOCUMENT, COUNTERS, MOTION):
            return
        at = self._size
        if at + _HEADER_BYTES + size <= _BUFFER_BYTES:
            buffer[at] = self._sequence
            buffer[at + 1] = kind
            buffer[at + 2] = size & 0xFF
            buffer[at + 3] = size >> 8
            self._size = copy(buffer, at + _HEADER_BYTES, payload, 0, size)
        self._sequence = (self._sequence + 1) & 0xFF

    def nudge(self) -> None:
        if self._buffer is not None:
            self._unanswered_s += 1
            if self._unanswered_s > _PATIENCE_S:
                self._buffer = None
        elif _ready(self._readable):
            self._wake.set()
        else:
            self.beats += 1  # nothing to do is not a hang

    async def run(self) -> None:
        while True:
            self.beats += 1
            self._wake.clear()
            self._listen()
            if self._buffer is None:
                await self._wake.wait()
                continue
            if self._asked and self._size and _ready(self._writable):
                self._send_line(self._buffer)
            await asyncio.sleep_ms(_BUSY_MS if self._size else _IDLE_MS)

    def _listen(self) -> None:
        for _ in range(_MOST_READS):
            if not _ready(self._readable):
                return
            self._source.readinto(self._byte)
            if self._byte[0] == _HELLO and _ready(self._writable):
                self._buffer = self._buffer or bytearray(_BUFFER_BYTES)
                self._size = self._sequence = self._unanswered_s = 0
                self._token = _FIRST_TOKEN
                self._asked = False
                self._sink.write(self._byte)
            elif self._byte[0] == self._token:
                self._asked = True
                self._unanswered_s = 0

    def _send_line(self, buffer: bytearray) -> None:
        size = min(self._size, _LINE_BYTES)
        self._sink.write(bytes([self._token]) + binascii.b2a_base64(bytes(buffer[:size])))
        self._size = copy(buffer, 0, buffer, size, self._size - size)
        self._token = _FIRST_TOKEN | (self._token + 1) & 3
        self._asked = False


def _ready(poller: "Any") -> bool:
    for _ in poller.ipoll(0):
        return True
    return False
