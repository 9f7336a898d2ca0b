"""RINEX observations, with directions computed from orbit files. See docs/stations.md."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from boresight.core import earth
from boresight.core.errors import InputError, warn
from boresight.core.geometry import azimuth_elevation
from boresight.core.gpstime import DAY_MS, date_of
from boresight.core.observations import Observations, starts_of, sv_name
from boresight.formats.rinex.epochs import Epoch, read_epochs
from boresight.formats.rinex.orbits import Orbits
from boresight.formats.rinex.text import open_lines

_BLOCK_EPOCHS = 2000
_TYPICAL_DBHZ = (22, 60)  # of the median level; older receivers wrote units of their own
_UNDERGROUND_DEG = -10


def read_blocks(path: Path, orbits: Sequence[Path]) -> Iterator[Observations]:
    with open_lines(path) as lines:
        epochs = _in_order(path, read_epochs(lines))
        batch = list(itertools.islice(epochs, _BLOCK_EPOCHS))
        if not batch:
            raise InputError(f"{path}: has a RINEX header, but no epochs")
        if not orbits:
            raise InputError(
                f"{path}: RINEX holds no satellite directions; add --orbits FILE, with broadcast "
                f"or SP3 orbits of {_dates(batch[0].time_ms)}"
            )
        _check_units(path, batch)
        sky = Orbits(orbits)
        coverage = _Coverage(path, sky)
        while batch:
            yield coverage.placed(_block(batch, sky))
            batch = list(itertools.islice(epochs, _BLOCK_EPOCHS))
    coverage.conclude()


def _in_order(path: Path, epochs: Iterable[Epoch]) -> Iterator[Epoch]:
    """Merged files repeat epochs where their parts overlap."""
    latest_ms, skipped = -1, 0
    for epoch in epochs:
        if epoch.time_ms > latest_ms:
            latest_ms = epoch.time_ms
            yield epoch
        else:
            skipped += 1
    if skipped:
        warn(f"{path}: epochs skipped as repeated or out of order: {skipped}")


def _check_units(path: Path, batch: list[Epoch]) -> None:
    levels = [level for epoch in batch for level in epoch.levels.values()]
    if not levels:
        raise InputError(f"{path}: its header lists L1 signal strengths, but they are all blank")
    if not _TYPICAL_DBHZ[0] <= np.median(levels) <= _TYPICAL_DBHZ[1]:
        raise InputError(
            f"{path}: its signal strengths are around {np.median(levels):.0f}, so not in dB-Hz"
        )


def _block(batch: list[Epoch], sky: Orbits) -> Observations:
    """With NaN for the direction of a satellite that has no orbit."""
    time_ms = np.array([epoch.time_ms for epoch in batch])
    counts = np.array([len(epoch.levels) for epoch in batch])
    sv = np.array([code for epoch in batch for code in epoch.levels], np.int64)
    cn0_dbhz = np.array([level for epoch in batch for level in epoch.levels.values()], float)
    station_km = np.array([epoch.position_km for epoch in batch])

    satellite_km = sky.position_km(sv, np.repeat(time_ms / 1000, counts))
    toward_km = satellite_km - np.repeat(station_km, counts, axis=0)
    local_km = np.matvec(np.repeat(earth.local_axes(station_km), counts, axis=0), toward_km)
    block = Observations(time_ms, starts_of(counts), sv, *azimuth_elevation(local_km), cn0_dbhz)
    return block.rows((cn0_dbhz > 0) & (cn0_dbhz < 100))


class _Coverage:
    """Drops what the orbits do not cover, and refuses orbits that cannot be the right ones."""

    def __init__(self, path: Path, sky: Orbits) -> None:
        self._path, self._sky = path, sky
        self._missing: Counter[int] = Counter()
        self._rows = self._epochs = self._bare_epochs = 0
        self._times_ms: list[int] = []

    def placed(self, block: Observations) -> Observations:
        known = np.isfinite(block.el_deg)
        if np.count_nonzero(block.el_deg < _UNDERGROUND_DEG) > 0.1 * len(known):
            raise InputError(
                f"{self._path}: many tracked satellites come out below the horizon, so its "
                "APPROX POSITION XYZ or its times are wrong"
            )
        placed = block.rows(known)
        self._missing.update(block.sv[~known].tolist())
        self._rows += len(known)
        self._epochs += len(block)
        self._bare_epochs += int(np.count_nonzero((placed.counts == 0) & (block.counts > 0)))
        self._times_ms = [*(self._times_ms or block.time_ms)[:1], block.time_ms[-1]]
        if self._missing.total() == self._rows:
            raise self._mismatch()
        return placed

    def conclude(self) -> None:
        if self._bare_epochs > self._epochs / 5:
            raise self._mismatch()
        if self._missing:
            names = [sv_name(sv) for sv in sorted(self._missing)]
            listed = " ".join(names[:8]) + (f" and {len(names) - 8} more" * (len(names) > 8))
            warn(
                f"{self._path}: {self._missing.total() / self._rows:.1%} of the measurements are "
                f"left out for want of an orbit: {listed}"
            )

    def _mismatch(self) -> InputError:
        own, theirs = _dates(*self._times_ms), _dates(self._sky.middle_s * 1000)
        if own != theirs:
            return InputError(f"{self._path}: it is of {own}, but the orbits are of {theirs}")
        return InputError(
            f"{self._path}: the orbits are for other satellites or other hours: they cover "
            f"nothing in {self._bare_epochs} of {self._epochs} epochs"
        )


def _dates(*times_ms: float) -> str:
    return " to ".join(sorted({str(date_of(int(time_ms // DAY_MS))) for time_ms in times_ms}))
