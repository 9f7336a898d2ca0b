"""What the gyro and the compass measured, gathered up for each step of the tracker.

No step uses a sample that is later than its own time.
"""

from dataclasses import dataclass

import numpy as np

from boresight.antenna.pattern import Compass
from boresight.core.geometry import Bools, Floats, Ints
from boresight.core.motion import Motion
from boresight.reference.track import turns

_LASTS_MS = 1500  # an older sample says nothing, and a longer gap is not bridged
_BLIND_RATE = 0.5  # rad/s, at which the body may have turned in such a gap
_CLIPPING_RATE = np.radians(120)  # above this, a value that repeats is taken for a full scale
_ROUGHNESS = 0.17  # of the change between two samples, the part that they may have missed
_SHOCK = 1.0  # per radian: a jolt hides far more between its samples than a smooth turn
_SCALE_ERROR = 0.003
_CALM_PATH = np.radians(
    3
)  # the compass is averaged over a step that turns less, and not at twice it
_MAGNET_S = 10.0  # a disturbed compass is trusted again at this pace
_MAGNET_DOUBT = 16.0  # the variance of a disturbed field's direction over that of its strength


@dataclass(frozen=True)
class Swings:
    """Per step, the turn that the gyro measured, with its bias left in."""

    measured: Bools
    turn: Floats
    leverage: Floats  # takes a bias to what it added to the turn, in the final frame
    variance: Floats  # on each axis
    path: Floats  # the angles that it went through, summed over the axes
    mean_rate: Floats
    rate: Floats  # at the end


class Readings:
    """One sensor's samples, from the last that a step has passed."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.time_ms: Ints = np.array([-(1 << 40)])
        self.values = np.zeros((1, 3))

    def add(self, time_ms: Ints, values: Floats) -> None:
        """Leaves out those that are absent, or no later than one before."""
        present = np.isfinite(values).all(axis=1)
        time_ms = np.concatenate([self.time_ms, time_ms[present]])
        rising = np.diff(np.maximum.accumulate(time_ms), prepend=time_ms[0] - 1) > 0
        self.time_ms = time_ms[rising]
        self.values = np.concatenate([self.values, values[present]])[rising]

    def last(self, time_ms: Ints) -> tuple[Ints, Bools]:
        """The last sample at or before each time, and whether it still says something."""
        index = np.maximum(self.time_ms.searchsorted(time_ms, "right") - 1, 0)
        age_ms = time_ms - self.time_ms[index]
        return index, (age_ms >= 0) & (age_ms <= _LASTS_MS)

    def averaged(self, start_ms: Ints, end_ms: Ints, share: Floats) -> tuple[Floats, Floats]:
        """Each step's last sample, drawn by `share` toward the step's mean, and its age in ms."""
        first, last = self.last(start_ms)[0], self.last(end_ms)[0]
        since_ms = np.maximum(self.time_ms - self.time_ms[-1], -(1 << 30))
        table = np.column_stack([self.values, since_ms])
        sums, count = np.cumsum(table, axis=0), (last - first)[:, None]
        apart = (sums[last] - sums[first] - count * table[last]) / np.maximum(count, 1)
        apart *= share[:, None]
        return self.values[last] + apart[:, :3], end_ms - self.time_ms[last] - apart[:, 3]

    def drop_before(self, time_ms: Ints) -> None:
        first = self.last(time_ms)[0].max(initial=0)
        self.time_ms, self.values = self.time_ms[first:], self.values[first:]


class Sensors:
    def __init__(self, used: tuple[str, ...], calibration: Compass | None) -> None:
        self._used, self._calibration = used, calibration or Compass()
        self.gyro, self.compass = Readings(), Readings()
        self._disturbance = 0.0

    def add(self, motion: Motion) -> None:
        if "gyro" in self._used:
            self.gyro.add(motion.time_ms, np.radians(motion.gyro_dps))
        if "compass" in self._used:
            self.compass.add(motion.time_ms, self._calibration.corrected(motion.compass_ut))

    def swings(self, start_ms: Ints, end_ms: Ints) -> Swings:
        """The rate runs straight from sample to sample, and a step's last is held to its end.

        The next step makes up for what that missed.
        """
        time_ms, rates = self.gyro.time_ms, self.gyro.values
        (first, _), (last, measured) = self.gyro.last(start_ms), self.gyro.last(end_ms)
        pieces = np.where(measured, last - first + 1, 0)
        turn, swept = np.tile(turns.NO_TURN, (len(last), 1)), np.zeros((len(last), 3, 3))
        total = np.zeros((len(last), 3))
        rough, blind, path = np.zeros((3, len(last)))
        for piece in range(pieces.max(initial=0)):
            step = np.flatnonzero(pieces > piece)
            at = first[step] + piece
            held = at == last[step]
            after = at + ~held
            whole_s = (np.where(held, end_ms[step], time_ms[after]) - time_ms[at]) / 1000
            passed_s = np.maximum(start_ms[step] - time_ms[at], 0) / 1000
            span_s, bridged = whole_s - passed_s, whole_s <= _LASTS_MS / 1000
            rate, change = rates[at], rates[after] - rates[at]
            angle = (rate * span_s[:, None] + change * whole_s[:, None] / 2) * bridged[:, None]
            clipped = (change == 0) & (np.abs(rate) > _CLIPPING_RATE) & ~held[:, None]
            blind[step] += np.where(bridged, (np.abs(rate) * clipped).sum(1), _BLIND_RATE) * span_s
            rough[step] += (np.abs(change).sum(axis=1) * whole_s * bridged) ** 2
            total[step] += angle
            path[step] += np.abs(angle).sum(axis=1)
            turn[step] = turns.turned(turn[step], angle)
            swept[step] += turns.matrix(turn[step]) * (span_s * bridged)[:, None, None]
        variance = (
            _ROUGHNESS**2 * rough + (_SHOCK * rough) ** 2 + (_SCALE_ERROR * path) ** 2 + blind**2
        )
        leverage = turns.matrix(turn).swapaxes(1, 2) @ swept
        mean_rate = total * 1000 / np.maximum(end_ms - start_ms, 1)[:, None]
        rate = rates[last] * measured[:, None]
        return Swings(measured, turn, leverage, variance, path, mean_rate, rate)

    def fields(
        self, time_ms: Ints, span_s: Floats, swings: Swings, steps: Ints, model_ut: Floats
    ) -> tuple[Floats, Floats]:
        """The field in the body frame and its variance, over the model's strength; else NaN."""
        measured = self.compass.last(time_ms)[1]
        calm = np.clip(2 - swings.path[steps] / _CALM_PATH, 0, 1) * swings.measured[steps]
        start_ms = time_ms - np.rint(1000 * span_s).astype(np.int64)
        reading_ut, age_ms = self.compass.averaged(start_ms, time_ms, calm)
        late = swings.rate[steps] * np.where(measured, age_ms, 0)[:, None] / 1000
        frames = turns.matrix(turns.turned(turns.NO_TURN, late))
        strength_ut = np.where(measured, np.linalg.norm(model_ut, axis=1), np.nan)
        field = np.einsum("ni,nij->nj", reading_ut, frames) / strength_ut[:, None]
        variance = (self._calibration.noise_cut / 100 / strength_ut) ** 2
        # A magnet nearly always changes the field's strength, whatever the attitude.
        excess = np.minimum((np.linalg.norm(field, axis=1) - 1) ** 2 - 4 * variance, 1)
        for at, (own, fading) in enumerate(zip(excess, 1 + span_s / _MAGNET_S, strict=True)):
            self._disturbance = max(self._disturbance / fading, own)  # which passes over a NaN
            variance[at] += _MAGNET_DOUBT * self._disturbance
        return field, variance

    def drop_before(self, time_ms: Ints) -> None:
        self.gyro.drop_before(time_ms)
        self.compass.drop_before(time_ms)
