"""Tables of what changes a signal's level on its way to the antenna (Peters 2014, section 3.3)."""

from array import array

from micropython import const

from solver import precise
from solver.curves import TERMS, Curves
from solver.precise import BITS, ONE

_NUMBERS = const(64)  # slots for each system, and for GPS in 2009 after the real ones

_EARTH_KM = const(6370)
_OXYGEN_KM = const(6)
_STEPS_PER_DB = const(1000 << 12)

# Table 3, in 1e-9 dB, against degrees off the satellite's axis: II/IIA, IIR legacy, IIR improved.
_PATTERNS = (
    (0, 5748, -4067600, 61662000, -19623000, -6678800),
    (25085, -1113600, 10073000, 4491600, 35453000, -51893000),
    (58997, -2853600, 40936000, -188480000, 149670000, 1132400000),
)
_ORBITS_KM = (26560, 25510, 29600, 27900, 42164)  # GPS, GLONASS, Galileo, BeiDou, geosynchronous
_GEOSYNCHRONOUS = const(4)
_BEIDOU = const(3)
_BEIDOU_HIGH = (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 13, 16, 31, 38, 39, 40, 56, 59, 60, 61, 62, 63)

# By PRN in 2009: the curve from table 4, and the power in 0.01 dB from table 1.
_CURVES_2009 = "00550505556066060606600555560505"
_POWERS_2009 = (
    (0, -26, -45, -92, 0, -82, -35, -111, -26, -101, 67, -18, -26, -121, -9, -26),
    (-72, -63, -45, -63, -45, 0, 59, 0, -26, -92, -141, -111, -35, 26, 9, -63),
)


def sky_curves(corrections: "tuple[str, ...]", altitude_km: int) -> Curves:
    """What undoes the chosen ones of `pattern`, `path` and `atmosphere`; the rest count as 0."""
    sines = precise.sines()
    terms = [precise.rounded(sine, 1 << 28) for sine in sines]
    terms += _oxygen_losses(sines) if "atmosphere" in corrections else [0] * 91
    # The series of 1 / sqrt(1 - x). Integrated, it gives that of the arcsine.
    root = [ONE]
    for power in range(1, 11):
        root.append(root[-1] * (2 * power - 1) // (2 * power))
    arcsine = [root[power] // (2 * power + 1) for power in range(9)]
    terms += [precise.rounded(term, 1 << 28) for term in arcsine + root]
    steps = _STEPS_PER_DB * ("pattern" in corrections)  # eq. 16
    for pattern in _PATTERNS:
        for power, term in enumerate(reversed(pattern)):
            terms.append(precise.rounded((term << BITS + 4 * power) // 10**9, steps))
    terms.append(precise.rounded(precise.DB_PER_NEPER, _STEPS_PER_DB * ("path" in corrections)))
    terms += _ORBITS_KM
    return Curves(array("i", terms + [0] * (TERMS - len(terms))), _kinds(), altitude_km)


def power_2009_mdb(prn: int) -> int:
    return 10 * _POWERS_2009[(prn - 1) >> 4][(prn - 1) & 15]


def _kinds() -> bytes:
    """The curve of each slot. Those of GPS, GLONASS, Galileo and BeiDou are in that order."""
    kinds = bytearray(
        b"".join(bytes([min(system, _GEOSYNCHRONOUS)]) * _NUMBERS for system in range(7))
    )
    for number in _BEIDOU_HIGH:
        kinds[_BEIDOU * _NUMBERS + number] = _GEOSYNCHRONOUS
    return bytes(kinds) + bytes(1) + bytes(map(int, _CURVES_2009)) + bytes(_NUMBERS - 33)


def _oxygen_losses(sines: "list[int]") -> "list[int]":
    """Eq. 18. Each root is sought from the one before, plus the rise in the sine."""
    depth = ONE * _OXYGEN_KM // _EARTH_KM
    extra = depth * (2 * ONE + depth)
    zenith = 7 * _STEPS_PER_DB * (ONE + 2 * depth) // 50  # twice the loss, for rounding
    losses, beyond = [], ONE >> 4
    for sine in sines:
        beyond = precise.whole_root(sine * sine + extra, sine + beyond) - sine
        losses.append((zenith // (2 * sine + beyond) + 1) >> 1)
    return losses
