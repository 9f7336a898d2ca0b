"""How the body is turned. Level and facing north, its x, y and z are east, north and up."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from boresight.core.geometry import Floats, unit_vector
from boresight.simulation.places import Path


@dataclass(frozen=True)
class Fixed:
    """Held against the local horizon, tilted from level until the body's z points at AZ,EL."""

    az_deg: float = 0.0
    el_deg: float = 90.0

    def body_to_local(self, path: Path) -> Floats:
        return np.broadcast_to(_tilt(self.az_deg, self.el_deg).as_matrix(), path.axes.shape)


@dataclass(frozen=True)
class Nadir:
    """Earth-pointing: the body's -z at the Earth's centre, and its y along the flight."""

    def body_to_local(self, path: Path) -> Floats:
        right = np.cross(path.velocity_km_s, path.position_km)
        columns = np.stack([right, np.cross(path.position_km, right), path.position_km], axis=-1)
        return np.asarray(path.axes @ (columns / np.linalg.norm(columns, axis=-2, keepdims=True)))


@dataclass(frozen=True)
class Tumbling:
    """Starts as `Fixed` does, then turns steadily about `axis`, given in the body frame.

    In orbit the axis stays fixed among the stars, so a rate of 0 is an inertial hold.
    """

    rate_deg_s: float
    az_deg: float = 0.0
    el_deg: float = 90.0
    axis: tuple[float, float] = (60.0, 0.0)  # square to z, which then sweeps at the full rate

    def body_to_local(self, path: Path) -> Floats:
        angle_deg = self.rate_deg_s * path.elapsed_s % 360
        turn = Rotation.from_rotvec(angle_deg[:, None] * unit_vector(*self.axis), degrees=True)
        return np.asarray(path.since_start @ (_tilt(self.az_deg, self.el_deg) * turn).as_matrix())


Pointing = Fixed | Nadir | Tumbling


def _tilt(az_deg: float, el_deg: float) -> Rotation:
    return Rotation.from_rotvec(unit_vector(az_deg - 90, 0) * (90 - el_deg), degrees=True)
