"""The tracker in numpy: blocks of epochs in, tracks out."""

from collections.abc import Sequence

import numpy as np

from boresight.core import magnetic
from boresight.core.attitudes import Attitudes
from boresight.core.geometry import Bools
from boresight.core.observations import Observations
from boresight.core.orientations import matrix_of
from boresight.core.tracks import ANTENNA_B, COMPASS, GYRO, State, Tracks
from boresight.reference.likelihood import SHARED
from boresight.reference.orientation import euler_sigma_deg
from boresight.reference.screening import MAX_SIGMA_DEG
from boresight.reference.track.bank import MAX_LOCKED_SIGMA, Bank
from boresight.reference.track.guesses import COLUMNS, DRIFT, QUATERNION
from boresight.reference.track.search import Hint
from boresight.reference.track.sensors import Sensors
from boresight.reference.track.sky import Ear, Sky
from boresight.reference.track.timeline import Timeline

_UNKNOWN = 3.0  # rad2, the variance of an angle drawn at random


class Follower:
    """All that does not hang on the guesses is worked out for a whole block at once."""

    def __init__(self, ears: Sequence[Ear], sensors: Sensors, altitude_km: float) -> None:
        self._sky, self._mount = Sky(ears, altitude_km), ears[0].mount
        self._round = not ears[0].antenna.patterns
        self.sensors, self._timeline = sensors, Timeline()
        self._bank = Bank(self._sky, self._mount)
        self._unlocked = State.SEARCHING

    def follow(self, blocks: Sequence[Observations], hints: Attitudes, hurried: Bools) -> Tracks:
        """`blocks` are the same epochs of each receiver, and `hints` the first's solutions."""
        blocks = self._sky.heard(blocks)
        block, sensors = blocks[0], self.sensors
        steps = self._timeline.steps(block.time_ms, sensors.gyro)
        swings = sensors.swings(steps.start_ms, steps.end_ms)
        frames, position = self._timeline.way(steps, block.positions, swings.measured)
        own, span_s = steps.of_epoch, steps.span_s
        time_ms, rate = steps.end_ms[own], swings.rate[own]
        position = np.where(sensors.compass.last(time_ms)[1][:, None], position[own], np.nan)
        model_ut = magnetic.field_ut(position, block.time_ms)
        field, variance = sensors.fields(time_ms, span_s[own], swings, own, model_ut)
        sensors.drop_before(time_ms[-1:])
        satellites = np.sum([each.counts for each in blocks], axis=0)
        aids = GYRO * swings.measured[own] + COMPASS * np.isfinite(variance)
        aids += ANTENNA_B * (satellites > block.counts)
        yawless = (aids <= GYRO) & self._round  # at rest, nothing could tell the yaw

        leader, covariance = (
            np.full((len(block), COLUMNS), np.nan),
            np.full((len(block), 3, 3), np.nan),
        )
        state, first = np.zeros(len(block), np.int64), 0
        heard = self._sky.signals(blocks, model_ut, field, variance)
        for at, (signals, last) in enumerate(zip(heard, own.tolist(), strict=True)):
            if steps.fresh[last]:
                self._bank = Bank(self._sky, self._mount)
            bank = self._bank
            for step in range(first, last + 1):
                bank.predict(float(span_s[step]), swings, step, frames[step])
            first = last + 1
            if steps.measuring[last] and len(signals.keys) and not hurried[at]:
                hint = Hint(hints.boresight[at], np.radians(hints.sigma_deg[at]))
                overlap = 1 + SHARED * max(signals.levels / max(satellites[at], 1) - 1, 0)
                blind = self._round and not aids[at]
                bank.measure(int(time_ms[at]), signals, hint, overlap, blind)
            if bank.locked:
                self._unlocked = State.LOST
            state[at] = State.LOCKED if bank.locked else self._unlocked
            if len(bank.table):
                leader[at], covariance[at] = bank.table[0], bank.covariance(yawless[at])
        rate_dps = np.degrees(rate - leader[:, DRIFT])
        quaternion = leader[:, QUATERNION] * np.where(leader[:, :1] < 0, -1, 1)
        mount, frames = self._mount, matrix_of(quaternion)
        across = covariance.trace(axis1=1, axis2=2) - mount @ covariance @ mount
        yawless &= state != State.LOCKED
        state[yawless & (across < MAX_LOCKED_SIGMA**2)] = State.NO_YAW
        covariance[yawless] += _UNKNOWN * np.outer(mount, mount)
        sigma_deg = np.minimum(np.degrees(np.sqrt(across)), MAX_SIGMA_DEG)
        a = Attitudes(block.time_ms, frames @ mount, sigma_deg, satellites)
        sigmas_deg = euler_sigma_deg(quaternion, frames @ covariance @ frames.swapaxes(1, 2))
        return Tracks(a, quaternion, sigmas_deg, rate_dps, state, aids)
