"""What a user should hear of how an antenna file suited a record."""

import numpy as np

from boresight.antenna.model import Antenna
from boresight.core.attitudes import Attitudes
from boresight.core.errors import warn
from boresight.core.observations import BANDS, Observations

_LEAST_BAND_SHARE = 0.1  # of the fullest band's signals; a band with fewer is not worth a remark
_PLENTY = 8  # satellites; with fewer, their number alone can explain a large sigma
_POOR_DEG, _POOR_SHARE = 15.0, 0.25


class Remarks:
    """Takes in one receiver's blocks with their solutions by `likelihood`, and warns at the end."""

    def __init__(self, antenna: Antenna, bands: tuple[str, ...]) -> None:
        self._antenna, self._chosen = antenna, np.isin(BANDS, bands)
        self._signals = np.zeros(len(BANDS), np.int64)
        self._solved = self._poor = 0

    def add(self, block: Observations, solutions: Attitudes) -> None:
        self._signals += np.count_nonzero(~np.isnan(block.levels_dbhz), axis=0) * self._chosen
        self._solved += int(np.count_nonzero(solutions.solved))
        poor = (solutions.sigma_deg > _POOR_DEG) & (solutions.satellites >= _PLENTY)
        self._poor += int(np.count_nonzero(poor))

    def finish(self) -> None:
        antenna = self._antenna
        heard = np.compress(self._signals > _LEAST_BAND_SHARE * self._signals.max(), BANDS)
        if lacking := ", ".join(name for name in heard if name not in antenna.bands):
            fate = (
                f"that is left out; `boresight calibrate` or `survey` would bring {lacking} in"
                if self._signals[np.isin(BANDS, antenna.bands)].any()
                else f"its tables for {antenna.first_band} stand in; `boresight calibrate` or "
                f"`survey` would learn {lacking}"
            )
            warn(f"the antenna file '{antenna.name}' lacks the record's {lacking}, so {fate}")
        if self._poor > _POOR_SHARE * self._solved:
            cure = (
                "The antenna file holds its whole pattern: solve with --track"
                if antenna.patterns
                else "If it turns, learn its whole pattern with `boresight calibrate`, and solve "
                "with --track"
            )
            warn(
                f"a round pattern fits these levels badly, so sigma is over {_POOR_DEG:.0f}° in "
                f"{self._poor / self._solved:.0%} of the epochs: the antenna is lopsided, "
                f"obstructed or facing away from the sky. {cure}"
            )
