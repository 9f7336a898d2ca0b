"""What the readers and writers of the receiver protocols share."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from math import nan
from typing import Any, NamedTuple

import numpy as np

from boresight.core import earth
from boresight.core.errors import InputError, warn
from boresight.core.geometry import Bools, Floats, Ints
from boresight.core.observations import (
    BANDS,
    SYSTEM_NAMES,
    SYSTEMS,
    WEEK_MS,
    Observations,
    starts_of,
)

Row = tuple[int, float, float, float]  # sv, az_deg, el_deg, cn0_dbhz
Signal = tuple[int, int, float, float, float]  # sv, index into BANDS, az_deg, el_deg, cn0_dbhz
Position = tuple[float, float, float]  # lat_deg, lon_deg, height_m above the ellipsoid

SAME_TIME_MS = 20  # sentences of one fix round their time differently
POSITION_LIFE_MS = 10_000
NOWHERE: Position = (nan, nan, nan)

_DEFAULT_STEP_MS = 1000
_MAX_STEP_MS = 60_000
_MAX_HEIGHT_M = 1e8


class EarthFixed(NamedTuple):
    """A position that `observations` has yet to turn into latitude, longitude and height."""

    x_m: float
    y_m: float
    z_m: float


@dataclass(slots=True)
class Epoch:
    time_ms: int
    rows: list[Row]
    offset: int  # where the receiver's burst for it starts, in the stream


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


@dataclass
class Seen:
    """What a stream has held so far."""

    messages: int = 0
    damaged: int = 0  # messages with a wrong checksum
    malformed: int = 0  # sky messages whose length does not fit their content
    noise_bytes: int = 0  # since the last message
    protocols: set[str] = field(default_factory=set)
    skies: int = 0  # epochs, with or without satellites
    raw: int = 0  # messages with levels and pseudoranges, which give no directions
    has_fix: bool | None = None  # as the receiver last said
    left_out: Counter[str] = field(default_factory=Counter)  # tracked signals, by the reason

    def leave_out(self, what: str, cn0_dbhz: float) -> None:
        if is_tracked(cn0_dbhz):
            self.left_out[what] += 1


class Fixes:
    """The latest two positions, as an epoch may close after the next one's has come."""

    def __init__(self, seen: Seen) -> None:
        self._latest = self._before = 0, NOWHERE
        self._seen = seen

    def note(self, time_ms: int, position: Position | None) -> None:
        """None says that there is no fix."""
        if time_ms != self._latest[0]:
            self._before = self._latest
        self._latest = time_ms, position or NOWHERE
        self._seen.has_fix = position is not None

    def at(self, time_ms: int) -> Position:
        for given_ms, position in self._latest, self._before:
            if (time_ms - given_ms + SAME_TIME_MS) % WEEK_MS <= POSITION_LIFE_MS + SAME_TIME_MS:
                return position
        return NOWHERE


def table_of(signals: Sequence[Signal]) -> Floats:
    return np.fromiter(chain.from_iterable(signals), float, 5 * len(signals)).reshape(-1, 5)


def observations(skies: Sequence[Sky]) -> Observations:
    """Each satellite with its first known direction, and its first tracked level on each band."""
    table = np.concatenate([table_of([]), *[sky.signals for sky in skies]])
    sv, band = table[:, 0].astype(np.int64), table[:, 1].astype(np.int64)
    az_deg, el_deg, cn0_dbhz = table[:, 2:].T
    epoch = np.repeat(np.arange(len(skies)), [len(sky.signals) for sky in skies])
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
        np.array([sky.time_ms for sky in skies], np.int64),
        starts_of(np.bincount(epoch[rows], minlength=len(skies))),
        sv[rows],
        np.where(az_deg == 360, 0, az_deg)[directed],
        el_deg[directed],
        levels_dbhz[0],
        None if np.isnan(levels_dbhz[1:]).all() else levels_dbhz[1:].T,
        positions(skies),
    )


def positions(skies: Sequence[Sky]) -> Floats | None:
    """As `Observations.position`, without what is impossible."""
    values = chain.from_iterable([sky.position for sky in skies])
    table = np.fromiter(values, float, 3 * len(skies)).reshape(-1, 3)
    fixed = np.array([type(sky.position) is EarthFixed for sky in skies], bool)
    if fixed.any():
        is_possible = (np.abs(table) < _MAX_HEIGHT_M).all(axis=1) & np.any(table, axis=1)
        table[fixed] = earth.place_of(np.where(is_possible[:, None], table, nan)[fixed] / 1000)
    table[~((np.abs(table[:, 0]) <= 90) & (np.abs(table[:, 1]) <= 360))] = nan
    table[table[:, 1] > 180, 1] -= 360
    table[~(np.abs(table[:, 2]) <= _MAX_HEIGHT_M), 2] = nan
    return None if np.isnan(table).all() else table


def is_tracked(cn0_dbhz: Any) -> Any:
    """Of a number or an array."""
    return (cn0_dbhz > 0) & (cn0_dbhz < 100)


def has_direction(az_deg: Any, el_deg: Any) -> Any:
    """Of numbers or arrays. Some receivers give 0/0 for none."""
    return (az_deg >= 0) & (az_deg <= 360) & (abs(el_deg) <= 90) & ((az_deg != 0) | (el_deg != 0))


def is_usable(az_deg: float, el_deg: float, cn0_dbhz: float) -> bool:
    return bool(has_direction(az_deg, el_deg) and is_tracked(cn0_dbhz))


class Cadence:
    """How far apart epochs come, to place one whose time was lost."""

    def __init__(self) -> None:
        self._last_ms: int | None = None
        self._step_ms = self._period_ms = 0  # a period is a step that came twice running

    def note(self, time_ms: int) -> None:
        step_ms = 0 if self._last_ms is None else time_ms - self._last_ms
        if abs(step_ms - self._step_ms) < step_ms // 4:
            self._period_ms = step_ms
        if 0 < step_ms <= _MAX_STEP_MS:
            self._step_ms = step_ms
        self._last_ms = time_ms

    @property
    def likely_step_ms(self) -> int:
        return self._period_ms or self._step_ms or _DEFAULT_STEP_MS


def each_epoch(block: Observations) -> Iterator[tuple[int, list[Row]]]:
    """The time and the L1 rows of each."""
    block = block.band("L1")
    columns = (block.sv, block.az_deg, block.el_deg, block.cn0_dbhz)
    rows = list(zip(*(column.tolist() for column in columns), strict=True))
    starts = block.starts.tolist()
    for time_ms, start, end in zip(block.time_ms.tolist(), starts, starts[1:], strict=False):
        yield time_ms, rows[start:end]


def only_numbered(
    blocks: Iterable[Observations], codes: Container[int], format_name: str
) -> Iterator[Observations]:
    """Without the satellites that a format has no number for, and with a warning about them."""
    dropped = np.zeros(len(SYSTEMS), np.int64)
    total = 0
    for block in blocks:
        keep = np.isin(block.sv, [code for code in np.unique(block.sv).tolist() if code in codes])
        dropped += np.bincount(block.sv[~keep] >> 8, minlength=len(SYSTEMS))
        total += len(keep)
        yield block.rows(keep)
    if dropped.any():
        systems = ", ".join(SYSTEM_NAMES[index] for index in np.flatnonzero(dropped))
        cause = (
            f"{format_name} has no place for {dropped.sum()} of {total} observations ({systems})"
        )
        if dropped.sum() == total:
            raise InputError(f"{cause}; choose another format")
        warn(f"{cause}; they were left out")
