"""What `check` finds in a record."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from boresight.core.observations import WEEK_MS

_GAP_INTERVALS = 1.5


@dataclass
class Note:
    """Something that happened. `time_ms` is None if that run never learned the date."""

    time_ms: int | None
    uptime_s: int
    board: int
    name: str
    detail: str


@dataclass(frozen=True)
class Gap:
    receiver: int
    after_ms: int  # the last epoch before it
    before_ms: int
    epochs: int  # that would have filled it


@dataclass
class BatterySample:
    time_ms: int | None
    uptime_s: int
    volts: float  # NaN unless on the battery
    percent: int | None
    source: str


@dataclass
class Health:
    files: int = 0
    runs: int = 0
    epochs: list[int] = field(default_factory=lambda: [0, 0])  # of receivers A and B
    solutions: int = 0
    first_ms: int | None = None
    last_ms: int | None = None
    gaps: list[Gap] = field(default_factory=list)
    damage: list[str] = field(default_factory=list)
    resets: list[Note] = field(default_factory=list)  # unplanned boots, and ends without a close
    losses: list[Note] = field(default_factory=list)  # `detail` is by how much a counter rose
    events: list[Note] = field(default_factory=list)
    battery: list[BatterySample] = field(default_factory=list)
    counters: list[dict[str, int]] = field(default_factory=lambda: [{}, {}])  # each board's last
    heap_free: list[list[int]] = field(default_factory=lambda: [[], []])
    motion_samples: int = 0
    tracks: int = 0  # the tracker's answers to epochs
    left_out: dict[str, int] = field(default_factory=dict)  # what no epoch could hold, by counter

    @property
    def lost(self) -> bool:
        return bool(self.gaps or self.damage or self.resets or self.losses)

    def add_epochs(self, receiver: int, times: Sequence[int]) -> None:
        """Count one run's epochs, and find its gaps."""
        self.epochs[receiver] += len(times)
        dated = np.array(times, np.int64)
        dated = dated[dated >= WEEK_MS] if (dated >= WEEK_MS).any() else dated
        if len(dated) and dated[0] >= WEEK_MS:
            self.first_ms = min(int(dated.min()), self.first_ms or 1 << 62)
            self.last_ms = max(int(dated.max()), self.last_ms or 0)
        steps = np.diff(dated)
        if (steps > 0).any():
            usual = np.sort(steps[steps > 0])[((steps > 0).sum() - 1) // 2]
            self.gaps += [
                Gap(receiver, int(dated[at]), int(dated[at + 1]), round(steps[at] / usual) - 1)
                for at in np.flatnonzero(steps > _GAP_INTERVALS * usual)
            ]

    def narrow(self, first_ms: int, last_ms: int) -> None:
        """Forget the gaps, notes and battery samples of other times."""
        self.first_ms, self.last_ms = first_ms, last_ms
        self.gaps = [gap for gap in self.gaps if first_ms <= gap.after_ms < last_ms]
        for name in ("resets", "losses", "events", "battery"):
            found = getattr(self, name)
            found[:] = (each for each in found if first_ms <= (each.time_ms or 0) <= last_ms)
