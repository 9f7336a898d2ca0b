"""The tracker's steps: one for each epoch, and more through a pause while the gyro runs."""

from dataclasses import dataclass

import numpy as np

from boresight.core.geometry import Bools, Floats, Ints
from boresight.reference.track import turns
from boresight.reference.track.sensors import Readings

_PAUSE_MS = 1500
_MOST_BACK_MS, _MOST_AHEAD_MS = 3000, 600_000  # a longer leap of the clock starts afresh
_MEASURING_MS = 900  # quicker epochs have next to nothing new, and the board has no time for them
_EARTH_RATE = 7.292115e-5  # rad/s


@dataclass(frozen=True)
class Steps:
    start_ms: Ints
    end_ms: Ints
    fresh: Bools
    measuring: Bools
    of_epoch: Ints  # per epoch, its step

    @property
    def span_s(self) -> Floats:
        return (self.end_ms - self.start_ms) / 1000


class Timeline:
    def __init__(self) -> None:
        self._now_ms = self._measured_ms = -(1 << 40)
        self._place = np.full((1, 3), np.nan)

    def steps(self, time_ms: Ints, gyro: Readings) -> Steps:
        rows, of_epoch = [], []
        for end_ms in time_ms.tolist():
            stop_ms, last_ms = (
                self._now_ms + _PAUSE_MS,
                min(end_ms - 1, gyro.time_ms[-1] + _PAUSE_MS),
            )
            while stop_ms <= min(last_ms, self._now_ms + _MOST_AHEAD_MS):
                if gyro.last(np.array([stop_ms]))[1]:
                    rows.append((self._now_ms, stop_ms, False, False))
                    self._now_ms = stop_ms
                stop_ms += _PAUSE_MS
            fresh = not -_MOST_BACK_MS <= end_ms - self._now_ms <= _MOST_AHEAD_MS
            if fresh:
                self._now_ms, self._measured_ms = end_ms, end_ms - _MEASURING_MS
            end_ms = max(end_ms, self._now_ms)
            measuring = end_ms - self._measured_ms >= _MEASURING_MS
            of_epoch.append(len(rows))
            rows.append((self._now_ms, end_ms, fresh, measuring))
            self._now_ms = end_ms
            if measuring:
                self._measured_ms = end_ms
        table = np.array(rows, np.int64).reshape(-1, 4).T
        return Steps(table[0], table[1], table[2] > 0, table[3] > 0, np.array(of_epoch, np.int64))

    def way(self, steps: Steps, position: Floats, inertial: Bools) -> tuple[Floats, Floats]:
        """Per step, the turn from the last east-north-up to the new, and the last known position.

        A gyro senses the Earth's turn and the way over its curve. Without one, rates are taken
        against the horizon, and only the swing of north counts, which is quick near a pole.
        """
        place = np.full((len(inertial), 3), np.nan)
        place[steps.of_epoch] = np.column_stack([position[:, :2], np.nan_to_num(position[:, 2])])
        place = np.concatenate([self._place, place])
        known = np.arange(len(place)) * ~np.isnan(place).any(axis=1)
        place = place[np.maximum.accumulate(known)]
        self._place = place[-1:]
        north, east = np.radians(np.diff(place[:, :2], axis=0)).T / 2
        east += _EARTH_RATE / 2 * steps.span_s * inertial
        middle = np.radians(place[:-1, 0]) + north
        level = np.cos(east) * np.sin(north), -np.sin(east) * np.cos(middle)
        parts = (
            np.cos(east) * np.cos(north),
            *np.multiply(level, inertial),
            -np.sin(east) * np.sin(middle),
        )
        frames = turns.unit(np.stack(parts, axis=1))
        return np.where(np.isnan(frames), turns.NO_TURN, frames), place[1:]
