"""The gyro and the receiver's way over the Earth, as a step of the guesses needs them."""

from array import array
from math import cos, sin

from micropython import const

from core.buffers import copy as copy_bytes
from solver.fixed import words
from tracker.matrix import cells, copy, fix, multiply, unfix
from tracker.samples import integrate, since, stamp_of, store
from tracker.turns import matrix

_STAMP_MASK = const((1 << 29) - 1)  # see samples.py
_LASTS_MS = const(1500)
_FAR_MS = const(600_000)
_GYRO = const(1)
_COMPASS = const(5)
_KEPT_BYTES = const(36)
_BIAS = const(9)
_START = const(12)
_END = const(13)
_TOTAL = const(14)
_PATH = const(17)
_ROUGH = const(18)
_BLIND = const(19)

_SWING = const(251)  # cells: the gyro's Q28 turn, and what takes a drift to a further turn
_LEVERAGE = const(0x3331_0FF)
_MEAN_RATE = const(264)
_REPORTED_BIAS = const(308)  # in the gyro's unit
_HORIZON = const(270)  # from the last east-north-up to the new, in Q28

RADIANS = 5.45415e-4  # a second, of the gyro's unit
_HALF_RADIANS = const(8.72665e-9)  # of a millionth of a degree
_HALF_EARTH_RATE = const(3.64606e-5)
_GYRO_WALK = const(6.8539e-8)  # these are the squares of the host's
_FREE_WALK = const(2.7416e-7)
_ROUGHNESS = const(0.0289)
_SCALE_ERROR = const(9e-6)


class Sensors:
    def __init__(self, samples: int, uses_gyro: bool) -> None:
        self._ring, self._uses_gyro = array("H", bytearray(16 * samples)), uses_gyro
        self._head = 0
        self.newest = -1  # the stamp of the last sample stored
        self._kept, self.run, self._ahead = words(9), words(25), words(25)
        self.place: tuple[int, int, int] | None = None  # the last known
        self.has_gyro = False
        self.span_s = self.variance = self.path = 0.0

    def add(self, message: bytearray, now: int) -> int:
        """A full ring drops its oldest. Returns how many that a step from `now` would have used."""
        ring, kept, first, lost = self._ring, self._kept, stamp_of(message), 0
        for at in range(8, 8 + 20 * message[6], 20):
            stamp = first + (message[at] | message[at + 1] << 8) & _STAMP_MASK
            if self.newest < 0 or not -_FAR_MS < since(stamp, self.newest) <= 0:
                store(ring, self._head, message, at >> 1, stamp)
                self.newest, self._head = stamp, (self._head + 8) % len(ring)
                if self._head == kept[0]:
                    kept[0] = (self._head + 8) % len(ring)
                    lost += self.has_gyro and now >= 0
        return lost

    def crowded(self) -> bool:
        return (self._head - self._kept[0]) % len(self._ring) > len(self._ring) * 3 // 4

    def restart(self, stamp: int) -> None:
        self._kept[_GYRO] = self._kept[_COMPASS] = stamp - _FAR_MS & _STAMP_MASK

    def swing(self, start: int, end: int) -> bool:
        """Work out a step, and say whether the gyro ran at its end. `commit` then takes it."""
        run = self.run
        _identity(_SWING)
        self._integrate(run, start, end, _SWING)
        self.span_s = span_s = since(end, start) / 1000
        self.variance, self.has_gyro = _FREE_WALK * span_s, self._uses_gyro and self.fresh(_GYRO)
        copy(_LEVERAGE, 0)
        if not self.has_gyro:
            _identity(_SWING)
            copy(0x1301_000 + _MEAN_RATE, 0)
            cells[3] = span_s
            multiply(0x3140_0FF, 0x3100_001, 3, -1)
            return False
        matrix(12, _SWING)
        unfix(3, 3, 18, 15)
        cells[21] = 0.001
        multiply(0x9110_003, 0x9110_003, 21, 0)
        multiply(_LEVERAGE, 0x3313_00C, 0x3331_003, -1)
        self.path, blind = run[_PATH] / (1 << 20), run[_BLIND] * (RADIANS / 1000)
        rough = run[_ROUGH] / (1 << 24)
        self.variance = _GYRO_WALK * span_s + (_ROUGHNESS + rough) * rough + blind * blind
        self.variance += _SCALE_ERROR * self.path * self.path
        factor = 1 / (max(span_s, 0.001) * (1 << 20))
        for axis in range(3):
            cells[_MEAN_RATE + axis] = run[_TOTAL + axis] * factor
        return True

    def fresh(self, sensor: int) -> bool:
        """Whether this sensor's last sample says something at the step's end."""
        return 0 <= since(self.run[_END], self.run[sensor]) <= _LASTS_MS

    def rate(self, axis: int) -> int:
        """At the step's end, in the gyro's unit and with its bias."""
        return self.run[_GYRO + 1 + axis] if self.has_gyro else 0

    def commit(self) -> None:
        copy_bytes(self._kept, 0, self.run, 0, _KEPT_BYTES)

    def carry(self, quaternion: int, start: int) -> "array | None":
        """Turn a quaternion on to the newest sample. Gives that run, if the gyro still runs."""
        run = self._ahead
        copy_bytes(run, 4 * _BIAS, cells, 4 * _REPORTED_BIAS, 12)
        self._integrate(run, start, self.newest, quaternion)
        return run if self._uses_gyro and 0 <= since(self.newest, run[_GYRO]) <= _LASTS_MS else None

    def move(self, place: "tuple[int, int, int] | None") -> None:
        """After `swing`, find the horizon's turn. A place is as an epoch holds it."""
        last = self.place
        self.place = place = place or last
        if not (last and place):
            _identity(_HORIZON)
            return
        north, level = (place[0] - last[0]) * _HALF_RADIANS, self.has_gyro
        east = (place[1] - last[1]) * _HALF_RADIANS + _HALF_EARTH_RATE * self.span_s * level
        middle, along, across = (place[0] + last[0]) * _HALF_RADIANS, cos(east), -sin(east)
        cells[_HORIZON], cells[_HORIZON + 1] = along * cos(north), along * sin(north) * level
        cells[_HORIZON + 2], cells[_HORIZON + 3] = (
            across * cos(middle) * level,
            across * sin(middle),
        )
        fix(_HORIZON, _HORIZON, 4, 28)

    def _integrate(self, run: array, start: int, end: int, quaternion: int) -> None:
        copy_bytes(run, 0, self._kept, 0, _KEPT_BYTES)
        run[_START], run[_END] = start, end
        integrate(run, self._ring, len(self._ring), self._head, quaternion)


def _identity(quaternion: int) -> None:
    copy(0x1401_000 + quaternion, 0)
    fix(quaternion, 1, 1, 28)
