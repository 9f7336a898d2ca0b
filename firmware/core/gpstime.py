"""The time between epochs, for stamping events and samples. Nothing here allocates."""

import time

from micropython import const

WEEK_MS = const(604_800_000)
_GPS_START_DAYS = const(3657)  # after 1970-01-01


class Clock:
    """GPS time from the last epoch plus the ticks since. Week 0 until an epoch has a date."""

    def __init__(self) -> None:
        self.week = 0
        self.tow_ms = 0
        self.uptime_s = 0
        self._spare_ms = 0
        self._ticks = time.ticks_ms()

    def update(self) -> None:
        now = time.ticks_ms()
        passed_ms = time.ticks_diff(now, self._ticks)
        self._ticks = now
        self._spare_ms += passed_ms
        self.uptime_s += self._spare_ms // 1000
        self._spare_ms %= 1000
        self.tow_ms += passed_ms
        if self.week and self.tow_ms >= WEEK_MS:
            self.week += 1
        self.tow_ms %= WEEK_MS

    def set(self, week: int, tow_ms: int) -> None:
        self.update()
        self.week = week
        self.tow_ms = tow_ms

    def unix_s(self) -> int:
        """Without leap seconds: good enough for the dates of files."""
        return (_GPS_START_DAYS + 7 * self.week) * 86400 + self.tow_ms // 1000
