"""The serial line to a receiver: draining its ring, and telling messages from noise and gaps."""

import time

from micropython import const

from core.messages import EPOCH, RAW
from gnss.line import NOISE_BYTES, tune
from gnss.parser import CHUNK_BYTES, Parser

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any, Callable  # noqa: UP035

    from machine import UART

    from core.task import Deliver

SILENCE_MS = const(6000)
_GAP_MS = const(150)
_LONG_GAP_MS = const(1200)
_TRY_MS = const(700)  # from one burst of a 1 Hz receiver into the next
_GIVE_UP_MS = const(3000)  # on a rate that has worked
_LONG_MESSAGE_BYTES = const(800)
_FIFO_BYTES = const(24)  # come from the UART at a time
_PROMPT_GAP_MS = const(10)
_UNUSUAL_END_MS = const(15)  # more is waited for a message that usually follows
_RAW_BYTES = const(512)  # in one message
_CHUNKS_AT_ONCE = const(3)  # so that a flood holds up no other task
_LONG_AGO_MS = const(60_000)


class Port:
    def __init__(
        self,
        uart: "UART",
        ring_bytes: int,
        receiver: int,
        deliver: "Deliver",
        has_room: "Callable[[], bool]",
    ) -> None:
        self.parser = Parser(receiver, self._pass_on)
        self.baud = 0
        self.locked = False  # whether good messages come at this rate
        self.family = ""  # the module with the receiver's commands, once it has answered
        self.prompt = False  # whether to end an epoch as soon as it looks whole
        self.raw_log = False
        self.muted = False  # read on, but deliver nothing
        self.quiet_ms = _LONG_AGO_MS  # since the last byte, up to _LONG_AGO_MS
        self.burst_ended = False  # for the caller to clear
        self.ring_peak = 0
        self.overflows = 0
        self.write = uart.write
        self._uart = uart
        self._ring_bytes = ring_bytes
        self._deliver = deliver
        self._has_room = has_room
        self._receiver = receiver
        self._parsing = False  # whether the parser holds bytes that it has yet to look at
        self._before_cut = -1  # the bytes in the ring that came before it overflowed
        self._gap_ms = _LONG_GAP_MS  # the longest gap that the parser has been told of
        self._pause_ms = 0  # the longest within a burst
        self._heard = self._noise_began = self._tuned = time.ticks_ms()
        self.noise_bytes = 0  # since the last good message
        # The ticks at which the coming epoch's burst began, and the burst after it, if known.
        self._began: "Any" = None
        self._next_began: "Any" = None

    def waiting(self) -> int:
        return self._uart.any()

    def has_room(self) -> bool:
        return self.muted or self._has_room()

    def pump(self) -> bool:
        """Read up to the next epoch. Returns True if nothing is left to do for now."""
        for _ in range(_CHUNKS_AT_ONCE):
            waiting = self._uart.any()
            if waiting > self.ring_peak or waiting >= self._ring_bytes:
                self._note_peak(waiting)
            if not (waiting or self._parsing or self._before_cut == 0):
                return self._note_quiet()
            if not (self.muted or self._has_room()):
                return False
            drained = False
            if not self._parsing:
                if self._before_cut == 0:
                    if self.flush(True):
                        self._before_cut = -1
                    return False
                drained = self._take(waiting) == waiting
            if self.parser.parse(False):
                return False
            self._parsing = False
            self._note_messages()
            if drained:  # chasing the bytes that came meanwhile would last the whole burst
                return True
        return False

    def flush(self, long: bool) -> bool:
        """Treat what has been read as complete. Returns False if it must be called again."""
        if self.parser.parse(True):
            return False
        self._note_messages()
        self.parser.epochs.gap(long)
        return True

    def set_baud(self, baud: int) -> None:
        tune(self._uart, baud)
        self.baud = baud
        self.locked = False
        self.noise_bytes = 0
        self._tuned = time.ticks_ms()

    def lose_lock(self) -> None:
        self.locked = False
        self._tuned = self._heard
        if self.quiet_ms >= SILENCE_MS:  # what came last was a message cut short
            self.noise_bytes = 0

    def garbled(self) -> bool:
        """Whether only noise has come for long enough to blame the baud rate."""
        if self.noise_bytes < NOISE_BYTES:
            return False
        patience_ms = _GIVE_UP_MS if self.locked else _TRY_MS
        patience_ms += _LONG_MESSAGE_BYTES * 10_000 // self.baud
        return time.ticks_diff(self._heard, self._noise_began) >= patience_ms

    def fruitless(self, ms: int) -> bool:
        """Whether this rate has been tried so long, and no message can be on its way."""
        return (
            self.quiet_ms >= _GAP_MS and not 0 <= time.ticks_diff(time.ticks_ms(), self._tuned) < ms
        )

    def burst_age_ms(self) -> int:
        return -1 if self._began is None else time.ticks_diff(time.ticks_ms(), self._began)

    def _pass_on(self, kind: int, payload: bytearray, size: int) -> None:
        if not self.muted:
            self._deliver(kind, payload, size)
        if kind == EPOCH:
            self._began = self._next_began if self._parsing else None
            self._next_began = None

    def _note_burst(self, waiting: int) -> None:
        """Bytes after a pause. If the burst is over already, it began earlier than this says."""
        began = time.ticks_add(time.ticks_ms(), -(waiting * 10_000 // self.baud))
        if self.parser.epochs.is_open():
            self._next_began = began
        else:
            self._began, self._next_began = began, None

    def _note_peak(self, waiting: int) -> None:
        """A full ring drops new bytes without a word, so it is taken to have done so."""
        self.ring_peak = max(self.ring_peak, waiting)
        if waiting >= self._ring_bytes and self._before_cut < 0:
            self.overflows += 1
            self._before_cut = waiting

    def _take(self, size: int) -> int:
        """Returns how many were read. Asking for more than are waiting would block."""
        if self.quiet_ms:
            self._note_burst(size)
            if self._pause_ms < self.quiet_ms < _GAP_MS:
                self._pause_ms = self.quiet_ms
        size = min(size, _RAW_BYTES if self.raw_log else CHUNK_BYTES)
        if self._before_cut > 0:
            size = min(size, self._before_cut)
            self._before_cut -= size
        self._uart.readinto(self.parser.space, size)
        self.parser.filled(size)
        if self.raw_log:
            self._log_raw(size)
        self._parsing = True
        self._heard = time.ticks_ms()
        if self.quiet_ms >= SILENCE_MS:
            self.noise_bytes = 0
        if self.noise_bytes < NOISE_BYTES:
            self._noise_began = self._heard
            self.noise_bytes += size
        self.quiet_ms = self._gap_ms = 0
        return size

    def _log_raw(self, size: int) -> None:
        raw = self.parser.prefixed_space
        borrowed, raw[0] = raw[0], self._receiver
        self._pass_on(RAW, raw, 1 + size)  # type: ignore[arg-type]
        raw[0] = borrowed

    def _note_messages(self) -> None:
        if self.parser.heard_message():
            self.noise_bytes = 0
            self.locked = True

    def _note_quiet(self) -> bool:
        if self.quiet_ms < _LONG_AGO_MS:
            self.quiet_ms = time.ticks_diff(time.ticks_ms(), self._heard)
        gap_ms = _LONG_GAP_MS if self.quiet_ms >= _LONG_GAP_MS else _GAP_MS
        if self._gap_ms < gap_ms <= self.quiet_ms:
            if not (self.has_room() and self.flush(gap_ms == _LONG_GAP_MS)):
                return False
            self._gap_ms = gap_ms
            self.burst_ended = gap_ms == _GAP_MS
        elif self.prompt and self.parser.epochs.may_be_whole():
            patience_ms = _PROMPT_GAP_MS + _FIFO_BYTES * 10_000 // self.baud
            if not self.parser.epochs.ends_as_usual():
                patience_ms += _UNUSUAL_END_MS + 2 * self._pause_ms
            if self.quiet_ms >= patience_ms and self.has_room():
                self.parser.epochs.close(False)
        return True
