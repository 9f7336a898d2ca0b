"""The signals of both antennas on every band, and how well they fit given attitudes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from boresight.antenna import Antenna
from boresight.antenna.model import COSINES
from boresight.antenna.pattern import Pattern
from boresight.core.geometry import Floats, Ints
from boresight.core.observations import BANDS, SYSTEMS, Observations
from boresight.reference.bands import by_band
from boresight.reference.likelihood import corrected_db
from boresight.reference.track import turns

FREEDOM = 5.0  # of the t distribution of a level's error

_LEAST_COMMON_DB = 2.0  # the common gain's standard deviation is at least this
_MAX_RESIDUAL_DB = 30.0
_FIELD_DB = 16.0  # the field is scaled to this length, which makes its errors much like a level's
KEYS = len(SYSTEMS) * 256 * len(BANDS) * 2 + 3
_FIELD_KEYS = np.arange(KEYS - 3, KEYS)


class Lopsided:
    """An antenna's band that has a pattern."""

    def __init__(self, pattern: Pattern) -> None:
        self._pattern = pattern
        self.level_dbhz = pattern.level_dbhz
        self.common_variance = (pattern.common_cdb / 100) ** 2 + _LEAST_COMMON_DB**2

    def at(self, sight: Floats) -> tuple[Floats, Floats, Floats]:
        """The gain, its gradient and the noise variance, for sights in the body frame."""
        return *self._pattern.gain.with_gradient(sight), self._pattern.noise.at(sight) ** 2

    def variances(self, rows: Observations, antenna: Antenna) -> tuple[Floats, Floats]:
        """Per row, a factor on the noise variance and what is added to it."""
        return np.ones(len(rows.sv)), np.zeros(len(rows.sv))


class Round:
    """One that has only a curve about its mount. It may be a preset, so its level is not known."""

    common_variance = 400.0

    def __init__(self, antenna: Antenna, mount: Floats) -> None:
        gain_db = np.array(antenna.gain_cdb) / 100
        self._curves = gain_db, np.gradient(gain_db, COSINES), np.square(antenna.noise_cdb) / 1e4
        self._mount = mount
        self.level_dbhz = antenna.peak_dbhz

    def at(self, sight: Floats) -> tuple[Floats, Floats, Floats]:
        cosine = sight @ self._mount
        gain_db, slope_db, variance = (np.interp(cosine, COSINES, own) for own in self._curves)
        return gain_db, slope_db[..., None] * self._mount, variance

    def variances(self, rows: Observations, antenna: Antenna) -> tuple[Floats, Floats]:
        share = antenna.variance_share_of(rows.sv)
        return share, share * antenna.sky_variance_at(rows.el_deg) + antenna.doubt_of(rows.sv) ** 2


Model = Lopsided | Round


@dataclass(frozen=True)
class Fit:
    """One band of one antenna at each of several attitudes, which lie along the first axis."""

    columns: Floats  # per signal: the derivatives by a turn about x, y and z, 1, and the residual
    variance: Floats  # per signal
    common_db: Floats  # the common gain, which the residuals are less
    common_variance: float
    keys: Ints


@dataclass(frozen=True)
class Signals:
    """One band of one antenna in one epoch."""

    model: Model
    sight: Floats
    level_db: Floats  # less all but the gain, the common gain and the noise
    share: Floats
    fixed_variance: Floats
    keys: Ints  # which tell a signal from all others

    def fit(self, frames: Floats) -> Fit:
        """`frames` are matrices from the body to east-north-up."""
        sight = self.sight @ frames
        gain_db, gradient, variance = self.model.at(sight)
        variance = variance * self.share + self.fixed_variance
        residual_db = self.level_db - gain_db
        weight = 1 / variance
        common_db = (weight * residual_db).sum(axis=1) / weight.sum(axis=1)
        columns = np.ones((*variance.shape, 5))
        columns[..., :3] = turns.cross(gradient, sight)
        columns[..., 4] = _limited(residual_db - common_db[:, None])
        return Fit(columns, variance, common_db, self.model.common_variance, self.keys)


@dataclass(frozen=True)
class Field:
    """The compass in one epoch. Its three axes count as three signals without a common gain."""

    measured: Floats
    variance: float
    model: Floats  # a unit vector, east, north and up

    def fit(self, frames: Floats) -> Fit:
        expected = _FIELD_DB * self.model @ frames
        columns = np.zeros((len(frames), 3, 5))
        columns[..., :3] = turns.crossing(expected)
        columns[..., 4] = _limited(_FIELD_DB * self.measured - expected)
        variance = np.full(expected.shape, _FIELD_DB**2 * self.variance)
        return Fit(columns, variance, np.zeros(len(frames)), 1.0, _FIELD_KEYS)


def _limited(residual_db: Floats) -> Floats:
    return np.asarray(np.minimum(np.maximum(residual_db, -_MAX_RESIDUAL_DB), _MAX_RESIDUAL_DB))


def eliminate(columns: Floats, weight: Floats, common_db: Floats, variance: float) -> Floats:
    """The weighted products of a fit's columns, the common gain's row included."""
    sums = (columns * weight[..., None]).swapaxes(-1, -2) @ columns
    prior = 1 / (variance + common_db**2 / FREEDOM)
    sums[..., 3, 3] += prior
    sums[..., 3, 4] -= prior * common_db
    sums[..., 4, 3] = sums[..., 3, 4]
    sums[..., 4, 4] += prior * common_db**2
    common = sums[..., 3, :] / sums[..., 3, 3, None]
    sums -= sums[..., 3, None] * common[..., None, :]
    sums[..., 3, :] = common
    return sums


class Ear:
    """One antenna."""

    def __init__(self, antenna: Antenna, mount: Floats, lopsided: bool, receiver: int) -> None:
        self._antenna, self._receiver = antenna, receiver
        patterns = antenna.patterns if lopsided else {}
        self.round = not patterns
        self._models: dict[str, Model] = {
            name: Lopsided(patterns[name]) if name in patterns else Round(antenna.band(name), mount)
            for name in antenna.bands
        }

    def epochs(self, block: Observations, altitude_km: float) -> Iterator[list[Signals]]:
        bands = []
        for name, rows, antenna in by_band(block, self._antenna):
            model = self._models[name]
            level_db = corrected_db(rows, antenna, altitude_km) - model.level_dbhz
            keys = (rows.sv * len(BANDS) + BANDS.index(name)) * 2 + self._receiver
            columns = rows.sight, level_db, *model.variances(rows, antenna), keys
            bands.append((model, rows.starts.tolist(), columns))
        for epoch in range(len(block)):
            yield [
                Signals(model, *(column[starts[epoch] : starts[epoch + 1]] for column in columns))
                for model, starts, columns in bands
                if starts[epoch + 1] > starts[epoch]
            ]
