"""What the gyro and the compass measured between one epoch and the next."""

from dataclasses import dataclass

import numpy as np

from boresight.antenna.pattern import Compass
from boresight.core.geometry import Floats, Ints
from boresight.core.motion import Motion
from boresight.reference.track import turns

GYRO_LASTS_MS = 2000  # a longer gap between samples is not bridged

_COMPASS_LASTS_MS = 1000
_BLIND_RATE = 0.5  # rad/s, at which the body may have turned in a gap
_CLIPPING_RATE = np.radians(120)  # above this, a value that repeats is taken for a full scale
_ROUGHNESS = 0.3  # of the change between two samples, the part that they may have missed
_SCALE_ERROR = 0.003
_DISTURBANCE_S = 10.0


@dataclass(frozen=True)
class Swing:
    """The turn that the gyro measured, less a bias."""

    turn: Floats
    leverage: Floats  # takes more bias to the turn that it would have hidden, in the final frame
    variance: float  # on each axis
    path: float  # the angle that it went through
    rate: Floats  # at the end


class Readings:
    """One sensor's samples, from the last that an epoch has passed."""

    def __init__(self) -> None:
        self.time_ms: Ints = np.zeros(0, np.int64)
        self.values = np.zeros((0, 3))

    def add(self, time_ms: Ints, values: Floats) -> None:
        """Leaves out those that are absent, or no later than one before."""
        present = np.isfinite(values).all(axis=1)
        time_ms = np.concatenate([self.time_ms, time_ms[present]])
        rising = np.diff(np.maximum.accumulate(time_ms), prepend=time_ms[:1] - 1) > 0
        self.time_ms = time_ms[rising]
        self.values = np.concatenate([self.values, values[present]])[rising]

    def until(self, time_ms: int) -> tuple[Ints, Floats]:
        count = int(self.time_ms.searchsorted(time_ms, "right"))
        passed = self.time_ms[:count], self.values[:count]
        if count:
            self.time_ms, self.values = self.time_ms[count - 1 :], self.values[count - 1 :]
        return passed


class Sensors:
    def __init__(self, used: tuple[str, ...], compass: Compass | None) -> None:
        self._used, self._calibration = used, compass or Compass()
        self._gyro, self._compass = Readings(), Readings()
        self._disturbance = 0.0

    def add(self, motion: Motion) -> None:
        if "gyro" in self._used:
            self._gyro.add(motion.time_ms, np.radians(motion.gyro_dps))
        if "compass" in self._used:
            self._compass.add(motion.time_ms, self._calibration.corrected(motion.compass_ut))

    @property
    def has_compass(self) -> bool:
        return bool(len(self._compass.time_ms))

    def swing(self, start_ms: int, end_ms: int, bias: Floats) -> Swing | None:
        """From no sample later than the end, or None if the gyro is silent by then."""
        time_ms, rates = self._gyro.until(end_ms)
        if not len(time_ms) or end_ms - time_ms[-1] > GYRO_LASTS_MS:
            return None
        # The rate runs straight from sample to sample, and the last is held to the end. The swing
        # before this one held its last too, and what that missed is made up here.
        first = max(int(time_ms.searchsorted(start_ms, "right")) - 1, 0)
        time_ms, rates = time_ms[first:], np.concatenate([rates[first:], rates[-1:]])
        span_s = np.diff(time_ms, append=end_ms) / 1000
        held_s = (start_ms - time_ms[0]) / 1000
        bridged_s = np.where(span_s > GYRO_LASTS_MS / 1000, 0, span_s)
        change = rates[1:] - rates[:-1]
        angles = (rates[:-1] + change / 2 - bias) * bridged_s[:, None]
        missed = np.abs(change).sum(axis=1) * bridged_s
        blind_s = (span_s - bridged_s).sum() + max(-held_s, 0)
        if bridged_s[0] and held_s > 0:
            angles[0] -= (rates[0] - bias) * held_s
            bridged_s[0] -= held_s
        clipped = (change[:-1] == 0) * np.abs(rates[:-2])
        blind = _BLIND_RATE * blind_s + bridged_s[:-1] @ (clipped * (clipped > _CLIPPING_RATE)).sum(
            1
        )
        path = np.abs(angles).sum()

        so_far, reach = turns.turn(angles), 1
        while reach < len(so_far):
            so_far[reach:] = turns.product(so_far[:-reach], so_far[reach:])
            reach *= 2
        frames = turns.matrix(so_far)
        weights_s = bridged_s / 2
        swept = weights_s[0] * np.eye(3)
        weights_s[:-1] += weights_s[1:]
        swept += (weights_s @ frames.reshape(-1, 9)).reshape(3, 3)
        variance = _ROUGHNESS**2 / 3 * (missed @ missed) + (_SCALE_ERROR * path) ** 2 + blind**2
        return Swing(so_far[-1], frames[-1].T @ swept, variance, path, rates[-1])

    def field(
        self, start_ms: int, end_ms: int, rate: Floats, model_ut: Floats
    ) -> tuple[Floats, float] | None:
        """The field in the body frame at the end and its variance, both for a model of length 1."""
        time_ms, fields_ut = self._compass.until(end_ms)
        self._disturbance /= 1 + (end_ms - start_ms) / 1000 / _DISTURBANCE_S
        strength_ut = float(np.sqrt(model_ut @ model_ut))
        if not len(time_ms) or end_ms - time_ms[-1] > _COMPASS_LASTS_MS or not strength_ut > 0:
            return None
        late = turns.turn(rate * ((end_ms - time_ms[-1]) / 1000))
        field = fields_ut[-1] @ turns.matrix(late) / strength_ut
        # A magnet nearly always changes the field's strength, whatever the attitude.
        variance = (self._calibration.noise_cut / 100 / strength_ut) ** 2
        excess = (np.sqrt(field @ field) - 1) ** 2 - 4 * variance
        self._disturbance = max(self._disturbance, min(float(excess), 1.0))
        return field, variance + 16 * self._disturbance
