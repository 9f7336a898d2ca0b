"""Each signal's lasting error, for the attitude that is locked."""

from collections.abc import Sequence

import numpy as np

from boresight.core.geometry import Floats
from boresight.reference.track.sky import FREEDOM, KEYS, Fit, eliminate

SLOW_SHARE = 0.4
LASTS_S = 600.0
LASTS_RAD = 1e9
FAST = 2.0
KEEP = 1
CF = 1.0
_ERROR, _VARIANCE = 3, 4


class Memory:
    def __init__(self) -> None:
        self._table = np.zeros((KEYS, 5))
        self._seen = np.full(KEYS, -99)
        self._epoch = 0
        self._keys = np.zeros(0, int)

    def clear(self) -> None:
        self._epoch += 99
        self._keys = np.zeros(0, int)

    def carry(self, step: Floats, back: Floats, rest: Floats, span_s: float, path: float) -> None:
        self._epoch += 1
        self._keys = self._keys[self._seen[self._keys] >= self._epoch - KEEP]
        own = self._table[self._keys]
        ties = own[:, :3]
        self._kept = kept = 1 / (1 + span_s / LASTS_S + path / LASTS_RAD)
        own[:, _ERROR] = kept * (own[:, _ERROR] + ties @ step)
        own[:, _VARIANCE] = kept**2 * (own[:, _VARIANCE] + ((ties @ rest) * ties).sum(axis=1))
        own[:, :3] = ties @ (kept * back)
        self._table[self._keys] = own

    def equations(self, fits: Sequence[Fit], renewal: float) -> Floats:
        total = np.zeros((5, 5))
        for fit in fits:
            known = self._seen[fit.keys] >= self._epoch - KEEP
            own = self._table[fit.keys] * known[:, None]
            slow = SLOW_SHARE * fit.variance[0]
            own[:, _VARIANCE] += slow * (1 - self._kept**2 * known)
            columns = fit.columns[0].copy()
            columns[:, :3] += own[:, :3]
            columns[:, 4] -= own[:, _ERROR]
            noise = (fit.variance[0] - slow + columns[:, 4] ** 2 / FREEDOM) / min(FAST * renewal, 1)
            weight = 1 / (noise + own[:, _VARIANCE])
            sums = eliminate(columns, weight, fit.common_db[0], fit.common_variance / renewal)
            total += sums
            gain = own[:, _VARIANCE] * weight
            columns -= columns[:, 3:4] * sums[3]
            columns *= gain[:, None]
            own[:, :3] -= columns[:, :3]
            own[:, _ERROR] += columns[:, 4]
            own[:, _VARIANCE] *= 1 - gain
            self._table[fit.keys], self._seen[fit.keys] = own, self._epoch
            self._keys = np.union1d(self._keys, fit.keys)
        return total
