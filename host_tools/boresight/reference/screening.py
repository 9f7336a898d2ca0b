"""Which epochs can be solved at all.

The test uses whole numbers only, so that no rounding can make the firmware decide otherwise.
"""

import numpy as np

from boresight.core.geometry import Bools, Ints
from boresight.core.observations import Observations

MAX_SIGMA_DEG = 99.0  # the RMS error of a direction drawn at random
LEAST_VOLUME = 1 / 8  # three perpendicular sights span 1

_UNIT = 512
_SINES = np.rint(32768 * np.sin(np.radians(np.arange(450)))).astype(np.int64)


def usable(block: Observations, least: int = 3) -> Bools:
    """Per epoch: it has `least` satellites, and the sights to some three span LEAST_VOLUME."""
    sight = _coarse_sight(block)
    epoch = block.epoch_of_row
    limit = LEAST_VOLUME * _UNIT**3
    # Three neighbouring rows settle nearly every epoch, so that few need the full search.
    volume = np.einsum("ij,ij->i", np.cross(sight[:-2], sight[1:-1]), sight[2:])
    spread = np.zeros(len(block), bool)
    spread[epoch[2:][(np.abs(volume) >= limit) & (epoch[:-2] == epoch[2:])]] = True
    for index in np.flatnonzero(~spread & (block.counts > 3)):
        own = sight[block.starts[index] : block.starts[index + 1]]
        spread[index] = (np.cross(own[:, None], own) @ own.T).max() >= limit
    return spread & (block.counts >= least)


def _coarse_sight(block: Observations) -> Ints:
    """Each row's sight from its whole degrees, in steps of 1/512."""
    az, el = (
        (np.rint(angle * 100).astype(np.int64) + 50) // 100 % 360
        for angle in (block.az_deg, block.el_deg)
    )
    level = _SINES[el + 90]
    east, north = _SINES[az] * level >> 21, _SINES[az + 90] * level >> 21
    return np.stack([east, north, _SINES[el] >> 6], axis=-1)
