"""What a gyro, an accelerometer and a compass on the body measured, as arrays."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from boresight.core.geometry import Bools, Floats, Ints

SENSORS = ("gyro", "compass")  # those that the tracker can use


@dataclass(frozen=True)
class Motion:
    """Samples in order of time, in the body frame: x right, y forward, z up.

    A sensor's three values are NaN where it gave none.
    """

    time_ms: Ints  # GPS time since 1980-01-06
    gyro_dps: Floats
    accel_mps2: Floats  # z is +9.8 at rest and level
    compass_ut: Floats

    def __len__(self) -> int:
        return len(self.time_ms)

    def samples(self, which: slice | Ints | Bools) -> Self:
        return type(self)(*(column[which] for column in vars(self).values()))

    @classmethod
    def join(cls, blocks: Iterable[Self]) -> Self:
        none = cls(np.zeros(0, np.int64), *np.zeros((3, 0, 3)))
        columns = zip(*(vars(block).values() for block in [none, *blocks]), strict=True)
        return cls(*(np.concatenate(column) for column in columns))
