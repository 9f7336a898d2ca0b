"""One pass over a record: every method's solutions, and what to hold them against."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from boresight.analysis.statistics import Summary, summarise
from boresight.antenna.link_budget import altitudes_km
from boresight.calibration import Survey, survey
from boresight.core.attitudes import Attitudes
from boresight.core.errors import InputError, InputWarning
from boresight.core.geometry import Bools, Floats, Ints, angle_deg, unit_vector
from boresight.core.observations import Observations
from boresight.core.orientations import matrix_of
from boresight.core.pairing import nearest
from boresight.core.tracks import State, Tracks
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
    tracks: Tracks | None = None  # with --track; `attitudes` are then theirs
    true_body: Floats | None = None  # a quaternion for each epoch, if the truth has three axes

    @cached_property
    def mean(self) -> Floats:
        """The mean solution, as `solve` prints it."""
        summary = summarise(self.attitudes)
        if not summary["solved"]:
            return np.full(3, np.nan)
        return unit_vector(summary["az_deg"], summary["el_deg"])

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
        """Of the solutions. A tracker's mere guesses count only if it has nothing better."""
        attitudes = self.attitudes
        if self.held.any():
            boresight = np.where(self.held[:, None], attitudes.boresight, np.nan)
            attitudes = replace(attitudes, boresight=boresight)
        return summarise(attitudes, self.reference)

    @property
    def held(self) -> Bools:
        """The solved epochs, less those in which the tracker was searching or lost."""
        if self.tracks is None:
            return self.attitudes.solved
        return np.isin(self.tracks.state, (State.LOCKED, State.NO_YAW))

    @cached_property
    def altitude_km(self) -> float:
        """As given, or else the record's usual one."""
        return float(np.median(altitudes_km(self.sample, self.options.altitude_km)))

    @cached_property
    def surveyed(self) -> Survey | None:
        """A second opinion that needs no antenna file, where there is no truth and time enough."""
        steps_ms = np.diff(self.sample.time_ms)
        hours = np.clip(steps_ms, 0, 600_000).sum() / 3_600_000
        if self.truth is not None or self.tracks or not self.fixed or hours < _SURVEY_HOURS:
            return None
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                return survey([self.sample], self.options.altitude_km)
        except InputError:
            return None

    def turn_rate_deg_s(self) -> float | None:
        """The typical rate, over the shortest time in which a turn stands out from the noise."""
        if self.tracks is not None and self.held.any():
            return float(np.median(np.linalg.norm(self.tracks.rate_dps[self.held], axis=1)))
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


def analyse(
    blocks: Iterable[Observations],
    options: Options,
    truth: Truth | None,
    found: Attitudes | Tracks | None = None,
) -> Analysis:
    """`found` is what `solve` gives, where one method with `options` would not give the same."""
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
    attitudes, tracks = methods[chosen], None
    if found is not None:
        if len(found) != len(attitudes):  # receiver B had further epochs
            found = found.epochs(nearest(attitudes.time_ms, found.time_ms))
        tracks = found if isinstance(found, Tracks) else None
        attitudes = found.a if isinstance(found, Tracks) else found
        methods["tracker" if tracks else "as the board was set"] = attitudes
    true, true_body = _truths(truth, attitudes, options)
    counts = np.concatenate(tracked)
    return Analysis(options, attitudes, methods, counts, true, sample, stride, tracks, true_body)


def _truths(
    truth: Truth | None, attitudes: Attitudes, options: Options
) -> tuple[Floats | None, Floats | None]:
    """Each epoch's boresight and quaternion, as far as the truth gives them."""
    if truth is None:
        return None, None
    true, body = truth.at(attitudes.time_ms), None
    if attitudes.solved.any() and np.isnan(true[attitudes.solved]).all():
        raise InputError("the truth does not cover the time of any solved epoch")
    if truth.quaternion is not None:
        body = truth.quaternion_at(attitudes.time_ms)
        if options.track:
            true = matrix_of(body) @ unit_vector(*options.mount_a or (0, 90))
    return true, body
