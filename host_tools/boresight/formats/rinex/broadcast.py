"""Broadcast orbits from RINEX 2, 3 and 4 navigation files.

The algorithms are those of IS-GPS-200 (table 20-IV) and of the BeiDou and GLONASS interface
documents. The systems' constants differ by too little to turn a direction.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from boresight.core import earth
from boresight.core.geometry import Floats
from boresight.core.observations import sv_code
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
    elements: Floats  # a row for each: the record's numbers from its second line on

    @property
    def span_s(self) -> tuple[float, float]:
        return self.reference_s[0], self.reference_s[-1]

    def position_km(self, time_s: Floats) -> Floats:
        """Earth-fixed, or NaN where no record is near enough in time."""
        midpoints_s = (self.reference_s[1:] + self.reference_s[:-1]) / 2
        nearest = np.searchsorted(midpoints_s, time_s)
        age_s = time_s - self.reference_s[nearest]
        valid = np.abs(age_s) <= _VALID_S
        elements, age_s = self.elements[nearest[valid]], age_s[valid]
        position_km = np.full((len(time_s), 3), np.nan)
        with np.errstate(all="ignore"):  # a garbled record gives NaN, which counts as no orbit
            if self.sv >> 8 == SYSTEMS.index("R"):
                position_km[valid] = _integrated(elements, age_s)
            else:
                position_km[valid] = _kepler(elements, age_s, self.sv in _BEIDOU_GEOSTATIONARY)
        return position_km


def read_broadcast(lines: Lines, version: float, kind: str) -> list[BroadcastOrbit]:
    """The orbits of a navigation file whose first line has been read."""
    for _ in rest_of_header(lines):
        pass
    found: dict[int, dict[float, list[float]]] = {}
    for name, time, indent in _first_lines(lines, version, kind):
        glonass = name[0] == "R"
        reference_s = lines.time_ms(time, _TIME_SYSTEMS[name[0]]) / 1000
        elements: list[float] = []
        for _ in range(3 if glonass else 5):
            line = lines.within("an orbit record")
            if lines.cut_short and len(line) < indent + 3 * _WIDTH:
                raise lines.error("a record is cut short")
            starts = range(indent, indent + 4 * _WIDTH, _WIDTH)
            elements += [lines.decimal(line[at : at + _WIDTH]) for at in starts]
        if not glonass:
            # The week field is often wrong, so the week is taken from the clock's epoch.
            ahead_s = elements[8] + _BEIDOU_BEHIND_S * (name[0] == "C") - reference_s
            reference_s += (ahead_s + _WEEK_S / 2) % _WEEK_S - _WEEK_S / 2
        if np.linalg.norm(elements[0:12:4]) > 20_000 if glonass else elements[7] > 4000:
            found.setdefault(sv_code(name), {})[reference_s] = elements
    return [
        BroadcastOrbit(sv, np.array(sorted(by)), np.array([by[time] for time in sorted(by)]))
        for sv, by in found.items()
    ]


def _first_lines(lines: Lines, version: float, kind: str) -> Iterator[tuple[str, str, int]]:
    """Each wanted record's satellite and time, and the indent of its other lines."""
    wanted = version < 4
    for line in lines:
        if version < 3:
            if line[:2].strip().isdecimal() and kind in _OLD_KINDS:
                yield _OLD_KINDS[kind] + line[:2].strip(), line[2:22], 3
        elif line.startswith(">"):
            wanted = line[2:5] == "EPH" and line[10:].strip() in _CLASSIC_MESSAGES
        elif wanted and line[1:3].strip().isdecimal() and line[0] in SYSTEMS:
            yield line[:3], line[3:23], 4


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
        position_km = position_km @ Rotation.from_euler("x", 5, degrees=True).as_matrix().T
    return earth.turned(position_km, -earth.SPIN_RAD_S * age_s)


def _integrated(elements: Floats, age_s: Floats) -> Floats:
    """GLONASS gives a position, a velocity and the pull of Sun and Moon, to carry on from."""
    state = np.stack([elements[:, 0:12:4], elements[:, 1:12:4]])
    spin = np.array([0, 0, earth.SPIN_RAD_S])

    def rate(state: Floats) -> Floats:
        position, velocity = state
        square = np.vecdot(position, position)[:, None]
        bulge = 1.5 * earth.J2 * earth.EQUATOR_KM**2 / square
        shape = 1 + bulge * (np.array([1, 1, 3]) - 5 * position[:, 2:] ** 2 / square)
        gravity = -earth.GM_KM3_S2 / square**1.5 * shape * position
        turning = -np.cross(spin, 2 * velocity + np.cross(spin, position))
        return np.stack([velocity, gravity + turning + elements[:, 2:12:4]])

    steps = 1 + int(np.abs(age_s).max(initial=0) // _STEP_S)
    step_s = age_s[:, None] / steps
    for _ in range(steps):  # Runge-Kutta, of the fourth order
        first = rate(state)
        second = rate(state + step_s / 2 * first)
        third = rate(state + step_s / 2 * second)
        state = state + step_s / 6 * (first + 2 * (second + third) + rate(state + step_s * third))
    return np.asarray(state[0])
