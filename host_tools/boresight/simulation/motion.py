"""What a gyro, an accelerometer and a compass on a scenario's body report."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.transform import Rotation

from boresight.antenna.pattern import Compass
from boresight.core import magnetic
from boresight.core.geometry import Floats, Ints
from boresight.core.motion import Motion
from boresight.simulation.places import Site
from boresight.simulation.pointing import ByHand
from boresight.simulation.scenario import Scenario, Sensors

_BLOCK_SAMPLES = 50_000
_STREAM = 1000  # keeps these random numbers apart from the receivers'
_GRAVITY_MPS2 = 9.81
_RATE_STEP_S = 0.01
_FIELD_STEP_S = 5.0  # between these the field is as good as straight, even in orbit
_DRIFT_S = 600.0
_JOLT_MPS2, _JOLT_S = 0.4, 0.25  # of a hand
_WAVES = 12
_RAW_OFFSET_UT, _RAW_SCALE = 30.0, 0.04


def simulate_motion(scenario: Scenario) -> Iterator[Motion]:
    """Samples from the scenario's first epoch to its last, by default from `Sensors()`."""
    module = _Module(scenario)
    rate_hz = module.sensors.rate_hz
    count = int(np.ceil((scenario.epochs - 1) / scenario.rate_hz * rate_hz)) + 1
    for first in range(0, count, _BLOCK_SAMPLES):
        numbers = np.arange(first, min(first + _BLOCK_SAMPLES, count))
        yield module.samples(np.rint(numbers * 1000 / rate_hz).astype(np.int64))


def raw_compass(seed: int) -> Compass:
    """The errors of a compass as it is bought and built in."""
    random = np.random.default_rng(seed)
    stretch = random.normal(0, _RAW_SCALE, (3, 3))
    matrix = np.eye(3) + (stretch + stretch.T) / 2
    return Compass(
        tuple(round(value) for value in random.normal(0, 100 * _RAW_OFFSET_UT, 3)),
        tuple(round(value) for value in 1e4 * matrix.ravel()),
    )


class _Module:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._start_s = scenario, scenario.first_ms / 1000
        self.sensors = sensors = scenario.sensors or Sensors()
        self._compass = sensors.compass or scenario.receivers[0].antenna.compass or Compass()
        self._random = random = np.random.default_rng([scenario.seed, _STREAM])
        biases = sensors.gyro_bias_dps, sensors.accel_bias_mps2, sensors.compass_bias_ut
        self._bias = random.standard_normal(9) * np.repeat(biases, 3)
        self._gyro_scale = 1 + random.normal(0, sensors.gyro_scale, 3)
        self._drift, self._jolts = _Wander(random, _DRIFT_S), _Wander(random, _JOLT_S)

    def samples(self, elapsed_ms: Ints) -> Motion:
        sensors, elapsed_s = self.sensors, elapsed_ms / 1000
        before, now, after = (
            self._to_stars(elapsed_s + step * _RATE_STEP_S) for step in (-1, 0, 1)
        )
        turn = Rotation.from_matrix(before.swapaxes(1, 2) @ after).as_rotvec(degrees=True)
        gyro_dps = turn / (2 * _RATE_STEP_S) * self._gyro_scale
        gyro_dps += sensors.gyro_drift_dps * self._drift.at(elapsed_s)
        accel_mps2, field_ut = (
            np.einsum("nij,ni->nj", now, own)
            for own in (self._force_mps2(elapsed_s), self._field_ut(elapsed_s))
        )
        matrix = np.reshape(self._compass.matrix_e4, (3, 3)) / 1e4
        compass_ut = field_ut @ np.linalg.inv(matrix).T + np.array(self._compass.offset_cut) / 100

        noises = sensors.gyro_noise_dps, sensors.accel_noise_mps2, sensors.compass_noise_ut
        values = np.hstack([gyro_dps, accel_mps2, compass_ut]) + self._bias
        values += self._random.standard_normal(values.shape) * np.repeat(noises, 3)
        return Motion(self._scenario.first_ms + elapsed_ms, *np.hsplit(values, 3))

    def _to_stars(self, elapsed_s: Floats) -> Floats:
        """Matrices from the body to the inertial frame, in which a gyro measures."""
        path = self._scenario.place.path(self._start_s, elapsed_s)
        return np.asarray(path.axes.swapaxes(1, 2) @ self._scenario.pointing.body_to_local(path))

    def _force_mps2(self, elapsed_s: Floats) -> Floats:
        """What holds the body up, in the inertial frame. In orbit nothing does."""
        place, by_hand = self._scenario.place, isinstance(self._scenario.pointing, ByHand)
        if not isinstance(place, Site):
            return np.zeros((len(elapsed_s), 3))
        up = place.path(self._start_s, elapsed_s).axes[:, 2]
        return np.asarray(_GRAVITY_MPS2 * up + by_hand * _JOLT_MPS2 * self._jolts.at(elapsed_s))

    def _field_ut(self, elapsed_s: Floats) -> Floats:
        """In the inertial frame, since east and north swing round over a pole."""
        first, last = elapsed_s[[0, -1]] // _FIELD_STEP_S
        knots_s = _FIELD_STEP_S * np.arange(first, last + 2)
        path = self._scenario.place.path(self._start_s, knots_s)
        positions = self._scenario.place.positions(self._start_s, path)
        local_ut = magnetic.field_ut(positions, self._scenario.first_ms)
        fields_ut = np.einsum("nij,ni->jn", path.axes, local_ut)
        return np.transpose([np.interp(elapsed_s, knots_s, own) for own in fields_ut])


class _Wander:
    """Three smooth random curves of variance 1, which change over about `memory_s`."""

    def __init__(self, random: np.random.Generator, memory_s: float) -> None:
        self._rates = random.uniform(0.5, 2.5, (3, _WAVES)) / memory_s
        self._phases = random.uniform(0, 2 * np.pi, (3, _WAVES))

    def at(self, elapsed_s: Floats) -> Floats:
        waves = np.cos(elapsed_s[:, None, None] * self._rates + self._phases)
        return np.asarray(waves.sum(axis=2) * np.sqrt(2 / _WAVES))
