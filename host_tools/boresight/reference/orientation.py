"""Three axes from two boresights: Wahba's problem, solved by singular values."""

import numpy as np

from boresight.core.attitudes import Attitudes
from boresight.core.geometry import Floats, angle_deg
from boresight.core.orientations import Orientations, euler_deg_of
from boresight.reference.screening import MAX_SIGMA_DEG

_LEAST_MOUNT_SINE = 0.34  # just under 20 degrees
_LEAST_MEASURED_SINE = 1 / 32  # under 2 degrees, the measurements have no third axis to give


def nearly_parallel(mounts: Floats) -> bool:
    """Whether two mounts are within 20 degrees of the same line."""
    return bool(np.linalg.norm(np.cross(*mounts)) < _LEAST_MOUNT_SINE)


def solve(a: Attitudes, b: Attitudes, mounts: Floats) -> Orientations:
    """`a` and `b` hold the same epochs. `mounts` are their boresights in the body frame."""
    from scipy.spatial.transform import Rotation  # slow to import, and needed only here

    quaternion, sigma_deg = np.full((len(a), 4), np.nan), np.full((len(a), 3), np.nan)
    sine = np.linalg.norm(np.cross(a.boresight, b.boresight), axis=1)
    solved = (sine >= _LEAST_MEASURED_SINE) & (not nearly_parallel(mounts))
    if not solved.any():
        return Orientations(a, b, quaternion, sigma_deg)
    measured = np.stack([a.boresight, b.boresight], axis=1)[solved]
    variance = np.radians([a.sigma_deg, b.sigma_deg]).T[solved] ** 2 / 2  # along one axis

    left, _, right = np.linalg.svd(np.einsum("nki,nk,kj->nij", measured, 1 / variance, mounts))
    left[:, :, 2] *= np.linalg.det(left @ right)[:, None]
    quaternion[solved] = Rotation.from_matrix(left @ right).as_quat(True, scalar_first=True)

    # The angle between the boresights is known, so a misfit there means that the sigmas are low.
    misfit = np.radians(angle_deg(*measured.swapaxes(0, 1)) - angle_deg(*mounts))
    chord = 2 * np.sin(misfit / 2)
    variance *= np.maximum(chord**2 / (4 * variance.sum(axis=1)), 1)[:, None]
    outer = np.einsum("nki,nkj->nkij", measured, measured)
    information = np.einsum("nkij,nk->nij", np.eye(3) - outer, 1 / variance)
    sigma_deg[solved] = euler_sigma_deg(quaternion[solved], np.linalg.inv(information))
    return Orientations(a, b, quaternion, sigma_deg)


def euler_sigma_deg(quaternion: Floats, covariance: Floats) -> Floats:
    """From the covariance of a small turn about east, north and up."""
    yaw, pitch, _ = np.radians(euler_deg_of(quaternion)).T
    ahead = np.stack([np.sin(yaw), np.cos(yaw), np.zeros_like(yaw)], axis=1)
    up = np.array([0.0, 0.0, 1.0])
    rates = np.stack(
        [np.tan(pitch)[:, None] * ahead - up, np.cross(ahead, up), ahead / np.cos(pitch)[:, None]]
    )
    variance = np.einsum("kni,nij,knj->nk", rates, covariance, rates)
    return np.asarray(np.minimum(np.degrees(np.sqrt(variance)), MAX_SIGMA_DEG))
