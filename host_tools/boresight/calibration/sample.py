"""Records thinned evenly. Errors are slow, so dense epochs would cost time and add little."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Self

import numpy as np

from boresight.antenna.link_budget import HIGHEST_GROUND_KM, altitudes_km
from boresight.core.errors import InputError
from boresight.core.geometry import Bools, Floats, Ints
from boresight.core.observations import BANDS, Observations
from boresight.reference.bands import tracked
from boresight.reference.likelihood import LEAST_SATELLITES
from boresight.reference.screening import usable

MAX_EPOCHS, LEAST_EPOCHS = 1500, 10
_LEAST_ON_BAND = 3  # satellites in an epoch, for it to count toward learning that band
# How long a satellite's error lasts. From orbit the sky passes about six times as fast.
_GROUND_MEMORY_S, _ORBIT_MEMORY_S = 900.0, 150.0


def thinned(blocks: Iterable[Observations], label: str) -> Observations:
    """Every n-th epoch that could be solved, with n the power of two that keeps MAX_EPOCHS."""
    kept, stride, seen = Observations.join([]), 1, 0
    for block in blocks:
        useful = np.flatnonzero(usable(block, LEAST_SATELLITES))
        kept = Observations.join([kept, block.epochs(useful[-seen % stride :: stride])])
        seen += len(useful)
        while len(kept) > MAX_EPOCHS:
            kept, stride = kept.epochs(slice(None, None, 2)), 2 * stride
    if seen < LEAST_EPOCHS:
        raise InputError(
            f"{label} has {seen} epochs with {LEAST_SATELLITES} or more well-spread satellites; "
            f"at least {LEAST_EPOCHS} are needed, and several hours are best"
        )
    return kept


def fullest_band(block: Observations) -> str:
    return BANDS[tracked(block).sum(axis=0).argmax()]


@dataclass(frozen=True)
class Sample:
    """Epochs whose boresight is known, or taken to be. The fits take one `band` of it."""

    block: Observations
    record: Ints  # per epoch: which input it came from
    boresight: Floats  # per epoch
    duration_s: Floats  # per epoch: how much of the record it stands for
    altitude_km: float

    @classmethod
    def of(cls, records: Sequence[tuple[Observations, Floats]], altitude_km: float) -> Self:
        """From thinned records, each with its one boresight or with one for every epoch."""
        steps_s = [np.median(np.abs(np.diff(block.time_ms))) / 1000 for block, _ in records]
        epochs = [len(block) for block, _ in records]
        return cls(
            Observations.join(block for block, _ in records),
            np.repeat(np.arange(len(records)), epochs),
            np.concatenate([np.broadcast_to(known, (len(block), 3)) for block, known in records]),
            np.repeat(np.maximum(steps_s, 0.1), epochs),
            altitude_km,
        )

    @cached_property
    def cosine(self) -> Floats:
        """Per row, of the angle between the boresight and the satellite."""
        along = self.block.sight * self.boresight[self.block.epoch_of_row]
        return np.asarray(np.clip(along.sum(axis=1), -1, 1))

    @property
    def hours(self) -> float:
        return float(self.duration_s.sum() / 3600)

    @cached_property
    def in_orbit(self) -> bool:
        return bool(np.median(altitudes_km(self.block, self.altitude_km)) > HIGHEST_GROUND_KM)

    @property
    def worth(self) -> Floats:
        """Per row, the share of an independent measurement that it is."""
        memory_s = _ORBIT_MEMORY_S if self.in_orbit else _GROUND_MEMORY_S
        worth = np.minimum(self.duration_s / min(memory_s, self.duration_s.sum()), 1)
        return np.repeat(worth, self.block.counts)

    @property
    def tilt_deg(self) -> float:
        """The RMS tilt. On a level antenna gain and sky cannot be told apart."""
        return float(
            np.sqrt(np.mean(np.degrees(np.arccos(np.clip(self.boresight[:, 2], -1, 1))) ** 2))
        )

    @cached_property
    def bands(self) -> tuple[str, ...]:
        """Those with enough satellites to be learned. The fullest band always counts."""
        counts = tracked(self.block)
        enough = np.count_nonzero(counts >= _LEAST_ON_BAND, axis=0) >= LEAST_EPOCHS
        enough[BANDS.index(fullest_band(self.block))] = True
        return tuple(compress(BANDS, enough))

    def band(self, name: str) -> Self:
        """The epochs that have levels on this band, with those levels as `cn0_dbhz`."""
        block = self.block.band(name)
        return replace(self, block=block).epochs(block.counts > 0)

    def epochs(self, which: Bools | slice) -> Self:
        return type(self)(
            self.block.epochs(which),
            self.record[which],
            self.boresight[which],
            self.duration_s[which],
            self.altitude_km,
        )

    def sparser(self, epochs: int) -> Self:
        """The same hours in at most about this many epochs from each record."""
        stride = -(-int(np.bincount(self.record).max()) // epochs)
        fewer = self.epochs(slice(None, None, stride))
        return replace(fewer, duration_s=stride * fewer.duration_s)
