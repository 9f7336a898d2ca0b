"""All that an epoch measured, as one list of signals, and how well it fits given attitudes.

A signal is one satellite on one band of one antenna. Each axis of the compass counts as one too:
it is a round antenna whose gain is the cosine, and which hears the Earth's field.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from boresight.antenna import Antenna
from boresight.antenna.model import COSINES
from boresight.antenna.pattern import Pattern
from boresight.core.geometry import Floats, Ints
from boresight.core.observations import SYSTEMS, Observations, starts_of
from boresight.reference import likelihood
from boresight.reference.bands import by_band, known
from boresight.reference.track import turns
from boresight.reference.track.gains import Curves, Patterns

FREEDOM = 5.0  # of the t distribution of a signal's error
# A fit's columns: derivatives by the lag and by a turn, the residual, and then `Signals.members`.
LAG, TURN, RESIDUAL, MEMBERS = 0, slice(1, 4), 4, slice(5, None)
KEYS_OF_A_CHANNEL = len(SYSTEMS) << 8

_LEAST_COMMON_DB = 2.0  # the standard deviation of a calibrated antenna's common gain, at least
_ANY_COMMON_DB = 20.0  # and of a round file's, which may be a preset
_MAX_RESIDUAL_DB = 30.0
_FIELD_DB = 16.0  # the compass's gain on axis, which makes its errors much like a level's
_NEXT = np.array([1, 2, 0])


@dataclass(frozen=True)
class Ear:
    antenna: Antenna
    mount: Floats
    lopsided: bool  # whether the file's patterns are this antenna's, in the body frame


@dataclass(frozen=True)
class Signals:
    """They lie along the last axis: levels with a pattern, other levels, and the compass."""

    patterned: int  # how many have a pattern
    levels: int  # and how many are not the compass's
    sight: Floats
    level_db: Floats  # less all but the gain, the common gain and the noise
    share: Floats  # a factor on the noise variance
    fixed_variance: Floats  # and what is added to it
    members: Floats  # for each channel, 1 where it is the signal's
    which: Ints  # pattern or curve
    keys: Ints  # which tell a signal from all others


@dataclass(frozen=True)
class Fit:
    """The signals at each of several attitudes, which lie along the first axis."""

    signals: Signals
    columns: Floats
    variance: Floats
    common_db: Floats  # each channel's common gain, which the residuals are less
    common_variance: Floats  # of what is expected of those
    rate: Floats  # the body's

    @property
    def spread(self) -> Floats:
        """The variance, raised for a large residual."""
        return np.asarray(self.variance + self.columns[:, RESIDUAL] ** 2 / FREEDOM)

    def log_likelihood(self, spread: Floats) -> Floats:
        """By Student's t, for the signals and the common gains."""
        own = (np.log(self.variance) * FREEDOM - np.log(spread) * (FREEDOM + 1)).sum(axis=1)
        common = np.log1p(self.common_db**2 / (FREEDOM * self.common_variance)).sum(axis=1)
        return np.asarray((own - common * (FREEDOM + 1)) / 2)

    def equations(self, weight: Floats, common_share: float = 1.0) -> tuple[Floats, Floats]:
        """The weighted products of the first five columns, with the common gains eliminated.

        Also what each common gain takes from each of those columns.
        """
        columns, levels = self.columns, self.signals.levels
        columns[:, LAG, :levels] = (-self.rate[:, None] @ columns[:, TURN, :levels])[:, 0]
        sums = (columns[:, :5] * weight[:, None]) @ columns.swapaxes(1, 2)
        prior = common_share / (self.common_variance + self.common_db**2 / FREEDOM)
        mixed = sums[..., MEMBERS]
        mixed[:, RESIDUAL] -= prior * self.common_db
        taken = mixed / (weight @ self.signals.members.T + prior)[:, None]
        sums = sums[..., :5] - taken @ mixed.swapaxes(1, 2)
        sums[:, RESIDUAL, RESIDUAL] += (prior * self.common_db**2).sum(axis=1)
        return sums, taken


class Sky:
    """A channel is one band of one antenna. It has a common gain of its own."""

    def __init__(self, ears: Sequence[Ear], altitude_km: float) -> None:
        self._ears, self._altitude_km = ears, altitude_km
        self._channels: dict[tuple[int, str], tuple[bool, int, float]] = {}
        patterns: list[Pattern] = []
        common_db: list[float] = []
        cosine = _FIELD_DB * np.array(np.broadcast_arrays(COSINES, 1, 0))
        curves = [(axis, cosine) for axis in turns.EYE]
        for receiver, ear in enumerate(ears):
            for band in ear.antenna.bands:
                own = ear.antenna.band(band)
                if ear.lopsided and (pattern := ear.antenna.patterns.get(band)):
                    self._channels[receiver, band] = True, len(patterns), pattern.level_dbhz
                    patterns.append(pattern)
                    common_db.append(np.hypot(pattern.common_cdb / 100, _LEAST_COMMON_DB))
                else:
                    self._channels[receiver, band] = False, len(curves), own.peak_dbhz
                    curves.append((ear.mount, likelihood.curves_of(own)))
                    common_db.append(_ANY_COMMON_DB)
        self._patterns, self._curves = Patterns(patterns), Curves(curves)
        self._common_variance = np.square(common_db)
        self.key_count = (len(common_db) + 1) * KEYS_OF_A_CHANNEL

    def heard(self, blocks: Sequence[Observations]) -> list[Observations]:
        """Each antenna's block, cut to the bands that its file has."""
        pairs = zip(self._ears, blocks, strict=False)
        return [known(block, ear.antenna.bands, ear.antenna.first_band) for ear, block in pairs]

    def signals(
        self, blocks: Sequence[Observations], model: Floats, field: Floats, variance: Floats
    ) -> Iterator[Signals]:
        """Each epoch's, from each antenna's block and from the compass where `field` is known."""
        parts = [*self._levels(blocks), *self._compass(model, field, variance)]
        table = np.concatenate([np.array(np.broadcast_arrays(*part), float) for part in parts], 1)
        table = table[:, np.lexsort((table[2], -table[1], table[0]))]
        epoch, patterned, channel, which, number = table[:5].astype(np.int64)
        starts = starts_of(np.bincount(epoch, minlength=len(field))).tolist()
        members = 1.0 * (channel == np.arange(len(self._channels))[:, None])
        kinds = patterned > 0, members.any(axis=0)
        counts = [np.bincount(epoch[own], minlength=len(field)).tolist() for own in kinds]
        columns = table[5:8], *table[8:], members, which, channel * KEYS_OF_A_CHANNEL + number
        for start, end, *own in zip(starts, starts[1:], *counts, strict=False):
            yield Signals(*own, *[column[..., start:end] for column in columns])

    def fit(self, signals: Signals, quaternion: Floats, rate: Floats, lag_s: Floats) -> Fit:
        """Levels tell of the attitude some time ago, and the compass of the present."""
        earlier = turns.turned(quaternion, rate * -lag_s)
        sight, levels = turns.matrix(earlier).swapaxes(1, 2) @ signals.sight, signals.levels
        if levels < len(signals.keys):
            sight[..., levels:] = (
                turns.matrix(quaternion).swapaxes(1, 2) @ signals.sight[:, levels:]
            )
        gradient, split = np.empty_like(sight), signals.patterned
        gain_db, variance = np.empty((2, len(sight), len(signals.keys)))
        for model, own in ((self._patterns, slice(split)), (self._curves, slice(split, None))):
            if len(which := signals.which[own]):
                found = model.at(sight[..., own], which, gradient[..., own])
                gain_db[:, own], variance[:, own] = found
        variance = variance * signals.share + signals.fixed_variance
        residual_db, weight = signals.level_db - gain_db, 1 / variance
        members = signals.members
        common_db = (weight * residual_db) @ members.T / (weight @ members.T + 1e-12)
        residual_db -= common_db @ members
        columns = np.zeros((len(sight), RESIDUAL + 1 + len(members), len(signals.keys)))
        columns[:, TURN] = (gradient * sight.take(_NEXT, 1) - gradient.take(_NEXT, 1) * sight).take(
            _NEXT, 1
        )
        columns[:, RESIDUAL] = np.minimum(
            np.maximum(residual_db, -_MAX_RESIDUAL_DB), _MAX_RESIDUAL_DB
        )
        columns[:, MEMBERS] = members
        return Fit(signals, columns, variance, common_db, self._common_variance, rate)

    def _levels(self, blocks: Sequence[Observations]) -> Iterator[tuple[ArrayLike, ...]]:
        for receiver, (ear, block) in enumerate(zip(self._ears, blocks, strict=False)):
            for band, rows, antenna in by_band(block, ear.antenna):
                patterned, which, level_dbhz = self._channels[receiver, band]
                channel = list(self._channels).index((receiver, band))
                level_db = likelihood.corrected_db(rows, antenna, self._altitude_km) - level_dbhz
                share = antenna.variance_share_of(rows.sv)
                fixed = (
                    share * antenna.sky_variance_at(rows.el_deg) + antenna.doubt_of(rows.sv) ** 2
                )
                noise = (1, 0) if patterned else (share, fixed)
                yield (
                    rows.epoch_of_row,
                    patterned,
                    channel,
                    which,
                    rows.sv,
                    *rows.sight.T,
                    level_db,
                    *noise,
                )

    def _compass(
        self, model: Floats, field: Floats, variance: Floats
    ) -> Iterator[tuple[ArrayLike, ...]]:
        epoch = np.flatnonzero(np.isfinite(variance))
        sight = model[epoch].T / np.linalg.norm(model[epoch], axis=1)
        for axis, measured in enumerate(field[epoch].T):
            noise = 0, _FIELD_DB**2 * variance[epoch]
            yield (
                epoch,
                False,
                len(self._channels),
                axis,
                axis,
                *sight,
                _FIELD_DB * measured,
                *noise,
            )
