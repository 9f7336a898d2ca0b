"""The body's attitude from its own gyro, accelerometer and compass, smoothed over a whole record.

The gyro alone gives a frame that drifts. Gravity and the field are averaged in that frame over
short spans, and one least-squares fit finds each span's turn to east-north-up together with the
gyro's bias, the accelerometer's offsets and the compass's offsets and scale.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial.transform import Rotation

from boresight.calibration.regression import membership
from boresight.calibration.turning.compass import MOST_MISFIT
from boresight.core import magnetic
from boresight.core.attitudes import Attitudes
from boresight.core.errors import InputError
from boresight.core.geometry import Floats, Ints
from boresight.core.motion import Motion
from boresight.core.observations import Observations
from boresight.formats.truth import RecordedTruth

_GRAVITY_MPS2 = np.array([0, 0, 9.81])
_SPAN_MS, _SPAN_WITHOUT_GYRO_MS, _MOST_SPANS, _LEAST_SPANS = 1000, 250, 20_000, 10
_LONGEST_STEP_S = 0.5  # the gyro bridges nothing longer
_BIAS_SPANS = 300  # the bias is taken to hold for so many
_LEAST_HORIZONTAL_UT = 3.0
_ROUNDS = 8

# Standard deviations: of the gyro's drift in a second, of its scale, and of its bias.
_DRIFT_RAD, _GYRO_SCALE, _BIAS_RAD_S = np.radians(0.05), 0.01, np.radians(5)
_UNBRIDGED_RAD = 1.0
# Of the accelerometer's offsets, of the compass's, and of each entry of its matrix.
_SENSOR_SD = np.repeat([0.2, 100.0, 0.05], [3, 3, 9])
# The least that is assumed of a span's mean. A hand's jolts last, so they average out slowly.
_LEAST_MPS2, _LEAST_UT, _LASTING = 0.05, 0.2, 2.0
_MOST_GYRO_MISFIT = 0.3  # as a share of the turning


def attitude_from_motion(motion: Motion, record: Observations) -> RecordedTruth:
    """`record` gives the place and the date, and so the magnetic field."""
    motion = _checked(motion, record)
    spans = _Spans(motion, record)
    state = spans.first_guess()
    for _ in range(_ROUNDS):
        state, misfits = spans.improved(state)
    _check_fit(spans, *misfits)
    turned = spans.at_samples(state)
    none = np.zeros(len(motion))
    attitudes = Attitudes(motion.time_ms, turned.apply([0, 0, 1]), none, none.astype(np.int64))
    return RecordedTruth(attitudes, np.roll(turned.as_quat(), 1, axis=1))


@dataclass(frozen=True)
class _State:
    attitude: Rotation  # at each span's middle sample
    bias_rad_s: Floats  # for every _BIAS_SPANS
    sensors: Floats  # in the order of _SENSOR_SD


class _Spans:
    def __init__(self, motion: Motion, record: Observations) -> None:
        self._motion = motion
        self.has_gyro = bool(np.mean(np.isnan(motion.gyro_dps)) < 0.5)
        step_s = np.diff(motion.time_ms) / 1000
        recorded_ms = 1000 * np.minimum(step_s, _LONGEST_STEP_S).sum()
        span_ms = max(
            _SPAN_MS if self.has_gyro else _SPAN_WITHOUT_GYRO_MS, recorded_ms / _MOST_SPANS
        )
        _, self._span = np.unique(motion.time_ms // span_ms, return_inverse=True)
        counts = np.bincount(self._span)
        self._mean = membership(self._span, len(counts)).multiply(1 / counts[self._span, None]).T
        self._middle = np.cumsum(counts) - (counts + 1) // 2
        self._piece = np.arange(len(counts)) // _BIAS_SPANS
        self.field_ut = _field_ut(record, motion.time_ms[self._middle])

        rate = np.radians(motion.gyro_dps[1:] + motion.gyro_dps[:-1]) / 2
        bridged = (step_s <= _LONGEST_STEP_S) & ~np.isnan(rate).any(axis=1)
        self._step_s, self._rate = step_s * bridged, np.nan_to_num(rate)
        self.turned_rad = self._between(np.linalg.norm(self._rate, axis=1) * self._step_s)
        self._drift_rad = np.sqrt(
            _DRIFT_RAD**2 * self._between(step_s)
            + (_GYRO_SCALE * self.turned_rad) ** 2
            + _UNBRIDGED_RAD**2 * (self._between(1.0 * ~bridged) > 0)
        )
        self._reading_ut = motion.compass_ut - self._first_offset_ut()

    def first_guess(self) -> _State:
        """Each span by itself, from gravity and the field alone."""
        bias_rad_s = np.zeros((self._piece[-1] + 1, 3))
        frames = self._drifting(bias_rad_s)
        up, field = (
            self._mean @ frames.apply(own) for own in (self._motion.accel_mps2, self._reading_ut)
        )
        to_local = _triad(_GRAVITY_MPS2, self.field_ut) @ _triad(up, field).swapaxes(1, 2)
        attitude = Rotation.from_matrix(to_local) * frames[self._middle]
        return _State(attitude, bias_rad_s, np.zeros(len(_SENSOR_SD)))

    def improved(self, state: _State) -> tuple[_State, tuple[float, float]]:
        """One Gauss-Newton step, and the gyro's and the compass's RMS misfits before it."""
        frames = self._drifting(state.bias_rad_s)
        to_local = state.attitude * frames[self._middle].inv()
        turned = to_local[self._span] * frames
        matrices, spans = turned.as_matrix(), len(self._middle)
        axes = (self._mean @ matrices.reshape(-1, 9)).reshape(-1, 3, 3)
        # The scale multiplies the field and not the reading, whose noise would pay to be shrunk.
        felt_ut = turned.apply(self.field_ut[self._span], inverse=True)
        by_scale = [self._mean @ (matrices.reshape(-1, 9) * own[:, None]) for own in felt_ut.T]
        by_sensors = np.zeros((2, spans, 3, len(_SENSOR_SD)))
        by_sensors[0, ..., :3], by_sensors[1, ..., 3:6] = axes, axes
        by_sensors[1, ..., 6:] = np.stack(by_scale, axis=-1).reshape(-1, 3, 9)
        readings = self._motion.accel_mps2, self._reading_ut
        measured = np.array([self._mean @ turned.apply(own) for own in readings])
        measured += by_sensors @ state.sensors

        gravity, field = _GRAVITY_MPS2 - measured[0], self.field_ut - measured[1]
        slip = (to_local[:-1] * to_local[1:].inv()).as_rotvec()
        by_bias = (axes[1:] + axes[:-1]) / 2 * self._between(self._step_s)[:, None, None]
        each, biases = np.arange(spans), len(state.bias_rad_s)
        steps = sparse.kron(
            sparse.eye(spans - 1, spans, 1) - sparse.eye(spans - 1, spans), np.eye(3)
        )
        design = sparse.bmat(
            [
                [_blocks(_turning(measured[0]), each, spans), None, np.vstack(by_sensors[0])],
                [_blocks(_turning(measured[1]), each, spans), None, np.vstack(by_sensors[1])],
                [steps, _blocks(by_bias, self._piece[:-1], biases), None],
            ],
            format="csr",
        )
        weights = [
            _weight(gravity, _scatter(gravity, _LEAST_MPS2)) / _LASTING**2,
            _weight(field, _scatter(field, _LEAST_UT)) / _LASTING**2,
            _weight(slip, self._drift_rad * _scatter(slip / self._drift_rad[:, None], 1.0)),
        ]
        weighted = design.T.multiply(np.repeat(np.concatenate(weights), 3))
        spread = np.concatenate(
            [np.full(3 * spans, np.pi), np.full(3 * biases, _BIAS_RAD_S), _SENSOR_SD]
        )
        now = np.concatenate([np.zeros(3 * spans), state.bias_rad_s.ravel(), state.sensors])
        right = weighted @ np.vstack([gravity, field, slip]).ravel() - now / spread**2
        normal = sparse.csc_matrix(weighted @ design + sparse.diags(spread**-2))
        # In this order and without pivoting, the factors are a band with a border.
        step = splu(normal, "NATURAL", diag_pivot_thresh=0).solve(right)
        turn, bias, sensors = np.split(now + step, [3 * spans, 3 * (spans + biases)])
        attitude = Rotation.from_rotvec(turn.reshape(-1, 3)) * state.attitude
        slipped = np.linalg.norm(slip, axis=1)[self._drift_rad < _UNBRIDGED_RAD].sum()
        return _State(attitude, bias.reshape(-1, 3), sensors), (slipped, _scatter(field, 0))

    def at_samples(self, state: _State) -> Rotation:
        frames, time_ms = self._drifting(state.bias_rad_s), self._motion.time_ms
        to_local = (state.attitude * frames[self._middle].inv()).as_quat()
        flips = np.sum(to_local[1:] * to_local[:-1], axis=1) < 0
        to_local[1:] *= (-1) ** np.cumsum(flips)[:, None]
        parts = [np.interp(time_ms, time_ms[self._middle], part) for part in to_local.T]
        return Rotation.from_quat(np.transpose(parts)) * frames

    def _drifting(self, bias_rad_s: Floats) -> Rotation:
        """Each sample's attitude by the gyro alone, as products of runs that double in length."""
        turns = (self._rate - bias_rad_s[self._piece[self._span[1:]]]) * self._step_s[:, None]
        frames = Rotation.from_rotvec(np.vstack([np.zeros(3), turns]))
        for run in 2 ** np.arange(len(turns).bit_length()):
            frames = Rotation.concatenate([frames[:run], frames[:-run] * frames[run:]])
        return frames

    def _between(self, steps: Floats) -> Floats:
        """What the steps from sample to sample add up to, from each span's middle to the next."""
        return np.diff(np.append(0, np.cumsum(steps))[self._middle])

    def _first_offset_ut(self) -> Floats:
        """The offset that best gives the field its known upward part and one constant strength."""
        reading_ut, accel_mps2 = self._motion.compass_ut, self._motion.accel_mps2
        up = accel_mps2 / np.maximum(np.linalg.norm(accel_mps2, axis=1, keepdims=True), 1)
        field_ut = self.field_ut[self._span]
        scaled = reading_ut / np.linalg.norm(field_ut, axis=1).mean()
        square = np.sum(scaled * reading_ut, axis=1) / 2
        design = np.vstack([up, scaled - scaled.mean(axis=0)])
        wanted = np.append(np.sum(up * reading_ut, axis=1) - field_ut[:, 2], square - square.mean())
        return np.linalg.solve(design.T @ design + 1e-3 * len(up) * np.eye(3), design.T @ wanted)


def _checked(motion: Motion, record: Observations) -> Motion:
    """The samples from during the record that have both gravity and a field, in order of time."""
    if not len(motion):
        raise InputError(
            "--attitude motion needs motion samples, and the input holds none; give --motion FILE"
        )
    motion = motion.samples(np.unique(motion.time_ms, return_index=True)[1])
    times = np.sort(record.time_ms)
    before, after = (np.searchsorted(times, motion.time_ms + shift) for shift in (-30_000, 30_000))
    motion = motion.samples(before < after)
    if len(np.unique(motion.time_ms // _SPAN_MS)) < _LEAST_SPANS:
        raise InputError(
            f"fewer than {_LEAST_SPANS} s of the motion samples are from the time of the record"
        )
    filled = {}
    for name, part in (("accel_mps2", "an accelerometer"), ("compass_ut", "a compass")):
        values = getattr(motion, name)
        known = ~np.isnan(values).any(axis=1)
        if np.count_nonzero(known) < _LEAST_SPANS:
            raise InputError(f"--attitude motion needs {part}, and the motion samples have none")
        axes = [np.interp(motion.time_ms, motion.time_ms[known], axis) for axis in values[known].T]
        filled[name] = np.transpose(axes)
    weight_mps2 = np.median(np.linalg.norm(filled["accel_mps2"], axis=1))
    if not 7 < weight_mps2 < 13:
        raise InputError(
            f"the accelerometer reads {weight_mps2:.1f} where gravity is 9.8 m/s²: it is in other "
            "units, or the body is falling or in orbit; give an attitude CSV"
        )
    return Motion(motion.time_ms, motion.gyro_dps, **filled)


def _field_ut(record: Observations, time_ms: Ints) -> Floats:
    placed = record.epochs(~np.isnan(record.positions[:, 0]))
    if not len(placed):
        raise InputError(
            "the record has no position, so true north cannot be had from the compass; "
            "give --position LAT,LON"
        )
    order = np.argsort(placed.time_ms)
    nearest = order[np.minimum(np.searchsorted(placed.time_ms[order], time_ms), len(order) - 1)]
    places = np.nan_to_num(placed.positions[nearest])
    field_ut = magnetic.field_ut(np.round(places / [0.1, 0.1, 1e3]) * [0.1, 0.1, 1e3], time_ms)
    if np.hypot(*field_ut.T[:2]).min() < _LEAST_HORIZONTAL_UT:
        raise InputError("so near a magnetic pole a compass gives no heading; use fixed headings")
    return field_ut


def _check_fit(spans: _Spans, slipped_rad: float, misfit_ut: float) -> None:
    if spans.has_gyro and slipped_rad > _MOST_GYRO_MISFIT * spans.turned_rad.sum() + 1:
        raise InputError(
            "the gyro does not turn as gravity and the compass do; it must be in degrees a second, "
            "and all three must have x right, y forward and z up"
        )
    if misfit_ut > MOST_MISFIT * np.linalg.norm(spans.field_ut, axis=1).mean():
        raise InputError(
            f"the compass is {misfit_ut:.0f} µT from the Earth's field, whatever its offsets: iron "
            "or a magnet was near, or it is not in microtesla with x right, y forward and z up"
        )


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
