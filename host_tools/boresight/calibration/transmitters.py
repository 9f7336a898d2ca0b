"""What the gain curve leaves: a sky shared by all satellites, and how each departs from it.

A satellite's transmit pattern shows as a smooth curve over elevation. Satellites are built in
series, so two shapes describe all the curves. Nothing that depends on azimuth is kept, so a
site's reflections cannot be mapped.
"""

from dataclasses import dataclass

import numpy as np

from boresight.antenna.link_budget import sky_db
from boresight.antenna.model import COSINES, ELEVATIONS_DEG
from boresight.calibration.gain import OFFSET_DB, Gain, scatter_db
from boresight.calibration.noise import Noise, fit_noise, robust_weight
from boresight.calibration.regression import Regression, Term, interpolation, smooth_covariance
from boresight.calibration.sample import Sample
from boresight.calibration.site import site_term
from boresight.core.geometry import Floats, Ints
from boresight.core.observations import Observations

DRIFT_DB = 0.3  # how much a satellite's power changes from day to day

_NODES_DEG = np.linspace(0, 90, 7)
_PATTERN_DB, _PATTERN_DEG = 0.35, 15.0  # a system's or a satellite's own pattern
_SKY_DB, _SKY_DEG = 0.15, 7.0
_KNEE = 2.0  # the solver discounts a blocked pass, so it must not set the power
_ROUNDS = 2


@dataclass(frozen=True)
class Transmitters:
    sky_db: Floats  # over ELEVATIONS_DEG
    shapes: Floats  # two curves over ELEVATIONS_DEG, at most 1 in size
    sv: Ints  # the satellites seen
    offset_db: Floats
    amounts_db: Floats  # of each shape
    noise: Noise


def fit_transmitters(sample: Sample, gain: Gain) -> Transmitters:
    block = sample.block
    level_db = block.cn0_dbhz - sky_db(block, altitude_km=sample.altitude_km)
    level_db -= np.interp(sample.cosine, COSINES, gain.curve_db)
    sv, which = np.unique(block.sv, return_inverse=True)
    systems, system_of = np.unique(sv >> 8, return_inverse=True)
    sky = smooth_covariance(ELEVATIONS_DEG, _SKY_DB, _SKY_DEG)
    terms = [
        Term(interpolation(np.abs(block.el_deg), ELEVATIONS_DEG), sky + gain.sky_covariance),
        pattern_term(block, system_of[which], np.eye(len(systems))),
        pattern_term(block, which, np.eye(len(sv)), scatter_db(sv)),
    ]

    variance, error_db = gain.variance, gain.error_db
    for _ in range(_ROUNDS):
        weight = sample.worth * robust_weight(error_db, variance, _KNEE) / (variance + DRIFT_DB**2)
        site = site_term(sample, variance, weight)
        fit = Regression([*terms, site], level_db, weight, block.epoch_of_row)
        noise = fit_noise(sample, fit.error, variance)
        variance, error_db = noise.variance, fit.error

    by_system, by_satellite = (values.reshape(-1, len(_NODES_DEG)) for values in fit.values[1:3])
    to_fine = interpolation(ELEVATIONS_DEG, _NODES_DEG).toarray()
    curves_db = (by_system[system_of] + by_satellite) @ to_fine.T
    shared_db = fit.values[0] + curves_db.mean(axis=0)
    curves_db -= curves_db.mean(axis=0)
    importance = terms[0].design.T @ weight + 1
    offset_db = np.average(curves_db, axis=1, weights=importance)
    shapes, amounts_db = _two_shapes(curves_db - offset_db[:, None], importance)
    shared_db -= np.average(shared_db, weights=importance)
    return Transmitters(shared_db, shapes, sv, offset_db, amounts_db, noise)


def pattern_term(
    block: Observations, group: Ints, kinship: Floats, power_db: Floats | float = OFFSET_DB
) -> Term:
    """A power and a curve over elevation for each group. `kinship` correlates the groups."""
    own = smooth_covariance(_NODES_DEG, _PATTERN_DB, _PATTERN_DEG)
    powers = np.kron(kinship * np.outer(power_db, power_db), np.ones_like(own))
    design = interpolation(np.abs(block.el_deg), _NODES_DEG, group, len(kinship))
    return Term(design, np.asarray(np.kron(kinship, own) + powers, float))


def _two_shapes(curves_db: Floats, importance: Floats) -> tuple[Floats, Floats]:
    """The principal components, judged where the signals count most."""
    root = np.sqrt(importance)
    axes = np.linalg.svd(curves_db * root)[2][:2]
    shapes = axes / root
    largest = shapes[[0, 1], np.abs(shapes).argmax(axis=1)]
    return shapes / largest[:, None], curves_db * root @ axes.T * largest
