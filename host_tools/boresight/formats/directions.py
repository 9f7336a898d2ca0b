"""Observations from levels and pseudoranges, with directions computed from orbit files."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from boresight.core import earth
from boresight.core.errors import InputError, warn
from boresight.core.geometry import Bools, Floats, azimuth_elevation
from boresight.core.gpstime import DAY_MS, date_of
from boresight.core.observations import BANDS, WEEK_MS, Observations, starts_of, sv_name
from boresight.formats.files import PathLike
from boresight.formats.fixes import LIGHT_KM_S
from boresight.formats.given import Given
from boresight.formats.locating import Locator
from boresight.formats.measured import Measured
from boresight.formats.rollover import ERA_MS, unrolled_ms

if TYPE_CHECKING:
    from boresight.formats.rinex.orbits import Orbits

_BLOCK_EPOCHS = 1000
_UNDERGROUND_DEG = -10  # below the horizon
_MAX_CLOCK_KM = 2 * LIGHT_KM_S  # of a receiver's: ranges beyond this are no ranges


def directed(path: PathLike, epochs: Iterable[Measured], given: Given) -> Iterator[Observations]:
    """Each epoch with its position, and with the satellites that the orbits cover."""
    rest = iter(epochs)
    batch = list(itertools.islice(rest, _BLOCK_EPOCHS))
    if not batch:
        return
    if not given.orbits:
        first_ms = unrolled_ms(np.array([batch[0].time_ms]), given.earliest_week)[0]
        raise InputError(
            f"{path}: holds no satellite directions; add --orbits FILE, with broadcast or SP3 "
            f"orbits of {_dates(first_ms)}"
        )
    coverage, locator = _Coverage(path, given.sky), Locator(path, given.position)
    while batch:
        yield _block(batch, given, coverage, locator)
        batch = list(itertools.islice(rest, _BLOCK_EPOCHS))
    coverage.conclude()
    if locator.is_lost:
        raise locator.failure()
    locator.conclude()


def _block(
    batch: Sequence[Measured], given: Given, coverage: "_Coverage", locator: Locator
) -> Observations:
    time_ms = unrolled_ms(np.array([epoch.time_ms for epoch in batch]), given.earliest_week)
    starts = starts_of(np.array([len(epoch.levels) for epoch in batch]))
    sv = np.array([code for epoch in batch for code in epoch.levels], np.int64)
    levels = itertools.chain.from_iterable(own for epoch in batch for own in epoch.levels.values())
    levels_dbhz = np.fromiter(levels, float).reshape(-1, len(BANDS))
    range_m = np.array([epoch.ranges_m.get(code, 0) for epoch in batch for code in epoch.levels])
    block = Observations(time_ms, starts, sv, *np.zeros((3, len(sv))))

    time_s = time_ms[block.epoch_of_row] / 1000
    if given.earliest_week:  # the receiver may have dated the orbits too
        time_s -= np.rint((time_s - given.sky.middle_s) * 1000 / ERA_MS).clip(0) * ERA_MS / 1000
    satellite_km, clock_s = np.hsplit(given.sky.state(sv, time_s), [3])
    coverage.note(block, np.isfinite(satellite_km[:, 0]))
    is_range = (range_m != 0) & (np.abs(range_m) < 1000 * _MAX_CLOCK_KM)
    range_km = np.where(is_range, range_m / 1000 + LIGHT_KM_S * clock_s[:, 0], np.nan)
    receiver_km = locator.positions_km(
        batch, *(_by_epoch(block, a) for a in (satellite_km, range_km))
    )

    toward_km = satellite_km - receiver_km[block.epoch_of_row]
    axes = earth.local_axes(receiver_km)[block.epoch_of_row]
    az_deg, el_deg = azimuth_elevation(np.einsum("rij,rj->ri", axes, toward_km))
    block = replace(block, az_deg=az_deg, el_deg=el_deg, position=earth.place_of(receiver_km))
    coverage.check_horizon(block)
    usable = (levels_dbhz > 0) & (levels_dbhz < 100) & np.isfinite(el_deg)[:, None]
    return block.with_levels(np.where(usable, levels_dbhz, np.nan))


def _by_epoch(block: Observations, of_rows: Floats) -> Floats:
    """A row for each epoch, filled up with NaN."""
    table = np.full((len(block), block.counts.max(initial=1), *of_rows.shape[1:]), np.nan)
    epochs = block.epoch_of_row
    table[epochs, np.arange(len(epochs)) - block.starts[epochs]] = of_rows
    return table


class _Coverage:
    """Counts what the orbits do not cover, and refuses orbits that cannot be the right ones."""

    def __init__(self, path: PathLike, sky: "Orbits") -> None:
        self._path, self._sky = path, sky
        self._missing: Counter[int] = Counter()
        self._rows = self._epochs = self._bare_epochs = 0
        self._times_ms: list[int] = []

    def note(self, block: Observations, known: Bools) -> None:
        self._missing.update(block.sv[~known].tolist())
        self._rows += len(known)
        self._epochs += len(block)
        self._bare_epochs += int(((block.rows(known).counts == 0) & (block.counts > 0)).sum())
        self._times_ms = [*(self._times_ms or block.time_ms)[:1], block.time_ms[-1]]
        if 0 < self._missing.total() == self._rows:
            raise self._mismatch()

    def check_horizon(self, block: Observations) -> None:
        height_km = block.positions[block.epoch_of_row, 2].clip(min=0) / 1000
        dip_deg = np.degrees(np.arccos(earth.EQUATOR_KM / (earth.EQUATOR_KM + height_km)))
        if np.count_nonzero(block.el_deg + dip_deg < _UNDERGROUND_DEG) > 0.1 * len(block.sv):
            raise InputError(
                f"{self._path}: many tracked satellites come out below the horizon, so its "
                "position or its times are wrong; --position gives the right position"
            )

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
        middle_ms = round(self._sky.middle_s * 1000)
        own, theirs = _dates(*self._times_ms), _dates(middle_ms)
        if own == theirs:
            return InputError(
                f"{self._path}: the orbits are for other satellites or other hours: they cover "
                f"nothing in {self._bare_epochs} of {self._epochs} epochs"
            )
        eras, rest_ms = divmod(middle_ms - self._times_ms[0] + 2 * DAY_MS, ERA_MS)
        hint = f"; its date has rolled over, so add --earliest-week {middle_ms // WEEK_MS - 1}"
        hint = hint if eras > 0 and rest_ms < 4 * DAY_MS else ""
        return InputError(f"{self._path}: it is of {own}, but the orbits are of {theirs}{hint}")


def _dates(*times_ms: float) -> str:
    return " to ".join(sorted({str(date_of(int(time_ms // DAY_MS))) for time_ms in times_ms}))
