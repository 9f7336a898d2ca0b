"""An antenna's gain over the body's whole sphere, and a compass's own errors.

Both hold the antenna file's whole numbers. docs/pattern.md gives the format.
"""

from base64 import b64encode
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import isqrt
from typing import Self

import numpy as np

from boresight.core.geometry import Floats, Ints, unit_vector

# The body's sides, by the direction in which each faces.
SIDES = {
    "top": (0, 0, 1),
    "front": (0, 1, 0),
    "right": (1, 0, 0),
    "rear": (0, -1, 0),
    "left": (-1, 0, 0),
    "bottom": (0, 0, -1),
}
LEAST_NODES, MOST_NODES = 3, 66  # along one side of a face
LEAST_NOISE_DB = 0.1

_RINGS_DEG = np.linspace(-90, 90, 91)
_RINGS = unit_vector(np.arange(0, 360, 5.0), _RINGS_DEG[:, None])


@dataclass(frozen=True)
class Grid:
    """Decibels over the sphere: a quadratic B-spline on each half's stereographic projection.

    A face is a square of bytes in rows of v, where (u, v) = (x, y) / (1 + |z|).
    """

    zero_cdb: int  # what a byte of 0 stands for
    step_cdb: int
    front: bytes  # where z is 0 or more
    back: bytes

    @classmethod
    def of(
        cls, function: Callable[[Floats], Floats], front: int, back: int, within: bool = False
    ) -> Self:
        """The closest to a function of unit vectors, with so many nodes along each face's side.

        `within` gives a smoother one that never leaves the function's range.
        """
        nodes_db = _sampled if within else _fitted
        faces_cdb = [100 * nodes_db(function, front, 1), 100 * nodes_db(function, back, -1)]
        zero_cdb = int(np.floor(min(face.min() for face in faces_cdb)))
        step_cdb = max(int(np.ceil((max(face.max() for face in faces_cdb) - zero_cdb) / 255)), 1)
        nodes = (np.rint((face - zero_cdb) / step_cdb).astype(np.uint8) for face in faces_cdb)
        return cls(zero_cdb, step_cdb, *(face.tobytes() for face in nodes))

    @property
    def sizes(self) -> tuple[int, int]:
        """The nodes along a side of the front face, and of the back."""
        return isqrt(len(self.front)), isqrt(len(self.back))

    def at(self, sight: Floats) -> Floats:
        """At unit vectors in the body frame, which lie along the last axis."""
        _, u, v, size, first = self._placed(sight)
        (column, along_u), (row, along_v) = _cell(u, size), _cell(v, size)
        rows = self._rows(first + row * size + column, size)
        across = _weights(along_u)
        return _sum(_weights(along_v), [_sum(across, nodes) for nodes in rows])

    def with_gradient(self, sight: Floats) -> tuple[Floats, Floats]:
        """`at`, and its gradient. Only the part at right angles to the sight has a meaning."""
        scale, u, v, size, first = self._placed(sight)
        (column, along_u), (row, along_v) = _cell(u, size), _cell(v, size)
        rows = self._rows(first + row * size + column, size)
        across, down, steep = _weights(along_u), _weights(along_v), _slopes(along_u)
        lines = [_sum(across, nodes) for nodes in rows]
        scale = scale * (size - 2) / 2
        by_x = scale * _sum(down, [_sum(steep, nodes) for nodes in rows])
        by_y = scale * _sum(_slopes(along_v), lines)
        by_z = np.where(sight[..., 2] < 0, 1, -1) * (u * by_x + v * by_y)
        return _sum(down, lines), np.stack([by_x, by_y, by_z], axis=-1)

    def fields(self) -> dict[str, object]:
        faces = {"front": _encoded(self.front), "back": _encoded(self.back)}
        return {"zero_cdb": self.zero_cdb, "step_cdb": self.step_cdb, **faces}

    def _placed(self, sight: Floats) -> tuple[Floats, Floats, Floats, Ints, Ints]:
        """The projection's scale, u and v, and the size and first node of each sight's face."""
        x, y, z = np.moveaxis(sight, -1, 0)
        scale, behind = 1 / (1 + np.abs(z)), z < 0
        front, back = self.sizes
        return scale, x * scale, y * scale, np.where(behind, back, front), behind * len(self.front)

    def _rows(self, corner: Ints, size: Ints) -> list[list[Floats]]:
        starts = corner, corner + size, corner + 2 * size
        return [[self._nodes_db[step:].take(start) for step in range(3)] for start in starts]

    @cached_property
    def _nodes_db(self) -> Floats:
        nodes = np.frombuffer(self.front + self.back, np.uint8).astype(float)
        return np.asarray((self.zero_cdb + self.step_cdb * nodes) / 100)


@dataclass(frozen=True)
class Pattern:
    """One band's: level = level_dbhz + gain(sight) + sky + offset + common + noise."""

    gain: Grid  # 0 at its peak
    noise: Grid  # the standard deviation of a level, doubt about the gain included
    level_cdb: int  # a typical satellite's level at the peak
    common_cdb: int  # the standard deviation of the common gain
    lopsided_cdb: int = 0  # the RMS of what a round pattern would miss
    unseen: tuple[str, ...] = ()  # the SIDES on which the gain is mostly a guess

    @property
    def level_dbhz(self) -> float:
        return self.level_cdb / 100

    def fields(self) -> dict[str, object]:
        """As the antenna file holds it."""
        numbers = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return numbers | {"gain": self.gain.fields(), "noise": self.noise.fields()}


@dataclass(frozen=True)
class Compass:
    """What turns a compass's reading into the field: matrix @ (reading - offset)."""

    offset_cut: tuple[int, ...] = (0, 0, 0)  # in 0.01 µT
    matrix_e4: tuple[int, ...] = (10_000, 0, 0, 0, 10_000, 0, 0, 0, 10_000)  # row by row
    noise_cut: int = 200  # the standard deviation on each axis of what that leaves

    def corrected(self, reading_ut: Floats) -> Floats:
        matrix = np.reshape(self.matrix_e4, (3, 3)) / 1e4
        return np.asarray((reading_ut - np.array(self.offset_cut) / 100) @ matrix.T)

    def fields(self) -> dict[str, object]:
        return dict(vars(self))


def less_rings(function: Callable[[Floats], Floats], sight: Floats, axis: Floats) -> Floats:
    """A function of unit vectors, less its mean at the same angle from `axis`."""
    own_axes = np.vstack([np.linalg.svd(axis[None])[2][1:], axis])
    around = function(_RINGS.reshape(-1, 3) @ own_axes).reshape(_RINGS.shape[:2])
    means = np.interp(
        np.arcsin(np.clip(sight @ axis, -1, 1)), np.radians(_RINGS_DEG), around.mean(axis=1)
    )
    return np.asarray(function(sight) - means)


def _cell(place: Floats, size: Ints | int) -> tuple[Ints, Floats]:
    """For u or v, the first of its three nodes and how far it lies into their cell."""
    cells = (place + 1) * ((size - 2) / 2)
    first = np.fmin(cells, size - 3).astype(np.int64)  # a NaN stays one, and indexes safely
    return first, cells - first


def _weights(along: Floats) -> list[Floats]:
    rest = 1 - along
    return [rest * rest / 2, 0.5 + along * rest, along * along / 2]


def _slopes(along: Floats) -> list[Floats]:
    return [along - 1, 1 - 2 * along, along]


def _sum(weights: list[Floats], values: list[Floats]) -> Floats:
    return weights[0] * values[0] + weights[1] * values[1] + weights[2] * values[2]


def _fitted(function: Callable[[Floats], Floats], size: int, facing: int) -> Floats:
    """A face's nodes, by least squares."""
    places = np.linspace(-1, 1, 2 * size + 1)
    first, along = _cell(places, size)
    design = np.zeros((len(places), size))
    for step, weight in enumerate(_weights(along)):
        design[np.arange(len(places)), first + step] = weight
    inverse = np.linalg.pinv(design)
    return np.asarray(inverse @ _on_face(function, places, facing) @ inverse.T)


def _sampled(function: Callable[[Floats], Floats], size: int, facing: int) -> Floats:
    """A face's nodes, as the function's values where each weighs most."""
    return _on_face(function, (2 * np.arange(size) - 1) / (size - 2) - 1, facing)


def _on_face(function: Callable[[Floats], Floats], places: Floats, facing: int) -> Floats:
    """At a square of u and v, whose corners reach on into the other half of the sphere."""
    u, v = np.meshgrid(places, places)
    square = u * u + v * v
    sight = np.stack([2 * u, 2 * v, facing * (1 - square)], axis=-1) / (1 + square[..., None])
    return function(sight.reshape(-1, 3)).reshape(u.shape)


def _encoded(face: bytes) -> list[str]:
    size = isqrt(len(face))
    return [b64encode(face[at : at + size]).decode() for at in range(0, len(face), size)]
