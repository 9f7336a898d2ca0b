"""What levels leave over, as a field over the body's sphere that is as fine as the data support.

The field is a sum of layers of bumps, each half as wide as the last. A layer is given the height
that best foretells parts of the record that it has not seen, which may be none.

On the ground each layer has a twin over the sky, which is all but free and is then thrown away.
It takes whatever stays with a direction of the site, so the body's layer is left with only what
changed as the antenna turned.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import cg

from boresight.calibration.regression import membership
from boresight.calibration.turning.bumps import bumps
from boresight.core.geometry import Floats, Ints

FOLDS = 4
BROAD_DEG, FINE_DEG = (48.0, 24.0), (12.0, 6.0, 3.0)  # the layers' spacings

# The standard deviations that are tried for the broad layers, and for each fine one.
_BROAD_DB = ((0.03, 0.5, 3.0), (0.01, 0.1, 0.3, 1.0))
_FINE_DB = (0.04, 0.1, 0.25, 0.6)
_LEAST_GAIN = 0.003  # the share of the held-out squares that a fine layer must remove
_LUCK = 3.0  # in variances of one independent level
_FINEST_ON_GROUND_DEG = 6.0
_SITE_FREEDOM = 10.0  # in the body's standard deviations, so a hundredth of a site can leak
_OFFSET_DB = 3.0


@dataclass(frozen=True)
class Rows:
    """Levels less all that is known, and where they were measured."""

    level_db: Floats
    worth: Floats  # the share of an independent level that a row is
    variance: Floats
    body: Floats  # the sight in the body frame
    local: Floats  # and in east-north-up
    site: Ints | None  # which of the records' sites; None in orbit
    sv: Ints
    epoch: Ints  # in order
    fold: Ints  # the same throughout an epoch

    @cached_property
    def weight(self) -> Floats:
        return self.worth / self.variance

    @property
    def chance(self) -> float:
        """The share of the held-out squares that a better fit might remove by luck alone."""
        return float(_LUCK / self.worth.sum())

    def centred(self, values: Floats) -> Floats:
        """Less each epoch's weighted mean, which is the common gain's to explain."""
        _, which = np.unique(self.epoch, return_inverse=True)
        mean = np.bincount(which, self.weight * values) / np.bincount(which, self.weight)
        return np.asarray(values - mean[which])


@dataclass(frozen=True)
class Field:
    heights_db: dict[float, Floats]  # of the bumps, by their spacing
    held_out_db: Floats  # per row, the field as it was learned without that row's fold

    def at(self, sight: Floats) -> Floats:
        layers = (bumps(sight, spacing) @ own for spacing, own in self.heights_db.items())
        return np.asarray(sum(layers))


def fit_field(rows: Rows, fine: bool = True) -> Field:
    """Each fine layer is fitted to what the broader ones leave."""
    heights_db, fitted_db = _broad_layers(rows)
    for spacing_deg in FINE_DEG if fine else ():
        if rows.site is not None and spacing_deg < _FINEST_ON_GROUND_DEG:
            break
        layer = _fine_layer(rows, fitted_db, spacing_deg)
        if layer is None:
            break
        heights_db[spacing_deg], fitted_db = layer[0], fitted_db + layer[1]
    return Field(heights_db, _held_out(rows, fitted_db))


def _broad_layers(rows: Rows) -> tuple[dict[float, Floats], Floats]:
    """Their heights, and the field at every row: as learned without each fold, then from all."""
    body = [bumps(rows.body, spacing_deg) for spacing_deg in BROAD_DEG]
    seen, which = np.unique(rows.sv, return_inverse=True)
    site = [site_bumps(rows, spacing_deg) for spacing_deg in BROAD_DEG]
    parts = [*body, membership(which, len(seen)), *site]
    widths = [part.shape[1] for part in parts]
    own = slice(sum(widths[: len(body)]))
    sums = _centred_sums(rows, _beside([*parts, sparse.csr_array(rows.level_db[:, None])]))
    without = [*(sums.sum(axis=0) - sums), sums.sum(axis=0)]

    def solved(sizes_db: tuple[float, ...]) -> Floats:
        site_db = np.multiply(_SITE_FREEDOM, sizes_db)
        spread_db = np.repeat([*sizes_db, _OFFSET_DB, *site_db], widths)
        prior = np.diag(spread_db**-2.0)
        factors = (linalg.cho_factor(each[:-1, :-1] + prior) for each in without)
        pairs = zip(factors, without, strict=True)
        return np.array([linalg.cho_solve(factor, each[-1, :-1])[own] for factor, each in pairs])

    design = _beside(body)
    trials = [solved(sizes_db) for sizes_db in sorted(product(*_BROAD_DB), key=sum)]
    misfits = np.array([_misfit(rows, heights_db @ design.T) for heights_db in trials])
    heights_db = trials[np.argmax(misfits <= (1 + rows.chance) * misfits.min())]  # the lowest
    layers = np.split(heights_db[-1], np.cumsum(widths[: len(body) - 1]))
    return dict(zip(BROAD_DEG, layers, strict=True)), heights_db @ design.T


def _centred_sums(rows: Rows, columns: sparse.csr_array) -> Floats:
    """For each fold, the weighted products of these columns, with the common gains eliminated."""
    sums = np.zeros((FOLDS, columns.shape[1], columns.shape[1]))
    for fold in range(FOLDS):
        own = np.flatnonzero(rows.fold == fold)
        epochs, which = np.unique(rows.epoch[own], return_inverse=True)
        root = np.sqrt(rows.weight[own])
        weighted = columns[own].toarray() * root[:, None]
        share = root / np.sqrt(np.bincount(which, root**2))[which]
        means = membership(which, len(epochs)).multiply(share[:, None]).T @ weighted
        sums[fold] = weighted.T @ weighted - means.T @ means
    return sums


def _fine_layer(rows: Rows, fitted_db: Floats, spacing_deg: float) -> tuple[Floats, Floats] | None:
    """Its heights and what it adds to `fitted_db`, or None if it foretells nothing."""
    body = bumps(rows.body, spacing_deg)
    design = _beside([body, site_bumps(rows, spacing_deg)])
    freedom = np.where(np.arange(design.shape[1]) < body.shape[1], 1, _SITE_FREEDOM)
    weighted = sparse.csr_array(design.multiply(rows.weight[:, None]))
    normals = [weighted[rows.fold == n].T @ design[rows.fold == n] for n in range(FOLDS)]
    total = sum(normals[1:], normals[0])
    normals = [*(total - normal for normal in normals), total]
    rights = [
        weighted.T @ (rows.centred(rows.level_db - own_db) * (rows.fold != fold))
        for fold, own_db in enumerate(fitted_db)
    ]

    best, least = None, (1 - _LEAST_GAIN - rows.chance) * _misfit(rows, fitted_db)
    for size_db in _FINE_DB:
        prior = sparse.csr_array(sparse.diags((size_db * freedom) ** -2.0))
        pairs = zip(normals, rights, strict=True)
        heights_db = np.array([_solve(normal + prior, right) for normal, right in pairs])
        heights_db = heights_db[:, : body.shape[1]]
        added_db = heights_db @ body.T
        misfit = _misfit(rows, fitted_db + added_db)
        if misfit < least:
            best, least = (heights_db[-1], added_db), misfit
        elif best:
            break
    return best


def _solve(normal: sparse.csr_array, right: Floats) -> Floats:
    return np.asarray(cg(normal, right, atol=0, M=sparse.diags(1 / normal.diagonal()))[0])


def _beside(parts: list[sparse.csr_array]) -> sparse.csr_array:
    return sparse.csr_array(sparse.hstack(parts, format="csr"))


def site_bumps(rows: Rows, spacing_deg: float) -> sparse.csr_array:
    """The bumps over each site's sky that some row touches."""
    if rows.site is None:
        return sparse.csr_array((len(rows.sv), 0))
    sky = bumps(rows.local, spacing_deg)
    named = sky.indices + sky.shape[1] * np.repeat(rows.site, np.diff(sky.indptr))
    touched, columns = np.unique(named, return_inverse=True)
    return sparse.csr_array((sky.data, columns, sky.indptr), (len(rows.sv), len(touched)))


def _held_out(rows: Rows, fitted_db: Floats) -> Floats:
    return np.asarray(fitted_db[rows.fold, np.arange(len(rows.fold))])


def _misfit(rows: Rows, fitted_db: Floats) -> float:
    return float(rows.weight @ rows.centred(rows.level_db - _held_out(rows, fitted_db)) ** 2)
