"""Averaging over time that lets go of the past when the antenna turns. See docs/solver.md."""

import math
from dataclasses import replace

from boresight.core.attitudes import Attitudes
from boresight.reference.screening import MAX_SIGMA_DEG

_DRIFT_GAIN = 1 / 3  # the drift spans a few epochs, so that one wild epoch is no turn
_TURN_BEGINS, _TURN_IS_SURE = 2.0, 4.0  # in sigmas of drift
# Most of the error is slow. This share of its variance stays however long the average,
_LASTING_SHARE = 0.5
_FADING_MS = 120_000  # and the rest halves over this much memory.


class Smoother:
    """Smooths one receiver's blocks, given in order. It looks only backward, as the board must."""

    def __init__(self, average_s: int) -> None:
        self._window_ms = average_s * 1000
        self._time_ms = -math.inf
        self._memory_ms = 0.0
        self._mean = [0.0, 0.0, 0.0]
        self._drift = [0.0, 0.0, 0.0]  # how far the last few epochs have been from the mean
        self._sigma = 0.0  # of the single epochs in the mean, in radians

    def smooth(self, block: Attitudes) -> Attitudes:
        """An epoch without a solution of its own stays without one."""
        if not self._window_ms:
            return block
        boresight, sigma_deg, solved = block.boresight.copy(), block.sigma_deg.copy(), block.solved
        epochs = (column[solved].tolist() for column in (block.time_ms, boresight, sigma_deg))
        if steps := list(map(self._step, *epochs)):
            boresight[solved], sigma_deg[solved] = zip(*steps, strict=True)
        return replace(block, boresight=boresight, sigma_deg=sigma_deg)

    def _step(
        self, time_ms: int, vector: list[float], sigma_deg: float
    ) -> tuple[list[float], float]:
        step_ms, self._time_ms = time_ms - self._time_ms, time_ms
        sigma = math.radians(sigma_deg)
        if not 0 < step_ms < self._window_ms:
            self._memory_ms, self._sigma = 0.0, sigma
            self._mean, self._drift = vector, [0.0, 0.0, 0.0]
            return vector, sigma_deg

        trust = min(self._sigma / sigma, 1)
        news = [trust * (new - old) for new, old in zip(vector, self._mean, strict=True)]
        self._drift = _toward(self._drift, news, _DRIFT_GAIN)
        drift = math.hypot(*self._drift)
        turn = (drift / self._sigma - _TURN_BEGINS) / (_TURN_IS_SURE - _TURN_BEGINS)
        turn = min(max(turn, 0), 1) ** 2

        # With the longest memory the noise is that of a plain mean over the window.
        memory_ms = min(self._memory_ms + step_ms, (self._window_ms - step_ms) / 2)
        newness = max(step_ms / (step_ms + memory_ms), turn)
        self._memory_ms = step_ms / newness - step_ms
        gain = newness / (newness + (1 - newness) * (sigma / self._sigma) ** 2)
        self._mean = _toward(self._mean, vector, gain)
        self._sigma += gain * (sigma - self._sigma)

        fading = _FADING_MS / (_FADING_MS + self._memory_ms)
        noise = self._sigma * math.sqrt(_LASTING_SHARE + (1 - _LASTING_SHARE) * fading)
        sigma_deg = math.degrees(max(noise, (1 - gain) * drift))
        length = math.hypot(*self._mean)
        return [part / length for part in self._mean], min(sigma_deg, MAX_SIGMA_DEG)


def _toward(start: list[float], end: list[float], share: float) -> list[float]:
    return [a + share * (b - a) for a, b in zip(start, end, strict=True)]
