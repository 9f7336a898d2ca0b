"""What the families share: taking commands byte by byte, and speaking NMEA."""

import re
from collections.abc import Container
from dataclasses import replace

import numpy as np

from boresight.core.observations import Observations
from boresight.devices.receiver import Family
from boresight.formats.receivers import nmea, stream

_LONGEST_COMMAND = 100
_SENTENCE = re.compile(rb"\$([ -#%-)+-~]+)\*..\r\n")
_UNUSED_SENTENCES = (
    "GPGSA,A,3,01,02,03,04,05,06,07,08,09,10,11,12,1.5,0.9,1.2",
    "GPGLL,,,,,,A,A",
    "GPVTG,,T,,M,0.0,N,0.0,K,A",
)


class Configurable(Family):
    """`fixed_baud` stands for a module whose maker has locked its rate.

    `replies` counts the commands that it has answered. The answers whose numbers, from 0, are in
    `lost_replies` never reach the line.
    """

    def __init__(self, fixed_baud: bool = False) -> None:
        self.fixed_baud = fixed_baud
        self.period_ms = 1000
        self.replies = 0
        self.lost_replies: Container[int] = ()
        self._heard = b""
        self.power_cycle()

    def power_cycle(self) -> None:
        self.baud, self.standing_by, self.period_ms = None, False, 1000

    def speak(self, time_ms: int, burst: bytes, room: int) -> bytes:
        if time_ms % self.period_ms:
            return b""
        sky = stream.decode(burst).epochs(slice(1)) or Observations.from_epochs([(0, [])])
        return self._say(replace(sky, time_ms=np.array([time_ms])), room)

    def hear(self, data: bytes) -> bytes:
        answers = b""
        for byte in data:
            self._heard = self._heard[-_LONGEST_COMMAND:] + bytes([byte])
            if self.standing_by and self._wakes():
                continue
            if commands := self._commands(self._heard):
                self._heard = b""
                if answer := self._answer(commands[0]):
                    answers += b"" if self.replies in self.lost_replies else answer
                    self.replies += 1
        return answers

    def _set_baud(self, baud: int) -> None:
        if not self.fixed_baud:
            self.baud = baud

    def _wakes(self) -> bool:
        """A byte has come in standby. Returns whether it is spent on waking."""
        self.standing_by = False
        return True

    def _say(self, sky: Observations, room: int) -> bytes:
        raise NotImplementedError

    def _commands(self, data: bytes) -> list[bytes]:
        """The whole ones among `data`. Unless a family says otherwise, the bodies of sentences."""
        return [
            match[1]
            for match in _SENTENCE.finditer(data)
            if nmea.frame(match[1].decode()) == match[0]
        ]

    def _answer(self, command: bytes, /) -> bytes:
        raise NotImplementedError


def sentences(sky: Observations, names: Container[str]) -> list[bytes]:
    lines = next(nmea.encode(sky)).splitlines(keepends=True)
    lines += map(nmea.frame, _UNUSED_SENTENCES)
    return [line for line in lines if line[3:6].decode() in names]


def due(every: dict[str, int], sky: Observations, period_ms: int) -> set[str]:
    """The sentences of this fix, where each comes with every so many fixes, or with none."""
    fix = int(sky.time_ms[0]) // period_ms
    return {name for name, count in every.items() if count and fix % count == 0}
