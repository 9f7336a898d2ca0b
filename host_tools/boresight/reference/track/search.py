"""Where new guesses come from: rings of attitudes about the antenna's axis, each tried once.

The rings follow from the count of contests, with no random numbers, so a board tries the same.
"""

from dataclasses import dataclass

import numpy as np

from boresight.core.geometry import Floats
from boresight.reference.track import turns

_KINDS = "hlhal"  # about the single epoch's boresight (the hint), the leader's, or anywhere
RINGS = 3  # at most, in one epoch
_WORK, _WATCHING_WORK = 600, 160  # attitudes in a ring times their cost, which is signals plus 8
_GAP = 10 / 360  # of a whole turn, left out on each side of the leader
_LEADER_SIGMA, _ANY_SIGMA = np.radians(3), 0.5
_STRIDES = np.array([40503, 56149, 48107, 41217, 35313])  # of 65536, and far from any fraction


@dataclass(frozen=True)
class Hint:
    boresight: Floats
    sigma: float  # NaN without a solution


@dataclass(frozen=True)
class Ring:
    quaternions: Floats
    sigma: float  # of its boresight
    from_leader: bool


def ring_size(watching: bool, signals: int) -> int:
    """A tracker that is sure of its lock only watches, with small rings."""
    return max((_WATCHING_WORK if watching else _WORK) // (signals + 8), 2)


def rings(
    contests: int, wanted: int, size: int, mount: Floats, hint: Hint, leader: Floats | None
) -> list[Ring]:
    found = []
    for count in range(RINGS * contests, RINGS * contests + wanted):
        kind, shares = _KINDS[count % len(_KINDS)], count % 16384 * _STRIDES % 65536 / 65536
        around = (np.arange(size) + shares[0]) / size
        from_leader = False
        if kind == "l" and leader is not None:
            start, sigma, from_leader = leader, _LEADER_SIGMA, True
            around = _GAP + (1 - 2 * _GAP) * around
        elif kind == "h" and hint.sigma > 0:
            start = turns.NO_TURN - turns.product(turns.pure(hint.boresight), turns.pure(mount))
            start, sigma = turns.unit(start + 1e-6), min(hint.sigma, _ANY_SIGMA)
        else:
            start, sigma = turns.unit(shares[1:] - 0.499), _ANY_SIGMA
        half = np.pi * around[:, None]
        spins = np.cos(half) * turns.NO_TURN + np.sin(half) * turns.pure(mount)
        found.append(Ring(turns.product(start, spins), sigma, from_leader))
    return found
