"""The WGS 84 Earth. Positions are in km, in any frame whose z axis is the Earth's."""

import numpy as np

from boresight.core.geometry import Floats

EQUATOR_KM = 6378.137
ECCENTRICITY_SQUARED = 6.69437999014e-3
GM_KM3_S2 = 398_600.4418
J2 = 1.08262668e-3
SPIN_RAD_S = 7.2921151467e-5


def position_km(latitude_deg: float, longitude_deg: float, height_km: float) -> Floats:
    """The Earth-fixed position of a place."""
    return fixed_km(np.array([latitude_deg, longitude_deg, 1000 * height_km]))


def fixed_km(place: Floats) -> Floats:
    """Earth-fixed positions from lat_deg, lon_deg and height_m along the last axis."""
    latitude, longitude = np.radians(place[..., 0]), np.radians(place[..., 1])
    normal_km = EQUATOR_KM / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    across_km = (normal_km + place[..., 2] / 1000) * np.cos(latitude)
    along_km = (normal_km * (1 - ECCENTRICITY_SQUARED) + place[..., 2] / 1000) * np.sin(latitude)
    return np.stack([across_km * np.cos(longitude), across_km * np.sin(longitude), along_km], -1)


def place_of(position: Floats) -> Floats:
    """The inverse of `fixed_km`."""
    angles = _latitude(position), np.arctan2(position[..., 1], position[..., 0])
    return np.stack([*np.degrees(angles), 1000 * height_km(position)], axis=-1)


def height_km(position: Floats) -> Floats:
    latitude = _latitude(position)
    x, y, z = np.moveaxis(position, -1, 0)
    surface_km = EQUATOR_KM * np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    return np.asarray(np.hypot(x, y) * np.cos(latitude) + z * np.sin(latitude) - surface_km)


def local_axes(position: Floats) -> Floats:
    """Matrices whose rows are east, north and up at each position."""
    latitude = _latitude(position)
    longitude = np.arctan2(position[..., 1], position[..., 0])
    east = np.stack([-np.sin(longitude), np.cos(longitude), np.zeros_like(longitude)], axis=-1)
    up = turned(np.stack([np.cos(latitude), 0 * latitude, np.sin(latitude)], axis=-1), longitude)
    return np.stack([east, np.cross(up, east), up], axis=-2)


def turned(vector: Floats, angle_rad: Floats | float) -> Floats:
    """Vectors turned eastward about the Earth's axis."""
    x, y, z = np.moveaxis(vector, -1, 0)
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    return np.stack(np.broadcast_arrays(cos * x - sin * y, sin * x + cos * y, z), axis=-1)


def on_orbit(
    radius_km: Floats | float, from_node: Floats, inclination: Floats | float, node: Floats | float
) -> Floats:
    """The point `from_node` along an orbit whose ascending node is at `node`, all in radians."""
    rise = np.sin(from_node)
    parts = np.cos(from_node), rise * np.cos(inclination), rise * np.sin(inclination)
    return turned(np.stack([radius_km * part for part in parts], axis=-1), node)


def _latitude(position: Floats) -> Floats:
    across_km, z = np.hypot(position[..., 0], position[..., 1]), position[..., 2]
    latitude = np.arctan2(z, across_km)
    for _ in range(4):  # each pass gains more than two digits
        sin = np.sin(latitude)
        normal_km = EQUATOR_KM / np.sqrt(1 - ECCENTRICITY_SQUARED * sin**2)
        latitude = np.arctan2(z + ECCENTRICITY_SQUARED * normal_km * sin, across_km)
    return np.asarray(latitude)
