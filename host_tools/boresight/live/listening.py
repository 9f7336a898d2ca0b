"""A source's bytes as epochs, recorded first. A thread reads, so a slow solve loses nothing."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from queue import Empty, Full, Queue
from threading import Event, Thread

from boresight.core.observations import Observations
from boresight.formats.receivers.push import Reader
from boresight.live.sources import QUIET_S, Notice, Pieces

PATIENCE_S = 5  # before a lack of messages or of satellites is spoken of

_SILENT = "the receiver has fallen silent, or changed its baud rate; still listening"
_QUEUE_PIECES = 4096
_BATCH_BYTES = 1 << 18


class Listener:
    """`say` takes notices. `doubt` is kept set while nothing that makes sense arrives."""

    def __init__(
        self,
        say: Callable[[str], None],
        record: Callable[[bytes], None] | None,
        earliest_week: int | None,
        doubt: Event,
        stop: Event,
    ) -> None:
        self.reader = Reader(earliest_week)
        self.size_bytes = 0
        self._say, self._record, self._doubt, self._stop = say, record, doubt, stop
        self._ended = Event()
        self._queue: Queue[bytes | Notice | Exception | None] = Queue(_QUEUE_PIECES)
        self._messages, self._hint = 0, ""
        self._heard_at = self._useful_at = time.monotonic()

    def blocks(self, pieces: Pieces, seconds: float | None = None) -> Iterator[Observations]:
        """Some twenty a second, mostly empty, until the source ends, `seconds` pass or `stop`."""
        deadline = time.monotonic() + (seconds or float("inf"))
        thread = Thread(target=self._pump, args=(pieces,), daemon=True)
        thread.start()
        try:
            while not (self._stop.is_set() or self._ended.is_set() or time.monotonic() > deadline):
                yield self._watched(self._step())
            self._ended.set()
            thread.join(4 * QUIET_S)
            while not self._queue.empty():
                yield self._watched(self._step())
            yield self._watched(self.reader.close())
        finally:
            self._ended.set()

    def _pump(self, pieces: Pieces) -> None:
        try:
            with closing(pieces):
                for piece in pieces:
                    if piece:
                        self._put(piece)
                    if self._ended.is_set():
                        return
            self._put(None)
        except Exception as error:  # raised again by the thread that can report it
            self._put(error)

    def _put(self, item: bytes | Notice | Exception | None) -> None:
        while True:
            with suppress(Full):
                return self._queue.put(item, timeout=QUIET_S)
            if self._ended.is_set():
                return None

    def _step(self) -> Observations:
        """All that waits in the queue, or else what a pause finishes."""
        content = bytearray()
        with suppress(Empty):
            while len(content) < _BATCH_BYTES:
                item = self._queue.get(block=not content, timeout=QUIET_S)
                if isinstance(item, bytes):
                    content += item
                    self.size_bytes += len(item)
                    if self._record:
                        self._record(item)
                elif isinstance(item, Notice):
                    self._say(item.text)
                    self._heard_at = self._useful_at = time.monotonic()
                elif item:
                    raise item
                else:
                    self._ended.set()
                    break
        return self.reader.feed(bytes(content)) if content else self.reader.quiet()

    def _watched(self, block: Observations) -> Observations:
        now, seen = time.monotonic(), self.reader.seen
        if seen.messages != self._messages:
            self._messages, self._heard_at = seen.messages, now
            self._doubt.clear()
        if len(block.sv) and seen.has_fix is not False:
            self._useful_at = now
            self._advise("")
        elif now - self._heard_at > PATIENCE_S and self.size_bytes:
            self._doubt.set()
            self._advise(_SILENT if self._messages else self.reader.hint() or "")
        elif now - self._useful_at > PATIENCE_S and self.size_bytes:
            self._advise(self.reader.hint() or "")
        return block

    def _advise(self, hint: str) -> None:
        if hint and hint != self._hint:
            self._say(hint)
        self._hint = hint
