"""Write a record in the format of the output's extension.

The extensions are .csv, .nmea, .ubx, .tsip, .gps and .bsl (the full log), each with or without .gz.
With a firmware engine, the firmware's own parsers read the input.
"""

import argparse
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from boresight.commands import options
from boresight.core.errors import InputError

if TYPE_CHECKING:
    from boresight.core.observations import Observations

EXAMPLE = "boresight convert capture.ubx -o observations.csv"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input(parser)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="OUT", help="the file to write"
    )
    options.add_receiver(parser)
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
    from boresight.formats.files import refuse_overwrite

    refuse_overwrite(arguments.output, [arguments.input, *arguments.orbits])
    epochs = observations = 0

    def counted(blocks: Iterable["Observations"]) -> Iterator["Observations"]:
        nonlocal epochs, observations
        for block in options.with_progress(arguments.input, blocks, arguments.epochs):
            yield _rounded(block) if arguments.whole else block
            epochs, observations = epochs + len(block), observations + len(block.sv)

    formats.write(arguments.output, counted(_blocks(arguments)), amu=arguments.amu)
    summary = {"epochs": epochs, "observations": observations, "output": str(arguments.output)}
    text = "read {epochs:,} epochs with {observations:,} observations; wrote {output}"
    options.show(arguments, summary, text.format(**summary))
    return 0


def _blocks(arguments: argparse.Namespace) -> Iterator["Observations"]:
    from boresight import formats

    receiver = arguments.receiver
    if arguments.engine == "numpy":
        return formats.read_blocks(arguments.input, orbits=arguments.orbits, receiver=receiver)
    if receiver:
        raise InputError("--receiver B needs no parser; leave out --engine")
    from boresight.engines.firmware_reader import read_blocks
    from boresight.formats.receivers.dates import backdate

    return backdate(
        read_blocks(arguments.input, arguments.engine, orbits=arguments.orbits, port=arguments.port)
    )


def _rounded(block: "Observations") -> "Observations":
    return replace(
        block,
        az_deg=block.az_deg.round() % 360,
        el_deg=block.el_deg.round(),
        cn0_dbhz=block.cn0_dbhz.round().clip(min=1),
    )
