"""The link budget at the receiver's altitude, as a curve over elevation for each transmitter.

It mirrors `_curves_db` in the host's link_budget.py. In orbit it is built again as the height
changes, so it allocates nothing. With k the radius of the receiver over that of the satellite,

    angle off the satellite's axis = arcsin(k cos el)
    log(range / range at the zenith) = arsinh(z) - arsinh(z sin el), where z = k / sqrt(1 - k**2)
"""

from array import array

import micropython
from micropython import const

from solver.fixed import words
from solver.vectors import fraction, multiply

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr16, ptr32, uint

# The words of `terms`, which link_budget.py makes. A polynomial has its lowest power first.
# Decibels are in steps of 0.001 / 2**12, and the rest is Q28.
# It starts with the sine of each whole degree from 0 to 90.
_AIR = const(91)  # at the same elevations
_ARCSINE = const(182)  # 9 terms of arcsin(x) / x, in x squared
_INVERSE_ROOT = const(191)  # 11 terms of 1 / sqrt(1 - x)
_PATTERNS = const(202)  # 3 x 6 terms of transmit gain, in the angle over 16 degrees
_DB_PER_NEPER = const(220)
_ORBITS_KM = const(221)  # 5
_ODD = const(226)  # room for the 18 terms of an odd polynomial
TERMS = const(244)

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
        self._terms, self._gains, self._paths = terms, words(91), words(91)
        self.build(altitude_km)

    def build(self, altitude_km: int) -> None:
        """Up to 3000 km, k is under 0.37, z under 0.4 and the angle under 1.3 times 16 degrees."""
        terms, gains, paths = self._terms, self._gains, self._paths
        self.altitude_km, radius_km = altitude_km, _EARTH_KM + altitude_km
        for curve in range(_CURVES):
            if not 0 < curve < 5:
                # These come out in the order of the cosines, from the zenith down.
                self._arcsines(gains, fraction(radius_km, terms[_ORBITS_KM]), 1, _ANGLE_PER_RADIAN)
                _polynomial(gains, gains, terms, _PATTERNS + 6 * (curve - 5 if curve else 2), 6)
            k = fraction(radius_km, terms[_ORBITS_KM + (curve if curve < 5 else 0)])
            square, root = multiply(k, k), 0
            for at in range(_INVERSE_ROOT + 10, _INVERSE_ROOT - 1, -1):
                root = multiply(root, square) + terms[at]
            self._arcsines(paths, multiply(k, root), -1, terms[_DB_PER_NEPER])
            _store(self.table, curve, gains, paths, terms, int(altitude_km <= _HIGHEST_GROUND_KM))

    def _arcsines(self, out: array, k: int, sign: int, factor: int) -> None:
        """`factor` times the arcsine of k times each sine. With a sign of -1 it is the arsinh."""
        terms, power, square = self._terms, multiply(factor, k), sign * multiply(k, k)
        for index in range(9):
            terms[_ODD + 2 * index + 1] = multiply(power, terms[_ARCSINE + index])
            power = multiply(power, square)
        _polynomial(out, terms, terms, _ODD, 18)


@micropython.viper
def _polynomial(out: ptr32, values: ptr32, terms: ptr32, first: int, count: int) -> int:
    """Of 91 values, in its terms' scale. The products are those of `multiply`, written out."""
    pad = int(uint(-1) >> 31) & 32
    for index in range(91):
        low_x = values[index] & 0x3FFF
        x = values[index] >> 14
        total = 0
        at = first + count
        while at - first:
            at -= 1
            low = total & 0x3FFF
            total >>= 14
            total = total * x + ((total * low_x + x * low + (low * low_x >> 14) + 0x2000) >> 14)
            total = (terms[at] << pad >> pad) + total
        out[index] = total
    return 0


@micropython.viper
def _store(table: ptr16, curve: int, gains: ptr32, paths: ptr32, terms: ptr32, air: int) -> int:
    """Only the low bits of each sum are kept, so a word that lacks its sign does no harm."""
    horizon = curve * _CURVE_NODES + 90
    for el in range(91):
        gain = gains[90 - el] - paths[90] + 0x800
        table[horizon + el] = _BIAS - ((gain + paths[el] - air * terms[_AIR + el]) >> 12)
        table[horizon - el] = _BIAS - ((gain - paths[el] - air * terms[_AIR]) >> 12)
    return 0
