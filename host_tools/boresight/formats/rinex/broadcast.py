"""Broadcast orbits from RINEX 2, 3 and 4 navigation files.

The algorithms are those of IS-GPS-200 (table 20-IV) and of the BeiDou and GLONASS interface
documents. The systems' constants differ by too little to turn a direction.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from boresight.core import earth
from boresight.core.errors import warn
from boresight.core.geometry import Bools, Floats, Ints
from boresight.core.observations import sv_code
from boresight.formats.packing import Truncated
from boresight.formats.rinex.header import SYSTEMS, rest_of_header
from boresight.formats.rinex.text import Lines

# Far past the time for which they are issued, elements still hold to 0.03 degrees.
_VALID_S = 12 * 3600
_WEEK_S = 604_800
_BEIDOU_BEHIND_S = 14
_BEIDOU_GEOSTATIONARY = {sv_code(f"C{number}") for number in (1, 2, 3, 4, 5, *range(59, 64))}
_OLD_KINDS = {"N": "G", "G": "R", "L": "E", "E": "E", "C": "C"}
_CLASSIC_MESSAGES = ("LNAV", "FDMA", "INAV", "FNAV", "D1", "D2")
_TIME_SYSTEMS = {"G": "GPS", "R": "UTC", "E": "GAL", "C": "BDT"}
_STEP_S = 600
_WIDTH = 19


@dataclass(frozen=True)
class BroadcastOrbit:
    sv: int
    reference_s: Floats  # GPS time, rising
    elements: (
        Floats  # a row for each: the record's numbers from its second line on, then the clock's
    )

    @property
    def span_s(self) -> tuple[float, float]:
        return self.reference_s[0], self.reference_s[-1]

    def position_km(self, time_s: Floats) -> Floats:
        """Earth-fixed, or NaN where no record is near enough in time."""
        nearest = self._nearest(time_s)
        valid = np.abs(time_s - self.reference_s[nearest]) <= _VALID_S
        position_km = np.full((len(time_s), 3), np.nan)
        position_km[valid] = self.carried_km(nearest[valid], time_s[valid])
        return position_km

    def clock_s(self, time_s: Floats) -> Floats:
        nearest = self._nearest(time_s)
        lead_s, drift = self.elements[nearest, -2:].T
        return np.asarray(lead_s + drift * (time_s - self.reference_s[nearest]))

    def carried_km(self, records: Ints, time_s: Floats) -> Floats:
        """The position that each of these records gives for its time."""
        elements, age_s = self.elements[records], time_s - self.reference_s[records]
        with np.errstate(all="ignore"):  # a garbled record gives NaN, which counts as no orbit
            if self.sv >> 8 == SYSTEMS.index("R"):
                return _integrated(elements, age_s)
            return _kepler(elements, age_s, self.sv in _BEIDOU_GEOSTATIONARY)

    def records(self, which: Bools) -> "BroadcastOrbit":
        return BroadcastOrbit(self.sv, self.reference_s[which], self.elements[which])

    def _nearest(self, time_s: Floats) -> Ints:
        return np.searchsorted((self.reference_s[1:] + self.reference_s[:-1]) / 2, time_s)


def read_broadcast(lines: Lines, version: float, kind: str) -> list[BroadcastOrbit]:
    """The orbits of a navigation file whose first line has been read."""
    for _ in rest_of_header(lines):
        pass
    found: dict[int, list[list[float]]] = {}
    try:
        for name, rest, indent in _first_lines(lines, version, kind):
            if record := _record(lines, name[0], rest, indent):
                found.setdefault(sv_code(name), []).append(record)
    except Truncated as error:
        if not found:
            raise
        warn(f"{error}; the whole records before that are kept")
    tables = {sv: np.array(sorted(records)) for sv, records in found.items()}
    return [BroadcastOrbit(sv, table[:, 0], table[:, 1:]) for sv, table in tables.items()]


def _record(lines: Lines, system: str, first: str, indent: int) -> list[float] | None:
    """The reference time and then the elements, unless they are of no orbit."""
    glonass = system == "R"
    reference_s = lines.time_ms(first[:20], _TIME_SYSTEMS[system]) / 1000
    clock = [lines.decimal(first[at : at + _WIDTH]) for at in (20, 20 + _WIDTH)]
    elements: list[float] = []
    for _ in range(3 if glonass else 5):
        line = lines.within("an orbit record")
        if lines.cut_short and len(line) < indent + 3 * _WIDTH:
            raise lines.error("a record is cut short")
        starts = range(indent, indent + 4 * _WIDTH, _WIDTH)
        elements += [lines.decimal(line[at : at + _WIDTH]) for at in starts]
    if not glonass:
        # The week field is often wrong, so the week is taken from the clock's epoch.
        ahead_s = elements[8] + _BEIDOU_BEHIND_S * (system == "C") - reference_s
        reference_s += (ahead_s + _WEEK_S / 2) % _WEEK_S - _WEEK_S / 2
    is_orbit = np.linalg.norm(elements[0:12:4]) > 20_000 if glonass else elements[7] > 4000
    return [reference_s, *elements, *clock] if is_orbit else None


def _first_lines(lines: Lines, version: float, kind: str) -> Iterator[tuple[str, str, int]]:
    """Each wanted record's satellite, the rest of its first line, and its other lines' indent."""
    wanted = version < 4
    for line in lines:
        if version < 3:
            if line[:2].strip().isdecimal() and kind in _OLD_KINDS:
                yield _OLD_KINDS[kind] + line[:2].strip(), line[2:], 3
        elif line.startswith(">"):
            wanted = line[2:5] == "EPH" and line[10:].strip() in _CLASSIC_MESSAGES
        elif wanted and line[1:3].strip().isdecimal() and line[0] in SYSTEMS:
            yield line[:3], line[3:], 4


def _kepler(elements: Floats, age_s: Floats, geostationary: bool) -> Floats:
    _, crs, extra_rate, mean_start, cuc, e, cus, root_axis = elements.T[:8]
    toe_s, cic, node_start, cis, tilt, crc, perigee, node_rate, tilt_rate = elements.T[8:17]
    axis_km = root_axis**2 / 1000
    mean = mean_start + (np.sqrt(earth.GM_KM3_S2 / axis_km**3) + extra_rate) * age_s
    eccentric = mean
    for _ in range(5):
        eccentric = eccentric - (eccentric - e * np.sin(eccentric) - mean) / (
            1 - e * np.cos(eccentric)
        )
    from_node = perigee + np.arctan2(np.sqrt(1 - e * e) * np.sin(eccentric), np.cos(eccentric) - e)
    cos, sin = np.cos(2 * from_node), np.sin(2 * from_node)
    position_km = earth.on_orbit(
        axis_km * (1 - e * np.cos(eccentric)) + (crc * cos + crs * sin) / 1000,
        from_node + cuc * cos + cus * sin,
        tilt + tilt_rate * age_s + cic * cos + cis * sin,
        node_start + node_rate * age_s - earth.SPIN_RAD_S * toe_s,
    )
    if geostationary:  # their elements refer to a plane 5 degrees off the equator
        x, y, z = position_km.T
        position_km = earth.turned(np.column_stack([y, z, x]), np.radians(5))[:, [2, 0, 1]]
    return earth.turned(position_km, -earth.SPIN_RAD_S * age_s)


def _integrated(elements: Floats, age_s: Floats) -> Floats:
    """GLONASS gives a position, a velocity and the pull of Sun and Moon, to carry on from."""
    state = np.stack([elements[:, 0:12:4], elements[:, 1:12:4]])
    spin = earth.SPIN_RAD_S * np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 0]])  # v @ spin = w x v

    def rate(state: Floats) -> Floats:
        position, velocity = state
        square = np.einsum("ri,ri->r", position, position)[:, None]
        bulge = 1.5 * earth.J2 * earth.EQUATOR_KM**2 / square
        shape = 1 + bulge * (np.array([1, 1, 3]) - 5 * position[:, 2:] ** 2 / square)
        gravity = -earth.GM_KM3_S2 / square**1.5 * shape * position
        turning = -(2 * velocity + position @ spin) @ spin
        return np.stack([velocity, gravity + turning + elements[:, 2:12:4]])

    steps = 1 + int(np.abs(age_s).max(initial=0) // _STEP_S)
    step_s = age_s[:, None] / steps
    for _ in range(steps):  # Runge-Kutta, of the fourth order
        first = rate(state)
        second = rate(state + step_s / 2 * first)
        third = rate(state + step_s / 2 * second)
        state = state + step_s / 6 * (first + 2 * (second + third) + rate(state + step_s * third))
    return np.asarray(state[0])
