"""What the readers and writers of the receiver protocols share."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from boresight.core.errors import InputError, warn
from boresight.core.observations import SYSTEM_NAMES, SYSTEMS, Observations

Row = tuple[int, float, float, float]  # sv, az_deg, el_deg, cn0_dbhz
Position = tuple[float, float, float]  # lat_deg, lon_deg, height_m above the ellipsoid

SAME_TIME_MS = 20  # sentences of one fix round their time differently

_DEFAULT_STEP_MS = 1000
_MAX_STEP_MS = 60_000


@dataclass(slots=True)
class Epoch:
    time_ms: int
    rows: list[Row]
    offset: int  # where the receiver's burst for it starts, in the stream


def is_usable(az_deg: float, el_deg: float, cn0_dbhz: float) -> bool:
    """Whether a satellite is tracked and its direction known. Some receivers give 0/0 for none."""
    known = 0 <= az_deg <= 360 and -90 <= el_deg <= 90 and (az_deg != 0 or el_deg != 0)
    return known and 0 < cn0_dbhz < 100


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
