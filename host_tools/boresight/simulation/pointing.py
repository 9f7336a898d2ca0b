"""How the body is turned. Level and facing north, its x, y and z are east, north and up."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial.transform import Rotation

from boresight.core.geometry import Floats, azimuth_elevation, unit_vector
from boresight.core.orientations import matrix_of, quaternion_of
from boresight.simulation.places import Path

# A hand's swings, as periods in seconds that share no beat, and their sizes in degrees.
_HAND_HEADING = ((431.0, 500.0), (97.0, 130.0), (23.0, 20.0))
_HAND_TILT = ((61.0, 40.0), (29.0, 25.0), (7.3, 5.0))
_HAND_DETUNING = 0.2


@dataclass(frozen=True)
class Fixed:
    """Held against the local horizon, tilted from level until the body's z points at AZ,EL."""

    az_deg: float = 0.0
    el_deg: float = 90.0
    heading_deg: float = 0.0  # where the nose pointed before that tilt

    @classmethod
    def from_euler(cls, yaw_deg: float, pitch_deg: float, roll_deg: float) -> Self:
        matrix = matrix_of(quaternion_of(yaw_deg, pitch_deg, roll_deg))
        az_deg, el_deg = map(float, azimuth_elevation(matrix[:, 2]))
        nose = _tilt(az_deg, el_deg, 0).apply(matrix[:, 1], inverse=True)
        return cls(az_deg, el_deg, float(azimuth_elevation(nose)[0]))

    def body_to_local(self, path: Path) -> Floats:
        held = _tilt(self.az_deg, self.el_deg, self.heading_deg)
        return np.broadcast_to(held.as_matrix(), path.axes.shape)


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
    heading_deg: float = 0.0

    def body_to_local(self, path: Path) -> Floats:
        angle_deg = self.rate_deg_s * path.elapsed_s % 360
        turn = Rotation.from_rotvec(angle_deg[:, None] * unit_vector(*self.axis), degrees=True)
        start = _tilt(self.az_deg, self.el_deg, self.heading_deg)
        return np.asarray(path.since_start @ (start * turn).as_matrix())


@dataclass(frozen=True)
class ByHand:
    """Turned round and round, and tipped every way as far as the horizon, at some 13° a second."""

    seed: int = 0

    def body_to_local(self, path: Path) -> Floats:
        random = np.random.default_rng(self.seed)
        heading_deg, *tilt_deg = (
            _swung(swings, random, path.elapsed_s)
            for swings in (_HAND_HEADING, _HAND_TILT, _HAND_TILT)
        )
        level = np.zeros_like(heading_deg)
        heading = Rotation.from_rotvec(np.transpose([level, level, heading_deg]), degrees=True)
        tilt = Rotation.from_rotvec(np.transpose([*tilt_deg, level]), degrees=True)
        return np.asarray((heading * tilt).as_matrix())


Pointing = Fixed | Nadir | Tumbling | ByHand


def _tilt(az_deg: float, el_deg: float, heading_deg: float) -> Rotation:
    tilt = Rotation.from_rotvec(unit_vector(az_deg - 90, 0) * (90 - el_deg), degrees=True)
    return tilt * Rotation.from_euler("z", -heading_deg, degrees=True) if heading_deg else tilt


def _swung(
    swings: tuple[tuple[float, float], ...], random: np.random.Generator, elapsed_s: Floats
) -> Floats:
    period_s, size_deg = np.transpose(swings)
    period_s = period_s * (1 + _HAND_DETUNING * random.uniform(-1, 1, len(swings)))
    turns = elapsed_s[:, None] / period_s + random.uniform(size=len(swings))
    return np.asarray(np.sin(2 * np.pi * turns) @ size_deg)
