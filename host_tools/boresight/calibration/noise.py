"""How noisy a level is: by angle from the boresight, by elevation and by satellite."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from boresight.antenna.model import COSINES, ELEVATIONS_DEG
from boresight.calibration.regression import interpolation
from boresight.calibration.sample import Sample
from boresight.core.geometry import Floats

# Angles from the boresight, and from the zenith. Noise changes fastest near the rim.
_NODES_DEG = np.array([0, 15, 30, 45, 60, 70, 80, 85, 90, 105, 130.0])
_MAX_SQUARE = 4.0  # in variances; the solver discounts outliers, so they must not set the noise
_LEAST_VARIANCE = 0.02  # dB², so that made-up levels without noise still give weights
_SMOOTHNESS = 4.0  # inverse variance of the change in log variance from node to node
_LIKENESS = 0.5  # the same, between the antenna's part and the sky's
_PRIOR_ROWS = 40.0  # independent rows that a satellite needs to half outweigh its system
_STEPS = 4


@dataclass(frozen=True)
class Noise:
    """Variances in dB²: a row's is its satellite's share of the antenna's plus the sky's."""

    antenna: Floats  # over COSINES
    sky: Floats  # over ELEVATIONS_DEG
    share: Floats  # by satellite code; one never seen has its system's
    variance: Floats  # per row


def fit_noise(sample: Sample, error_db: Floats, guess: Floats) -> Noise:
    """The noise that makes the errors most likely, starting from a variance for each row.

    A level record shows only the sum of the antenna's part and the sky's, and gets half in each.
    """
    block, worth = sample.block, sample.worth
    square = np.minimum(error_db**2, _MAX_SQUARE * guess) + _LEAST_VARIANCE
    off_axis = interpolation(np.degrees(np.arccos(sample.cosine)), _NODES_DEG)
    off_zenith = interpolation(90 - np.abs(block.el_deg), _NODES_DEG)
    # In orbit there is no ground to reflect, and whatever does reflect turns with the antenna.
    design = sparse.hstack([off_axis, off_axis if sample.in_orbit else off_zenith], format="csr")
    parts = _variances(sparse.csr_array(design), square, worth)
    variance = design @ parts

    own, sky = np.split(parts, 2)
    if sample.in_orbit:
        own, sky = own + sky, np.zeros_like(sky)
    share = np.ones(1 << 11)
    for shift in (8, 0):  # systems first, then their satellites
        group, codes = block.sv >> shift, np.arange(len(share)) >> shift
        found = np.bincount(group, worth * square / variance, len(share))[codes]
        rows = np.bincount(group, worth, len(share))[codes]
        share = (found + _PRIOR_ROWS * share) / (rows + _PRIOR_ROWS)
    return Noise(
        np.interp(np.degrees(np.arccos(COSINES)), _NODES_DEG, own),
        np.interp(90 - ELEVATIONS_DEG, _NODES_DEG, sky),
        share,
        variance * share[block.sv],
    )


def _variances(design: sparse.csr_array, square: Floats, worth: Floats) -> Floats:
    """Both parts' variances at the nodes, by Fisher scoring of their logarithms."""
    nodes = np.eye(len(_NODES_DEG))
    rough = np.diff(nodes, axis=0)
    penalty = np.kron(np.eye(2), _SMOOTHNESS * rough.T @ rough)
    penalty += np.kron([[1, -1], [-1, 1]], _LIKENESS * nodes)
    typical = np.average(square, weights=worth)
    parts = (design.T @ (worth * square) + typical) / (design.T @ worth + 1) / 2
    for _ in range(_STEPS):
        variance = design @ parts
        weighted = design.multiply((worth / variance**2 / 2)[:, None])
        information = (weighted.T @ design).toarray() * np.outer(parts, parts)
        score = weighted.T @ (square - variance) * parts - penalty @ np.log(parts)
        parts = parts * np.exp(np.clip(np.linalg.solve(information + penalty, score), -1, 1))
    return np.asarray(parts)


def robust_weight(error_db: Floats, variance: Floats, knee: float = 5.0) -> Floats:
    """A factor that is 1 for a small error, and falls as one over it beyond `knee` sigma."""
    return np.asarray(1 / np.sqrt(1 + error_db**2 / (knee**2 * variance)))
