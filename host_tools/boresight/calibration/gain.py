"""The antenna's gain curve, fitted beside one offset for each satellite."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from boresight.antenna.link_budget import sky_db
from boresight.antenna.model import COSINES, ELEVATIONS_DEG
from boresight.calibration.noise import fit_noise, robust_weight
from boresight.calibration.regression import (
    Regression,
    Term,
    interpolation,
    membership,
    smooth_covariance,
)
from boresight.calibration.sample import Sample
from boresight.calibration.site import site_term
from boresight.core.geometry import Floats, Ints
from boresight.core.observations import SYSTEMS

OFFSET_DB = 3.0  # the standard deviation of systems' powers
# The same among one system's satellites, as calibrations show it. Which satellite has which power
# changes over the years.
SCATTER_DB = {"G": 1.0, "R": 3.0, "E": 1.5, "C": 2.0}
SEPARATING_TILT_DEG = 15.0

_TYPICAL_DROP_DB = 12.0  # from the axis to the rim; thin records fall back on it
_POLYNOMIAL_DB = (5.0, 1.5, 0.7, 0.35)  # standard deviations of Legendre terms in the cosine
_RIPPLE_DB, _RIPPLE_DEG = 0.3, 12.0
_BACK_DB, _BACK_DEG = 4.0, 25.0
_BACK_DECAY = 1.0  # per unit of cosine
_SKY_DB, _SKY_DEG = 1.0, 25.0  # how wrong the link budget may be
_HORIZON_DB, _HORIZON_DEG = 0.3, 7.0
_ROUNDS = 3


@dataclass(frozen=True)
class Gain:
    curve_db: Floats  # over COSINES, 0 on axis
    sky_covariance: Floats  # the freedom that the sky had in this fit
    offset_variance: Floats  # of each satellite seen, in order of their codes
    variance: Floats  # per row
    error_db: Floats  # per row


def fit_gain(sample: Sample) -> Gain:
    """Where the antenna is level, whatever the link budget leaves is taken to be its gain."""
    block = sample.block
    sky = sky_term(sample)
    terms, level_db = [*gain_terms(sample), sky], reduced_level_db(sample)
    variance, error_db = np.full(len(level_db), OFFSET_DB**2), np.zeros(len(level_db))
    for _ in range(_ROUNDS):
        # Not weighted by the noise: a tilted antenna needs the rim's gain as much as the axis's.
        weight = sample.worth * robust_weight(error_db, variance) / max(np.median(variance), 1)
        site = site_term(sample, variance, weight)
        fit = Regression([*terms, site], level_db, weight, block.epoch_of_row)
        error_db, variance = fit.error, fit_noise(sample, fit.error, variance).variance
    offsets = fit.covariance(1)
    about_mean = np.diag(offsets) - 2 * offsets.mean(axis=0) + offsets.mean()
    return Gain(gain_curve_db(fit), sky.covariance, about_mean, variance, error_db)


def reduced_level_db(sample: Sample) -> Floats:
    """Each row's level less the link budget and a typical antenna's gain."""
    typical_db = np.interp(sample.cosine, COSINES, typical_gain_db())
    return sample.block.cn0_dbhz - sky_db(sample.block, altitude_km=sample.altitude_km) - typical_db


def gain_terms(sample: Sample) -> list[Term]:
    """How the gain departs from the typical, then the satellites' offsets."""
    seen, which = np.unique(sample.block.sv, return_inverse=True)
    same_system = seen[:, None] >> 8 == seen >> 8
    powers = OFFSET_DB**2 * same_system + np.diag(scatter_db(seen) ** 2)
    return [
        Term(interpolation(sample.cosine, COSINES), _gain_covariance()),
        Term(membership(which, len(seen)), powers),
    ]


def scatter_db(sv: Ints) -> Floats:
    """How far each satellite's power is expected to be from its system's."""
    return np.take([SCATTER_DB.get(letter, OFFSET_DB) for letter in SYSTEMS], sv >> 8)


def gain_curve_db(fit: Regression) -> Floats:
    """From a fit whose terms start with `gain_terms`."""
    curve_db = typical_gain_db() + fit.values[0]
    # A lobe behind the antenna is seldom measured well, and would be a second place to settle.
    behind = COSINES <= 0
    curve_db[behind] = np.minimum.accumulate(curve_db[behind][::-1])[::-1]
    return np.asarray(curve_db - curve_db[-1])


def sky_term(sample: Sample, freedom: float = 1.0) -> Term:
    """A correction to the link budget, held at nothing unless tilt sets it apart from gain."""
    freedom *= np.clip(2 * sample.tilt_deg / SEPARATING_TILT_DEG - 1, 0, 1)
    covariance = smooth_covariance(ELEVATIONS_DEG, _SKY_DB, _SKY_DEG)
    covariance += smooth_covariance(ELEVATIONS_DEG, _HORIZON_DB, _HORIZON_DEG)
    design = interpolation(np.abs(sample.block.el_deg), ELEVATIONS_DEG)
    return Term(design, freedom**2 * covariance)


def typical_gain_db() -> Floats:
    """Over COSINES: what is assumed of an antenna before any measurement."""
    return _extended(_TYPICAL_DROP_DB * np.maximum(COSINES, 0)[:, None])[:, 0]


def _gain_covariance() -> Floats:
    front = np.maximum(COSINES, 0)
    degrees = len(_POLYNOMIAL_DB)
    basis = _extended(legendre.legvander(2 * front - 1, degrees)[:, 1:] * _POLYNOMIAL_DB)
    above_rim_deg = np.degrees(np.arcsin(COSINES))
    ripple = smooth_covariance(np.maximum(above_rim_deg, 0), _RIPPLE_DB, _RIPPLE_DEG)
    behind = np.clip(-above_rim_deg / _BACK_DEG, 0, 1)
    back = smooth_covariance(above_rim_deg, _BACK_DB, _BACK_DEG) * np.outer(behind, behind)
    return np.asarray(basis @ basis.T + ripple + back)


def _extended(curves: Floats) -> Floats:
    """Curves that are flat behind the rim, made to fall on at their mean slope and level off."""
    behind = np.expm1(_BACK_DECAY * np.minimum(COSINES, 0)) / _BACK_DECAY
    return np.asarray(curves + np.outer(behind, curves[-1] - curves[0]))
