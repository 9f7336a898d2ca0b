"""The body's attitude from its own gyro, accelerometer and compass, smoothed over a whole record.

The gyro alone gives a frame that drifts. Gravity and the field are averaged in that frame over
short spans, and one least-squares fit finds each span's turn to east-north-up together with the
gyro's bias, the accelerometer's offsets and the compass's offsets and scale.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial.transform import Rotation

from boresight.calibration.regression import membership
from boresight.core.geometry import Floats, Ints
from boresight.core.motion import Motion

_GRAVITY_MPS2 = np.array([0, 0, 9.81])
_SPAN_MS, _SPAN_WITHOUT_GYRO_MS, _MOST_SPANS = 1000, 250, 20_000
_LONGEST_STEP_S = 0.5  # the gyro bridges nothing longer
_BIAS_SPANS = 300  # the bias is taken to hold for so many
_ROUNDS = 8

# Standard deviations: of the gyro's drift in a second, of its scale, and of its bias.
_DRIFT_RAD, _GYRO_SCALE, _BIAS_RAD_S = np.radians(0.05), 0.01, np.radians(5)
_UNBRIDGED_RAD = 1.0
# Of the accelerometer's offsets, of the compass's, and of each entry of its matrix.
_SENSOR_SD = np.repeat([0.2, 100.0, 0.05], [3, 3, 9])
# The least that is assumed of a span's mean. A hand's jolts last, so they average out slowly.
_LEAST_MPS2, _LEAST_UT, _LASTING = 0.05, 0.2, 2.0


class Misfits(NamedTuple):
    gyro_share: float  # of all the turning
    compass_ut: float  # on each axis


def smooth(motion: Motion, field_ut: Floats) -> tuple[Rotation, Misfits]:
    """Each sample's attitude, given the field at each. Only the gyro may have NaN."""
    spans = _Spans(motion, field_ut)
    state = spans.first_guess()
    for _ in range(_ROUNDS):
        state, misfits = spans.improved(state)
    return spans.at_samples(state), misfits


@dataclass(frozen=True)
class _State:
    attitude: Rotation  # at each span's middle sample
    bias_rad_s: Floats  # for every _BIAS_SPANS
    sensors: Floats  # in the order of _SENSOR_SD


class _Spans:
    def __init__(self, motion: Motion, field_ut: Floats) -> None:
        self._motion = motion
        has_gyro = np.mean(np.isnan(motion.gyro_dps)) < 0.5
        step_s = np.diff(motion.time_ms) / 1000
        recorded_ms = 1000 * np.minimum(step_s, _LONGEST_STEP_S).sum()
        span_ms = max(_SPAN_MS if has_gyro else _SPAN_WITHOUT_GYRO_MS, recorded_ms / _MOST_SPANS)
        _, self._span = np.unique(motion.time_ms // span_ms, return_inverse=True)
        counts = np.bincount(self._span)
        self._mean = membership(self._span, len(counts)).multiply(1 / counts[self._span, None]).T
        self._middle = np.cumsum(counts) - (counts + 1) // 2
        self._piece = np.arange(len(counts)) // _BIAS_SPANS
        self._field_ut = field_ut[self._middle]

        rate = np.radians(motion.gyro_dps[1:] + motion.gyro_dps[:-1]) / 2
        bridged = (step_s <= _LONGEST_STEP_S) & ~np.isnan(rate).any(axis=1)
        self._step_s, self._rate = step_s * bridged, np.nan_to_num(rate)
        self._turned_rad = self._between(np.linalg.norm(self._rate, axis=1) * self._step_s)
        self._drift_rad = np.sqrt(
            _DRIFT_RAD**2 * self._between(step_s)
            + (_GYRO_SCALE * self._turned_rad) ** 2
            + _UNBRIDGED_RAD**2 * (self._between(np.where(bridged, 0.0, 1.0)) > 0)
        )
        self._reading_ut = motion.compass_ut - self._first_offset_ut()

    def first_guess(self) -> _State:
        """Each span by itself, from gravity and the field alone."""
        bias_rad_s = np.zeros((self._piece[-1] + 1, 3))
        frames = self._drifting(bias_rad_s)
        up, field = (
            self._mean @ frames.apply(own) for own in (self._motion.accel_mps2, self._reading_ut)
        )
        to_local = _triad(_GRAVITY_MPS2, self._field_ut) @ _triad(up, field).swapaxes(1, 2)
        attitude = Rotation.from_matrix(to_local) * frames[self._middle]
        return _State(attitude, bias_rad_s, np.zeros(len(_SENSOR_SD)))

    def improved(self, state: _State) -> tuple[_State, Misfits]:
        """One Gauss-Newton step, and the misfits before it."""
        frames = self._drifting(state.bias_rad_s)
        to_local = state.attitude * frames[self._middle].inv()
        measured, by_sensors = self._measured(to_local[self._span] * frames, state.sensors)
        gravity, field = _GRAVITY_MPS2 - measured[0], self._field_ut - measured[1]
        slip = (to_local[:-1] * to_local[1:].inv()).as_rotvec()
        weights = [
            _weight(gravity, _scatter(gravity, _LEAST_MPS2)) / _LASTING**2,
            _weight(field, _scatter(field, _LEAST_UT)) / _LASTING**2,
            _weight(slip, self._drift_rad * _scatter(slip / self._drift_rad[:, None], 1.0)),
        ]
        design = self._design(measured, by_sensors)
        weighted = design.T.multiply(np.repeat(np.concatenate(weights), 3))

        counts = [3 * len(self._middle), state.bias_rad_s.size]
        spread = np.append(np.repeat([np.pi, _BIAS_RAD_S], counts), _SENSOR_SD)
        now = np.concatenate([np.zeros(counts[0]), state.bias_rad_s.ravel(), state.sensors])
        right = weighted @ np.vstack([gravity, field, slip]).ravel() - now / spread**2
        normal = sparse.csc_matrix(weighted @ design + sparse.diags(spread**-2))
        # In this order and without pivoting, the factors are a band with a border.
        step = splu(normal, "NATURAL", diag_pivot_thresh=0).solve(right)
        turn, bias, sensors = np.split(now + step, np.cumsum(counts))
        attitude = Rotation.from_rotvec(turn.reshape(-1, 3)) * state.attitude
        slipped_rad = np.linalg.norm(slip, axis=1)[self._drift_rad < _UNBRIDGED_RAD].sum()
        misfits = Misfits(slipped_rad / (self._turned_rad.sum() + np.pi), _scatter(field, 0))
        return _State(attitude, bias.reshape(-1, 3), sensors), misfits

    def _measured(self, turned: Rotation, sensors: Floats) -> tuple[Floats, Floats]:
        """Each span's gravity and field in east-north-up, and their derivatives by `sensors`."""
        matrices = turned.as_matrix().reshape(-1, 9)
        axes = (self._mean @ matrices).reshape(-1, 3, 3)
        # The scale multiplies the field and not the reading, whose noise would pay to be shrunk.
        felt_ut = turned.apply(self._field_ut[self._span], inverse=True)
        by_scale = [self._mean @ (matrices * own[:, None]) for own in felt_ut.T]
        by_sensors = np.zeros((2, len(axes), 3, len(sensors)))
        by_sensors[0, ..., :3], by_sensors[1, ..., 3:6] = axes, axes
        by_sensors[1, ..., 6:] = np.stack(by_scale, axis=-1).reshape(-1, 3, 9)
        readings = self._motion.accel_mps2, self._reading_ut
        means = np.array([self._mean @ turned.apply(own) for own in readings])
        return means + by_sensors @ sensors, by_sensors

    def _design(self, measured: Floats, by_sensors: Floats) -> sparse.csr_array:
        """Rows for gravity, the field and the gyro; columns for the turns, biases and sensors."""
        spans, axes = len(self._middle), by_sensors[0, ..., :3]
        steps = sparse.eye(spans - 1, spans, 1) - sparse.eye(spans - 1, spans)
        by_bias = (axes[1:] + axes[:-1]) / 2 * self._between(self._step_s)[:, None, None]
        rows: list[list[Any]] = [
            [_blocks(_turning(own), np.arange(spans), spans), None, np.vstack(by_own)]
            for own, by_own in zip(measured, by_sensors, strict=True)
        ]
        biases = _blocks(by_bias, self._piece[:-1], self._piece[-1] + 1)
        rows.append([sparse.kron(steps, np.eye(3)), biases, None])
        design: Any = sparse.bmat(rows, format="csr")
        return sparse.csr_array(design)

    def at_samples(self, state: _State) -> Rotation:
        frames, time_ms = self._drifting(state.bias_rad_s), self._motion.time_ms
        to_local = (state.attitude * frames[self._middle].inv()).as_quat()
        flips = np.sum(to_local[1:] * to_local[:-1], axis=1) < 0
        to_local[1:] *= (-1) ** np.cumsum(flips)[:, None]
        parts = [np.interp(time_ms, time_ms[self._middle], part) for part in to_local.T]
        return Rotation.from_quat(np.transpose(parts)) * frames

    def _drifting(self, bias_rad_s: Floats) -> Rotation:
        """Each sample's attitude by the gyro alone."""
        turns = (self._rate - bias_rad_s[self._piece[self._span[1:]]]) * self._step_s[:, None]
        return _running_products(Rotation.from_rotvec(np.vstack([np.zeros(3), turns])))

    def _between(self, steps: Floats) -> Floats:
        """What the steps from sample to sample add up to, from each span's middle to the next."""
        return np.asarray(np.diff(np.append(0, np.cumsum(steps))[self._middle]))

    def _first_offset_ut(self) -> Floats:
        """The offset that best gives the field its known upward part and one constant strength."""
        reading_ut, accel_mps2 = self._motion.compass_ut, self._motion.accel_mps2
        up = accel_mps2 / np.maximum(np.linalg.norm(accel_mps2, axis=1, keepdims=True), 1)
        field_ut = self._field_ut[self._span]
        scaled = reading_ut / np.linalg.norm(field_ut, axis=1).mean()
        square = np.sum(scaled * reading_ut, axis=1) / 2
        design = np.vstack([up, scaled - scaled.mean(axis=0)])
        wanted = np.append(np.sum(up * reading_ut, axis=1) - field_ut[:, 2], square - square.mean())
        return np.linalg.solve(design.T @ design + 1e-3 * len(up) * np.eye(3), design.T @ wanted)


def _running_products(turns: Rotation) -> Rotation:
    """Those of neighbouring pairs give every second one, so no loop runs over the samples."""
    products = turns.as_quat()
    if len(turns) > 1:
        products[1::2] = _running_products(turns[:-1:2] * turns[1::2]).as_quat()
    if len(turns) > 2:
        products[2::2] = (Rotation.from_quat(products[1:-1:2]) * turns[2::2]).as_quat()
    return Rotation.from_quat(products)


def _triad(up: Floats, field: Floats) -> Floats:
    """Matrices whose columns are magnetic east, magnetic north and up."""
    east = np.cross(field, up)
    axes = np.stack(np.broadcast_arrays(east, np.cross(up, east), up), axis=-1)
    return np.asarray(axes / np.maximum(np.linalg.norm(axes, axis=-2, keepdims=True), 1e-9))


def _turning(vectors: Floats) -> Floats:
    """Matrices that give how each vector moves under a small turn."""
    return np.asarray(np.cross(vectors[:, None], np.eye(3)))


def _blocks(matrices: Floats, column: Ints, columns: int) -> sparse.bsr_array:
    """One 3x3 matrix in each row of blocks."""
    rows = len(matrices)
    return sparse.bsr_array((matrices, column, np.arange(rows + 1)), (3 * rows, 3 * columns))


def _scatter(errors: Floats, least: float) -> float:
    """A robust standard deviation for each axis."""
    return max(float(np.quantile(np.linalg.norm(errors, axis=1), 0.75)) / 2, least)


def _weight(errors: Floats, scatter: Floats | float) -> Floats:
    """Inverse variances, which fall away for errors far beyond the scatter."""
    return np.asarray(1 / (scatter**2 + np.sum(errors**2, axis=1) / 6))
