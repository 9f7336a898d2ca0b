"""The compass, and the field that it should read: IGRF-14, to degree 13."""

from array import array
from math import cos, sin, sqrt

import micropython
from micropython import const

from core.buffers import copy as copy_bytes
from tracker.matrix import cells, copy, fix, multiply, unfix
from tracker.samples import since
from tracker.sensors import RADIANS, Sensors
from tracker.turns import matrix, turned

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr16, ptr32, uint

_DEGREE = const(13)
_TERMS = const(2 * 104)  # halfwords of one year: g and h, by order and then degree
_FIRST_WEEK = const(2086.43)  # the start of 2020, which is the table's first year
_SPAN_WEEKS = const(260.893)  # five years
_UNDATED_SPANS = const(1.5)

_COMPASS = const(5)  # see samples.py
_END = const(13)
_FIELDS = const(20)
_CALM_PATH = const(0.05236)
_MODEL_FIELD = const(244)  # see sky.py
_MEASURED_FIELD = const(247)
_FIELD_VARIANCE = const(250)


class Compass:
    """`calibration` is the offset and then the matrix, for readings in 0.02 uT and fields in nT."""

    def __init__(self, calibration: array, noise_nt: int, terms: array, roots: array) -> None:
        self._calibration, self._noise_nt = calibration, noise_nt
        self._terms, self._roots = terms, roots
        self._disturbance = self._per_nt = 0.0
        self._near: tuple[int, ...] = ()

    def measure(self, sensors: Sensors, week: int) -> bool:
        """Fill in the cells of the field, as the host's `Sensors.fields` does, if it is known."""
        self._disturbance /= 1 + 0.1 * sensors.span_s
        if not (sensors.place and sensors.fresh(_COMPASS)):
            return False
        run, calibration = sensors.run, self._calibration
        lat, lon, height = sensors.place
        near = lat >> 13, lon >> 13, height >> 10, week  # a kilometre changes next to nothing
        if near != self._near:
            self._near, self._per_nt = near, 1 / self.model(sensors.place, week)
        per_nt = self._per_nt
        count, age_ms = run[_FIELDS + 4], since(run[_END], run[_COMPASS])
        calm: float = 0  # a whole number, which allocates nothing
        if count and sensors.has_gyro and sensors.path < 2 * _CALM_PATH:
            calm = min(2 - sensors.path / _CALM_PATH, 1) / count
        late = (age_ms + calm * (run[_FIELDS + 3] - count * age_ms)) * (RADIANS / 1000)
        for axis in range(3):
            last = run[_COMPASS + 1 + axis]
            mean = last + calm * (run[_FIELDS + axis] - count * last)
            cells[3 + axis] = (mean - calibration[axis]) * per_nt
            cells[6 + axis] = sensors.rate(axis) * late
        copy_bytes(cells, 4 * 9, calibration, 4 * 3, 4 * 9)
        multiply(0x3110_012, 0x3331_009, 0x3110_003, 0)
        copy(0x1401_015, 0)
        fix(21, 1, 1, 28)
        fix(6, 6, 3, 24)
        turned(21, 21, 6)
        matrix(9, 21)
        unfix(9, 9, 9, 15)
        multiply(0x3110_003, 0x3313_009, 0x3110_012, 0)
        multiply(0x1100_006, 0x1301_003, 0x3110_003, 0)
        noise, excess = self._noise_nt * per_nt, sqrt(cells[6]) - 1
        variance = noise * noise
        excess = min(excess * excess - 4 * variance, 1)
        self._disturbance = max(self._disturbance, excess)
        cells[_FIELD_VARIANCE] = 256 * (variance + 16 * self._disturbance)
        fix(_FIELD_VARIANCE, _FIELD_VARIANCE, 1, 20)
        fix(_MEASURED_FIELD, 3, 3, 15)
        return True

    def model(self, place: "tuple[int, int, int]", week: int) -> float:
        """Put the field's direction in its cells, and return its strength in nT."""
        latitude, longitude = 1.745329e-8 * place[0], 1.745329e-8 * place[1]
        sine, cosine = sin(latitude), cos(latitude)
        # The place on WGS 84, in the model's reference radius, seen from the Earth's centre.
        normal = 1.0010888 / sqrt(1 - 0.00669438 * sine * sine)
        height = min(max(place[2], -20_000), 40_000_000) / 6_371_200
        across, up = (normal + height) * cosine, (0.99330562 * normal + height) * sine
        ratio = 1 / sqrt(across * across + up * up)
        across, up = across * ratio, up * ratio
        spans = (week + 0.5 - _FIRST_WEEK) / _SPAN_WEEKS if week > 1 else _UNDATED_SPANS
        later = spans >= 1
        cells[3], cells[4], cells[5], cells[6] = up, across, cos(longitude), sin(longitude)
        cells[7], cells[8] = ratio, min(max(spans - later, -4), 4) / 4
        fix(3, 3, 6, 14)
        _synthesise(self._terms, later * _TERMS, self._roots)
        unfix(3, 3, 3, 2)
        lean, north, out = sine * across - cosine * up, cells[4], cells[5]  # of the vertical
        cells[4], cells[5] = north - out * lean, out + north * lean
        multiply(0x1100_006, 0x1301_003, 0x3110_003, 0)
        strength = sqrt(cells[6])
        cells[6] = 1 / strength
        multiply(0x3110_003, 0x3110_003, 6, 0)
        fix(_MODEL_FIELD, 3, 3, 15)
        return strength


@micropython.viper
def _synthesise(terms: ptr16, at: int, roots: ptr16) -> int:
    """Put east, north and outward in quarters of a nT over the Q14 words in cells 3 to 8.

    They are the sine and cosine of the latitude, the cosine and sine of the longitude, the
    reference radius over the distance, and a quarter of the share of five years. `roots` are the
    Q11 roots of n*n - m*m. Beyond order 0, `p` is Schmidt's Legendre function over the latitude's
    cosine, which stays under 10 at the poles. It is Q13, and its slope, also under 10, is Q12.
    """
    pad = int(uint(-1) >> 31) & 32
    own = ptr32(cells)
    sine = own[3] << pad >> pad
    cosine = own[4] << pad >> pad
    ratio = own[7]
    east = north = outward = s = root = 0
    c = first_power = 1 << 14
    first = 1 << 13
    for m in range(_DEGREE + 1):
        factor = cosine if m else 1 << 14
        if m > 1:  # the root of 1 - 1/2m, as a series
            first = (first * cosine >> 14) * (0x4000 - 0x1000 // m - 0x240 // (m * m)) >> 14
        p = first
        slope = -m * (sine * p >> 15)
        last_p = last_slope = last_root = 0
        power = first_power
        first_power = first_power * ratio + 0x2000 >> 14
        for n in range(m, _DEGREE + 1):
            if n > m:
                own_root = roots[root]
                root += 1
                next_slope = (sine * slope >> 14) + (cosine * (factor * p >> 14) >> 15)
                next_slope = (
                    (2 * n - 1) * next_slope - (last_root * last_slope >> 11) << 11
                ) // own_root
                next_p = (
                    (2 * n - 1) * (sine * p >> 14) - (last_root * (last_p >> 1) >> 10) << 10
                ) // own_root
                last_p = p
                last_slope = slope
                last_root = own_root
                p = next_p * 2 + 1
                slope = next_slope
                power = power * ratio + 0x2000 >> 14
            if not n:
                continue
            g = h = 0
            for _ in range(2):
                g = h
                h = terms[at] - 0x8000
                h += (terms[at + _TERMS] - terms[at]) * (own[8] << pad >> pad) + 0x800 >> 12
                h = h * power + 0x2000 >> 14
                at += 1
            along = g * c + h * s + 0x2000 >> 14
            east += m * ((g * s - h * c + 0x2000 >> 14) * p + 0x400 >> 11)
            north -= along * slope + 0x200 >> 10
            outward += (n + 1) * (along * (factor * p >> 14) + 0x400 >> 11)
        g = c * own[5] - s * own[6] << pad >> pad
        s = (s * own[5] + c * own[6] << pad >> pad) + 0x2000 >> 14
        c = g + 0x2000 >> 14
    ratio = ratio * ratio >> 16
    own[3] = east * ratio >> 12
    own[4] = north * ratio >> 12
    own[5] = outward * ratio >> 12
    return 0
