"""Where new guesses come from: rings of attitudes about the antenna's axis, as on the host."""

from math import cos, pi, sin

from micropython import const

from solver.fixed import words
from tracker.guesses import born, mended
from tracker.matrix import cells, copy, fix, multiply
from tracker.turns import product

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Iterator  # noqa: UP035

    from tracker.sky import Sky

_MOUNT = const(278)  # three floats
_SPIN = const(296)  # and three Q28 quaternions
_TRIED = const(300)
_BEST = const(304)
_DRIFT = const(0x3110_005)  # see guesses.py
_DRIFT_VARIANCES = const(0x3180_02C)

_KINDS = b"hlhal"  # about the single epoch's boresight (the hint), the leader's, or anywhere
_STRIDES = (40503, 56149, 48107, 41217, 35313)
_GAP = const(0.0277778)
_LEADER_SIGMA = const(0.05236)
_ANY_SIGMA = const(0.5)

_hint = words(4)


def find(
    guess: int, count: int, size: int, leader: int, gyro: bool, sky: "Sky"
) -> "Iterator[None]":
    """Make a guess of the best attitude of ring number `count`. It yields after each attitude."""
    kind, span, gap, sigma = _KINDS[count % 5], 1 / size, 0.0, _ANY_SIGMA
    count &= 0x3FFF
    if kind == 0x6C and leader:
        copy(0x1401_000 + _TRIED, 0x1000 + leader)
        span, gap, sigma = span * (1 - 2 * _GAP), _GAP, _LEADER_SIGMA
    else:
        if kind == 0x68 and sky.hint(_hint):
            _toward_hint()
            sigma = min(_hint[3] / (1 << 28), sigma)
        else:
            for part in range(4):
                cells[_TRIED + part] = (count * _STRIDES[part + 1] & 0xFFFF) / 65536 - 0.499
        fix(_TRIED, _TRIED, 4, 27)
    _spin(gap + span * (count * _STRIDES[0] & 0xFFFF) / 65536)
    product(_TRIED, _TRIED, _SPIN)
    _spin(span)
    most, known = -1e30, 1 / (sigma * sigma)
    for _ in range(size):
        merit = sky.fit(_TRIED, _TRIED, 0x3100_000) + 0.5 * mended(known)
        if merit > most:
            most = merit
            copy(0x1401_000 + _BEST, 0x1000 + _TRIED)
        product(_TRIED, _TRIED, _SPIN)
        yield
    born(guess, _BEST, sigma, gyro)
    if gap:
        cells[3] = 4
        copy(_DRIFT + guess, _DRIFT + leader)
        multiply(_DRIFT_VARIANCES + guess, _DRIFT_VARIANCES + leader, 3, 0)


def _toward_hint() -> None:
    """The shortest turn from the mount to the hint: 1 + their dot product, and their cross."""
    total = 1.000001
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        across = cells[_MOUNT + j] * _hint[k] - cells[_MOUNT + k] * _hint[j]
        cells[_TRIED + 1 + i] = across / (1 << 28) + 1e-6
        total += cells[_MOUNT + i] * _hint[i] / (1 << 28)
    cells[_TRIED] = total


def _spin(turns: float) -> None:
    """About the mount."""
    cells[_SPIN], cells[3] = cos(pi * turns), sin(pi * turns)
    multiply(0x3110_001 + _SPIN, 0x3110_000 + _MOUNT, 3, 0)
    fix(_SPIN, _SPIN, 4, 28)
