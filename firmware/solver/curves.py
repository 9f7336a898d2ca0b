"""The link budget at the receiver's altitude, as a curve over elevation for each transmitter.

It mirrors `_curves_db` in the host's link_budget.py. In orbit it is built again as the height
changes, so it allocates nothing. With k the radius of the receiver over that of the satellite,

    angle off the satellite's axis = arcsin(k cos el)
    log(range / range at the zenith) = arsinh(z) - arsinh(z sin el), where z = k / sqrt(1 - k**2)
"""

from array import array

import micropython
from micropython import const

from solver.vectors import fraction, multiply

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr16, ptr32, uint

# The words of `terms`, which link_budget.py makes. Series have their highest power first.
# Decibels are in steps of 0.001 / 2**12, and the rest is Q28.
_ARCSINE = const(0)  # 9 terms of arcsin(x) / x, in x squared
_INVERSE_ROOT = const(9)  # 11 terms of 1 / sqrt(1 - x)
_PATTERNS = const(20)  # 3 x 6 terms of transmit gain, in the angle over 16 degrees
_DB_PER_NEPER = const(38)
_ORBITS_KM = const(39)  # 5
_ELEVATION_SINES = const(44)  # this and the next are at whole degrees, from 0 to 90
_AIR = const(135)

_CURVES = const(7)  # one for each orbit with the last pattern, then the first two on GPS's
_CURVE_NODES = const(182)  # whole degrees of elevation from -90, and a spare for interpolation
_BIAS = const(0x8000)
_EARTH_KM = const(6370)
_HIGHEST_GROUND_KM = const(9)
_ANGLE_PER_RADIAN = const(961_263_669)


class Curves:
    def __init__(self, terms: array, kinds: bytes, altitude_km: int) -> None:
        self.kinds = kinds  # the curve of each satellite's slot
        self.table = array("H", bytearray(2 * _CURVE_NODES * _CURVES))  # biased loss in 0.001 dB
        self._terms = terms
        self.build(altitude_km)

    def build(self, altitude_km: int) -> None:
        self.altitude_km = altitude_km
        for curve in range(_CURVES):
            _build(self.table, self._terms, curve, altitude_km)


@micropython.viper
def _build(table: ptr16, terms: ptr32, curve: int, altitude_km: int) -> int:
    """Up to 3000 km, k is under 0.37, z under 0.4 and the angle under 1.3 times 16 degrees."""
    pattern = _PATTERNS + 6 * (2 if curve < 5 else curve - 5)
    to_gps = int(fraction(_EARTH_KM + altitude_km, terms[_ORBITS_KM]))
    z = int(fraction(_EARTH_KM + altitude_km, terms[_ORBITS_KM + (curve if curve < 5 else 0)]))
    z = int(multiply(z, _series(terms, _INVERSE_ROOT, 11, multiply(z, z))))
    zenith = int(_arcsine(terms, z, -1))
    ground = 1 if altitude_km <= _HIGHEST_GROUND_KM else 0
    horizon = curve * _CURVE_NODES + 90
    for el_deg in range(91):
        angle = _arcsine(terms, multiply(terms[_ELEVATION_SINES + 90 - el_deg], to_gps), 1)
        gain = int(_series(terms, pattern, 6, multiply(_ANGLE_PER_RADIAN, angle))) + 0x800
        nearer = int(_arcsine(terms, multiply(terms[_ELEVATION_SINES + el_deg], z), -1))
        loss = int(multiply(zenith - nearer, terms[_DB_PER_NEPER])) + ground * terms[_AIR + el_deg]
        table[horizon + el_deg] = _BIAS - ((gain - loss) >> 12)
        loss = int(multiply(zenith + nearer, terms[_DB_PER_NEPER])) + ground * terms[_AIR]
        table[horizon - el_deg] = _BIAS - ((gain - loss) >> 12)
    return 0


@micropython.viper
def _arcsine(terms: ptr32, x: int, sign: int) -> int:
    """With a sign of -1, the inverse hyperbolic sine."""
    return int(multiply(x, _series(terms, _ARCSINE, 9, sign * int(multiply(x, x)))))


@micropython.viper
def _series(terms: ptr32, at: int, count: int, x: int) -> int:
    """A polynomial, in its terms' scale. The products are those of `multiply`, written out."""
    pad = int(uint(-1) >> 31) & 32
    low_x = x & 0x3FFF
    x >>= 14
    total = 0
    while count:
        count -= 1
        low = total & 0x3FFF
        total >>= 14
        total = total * x + ((total * low_x + x * low + (low * low_x >> 14) + 0x2000) >> 14)
        total = (terms[at] << pad >> pad) + total
        at += 1
    return total
