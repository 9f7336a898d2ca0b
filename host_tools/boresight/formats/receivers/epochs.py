"""What the readers and writers of the receiver protocols share."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field
from math import nan
from typing import Any

import numpy as np

from boresight.core.errors import InputError, warn
from boresight.core.observations import (
    SYSTEM_NAMES,
    SYSTEMS,
    WEEK_MS,
    Observations,
)

Row = tuple[int, float, float, float]  # sv, az_deg, el_deg, cn0_dbhz
Signal = tuple[int, int, float, float, float]  # sv, index into BANDS, az_deg, el_deg, cn0_dbhz
Position = tuple[float, float, float]  # lat_deg, lon_deg, height_m above the ellipsoid

SAME_TIME_MS = 20  # sentences of one fix round their time differently
POSITION_LIFE_MS = 10_000
NOWHERE: Position = (nan, nan, nan)

_DEFAULT_STEP_MS = 1000
_MAX_STEP_MS = 60_000


@dataclass(slots=True)
class Epoch:
    time_ms: int
    rows: list[Row]
    offset: int  # where the receiver's burst for it starts, in the stream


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
