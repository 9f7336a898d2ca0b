"""Each method's tables, from the settings and the antenna files.

This module and the three that it builds on are in memory only while the task is being configured.
"""

import gc
from array import array

from micropython import const

from core.settings import CORRECTIONS, Settings
from solver import link_budget, precise, sky
from solver.antenna import Antenna
from solver.fixed import SINES
from solver.precise import BITS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Callable  # noqa: UP035

    from solver.likelihood import Likelihood
    from solver.thesis import Pattern, VectorSum

    Method = Likelihood | Pattern | VectorSum

_SYSTEMS = const(7)  # and one more, for GPS in 2009
_NUMBERS = const(64)
_UNKNOWN = [0, 0, 0, 20, 100]  # the entry of a system that the file does not have

_LEAST_EL_CDEG = const(115)  # the thesis's masks: 0.02 radians,
_LEAST_CN0_CDB = const(2859)  # and over 1.2 AMU
_AMU_DBHZ = const(27)
_STRONGEST_DBHZ = const(66)  # for the vector sum; more than any receiver reports
_NODE_RATIO = 276215338610618  # of amplitudes 0.16384 dB apart, to `precise.BITS`
_NEVER = const(0x3FFFFFFF)


def methods(
    settings: Settings,
    antenna_a: "bytes | None",
    antenna_b: "bytes | None",
    feed: "Callable[[], object]" = bool,
) -> "list[Method | None]":
    """One for each receiver. They share what they can, as the tables are large."""
    if settings.method == "vector-sum":
        return [_vector_sum(feed)] * 2
    corrections = settings.corrections if settings.method == "thesis" else CORRECTIONS
    built: list[Method | None] = []
    curves = None
    for name, content in (("antenna.json", antenna_a), ("antenna_b.json", antenna_b)):
        if not content or (built and content == antenna_a):
            built.append(built[0] if built else None)
            continue
        curves = curves or link_budget.sky_curves(corrections, settings.altitude_km or 0, feed)
        feed()
        gc.collect()  # so that the file's passing objects do not scatter the tables
        try:
            if settings.method == "thesis":
                built.append(_pattern(Antenna(content), corrections, curves))
            else:
                built.append(_likelihood(Antenna(content), curves))
        except ValueError as error:
            raise ValueError(f"{name}: {error}")
    return built


def unit_vector(az_cdeg: int, el_cdeg: int) -> array:
    """In Q28, to 1 in 20,000."""
    az, el = 10 * az_cdeg, 10 * el_cdeg
    flat = _sine_q15(el + 90_000)
    east, north = _sine_q15(az) * flat >> 2, _sine_q15(az + 90_000) * flat >> 2
    return array("i", (east, north, _sine_q15(el) << 13))


def _senders(
    satellites: "dict[int, list[int]]", least_cn0_cdb: int, least_el_cdeg: int, table_1: bool
) -> array:
    """Laid out as sky.py says. With `table_1`, the thesis's powers are the offsets in 2009."""
    end = 2 + (_SYSTEMS + 1) * _NUMBERS
    table = array("H", bytearray(2 * (end + 5 * (1 + len(satellites) + 32 * table_1))))
    table[0], table[1] = least_cn0_cdb, 9000 + least_el_cdeg

    def add(offset_mdb: int, entry: "list[int]") -> int:
        nonlocal end
        for value in [-offset_mdb] + entry[1:]:
            table[end] = value + sky.BIAS
            end += 1
        return end - 5

    unknown = add(0, _UNKNOWN)
    places = {code: add(100 * entry[0], entry) for code, entry in satellites.items()}
    for system in range(_SYSTEMS + 1):
        first = (system % _SYSTEMS) << 8
        for number in range(_NUMBERS):
            place = places.get(first + number, places.get(first, unknown))
            if table_1 and system == _SYSTEMS and 1 <= number <= 32:
                place = add(link_budget.power_2009_mdb(number), _UNKNOWN)
            table[2 + system * _NUMBERS + number] = (place << 3) | link_budget.curve_of(
                system, number
            )
    return table


def _likelihood(antenna: Antenna, curves: array) -> "Likelihood":
    from solver import gauss_newton, likelihood

    gain_cdb, pattern, size = antenna.gain_cdb, array("i", bytearray(4 * 3 * 65)), 5
    rises = [gain_cdb[node + 1] - gain_cdb[node - 1] for node in range(1, 64)]
    rises = [2 * (gain_cdb[1] - gain_cdb[0])] * 3 + rises + [2 * (gain_cdb[64] - gain_cdb[63])] * 3
    for node, noise_cdb in enumerate(antenna.noise_cdb):
        slope = 5 * sum(share * rises[node + at] for at, share in enumerate((1, 4, 6, 4, 1)))
        pattern[3 * node] = 40 * gain_cdb[node] + gauss_newton.GAIN_BIAS
        pattern[3 * node + 1] = slope + gauss_newton.SLOPE_BIAS
        pattern[3 * node + 2] = noise_cdb * noise_cdb
        # A derivative is at most the slope times the sine, which is greatest one node inward.
        cosine_q5 = max(abs(node - 32) - 1, 0)
        while slope * slope * (1024 - cosine_q5 * cosine_q5) > (1000 << 2 * (size + 9)):
            size += 1
    elevations = array("i", bytearray(4 * 4 * 20))  # the last node is a spare for interpolation
    for node, sky_cdb in enumerate(antenna.sky_cdb):
        elevations[4 * node] = 10 * sky_cdb
        elevations[4 * node + 1] = antenna.shapes_percent[0][node]
        elevations[4 * node + 2] = antenna.shapes_percent[1][node]
        elevations[4 * node + 3] = antenna.sky_noise_cdb[node] ** 2
    senders = _senders(antenna.satellites, 1, -9000, False)
    return likelihood.Likelihood(senders, curves, pattern, elevations, size, antenna)


def _pattern(antenna: Antenna, corrections: "tuple[str, ...]", curves: array) -> "Pattern":
    from solver import thesis

    cubic = [(term << BITS) // 10_000 for term in antenna.cubic_e4_deg]
    peak = (antenna.cubic_peak_camu << BITS) // 100
    strongest = power = precise.ONE * 5 // 4
    table = array("i", bytearray(4 * (thesis.NODES + 257)))
    for node in range(256, -1, -1):
        weakest, power = power, power * _NODE_RATIO >> BITS
        angle_mdeg = precise.rounded(precise.polynomial(cubic, weakest), 1000)
        cosine_q15 = _sine_q15(90_000 + min(max(angle_mdeg, 0), 119_000))
        table[thesis.NODES + node] = cosine_q15 + thesis.BIAS_Q15
    table[0] = _level(strongest * peak >> BITS) - thesis.SPAN
    table[1] = _least_level(cubic, peak, 90, weakest, strongest)
    table[2] = _least_level(cubic, peak, 80, weakest, strongest)
    table[3] = "weights" in corrections
    powered = "power" in corrections
    satellites = antenna.satellites if powered else {}
    senders = _senders(satellites, _LEAST_CN0_CDB, _LEAST_EL_CDEG, powered)
    return thesis.Pattern(senders, curves, table)


def _vector_sum(feed: "Callable[[], object]") -> "VectorSum":
    from solver import thesis

    table = array("i", bytearray(4 * (thesis.NODES + 257)))
    table[0] = _STRONGEST_DBHZ * 100_000 + sky.LEVEL_BIAS - thesis.SPAN
    amplitude = precise.ONE
    for node in range(256, -1, -1):
        table[thesis.NODES + node] = precise.rounded(amplitude, 1 << 15) + thesis.BIAS_Q15
        amplitude = amplitude * _NODE_RATIO >> BITS
    senders = _senders({}, _LEAST_CN0_CDB, _LEAST_EL_CDEG, False)
    return thesis.VectorSum(senders, link_budget.sky_curves((), 0, feed), table)


def _sine_q15(angle_mdeg: int) -> int:
    whole, rest = divmod((angle_mdeg + 500) % 360_000, 1000)
    return SINES[whole] - 0x8000 + ((SINES[whole + 90] - 0x8000) * (rest - 500) + 28648) // 57296


def _level(amu: int) -> int:
    """The least level that reaches this amplitude."""
    return (precise.decibels(amu) * 100_000 >> BITS) + 1 + _AMU_DBHZ * 100_000 + sky.LEVEL_BIAS


def _least_level(cubic: "list[int]", peak: int, angle_deg: int, low: int, high: int) -> int:
    """The least level that the cubic, which falls from `low` to `high`, puts within the angle."""
    angle_deg <<= BITS
    if precise.polynomial(cubic, low) <= angle_deg:
        return 0
    if precise.polynomial(cubic, high) > angle_deg:
        return _NEVER
    while high - low > 1:
        middle = (low + high) >> 1
        if precise.polynomial(cubic, middle) <= angle_deg:
            high = middle
        else:
            low = middle
    return _level(high * peak >> BITS)
