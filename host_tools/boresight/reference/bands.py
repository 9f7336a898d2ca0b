"""Which of an epoch's bands are used, and with which of the antenna file's tables."""

from collections.abc import Sequence

import numpy as np

from boresight.antenna import Antenna
from boresight.core.geometry import Ints
from boresight.core.observations import BANDS, Observations, starts_of


def tracked(block: Observations) -> Ints:
    """For each epoch, the number of satellites on each of BANDS."""
    so_far = [starts_of(heard) for heard in ~np.isnan(block.levels_dbhz).T]
    return np.column_stack([np.diff(own[block.starts]) for own in so_far])


def known(block: Observations, bands: Sequence[str], first: str) -> Observations:
    """The levels on `bands` alone.

    An epoch that has none lends its fullest band to `first`, so that any receiver can be used
    with any antenna file.
    """
    if block.other_dbhz is None and BANDS[0] in bands and not np.isnan(block.cn0_dbhz).any():
        return block
    levels, epoch = block.levels_dbhz, block.epoch_of_row
    counts, listed = tracked(block), np.isin(BANDS, bands)
    kept = np.where(listed, levels, np.nan)
    lending = np.flatnonzero(counts[:, listed].sum(axis=1)[epoch] == 0)
    kept[lending, BANDS.index(first)] = levels[lending, counts.argmax(axis=1)[epoch[lending]]]
    return block.with_levels(kept)


def one_band(block: Observations, first: str) -> Observations:
    """For the thesis's methods: the levels on `first`, or those that stand in, as `cn0_dbhz`."""
    return known(block, [first], first).band(first)


def by_band(block: Observations, antenna: Antenna) -> list[tuple[str, Observations, Antenna]]:
    """The name, the rows and the antenna of each band that is used. All have every epoch."""
    block = known(block, antenna.bands, antenna.first_band)
    return [(name, block.band(name), antenna.band(name)) for name in block.bands]
