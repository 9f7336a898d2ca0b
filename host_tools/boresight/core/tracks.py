"""What the tracker gives, as arrays. docs/tracking.md explains the states."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np

from boresight.core.attitudes import Attitudes
from boresight.core.geometry import Bools, Floats, Ints
from boresight.core.orientations import euler_deg_of


class State(IntEnum):
    """How far an epoch can be trusted. The numbers are those that a board logs."""

    LOCKED = 0
    SEARCHING = 7
    LOST = 8  # searching again, after a lock
    NO_YAW = 9  # the boresight holds, and nothing at hand can tell the turn about it

    @property
    def word(self) -> str:
        return self.name.lower().replace("_", "-")


GYRO, COMPASS, ANTENNA_B = 1, 2, 4  # the bits of `Tracks.aids`
HURRIED = 8  # and one more: a board was behind, and only stepped through the epoch


@dataclass(frozen=True)
class Tracks:
    """One entry for each epoch. In every state it is the best guess, and NaN before the first."""

    a: Attitudes  # antenna A's boresight, and the satellites of both antennas
    quaternion: Floats  # w, x, y, z, from the body to east-north-up
    sigma_deg: Floats  # the standard deviations of yaw, pitch and roll
    rate_dps: Floats  # about the body's x, y and z
    state: Ints  # see State
    aids: Ints  # what was used beside antenna A

    def __len__(self) -> int:
        return len(self.a)

    @property
    def time_ms(self) -> Ints:
        return self.a.time_ms

    @property
    def solved(self) -> Bools:
        return self.a.solved

    @property
    def locked(self) -> Bools:
        return np.asarray(self.state == State.LOCKED)

    @property
    def euler_deg(self) -> Floats:
        return euler_deg_of(self.quaternion)

    def epochs(self, which: slice | Ints | Bools) -> Self:
        a, *columns = vars(self).values()
        return type(self)(a.epochs(which), *(column[which] for column in columns))

    @classmethod
    def join(cls, blocks: Iterable[Self]) -> Self:
        vectors, numbers = np.zeros((0, 3)), np.zeros(0, np.int64)
        empty = cls(Attitudes.join([]), np.zeros((0, 4)), vectors, vectors, numbers, numbers)
        parts = [empty, *blocks]
        a, *columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(Attitudes.join(a), *map(np.concatenate, columns))
