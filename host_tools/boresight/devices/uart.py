"""A serial line, and what a PL011 makes of it bit by bit at whatever rate it is set to.

Frames are 8N1. The UART waits for a falling edge, makes sure half a bit later that the line is
still low, and samples each later bit at its middle (RP2040 data sheet, section 4.2.3.2). A frame
that is low up to and including its stop bit is a break. MicroPython drops breaks and keeps every
other framing error (`uart_drain_rx_fifo` in ports/rp2/machine_uart.c), and so does this model.
"""

import math
from collections import deque
from dataclasses import dataclass

_FRAME_BITS = 10
_STOP_SAMPLE = 9.5  # bit times after the falling edge
_SAME_RATE = 0.03  # up to here every sample falls in the right bit, so none need be taken


@dataclass(frozen=True)
class _Run:
    """Bytes back to back. Their bits are numbered from the first start bit."""

    start_us: float
    bit_us: float
    data: bytes

    @property
    def bits(self) -> int:
        return _FRAME_BITS * len(self.data)

    def time_of(self, bit: float) -> float:
        return self.start_us + bit * self.bit_us

    def bit_at(self, time_us: float) -> float:
        return (time_us - self.start_us) / self.bit_us

    def level(self, bit: int) -> int:
        if bit < 0:
            return 1
        index, place = divmod(bit, _FRAME_BITS)
        return (0x200 | self.data[index] << 1) >> place & 1


class Wire:
    """One direction of a serial line. It rests high."""

    def __init__(self) -> None:
        self._runs: deque[_Run] = deque()
        self._free_us = 0.0
        self._watching_us = 0.0  # the UART awaits a falling edge from this time
        self._read_us = 0.0
        self._baud = 0

    def send(self, start_us: float, baud: int, data: bytes) -> None:
        """Put bytes on the line from `start_us`, or as soon after it as the line is free."""
        if data:
            run = _Run(max(start_us, self._free_us), 1e6 / baud, data)
            self._runs.append(run)
            self._free_us = run.time_of(run.bits)

    def read(self, now_us: float, baud: int) -> bytes:
        """What a UART at `baud` has received since the last call.

        A change of rate loses the frame in progress, so the UART may start within a byte.
        """
        if baud != self._baud:
            self._watching_us = max(self._watching_us, self._read_us)
        self._baud, self._read_us = baud, now_us
        bit_us = 1e6 / baud
        heard = bytearray()
        while edge := self._next_fall():
            run, bit = edge
            fall_us = run.time_of(bit)
            if fall_us + _STOP_SAMPLE * bit_us > now_us:
                break
            if bit % _FRAME_BITS == 0 and abs(run.bit_us - bit_us) <= _SAME_RATE * bit_us:
                heard += self._take_bytes(run, bit // _FRAME_BITS, now_us)
            else:
                heard += self._sample_frame(fall_us, bit_us)
        return bytes(heard)

    def _take_bytes(self, run: _Run, first: int, now_us: float) -> bytes:
        whole = math.floor((run.bit_at(now_us) - _STOP_SAMPLE) / _FRAME_BITS) + 1
        end = min(max(whole, first + 1), len(run.data))
        self._watching_us = run.time_of((end - 1) * _FRAME_BITS + _STOP_SAMPLE)
        return run.data[first:end]

    def _sample_frame(self, fall_us: float, bit_us: float) -> bytes:
        self._watching_us = fall_us + bit_us / 2
        if self._level(self._watching_us):
            return b""  # too short for a start bit
        frame = sum(self._level(fall_us + (place + 1.5) * bit_us) << place for place in range(9))
        self._watching_us = fall_us + _STOP_SAMPLE * bit_us
        return bytes([frame & 0xFF]) if frame else b""

    def _next_fall(self) -> tuple[_Run, int] | None:
        while self._runs:
            run = self._runs[0]
            for bit in range(max(0, math.ceil(run.bit_at(self._watching_us))), run.bits):
                if run.level(bit - 1) > run.level(bit):
                    return run, bit
            self._runs.popleft()
        return None

    def _level(self, time_us: float) -> int:
        for run in self._runs:
            bit = math.floor(run.bit_at(time_us))
            if bit < run.bits:
                return run.level(bit)
        return 1


def as_heard(data: bytes, sent_baud: int, heard_baud: int) -> bytes:
    """What a UART at `heard_baud` makes of one message on an idle line."""
    wire = Wire()
    wire.send(0, sent_baud, data)
    return wire.read(_FRAME_BITS * 1e6 * (len(data) / sent_baud + 1 / heard_baud), heard_baud)
