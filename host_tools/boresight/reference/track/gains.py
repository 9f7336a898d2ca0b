"""Gain, its gradient and noise for the signals of many bands and attitudes at once.

Sights are in the body frame, and are indexed by attitude, axis and signal. `which` says for each
signal whose pattern or curve it has.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from boresight.antenna.model import COSINES
from boresight.antenna.pattern import Pattern
from boresight.core.geometry import Floats, Ints

_POWERS = np.array([[1, 1, 0], [-2, 2, 0], [1, -2, 1]]) / 2  # a B-spline's, from its three nodes
_JUST_OVER_ONE = 1 + 1e-9  # keeps a sight on the rim within the last cell


class Patterns:
    """What `Grid.with_gradient` gives, several times as fast: each cell is held as a polynomial."""

    def __init__(self, patterns: Sequence[Pattern]) -> None:
        cells, sides = [np.zeros((9, 0))], []
        for grid in (grid for pattern in patterns for grid in (pattern.gain, pattern.noise)):
            for face, size in zip((grid.front, grid.back), grid.sizes, strict=True):
                nodes = np.frombuffer(face, np.uint8).reshape(size, size).astype(float)
                windows_db = (
                    sliding_window_view(grid.zero_cdb + grid.step_cdb * nodes, (3, 3)) / 100
                )
                cells.append(
                    np.einsum("ui,vj,rcji->uvrc", _POWERS, _POWERS, windows_db).reshape(9, -1)
                )
                sides.append(size - 2)
        self._cells = np.concatenate(cells, axis=1).reshape(3, 3, -1)
        side = np.array(sides, np.int64)
        faces = np.reshape([side, np.cumsum(side**2) - side**2], (2, -1, 2, 2))
        self._faces = faces.swapaxes(1, 2).reshape(2, 2, -1)  # side or start, grid, face

    def at(self, sight: Floats, which: Ints, gradient: Floats) -> tuple[Floats, Floats]:
        """Returns the gain and the noise variance, and fills in `gradient`."""
        z = sight[:, 2]
        scale = 1 / (np.abs(z) + _JUST_OVER_ONE)
        flat = sight[:, :2].swapaxes(0, 1) * scale
        side, start = self._faces.take(2 * which + (z < 0), axis=2)
        half = side / 2
        place = (flat + 1)[:, None] * half
        whole = place.astype(np.int64)
        along_u, along_v = place - whole
        cell = self._cells.take(whole[1] * side + whole[0] + start, axis=2)
        lines, slopes = _parabola(cell, along_u)
        (gain_db, noise_db), by_v = _parabola(lines, along_v)
        by_u = (slopes[2, 0] * along_v[0] + slopes[1, 0]) * along_v[0] + slopes[0, 0]
        scale *= half[0]
        gradient[:, 0], gradient[:, 1] = by_u * scale, by_v[0] * scale
        gradient[:, 2] = (flat[0] * by_u + flat[1] * by_v[0]) * np.copysign(scale, -z)
        return gain_db, noise_db * noise_db


class Curves:
    """Round antennas: each a mount, and its gain, slope and noise variance over COSINES."""

    def __init__(self, curves: Sequence[tuple[Floats, Floats]]) -> None:
        self._mounts, nodes = (np.stack(own, axis=1) for own in zip(*curves, strict=True))
        self._cells = np.stack([nodes[..., :-1], np.diff(nodes)]).reshape(2, 3, -1)

    def at(self, sight: Floats, which: Ints, gradient: Floats) -> tuple[Floats, Floats]:
        mounts, side = self._mounts.take(which, axis=1), len(COSINES) - 1
        place = ((sight * mounts).sum(axis=1) + 1) * (side / 2 / _JUST_OVER_ONE)
        whole = place.astype(np.int64)
        below, rise = self._cells.take(whole + side * which, axis=2)
        gain_db, slope_db, variance = below + rise * (place - whole)
        gradient[:] = slope_db[:, None] * mounts
        return gain_db, variance


def _parabola(terms: Floats, along: Floats) -> tuple[Floats, Floats]:
    """Its value and its slope."""
    last = terms[2] * along
    inner = terms[1] + last
    return terms[0] + inner * along, inner + last
