"""Where measured signal strengths depart from the antenna file, and what the departures follow."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial

from boresight.core.geometry import Floats, Ints, angle_deg
from boresight.core.observations import BANDS, Observations
from boresight.core.orientations import in_body
from boresight.reference.bands import by_band
from boresight.reference.likelihood import corrected_db
from boresight.report.analysis import Analysis

_CELL_AZ_DEG, _CELL_EL_DEG = 45, 15
_LEAST_SATELLITES = 3  # fewer in a cell of the sky might just be weak ones
_OBSTRUCTED_DB = -3.0
_PASSES = 4


@dataclass(frozen=True)
class Obstruction:
    az_deg: float
    el_deg: tuple[float, float]
    loss_db: float


@dataclass(frozen=True)
class Residuals:
    """Arrays have an entry for each row of `block`. Pattern, power, sky and noise add up to
    the residual.
    """

    block: Observations  # on one band
    angle_deg: Floats  # from the reference boresight
    common_dbhz: float  # the usual level on axis
    gain_db: Floats  # the level less sky, satellite offset and the epoch's common gain
    residual_db: Floats  # that less the antenna file's gain
    expected_db: Floats  # the size that the file expects of it
    curve: Polynomial  # in the cosine: what the file's gain would need added
    pattern_db: Floats
    power_db: Floats
    sky_db: Floats
    band: str = BANDS[0]  # whose tables in the antenna file were used

    @property
    def noise_db(self) -> Floats:
        return self.residual_db - self.pattern_db - self.power_db - self.sky_db

    @property
    def directional_db(self) -> Floats:
        """The residual less each satellite's own power, if the record can tell that apart."""
        return self.residual_db - self.power_db * _is_long(self.block)

    @property
    def looks(self) -> int:
        """How many separate looks at the antenna the rows amount to."""
        return len(np.unique(self.block.sv * 100 + self.angle_deg // 10))

    def obstructions(self) -> list[Obstruction]:
        """For each sector of azimuth that has weak cells, their extent and their loss."""
        weak = self.sky_db < _OBSTRUCTED_DB
        sector = _sector(self.block.az_deg)
        return [
            Obstruction(
                float(each * _CELL_AZ_DEG),
                (float(self.block.el_deg[rows].min()), float(self.block.el_deg[rows].max())),
                float(-self.sky_db[rows].mean()),
            )
            for each in np.unique(sector[weak])
            for rows in [weak & (sector == each)]
        ]


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def residuals_of(analysis: Analysis, band: str | None = None) -> Residuals | None:
    """On one of the antenna file's bands, by default the first that is used.

    None if no sampled epoch has a boresight to measure angles from.
    """
    reference, whole = analysis.reference[:: analysis.stride], analysis.options.antenna
    used = by_band(analysis.sample, whole)
    name, sample, antenna = next(own for own in used if band in (None, own[0]))
    known = ~np.isnan(reference[:, 0]) & (sample.counts > 1)
    if not known.any():
        return None
    block = sample.epochs(known)
    epoch = block.epoch_of_row
    boresight = reference[known][epoch]
    cosine = np.sum(block.sight * boresight, axis=1)
    level_db = corrected_db(block, antenna, analysis.options.altitude_km)
    gain_db = antenna.gain_at(cosine)
    if analysis.tracks and name in whole.patterns:  # the tracker allows for the lopsided part
        body = analysis.tracks.quaternion if analysis.true_body is None else analysis.true_body
        sight = in_body(body[:: analysis.stride][known][epoch], block.sight)
        pattern = whole.patterns[name]
        lopsided_db = pattern.gain.at(sight) + pattern.level_dbhz - antenna.peak_dbhz - gain_db
        level_db -= np.nan_to_num(lopsided_db)
    noise_db = antenna.noise_at(cosine, block.el_deg) * np.sqrt(antenna.variance_share_of(block.sv))
    expected_db = np.hypot(noise_db, antenna.doubt_of(block.sv))

    # Each part is fitted in turn to what the others leave. Medians keep an obstruction from
    # leaking into the rest.
    cell = _sector(block.az_deg) * 100 + np.floor(block.el_deg / _CELL_EL_DEG).astype(np.int64)
    populous = (
        pd.Series(block.sv).groupby(cell).transform("nunique").to_numpy() >= _LEAST_SATELLITES
    )
    pattern_db, power_db, sky_db = np.zeros((3, len(cosine)))
    for _ in range(_PASSES):
        residual_db = level_db - gain_db
        residual_db -= _median_by(epoch, residual_db - pattern_db - power_db - sky_db)
        curve = _smooth_curve(cosine, residual_db - power_db - sky_db)
        pattern_db = curve(cosine)
        power_db = _median_by(block.sv, residual_db - pattern_db - sky_db) * _is_long(block)
        sky_db = _median_by(cell, residual_db - pattern_db - power_db) * populous
    power_db = _median_by(block.sv, residual_db - pattern_db - sky_db)
    return Residuals(
        block,
        angle_deg(block.sight, boresight),
        float(np.median(level_db - gain_db - residual_db)),
        gain_db + residual_db,
        residual_db,
        expected_db,
        curve,
        pattern_db,
        power_db,
        sky_db,
        name,
    )


def sky_rate_deg_s(sample: Observations) -> float:
    """How fast satellites cross the sky: 0.008 from the ground and 0.06 from low orbit."""
    order = np.argsort(sample.sv, kind="stable")
    step_s = np.diff(sample.time_ms[sample.epoch_of_row][order]) / 1000
    sight = sample.sight[order]
    same_pass = (np.diff(sample.sv[order]) == 0) & (step_s > 0) & (step_s < 1200)
    if step_s[same_pass].sum() < 600:
        return 0.0
    return float(angle_deg(sight[1:], sight[:-1])[same_pass].sum() / step_s[same_pass].sum())


def _is_long(block: Observations) -> bool:
    """Until satellites have moved far, a weak one cannot be told from one in a shadow."""
    return bool(np.ptp(block.time_ms) >= 4 * 3_600_000)


def _sector(az_deg: Floats) -> Ints:
    return np.rint(az_deg / _CELL_AZ_DEG).astype(np.int64) % (360 // _CELL_AZ_DEG)


def _median_by(group: Ints, values: Floats) -> Floats:
    return np.array(pd.Series(values).groupby(group).transform("median"))


def _smooth_curve(cosine: Floats, values_db: Floats) -> Polynomial:
    """A cubic of least absolute deviations, near enough."""
    design, weight = np.vander(cosine, 4, increasing=True), np.ones(len(cosine))
    for _ in range(5):
        terms = np.linalg.lstsq(design * weight[:, None], values_db * weight, rcond=1e-4)[0]
        weight = 1 / np.sqrt(np.maximum(np.abs(values_db - design @ terms), 0.5))
    return Polynomial(terms)
