"""A GNSS receiver on a serial line, playing a record."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from boresight.devices.uart import Wire, as_heard

_BYTE_BAUD_US = 10_000_000  # a byte with its start and stop bits lasts this, over the baud rate


class Family:
    """What a receiver makes of its record and of commands. This one plays all and obeys none."""

    baud: int | None = None  # a rate that it has been told to use
    standing_by = False

    def speak(self, time_ms: int, burst: bytes, room: int) -> bytes:
        """What to send of one burst. The line has `room` for so many bytes in the next second."""
        return burst

    def hear(self, data: bytes) -> bytes:
        """Take bytes from the board, and return any answer."""
        return b""

    def power_cycle(self) -> None:
        """Go back to the factory settings."""


@dataclass
class _Transmission:
    start_us: int
    baud: int
    size: int
    is_burst: bool
    done: int = 0  # bytes that have arrived

    def end_of(self, count: int) -> int:
        return self.start_us + -(-count * _BYTE_BAUD_US // self.baud)


class Receiver:
    """Plays `(time_ms, bytes)` bursts byte by byte, reading no more of them than is due.

    Bursts start `delay_s` after power-on and keep their recorded pace, with gaps cut to
    `longest_gap_s`, or else come every `period_s`. One that finds the line busy waits its turn.
    """

    def __init__(
        self,
        bursts: Iterable[tuple[int, bytes]],
        *,
        baud: int = 115200,
        delay_s: float = 2.0,
        period_s: float | None = None,
        longest_gap_s: float = 1.0,
        family: Family | None = None,
    ) -> None:
        self.family = family or Family()
        self.connected = True  # False: unplugged or silent, while its time runs on
        self.sent = 0  # bursts whose last byte has left
        self._factory_baud = baud
        self._period_us = None if period_s is None else round(period_s * 1e6)
        self._longest_gap_us = round(longest_gap_s * 1e6)
        self._bursts = iter(bursts)
        self._burst = next(self._bursts, None)
        self._due_us = round(delay_s * 1e6)
        self._line: deque[_Transmission] = deque()
        self._free_us = 0
        self._wire = Wire()

    @property
    def baud(self) -> int:
        return self.family.baud or self._factory_baud

    @property
    def finished(self) -> bool:
        return self._burst is None and not self._line

    @property
    def next_us(self) -> int | None:
        """No byte arrives before this time, unless the board writes. None once finished."""
        if self._line:
            return self._line[0].end_of(self._line[0].done + 1)
        return None if self._burst is None else self._due_us

    def read(self, now_us: int, baud: int) -> bytes:
        """What a UART at `baud` has received since the last call."""
        self._play(now_us)
        while self._line:
            sending = self._line[0]
            count = (now_us - sending.start_us) * sending.baud // _BYTE_BAUD_US
            sending.done = max(count, 0)
            if sending.done < sending.size:
                break
            self.sent += self._line.popleft().is_burst
        heard = self._wire.read(now_us, baud)
        return heard if self.connected else b""

    def write(self, now_us: int, baud: int, data: bytes) -> None:
        self._play(now_us)
        if self.connected and data:
            # Even what is no byte at the receiver's rate has edges, and so ends a standby.
            answer = self.family.hear(as_heard(data, baud, self.baud) or b"\0")
            self._send(now_us + len(data) * _BYTE_BAUD_US // baud, answer, is_burst=False)

    def power_cycle(self) -> None:
        self.family.power_cycle()

    def _play(self, now_us: int) -> None:
        while self._burst is not None and self._due_us <= now_us:
            time_ms, data = self._burst
            self._burst = next(self._bursts, None)
            gap_us = self._gap_us(self._burst[0] - time_ms if self._burst else 0)
            if not self.family.standing_by:
                busy_us = max(0, self._free_us - self._due_us)
                room = (1_000_000 - busy_us) * self.baud // _BYTE_BAUD_US
                self._send(self._due_us, self.family.speak(time_ms, data, room), is_burst=True)
            self._due_us += gap_us

    def _gap_us(self, step_ms: int) -> int:
        if self._period_us is not None:
            return self._period_us
        return min(step_ms * 1000, self._longest_gap_us) if step_ms > 0 else self._longest_gap_us

    def _send(self, time_us: int, data: bytes, is_burst: bool) -> None:
        if data:
            sending = _Transmission(max(time_us, self._free_us), self.baud, len(data), is_burst)
            self._line.append(sending)
            self._wire.send(sending.start_us, self.baud, data)
            self._free_us = sending.end_of(len(data))
