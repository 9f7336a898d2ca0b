"""Solutions as arrays, one for each epoch whether or not it was solved."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from boresight.core.geometry import Bools, Floats, Ints


@dataclass(frozen=True)
class Attitudes:
    time_ms: Ints
    boresight: Floats  # unit vectors, east, north, up; NaN without a solution
    sigma_deg: Floats  # the expected RMS angle error; NaN without a solution
    satellites: Ints  # how many were used

    def __len__(self) -> int:
        return len(self.time_ms)

    @property
    def solved(self) -> Bools:
        return np.asarray(~np.isnan(self.boresight[:, 0]))

    def epochs(self, which: slice | Ints | Bools) -> Self:
        return type(self)(*(column[which] for column in vars(self).values()))

    @classmethod
    def join(cls, blocks: Iterable[Self]) -> Self:
        none = cls(np.zeros(0, np.int64), np.zeros((0, 3)), np.zeros(0), np.zeros(0, np.int64))
        columns = zip(*(vars(block).values() for block in [none, *blocks]), strict=True)
        return cls(*(np.concatenate(column) for column in columns))
