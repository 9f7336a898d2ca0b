"""The baseline method: the sights, each scaled by its amplitude (Peters 2014, eq. 1)."""

import numpy as np

from boresight.core.attitudes import Attitudes
from boresight.core.observations import BANDS, Observations
from boresight.reference.bands import one_band
from boresight.reference.screening import MAX_SIGMA_DEG, usable
from boresight.reference.thesis import audible

_STRONGEST_DBHZ = 66.0  # more than any receiver reports
_SPREAD = 0.7  # the RMS sine of a sight's angle from the sum


def solve(block: Observations) -> Attitudes:
    """Sigma is the error of a mean of sights scattered at random, which is this method's error."""
    block = audible(one_band(block, BANDS[0]))
    solved = usable(block)
    amplitude = 10 ** (np.minimum(block.cn0_dbhz, _STRONGEST_DBHZ) / 20)
    epoch = block.epoch_of_row
    *total, squares = (
        np.where(solved, np.bincount(epoch, amplitude * column, len(block)), np.nan)
        for column in (*block.sight.T, amplitude)
    )
    length = np.linalg.norm(total, axis=0)
    sigma_deg = np.minimum(np.degrees(_SPREAD * np.sqrt(squares) / length), MAX_SIGMA_DEG)
    return Attitudes(block.time_ms, np.transpose(total / length), sigma_deg, block.counts)
