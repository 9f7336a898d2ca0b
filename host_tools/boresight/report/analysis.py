"""One pass over a record: every method's solutions, and what to hold them against."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from boresight.analysis.statistics import Summary, summarise
from boresight.calibration import Survey, survey
from boresight.core.attitudes import Attitudes
from boresight.core.errors import InputError, InputWarning
from boresight.core.geometry import Floats, Ints, angle_deg
from boresight.core.observations import Observations
from boresight.formats.truth import Truth
from boresight.solving import CALCULATION_SETS, Options, Reference

_SAMPLE_EPOCHS = 3000
_SURVEY_HOURS = 4
_STILL_DEG = 1.0  # a truth that stays this near its mean counts as fixed
# Solutions count as fixed while this share of them stays within three sigmas of their mean.
_STILL_SHARE = 0.75


@dataclass(frozen=True)
class Analysis:
    options: Options
    attitudes: Attitudes  # by the chosen method
    methods: dict[str, Attitudes]  # by every method, the chosen one among them if it is listed
    tracked: Ints  # satellites in each epoch
    truth: Floats | None  # for each epoch; NaN where it is not known
    sample: Observations  # for what looks at single satellites
    stride: int  # the sample holds one epoch in so many

    @cached_property
    def mean(self) -> Floats:
        """The mean solution, in which doubtful epochs count for less."""
        solved = self.attitudes.epochs(self.attitudes.solved)
        total = (1 / np.maximum(solved.sigma_deg, 0.01) ** 2) @ solved.boresight
        return np.asarray(total / (np.linalg.norm(total) or np.nan))

    @cached_property
    def fixed(self) -> bool:
        """Whether the antenna kept one direction, as far as can be told."""
        if self.truth is not None:
            off_deg = angle_deg(self.truth, np.nanmean(self.truth, axis=0))
            return bool(np.nanmax(off_deg) < _STILL_DEG)
        solved = self.attitudes.epochs(self.attitudes.solved)
        near = angle_deg(solved.boresight, self.mean) < 3 * solved.sigma_deg
        return bool(near.sum() >= _STILL_SHARE * len(near))

    @cached_property
    def reference(self) -> Floats:
        """The best knowledge of each epoch's boresight."""
        if self.truth is not None:
            return self.truth
        return (
            np.tile(self.mean, (len(self.tracked), 1)) if self.fixed else self.attitudes.boresight
        )

    @property
    def has_errors(self) -> bool:
        """False where the solutions have only themselves to be compared with."""
        return self.truth is not None or self.fixed

    @cached_property
    def error_deg(self) -> Floats:
        return angle_deg(self.attitudes.boresight, self.reference)

    @cached_property
    def summary(self) -> Summary:
        return summarise(self.attitudes, self.reference)

    @cached_property
    def surveyed(self) -> Survey | None:
        """A second opinion that needs no antenna file, where there is no truth and time enough."""
        steps_ms = np.diff(self.sample.time_ms)
        hours = np.clip(steps_ms, 0, 600_000).sum() / 3_600_000
        if self.truth is not None or not self.fixed or hours < _SURVEY_HOURS:
            return None
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                return survey([self.sample], self.options.altitude_km)
        except InputError:
            return None

    def turn_rate_deg_s(self) -> float | None:
        """The typical rate, over the shortest time in which a turn stands out from the noise."""
        solved = self.attitudes.epochs(self.attitudes.solved)
        noise_deg = float(np.median(solved.sigma_deg))
        lag = 1
        while lag < len(solved) / 2:
            turn_deg = np.median(angle_deg(solved.boresight[lag:], solved.boresight[:-lag]))
            span_s = np.median(solved.time_ms[lag:] - solved.time_ms[:-lag]) / 1000
            if turn_deg > max(6 * noise_deg, 15) and span_s > 0:
                return float(turn_deg / span_s) if turn_deg < 80 else None
            lag *= 2
        return None


def analyse(blocks: Iterable[Observations], options: Options, truth: Truth | None) -> Analysis:
    variants = {
        f"thesis: {name}": replace(options, method="thesis", corrections=corrections)
        for name, corrections in CALCULATION_SETS.items()
    }
    variants |= {name: replace(options, method=name) for name in ("vector-sum", "likelihood")}
    chosen = next((name for name, each in variants.items() if each == options), "thesis: as chosen")
    variants[chosen] = options
    solvers = {name: Reference(each) for name, each in variants.items()}
    parts: dict[str, list[Attitudes]] = {name: [] for name in variants}
    tracked: list[Ints] = []
    sample, stride, seen = Observations.join([]), 1, 0
    for block in blocks:
        tracked.append(block.counts)
        for name, solver in solvers.items():
            parts[name].append(solver.solve(block))
        # The length is not known ahead, so the sample halves whenever it outgrows its room.
        picked = np.arange(-seen % stride, len(block), stride)
        sample = Observations.join([sample, block.epochs(picked)])
        seen += len(block)
        while len(sample) > _SAMPLE_EPOCHS:
            sample, stride = sample.epochs(slice(None, None, 2)), 2 * stride

    methods = {name: Attitudes.join(parts.pop(name)) for name in variants}
    attitudes = methods[chosen]
    true = truth.at(attitudes.time_ms) if truth else None
    if true is not None and attitudes.solved.any() and np.isnan(true[attitudes.solved]).all():
        raise InputError("the truth does not cover the time of any solved epoch")
    return Analysis(options, attitudes, methods, np.concatenate(tracked), true, sample, stride)
