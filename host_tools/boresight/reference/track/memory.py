"""Each signal's lasting error, learned along with the attitude that is locked.

A satellite that is stronger than the antenna file says, or a compass with an offset, would pull the
attitude aside for minutes. As the body turns, such an error can be told from one of attitude. Each
is held as a Gaussian given the attitude: a mean, a variance, and how the mean moves with a small
turn. That is nearly a Kalman filter over all of them, at the cost of a few sums for each.
"""

import numpy as np

from boresight.core.geometry import Floats, Ints
from boresight.reference.track.sky import FREEDOM, RESIDUAL, Fit, normal_equations

_LASTING = 0.4  # the share of a signal's variance
_LASTS_S = 600.0
_QUICKER = 2.0  # the rest renews so much more quickly than the whole
_VARIANCE = 4  # the row after the three ties to a turn, and the mean
MODE = 0


class Memory:
    """It holds the signals of the last epoch only."""

    def __init__(self, key_count: int) -> None:
        self._places = np.zeros(key_count, np.int64)  # in `_known`, where 0 is a blank
        self._keys: Ints = np.zeros(0, np.int64)
        self.clear()

    def clear(self) -> None:
        self._remember(self._keys[:0], np.zeros((5, 0)))

    def correct(self, step: Floats) -> None:
        """Follow a correction of the attitude."""
        self._known[RESIDUAL] += step @ self._known[:3]

    def carry(self, back: Floats, rest: Floats) -> None:
        """Follow the body. Its last error is `back` times its new one, within a covariance."""
        ties = self._known[:3]
        if MODE == 0:
            self._known[_VARIANCE] += ((rest @ ties) * ties).sum(axis=0)
        self._known[:3] = back.T @ ties

    def equations(self, fit: Fit, span_s: float, renewal: float) -> Floats:
        """The first attitude's normal equations, given all that was seen before."""
        places = self._places[fit.keys]
        kept = 1 / (1 + span_s / _LASTS_S)
        known = self._known.take(places, axis=1) * kept
        lasting = _LASTING * fit.variance[0]
        variance = kept * known[_VARIANCE] + lasting * np.where(places, 1 - kept * kept, 1)
        columns = fit.columns[0].copy()
        columns[:3] += known[:3]
        columns[RESIDUAL] -= known[RESIDUAL]
        passing = fit.variance[0] - lasting + columns[RESIDUAL] ** 2 / FREEDOM
        weight = 1 / (passing / min(_QUICKER * renewal, 1) + variance)
        sums, taken = normal_equations(columns, weight, fit.common_db[0], fit.common_variance / renewal)
        gain = variance * weight
        news = (columns[:4] - taken @ columns[4:]) * gain
        known[:3] -= news[:3]
        known[RESIDUAL] += news[RESIDUAL]
        known[_VARIANCE] = variance * (1 - gain)
        self._remember(fit.keys, known)
        return sums

    def _remember(self, keys: Ints, known: Floats) -> None:
        self._places[self._keys] = 0
        self._places[keys] = np.arange(1, len(keys) + 1)
        self._keys, self._known = keys, np.concatenate([np.zeros((5, 1)), known], axis=1)
