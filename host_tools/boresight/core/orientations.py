"""Three-axis attitudes as arrays. docs/three-axis.md gives the conventions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from boresight.core.attitudes import Attitudes
from boresight.core.geometry import Bools, Floats, Ints

EULER_NAMES = ("yaw", "pitch", "roll")


@dataclass(frozen=True)
class Orientations:
    """One entry for each epoch of either receiver. Where one has no solution, the other's stays."""

    a: Attitudes
    b: Attitudes
    quaternion: Floats  # w, x, y, z, from the body to east-north-up; NaN without a solution
    sigma_deg: Floats  # the standard deviations of yaw, pitch and roll

    def __len__(self) -> int:
        return len(self.a)

    @property
    def time_ms(self) -> Ints:
        return self.a.time_ms

    @property
    def solved(self) -> Bools:
        return np.asarray(~np.isnan(self.quaternion[:, 0]))

    @property
    def euler_deg(self) -> Floats:
        return euler_deg_of(self.quaternion)


def quaternion_of(yaw_deg: ArrayLike, pitch_deg: ArrayLike, roll_deg: ArrayLike) -> Floats:
    halves = np.radians(np.broadcast_arrays(yaw_deg, pitch_deg, roll_deg)) / 2
    (cy, cp, cr), (sy, sp, sr) = np.cos(halves), np.sin(halves)
    w, x = cy * cp * cr + sy * sp * sr, cy * sp * cr + sy * cp * sr
    y, z = cy * cp * sr - sy * sp * cr, cy * sp * sr - sy * cp * cr
    return np.asarray(np.stack([w, x, y, z], axis=-1) * np.where(w < 0, -1, 1)[..., None])


def euler_deg_of(quaternion: Floats) -> Floats:
    """Yaw from 0 to 360, pitch and roll, along the last axis."""
    w, x, y, z = np.moveaxis(quaternion, -1, 0)
    yaw = np.arctan2(2 * (x * y - w * z), 1 - 2 * (x * x + z * z)) % (2 * np.pi)
    pitch = np.arcsin(np.clip(2 * (y * z + w * x), -1, 1))
    roll = np.arctan2(2 * (w * y - x * z), 1 - 2 * (x * x + y * y))
    return np.asarray(np.degrees(np.stack([yaw, pitch, roll], axis=-1)))


def rotation_deg(first: Floats, second: Floats) -> Floats:
    """The angle of the turn from one quaternion to another."""
    chords = np.linalg.norm([first - second, first + second], axis=-1)
    return np.asarray(4 * np.degrees(np.arctan2(chords.min(axis=0), chords.max(axis=0))))


def matrix_of(quaternion: Floats) -> Floats:
    """Matrices from the body to east-north-up. Their columns are the body's axes."""
    w, x, y, z = np.moveaxis(quaternion, -1, 0)
    rows = [
        [1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)],
        [2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)],
        [2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)],
    ]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def in_body(quaternion: Floats, vector: Floats) -> Floats:
    """East-north-up vectors as the body sees them."""
    return np.asarray(np.einsum("...ij,...i->...j", matrix_of(quaternion), vector))
