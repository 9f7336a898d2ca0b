"""The motion task: the sensors' samples, stamped in GPS time, ten messages a second."""

import asyncio
import struct
import time

from micropython import const

from core.gpstime import WEEK_MS, Clock
from core.messages import MOTION, MOTION_HEADER, TIME_FORMAT
from core.task import Task
from motion.sensors import Sensors

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Callable  # noqa: UP035

    from machine import I2C

    from core.task import Deliver, Report

_POLL_MS = const(100)
_HEADER_BYTES = const(8)
_SAMPLE_BYTES = const(20)
_MOST_SAMPLES = const(12)  # in a message
_OVERDUE_SAMPLES = const(3)  # more than the phase of the sampling clock can explain

_TIMES_HEARD = const(8)  # before the clock is set back
_DRIFT_MS = const(5)  # in as many seconds, this is far more than two crystals drift apart
_JUMP_MS = const(100)

_STOPPED = const(0)
_SETTLING = const(1)
_RUNNING = const(2)
_OFF = const(3)


class MotionTask(Task):
    """Samples wait in the sensor while there is no room, and are let go until the time is known."""

    name = "motion"

    def __init__(
        self, i2c: "I2C", deliver: "Deliver", report: "Report", has_room: "Callable[[], bool]"
    ) -> None:
        self._sensors = Sensors(i2c)
        self._deliver, self._report, self._has_room = deliver, report, has_room
        self._message = bytearray(_HEADER_BYTES + _MOST_SAMPLES * _SAMPLE_BYTES)
        self._state = _STOPPED
        self._found = False
        self._samples = self._lost = 0
        self._age_us = 0  # of the last sample read, at `_ticks_us`
        self._ticks_us = time.ticks_us()
        self._clock = Clock()
        self._times_wanted = 2  # the first comes of a receiver that was still being sought
        self._times_heard = self._least_late_ms = 0

    def tell_time(self, payload: bytearray) -> None:
        """A TIME message can only be late, so the clock follows the earliest of them."""
        tow_ms, week = struct.unpack_from(TIME_FORMAT, payload)
        clock = self._clock
        clock.update()
        late_ms = (clock.week - week) * WEEK_MS + clock.tow_ms - tow_ms
        if late_ms <= 0 or self._times_wanted:
            clock.set(week, tow_ms)
            self._times_wanted, self._times_heard = max(0, self._times_wanted - 1), 0
            return
        least_ms = min(late_ms, self._least_late_ms) if self._times_heard else late_ms
        self._least_late_ms = least_ms
        self._times_heard = (self._times_heard + 1) % _TIMES_HEARD
        if not self._times_heard:
            back_ms = least_ms if least_ms > _JUMP_MS else min(least_ms, _DRIFT_MS)
            weeks, tow_ms = divmod(clock.tow_ms - back_ms, WEEK_MS)
            clock.set(max(0, clock.week + weeks), tow_ms)

    async def run(self) -> None:
        due = time.ticks_ms()
        while True:
            self.beats += 1
            if self.poll():
                await asyncio.sleep_ms(0)
                continue
            wait_ms = _POLL_MS - time.ticks_diff(time.ticks_ms(), due) % _POLL_MS
            due = time.ticks_add(time.ticks_ms(), wait_ms)
            await asyncio.sleep_ms(wait_ms)

    def counters(self) -> "dict[str, int]":
        return {"samples": self._samples, "samples_lost": self._lost}

    def stop(self) -> None:
        """Power the sensors down, for good."""
        self._state = _OFF
        try:
            self._sensors.stop()
        except OSError:
            pass

    def poll(self) -> bool:
        """Returns whether more samples are waiting."""
        sensors = self._sensors
        now_us = time.ticks_us()
        self._age_us += time.ticks_diff(now_us, self._ticks_us)
        self._ticks_us = now_us
        self._clock.update()
        try:
            if self._state == _RUNNING:
                return self._read()
            if self._state != _OFF:
                self._skip(self._age_us // sensors.period_us)
                self._start()
        except OSError as error:
            self._state = _STOPPED
            if self._found:
                self._found = False
                self._report("motion-missing", str(error))
        return False

    def _start(self) -> None:
        sensors = self._sensors
        if self._state == _STOPPED:
            sensors.start()
        else:
            sensors.collect()
            if not self._found:
                self._found = True
                self._report("motion-found", "LSM6DSOX" + (", LIS3MDL" if sensors.compass else ""))
        self._state += 1

    def _read(self) -> bool:
        sensors, message = self._sensors, self._message
        period_us = sensors.period_us
        waiting = sensors.waiting()
        # The newest sample is half a period old on average. Our count of periods is drawn to that.
        error_us = self._age_us - waiting * period_us - period_us // 2
        if error_us > _OVERDUE_SAMPLES * period_us:
            if not waiting:
                raise OSError("it has stopped sampling")
            self._skip((error_us + period_us // 2) // period_us)
        else:
            self._age_us -= error_us >> 4
        if not self._has_room():
            return False
        size = sensors.read(message, _HEADER_BYTES, min(waiting, _MOST_SAMPLES))
        count = (size - _HEADER_BYTES) // _SAMPLE_BYTES
        if count and waiting <= _MOST_SAMPLES:
            sensors.add_field(message, size - _SAMPLE_BYTES)
        first_age_us = self._age_us - period_us
        self._age_us -= count * period_us
        if count and not self._times_wanted:
            self._stamp(count, first_age_us)
            self._samples += count
            self._deliver(MOTION, message, size)
        return waiting > _MOST_SAMPLES

    def _skip(self, samples: int) -> None:
        """Count those that the sensor should have given since the last."""
        self._age_us -= samples * self._sensors.period_us
        if self._samples:
            self._lost += max(0, samples)

    def _stamp(self, count: int, first_age_us: int) -> None:
        message, clock = self._message, self._clock
        tow_ms = clock.tow_ms - first_age_us // 1000
        week = clock.week and clock.week + tow_ms // WEEK_MS
        struct.pack_into(MOTION_HEADER, message, 0, tow_ms % WEEK_MS, week, count)
        for index in range(count):
            offset_ms = index * self._sensors.period_us // 1000
            struct.pack_into("<H", message, _HEADER_BYTES + index * _SAMPLE_BYTES, offset_ms)
