"""A bounded queue of messages, for any number of producers and one consumer."""

import asyncio

from micropython import const

from core.buffers import copy

_HEADER_BYTES = const(3)  # kind, then the size in two bytes
_WRAP = const(0)  # in place of a kind: the next message is at the start of the ring


class Queue:
    """A ring of messages of any size. Using it allocates nothing. Not for interrupts.

    A message never straddles the end of the ring, and `_head` meets `_tail` only when empty.
    """

    def __init__(self, capacity_bytes: int, wake: "asyncio.Event | asyncio.ThreadSafeFlag") -> None:
        self._ring = bytearray(capacity_bytes)
        self._head = 0  # the oldest message
        self._tail = 0  # where the next one goes
        self.wake = wake  # set on every put
        self.kind = 0  # of the message last taken
        self.drops = 0

    def resize(self, capacity_bytes: int) -> None:
        """Only while it is empty."""
        if capacity_bytes != len(self._ring):
            self._ring = bytearray(capacity_bytes)

    def empty(self) -> bool:
        return self._head == self._tail

    def fits(self, size: int) -> bool:
        return self._place(size) >= 0

    def put(self, kind: int, payload: "bytes | bytearray", size: int) -> bool:
        """Copy a message in, or count it as dropped."""
        at = self._place(size)
        if at < 0:
            self.drops += 1
            return False
        ring = self._ring
        if at != self._tail:
            ring[self._tail] = _WRAP
        ring[at] = kind
        ring[at + 1] = size & 0xFF
        ring[at + 2] = size >> 8
        self._tail = copy(ring, at + _HEADER_BYTES, payload, 0, size)
        self.wake.set()
        return True

    def take(self, into: bytearray, at: int = 0) -> int:
        """Copy the oldest payload out and return its size, or -1 if there is none.

        `into` needs room for MAX_PAYLOAD bytes from `at`.
        """
        ring = self._ring
        head = self._head
        if head == self._tail:
            return -1
        if ring[head] == _WRAP:
            head = 0
        self.kind = ring[head]
        size = ring[head + 1] | ring[head + 2] << 8
        head += _HEADER_BYTES
        copy(into, at, ring, head, size)
        head += size
        if head == self._tail:
            head = self._tail = 0
        self._head = head
        return size

    def _place(self, size: int) -> int:
        size += _HEADER_BYTES
        tail = self._tail
        if tail < self._head:
            return tail if tail + size < self._head else -1
        if tail + size < len(self._ring):
            return tail
        return 0 if size < self._head else -1
