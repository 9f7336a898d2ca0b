"""Epochs with the body's attitude, thinned by how much is new in them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from boresight.calibration.sample import Sample, thinned
from boresight.calibration.turning.field import FOLDS
from boresight.core.geometry import Bools, Floats, Ints, angle_deg, unit_vector
from boresight.core.observations import Observations
from boresight.core.orientations import in_body, rotation_deg
from boresight.formats.truth import Truth
from boresight.reference.likelihood import LEAST_SATELLITES
from boresight.reference.screening import usable

_MOST_ROWS = 50_000  # of one record
_SECONDS_PER_DEG = 30.0  # a turn renews errors as waiting does
_GAP_S = 60.0  # a gap counts for no more, unless epochs are as far apart as a rule
_ROUNDS_OF_FOLDS = 2
_SAME_SITE_DEG = 0.02  # about 2 km


@dataclass(frozen=True)
class TurningSample(Sample):
    """Its `duration_s` counts a turn as time, since errors renew with both."""

    quaternion: Floats  # per epoch; NaN where only the boresight is known
    recorded_s: Floats  # per epoch: `duration_s` without the turns
    fold: Ints  # per epoch: which of FOLDS parts it is held out with
    site: Ints  # per epoch: the first record that was made at the same place

    @classmethod
    def known(
        cls, records: Sequence[tuple[Iterable[Observations], Truth]], altitude_km: float
    ) -> Self:
        """From whole records, each with its attitude."""
        parts = [
            _thinned(blocks, truth, f"record {number}, where its attitude is known,")
            for number, (blocks, truth) in enumerate(records, 1)
        ]
        blocks, clocks_s = zip(*parts, strict=True)
        record = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
        recorded_s, duration_s = np.concatenate([np.gradient(own, axis=0) for own in clocks_s]).T

        def joined(column: Callable[[Truth, Ints], Floats]) -> Floats:
            pairs = zip(records, blocks, strict=True)
            return np.concatenate([column(truth, block.time_ms) for (_, truth), block in pairs])

        return cls(
            Observations.join(blocks),
            record,
            joined(lambda truth, time_ms: truth.at(time_ms)),
            duration_s,
            altitude_km,
            joined(lambda truth, time_ms: truth.quaternion_at(time_ms)),
            recorded_s,
            np.concatenate([_folds(own[:, 1]) for own in clocks_s]),
            _sites(blocks)[record],
        )

    @cached_property
    def body_sight(self) -> Floats:
        return in_body(self.quaternion[self.block.epoch_of_row], self.block.sight)

    @property
    def oriented(self) -> Bools:
        return np.asarray(~np.isnan(self.quaternion[:, 0]))

    @cached_property
    def mount(self) -> Floats:
        """Where the antenna points in the body frame."""
        total = np.nansum(in_body(self.quaternion, self.boresight), axis=0)
        return np.asarray(total / np.linalg.norm(total))

    def epochs(self, which: Bools | slice) -> Self:
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays: dict[str, Any] = {
            name: own[which] for name, own in columns.items() if isinstance(own, np.ndarray)
        }
        return replace(self, block=self.block.epochs(which), **arrays)


def _thinned(
    blocks: Iterable[Observations], truth: Truth, label: str
) -> tuple[Observations, Floats]:
    """The epochs kept, and two clocks for each: the seconds recorded, and those with turns added.

    Epochs are kept at even steps of the second clock, so hours at rest crowd out no turning.
    """
    kept, clocks_s, step_s = Observations.join([]), np.zeros((0, 2)), 0.05
    last_ms, last_s = np.zeros(0, np.int64), np.zeros(2)
    for block in blocks:
        known = ~np.isnan(truth.at(block.time_ms)[:, 0])
        block = block.epochs(known & usable(block, LEAST_SATELLITES))
        if not len(block):
            continue
        time_ms = np.concatenate([last_ms if len(last_ms) else block.time_ms[:1], block.time_ms])
        own_s = last_s + np.cumsum(_steps_s(time_ms, truth), axis=0)
        last_ms, last_s = time_ms[-1:], own_s[-1]
        kept, clocks_s = Observations.join([kept, block]), np.concatenate([clocks_s, own_s])
        while True:
            firsts = np.unique(clocks_s[:, 1] // step_s, return_index=True)[1]
            kept, clocks_s = kept.epochs(firsts), clocks_s[firsts]
            if len(kept.sv) <= _MOST_ROWS:
                break
            step_s *= 2
    thinned([kept], label)  # refuses a record that is too short
    return kept, clocks_s


def _steps_s(time_ms: Ints, truth: Truth) -> Floats:
    waited_s = np.abs(np.diff(time_ms)) / 1000
    waited_s = np.clip(waited_s, 0.1, max(_GAP_S, 2 * np.median(waited_s)))
    quaternion = truth.quaternion_at(time_ms)
    turned_deg = np.nan_to_num(rotation_deg(quaternion[:-1], quaternion[1:]))
    return np.column_stack([waited_s, waited_s + _SECONDS_PER_DEG * turned_deg])


def _folds(clock_s: Floats) -> Ints:
    """Long runs, so that an error seldom lasts from one fold into another."""
    runs = FOLDS * _ROUNDS_OF_FOLDS
    return np.asarray(
        np.searchsorted(np.linspace(clock_s[0], clock_s[-1], runs + 1)[1:-1], clock_s) % FOLDS
    )


def _sites(blocks: Sequence[Observations]) -> Ints:
    """Records without a position are taken to share the first one's site."""
    places = np.full((len(blocks), 3), np.nan)
    for place, block in zip(places, blocks, strict=True):
        known = block.positions[~np.isnan(block.positions[:, 0])]
        if len(known):
            place[:] = unit_vector(known[0, 1], known[0, 0])
    return np.asarray(np.argmax(~(angle_deg(places[:, None], places) > _SAME_SITE_DEG), axis=1))
