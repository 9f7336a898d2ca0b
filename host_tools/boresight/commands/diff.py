"""Compare the firmware's solutions with the numpy reference. Exits 1 if they disagree.

Given a card or a full log and no --engine, it checks the solutions that the board logged, with
the settings and antenna that it logged. Otherwise it runs the firmware's solver on the input.
"""

import argparse
from typing import TYPE_CHECKING

from boresight.commands import options
from boresight.core.errors import InputError, warn

if TYPE_CHECKING:
    from boresight.analysis.diffing import Difference

EXAMPLE = "boresight diff walk.nmea --method thesis --antenna sap"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input(parser)
    options.add_second_input(parser)
    options.add_engine(parser, options.ENGINES[1:], None)
    options.add_epochs(parser)
    options.add_json(parser)
    options.add_solving(parser)
    options.add_second_antenna(parser)


def run(arguments: argparse.Namespace) -> int:
    from boresight.analysis import diffing

    source, difference = "logged", _logged(arguments)
    if difference is None:
        source, chosen = arguments.engine or "micropython", options.options_from(arguments)
        blocks = options.blocks_from(arguments)
        if arguments.input_b or chosen.mount_a:
            blocks_b = options.blocks_from(arguments, 1)
            difference = diffing.diff_pair(blocks, blocks_b, chosen, source, arguments.port)
        else:
            difference = diffing.diff(blocks, chosen, source, arguments.port)
    if not difference.epochs:
        raise InputError(f"{arguments.input}: holds no epoch to compare")
    options.show(arguments, {"source": source} | difference.summary(), _text(source, difference))
    return 0 if difference.passed else 1


def _logged(arguments: argparse.Namespace) -> "Difference | None":
    """None unless the input holds a board's solutions, and those are what is asked for."""
    from boresight import formats
    from boresight.analysis.diffing import diff_log
    from boresight.formats.fulllog import log_files

    kind = formats.identify(arguments.input)
    if arguments.engine or arguments.input_b or kind not in ("card", "log"):
        return None
    if not log_files(arguments.input):
        return None
    difference = diff_log(arguments.input, arguments.epochs)
    if not difference.epochs:
        warn("the log holds no solutions, so the firmware is run")
        return None
    if options.given_options(arguments):
        message = "the logged settings apply, not the options; give --engine to solve afresh"
        warn(message)
    return difference


def _text(source: str, difference: "Difference") -> str:
    firmware = "the solutions in the log" if source == "logged" else f"the {source} engine"
    lines = [
        f"compared       {firmware} with numpy",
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
