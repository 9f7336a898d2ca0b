"""Each signal's lasting error, learned along with the leading guess.

A satellite that is stronger than the antenna file says, or a compass with an offset, would pull the
attitude aside for minutes. As the body turns, such an error can be told from one of attitude. Each
is held as a Gaussian given the attitude: a mean, a variance, and how the mean moves with a small
turn. That is nearly a Kalman filter over all of them, at the cost of a few sums for each.
"""

import numpy as np

from boresight.core.geometry import Floats, Ints
from boresight.reference.track.sky import FREEDOM, MEMBERS, RESIDUAL, TURN, Fit

_LASTS_S = 300.0
# The share of a signal's variance that does not last: the least, the first and the most.
_LEAST_PASSING, _FIRST_PASSING, _MOST_PASSING = 0.05, 0.6, 0.7
_PASSING_PACE, _PASSING_MARGIN = 0.1, 1.5
_VARIANCE = 0  # the other rows are as a fit's columns: ties to a turn, and the mean


class Memory:
    """It holds the signals of the last epoch only."""

    def __init__(self, key_count: int) -> None:
        self._places = np.zeros(key_count, np.int64)  # in `_known`, where 0 is a blank
        self._keys: Ints = np.zeros(0, np.int64)
        self.clear()

    def clear(self) -> None:
        self._passing = _FIRST_PASSING
        self._remember(self._keys[:0], np.zeros((5, 0)))

    def correct(self, step: Floats) -> None:
        """Follow a correction of the attitude."""
        self._known[RESIDUAL] += step @ self._known[TURN]

    def carry(self, before: Floats, shared: Floats, after: Floats) -> None:
        """Follow the body, given the covariances of its last error, of both, and of its new one."""
        if len(self._keys):
            forward, ties = np.linalg.solve(after, shared), self._known[TURN]
            self._known[_VARIANCE] += ((before - shared.T @ forward) @ ties * ties).sum(axis=0)
            self._known[TURN] = forward @ ties

    def equations(self, fit: Fit, span_s: float, share: float) -> Floats:
        """The first attitude's, given what was seen before. `share` of the passing noise is new."""
        places, kept = self._places[fit.signals.keys], 1 / (1 + span_s / _LASTS_S)
        known = self._known.take(places, axis=1) * kept
        whole = fit.variance[0]
        passing = self._passing * whole
        lasting = kept * known[_VARIANCE] + (whole - passing) * np.where(places, 1 - kept**2, 1)
        columns = fit.columns[0].copy()
        columns[TURN] += known[TURN]
        columns[RESIDUAL] -= known[RESIDUAL]
        weight = share / (passing + columns[RESIDUAL] ** 2 / FREEDOM + share * lasting)
        own = Fit(
            fit.signals, columns[None], whole, fit.common_db[:1], fit.common_variance, fit.rate[:1]
        )
        sums, taken = own.equations(weight[None], share)

        news, gain = columns[:5] - taken[0] @ columns[MEMBERS], lasting * weight
        known[TURN] -= news[TURN] * gain
        known[RESIDUAL] += news[RESIDUAL] * gain
        known[_VARIANCE] = lasting * (1 - gain)
        self._remember(fit.signals.keys, known)
        if count := np.count_nonzero(places):
            seen = (
                _PASSING_MARGIN * np.minimum(news[RESIDUAL] ** 2 / whole, 2) @ (places > 0) / count
            )
            seen = min(max(seen, _LEAST_PASSING), _MOST_PASSING)
            self._passing += _PASSING_PACE * (seen - self._passing)
        return np.asarray(sums[0])

    def _remember(self, keys: Ints, known: Floats) -> None:
        self._places[self._keys] = 0
        self._places[keys] = np.arange(1, len(keys) + 1)
        self._keys, self._known = keys, np.concatenate([np.zeros((5, 1)), known], axis=1)
