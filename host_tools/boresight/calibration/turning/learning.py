"""One band's pattern: the round curve, the field that it leaves, and the noise that both leave."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import isqrt

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from boresight.antenna import Antenna
from boresight.antenna.pattern import LEAST_NOISE_DB, SIDES, Grid, Pattern, less_rings
from boresight.antenna.pattern_file import PATTERN_NUMBERS
from boresight.calibration.noise import robust_weight
from boresight.calibration.turning.bumps import bumps, spiral
from boresight.calibration.turning.field import Field, Rows, fit_field, site_bumps
from boresight.calibration.turning.sample import TurningSample
from boresight.core.geometry import Floats
from boresight.reference.likelihood import corrected_db

MOST_BYTES = 4500  # of all bands' gain grids, for the sake of a board's heap

# The nodes along a face's side that follow a layer of bumps with this spacing.
_NODES = {48.0: 14, 24.0: 14, 12.0: 22, 6.0: 38, 3.0: 60}
_NOISE_NODES = (12, 8)
_NOISE_SPACING_DEG = 14.0
_UNSEEN_DB = 6.0  # the noise that stands for knowing nothing
_UNSEEN_WORTH = 0.5  # independent levels that count as much as that guess
_SEEN_WORTH = 1.5  # independent levels near a direction, for it to count as seen
_CROSSED_DEG = 5.0  # further from any level, the field is only carried on
_MAX_SQUARE = 9.0  # in variances, so that a few wild levels do not set the noise
_KNEE = 2.0
_ROUGH_DB = 2.0
_SPHERE = spiral(1500)


def lopsided_db(sample: TurningSample, level_db: Floats) -> Floats:
    """Per row, a first and broad estimate of the part of a level that no round curve explains."""
    field = fit_field(rough_rows(sample, level_db), fine=False)
    return less_rings(field.at, sample.body_sight, sample.mount)


@dataclass(frozen=True)
class Learned:
    """A band's pattern before it is put on grids."""

    antenna: Antenna  # on this band
    field: Field
    sample: TurningSample
    error_db: Floats  # per row, from a field that had not seen it
    common_db: Floats  # per epoch

    @classmethod
    def fit(cls, sample: TurningSample, antenna: Antenna) -> "Learned":
        block = sample.block
        level_db = corrected_db(block, antenna, sample.altitude_km) - antenna.gain_at(sample.cosine)
        variance = antenna.noise_at(sample.cosine, block.el_deg) ** 2
        variance = variance * antenna.variance_share_of(block.sv) + antenna.doubt_of(block.sv) ** 2
        rows = _rows(sample, level_db, variance)
        first_db = rows.centred(level_db - fit_field(rows, fine=False).held_out_db)
        variance = variance * _site_scatter(rows, first_db)
        rows = _rows(sample, level_db, variance / robust_weight(first_db, variance, _KNEE))
        field = fit_field(rows)
        left_db = level_db - field.held_out_db
        centred_db = rows.centred(left_db)
        # The common gain takes up part of each row's error, and most where satellites are few.
        own = rows.weight / np.bincount(rows.epoch, rows.weight)[rows.epoch]
        error_db = centred_db / np.sqrt(np.maximum(1 - own, 0.2))
        return cls(antenna, field, sample, error_db, (left_db - centred_db)[block.starts[:-1]])

    @property
    def sizes(self) -> tuple[int, int]:
        """The nodes that each face needs. One that was hardly seen need only meet the other."""
        nodes = _NODES[min(self.field.heights_db)]
        behind = np.average(self.sample.body_sight[:, 2] < 0, weights=self.sample.worth)
        half = max(nodes // 2, min(_NODES.values()))
        return nodes if behind < 0.9 else half, nodes if behind > 0.1 else half

    def gain_db(self, sight: Floats) -> Floats:
        return self.antenna.gain_at(sight @ self.sample.mount) + self.field.at(sight)

    def pattern(self, sizes: tuple[int, int]) -> Pattern:
        near = bumps(self.sample.body_sight, _NOISE_SPACING_DEG).power(2)
        worth = near.T @ self.sample.worth
        variance = self._variances(near, worth)

        def around(sight: Floats, values: Floats) -> Floats:
            return np.asarray(bumps(sight, _NOISE_SPACING_DEG).power(2) @ values)

        def noise_db(sight: Floats) -> Floats:
            return np.maximum(np.exp(around(sight, np.log(variance)) / 2), 1.1 * LEAST_NOISE_DB)

        nearby = around(_SPHERE, worth)
        seen = nearby >= min(_SEEN_WORTH, nearby.max())
        away = np.asarray(KDTree(self.sample.body_sight).query(_SPHERE)[0])
        crossed = _SPHERE[(away < np.radians(_CROSSED_DEG)) & seen | (away == away.min())]
        peak_db = self.gain_db(_SPHERE[seen]).max()
        epoch_worth = self.sample.worth[self.sample.block.starts[:-1]]
        common_db = np.average(self.common_db, weights=epoch_worth)
        numbers = {
            "level_cdb": 100 * (peak_db + common_db),
            "common_cdb": 100 * np.std(self.common_db),
            "lopsided_cdb": 100 * np.std(less_rings(self.field.at, crossed, self.sample.mount)),
        }
        side = np.argmax(_SPHERE @ np.transpose(list(SIDES.values())), axis=1)
        return Pattern(
            Grid.of(lambda sight: self.gain_db(sight) - peak_db, *sizes),
            Grid.of(noise_db, *_NOISE_NODES, within=True),
            unseen=tuple(name for n, name in enumerate(SIDES) if seen[side == n].mean() < 1 / 3),
            **{key: round(np.clip(own, *PATTERN_NUMBERS[key])) for key, own in numbers.items()},
        )

    def _variances(self, near: sparse.csr_array, worth: Floats) -> Floats:
        """At each bump: that of the errors near it, drawn toward _UNSEEN_DB where they are few."""
        square = self.error_db**2 + LEAST_NOISE_DB**2
        for _ in range(2):
            found = (near.T @ (self.sample.worth * square) + 1e-9) / (worth + 1e-9)
            square = np.minimum(square, _MAX_SQUARE * (near @ found))
        found = np.maximum(found, np.quantile(near @ found, 0.1))
        trust = worth / (worth + _UNSEEN_WORTH)
        return np.asarray(found**trust * _UNSEEN_DB ** (2 - 2 * trust))


def patterns(bands: Mapping[str, Learned]) -> dict[str, Pattern]:
    """Every band's, on grids that are coarsened alike until together they fit a board."""
    needed = sum(size**2 for own in bands.values() for size in own.sizes)
    allowed = min(needed, MOST_BYTES)

    def shrunk(size: int) -> int:
        return isqrt(size**2 * allowed // needed)

    return {
        name: own.pattern((shrunk(own.sizes[0]), shrunk(own.sizes[1])))
        for name, own in bands.items()
    }


def _site_scatter(rows: Rows, error_db: Floats) -> Floats:
    """Per row, how many times its variance the errors have in that part of the site's sky."""
    near = site_bumps(rows, _NOISE_SPACING_DEG).power(2)
    times = (near.T @ (rows.weight * error_db**2) + 1) / (near.T @ rows.worth + 1)
    return np.asarray(np.maximum(near @ times, 1))


def rough_rows(sample: TurningSample, level_db: Floats) -> Rows:
    """For fits that come before the noise is known."""
    return _rows(sample, level_db, np.full(len(level_db), _ROUGH_DB**2))


def _rows(sample: TurningSample, level_db: Floats, variance: Floats) -> Rows:
    block, epoch = sample.block, sample.block.epoch_of_row
    site = None if sample.in_orbit else sample.site[epoch]
    return Rows(
        level_db,
        sample.worth,
        variance,
        sample.body_sight,
        block.sight,
        site,
        block.sv,
        epoch,
        sample.fold[epoch],
    )
