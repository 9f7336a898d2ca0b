"""Write a record in the format of the output's extension.

The extensions are .csv, .nmea, .ubx, .tsip, .gps and .bsl (the full log), each with or without .gz.
`-o -` writes a CSV to standard output. With a firmware engine, the firmware's own parsers read the
input.
"""

import argparse
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from boresight.commands import options
from boresight.core.errors import InputError

if TYPE_CHECKING:
    from boresight.core.motion import Motion
    from boresight.core.observations import Observations

EXAMPLE = "boresight convert capture.ubx -o observations.csv"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input(parser, several=True)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="OUT", help="the file to write"
    )
    parser.add_argument(
        "--motion-output", type=Path, metavar="FILE", help="write the motion samples too, as a CSV"
    )
    options.add_receiver(parser)
    options.add_bands(parser)
    parser.add_argument(
        "--whole",
        action="store_true",
        help="round to whole degrees and dB-Hz, for NMEA parsers that refuse decimals",
    )
    parser.add_argument(
        "--amu", action="store_true", help="write a .gps file in AMU, as the thesis's program needs"
    )
    options.add_epochs(parser)
    options.add_engine(parser)
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from boresight import formats

    _guard(arguments)
    summary: dict[str, Any] = {"epochs": 0, "observations": 0, "output": str(arguments.output)}
    spans_ms: list[int] = []

    def counted(blocks: Iterable["Observations"]) -> Iterator["Observations"]:
        for block in filter(len, blocks):
            yield _rounded(block) if arguments.whole else block
            summary["epochs"] += len(block)
            summary["observations"] += len(block.sv)
            spans_ms.extend([block.time_ms.min(), block.time_ms.max()])

    formats.write(arguments.output, counted(_blocks(arguments)), amu=arguments.amu)
    text = "read {epochs:,} epochs with {observations:,} observations; wrote {output}"
    if arguments.motion_output:
        summary["motion_samples"] = _write_motion(arguments, min(spans_ms), max(spans_ms))
        text += ", and {motion_samples:,} motion samples"
    options.show(arguments, summary, text.format(**summary))
    return 0


def _guard(arguments: argparse.Namespace) -> None:
    from boresight.formats.files import STANDARD_OUTPUT, guard_record
    from boresight.formats.parts import listed

    inputs = listed([*arguments.inputs, *arguments.orbits])
    guard_record(arguments.output, inputs)
    if target := arguments.motion_output:
        if str(target) == STANDARD_OUTPUT or target.resolve() == arguments.output.resolve():
            raise InputError(f"{target}: --motion-output needs a file of its own")
        guard_record(target, inputs, "motion")


def _blocks(arguments: argparse.Namespace) -> Iterator["Observations"]:
    if arguments.engine == "numpy":
        return options.read_blocks(arguments, arguments.inputs, arguments.receiver)
    if arguments.receiver:
        raise InputError("--receiver B needs no parser; leave out --engine")
    first, *more = arguments.inputs
    if more:
        raise InputError("the firmware's parsers take one input; leave out --engine")
    from boresight import formats
    from boresight.engines.firmware_reader import read_blocks
    from boresight.formats.receivers.dates import backdate

    reading = options.reading(arguments)
    orbits = reading.pop("orbits", ())
    blocks = backdate(read_blocks(first, arguments.engine, orbits=orbits, port=arguments.port))
    if arguments.bands:
        blocks = (block.only(arguments.bands) for block in blocks)
    blocks = formats.adjusted(str(first), blocks, **reading)
    return options.with_progress(first, blocks, arguments.epochs)


def _write_motion(arguments: argparse.Namespace, first_ms: int, last_ms: int) -> int:
    """Where the record is cut, so are its samples. Returns their number."""
    from boresight import formats
    from boresight.formats import motion

    low_ms = first_ms if arguments.start else 0
    high_ms = last_ms if arguments.end or arguments.epochs else math.inf
    counts = []

    def kept() -> Iterator["Motion"]:
        week = arguments.earliest_week
        for block in formats.read_motion_blocks(arguments.inputs, earliest_week=week):
            within = block.samples((block.time_ms >= low_ms) & (block.time_ms <= high_ms))
            counts.append(len(within))
            yield within
        if not any(counts):
            raise InputError(f"{arguments.inputs[0]}: holds no motion samples for --motion-output")

    motion.write(arguments.motion_output, kept())
    return sum(counts)


def _rounded(block: "Observations") -> "Observations":
    block = replace(block, az_deg=block.az_deg.round() % 360, el_deg=block.el_deg.round())
    return block.with_levels(block.levels_dbhz.round().clip(min=1))
