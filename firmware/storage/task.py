"""The storage task: empties its queue into the logs, and keeps a card under them if it can."""

import errno
import time

from micropython import const

from core.messages import CARD_STATES, DOCUMENT, MAX_PAYLOAD
from core.task import Task
from storage.logs import Logs
from storage.sdcard import CardError
from storage.volume import FOLDER, Volume

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Callable  # noqa: UP035

    from core.configuration import Configuration
    from core.queue import Queue
    from core.task import Deliver, Report
    from storage.sdcard import SdCard

LOGGING = const(0)  # these index CARD_STATES
READY = const(1)
_NO_CARD = const(2)
_FULL = const(3)
_NOT_FAT = const(4)
_FAILED = const(5)

_ENOSPC = const(28)
_LAST_WEEK = const(6000)  # in 2094; a receiver's nonsense could overflow the calendar
_WRITE_MS = const(5000)  # the most that a power cut loses, beside the epoch in hand
_CALM_MS = const(150)  # after an epoch, its attitude is on its way out
_SECOND_BYTES = const(2200)  # of the full log, with a tracker and an output
_RETRY_MS = const(2000)
_FAILED_RETRY_MS = const(10_000)  # a hung card costs seconds each time that it is tried


class Storage(Task):
    """`new_card` makes a driver. `mounted` is given each card, and None after the first try.

    `tap` sees every message, card or no card.
    """

    name = "storage"

    def __init__(
        self,
        inbox: "Queue",
        new_card: "Callable[[], SdCard]",
        mounted: "Callable[[Volume | None], None]",
        set_date: "Callable[[int], None]",
        report: "Report",
        tap: "Deliver",
    ) -> None:
        self._inbox = inbox
        self._new_card = new_card
        self._mounted = mounted
        self._set_date = set_date
        self._report = report
        self._tap = tap
        self._payload = bytearray(MAX_PAYLOAD)
        self._card: "SdCard | None" = None
        self._volume: "Volume | None" = None
        self._due = time.ticks_ms()
        self._retries = 0
        self._closed = False
        self.logs = Logs()
        self.state = READY

    async def run(self) -> None:
        while True:
            self.beats += 1
            self._inbox.wake.clear()
            self._drain()
            if not self._closed and time.ticks_diff(time.ticks_ms(), self._due) >= 0:
                if self._volume:
                    self._write()
                else:
                    await self._find_card()
            if self._card and self._card.interrupted:
                raise KeyboardInterrupt
            await self._inbox.wake.wait()

    def make_way(self) -> None:
        """Call at an epoch that must not be delayed. A write due near the next comes early."""
        now = time.ticks_ms()
        left_ms = time.ticks_diff(self._due, now)
        soon = left_ms < 1000 + _CALM_MS or self.logs.nearly_full(_SECOND_BYTES)
        if self._volume and soon and left_ms > _CALM_MS:
            self._due = time.ticks_add(now, _CALM_MS)

    def nudge(self) -> None:
        self._inbox.wake.set()

    def counters(self) -> "dict[str, int]":
        return {
            "records_lost": self.logs.records_lost,
            "gps_records_lost": self.logs.gps_records_lost,
            "raw_bytes_lost": self.logs.raw_bytes_lost,
            "card_retries": self._retries + (self._card.retries if self._card else 0),
        }

    def adopt(self, configuration: "Configuration") -> None:
        """Log the configuration that makes the solutions from here on."""
        self._drain()
        self.logs.adopt(configuration)
        for piece in configuration.pieces():
            if self._volume:  # otherwise the next file starts with it
                self._add(DOCUMENT, bytearray(piece), len(piece))

    def close(self) -> None:
        """Write what is queued and close the files, for good."""
        self._closed = True
        self._drain()
        if self._volume:
            self._write()
        self._leave_volume(READY, "")

    def _drain(self) -> None:
        while (size := self._inbox.take(self._payload)) >= 0:
            self._tap(self._inbox.kind, self._payload, size)
            self._add(self._inbox.kind, self._payload, size)

    def _add(self, kind: int, payload: bytearray, size: int) -> None:
        self.logs.add(kind, payload, size)
        if self._volume and self.logs.nearly_full():
            self._write()

    def _write(self) -> None:
        card, volume = self._card, self._volume
        assert card and volume
        self._due = time.ticks_add(time.ticks_ms(), _WRITE_MS)
        if 0 < self.logs.clock.week < _LAST_WEEK:
            self._set_date(self.logs.clock.unix_s())
        try:
            self.logs.write(volume)
            if volume.full():
                self._say_last_words(volume)
            else:
                self._enter(LOGGING, "")
        except OSError as error:
            self._give_up(card, error)

    def _say_last_words(self, volume: Volume) -> None:
        self._volume = None
        self._enter(_FULL, "")
        self._drain()
        self.logs.write(volume)
        self._leave_volume(_FULL, "")

    async def _find_card(self) -> None:
        first_try = self._card is None
        if self._card and self.state in (_FULL, _NOT_FAT) and self._card.present():
            self._due = time.ticks_add(time.ticks_ms(), _RETRY_MS)
            return
        if self._card:
            self._retries += self._card.retries
            self._card.fault = "replaced"
        card = self._card = self._new_card()
        try:
            if await card.start():
                self._use(Volume(card))
            else:
                self._leave_volume(_NO_CARD, "")
        except CardError as error:
            self._leave_volume(_FAILED, str(error))
        except OSError as error:
            self._give_up(card, error)
        if first_try:
            self._mounted(None)

    def _use(self, volume: Volume) -> None:
        self._mounted(volume)
        if volume.full():
            self._leave_volume(_FULL, "")
        else:
            self._volume = volume
            self._write()

    def _give_up(self, card: "SdCard", error: OSError) -> None:
        if card.fault:
            gone = card.fault.startswith("no answer")
            self._leave_volume(_NO_CARD if gone else _FAILED, card.fault)
        elif error.errno == errno.ENODEV:
            self._leave_volume(_NOT_FAT, "format it as FAT32")
        elif error.errno in (_ENOSPC, errno.EACCES):  # the latter: no room for another name
            self._leave_volume(_FULL, "")
        elif error.errno == errno.ENOENT:
            self._leave_volume(_FAILED, f"{FOLDER} is not a folder")
        else:
            self._leave_volume(_FAILED, f"file system error {error.errno}")

    def _leave_volume(self, state: int, detail: str) -> None:
        self.logs.close()
        self._volume = None
        wait_ms = _FAILED_RETRY_MS if state == _FAILED else _RETRY_MS
        self._due = time.ticks_add(time.ticks_ms(), wait_ms)
        self._enter(state, detail)

    def _enter(self, state: int, detail: str) -> None:
        if state != self.state and state != READY:
            self._report("card", CARD_STATES[state] + (f": {detail}" if detail else ""))
        self.state = state
