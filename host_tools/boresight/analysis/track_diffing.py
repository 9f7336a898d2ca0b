"""The firmware's tracks against the numpy reference's, from the same inputs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, groupby
from operator import itemgetter
from pathlib import Path

import numpy as np

from boresight.analysis.logged import options_of
from boresight.analysis.statistics import Summary
from boresight.core.errors import warn
from boresight.core.geometry import angle_deg
from boresight.core.motion import Motion
from boresight.core.observations import WEEK_MS, Observations
from boresight.core.orientations import rotation_deg
from boresight.core.pairing import nearest, paired
from boresight.core.tracks import HURRIED, State, Tracks
from boresight.engines import default_engine
from boresight.engines.firmware_solver import dropped_bands
from boresight.engines.firmware_tracker import open_tracker, unpack_tracks
from boresight.formats.messages import pack_epochs, pack_motion, unpack_epochs, unpack_motion
from boresight.formats.segments import Segment, segments
from boresight.solving import Options, Record, documents
from boresight.tracking import Batch, Tracker, in_step, takes_antenna_b

# Two locked tracks agree within this many degrees, or this share of sigma where that is more.
TOLERANCE = (0.3, 0.1)
_LEAST_ALIKE = 0.5  # of the epochs that either has locked, the share that both must have
_FEW_EPOCHS = 30  # or one may simply have locked a little sooner
_PARTED_DEG = 5.0  # two searching trackers so far apart follow different guesses


@dataclass
class TrackDifference:
    """Where yaw is not observable, the boresights are compared."""

    epochs: int = 0
    locked: int = 0  # by both sides, and so compared
    locked_by_one: int = 0
    max_diff_deg: float = 0.0
    worst_share: float = 0.0  # the largest difference as a share of its tolerance
    disagreements: int = 0
    first_disagreement: str | None = None
    searches_parted: bool = False  # before the first disagreement
    unmatched: int = 0  # in a log: epochs without their track, and tracks without their epoch

    @property
    def passed(self) -> bool:
        alike = self.locked >= _LEAST_ALIKE * (self.locked + self.locked_by_one)
        return not self.disagreements and (alike or self.locked_by_one < _FEW_EPOCHS)

    def summary(self) -> Summary:
        return vars(self) | {"passed": self.passed}

    def describe(self) -> str:
        lines = [
            f"tracked    {self.epochs} epochs: {self.locked} locked by both, "
            f"{self.locked_by_one} by only one",
            f"difference at most {self.max_diff_deg:.3f} deg, {self.worst_share:.0%} of its limit"
            if self.locked
            else "difference unknown: they were never locked together",
        ]
        if self.unmatched:
            lines.append(f"unmatched  {self.unmatched} epochs or tracks lack their partner")
        if self.disagreements:
            lines.append(f"beyond it  {self.disagreements} epochs, from {self.first_disagreement}")
        if self.disagreements and self.searches_parted:
            lines.append(
                "cause      probably no fault: their searches had taken different ways before,"
                " as rounding can make them, and such a difference takes minutes to fade"
            )
        return "\n".join([*lines, "They agree." if self.passed else "They DISAGREE."])

    def add(self, firmware: Tracks, reference: Tracks) -> None:
        theirs, ours = (
            np.isin(own.state, [State.LOCKED, State.NO_YAW]) for own in (firmware, reference)
        )
        both, whole = theirs & ours, firmware.locked & reference.locked
        apart_deg = np.where(
            whole,
            rotation_deg(firmware.quaternion, reference.quaternion),
            angle_deg(firmware.a.boresight, reference.a.boresight),
        )
        sigma_deg = np.where(whole, reference.sigma_deg.max(axis=1), reference.a.sigma_deg)
        used = (apart_deg / np.maximum(TOLERANCE[0], TOLERANCE[1] * sigma_deg)) * both
        self.epochs += len(reference)
        self.locked += int(both.sum())
        self.locked_by_one += int(np.count_nonzero(theirs != ours))
        self.max_diff_deg = float(apart_deg[both].max(initial=self.max_diff_deg))
        self.worst_share = float(used[both].max(initial=self.worst_share))
        wrong = np.flatnonzero(used > 1)
        self.disagreements += len(wrong)
        if not self.first_disagreement:
            parted = ~both & (rotation_deg(firmware.quaternion, reference.quaternion) > _PARTED_DEG)
            self.searches_parted |= bool(parted[: wrong[0] if len(wrong) else None].any())
        if len(wrong) and not self.first_disagreement:
            week, tow_ms = divmod(int(reference.time_ms[wrong[0]]), WEEK_MS)
            where = f"week {week}, second {tow_ms / 1000:.10g}"
            self.first_disagreement = f"{where}: the tracks differ by {apart_deg[wrong[0]]:.3f} deg"


def diff_tracks(
    blocks: Record,
    options: Options,
    motion: Motion | Iterable[Motion] = (),
    blocks_b: Record | None = None,
    engine: str | None = None,
    port: str | None = None,
    into: TrackDifference | None = None,
) -> TrackDifference:
    """Both sides get the epochs and the motion as a board holds them, in whole numbers."""
    difference = into or TrackDifference()
    batches = map(_as_on_board, in_step(blocks, options, motion, blocks_b))
    for pair in _run_both(batches, options, engine, port):
        difference.add(*pair)
    return difference


def diff_track_log(
    path: Path,
    limit: int | None = None,
    into: TrackDifference | None = None,
    span_ms: tuple[int, int] | None = None,
    engine: str | None = None,
) -> TrackDifference:
    """The tracks that a board logged, with the settings and antennas that it logged.

    numpy follows each run from its start, and is compared within `span_ms` for `limit` epochs.
    Where the log lacks the tracks, or the position that they rest on, `engine` makes them anew.
    """
    difference = into or TrackDifference()
    last = None if limit is None else difference.epochs + limit
    for firmware, reference in _logged_pairs(path, difference, engine):
        start_ms, end_ms = span_ms or (0, 1 << 62)
        which = np.flatnonzero((reference.time_ms >= start_ms) & (reference.time_ms <= end_ms))
        which = which[: None if last is None else last - difference.epochs]
        difference.add(firmware.epochs(which), reference.epochs(which))
        if difference.epochs == last:
            break
    return difference


def _run_both(
    batches: Iterable[Batch], options: Options, engine: str | None, port: str | None = None
) -> Iterator[tuple[Tracks, Tracks]]:
    files = documents(replace(options, track=True))
    with open_tracker(engine or default_engine(), files, options.mount_a, port) as firmware:
        reference = Tracker(_without(options, firmware.dropped))
        yield from ((firmware.push(*batch), reference.push(*batch)) for batch in batches)


def _logged_pairs(
    path: Path, difference: TrackDifference, engine: str | None
) -> Iterator[tuple[Tracks, Tracks]]:
    for first, run in _runs(path):
        options = options_of(path, first)
        if options.track and first.settings.get("log_position") != "no":
            dropped = {name for own in first.solutions if own for name in dropped_bands(own[0])}
            reference = Tracker(_without(options, dropped))
            for segment in run:
                yield _followed(segment, options, reference, difference)
        else:
            lacking = "the positions that the tracker used" if options.track else "tracks"
            warn(f"{path}: the log holds no {lacking}, so the firmware is run again on its epochs")
            batches = (_batch(segment, options) for segment in run)
            yield from _run_both((each for each in batches if len(each[0])), options, engine)


def _runs(path: Path) -> Iterator[tuple[Segment, Iterator[Segment]]]:
    """Each stretch through which the tracker kept its state: its first segment, and all of them."""
    configured = (each for each in segments(path) if each.settings and each.antenna_a)
    starts = 0

    def run_of(segment: Segment) -> int:
        nonlocal starts
        starts += segment.starts_run
        return starts

    for run in map(itemgetter(1), groupby(configured, run_of)):
        first = next(run)
        yield first, chain([first], run)


def _followed(
    segment: Segment, options: Options, reference: Tracker, difference: TrackDifference
) -> tuple[Tracks, Tracks]:
    """A segment's logged tracks, and numpy's from just those epochs that the board tracked."""
    logged = unpack_tracks(segment.tracks, options.mount_a)
    block, block_b, motion = _batch(segment, options)
    partner = nearest(logged.time_ms, block.time_ms)
    logged, partner = logged.epochs(partner >= 0), partner[partner >= 0]
    difference.unmatched += len(segment.tracks) + len(block) - 2 * len(partner)
    block, block_b = block.epochs(partner), block_b and block_b.epochs(partner)
    hurried_ms = block.time_ms[logged.aids & HURRIED > 0].tolist()
    return logged, reference.push(block, block_b, motion, hurried_ms)


def _batch(segment: Segment, options: Options) -> Batch:
    block, block_b = map(unpack_epochs, segment.epochs)
    motion = unpack_motion(segment.motion)
    if not (len(block_b) and takes_antenna_b(options)):
        return block, None, motion
    of_a, of_b = zip(*paired([block], [block_b]), strict=True)
    return Observations.join(of_a), Observations.join(of_b), motion


def _as_on_board(batch: Batch) -> Batch:
    block, block_b, motion = batch
    block_b = block_b and unpack_epochs(pack_epochs(block_b))
    return unpack_epochs(pack_epochs(block)), block_b, unpack_motion(pack_motion(motion))


def _without(options: Options, dropped: Iterable[str]) -> Options:
    return replace(options, bands=tuple(name for name in options.bands if name not in set(dropped)))
