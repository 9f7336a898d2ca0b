"""Precise orbits from SP3 files, versions a to d."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from boresight.core.errors import InputError, warn
from boresight.core.geometry import Floats
from boresight.core.observations import sv_code
from boresight.formats.rinex.header import SYSTEMS
from boresight.formats.rinex.text import Lines

if TYPE_CHECKING:
    from scipy.interpolate import BSpline

_DEGREE = 5
_FEWEST = 3  # positions of an arc; at 15 minutes apart, three hold to 0.03 degrees between them
_UNKNOWN_CLOCK_US = 999_999
_LONGEST_GAP_S = 3600
_BEYOND_S = 900  # a day's file commonly stops at 23:45
_MOSCOW_MS = 3 * 3_600_000


@dataclass(frozen=True)
class PreciseOrbit:
    """An unbroken arc of one satellite."""

    sv: int
    span_s: tuple[float, float]
    curve: "BSpline[np.float64]"
    clocks: Floats | None = None  # rows of a time and the clock's lead then, in seconds

    def position_km(self, time_s: Floats) -> Floats:
        """Earth-fixed, or NaN off the arc."""
        beyond_s = _BEYOND_S if self.curve.k > 3 else 60
        valid = (time_s >= self.span_s[0] - beyond_s) & (time_s <= self.span_s[1] + beyond_s)
        return np.where(valid[:, None], self.curve(time_s), np.nan)

    def clock_s(self, time_s: Floats) -> Floats:
        if self.clocks is None or not len(self.clocks):
            return np.full(len(time_s), np.nan)
        return np.interp(time_s, self.clocks[:, 0], self.clocks[:, 1])


def read_precise(lines: Lines) -> list[PreciseOrbit]:
    """The orbits of an SP3 file whose first line has been read."""
    found: dict[int, dict[int, list[float]]] = {}
    system, time_ms = "", 0
    for line in lines:
        if line.startswith("EOF"):
            return _orbits(lines, found)
        if lines.cut_short:
            break
        if line.startswith("%c"):
            system = system or line[9:12].strip().replace("ccc", "GPS")
        elif line.startswith("*"):
            time_ms = lines.time_ms(line[1:31], system or "GPS") - _MOSCOW_MS * (system == "GLO")
        elif line.startswith("P") and line[2:4].strip().isdecimal():
            name = (line[1].strip() or "G") + line[2:4]
            position_km = [lines.decimal(line[at : at + 14]) for at in (4, 18, 32)]
            clock_us = lines.decimal(line[46:60]) if line[46:60].strip() else _UNKNOWN_CLOCK_US
            if name[0] in SYSTEMS and any(position_km):  # zeros mean unknown
                found.setdefault(sv_code(name), {})[time_ms] = [*position_km, clock_us]
    cause = f"{lines.path}: truncated: it ends at line {lines.number}, without EOF"
    if not found:
        raise InputError(cause)
    warn(f"{cause}; the whole lines before that are kept")
    return _orbits(lines, found)


def _orbits(lines: Lines, found: dict[int, dict[int, list[float]]]) -> list[PreciseOrbit]:
    orbits = [arc for sv, records in found.items() for arc in _arcs(sv, records)]
    epochs = max(map(len, found.values()), default=0)
    if found and not orbits:
        raise InputError(
            f"{lines.path}: has too few epochs; {_FEWEST} are needed, at most an hour apart"
        )
    if 0 < epochs <= _DEGREE:
        warn(f"{lines.path}: has only {epochs} epochs, which serve; {_DEGREE + 1} are more exact")
    return orbits


def _arcs(sv: int, records: dict[int, list[float]]) -> Iterator[PreciseOrbit]:
    from scipy.interpolate import make_interp_spline

    table = np.array([[time_ms / 1000, *own] for time_ms, own in sorted(records.items())])
    for arc in np.split(table, np.flatnonzero(np.diff(table[:, 0]) > _LONGEST_GAP_S) + 1):
        if len(arc) >= _FEWEST:
            curve = make_interp_spline(arc[:, 0], arc[:, 1:4], min(_DEGREE, len(arc) - 1))
            clocks = arc[np.abs(arc[:, 4]) < _UNKNOWN_CLOCK_US, ::4] * [1, 1e-6]
            yield PreciseOrbit(sv, (arc[0, 0], arc[-1, 0]), curve, clocks)
