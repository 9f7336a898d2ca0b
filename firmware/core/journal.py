"""A board's events, counters and commands, made into messages. These calls allocate."""

import struct

from micropython import const

from core import RELEASE
from core.messages import COMMAND, COMMAND_FORMAT, COUNTERS, EVENT

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from core.queue import Queue

_MAX_TEXT_BYTES = const(400)


class Journal:
    def __init__(self, board: int, queue: "Queue") -> None:
        self._board = bytes([board])
        self._queue = queue

    def report(self, name: str, detail: str) -> None:
        self._put(EVENT, f"{name} {detail}")

    def count(self, counters: "dict[str, int]") -> None:
        """Log those that are not zero."""
        line = ""
        for name, value in counters.items():
            if len(line) > _MAX_TEXT_BYTES - 60:
                self._put(COUNTERS, line)
                line = ""
            if value:
                line += f"{name}={value} "
        self._put(COUNTERS, line)

    def _put(self, kind: int, text: str) -> None:
        payload = self._board + text.encode()[:_MAX_TEXT_BYTES]
        self._queue.put(kind, payload, len(payload))


def command(outbox: "Queue", order: int, value: int = 0) -> None:
    """Tell the other board, unless the queue is full: a command is repeated, so none is lost."""
    payload = struct.pack(COMMAND_FORMAT + "H", order, value, RELEASE)
    if outbox.fits(len(payload)):
        outbox.put(COMMAND, payload, len(payload))
