"""Compute the attitude of each epoch, and print statistics.

With two receivers and the directions of their antennas on the body (--mount-a and --mount-b),
the result has three axes.
"""

import argparse
import math
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from boresight.commands import options
from boresight.core.errors import InputError

if TYPE_CHECKING:
    from boresight.core.attitudes import Attitudes
    from boresight.core.orientations import Orientations

EXAMPLE = "boresight solve walk.nmea --antenna antenna.json -o attitude.csv --truth 0,90"

_DOUBTFUL_DEG = 10
_ADVICE = """
This is only a rough direction. The sky may be obstructed, or the antenna file may not fit:
`boresight calibrate` and `boresight survey` make one for this antenna."""
_NONE_SOLVED = """
An epoch needs four usable satellites, spread over the sky; --method thesis needs three."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input(parser)
    options.add_second_input(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="CSV", help="write a row per epoch")
    options.add_truth(parser)
    parser.add_argument(
        "--truth-body",
        type=_euler_angles,
        metavar="YAW,PITCH,ROLL",
        help="the true attitude of a fixed body, with two receivers",
    )
    options.add_engine(parser)
    options.add_epochs(parser)
    options.add_json(parser)
    options.add_solving(parser)
    options.add_second_antenna(parser)


def run(arguments: argparse.Namespace) -> int:
    from boresight.formats.files import refuse_overwrite

    if arguments.output:
        read = ("input", "input_b", "truth", "antenna", "antenna_b")
        inputs = [getattr(arguments, name) for name in read] + arguments.orbits
        refuse_overwrite(arguments.output, filter(None, inputs))
    two = ("input_b", "antenna_b", "mount_a", "mount_b", "truth_body")
    if any(getattr(arguments, name) for name in two):
        _three_axes(arguments)
    else:
        _two_axes(arguments)
    return 0


def _two_axes(arguments: argparse.Namespace) -> None:
    from boresight.analysis.statistics import Statistics, describe
    from boresight.formats.attitude import write_attitudes
    from boresight.solving import solve

    chosen, truth = options.options_from(arguments), options.truth_from(arguments)
    statistics = Statistics()

    def counted() -> Iterator["Attitudes"]:
        blocks = options.blocks_from(arguments)
        for block in solve(blocks, chosen, arguments.engine, arguments.port):
            statistics.add(block, truth.at(block.time_ms) if truth else None)
            yield block

    if arguments.output:
        write_attitudes(arguments.output, counted())
    else:
        deque(counted(), maxlen=0)
    summary = statistics.summary()
    lines = [f"method     {chosen.method}", describe(summary)]
    if chosen.method != "vector-sum":
        lines[0] += f", with the antenna '{chosen.antenna.name}'"
        if summary["solved"] and summary["sigma_deg"] > _DOUBTFUL_DEG:
            lines.append(_ADVICE)
        elif not summary["solved"]:
            lines.append(_NONE_SOLVED)
    options.show(arguments, summary, "\n".join(lines))


def _three_axes(arguments: argparse.Namespace) -> None:
    from boresight.analysis.statistics import BodyStatistics, describe_body
    from boresight.core.orientations import quaternion_of
    from boresight.formats.attitude import write_orientations
    from boresight.solving import solve_pair

    chosen, truth = options.options_from(arguments), options.truth_from(arguments)
    body_truth = quaternion_of(*arguments.truth_body) if arguments.truth_body else None
    statistics = BodyStatistics()

    def counted() -> Iterator["Orientations"]:
        a, b = (options.blocks_from(arguments, receiver) for receiver in (0, 1))
        for block in solve_pair(a, b, chosen, arguments.engine, arguments.port):
            statistics.add(block, body_truth, truth.at(block.time_ms) if truth else None)
            yield block
        if not statistics.shared_epochs:
            raise InputError("the two receivers have no epoch with satellites at the same time")

    if arguments.output:
        write_orientations(arguments.output, counted())
    else:
        deque(counted(), maxlen=0)
    summary = statistics.summary()
    options.show(arguments, summary, describe_body(summary))


def _euler_angles(text: str) -> tuple[float, float, float]:
    try:
        yaw, pitch, roll = map(float, text.split(","))
    except ValueError:
        yaw = pitch = roll = math.nan
    if not math.isfinite(yaw + pitch + roll):
        raise argparse.ArgumentTypeError(f"'{text}' is not YAW,PITCH,ROLL in degrees")
    return yaw, pitch, roll
