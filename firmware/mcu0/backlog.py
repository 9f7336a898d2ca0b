"""MCU0's outbox, in which epochs wait until MCU1 can solve them."""

import asyncio

from micropython import const

from core.messages import EPOCH
from core.outbox import Outbox
from core.queue import Queue

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from pipc.link import Link

_EPOCHS_BYTES = const(20_480)  # 5 s of 40 satellites on two bands at 10 Hz
_OTHERS_BYTES = const(2048)


class Backlog(Outbox):
    """Other messages go first, so the configuration that MCU1 waits for is never held up."""

    def __init__(self, wake: "asyncio.ThreadSafeFlag") -> None:
        super().__init__(_OTHERS_BYTES, wake)
        self.epochs = Queue(_EPOCHS_BYTES, wake)
        self.holding = True  # while MCU1 has no configuration

    def hold(self, holding: bool) -> None:
        self.holding = holding
        if not self.empty():
            self.wake.set()

    def send(self, link: "Link", kind: int, payload: bytearray, size: int) -> None:
        if self.holding:
            self.put(kind, payload, size)
        else:
            Outbox.send(self, link, kind, payload, size)

    def empty(self) -> bool:
        return self._head == self._tail and (self.holding or self.epochs.empty())

    def put(self, kind: int, payload: "bytes | bytearray", size: int) -> bool:
        return Queue.put(self.epochs if kind == EPOCH else self, kind, payload, size)

    def take(self, into: bytearray, at: int = 0) -> int:
        if self.holding or self._head != self._tail:
            return Queue.take(self, into, at)
        self.kind = EPOCH
        return self._suited(into, at, self.epochs.take(into, at))
