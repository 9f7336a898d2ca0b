"""Compare the firmware's solutions with the numpy reference. Exits 1 if they disagree.

Given a card or a full log and no --engine, it checks the solutions and tracks that the board
logged, with the settings and antenna that it logged. Otherwise it runs the firmware's solver on the
input, or with --track its tracker.
"""

import argparse
from typing import TYPE_CHECKING

from boresight.commands import options
from boresight.core.errors import InputError, warn

if TYPE_CHECKING:
    from boresight.analysis.diffing import Difference
    from boresight.analysis.track_diffing import TrackDifference

    Found = list[Difference | TrackDifference]

EXAMPLE = "boresight diff walk.nmea --method thesis --antenna sap"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input(parser, several=True)
    options.add_engine(parser, options.ENGINES[1:], None)
    options.add_epochs(parser)
    options.add_json(parser)
    options.add_solving(parser)
    options.add_tracking(parser)
    options.add_second_antenna(parser)


def run(arguments: argparse.Namespace) -> int:
    from boresight.analysis.track_diffing import TrackDifference

    both = options.split_receivers(arguments)
    if not arguments.track:
        options.warn_if_untracked(arguments)
    source, found = "logged", _logged(arguments)
    if not found:
        source, found = _afresh(arguments, both)
    if not found[0].epochs:
        raise InputError(f"{arguments.input}: holds no epoch to compare")
    firmware = "the solutions in the log" if source == "logged" else f"the {source} engine"
    lines = [f"compared       {firmware} with numpy"]
    lines += [own.describe() if isinstance(own, TrackDifference) else _text(own) for own in found]
    passed = all(own.passed for own in found)
    summary = {"source": source} | found[0].summary() | {"passed": passed}
    if len(found) > 1:
        summary["track"] = found[1].summary()
    options.show(arguments, summary, "\n".join(lines))
    return 0 if passed else 1


def _afresh(arguments: argparse.Namespace, both: bool) -> "tuple[str, Found]":
    from boresight.analysis import diffing
    from boresight.analysis.results import stretches
    from boresight.analysis.track_diffing import diff_tracks
    from boresight.engines import default_engine

    chosen = options.options_from(arguments)
    engine, port = arguments.engine or default_engine(), arguments.port
    blocks = options.blocks_from(arguments)
    blocks_b = options.blocks_from(arguments, 1) if both else None
    if chosen.track:
        chosen = stretches(arguments.inputs, options.given_options(arguments))[-1].options
        motion = options.motion_from(arguments)
        return engine, [diff_tracks(blocks, chosen, motion, blocks_b, engine, port)]
    if blocks_b and (arguments.input_b or chosen.mount_a):
        return engine, [diffing.diff_pair(blocks, blocks_b, chosen, engine, port)]
    return engine, [diffing.diff(blocks, chosen, engine, port)]


def _logged(arguments: argparse.Namespace) -> "Found":
    """Nothing unless the input holds a board's results, and those are what is asked for."""
    from boresight.analysis.diffing import Difference, diff_log
    from boresight.analysis.results import is_log, span_ms, stretches
    from boresight.analysis.track_diffing import TrackDifference, diff_track_log

    paths = arguments.inputs
    if arguments.engine or arguments.input_b or not all(map(is_log, paths)):
        return []
    is_cut = arguments.start or arguments.end
    span = span_ms(options.blocks_from(arguments)) if is_cut else None
    solutions, tracks = Difference(), TrackDifference()
    for path in paths:
        if not arguments.track:
            diff_log(path, arguments.epochs, solutions, span)
        if arguments.track is not False and stretches([path], {})[-1].options.track:
            diff_track_log(path, arguments.epochs, tracks, span)
    found: Found = [own for own in (solutions, tracks) if own.epochs]
    if not found:
        lacking = "tracks" if arguments.track else "solutions"
        warn(f"the log holds no {lacking}, so the firmware is run")
    elif (
        options.given_options(arguments).keys() - {"track"}
        or arguments.position
        or arguments.motion
    ):
        warn("the logged settings apply, not the options; give --engine to solve afresh")
    return found


def _text(difference: "Difference") -> str:
    lines = [
        f"epochs         {difference.epochs}, of which both solved {difference.solved}",
        f"difference     {difference.max_diff_deg:.4f} deg at most",
    ]
    if difference.orientations:
        lines.append(
            f"three axes     {difference.max_orientation_diff_deg:.4f} deg at most, "
            f"in {difference.orientations} solutions"
        )
    if difference.unmatched:
        lines.append(f"not compared   {difference.unmatched}: the log lacks the epoch or solution")
    lines.append(f"tolerance used {difference.worst_share:.0%} at most")
    lines.append(f"disagreements  {difference.disagreements}")
    if difference.first_disagreement:
        lines.append(f"the first      {difference.first_disagreement}")
    return "\n".join(lines)
