"""Learn an antenna file from records in which the antenna's direction is known.

Record a day under open sky with the antenna fixed. One level record is enough. A second, tilted
by 30° or more, lets the antenna's gain be told from the sky's by measurement.
"""

import argparse
from pathlib import Path

from boresight.commands import learned, options
from boresight.core.errors import InputError

EXAMPLE = "boresight calibrate level.nmea tilted.nmea --attitude 0,90 180,45 -o antenna.json"
LIST_OPTION = "--attitude"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs", type=Path, nargs="+", metavar="INPUT", help="records of the one antenna"
    )
    parser.add_argument(
        "--attitude",
        type=options.direction,
        action="append",
        required=True,
        metavar="AZ,EL",
        help="where the antenna pointed, one for each INPUT in order; level is 0,90",
    )
    options.add_orbits(parser)
    learned.add_arguments(parser, output_required=True)


def run(arguments: argparse.Namespace) -> int:
    from boresight.calibration import calibrate

    inputs, attitudes = arguments.inputs, arguments.attitude
    if len(inputs) != len(attitudes):
        raise InputError(
            f"give one --attitude for each input: there are {len(attitudes)} for {len(inputs)}"
        )
    name, source = learned.prepare(arguments, inputs)
    records = zip((learned.blocks(arguments, path) for path in inputs), attitudes, strict=True)
    found = calibrate(records, arguments.altitude_km, name=name, source=source)
    sky = (
        "measured apart from the antenna's gain"
        if found.separated
        else "assumed; add a record tilted by 30° or more to measure it"
    )
    learned.finish(arguments, found, {"separated": found.separated}, [f"sky        {sky}"])
    return 0
