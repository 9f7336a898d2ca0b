"""The tracker in numpy: epochs and motion in, tracks out."""

from collections.abc import Sequence

import numpy as np

from boresight.core import magnetic
from boresight.core.attitudes import Attitudes
from boresight.core.geometry import Floats
from boresight.core.observations import Observations
from boresight.core.orientations import matrix_of
from boresight.core.tracks import ANTENNA_B, COMPASS, GYRO, State, Tracks
from boresight.reference.orientation import _euler_sigma_deg
from boresight.reference.screening import MAX_SIGMA_DEG
from boresight.reference.track.bank import DRIFT, TURN, Bank
from boresight.reference.track.sensors import Sensors
from boresight.reference.track.sky import Ear, Sky
from boresight.reference.track.timeline import Timeline


class Follower:
    def __init__(self, ears: Sequence[Ear], sensors: Sensors, altitude_km: float) -> None:
        self._sky, self._mount = Sky(ears, altitude_km), ears[0].mount
        self.sensors, self._timeline = sensors, Timeline()
        self._bank = Bank(self._sky, self._mount)
        self._was_locked = False

    def follow(self, blocks: Sequence[Observations], hints: Attitudes) -> Tracks:
        block, sensors = blocks[0], self.sensors
        steps = self._timeline.steps(block.time_ms, sensors.gyro)
        swings = sensors.swings(steps.start_ms, steps.end_ms)
        frames = self._timeline.frames(steps, block.positions, swings.measured)
        own = steps.of_epoch
        time_ms = steps.end_ms[own]
        position = np.where(sensors.compass.last(time_ms)[1][:, None], block.positions, np.nan)
        model_ut = magnetic.field_ut(position, block.time_ms)
        field, variance = sensors.fields(time_ms, steps.span_s[own], swings.rate[own], model_ut)
        sensors.drop_before(time_ms[-1:])
        count = len(block)
        quaternion, covariance = np.full((count, 4), np.nan), np.full((count, 3, 3), np.nan)
        rate, state = np.full((count, 3), np.nan), np.zeros(count, int)
        hint_sigma = np.nan_to_num(np.radians(hints.sigma_deg), nan=9).tolist()
        aids = GYRO * swings.measured[own] + COMPASS * np.isfinite(variance)
        span_s, step = steps.span_s.tolist(), 0
        for at, signals in enumerate(self._sky.signals(blocks, model_ut, field, variance)):
            if steps.fresh[own[at]]:
                self._bank = Bank(self._sky, self._mount)
            bank = self._bank
            for step in range(step, own[at] + 1):
                bank.predict(span_s[step], swings, step, frames[step])
            if steps.measuring[step] and len(signals.keys):
                bank.measure(signals, hints.boresight[at], hint_sigma[at], 1.0, not (aids[at] or signals.patterned))
            step += 1
            self._was_locked |= bank.locked
            state[at] = 0 if bank.locked else 8 if self._was_locked else 7
            if len(bank.table):
                quaternion[at], covariance[at] = bank.table[0, TURN], bank.spread()
                rate[at] = bank.table[0, DRIFT]
        rate = swings.rate[own] - rate
        quaternion *= np.where(quaternion[:, :1] < 0, -1, 1)
        frames = matrix_of(quaternion)
        across = covariance.trace(axis1=1, axis2=2) - self._mount @ covariance @ self._mount
        sigma_deg = np.minimum(np.degrees(np.sqrt(across)), MAX_SIGMA_DEG)
        a = Attitudes(block.time_ms, frames @ self._mount, sigma_deg, sum(own.counts for own in blocks))
        sigmas_deg = _euler_sigma_deg(quaternion, frames @ covariance @ frames.swapaxes(1, 2))
        return Tracks(a, quaternion, sigmas_deg, np.degrees(rate), state, aids)
