"""Numbered, checked frames over the bus, and a count of each one that is lost.

Nothing is sent twice. A board counts the gaps in the numbers that reach it. The numbers outlive
a reset, because a board that starts takes them over from the first frame that it hears, and then
counts as lost whatever it had not confirmed before.
"""

import asyncio

from micropython import const

from core.messages import STRESS, V1_PAYLOAD
from core.task import Task
from pipc.frame import ALIVE, ECHO, HELLO, Frame, fill_with_noise

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from core.queue import Queue
    from core.task import Deliver, Report
    from pipc.bus import Bus

# A quiet board speaks every other second, and a card may hold MCU0 up for 4 s on top of that.
_SILENCE_LIMIT_S = const(8)


class Link(Task):
    """Sends what is put in `outbox`, and delivers what the peer sends."""

    name = "ipc"

    def __init__(self, bus: "Bus", outbox: "Queue", deliver: "Deliver", report: "Report") -> None:
        self.peer_alive = False
        self.stress = False  # fill idle time with frames, which the peer answers in kind
        self.sent = self.received = self.errors = self.lost = 0
        self.bytes_moved = 0  # in both directions; wraps at 2**30
        self._bus, self._outbox = bus, outbox
        self._deliver, self._report = deliver, report
        self._outgoing = Frame(sender=0 if bus.arbiter else 1)
        self._incoming = Frame(sender=1 if bus.arbiter else 0)
        self._sequence = self._expected = self._confirmed = 0
        self._numbered = False  # whether those three have been agreed with the peer
        self._last_kind = 0  # that came in
        self._owed = 0  # ALIVE or ECHO, to be sent if there is nothing better
        self._errors_in_a_row = 0
        self._silent_s = 0
        self._spoke = False  # since the last nudge
        bus.listen(self._incoming.buffer)
        self._transmit(HELLO, 0)

    def send(self, kind: int, payload: "bytes | bytearray", size: int) -> bool:
        """Like `outbox.put`, but a free bus takes the message at once, which saves a wake-up."""
        if not (self._numbered and self.idle()):
            return self._outbox.put(kind, payload, size)
        self._outgoing.payload[:size] = memoryview(payload)[:size]
        self._transmit(kind, size)
        return True

    def idle(self) -> bool:
        """Whether every message has left the board."""
        return self._outbox.empty() and self._bus.can_send()

    async def run(self) -> None:
        bus, wake = self._bus, self._outbox.wake
        while True:
            await wake.wait()
            self.beats += 1
            words = bus.received()
            if words >= 0:
                try:
                    self._receive(words)
                    await asyncio.sleep_ms(0)  # whoever was given the message goes first
                finally:  # a frame that makes `deliver` raise must not greet the restarted task
                    bus.listen(self._incoming.buffer)
            if self._has_more() and bus.can_send():
                self._send_next()
                if self._has_more():
                    wake.set()
                    await asyncio.sleep_ms(0)  # waiting on a set flag lets no other task run

    def nudge(self) -> None:
        if not self._spoke and not self._owed:
            self._owed = ALIVE
        self._spoke = False
        self._silent_s += 1
        if self._silent_s == _SILENCE_LIMIT_S:
            self.peer_alive = False
            unconfirmed = (self._sequence - self._confirmed) & 0xFFFF
            self._report("peer-silent", f"{unconfirmed} frames unconfirmed")
        self._outbox.wake.set()

    def counters(self) -> "dict[str, int]":
        return {
            "bus_sent": self.sent,
            "bus_received": self.received,
            "bus_errors": self.errors,
            "bus_frames_lost": self.lost,
        }

    def _has_more(self) -> bool:
        return self._owed != 0 or (self._numbered and (self.stress or not self._outbox.empty()))

    def _send_next(self) -> None:
        outbox, owed = self._outbox, self._owed
        self._owed = 0
        if not self._numbered:
            self._transmit(HELLO, 0)
        elif not outbox.empty():
            size = outbox.take(self._outgoing.payload)  # type: ignore[arg-type]
            self._transmit(outbox.kind, size)
        elif self.stress or owed == ECHO:
            # No longer than every release of the peer can take.
            fill_with_noise(self._outgoing.payload, V1_PAYLOAD, self._sequence)
            self._transmit(STRESS if self.stress else ECHO, V1_PAYLOAD)
        else:
            self._transmit(ALIVE, 0)

    def _transmit(self, kind: int, size: int) -> None:
        frame, sequence = self._outgoing, self._sequence
        words = frame.seal(kind, size, sequence, self._expected, self._confirmed)
        self._bus.send(frame.buffer, words)
        self._spoke = True
        if kind < HELLO:
            self._sequence = (sequence + 1) & 0xFFFF
            self.sent += 1
            self.bytes_moved = (self.bytes_moved + size) & 0x3FFFFFFF

    def _receive(self, words: int) -> None:
        header: Any = self._incoming.parse(words)
        if not header:
            self.errors += 1
            self._errors_in_a_row += 1
            return
        kind, size, sequence, expected, confirmed = header
        if kind == HELLO:
            self._greet()
        else:
            if not self._numbered:
                self._numbered, self._owed = True, ALIVE
                self._sequence, self._expected = expected, confirmed
            gap = (sequence - self._expected) & 0xFFFF
            # A step back is no loss: the peer took its number from a frame that had been waiting.
            if 0 < gap < 0x8000:
                self.lost += gap
            self._expected = (sequence + (kind < HELLO)) & 0xFFFF
            self._confirmed = expected
        self._last_kind = kind
        self._errors_in_a_row = self._silent_s = 0
        if not self.peer_alive:
            self.peer_alive = True
            self._report("peer-alive", "")
        if kind >= HELLO:
            return
        self.received += 1
        self.bytes_moved = (self.bytes_moved + size) & 0x3FFFFFFF
        if kind == STRESS:
            self._owed = ECHO
        elif kind != ECHO:
            self._deliver(kind, self._incoming.payload, size)  # type: ignore[arg-type]

    def _greet(self) -> None:
        if self.received + self.sent and self._last_kind != HELLO:
            self._report("peer-restarted", "")
            # The peer will go on from the number that we await, so these leave no gap.
            self.lost += self._errors_in_a_row
        self._numbered, self._owed = True, ALIVE
