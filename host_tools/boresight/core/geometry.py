"""Directions. Azimuth runs clockwise from north, and vectors are east, north, up."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def unit_vector(az_deg: ArrayLike, el_deg: ArrayLike) -> Floats:
    az, el = np.broadcast_arrays(np.radians(az_deg), np.radians(el_deg))
    return np.stack([np.cos(el) * np.sin(az), np.cos(el) * np.cos(az), np.sin(el)], axis=-1)


def azimuth_elevation(vector: Floats) -> tuple[Floats, Floats]:
    """Degrees, from vectors of any length."""
    east, north, up = np.moveaxis(vector, -1, 0)
    az_deg = np.degrees(np.arctan2(east, north)) % 360
    return az_deg, np.degrees(np.arctan2(up, np.hypot(east, north)))


def angle_deg(first: Floats, second: Floats) -> Floats:
    """The angle between vectors, from 0 to 180 and accurate at both ends."""
    across = np.linalg.norm(np.cross(first, second), axis=-1)
    return np.asarray(np.degrees(np.arctan2(across, np.sum(first * second, axis=-1))))
