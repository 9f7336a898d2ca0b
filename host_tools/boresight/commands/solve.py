"""Compute the attitude of each epoch, and print statistics.

The result has three axes with --track, or with two receivers and the directions of their antennas
on the body (--mount-a and --mount-b); a second INPUT is then receiver B's. On a card or a full
log, solving options that are not given are those that the board logged.
"""

import argparse
import math
from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from boresight.commands import options
from boresight.core.errors import InputError, warn

if TYPE_CHECKING:
    from boresight.analysis.results import Result, Stretch
    from boresight.formats.attitude import Columns

EXAMPLE = "boresight solve walk.nmea --antenna antenna.json -o attitude.csv --truth 0,90"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input(parser, several=True)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="CSV", help="write a row per epoch; - is the terminal"
    )
    parser.add_argument(
        "--logged",
        action="store_true",
        help="take the solutions that the board logged, and solve nothing",
    )
    options.add_truth(parser)
    parser.add_argument(
        "--truth-body",
        type=_euler_angles,
        metavar="YAW,PITCH,ROLL",
        help="the true attitude of a fixed body, with two receivers or --track",
    )
    options.add_engine(parser)
    options.add_epochs(parser)
    options.add_json(parser)
    options.add_solving(parser)
    options.add_tracking(parser)
    options.add_second_antenna(parser)


def run(arguments: argparse.Namespace) -> int:
    from boresight.analysis.results import columns_of
    from boresight.analysis.summarising import Summariser
    from boresight.formats.attitude import write_columns
    from boresight.formats.files import guard_result

    others = [getattr(arguments, name) for name in ("truth", "antenna", "antenna_b", "motion")]
    guard_result(arguments.output, ".csv", [*arguments.inputs, *arguments.orbits, *others])
    parts, found = _logged(arguments) if arguments.logged else _solved(arguments)
    summariser = Summariser(options.truth_from(arguments), arguments.truth_body)

    def counted() -> Iterator["Columns"]:
        for result in found:
            summariser.add(result)
            if arguments.output:
                yield columns_of(result)
        summariser.check()

    if arguments.output:
        write_columns(arguments.output, counted())
    else:
        deque(counted(), maxlen=0)
    options.show(arguments, *summariser.summary(parts))
    return 0


def _solved(arguments: argparse.Namespace) -> "tuple[Sequence[Stretch], Iterator[Result]]":
    from boresight.analysis.results import results, stretches

    options.options_from(arguments)  # for its checks
    both = options.split_receivers(arguments)
    parts = stretches(arguments.inputs, options.given_options(arguments))
    tracked = parts[0].options.track
    if tracked:
        both = both or all(part.has_b for part in parts)
    else:
        both = both or bool(arguments.truth_body)
        options.warn_if_untracked(arguments)
    read, motion = partial(options.blocks_from, arguments), partial(options.motion_from, arguments)
    return parts, results(parts, read, motion, both, arguments.engine, arguments.port)


def _logged(arguments: argparse.Namespace) -> "tuple[Sequence[Stretch], Iterator[Result]]":
    from boresight.analysis.results import is_log, logged_results, stretches

    for path in arguments.inputs:
        if not is_log(path):
            raise InputError(f"{path}: is no card or full log, so no board logged its solutions")
    given = options.given_options(arguments)
    if given.keys() - {"track"} or arguments.motion or arguments.position:
        warn("--logged gives what the board computed, so the solving options have no effect")
    parts = stretches(arguments.inputs, {name: given[name] for name in given.keys() & {"track"}})
    return parts, logged_results(arguments.inputs, parts, options.blocks_from(arguments))


def _euler_angles(text: str) -> tuple[float, float, float]:
    try:
        yaw, pitch, roll = map(float, text.split(","))
    except ValueError:
        yaw = pitch = roll = math.nan
    if not math.isfinite(yaw + pitch + roll):
        raise argparse.ArgumentTypeError(f"'{text}' is not YAW,PITCH,ROLL in degrees")
    return yaw, pitch, roll
