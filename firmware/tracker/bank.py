"""The guesses in contest. It mirrors the host's bank.py, which explains the constants.

A contest is a generator. It yields wherever the task may let others run.
"""

from math import exp

from micropython import const

from tracker import guesses
from tracker.matrix import cells, copy, fix, multiply, unfix
from tracker.search import find
from tracker.turns import product, turned

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Iterator  # noqa: UP035

    from tracker.sensors import Sensors
    from tracker.sky import Sky

_FIRST_GUESS = const(328)  # see guesses.py
_GUESS = const(61)
_LAG_S = const(4)
_DRIFT = const(0x3110_005)
_SCORE = const(8)
_AGE = const(9)
_RENEWAL = const(11)
_ANGLES = const(0x3371_014)
_LAST_STEP = const(285)

_RAW = const(194)  # see sky.py
_REMEMBERED = const(219)
_MEAN_RATE = const(0x3110_108)  # see sensors.py

_BEFORE = const(0x3331_06E)  # scratch
_RATE = const(0x3110_064)
_VECTOR = const(136)
_QUATERNION = const(139)

MAX_LOCKED_VARIANCE = 0.12185  # of 20 degrees
_SEARCHING = const(8)
_WATCHING = const(2)
_RINGS = const(3)
_UNLOCK = const(2)
_LOCK = const(6)
_REST = const(8)
_MOST_MARGIN = const(12)
_HANDICAP = const(1.5)
_GROWTH = const(6)
_COMPASS_GROWTH = const(12)
_MOST_GROWTH = const(3.5)
_WATCH_MS = const(4096)
_WORK = const(600)
_WATCHING_WORK = const(160)
_SHARED = const(0.2)
_SAME_ANGLE = const(0.0027416)  # squared
_LEAST_SCALE = const(0.7)
_MOST_DISCOUNT = const(2)
_UNSCORED_AGE = const(2)
_REMEMBERED_AGE = const(4)
_OLD = const(16)  # youth counts for nothing from this age on


class Bank:
    def __init__(self, sky: "Sky") -> None:
        self._sky = sky
        self.kept: list[int] = []  # from the leader down
        self.locked = self._gyro = False
        self._margin = self._worth = self._likelihood = self._renewal = 0.0
        self._contests, self._watch, self._scale = 0, -1, 1.0
        sky.forget()

    def advance(self, sensors: "Sensors") -> None:
        """Move the leader through a step. A contest moves its rivals, or else the caller must."""
        kept, self._sensors = self.kept, sensors
        self._sky.span_s += sensors.span_s
        if self._gyro != sensors.has_gyro:
            self._gyro = sensors.has_gyro
            for guess in kept:
                guesses.forget_drift(guess, self._gyro)
        if kept:
            leader = kept[0]
            copy(_BEFORE, _ANGLES + leader)
            guesses.predict(leader, sensors)
            self._sky.carry(guesses.carrier(leader, _BEFORE))
            if self.locked and guesses.variance_of(leader) > MAX_LOCKED_VARIANCE:
                self.locked, self._margin = False, _UNLOCK

    def measure(self, stamp: int, blind: bool) -> "Iterator[None] | None":
        """Correct the leader alone, or else return a contest, whose first step corrects it."""
        kept, sky = self.kept, self._sky
        room, watch = self._room(blind), stamp // _WATCH_MS
        overlap = 1 + _SHARED * max(sky.levels / max(sky.satellites, 1) - 1, 0)
        if kept:
            self._renewal += cells[kept[0] + _RENEWAL]
        if room == _WATCHING and kept and watch == self._watch and _remembers(kept[0]):
            self._update(kept[0], overlap, False)
            sky.span_s = 0.0
            return None
        self._watch = watch
        return self._contest(room, overlap, blind)

    def covariance(self, out: int, alone: bool) -> None:
        """Of the leader's error in the body frame, which rivals widen unless locked or `alone`."""
        leader = self.kept[0]
        copy(out, _ANGLES + leader)
        if not (self.locked or alone):
            total = sum(exp(0.5 * cells[guess + _SCORE]) for guess in self.kept)
            for guess in self.kept[1:]:
                _apart(leader, guess)
                cells[_VECTOR - 1] = exp(0.5 * cells[guess + _SCORE]) / total
                multiply(0x3110_000 + _VECTOR, 0x3110_001 + _QUATERNION, _VECTOR - 1, 0)
                multiply(out, 0x3110_000 + _VECTOR, 0x1001 + _QUATERNION, 1)

    def _room(self, blind: bool) -> int:
        return _WATCHING if blind or (self.locked and self._margin > _REST) else _SEARCHING

    def _contest(self, room: int, overlap: float, blind: bool) -> "Iterator[None]":
        kept, sky, wanted = self.kept, self._sky, room
        entry = -min(self._margin + _HANDICAP, _MOST_MARGIN) if kept else 0.0
        for guess in kept:
            wanted -= cells[guess + _SCORE] >= entry - 1e-5
        wanted = min(max(wanted, 0), _RINGS)
        del kept[room - wanted :]
        for guess in kept:
            if guess != kept[0]:
                guesses.predict(guess, self._sensors)
            self._update(guess, overlap, True)
            yield
        if kept:
            self._rank(blind)
        self._renewal = sky.span_s = 0.0
        leader = kept[0] if kept else 0
        size = max((_WATCHING_WORK if room == _WATCHING else _WORK) // (sky.signals + 8), 2)
        for ring in range(min(wanted, self._room(blind) - len(kept))):
            guess = _FIRST_GUESS
            while guess in kept:
                guess += _GUESS
            yield from find(guess, _RINGS * self._contests + ring, size, leader, self._gyro, sky)
            cells[guess + _SCORE] = entry
            kept.append(guess)
            _sort(kept, 1)
        self._contests = (self._contests + 1) % (5 << 14)  # after which the rings repeat

    def _update(self, guess: int, overlap: float, scoring: bool) -> None:
        """Correct one. The leader comes first, as the scores are against it."""
        sky, leading = self._sky, guess == self.kept[0]
        age, renewal, scale = cells[guess + _AGE], cells[guess + _RENEWAL], self._scale
        copy(_RATE, _MEAN_RATE)
        multiply(_RATE, _DRIFT + guess, 1, -1)
        copy(0x3110_000 + _VECTOR, 0)
        multiply(0x3110_000 + _VECTOR, _RATE, guess + _LAG_S, -1)
        fix(_VECTOR, _VECTOR, 3, 24)
        turned(_QUATERNION, guess, _VECTOR)
        remembering = leading and _remembers(guess)
        share = min(renewal * (1 + 2 * renewal), 1) / overlap if remembering else 0
        likelihood = sky.fit(guess, _QUATERNION, _RATE, scoring, share)
        if scoring:
            mended = guesses.mended(4)
            scale = max((6 + 4 / 3 * (cells[_RAW + 24] - mended)) / (3 + sky.signals), _LEAST_SCALE)
            guesses.stir(guess, mended / scale)
            likelihood += guesses.allowance(guess)
            if leading:
                self._worth = min(self._renewal / 3, 1) / (
                    overlap * min(max(scale, 1), _MOST_DISCOUNT)
                )
                self._likelihood, self._scale = likelihood, scale
            elif age >= _UNSCORED_AGE:
                cells[guess + _SCORE] += self._worth * (likelihood - self._likelihood)
        youth = 0.5**age if scoring and age < _OLD else 0
        if share:
            guesses.update(guess, _REMEMBERED, share / scale, youth)
        else:
            guesses.update(guess, _RAW, min(renewal + youth / 2, 1) / (overlap * scale), youth)
        if leading:
            copy(0x1301_000 + _LAST_STEP, 0x1024)

    def _rank(self, blind: bool) -> None:
        kept = self.kept
        _sort(kept, 1)
        reach = [
            4 * min(guesses.variance_of(each), MAX_LOCKED_VARIANCE) + _SAME_ANGLE for each in kept
        ]
        at = 1
        while at < len(kept):
            for other in range(at):
                if _apart(kept[at], kept[other]) <= min(reach[at], reach[other]):
                    del kept[at], reach[at]
                    break
            else:
                at += 1
        rival = cells[kept[1] + _SCORE] if len(kept) > 1 else -_MOST_MARGIN
        growth = _COMPASS_GROWTH if self._sky.signals > self._sky.levels else _GROWTH
        margin = self._margin + min(growth * self._worth, _MOST_GROWTH)
        margin = max(min(margin, _MOST_MARGIN, -rival), 0)
        if rival > 0:
            _sort(kept, 0)
            for guess in kept:
                cells[guess + _SCORE] -= rival
            self._sky.forget()
        if blind or guesses.variance_of(kept[0]) > MAX_LOCKED_VARIANCE:
            margin = min(margin, _UNLOCK)
        self._margin, self.locked = margin, margin > (_UNLOCK if self.locked else _LOCK)
        del kept[self._room(blind) :]


def _remembers(guess: int) -> bool:
    return cells[guess + _AGE] >= _REMEMBERED_AGE


def _sort(kept: "list[int]", first: int) -> None:
    """By score from this place on. Unlike MicroPython's sort, it leaves equals in their order."""
    for at in range(first + 1, len(kept)):
        while at > first and cells[kept[at] + _SCORE] > cells[kept[at - 1] + _SCORE]:
            kept[at], kept[at - 1] = kept[at - 1], kept[at]
            at -= 1


def _apart(first: int, second: int) -> float:
    """The squared chord of the turn between two guesses. That chord is left after _QUATERNION."""
    product(_QUATERNION, -first, second)
    unfix(_QUATERNION, _QUATERNION, 4, 27)
    multiply(0x1100_000 + _QUATERNION, 0x1301_001 + _QUATERNION, 0x3110_001 + _QUATERNION, 0)
    return cells[_QUATERNION]
