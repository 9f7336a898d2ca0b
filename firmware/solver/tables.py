"""Each method's tables, from the settings and the antenna files.

This module and the four that it builds on are in memory only while the task is being configured.
"""

import gc
from array import array

import micropython
from micropython import const

from core.configuration import ANTENNA_FILES
from core.settings import BANDS, CORRECTIONS, Settings
from solver import link_budget, precise, sky
from solver.antenna import Antenna, Band
from solver.fixed import SINES, words
from solver.precise import BITS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Callable  # noqa: UP035

    from viper import ptr16, ptr32, uint

    from solver.curves import Curves
    from solver.likelihood import Likelihood
    from solver.thesis import Pattern, VectorSum

    Method = Likelihood | Pattern | VectorSum
    File = bytes | list[bytes] | None  # whole, or in pieces

_SYSTEMS = const(7)  # and one more, for GPS in 2009
_NUMBERS = const(64)
_GAIN_BIAS = const(1 << 18)  # see `linearise` in gauss_newton.py
_SLOPE_BIAS = const(1 << 16)
_UNKNOWN = (0, 0, 0, 20, 100)  # the entry of a system that the file does not have
_SOUND_CDB = const(4050)  # see `_weakness_db` in the host's likelihood.py
_BAND_BYTES = const(4500)  # the most that a band's tables and signals take

_MASKS = (2859, 9115)  # the thesis's: over 1.2 AMU, and 0.02 radians above the horizon
_AMU_DBHZ = const(27)
_STRONGEST_DBHZ = const(66)  # for the vector sum; more than any receiver reports
_NODE_RATIO = 276215338610618  # of amplitudes 0.16384 dB apart, to `precise.BITS`
_NEVER = const(0x3FFFFFFF)


class Tables:
    """A method for each receiver. They share what they can, as the tables are large.

    Every file's first band is built. The others follow, from the best down, as long as
    `spare_bytes` of heap would be left once the files themselves are let go.
    """

    def __init__(
        self,
        settings: Settings,
        files: "tuple[File, File]",
        spare_bytes: int = 0,
        feed: "Callable[[], object]" = bool,
    ) -> None:
        self._settings, self._feed = settings, feed
        self._curves: dict[tuple[str, ...], Curves] = {}
        self._files: list[tuple[int, Antenna, Likelihood]] = []
        self.methods: list[Method | None] = [None, None]
        self.fits: list[Likelihood | None] = [None, None]  # the tracker needs these too
        self.dropped = [0, 0]  # sets of bands for which there was no room
        if settings.method == "vector-sum":
            self.methods = [_vector_sum(self._sky((), 0, _MASKS))] * 2
        shared = not files[1] or files[1] == files[0]
        for receiver, content in enumerate(files[: 2 - shared]):
            if content and (settings.track or settings.method != "vector-sum"):
                _naming(receiver, self._start, receiver, content)
        spare_bytes -= sum(antenna.file.size for _, antenna, _ in self._files)
        for rank in range(1, len(BANDS)):
            for receiver, antenna, fit in self._files:
                if rank < len(antenna.bands) and BANDS[antenna.bands[rank]] in settings.bands:
                    band = antenna.bands[rank]
                    if not _naming(receiver, self._extend, fit, antenna, band, spare_bytes):
                        self.dropped[receiver] |= 1 << band
        if shared:
            self.methods[1], self.fits[1] = self.methods[0], self.fits[0]
            self.dropped[1] = self.dropped[0]

    def _start(self, receiver: int, content: "bytes | list[bytes]") -> None:
        settings, antenna = self._settings, Antenna(content)
        first = antenna.bands[0]
        if settings.method == "thesis":
            own = self._sky(settings.corrections, first, _MASKS)
            band = antenna.band(first)
            self.methods[receiver] = _pattern(antenna, band, settings.corrections, own)
        if settings.method == "likelihood" or settings.track:
            from solver import levels, likelihood

            fit = self.fits[receiver] = likelihood.Likelihood(
                levels.Levels(self._sky(CORRECTIONS, first, (1, 0))),
                antenna.sigma_percent,
                antenna.sigma_floor_cdeg,
            )
            self._feed()
            gc.collect()  # so that the file's passing objects do not scatter the tables
            _add_band(fit, first, antenna.band(first))
            self._files.append((receiver, antenna, fit))
            if settings.method == "likelihood":
                self.methods[receiver] = fit

    def _extend(self, fit: "Likelihood", antenna: Antenna, band: int, spare_bytes: int) -> bool:
        self._feed()
        gc.collect()
        if gc.mem_free() < spare_bytes + _BAND_BYTES:
            return False
        try:
            _add_band(fit, band, antenna.band(band))
        except MemoryError:
            return False
        return True

    def _sky(self, corrections: "tuple[str, ...]", first: int, masks: "tuple[int, int]") -> sky.Sky:
        settings = self._settings
        if corrections not in self._curves:
            self._curves[corrections] = link_budget.sky_curves(corrections, settings.altitude_km)
        chosen = sum(1 << band for band, name in enumerate(BANDS) if name in settings.bands)
        following = corrections and settings.altitude_from_position
        rule = (chosen, 1 << first, first, -1 if following else settings.altitude_km)
        return sky.Sky(array("i", rule + masks), self._curves[corrections])


def _naming(receiver: int, action: "Callable[..., object]", *arguments: object) -> object:
    """Do something with a receiver's file, and name that file if it is at fault."""
    try:
        return action(*arguments)
    except ValueError as error:
        raise ValueError(f"{ANTENNA_FILES[receiver]}: {error}")


def unit_vector(az_cdeg: int, el_cdeg: int) -> array:
    """In Q28, to 1 in 20,000."""
    az, el = 10 * az_cdeg, 10 * el_cdeg
    flat = _sine_q15(el + 90_000)
    east, north = _sine_q15(az) * flat >> 2, _sine_q15(az + 90_000) * flat >> 2
    return array("i", (east, north, _sine_q15(el) << 13))


def _senders(band: "Band | None", table_1: bool = False) -> bytearray:
    """Laid out as sky.py says. With `table_1`, the thesis's powers are the offsets in 2009."""
    codes = list(band.satellites) if band else []
    table = bytearray(2 * (sky.ENTRIES + 5 * (1 + len(codes) + 32 * table_1)))
    _enter(table, 0, [array("i", [value]) for value in _UNKNOWN], 100)
    if band:
        _enter(table, 1, band.transmitters, 100)
    for system in range(_SYSTEMS):
        if system << 8 in codes:
            default = bytes([codes.index(system << 8) + 1])
            table[system * _NUMBERS : (system + 1) * _NUMBERS] = default * _NUMBERS
    for entry, code in enumerate(codes):
        if code & 0xFF < _NUMBERS:
            table[(code >> 8) * _NUMBERS + (code & 0xFF)] = entry + 1
    then = _SYSTEMS * _NUMBERS
    table[then : then + _NUMBERS] = table[:_NUMBERS]
    if table_1:
        powers = array("i", [link_budget.power_2009_mdb(prn) for prn in range(1, 33)])
        _enter(table, len(codes) + 1, [powers], 1)
        table[then + 1 : then + 33] = bytes(range(len(codes) + 1, len(codes) + 33))
    return table


def _enter(senders: bytearray, entry: int, columns: "list[array]", mdb_per_unit: int) -> None:
    """Write entries from this one on, given their offsets and any further columns."""
    for place, column in enumerate(columns):
        at = sky.ENTRIES + 5 * entry + place
        _scatter(senders, at, column, len(column), 1 if place else -mdb_per_unit)


@micropython.viper
def _scatter(table: ptr16, at: int, values: ptr32, count: int, factor: int) -> int:
    for index in range(count):
        table[at + 5 * index] = factor * values[index] + 0x8000
    return 0


def _add_band(fit: "Likelihood", index: int, band: Band) -> None:
    from solver.likelihood import TYPICAL_NODE

    pattern = words(3 * 65 + 3)
    size = _fill_pattern(pattern, band.gain_cdb, band.noise_cdb)
    due_cdb = min(band.peak_cdb, _SOUND_CDB - band.gain_cdb[TYPICAL_NODE])
    pattern[-3:] = array("i", (min(band.noise_cdb) ** 2, size, 40 * due_cdb))
    elevations = words(4 * 20)  # the last node is a spare for interpolation
    for node, sky_cdb in enumerate(band.sky_cdb):
        elevations[4 * node] = 10 * sky_cdb
        elevations[4 * node + 1] = band.shapes_percent[0][node]
        elevations[4 * node + 2] = band.shapes_percent[1][node]
        elevations[4 * node + 3] = band.sky_noise_cdb[node] ** 2
    fit.levels.add(index, _senders(band), elevations)
    fit.patterns[index] = pattern


@micropython.viper
def _fill_pattern(pattern: ptr32, gain_cdb: ptr32, noise_cdb: ptr32) -> int:
    """As the host's `curves_of`. Returns the power of two that no derivative exceeds.

    A slope is at most 64,000, so its square over 2**12 and a squared Q5 sine fit together.
    """
    pad = int(uint(-1) >> 31) & 32
    size = 5
    for node in range(65):
        slope = 0
        for offset in range(5):
            at = node + offset - 2
            below = 0 if at < 1 else 63 if at > 63 else at - 1
            above = 1 if at < 1 else 64 if at > 63 else at + 1
            rise = (gain_cdb[above] - gain_cdb[below]) << pad >> pad
            slope += 5 * (0x14641 >> 4 * offset & 15) * rise * (2 - (above - below - 1))
        pattern[3 * node] = 40 * gain_cdb[node] + _GAIN_BIAS
        pattern[3 * node + 1] = slope + _SLOPE_BIAS
        pattern[3 * node + 2] = noise_cdb[node] * noise_cdb[node]
        # A derivative is at most the slope times the sine, which is greatest one node inward.
        cosine = node - 33 if node > 32 else 31 - node if node < 32 else 0
        while ((slope >> 1) * (slope >> 1) >> 10) * (1024 - cosine * cosine) > 1000 << 2 * size + 6:
            size += 1
    return size


def _pattern(
    antenna: Antenna, band: Band, corrections: "tuple[str, ...]", own: sky.Sky
) -> "Pattern":
    from solver import thesis

    cubic = [(term << BITS) // 10_000 for term in antenna.cubic_e4_deg]
    peak = (antenna.cubic_peak_camu << BITS) // 100
    strongest = power = precise.ONE * 5 // 4
    table = words(thesis.NODES + 257)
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
    return thesis.Pattern(own, _senders(band if powered else None, powered), table)


def _vector_sum(own: sky.Sky) -> "VectorSum":
    from solver import thesis

    table = words(thesis.NODES + 257)
    table[0] = _STRONGEST_DBHZ * 100_000 + sky.LEVEL_BIAS - thesis.SPAN
    amplitude = precise.ONE
    for node in range(256, -1, -1):
        table[thesis.NODES + node] = precise.rounded(amplitude, 1 << 15) + thesis.BIAS_Q15
        amplitude = amplitude * _NODE_RATIO >> BITS
    return thesis.VectorSum(own, _senders(None), table)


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
