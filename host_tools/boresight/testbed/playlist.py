"""A record as the modelled receiver and motion sensors play it."""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from boresight import formats
from boresight.core.errors import InputError, warn
from boresight.core.motion import Motion
from boresight.devices.motion import MotionModule, recorded
from boresight.devices.receiver import Receiver
from boresight.formats.bursts import bursts as as_recorded
from boresight.formats.receivers import nmea

BOOT_S = 4  # the receiver keeps quiet until both boards are up
_TOUR_EPOCHS = 25  # the screens are visited during the last of the record


def bursts(path: Path, reading: Mapping[str, Any]) -> Iterator[tuple[int, bytes]]:
    """A capture's own bytes, unless `reading` changes it. Anything else is played as NMEA."""
    if set(reading) <= {"orbits"}:
        yield from as_recorded(path, **reading)
        return
    for block in formats.read_blocks(path, **reading):
        yield from zip(block.time_ms.tolist(), nmea.encode(block), strict=True)


class Playlist:
    """Bursts at their own pace, with gaps cut to `longest_gap_s`."""

    def __init__(self, bursts: Iterable[tuple[int, bytes]], longest_gap_s: float) -> None:
        self._bursts = iter(bursts)
        self._longest_gap_s = longest_gap_s
        self._ahead = deque(islice(self._bursts, _TOUR_EPOCHS))
        self._starts_s: list[float] = []  # of the bursts handed out, on the boards' clock
        self._times_ms: list[int] = []

    @property
    def ending(self) -> bool:
        return len(self._ahead) < _TOUR_EPOCHS

    def receiver(self, baud: int) -> Receiver:
        return Receiver(self._play(), baud=baud, delay_s=BOOT_S, longest_gap_s=self._longest_gap_s)

    def record_ms(self, seconds: float) -> float:
        """The record's time at this time since power-on."""
        last = max(0, bisect_right(self._starts_s, seconds) - 1)
        return self._times_ms[last] + 1000 * (seconds - self._starts_s[last])

    def sensors(self, motion: Motion) -> MotionModule | None:
        """A module that feels these samples as the receiver plays."""
        if not np.isfinite(motion.gyro_dps).any():
            warn("the motion samples are not played: the board reads a compass only beside a gyro")
            return None
        if motion.time_ms.max() < self.record_ms(BOOT_S):
            raise InputError("the motion samples end before the record begins")
        has_compass = bool(np.isfinite(motion.compass_ut).any())
        return MotionModule(recorded([motion], self.record_ms), has_compass)

    def _play(self) -> Iterator[tuple[int, bytes]]:
        while self._ahead:
            self._ahead.extend(islice(self._bursts, 1))
            time_ms, data = self._ahead.popleft()
            start_s: float = BOOT_S
            if self._times_ms:
                step_s = (time_ms - self._times_ms[-1]) / 1000
                in_pace = 0 < step_s < self._longest_gap_s
                start_s = self._starts_s[-1] + (step_s if in_pace else self._longest_gap_s)
            self._starts_s.append(start_s)
            self._times_ms.append(time_ms)
            yield time_ms, data
