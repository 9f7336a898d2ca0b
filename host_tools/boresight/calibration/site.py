"""What the surroundings add to each direction. It is fitted only to be thrown away.

A satellite keeps to a few tracks, so a fit without this term takes a wall beside those tracks for
the satellite's own power, and is wrong when the satellite passes elsewhere.
"""

import numpy as np
from scipy import sparse

from boresight.calibration.regression import Term, interpolation
from boresight.calibration.sample import Sample
from boresight.core.geometry import Floats, unit_vector

_NOISE_SHARE, _WIDTH_DEG = 0.5, 25.0  # of the noise's standard deviation, and how far it reaches
_NODES, _NEIGHBOURS, _BLEND_DEG = 60, 3, 8.0
_GOLDEN_ANGLE_DEG = 137.508
_RINGS_DEG = np.linspace(0, 90, 10)
_LEAST_WEIGHT = 1e-3  # for a ring that no satellite crossed


def site_term(sample: Sample, variance: Floats, weight: Floats) -> Term:
    """A smooth field over the sky, largest where the levels are noisiest.

    Its mean round each ring of elevation is zero, so it takes nothing from the gain or the sky.
    In orbit the surroundings turn with the antenna, and it is zero throughout.
    """
    order = np.arange(_NODES)  # a spiral spreads the nodes evenly
    nodes = unit_vector(order * _GOLDEN_ANGLE_DEG, np.degrees(np.arcsin((order + 0.5) / _NODES)))
    field = _blend(sample.block.sight @ nodes.T, np.sqrt(variance))
    rings = interpolation(sample.block.el_deg, _RINGS_DEG)
    weighted = rings.multiply(weight[:, None]).T
    normal = (weighted @ rings).toarray() + _LEAST_WEIGHT * np.eye(len(_RINGS_DEG))
    less_means = np.vstack([np.eye(_NODES), -np.linalg.solve(normal, (weighted @ field).toarray())])
    share = 0.0 if sample.in_orbit else _NOISE_SHARE
    covariance = share**2 * _nearness(nodes @ nodes.T, _WIDTH_DEG)
    design = sparse.csr_array(sparse.hstack([field, rings], format="csr"))
    return Term(design, less_means @ covariance @ less_means.T, kept=False)


def _blend(cosines: Floats, size: Floats) -> sparse.csr_array:
    """The matrix that gives each row `size` times a weighted mean of its nearest nodes."""
    nearest = np.argpartition(-cosines, _NEIGHBOURS, axis=1)[:, :_NEIGHBOURS]
    shares = _nearness(np.take_along_axis(cosines, nearest, axis=1), _BLEND_DEG)
    shares *= (size / shares.sum(axis=1))[:, None]
    starts = _NEIGHBOURS * np.arange(len(size) + 1)
    return sparse.csr_array((shares.ravel(), nearest.ravel(), starts), shape=cosines.shape)


def _nearness(cosine: Floats, width_deg: float) -> Floats:
    """A bell curve over the angle between two directions."""
    return np.asarray(np.exp((cosine - 1) / np.radians(width_deg) ** 2))
