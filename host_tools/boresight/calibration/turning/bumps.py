"""Smooth bumps spread evenly over a sphere. With random heights they add up to a random field."""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from boresight.core.geometry import Floats, unit_vector

_GOLDEN_ANGLE_DEG = 137.50776
_REACH, _NEIGHBOURS = 2.1, 16  # a bump's radius in spacings, and how many then overlap at most


def spiral(count: int) -> Floats:
    """Unit vectors that each stand for the same area."""
    order = np.arange(count)
    height = (2 * order + 1) / count - 1
    return unit_vector(order * _GOLDEN_ANGLE_DEG, np.degrees(np.arcsin(height)))


def bumps(directions: Floats, spacing_deg: float) -> sparse.csr_array:
    """Each bump's value in each direction. Heights of variance 1 give a field of variance 1."""
    tree = _centres(spacing_deg)
    distance, nearest = tree.query(directions, _NEIGHBOURS)
    value = np.maximum(1 - (distance / (_REACH * np.radians(spacing_deg))) ** 2, 0) ** 3
    value /= np.linalg.norm(value, axis=1, keepdims=True)
    starts = _NEIGHBOURS * np.arange(len(directions) + 1)
    design = sparse.csr_array((value.ravel(), np.ravel(nearest), starts), (len(value), tree.n))
    design.eliminate_zeros()
    return design


@lru_cache
def _centres(spacing_deg: float) -> KDTree:
    return KDTree(spiral(round(4 * np.pi / np.radians(spacing_deg) ** 2)))
