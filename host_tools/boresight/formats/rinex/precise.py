"""Precise orbits from SP3 files, versions a to d."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from boresight.core.errors import InputError
from boresight.core.geometry import Floats
from boresight.core.observations import sv_code
from boresight.formats.rinex.header import SYSTEMS
from boresight.formats.rinex.text import Lines

_DEGREE = 5
_LONGEST_GAP_S = 3600
_BEYOND_S = 900  # a day's file commonly stops at 23:45
_MOSCOW_MS = 3 * 3_600_000


@dataclass(frozen=True)
class PreciseOrbit:
    """An unbroken arc of one satellite."""

    sv: int
    span_s: tuple[float, float]
    curve: "BSpline[np.float64]"

    def position_km(self, time_s: Floats) -> Floats:
        """Earth-fixed, or NaN off the arc."""
        valid = (time_s >= self.span_s[0] - _BEYOND_S) & (time_s <= self.span_s[1] + _BEYOND_S)
        return np.where(valid[:, None], self.curve(time_s), np.nan)


def read_precise(lines: Lines) -> list[PreciseOrbit]:
    """The orbits of an SP3 file whose first line has been read."""
    found: dict[int, dict[int, list[float]]] = {}
    system, time_ms = "", 0
    for line in lines:
        if line.startswith("EOF"):
            return [arc for sv, positions in found.items() for arc in _arcs(sv, positions)]
        if line.startswith("%c"):
            system = system or line[9:12].strip().replace("ccc", "GPS")
        elif line.startswith("*"):
            time_ms = lines.time_ms(line[1:31], system or "GPS") - _MOSCOW_MS * (system == "GLO")
        elif line.startswith("P") and line[2:4].strip().isdecimal():
            name = (line[1].strip() or "G") + line[2:4]
            position_km = [lines.decimal(line[at : at + 14]) for at in (4, 18, 32)]
            if name[0] in SYSTEMS and any(position_km):  # zeros mean unknown
                found.setdefault(sv_code(name), {})[time_ms] = position_km
    raise InputError(f"{lines.path}: truncated: it ends at line {lines.number}, without EOF")


def _arcs(sv: int, positions_km: dict[int, list[float]]) -> list[PreciseOrbit]:
    table = np.array([[time_ms / 1000, *km] for time_ms, km in sorted(positions_km.items())])
    breaks = np.flatnonzero(np.diff(table[:, 0]) > _LONGEST_GAP_S) + 1
    return [
        PreciseOrbit(
            sv, (arc[0, 0], arc[-1, 0]), make_interp_spline(arc[:, 0], arc[:, 1:], _DEGREE)
        )
        for arc in np.split(table, breaks)
        if len(arc) > _DEGREE
    ]
