"""A fixed antenna's boresight, fitted together with its gain curve and the satellites' powers."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from boresight import antenna as antennas
from boresight.antenna import Antenna
from boresight.antenna.file import NUMBERS
from boresight.antenna.link_budget import Altitude, sky_db
from boresight.antenna.model import COSINES
from boresight.calibration.calibrating import learn_and_test
from boresight.calibration.coverage import gain_drop_db, mid_sky_noise_db
from boresight.calibration.gain import (
    OFFSET_DB,
    gain_curve_db,
    gain_terms,
    reduced_level_db,
    sky_term,
    typical_gain_db,
)
from boresight.calibration.movement import find_movement
from boresight.calibration.noise import fit_noise, robust_weight
from boresight.calibration.regression import Regression, Term
from boresight.calibration.sample import Sample, fullest_band, thinned
from boresight.calibration.transmitters import pattern_term
from boresight.core.errors import InputError
from boresight.core.geometry import Floats, azimuth_elevation
from boresight.core.observations import Observations
from boresight.reference import likelihood
from boresight.reference.screening import MAX_SIGMA_DEG

_TURN = 2  # the place of the boresight's two angles among the terms
_TURN_RAD = 0.5  # their prior, which only damps each step
_MAX_STEPS, _SETTLED_RAD = 15, 2e-4
_EVENNESS = 4.0  # dB² added to variances, because quiet satellites still err together
_KNEE = 2.0  # an obstruction on one side must not pull the direction far
_SKY_FREEDOM = 0.25  # a freer sky would trade against the tilt
_SECTORS = 8
_SKY_DOUBT = 0.15  # the share by which the link budget may be wrong
# A site that favours one side looks just like a tilt, so no residual shows it. On real records
# that error is about this share of a single epoch's.
_LASTING_SHARE = 0.5
_LEAST_DROP_DB = 1.0  # with less, the fit has found the sky's pattern and not the antenna's
_BRIEF_SHARE = 0.02  # of a record, such as the time spent setting up
_CLUTTER_DEG = 0.8  # per dB² of noise: trees and walls make a pattern of their own


@dataclass(frozen=True)
class Survey:
    az_deg: float
    el_deg: float
    sigma_deg: float  # the expected angle error of that direction
    antenna: Antenna
    expected_deg: float  # the RMS error of single epochs solved with `antenna`
    hours: float
    warnings: tuple[str, ...]


def survey(
    blocks: Iterable[Observations],
    altitude_km: float = Altitude.FROM_POSITION,
    *,
    name: str = "surveyed",
    source: str = "",
) -> Survey:
    """Find where an antenna pointed throughout a record, knowing nothing of the antenna.

    Raises InputError if it was moved, unless only briefly. The fullest band gives the direction,
    since a cheap antenna's other bands may lean by degrees.
    """
    block, warnings = thinned(blocks, "the record"), []
    band = fullest_band(block)
    block = block.epochs(block.band(band).counts > 0)
    fit = _find_boresight(block.band(band), altitude_km)
    rough = likelihood.solve(block.band(band), antennas.load(), altitude_km)
    if movement := find_movement(block.band(band), fit.residual_db, fit.variance, rough):
        if movement.elsewhere.mean() > _BRIEF_SHARE:
            raise InputError(f"{movement}, and a survey needs it fixed; {movement.advice}")
        warnings.append(f"{movement}; the short time that it pointed elsewhere is left out")
        block = block.epochs(~movement.elsewhere)
        fit = _find_boresight(block.band(band), altitude_km)
    boresight, fitted_deg = fit.boresight, fit.sigma_deg
    found, _ = learn_and_test(Sample.of([(block, boresight)], altitude_km), name, source)
    lasting_deg = _LASTING_SHARE * found.expected_deg
    clutter_deg = _CLUTTER_DEG * mid_sky_noise_db(found.antenna) ** 2
    sigma_deg = min(math.hypot(fitted_deg, lasting_deg, clutter_deg), MAX_SIGMA_DEG)
    if gain_drop_db(found.antenna) < _LEAST_DROP_DB:
        sigma_deg = MAX_SIGMA_DEG
    # The file was tested against the surveyed direction, which cannot show that one's error.
    floor_cdeg = min(round(100 * sigma_deg), NUMBERS["sigma_floor_cdeg"][1])
    az_deg, el_deg = azimuth_elevation(boresight)
    return Survey(
        float(az_deg),
        float(el_deg),
        sigma_deg,
        replace(found.antenna, sigma_floor_cdeg=floor_cdeg),
        min(math.hypot(found.expected_deg, sigma_deg), MAX_SIGMA_DEG),
        found.hours,
        (*warnings, *found.warnings),
    )


class _Fit(NamedTuple):
    boresight: Floats
    sigma_deg: float  # as much of its error as the fit can show
    residual_db: Floats  # per row
    variance: Floats


def _find_boresight(block: Observations, altitude_km: float) -> _Fit:
    sight, level_db = block.sight, block.cn0_dbhz
    boresight = 10 ** ((level_db - level_db.max()) / 20) @ sight
    boresight /= np.linalg.norm(boresight)
    curve_db, systems = typical_gain_db(), _system_differences(block)
    variance, error_db = np.full(len(level_db), OFFSET_DB**2), np.zeros(len(level_db))
    pace, last_turn = 1.0, np.zeros(3)
    for _ in range(_MAX_STEPS):
        sample = Sample.of([(block, boresight)], altitude_km)
        across = linalg.null_space(boresight[None])
        slope_db = np.interp(sample.cosine, COSINES, np.gradient(curve_db, COSINES))
        angles = Term(
            sparse.csr_array(slope_db[:, None] * sight @ across), _TURN_RAD**2 * np.eye(2)
        )
        weight = robust_weight(error_db, variance, _KNEE) / (variance / _EVENNESS + 1)
        weight *= sample.worth / max(np.median(variance), 1)
        terms = [*gain_terms(sample), angles, systems, sky_term(sample, _SKY_FREEDOM)]
        fit = Regression(terms, reduced_level_db(sample), weight, block.epoch_of_row)
        curve_db, error_db = gain_curve_db(fit), fit.error
        variance = fit_noise(sample, error_db, variance).variance
        turn = across @ fit.values[_TURN]
        if turn @ last_turn < 0:  # a flat or rippled gain curve makes the steps overshoot
            pace = max(0.7 * pace, 0.3)
        boresight, last_turn = boresight + pace * turn, turn
        boresight /= np.linalg.norm(boresight)
        if np.linalg.norm(turn) < _SETTLED_RAD:
            break

    # Each sector of the sky is one independent witness, and the link budget is an assumption.
    sector = block.az_deg // (360 / _SECTORS)
    changes = [fit.residual * (sector == index) for index in range(_SECTORS)]
    changes.append(_SKY_DOUBT * sky_db(block, altitude_km=altitude_km))
    squares = sum(np.sum(fit.response(_TURN, change) ** 2) for change in changes)
    squares += np.trace(fit.covariance(_TURN)) + turn @ turn
    return _Fit(boresight, float(np.degrees(np.sqrt(squares))), fit.residual, variance)


def _system_differences(block: Observations) -> Term:
    """Each system's transmit pattern. Their mean is held at zero, for it would mimic a tilt."""
    _, which, rows = np.unique(block.sv >> 8, return_inverse=True, return_counts=True)
    less_mean = np.eye(len(rows)) - rows / rows.sum()
    return pattern_term(block, which, less_mean @ less_mean.T)
