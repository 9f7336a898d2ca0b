"""Least squares for smooth curves, with a free common gain in every epoch."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from boresight.core.geometry import Floats, Ints


@dataclass(frozen=True)
class Term:
    """One addend of the model: how its unknowns reach each row, and their prior covariance."""

    design: sparse.csr_array
    covariance: Floats
    kept: bool = True  # if not, it shields the other terms and then counts as error


def interpolation(
    values: Floats, nodes: Floats, group: Ints | int = 0, groups: int = 1
) -> sparse.csr_array:
    """The matrix that interpolates each row in its group's table. Tables lie end to end."""
    place = np.interp(values, nodes, np.arange(len(nodes)))
    node = np.minimum(place.astype(np.int64), len(nodes) - 2)
    shares = np.column_stack([node + 1 - place, place - node])
    columns = (node + group * len(nodes))[:, None] + np.arange(2)
    return sparse.csr_array(
        (shares.ravel(), columns.ravel(), 2 * np.arange(len(values) + 1)),
        shape=(len(values), groups * len(nodes)),
    )


def membership(group: Ints, groups: int) -> sparse.csr_array:
    """The matrix that gives each row its group's one value."""
    rows = len(group)
    return sparse.csr_array((np.ones(rows), group, np.arange(rows + 1)), shape=(rows, groups))


def smooth_covariance(nodes: Floats, size: float, length: float) -> Floats:
    """Of a random curve with standard deviation `size` that changes over about `length`."""
    return size**2 * np.exp(-0.5 * ((nodes[:, None] - nodes) / length) ** 2)


class Regression:
    """The most probable unknowns of `terms`, given levels with these inverse variances."""

    def __init__(self, terms: Sequence[Term], level: Floats, weight: Floats, epoch: Ints) -> None:
        design = sparse.csr_array(sparse.hstack([term.design for term in terms], format="csr"))
        self._prior = sparse.csr_array(linalg.block_diag(*(term.covariance for term in terms)))
        self._ends = np.cumsum([len(term.covariance) for term in terms])[:-1]
        self._by_epoch = membership(epoch, epoch[-1] + 1)
        self._weight, self._total = weight, np.bincount(epoch, weight)
        self._weighted = sparse.csr_array(design.multiply(weight[:, None]))

        # Solving for an epoch's common gain is the same as taking its weighted mean off.
        sums = (self._by_epoch.T @ self._weighted).toarray() / np.sqrt(self._total)[:, None]
        normal = (design.T @ self._weighted).toarray() - sums.T @ sums
        # Multiplied through by the prior, which may be singular and so has no inverse.
        self._factors = linalg.lu_factor(self._prior @ normal + np.eye(len(normal)))
        solution = self._solve(self._weighted.T @ self._centred(level))
        self.values = np.split(solution, self._ends)
        kept = [values * term.kept for values, term in zip(self.values, terms, strict=True)]
        self.residual = self._centred(level - design @ np.concatenate(kept))
        # The common gain takes up part of each row's error, and most where satellites are few.
        self.error = self.residual / np.sqrt(np.maximum(1 - weight / self._total[epoch], 0.2))

    def covariance(self, term: int) -> Floats:
        """How uncertain one term's unknowns remain."""
        own = np.split(np.arange(self._weighted.shape[1]), self._ends)[term]
        return np.asarray(self._solve(np.eye(self._weighted.shape[1])[:, own])[own])

    def response(self, term: int, change: Floats) -> Floats:
        """How one term's unknowns would move if `change` were added to the levels."""
        return np.split(self._solve(self._weighted.T @ self._centred(change)), self._ends)[term]

    def _solve(self, right: Floats) -> Floats:
        return np.asarray(linalg.lu_solve(self._factors, np.asarray(self._prior @ right)))

    def _centred(self, level: Floats) -> Floats:
        mean = self._by_epoch.T @ (self._weight * level) / self._total
        return np.asarray(level - self._by_epoch @ mean)
