"""The tracker in numpy: epochs and motion in, tracks out."""

import numpy as np

from boresight.antenna import Antenna
from boresight.core import magnetic
from boresight.core.attitudes import Attitudes
from boresight.core.geometry import Floats
from boresight.core.motion import Motion
from boresight.core.observations import Observations
from boresight.core.orientations import matrix_of
from boresight.core.tracks import ANTENNA_B, COMPASS, GYRO, State, Tracks
from boresight.reference.orientation import _euler_sigma_deg
from boresight.reference.screening import MAX_SIGMA_DEG
from boresight.reference.track import turns
from boresight.reference.track.bank import DRIFT, TURN, Bank, Epoch
from boresight.reference.track.sensors import Sensors
from boresight.reference.track.sky import Ear, Field, Signals

_EARTH_RATE = 7.292115e-5  # rad/s
_FRESH_START_MS = 600_000


class Follower:
    def __init__(
        self, ears: list[Ear], mount: Floats, sensors: Sensors, altitude_km: float
    ) -> None:
        self._ears, self._mount, self._altitude_km = ears, mount, altitude_km
        self.sensors = sensors
        self._bank = Bank(mount)
        self._last_ms: int | None = None
        self._place = np.full(2, np.nan)
        self._was_locked = False

    def follow(self, blocks: list[Observations], hints: Attitudes, field_ut: Floats) -> Tracks:
        block = blocks[0]
        count = len(block)
        quaternion, covariance = np.full((count, 4), np.nan), np.full((count, 3, 3), np.nan)
        rate, state, aids = np.full((count, 3), np.nan), np.zeros(count, int), np.zeros(count, int)
        heard = zip(*(ear.epochs(own, self._altitude_km) for ear, own in zip(self._ears, blocks)))
        places = np.radians(block.positions[:, :2])
        hint_sigma = np.nan_to_num(np.radians(hints.sigma_deg), nan=9)
        for at, (time_ms, signals) in enumerate(zip(block.time_ms.tolist(), heard)):
            start_ms = time_ms if self._last_ms is None else self._last_ms
            self._last_ms = time_ms
            bank, span_s = self._bank, (time_ms - start_ms) / 1000
            swing = self.sensors.swing(start_ms, time_ms, bank.bias)
            measured: list[Signals | Field] = [band for own in signals for band in own]
            field = self.sensors.field(
                start_ms, time_ms, swing.rate - bank.bias if swing else np.zeros(3), field_ut[at]
            )
            if field:
                measured.append(Field(*field, turns.unit(field_ut[at])))
            frame = self._frame(places[at], span_s, swing is not None)
            bank.advance(
                Epoch(span_s, swing, frame, measured, 1.0, hints.boresight[at], hint_sigma[at])
            )
            aids[at] = GYRO * bool(swing) + COMPASS * bool(field) + ANTENNA_B * any(signals[1:])
            self._was_locked |= bank.locked
            state[at] = (
                State.LOCKED if bank.locked else State.LOST if self._was_locked else State.SEARCHING
            )
            if len(bank.table):
                quaternion[at], covariance[at] = bank.table[0, TURN], bank.spread()
                rate[at] = (swing.rate if swing else 0) - bank.table[0, DRIFT]
        quaternion *= np.where(quaternion[:, :1] < 0, -1, 1)
        frames = matrix_of(quaternion)
        across = covariance.trace(axis1=1, axis2=2) - self._mount @ covariance @ self._mount
        sigma_deg = np.minimum(np.degrees(np.sqrt(across)), MAX_SIGMA_DEG)
        a = Attitudes(
            block.time_ms, frames @ self._mount, sigma_deg, sum(own.counts for own in blocks)
        )
        sigmas_deg = _euler_sigma_deg(quaternion, frames @ covariance @ frames.swapaxes(1, 2))
        return Tracks(a, quaternion, sigmas_deg, np.degrees(rate), state, aids)

    def _frame(self, place: Floats, span_s: float, inertial: bool) -> Floats:
        (lat, lon), (last_lat, last_lon) = place, self._place
        if lat != lat:
            return turns.NO_TURN
        self._place = place
        if last_lat != last_lat:
            return turns.NO_TURN
        east = (lon - last_lon + _EARTH_RATE * span_s * inertial) / 2
        middle, north = (lat + last_lat) / 2, (lat - last_lat) / 2
        frame = np.array(
            [
                np.cos(east) * np.cos(north),
                np.cos(east) * np.sin(north) * inertial,
                -np.sin(east) * np.cos(middle) * inertial,
                -np.sin(east) * np.sin(middle),
            ]
        )
        return turns.unit(frame)
