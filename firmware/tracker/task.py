"""The tracker task: epochs and motion in, tracks out.

Its answers follow from the time stamps alone. An epoch waits for the motion up to its time and for
the other receiver's epoch, as long as those are still coming.
"""

import asyncio
import gc
import struct
import time

from micropython import const

from core.buffers import copy
from core.messages import EPOCH, FLAG_POSITION, MAX_PAYLOAD, MOTION, TRACK, TRACK_BYTES
from core.queue import Queue
from core.task import Task
from solver.task import size_of
from tracker.bank import Bank
from tracker.guesses import predict
from tracker.matrix import cells
from tracker.report import Report, restamp
from tracker.samples import since, stamp_of
from tracker.sensors import Sensors
from tracker.sky import Channel, Sky

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Callable, Iterator  # noqa: UP035

    from core.settings import Settings
    from core.task import Deliver
    from tracker.compass import Compass
    from tracker.setup import Tables

_MOUNT = const(278)  # see matrix.py
_STAMP_MASK = const((1 << 29) - 1)
_RECEIVER = const(6)  # places in the messages, in bytes
_SATELLITES = const(7)
_FLAGS = const(8)
_AIDS = const(30)
_HURRIED = const(8)  # among the aids: the epoch was not measured
_UNKNOWN_COORDINATE = const(0x3FFFFFFF)

_SAME_TIME_MS = const(50)  # as on the host
_MEASURING_MS = const(900)
_PAUSE_MS = const(1500)
_MOST_BACK_MS = const(3000)
_MOST_AHEAD_MS = const(600_000)
_PATIENCE_MS = const(1500)  # an epoch waits until something this much newer has come
_SILENT_MS = const(3000)  # and not at all for a source that has been silent so long
_SLICE_MS = const(6)  # and the piece of work then begun, and perhaps a collection of the heap


class Waiting:
    """One receiver's epochs. The oldest lies in `epoch`, if `stamp` is not -1."""

    def __init__(self, wake: asyncio.Event) -> None:
        self.queue, self.epoch = Queue(MAX_PAYLOAD + 4, wake), bytearray(MAX_PAYLOAD)
        self.stamp = self.newest = -1

    def look(self) -> int:
        if self.stamp < 0 and self.queue.take(self.epoch) >= 0:
            self.stamp = stamp_of(self.epoch)
        return self.stamp


class TrackerTask(Task):
    name = "tracker"

    def __init__(
        self, deliver: "Deliver", samples: int = 128, hint: "Callable[[bytearray], object]" = len
    ) -> None:
        """It can hold so many motion samples, which must be those of 2 seconds at least.

        A contest takes long. So `hint` is given a first TRACK as soon as `latest` holds the epoch.
        """
        self._deliver, self._samples, self._hint = deliver, samples, hint
        self._wake = asyncio.Event()
        self._waiting: list[Waiting] = []
        self._busy = False
        self._tracked = self._hurried = self._lost = 0
        self._hurrying = False

    def configure(self, settings: "Settings", tables: "Tables") -> None:
        """Starts afresh, with what `tracker.tables` made. May raise MemoryError."""
        self._waiting, self._busy = [], False
        fits, parts, axis, compass = tables
        cells[_MOUNT], cells[_MOUNT + 1], cells[_MOUNT + 2] = axis
        self._compass: Compass | None = None
        gc.collect()
        if compass:
            from tracker import compass as module

            self._compass = module.Compass(*compass)
        channels = [Channel(*each) for each in parts]
        self._sky = Sky(fits, channels)
        self._round = not any(
            each.model and each.model[6] and not each.receiver for each in channels
        )
        self._sensors = Sensors(self._samples, "gyro" in settings.sensors)
        self._bank, self._report = Bank(self._sky), Report(self._round)
        self._now = self._stop = self._measured = self._due = -1
        self._epochs: list[bytearray | None] = [None, None]
        self._job = self._steps()
        self._waiting = [Waiting(self._wake) for fit in fits if fit]

    def put(self, kind: int, payload: bytearray, size: int) -> None:
        """Epochs that come faster than they can be measured are only stepped through."""
        waiting = self._waiting
        if kind == MOTION and waiting and size == 8 + 20 * payload[6]:
            self._lost += self._sensors.add(payload, self._now)
            self._wake.set()
        elif kind == EPOCH and payload[_RECEIVER] < len(waiting) and size == size_of(payload):
            own = waiting[payload[_RECEIVER]]
            self._hurrying = True
            while not own.queue.fits(size) and self.work(True):
                pass
            self._hurrying, own.newest = False, stamp_of(payload)
            own.queue.put(kind, payload, size)

    def lacks_motion(self) -> bool:
        """Whether the newest epoch is later than all samples."""
        return bool(self._waiting) and since(self._waiting[0].newest, self._sensors.newest) > 0

    def latest(self, out: bytearray) -> bool:
        """Fill in a TRACK for the newest motion sample, if a gyro and a guess allow it."""
        return bool(self._waiting) and self._report.latest(self._sensors, out)

    async def run(self) -> None:
        while True:
            self.beats += 1
            if self.work():
                await asyncio.sleep_ms(0)
            else:
                self._wake.clear()
                await self._wake.wait()

    def nudge(self) -> None:
        self._wake.set()

    def counters(self) -> "dict[str, int]":
        return {"tracked": self._tracked, "hurried": self._hurried, "motion_lost": self._lost}

    def work(self, complete: bool = False) -> bool:
        """A slice, if there is anything to do. `complete` says that nothing older is to come."""
        started = time.ticks_ms()
        if not (self._busy or self._find_step(complete)):
            return False
        self._busy, self._sky.loaded = True, -1
        for done in self._job:
            if done or time.ticks_diff(time.ticks_ms(), started) >= _SLICE_MS:
                self._busy = not done
                return True
        self._job, self._busy = self._steps(), False  # an exception ended the last
        return True

    def _find_step(self, complete: bool) -> bool:
        """Whether one is due: to the epoch at `_due`, or if that is -1 to `_stop`."""
        if not self._waiting:
            return False
        sensors, stop, stamp = self._sensors, self._stop, -1
        for own in self._waiting:
            if own.look() >= 0 and (stamp < 0 or since(stamp, own.stamp) >= _SAME_TIME_MS):
                stamp = own.stamp
        if stamp >= 0 and not complete and self._must_wait(stamp):
            return False
        if stop >= 0 and sensors.newest >= 0 and since(stop, self._now) <= _MOST_AHEAD_MS:
            ahead = since(sensors.newest, stop)
            if stamp >= 0:
                due = ahead >= -_PAUSE_MS and since(stamp, stop) > 0
            else:
                due = ahead > (0 if complete or sensors.crowded() else _PATIENCE_MS)
            if due:
                self._due = -1
                return True
        self._due = stamp
        return stamp >= 0

    def _must_wait(self, stamp: int) -> bool:
        """Whether a source that still runs has yet to reach this time."""
        newest = self._sensors.newest
        behind = newest >= 0 and 0 < since(stamp, newest) < _SILENT_MS
        if newest >= 0 and since(newest, stamp) >= _PATIENCE_MS:
            return False
        for own in self._waiting:
            if own.newest >= 0:
                if since(own.newest, stamp) >= _PATIENCE_MS:
                    return False
                heard = since(stamp if self._now < 0 else self._measured, own.newest) < _SILENT_MS
                behind |= heard and since(stamp, own.newest) >= _SAME_TIME_MS
        return behind

    def _steps(self) -> "Iterator[bool]":
        """Yields True after each step. It never ends, as a full heap is slow to make a new one."""
        sensors, message = self._sensors, self._report.message
        while True:
            tracking, end = self._due >= 0, self._stop
            if tracking:
                end = self._begin(self._due)
            self._stop = end + _PAUSE_MS & _STAMP_MASK
            # A step without an epoch is taken only if the gyro runs.
            if sensors.swing(self._now, end) or tracking:
                sensors.move(_place_of(self._epochs[0]) if tracking else None)
                field = tracking and self._field()
                bank = self._bank
                bank.advance(sensors)
                yield False
                if not tracking:
                    restamp(message, end)
                if contest := tracking and self._measure(end, field):
                    hinted = False
                    for _ in contest:
                        if not hinted:
                            hinted = True
                            self._finish(end)
                            self._hint(message)
                        yield False
                else:
                    for rank in range(1, len(bank.kept)):
                        yield False
                        predict(bank.kept[rank], sensors)
                self._finish(end)
            if tracking:
                self._end()
            yield True

    def _begin(self, stamp: int) -> int:
        """Pick the epochs of this time, and return the step's end."""
        for index in range(len(self._waiting) - 1, -1, -1):
            own = self._waiting[index]
            heard = own.stamp >= 0 and abs(since(own.stamp, stamp)) < _SAME_TIME_MS
            self._epochs[index] = own.epoch if heard else None
            if heard:
                self._first = own
        if self._now < 0 or not -_MOST_BACK_MS <= since(stamp, self._now) <= _MOST_AHEAD_MS:
            self._now, self._measured, self._bank = stamp, stamp - _MEASURING_MS, Bank(self._sky)
            self._sensors.restart(stamp)
        return self._now if since(stamp, self._now) < 0 else stamp

    def _field(self) -> bool:
        epoch = self._first.epoch
        return bool(
            self._compass and self._compass.measure(self._sensors, epoch[4] | epoch[5] << 8)
        )

    def _measure(self, end: int, field: bool) -> "Iterator[None] | None":
        """Begin the message, and do as the bank's `measure` does if it is time for that."""
        sky, message = self._sky, self._report.message
        aids = self._sensors.has_gyro + 2 * field + 4 * sky.begin(self._epochs, field)
        copy(message, 0, self._first.epoch, 0, _RECEIVER)
        message[_SATELLITES], message[_AIDS] = sky.satellites, aids
        if since(end, self._measured) >= _MEASURING_MS:
            self._measured = end
            if self._hurrying or since(self._first.newest, self._due) > _PATIENCE_MS:
                self._hurried += 1
                message[_AIDS] += _HURRIED
            elif sky.signals:
                return self._bank.measure(end, self._round and not aids)
        return None

    def _end(self) -> None:
        for index in range(len(self._waiting)):
            if self._epochs[index]:
                self._waiting[index].stamp = -1
        self._tracked += 1
        self._deliver(TRACK, self._report.message, TRACK_BYTES)

    def _finish(self, stamp: int) -> None:
        self._now = stamp
        self._sensors.commit()
        self._report.describe(self._bank, self._sensors, stamp)


def _place_of(epoch: "bytearray | None") -> "tuple[int, int, int] | None":
    if not epoch or not epoch[_FLAGS] & FLAG_POSITION:
        return None
    lat, lon, height = struct.unpack_from("<iii", epoch, 12 + 8 * epoch[_SATELLITES])
    return (
        None if lat == _UNKNOWN_COORDINATE else (lat, lon, height * (height != _UNKNOWN_COORDINATE))
    )
