"""Satellite positions and clocks from any mix of orbit files."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from boresight.core.errors import InputError, warn
from boresight.core.geometry import Floats, Ints
from boresight.formats.rinex.broadcast import BroadcastOrbit, read_broadcast
from boresight.formats.rinex.header import parse_first_line
from boresight.formats.rinex.precise import PreciseOrbit, read_precise
from boresight.formats.rinex.strays import without_strays
from boresight.formats.rinex.text import open_lines

Orbit = BroadcastOrbit | PreciseOrbit

_MAX_LINES = 2_000_000  # orbits are held in memory; a day of SP3 at 30 s has 400,000


class Orbits:
    """Where files overlap, precise orbits are taken first, then those nearest in time."""

    def __init__(self, paths: Sequence[Path]) -> None:
        by_file = {path: _read(path) for path in paths}
        every = [orbit for orbits in by_file.values() for orbit in orbits]
        if unusable := ", ".join(str(path) for path, orbits in by_file.items() if not orbits):
            message = f"{unusable}: holds no usable orbit of GPS, GLONASS, Galileo or BeiDou"
            if not every:
                raise InputError(message)
            warn(message)
        # A median, because a day's file often holds a stray record from another week.
        self.middle_s = float(np.median([sum(orbit.span_s) / 2 for orbit in every]))
        self._precise: dict[int, list[PreciseOrbit]] = {}
        for orbit in every:
            if isinstance(orbit, PreciseOrbit):
                self._precise.setdefault(orbit.sv, []).append(orbit)
        self._broadcast = without_strays([own for own in every if isinstance(own, BroadcastOrbit)])

    def position_km(self, sv: Ints, time_s: Floats) -> Floats:
        """Earth-fixed, or NaN where no file covers that satellite at that time."""
        return self.state(sv, time_s)[:, :3]

    def state(self, sv: Ints, time_s: Floats) -> Floats:
        """`position_km`, and a fourth column: the seconds by which the satellite's clock leads."""
        state = np.full((len(sv), 4), np.nan)
        for code in np.unique(sv).tolist():
            rows = np.flatnonzero(sv == code)
            for orbit in self._ranked(code, float(time_s[rows].mean())):
                times_s = time_s[rows]
                found = np.column_stack([orbit.position_km(times_s), orbit.clock_s(times_s)])
                found[~np.isfinite(found[:, :3].sum(axis=1))] = np.nan
                state[rows] = np.where(np.isnan(state[rows]), found, state[rows])
                rows = rows[np.isnan(state[rows, 3])]
                if not len(rows):
                    break
        return state

    def _ranked(self, sv: int, time_s: float) -> list[Orbit]:
        arcs = sorted(self._precise.get(sv, []), key=lambda arc: abs(sum(arc.span_s) / 2 - time_s))
        return [*arcs, self._broadcast[sv]] if sv in self._broadcast else [*arcs]


def _read(path: Path) -> Sequence[Orbit]:
    with open_lines(path, _MAX_LINES) as lines:
        first = lines.within("the header")
        if re.match(r"#[a-d ][PV ]\d{4} ", first):
            return read_precise(lines)
        if "RINEX VERSION" not in first:
            raise InputError(f"{path}: not orbits: it is neither RINEX navigation data nor SP3")
        version, kind, _ = parse_first_line(lines, first)
        if kind == "O":
            raise InputError(f"{path}: holds observations; --orbits takes navigation or SP3")
        return read_broadcast(lines, version, kind)
