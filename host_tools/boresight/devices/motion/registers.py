"""What ST's sensors share: a file of registers behind an address pointer, and a sampling clock."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from boresight.core.geometry import Floats
from boresight.devices.motion.body import Body


class Registers:
    """A transaction's first byte sets the pointer. Samples are made when somebody looks."""

    defaults: Mapping[int, int] = {}

    def __init__(self, body: Body, address: int) -> None:
        self.address = address
        self.samples = 0  # made so far
        self._body = body
        self._pointer = 0
        self.reset()

    def reset(self) -> None:
        self.registers = bytearray(self.defaults.get(at, 0) for at in range(0x80))
        self._due_us = math.inf

    @property
    def rate_hz(self) -> float:
        """0 while it is powered down."""
        raise NotImplementedError

    def write(self, now_us: int, data: bytes) -> None:
        self._catch_up(now_us)
        rate_hz = self.rate_hz
        self._pointer = data[0] if data else self._pointer
        for value in data[1:]:
            self._store(self._pointer & 0x7F, value)
            self._pointer = self._after(self._pointer)
        if self.rate_hz != rate_hz:
            self._due_us = now_us + 1e6 / self.rate_hz if self.rate_hz else math.inf

    def read(self, now_us: int) -> Iterator[int]:
        self._catch_up(now_us)
        while True:
            at, self._pointer = self._pointer & 0x7F, self._after(self._pointer)
            yield self._load(at)

    def _catch_up(self, now_us: int) -> None:
        while self._due_us <= now_us:
            self._sample(self._body(self._due_us / 1e6))
            self.samples += 1
            self._due_us += 1e6 / self.rate_hz

    def _sample(self, exposure: Floats) -> None:
        raise NotImplementedError

    def _after(self, pointer: int) -> int:
        raise NotImplementedError

    def _store(self, at: int, value: int) -> None:
        raise NotImplementedError

    def _load(self, at: int) -> int:
        raise NotImplementedError


def digits(values: Floats) -> bytes:
    """Three 16-bit outputs, low byte first, which stop at their rails."""
    return np.rint(values).clip(-0x8000, 0x7FFF).astype("<i2").tobytes()
