"""Epochs with every signal as the receiver reported it, and merging those into observations."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from math import nan
from typing import NamedTuple, Self

import numpy as np

from boresight.core import earth
from boresight.core.geometry import Bools, Floats, Ints
from boresight.core.observations import BANDS, Observations, starts_of
from boresight.formats.receivers.epochs import (
    Epoch,
    Position,
    Row,
    Signal,
    each_epoch,
    has_direction,
    is_tracked,
)

_MAX_HEIGHT_M = 1e8


class EarthFixed(NamedTuple):
    """A position that `observations` has yet to turn into latitude, longitude and height."""

    x_m: float
    y_m: float
    z_m: float


class Sky(Epoch):
    """An epoch with every signal as the receiver reported it, tracked or not. `rows` is its L1."""

    __slots__ = ("extent", "position", "signals")

    def __init__(
        self, time_ms: int, offset: int, signals: Floats, position: Position, extent: int
    ) -> None:
        self.time_ms = time_ms
        self.offset = offset
        self.signals = signals  # a `Signal` a row
        self.position = position
        self.extent = extent  # how much of its burst has come, in its reader's own measure

    def __getattr__(self, name: str) -> list[Row]:
        if name != "rows":
            raise AttributeError(name)
        [(_, self.rows)] = each_epoch(observations([self]))
        return self.rows


class RangedSky(Sky):
    """From raw measurements, which may come without directions."""

    __slots__ = ("ranges_m",)

    def __init__(
        self,
        time_ms: int,
        offset: int,
        signals: Floats,
        position: Position,
        ranges_m: dict[int, float],
        extent: int = 0,
    ) -> None:
        super().__init__(time_ms, offset, signals, position, extent)
        self.ranges_m = ranges_m  # a pseudorange by satellite


@dataclass(frozen=True)
class Skies:
    """Many of them as columns, which spares a long recording an object for each."""

    time_ms: Ints
    offsets: Ints
    starts: Ints  # in `signals`, and one more
    signals: Floats
    positions: Floats
    extents: Ints

    def __len__(self) -> int:
        return len(self.time_ms)

    def __iter__(self) -> Iterator[Sky]:
        return map(self.sky, range(len(self)))

    def sky(self, index: int) -> Sky:
        return Sky(
            int(self.time_ms[index]),
            int(self.offsets[index]),
            self.signals[self.starts[index] : self.starts[index + 1]],
            tuple(self.positions[index].tolist()),
            int(self.extents[index]),
        )

    def first(self, count: int) -> "Skies":
        starts = self.starts[: count + 1]
        return Skies(
            self.time_ms[:count],
            self.offsets[:count],
            starts,
            self.signals[: starts[-1]],
            self.positions[:count],
            self.extents[:count],
        )

    @classmethod
    def of(cls, skies: Sequence[Sky]) -> Self:
        numbers = [(sky.time_ms, sky.offset, len(sky.signals), sky.extent) for sky in skies]
        time_ms, offsets, sizes, extents = np.array(numbers, np.int64).reshape(-1, 4).T
        signals = np.concatenate([table_of([]), *(sky.signals for sky in skies)])
        table = np.array([sky.position for sky in skies], float).reshape(-1, 3)
        fixed = np.array([type(sky.position) is EarthFixed for sky in skies], bool)
        if fixed.any():
            is_possible = (np.abs(table) < _MAX_HEIGHT_M).all(axis=1) & np.any(table, axis=1)
            table[fixed] = earth.place_of(np.where(is_possible[:, None], table, nan)[fixed] / 1000)
        return cls(time_ms, offsets, starts_of(sizes), signals, table, extents)

    def places(self) -> Floats | None:
        """As `Observations.position`, without what is impossible."""
        table = self.positions.copy()
        table[~((np.abs(table[:, 0]) <= 90) & (np.abs(table[:, 1]) <= 360))] = nan
        table[table[:, 1] > 180, 1] -= 360
        table[~(np.abs(table[:, 2]) <= _MAX_HEIGHT_M), 2] = nan
        return None if np.isnan(table).all() else table


Closed = Skies | list[Sky]


def table_of(signals: Sequence[Signal]) -> Floats:
    return np.fromiter(chain.from_iterable(signals), float, 5 * len(signals)).reshape(-1, 5)


def observations(closed: Closed) -> Observations:
    """Each satellite with its first known direction, and its first tracked level on each band."""
    skies = closed if isinstance(closed, Skies) else Skies.of(closed)
    table = skies.signals
    sv, band = table[:, 0].astype(np.int64), table[:, 1].astype(np.int64)
    az_deg, el_deg, cn0_dbhz = table[:, 2:].T
    epoch = np.repeat(np.arange(len(skies)), np.diff(skies.starts))
    ranks = np.cumsum(np.bincount(sv, minlength=1) > 0)
    slot, slots = epoch * ranks[-1] + ranks[sv] - 1, len(skies) * ranks[-1]

    def first(chosen: Bools) -> Ints:
        """For each satellite of each epoch, the first of these signals, or -1."""
        found, backward = np.full(slots, -1), np.flatnonzero(chosen)[::-1]
        found[slot[backward]] = backward  # of several assignments the last stands
        return found

    tracked, directed = is_tracked(cn0_dbhz), first(has_direction(az_deg, el_deg))
    rows = np.flatnonzero((first(tracked)[slot] == np.arange(len(sv))) & (directed[slot] >= 0))
    levels_dbhz = np.full((len(BANDS), len(rows)), nan)
    for index in np.flatnonzero(np.bincount(band)):
        levels_dbhz[index] = np.append(cn0_dbhz, nan)[first(tracked & (band == index))[slot[rows]]]
    directed = directed[slot[rows]]
    return Observations(
        skies.time_ms,
        starts_of(np.bincount(epoch[rows], minlength=len(skies))),
        sv[rows],
        np.where(az_deg == 360, 0, az_deg)[directed],
        el_deg[directed],
        levels_dbhz[0],
        None if np.isnan(levels_dbhz[1:]).all() else levels_dbhz[1:].T,
        skies.places(),
    )
