"""The firmware's solutions against the numpy reference's, from the same inputs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np

from boresight.analysis.logged import logged_options as logged_options
from boresight.analysis.logged import options_of, with_attitudes
from boresight.analysis.statistics import Summary
from boresight.core.attitudes import Attitudes
from boresight.core.geometry import Floats, Ints, angle_deg
from boresight.core.observations import WEEK_MS, Observations
from boresight.core.orientations import Orientations, rotation_deg
from boresight.core.pairing import paired
from boresight.engines import default_engine
from boresight.engines.firmware_solver import dropped_bands, open_solver
from boresight.formats.messages import pack_epochs, time_ms_of, unpack_epochs, unpack_solutions
from boresight.formats.segments import Segment, segments
from boresight.reference import orientation
from boresight.solving import Options, Reference, check_mounts, documents

# Two solutions agree within this many degrees, or this share of sigma where that is more.
TOLERANCES = {
    "thesis": (0.05, 0.01),
    "vector-sum": (0.05, 0.01),
    "likelihood": (0.1, 0.02),
    "three-axis": (0.2, 0.02),
}
_SIGMA_TOLERANCE = (0.05, 0.05)  # the same for the two sigmas


@dataclass
class Difference:
    """A disagreement is an epoch that only one side solved, or that is beyond the tolerance."""

    epochs: int = 0  # compared, of both receivers
    solved: int = 0  # by both sides
    max_diff_deg: float = 0.0
    orientations: int = 0  # three-axis solutions by both sides
    max_orientation_diff_deg: float = 0.0
    worst_share: float = 0.0  # the largest difference as a share of its tolerance
    disagreements: int = 0
    first_disagreement: str | None = None
    unmatched: int = 0  # in a log: epochs without their solution, and solutions without their epoch

    @property
    def passed(self) -> bool:
        return not self.disagreements

    def summary(self) -> Summary:
        return vars(self) | {"passed": self.passed}

    def add(self, firmware: Attitudes, reference: Attitudes, method: str) -> None:
        apart_deg = angle_deg(firmware.boresight, reference.boresight)
        self.epochs += len(reference)
        self.solved += int(np.count_nonzero(firmware.solved & reference.solved))
        self.max_diff_deg = float(np.fmax.reduce(apart_deg, initial=self.max_diff_deg))
        sigmas_deg = firmware.sigma_deg[:, None], reference.sigma_deg[:, None]
        self._judge(reference.time_ms, apart_deg, *sigmas_deg, method)

    def add_orientations(self, firmware: Orientations, reference: Orientations) -> None:
        apart_deg = rotation_deg(firmware.quaternion, reference.quaternion)
        self.orientations += int(np.count_nonzero(firmware.solved & reference.solved))
        largest_deg = np.fmax.reduce(apart_deg, initial=self.max_orientation_diff_deg)
        self.max_orientation_diff_deg = float(largest_deg)
        sigmas_deg = firmware.sigma_deg, reference.sigma_deg
        self._judge(reference.time_ms, apart_deg, *sigmas_deg, "three-axis")

    def _judge(
        self,
        time_ms: Ints,
        apart_deg: Floats,
        sigma_deg: Floats,
        reference_sigma_deg: Floats,
        kind: str,
    ) -> None:
        """The sigmas have a row for each epoch, of NaN where that side has no solution."""
        least_deg, share = TOLERANCES[kind]
        used = apart_deg / np.maximum(least_deg, share * reference_sigma_deg.max(axis=1))
        self.worst_share = float(np.fmax.reduce(used, initial=self.worst_share))
        allowed_deg = np.maximum(_SIGMA_TOLERANCE[0], _SIGMA_TOLERANCE[1] * reference_sigma_deg)
        theirs, ours = ~np.isnan(sigma_deg[:, 0]), ~np.isnan(reference_sigma_deg[:, 0])
        faults = {
            "only the firmware has a solution": theirs & ~ours,
            "only numpy has a solution": ours & ~theirs,
            "the solutions differ by {:.3f} deg": theirs & ours & ~(used <= 1),
            "the sigmas differ": (np.abs(sigma_deg - reference_sigma_deg) > allowed_deg).any(1),
        }
        wrong = np.flatnonzero(np.any(list(faults.values()), axis=0))
        self.disagreements += len(wrong)
        if len(wrong) and not self.first_disagreement:
            week, tow_ms = divmod(int(time_ms[wrong[0]]), WEEK_MS)
            fault = next(text for text, where in faults.items() if where[wrong[0]])
            fault = fault.format(apart_deg[wrong[0]])
            self.first_disagreement = f"week {week}, second {tow_ms / 1000:.10g}, {kind}: {fault}"


def diff(
    blocks: Iterable[Observations],
    options: Options,
    engine: str | None = None,
    port: str | None = None,
    into: Difference | None = None,
) -> Difference:
    """Both sides get the epochs as a board holds them, in hundredths of a degree and decibel."""
    difference, reference = into or Difference(), None
    with open_solver(engine or default_engine(), documents(options), port) as firmware:
        for block in map(_as_on_board, blocks):
            theirs = firmware.solve(block)
            if len(block):
                reference = reference or _following(options, firmware.dropped)
                difference.add(theirs, reference.solve(block), options.method)
    return difference


def diff_pair(
    blocks_a: Iterable[Observations],
    blocks_b: Iterable[Observations],
    options: Options,
    engine: str | None = None,
    port: str | None = None,
) -> Difference:
    """Each receiver's solutions, and the three-axis attitude from both."""
    check_mounts(options)
    difference, reference = Difference(), None
    with open_solver(engine or default_engine(), documents(options), port) as firmware:
        for pair in paired(map(_as_on_board, blocks_a), map(_as_on_board, blocks_b)):
            theirs = firmware.solve_pair(pair)
            reference = reference or _following(options, firmware.dropped)
            ours = reference.solve_pair(pair)
            difference.add(theirs.a, ours.a, options.method)
            difference.add(theirs.b, ours.b, options.method)
            difference.add_orientations(theirs, ours)
    return difference


def diff_log(
    path: Path,
    limit: int | None = None,
    into: Difference | None = None,
    span_ms: tuple[int, int] | None = None,
) -> Difference:
    """The solutions that a board logged, with the settings and antennas that it logged.

    Single epochs are compared, since the board's average may hold epochs that the log does not.
    `limit` is on each receiver's epochs, and `span_ms` is the first and last time to compare.
    """
    difference = into or Difference()
    left = [limit, limit]
    for segment in segments(path):
        if span_ms:
            for payloads in (*segment.epochs, *segment.solutions, segment.orientations):
                payloads[:] = [
                    own for own in payloads if span_ms[0] <= time_ms_of(own) <= span_ms[1]
                ]
        for receiver, epochs in enumerate(segment.epochs):
            if (room := left[receiver]) is not None:
                del epochs[room:]
                left[receiver] = room - len(epochs)
        if segment.settings and segment.antenna_a and any(segment.solutions):
            _add_segment(difference, segment, options_of(path, segment), limit is None)
        else:
            difference.unmatched += sum(map(len, segment.epochs))
        if left[0] == 0:
            break
    return difference


def _following(options: Options, dropped: Sequence[tuple[str, ...]]) -> Reference:
    """The numpy engine, without the bands that the board had no memory for on each receiver."""
    a, b = options.antenna, options.antenna_b or options.antenna
    return Reference(
        replace(options, antenna=a.without(dropped[0]), antenna_b=b.without(dropped[1]))
    )


def _as_on_board(block: Observations) -> Observations:
    return unpack_epochs(pack_epochs(block))


def _add_segment(difference: Difference, segment: Segment, options: Options, whole: bool) -> None:
    single = replace(options, average_s=0)
    inputs = []  # to the three-axis solution
    for receiver in (0, 1):
        epochs, solutions = segment.epochs[receiver], segment.solutions[receiver]
        matches = _matches(epochs, solutions)
        difference.unmatched += len(epochs) - len(matches) + whole * (len(solutions) - len(matches))
        ours = Attitudes.join(
            _following(single, [dropped] * 2).solve(unpack_epochs(own for own, _ in run), receiver)
            for dropped, run in groupby(matches, lambda match: dropped_bands(match[1]))
        )
        logged = [solution for _, solution in matches]
        difference.add(unpack_solutions(logged), ours, options.method)
        inputs.append(unpack_solutions(logged, smoothed=True) if options.average_s else ours)

    if options.mounts is not None and segment.orientations:
        body = with_attitudes(segment.orientations, *inputs)
        difference.add_orientations(body, orientation.solve(body.a, body.b, options.mounts))


def _matches(epochs: list[bytes], solutions: list[bytes]) -> list[tuple[bytes, bytes]]:
    """Each epoch with its solution. Where a time comes twice, they are taken in order."""
    waiting: dict[int, list[bytes]] = {}
    for solution in reversed(solutions):
        waiting.setdefault(time_ms_of(solution), []).append(solution)
    return [(epoch, own.pop()) for epoch in epochs if (own := waiting.get(time_ms_of(epoch)))]
