"""Whether an antenna that should have been fixed was moved, and when.

Its solutions alone cannot tell: errors are slow, so those of a fixed antenna wander too. But a
turn raises the levels on one side of the sky and lowers them on the other, all at once.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from boresight.core.attitudes import Attitudes
from boresight.core.geometry import Bools, Floats, Ints, angle_deg, azimuth_elevation
from boresight.core.gpstime import utc_datetime
from boresight.core.observations import WEEK_MS, Observations

_WINDOW = 4  # epochs on either side of a moment, whose levels are compared
_LEAST_SATELLITES = 7
_CHANCE = 1e-6  # that noise alone looks so much like a turn
_LEAST_NOISE = 0.05  # of the expected variance, so that made-up levels without noise pass
_APART_SIGMAS = 0.7  # a jolt that leaves the solutions nearer than this was something passing by
_DRIFT_SIGMAS = 3.5  # solutions that are further apart have moved, with or without a jolt
_RESTLESS_SIGMAS = 2.0  # a fixed antenna's solutions scatter by one at most
_MOST_NAMED = 3


@dataclass(frozen=True)
class Movement:
    solutions: Attitudes
    moments: Ints  # the first epoch after each move
    longest: slice | None  # the longest stretch without one, unless it was never at rest
    elsewhere: Bools  # per epoch: the antenna was moving, or did not point as in that stretch

    def __str__(self) -> str:
        if self.longest is None:
            first, last = map(self._when, (0, -1))
            return f"the antenna kept moving from {first} to {last}"
        if len(self.moments) > _MOST_NAMED:
            first, last = map(self._when, self.moments[[0, -1]])
            return f"the antenna was moved many times between {first} and {last}"
        text = f"the antenna was moved at {' and at '.join(map(self._when, self.moments))}"
        if len(self.moments) > 1:
            return text
        sides = [
            np.nansum(side, axis=0) for side in np.split(self.solutions.boresight, self.moments)
        ]
        before, after = ("{:.0f},{:.0f}".format(*azimuth_elevation(side)) for side in sides)
        return f"{text}, by about {angle_deg(*sides):.0f}° from {before} to {after}"

    @property
    def advice(self) -> str:
        if self.longest is None:
            return "`boresight solve` follows a moving antenna"
        time_ms = self.solutions.time_ms
        first, last = self.longest.start, self.longest.stop - 1
        cuts = [f"--from {self._option(first)}"] * (first > 0)
        cuts += [f"--to {self._option(last)}"] * (last < len(time_ms) - 1)
        minutes = (time_ms[last] - time_ms[first]) / 60_000
        length = f"{minutes / 60:.1f} h" if minutes >= 60 else f"{minutes:.0f} min"
        return f"its longest rest, of {length}, is {' '.join(cuts)}"

    def _when(self, epoch: int) -> str:
        dated = self.solutions.time_ms[epoch] >= 2 * WEEK_MS
        return self._option(epoch) + (" UTC" if dated else " into the record")

    def _option(self, epoch: int) -> str:
        """An epoch's time, as --from and --to take it."""
        time_ms = self.solutions.time_ms
        if time_ms[epoch] >= 2 * WEEK_MS:
            return f"{utc_datetime(time_ms[epoch]):%Y-%m-%dT%H:%M:%S}"
        return "{}m{}s".format(*divmod((time_ms[epoch] - time_ms[0]) // 1000, 60))


def find_movement(
    block: Observations, residual_db: Floats, variance: Floats, solutions: Attitudes
) -> Movement | None:
    """From each row's residual against a fixed antenna, and solutions that know nothing of it."""
    vectors, sigma_deg = np.nan_to_num(solutions.boresight), solutions.sigma_deg[solutions.solved]
    if len(sigma_deg) <= 2 * _WINDOW:
        return None
    typical_deg = np.sqrt(np.mean(sigma_deg**2))
    surprise = _surprise(block, residual_db, variance)
    spell = _oddest_spell(vectors, solutions.solved)
    drift_deg = angle_deg(vectors[spell].sum(axis=0), vectors[~spell].sum(axis=0))
    edges = np.flatnonzero(np.diff(spell)) + 1
    if drift_deg > _DRIFT_SIGMAS * typical_deg:
        surprise[edges] = np.inf

    moving = surprise > -np.log(_CHANCE)
    stretches = _runs(~moving)
    longest = max(stretches, key=lambda run: run.stop - run.start)
    rest, elsewhere = vectors[longest].sum(axis=0), moving.copy()
    for run in stretches:
        elsewhere[run] = angle_deg(vectors[run].sum(axis=0), rest) > _APART_SIGMAS * typical_deg
    moments = np.array([run.start + surprise[run].argmax() for run in _runs(moving)], int)
    scatter_deg = np.sqrt(np.mean(angle_deg(vectors[longest], rest) ** 2))
    if scatter_deg > _RESTLESS_SIGMAS * typical_deg:
        return Movement(solutions, moments, None, np.ones_like(moving))
    return Movement(solutions, moments, longest, elsewhere) if elsewhere[~moving].any() else None


def _surprise(block: Observations, residual_db: Floats, variance: Floats) -> Floats:
    """Per epoch, less the log of the chance that noise made the change in levels before it.

    It is Fisher's test of a change that is linear in the sight, against one that is constant.
    """
    seen, which = np.unique(block.sv, return_inverse=True)
    table = np.zeros((len(block) + 1, len(seen), 6))
    columns = [np.ones(len(which)), block.sight, residual_db, variance]
    table[block.epoch_of_row + 1, which] = np.column_stack(columns)
    running = table.cumsum(axis=0)
    windows = (running[_WINDOW:] - running[:-_WINDOW]) / _WINDOW
    before, after = windows[:-_WINDOW], windows[_WINDOW:]
    throughout = before[..., 0] + after[..., 0] == 2
    weight = throughout / np.where(throughout, before[..., 5] + after[..., 5], 1)
    values = np.concatenate([after[..., :4], after[..., 4:5] - before[..., 4:5]], axis=-1)
    sums = (weight[..., None] * values).transpose(0, 2, 1) @ values

    testable = np.flatnonzero(throughout.sum(axis=1) >= _LEAST_SATELLITES)
    sums, freedom = sums[testable], throughout[testable].sum(axis=1) - 4
    constant = sums[:, 0, 4] ** 2 / sums[:, 0, 0]
    linear = (sums[:, 4:, :4] @ np.linalg.pinv(sums[:, :4, :4]) @ sums[:, :4, 4:])[:, 0, 0]
    noise = np.maximum((sums[:, 4, 4] - linear) / freedom, _LEAST_NOISE / _WINDOW)
    chance = special.fdtrc(3, freedom, np.maximum(linear - constant, 0) / 3 / noise)
    surprise = np.zeros(len(block))
    surprise[testable + _WINDOW] = -np.log(np.maximum(chance, 1e-300))
    return surprise


def _oddest_spell(vectors: Floats, solved: Bools) -> Bools:
    """The run of epochs whose own mean, beside that of the rest, leaves the least scatter."""
    count = len(vectors)
    centred = (vectors - vectors[solved].mean(axis=0)) * solved[:, None]
    sums = np.cumsum(np.vstack([np.zeros(3), centred]), axis=0)
    products = sums @ sums.T
    squares = np.diag(products)[:, None] + np.diag(products) - 2 * products
    length = np.arange(count + 1) - np.arange(count + 1)[:, None]
    allowed = (length >= _WINDOW) & (length <= count - _WINDOW)
    gain = allowed * squares / np.maximum(length * (count - length), 1)
    start, end = divmod(gain.argmax(), count + 1)
    return np.asarray((np.arange(count) >= start) & (np.arange(count) < end))


def _runs(mask: Bools) -> list[slice]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [slice(*run) for run in edges.reshape(-1, 2).tolist()]
