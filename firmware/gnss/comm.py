"""The task that looks after one receiver."""

import asyncio
import sys
import time

from micropython import const

import gnss
from core.task import Task
from gnss.cadence import LIKELY_STEP_MS, MISSED, forget_period
from gnss.fixes import HAS_FIX
from gnss.line import FIRST_BAUD, NOISE_BYTES, WAKE_UP
from gnss.numbering import UNKNOWN_SATELLITES, UNKNOWN_SIGNALS
from gnss.port import SILENCE_MS, Port
from gnss.search import Search

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Callable  # noqa: UP035

    from machine import UART

    from core.settings import Settings
    from core.task import Deliver, Report
    from gnss.families import Steps

# Indexes into RECEIVER_STATES.
_SILENT = const(0)
_SEARCHING = const(1)
_NO_FIX = const(2)
_FIX = const(3)
_ASLEEP = const(4)

_POLL_MS = const(200)
_REST_MS = const(750)  # after a burst, at 1 Hz or less
_FAST_POLL_MS = const(90)  # no receiver's period, so that some polls fall within a burst
_BUSY_POLL_MS = const(50)  # while waiting for room or for an answer
_PROMPT_POLL_MS = const(15)  # while the attitude is tracked or sent on
_IDLE_POLL_MS = const(1000)
_ABSENT_MS = const(8000)  # of silence from the start: both of the search's rates have been tried
_DRAIN_MS = const(400)
_TSIP_POLL_MS = const(1000)
_TRIES = const(3)  # of a poll or a wake-up call that gets no answer

_SET_UP_BY = ("baud", "configure_receiver", "rate_hz", "raw_log", "dynamic_model")
_TSIP_POLL = b"\x10\x21\x10\x03\x10\x26\x10\x03\x10\x3c\0\x10\x03"  # time, health, satellites


class Comm(Task):
    """Delivers EPOCH and RAW messages. Bytes stay in the UART's ring while there is no room.

    `ring_bytes` is the UART's `rxbuf`, and `tuned_baud` its rate if it is already listening.
    Receiver 0 is expected; receiver 1 may be absent.
    """

    name = "comm"

    def __init__(
        self,
        uart: "UART",
        index: int,
        settings: "Settings",
        deliver: "Deliver",
        report: "Report",
        has_room: "Callable[[], bool]",
        ring_bytes: int = 16384,
        tuned_baud: int = 0,
    ) -> None:
        self.state = _SILENT
        self._port = Port(uart, ring_bytes, index, deliver, has_room)
        self._port.baud = tuned_baud
        self._report = report
        self._letter = "AB"[index]
        self._steps: "Steps | None" = None  # the conversation under way
        self._search = Search()
        self._wanted: "tuple[object, ...]" = ()  # the settings that bear on the set-up
        self._set_up_due = self._hurried = False
        self._expected = index == 0  # whether silence is yet to be reported
        self._woken = self._polled = time.ticks_ms()
        self._polls_left = 0
        self._calls_left = 0
        self._overflows = 0
        self._warnings = 0
        self._raw_week = -1
        self._bytes_lost = 0
        self._left_out = 0  # a bit for each kind that has been reported
        self.configure(settings)
        self.wake()

    def configure(self, settings: "Settings") -> None:
        port = self._port
        port.parser.set_earliest_week(settings.earliest_week)
        port.raw_log = settings.raw_log
        port.prompt = self._hurried or settings.track or settings.output != "none"
        self._settings = settings
        wanted = tuple(getattr(settings, name) for name in _SET_UP_BY)
        if wanted != self._wanted:
            self._wanted = wanted
            self._set_up_due = True
        baud = settings.baud or port.baud or FIRST_BAUD
        if baud != port.baud:
            port.set_baud(baud)

    async def run(self) -> None:
        while True:
            self.beats += 1
            await asyncio.sleep_ms(self._poll())

    async def sleep(self) -> None:
        """Deliver what has come, then tell the receiver to keep its state. Takes under 2 s."""
        if self.state == _ASLEEP:
            return
        port = self._port
        self.state = _ASLEEP
        self._end_conversation()
        deadline = time.ticks_add(time.ticks_ms(), _DRAIN_MS)
        while not (port.pump() and port.flush(True)):
            if time.ticks_diff(deadline, time.ticks_ms()) <= 0:
                self._bytes_lost += port.waiting()
                break
            await asyncio.sleep_ms(0 if port.has_room() else _BUSY_POLL_MS)
        port.muted = self.state == _ASLEEP
        if port.muted and port.locked and self._settings.configure_receiver:
            steps = self._steps = self._converse(False)
            while self._steps is steps:
                await asyncio.sleep_ms(min(self._poll(), _BUSY_POLL_MS))

    def wake(self) -> None:
        port = self._port
        port.muted = port.locked = False
        forget_period(port.parser.epochs.cadence)
        self.state = _SILENT
        self._woken = time.ticks_ms()
        self._end_conversation()
        self._calls_left = _TRIES if self._settings.configure_receiver else 0

    def keep_asking(self) -> None:
        """For code that blocks every task. A polled receiver's answers wait in the ring."""
        if self._polls_left and _NO_FIX <= self.state <= _FIX:
            if self._port.waiting():
                self._polls_left = _TRIES
            self._poll_tsip()

    def be_prompt(self) -> None:
        """From now on, whatever the settings, poll often enough to know when each burst begins."""
        self._hurried = self._port.prompt = True

    def burst_age_ms(self) -> int:
        """While an epoch is being delivered: at least this long ago its burst began; or -1."""
        return self._port.burst_age_ms()

    def counters(self) -> "dict[str, int]":
        port = self._port
        epochs = port.parser.epochs
        return {
            "epochs": epochs.delivered,
            "epochs_lost": epochs.cadence[MISSED],
            "overflows_lost": port.overflows,
            "bytes_lost": self._bytes_lost,
            "checksum_failures": port.parser.checksum_failures,
            "txbuf_warnings": self._warnings,
            "ring_peak": port.ring_peak,
            "satellites_over": epochs.no_room,
            "unknown_satellites": epochs.fields[UNKNOWN_SATELLITES],
            "unknown_signals": epochs.fields[UNKNOWN_SIGNALS],
        }

    def _poll(self) -> int:
        """One pass. Returns how long to wait before the next."""
        port = self._port
        if not port.pump():
            return 0 if port.has_room() else _BUSY_POLL_MS
        ended, port.burst_ended = port.burst_ended, False
        # Most passes find a receiver at work and in mid-burst, with nothing to decide.
        routine = _NO_FIX <= self.state <= _FIX and port.quiet_ms < SILENCE_MS and not ended
        if self.state != _ASLEEP and (not routine or port.noise_bytes or self.beats & 3 == 0):
            self._watch_line()
            self._watch_faults()
        if self._steps:
            try:
                next(self._steps)
            except StopIteration:
                self._end_conversation()
        if self.state == _SILENT or self.state == _ASLEEP:
            return _IDLE_POLL_MS
        if self._polls_left or port.parser.heard_tsip:
            self._poll_tsip()
        if port.prompt and port.locked:
            return _PROMPT_POLL_MS
        if self._steps:
            return _BUSY_POLL_MS
        if ended and port.locked and not self._polls_left and self._is_slow():
            return _REST_MS  # with the next poll, just short of a second: it settles near a burst
        return _FAST_POLL_MS if self._settings.rate_hz > 2 else _POLL_MS

    def _is_slow(self) -> bool:
        return self._port.parser.epochs.cadence[LIKELY_STEP_MS] > _REST_MS + _POLL_MS

    def _watch_line(self) -> None:
        port = self._port
        silent = port.quiet_ms >= SILENCE_MS
        if port.locked and (silent or port.garbled()):
            if not silent:
                self._tell("receiver-garbled", "at %d baud" % port.baud)
            port.lose_lock()
            self._end_conversation()
        if port.locked:
            if self.state < _NO_FIX:
                self._tell("receiver-found", "at %d baud" % port.baud)
                self._expected = self._set_up_due = True
                self._calls_left = 0
            self._search.found(port.baud)
            self.state = _FIX if port.parser.epochs.fields[HAS_FIX] else _NO_FIX
            if self._set_up_due and self._settings.configure_receiver and not self._steps:
                self._set_up_due = False
                self._steps = self._converse(True)
        elif not self._steps:  # which may be changing the baud rate
            self._look(silent)

    def _look(self, silent: bool) -> None:
        port, search = self._port, self._search
        if not self._settings.baud and (
            port.garbled() or port.fruitless(search.patience_ms(port.baud))
        ):
            port.set_baud(search.after(port.baud, port.noise_bytes >= NOISE_BYTES))
            if self._settings.configure_receiver and not search.sweeping:
                self._calls_left = 1
        if self._calls_left:
            self._calls_left -= 1
            port.write(WAKE_UP)
        self.state = _SILENT if silent and not search.sweeping else _SEARCHING
        awake_ms = abs(time.ticks_diff(time.ticks_ms(), self._woken))
        if self._expected and self.state == _SILENT and awake_ms >= _ABSENT_MS:
            self._tell("receiver-silent", "")
            self._expected = False

    def _converse(self, sets_up: bool) -> "Steps":
        """The commands are loaded for each conversation, and leave the heap when it ends."""
        try:
            from gnss.families import set_up, stand_by

            port, settings = self._port, self._settings
            yield from set_up(port, settings, self._tell) if sets_up else stand_by(port, settings)
        except MemoryError:
            self._tell("receiver-no-memory", "for its commands")

    def _end_conversation(self) -> None:
        self._steps = None
        self._port.parser.awaited = ()
        for name in ("families", self._port.family):
            if sys.modules.pop("gnss." + name, None):
                setattr(gnss, name, None)

    def _watch_faults(self) -> None:
        port = self._port
        parser = port.parser
        if port.overflows != self._overflows:
            self._overflows = port.overflows
            self._tell("receiver-overflow", "")
        warnings = parser.epochs.txbuf_warnings
        if warnings and not self._warnings:
            self._tell("receiver-txbuf", "drops messages that %d baud cannot carry" % port.baud)
        self._warnings = warnings
        raw_week = max(parser.epochs.nmea_clock.raw_week, parser.epochs.binary_clock.raw_week)
        if raw_week != self._raw_week:
            self._raw_week = raw_week
            self._tell("receiver-rollover", "gave week %d" % raw_week)
        for kind in range(2):
            if parser.epochs.fields[UNKNOWN_SATELLITES + kind] and not self._left_out >> kind & 1:
                self._left_out |= 1 << kind
                self._tell("receiver-left-out", "unknown " + ("satellites", "signals")[kind])

    def _poll_tsip(self) -> None:
        """Trimbles send satellites only when asked. The polls keep to a grid of whole seconds."""
        port = self._port
        if port.parser.heard_tsip:
            port.parser.heard_tsip = False
            self._polls_left = _TRIES
        if self._polls_left:
            late_ms = time.ticks_diff(time.ticks_ms(), self._polled) - _TSIP_POLL_MS
            if not -_TSIP_POLL_MS <= late_ms < 0:
                behind_ms = late_ms if 0 <= late_ms < _TSIP_POLL_MS // 2 else 0
                self._polled = time.ticks_add(time.ticks_ms(), -behind_ms)
                self._polls_left -= 1
                port.write(_TSIP_POLL)

    def _tell(self, event: str, detail: str) -> None:
        self._report(event, (self._letter + " " + detail).strip())
