"""From epochs to attitudes. Each optional stage is loaded only if a setting or a part calls for it.

epochs -+-> solver  -+-> publish
        +-> tracker -+-> output -> UART
motion -+--^
        +--------------> publish
"""

import asyncio
import gc
import sys
import time

from micropython import const

from core.messages import EPOCH, MAX_PAYLOAD, SOLUTION, TRACK, TRACK_BYTES
from core.modules import load
from core.queue import Queue
from motion.parts import find
from solver.task import SolverTask

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any, Callable  # noqa: UP035

    from machine import I2C, UART

    from core.settings import Settings
    from core.task import Deliver, Report, Task
    from motion.task import MotionTask
    from output.task import Output
    from tracker.task import TrackerTask

_SPARE_BYTES = const(28_000)  # of heap, once the screens have taken theirs. Bands give way to it
_TRACKER_BYTES = const(55_000)
_RECEIVER_BYTES = const(40_000)  # B's code takes this and part of the spare
_GYRO_SILENT_MS = const(500)
_COLLECT_MS = const(800)  # after an epoch, so that no collection delays the next one's output


class Pipeline:
    """`start` is given each task that is ready to run."""

    def __init__(
        self, publish: "Deliver", report: "Report", start: "Callable[[Task], None]"
    ) -> None:
        self._publish, self._report, self._start = publish, report, start
        self.to_solver = Queue(3 * MAX_PAYLOAD, asyncio.Event())
        self._solver = SolverTask(self.to_solver, self._from_solver, report)
        self._solving = False
        self._tracker: "TrackerTask | None" = None
        self._tracking = self._uses_gyro = self._sent_early = self._fetching = False
        self._carried = bytearray(TRACK_BYTES)
        self._gyro_heard = time.ticks_add(time.ticks_ms(), -_GYRO_SILENT_MS)
        self._epoch_heard: "Any" = None
        self.motion: "MotionTask | None" = None
        self.output: "Output | None" = None

    def configure(
        self, settings: "Settings", antennas: "list[list[bytes]]", feed: "Callable[[], None]"
    ) -> None:
        """Raises ValueError or MemoryError if the antenna files cannot be used. May empty them."""
        antenna_a, antenna_b = antennas
        spare_bytes = _SPARE_BYTES
        if (settings.mount_b or antenna_b) and "gnss.comm" not in sys.modules:
            spare_bytes += _RECEIVER_BYTES
        track = settings.track
        if track and not self._tracker:
            gc.collect()
            if settings.mount_b and gc.mem_free() < spare_bytes + _TRACKER_BYTES:
                track = False  # the card gets both receivers, for the host to track
                self._report("tracker-refused", "no memory for it beside receiver B")
            else:
                spare_bytes += _TRACKER_BYTES
        if self.to_solver.empty():
            self.to_solver.resize(MAX_PAYLOAD + 4)  # from now on no backlog has to wait
        self._solver.configure(settings, antenna_a, antenna_b, feed, spare_bytes)
        self._tracking = False
        if track:
            self._configure_tracker(settings, antenna_a, antenna_b, feed)
        if not self._solving:
            self._solving = True
            self._start(self._solver)

    def look_for_motion(self, i2c: "I2C", has_room: "Callable[[], bool]") -> None:
        if not self.motion and find(i2c)[0]:
            load("motion", "sensors task")
            from motion.task import MotionTask

            self.motion = MotionTask(i2c, self._from_sensors, self._report, has_room)
            self._start(self.motion)

    def open_output(self, uart: "UART", settings: "Settings") -> None:
        load("output", f"encoder {settings.output} task")
        from output.task import Output

        self.output = Output(uart, settings)
        self._start(self.output)

    def put_epoch(self, payload: bytearray, size: int) -> None:
        """A backlog is solved as it comes, which holds up its sender and drops nothing."""
        while self._solving and not self.to_solver.fits(size):
            self._solver.step()
        self.to_solver.put(EPOCH, payload, size)
        if self._tracker and self._tracking:
            self._tracker.put(EPOCH, payload, size)
            self._epoch_heard = time.ticks_ms()
            if self.output and self.motion and self._tracker.lacks_motion():
                self._fetching = True  # no attitude for these samples, as the epoch's follows
                self.motion.poll()
                self._fetching = False

    def _configure_tracker(
        self,
        settings: "Settings",
        antenna_a: "list[bytes]",
        antenna_b: "list[bytes]",
        feed: "Callable[[], None]",
    ) -> None:
        """If it cannot run, the solver still gives two axes."""
        try:
            from tracker import MODULES, tables

            made = tables(settings, antenna_a, antenna_b, self._solver, feed)
            antenna_a.clear()
            antenna_b.clear()
            if not self._tracker:
                load("tracker", MODULES)
                from tracker.task import TrackerTask

                self._tracker = TrackerTask(self._from_tracker, hint=self._from_contest)
                self._start(self._tracker)
            self._tracker.configure(settings, made)
        except (ValueError, MemoryError) as error:
            if self._solving and isinstance(error, MemoryError):
                raise  # it may fit on a fresh heap
            self._report("tracker-refused", str(error))
        else:
            self._tracking, self._uses_gyro = True, "gyro" in settings.sensors

    def _from_solver(self, kind: int, payload: bytearray, size: int) -> None:
        if self.output and kind == SOLUTION and not self._tracking:
            self.output.send(kind, payload)
        self._publish(kind, payload, size)

    def _from_sensors(self, kind: int, payload: bytearray, size: int) -> None:
        self._publish(kind, payload, size)
        if self._tracker and self._tracking:
            self._tracker.put(kind, payload, size)
            if self._uses_gyro and not self._fetching:
                now = self._gyro_heard = time.ticks_ms()
                heard = self._epoch_heard
                if self._send_carried() and heard and time.ticks_diff(now, heard) > _COLLECT_MS:
                    self._epoch_heard = None
                    gc.collect()

    def _from_tracker(self, kind: int, payload: bytearray, size: int) -> None:
        self._publish(kind, payload, size)
        if self.output and not (self._sent_early or self._hurry_out(payload)):
            self.output.send(kind, payload)
        self._sent_early = False

    def _from_contest(self, track: bytearray) -> None:
        self._sent_early = self._hurry_out(track)

    def _hurry_out(self, track: bytearray) -> bool:
        """Send at once what an epoch has taught, if the gyro runs."""
        if self.output:
            self.output.encoder.note_epoch(track)
        silent_ms = time.ticks_diff(time.ticks_ms(), self._gyro_heard)
        return 0 <= silent_ms < _GYRO_SILENT_MS and self._send_carried()

    def _send_carried(self) -> bool:
        """Output and log the track as the gyro has carried it on, if there is one."""
        track = self._carried
        if not (self.output and self._tracker and self._tracker.latest(track)):
            return False
        track[TRACK_BYTES - 1] = 1
        self.output.send(TRACK, track)
        self._publish(TRACK, track, TRACK_BYTES)
        return True
