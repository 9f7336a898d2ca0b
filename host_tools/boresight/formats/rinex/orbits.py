"""Satellite positions from any mix of orbit files."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from boresight.core.errors import InputError
from boresight.core.geometry import Floats, Ints
from boresight.formats.rinex.broadcast import BroadcastOrbit, read_broadcast
from boresight.formats.rinex.header import parse_first_line
from boresight.formats.rinex.precise import PreciseOrbit, read_precise
from boresight.formats.rinex.text import open_lines

Orbit = BroadcastOrbit | PreciseOrbit

_MAX_LINES = 2_000_000  # orbits are held in memory; a day of SP3 at 30 s has 400,000


class Orbits:
    """Where files overlap, precise orbits are taken first, then those nearest in time."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._orbits: dict[int, list[Orbit]] = {}
        every = [orbit for path in paths for orbit in _read(path)]
        for orbit in every:
            self._orbits.setdefault(orbit.sv, []).append(orbit)
        # A median, because a day's file often holds a stray record from another week.
        self.middle_s = float(np.median([sum(orbit.span_s) / 2 for orbit in every]))

    def position_km(self, sv: Ints, time_s: Floats) -> Floats:
        """Earth-fixed, or NaN where no file covers that satellite at that time."""
        position_km = np.full((len(sv), 3), np.nan)
        for code in np.unique(sv).tolist():
            rows = np.flatnonzero(sv == code)
            middle_s = float(time_s[rows].mean())
            for orbit in sorted(self._orbits.get(code, []), key=lambda o: _rank(o, middle_s)):
                position_km[rows] = orbit.position_km(time_s[rows])
                rows = rows[~np.isfinite(position_km[rows].sum(axis=1))]
                if not len(rows):
                    break
        return position_km


def _rank(orbit: Orbit, time_s: float) -> tuple[bool, float]:
    return isinstance(orbit, BroadcastOrbit), abs(sum(orbit.span_s) / 2 - time_s)


def _read(path: Path) -> Sequence[Orbit]:
    orbits: Sequence[Orbit]
    with open_lines(path, _MAX_LINES) as lines:
        first = lines.within("the header")
        if re.match(r"#[a-d ][PV ]\d{4} ", first):
            orbits = read_precise(lines)
        elif "RINEX VERSION" not in first:
            raise InputError(f"{path}: not orbits: it is neither RINEX navigation data nor SP3")
        else:
            version, kind, _ = parse_first_line(lines, first)
            if kind == "O":
                raise InputError(f"{path}: holds observations; --orbits takes navigation or SP3")
            orbits = read_broadcast(lines, version, kind)
    if not orbits:
        raise InputError(f"{path}: holds no usable orbit of GPS, GLONASS, Galileo or BeiDou")
    return orbits
