"""Find where a fixed antenna points from its record alone, and learn its antenna file.

Nothing need be known of the antenna. It must not move, and the record should last 8 h or more.
If it was moved, survey says when; --from and --to then choose a part of the record.
"""

import argparse

from boresight.commands import learned, options

EXAMPLE = "boresight survey roof.nmea -o antenna.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input(parser, several=True)
    options.add_bands(parser)
    learned.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from boresight.antenna.link_budget import Altitude
    from boresight.calibration import survey

    name, source = learned.prepare(arguments, arguments.inputs)
    blocks = learned.blocks(arguments, arguments.inputs)
    altitude_km = Altitude.FROM_POSITION if arguments.altitude_km is None else arguments.altitude_km
    found = survey(blocks, altitude_km, name=name, source=source)
    summary = {
        "az_deg": round(found.az_deg, 2) % 360,
        "el_deg": round(found.el_deg, 2),
        "sigma_deg": round(found.sigma_deg, 2),
    }
    line = "boresight  azimuth {az_deg:.2f}°, elevation {el_deg:.2f}°, sigma {sigma_deg:.2f}°"
    learned.finish(arguments, found, summary, [line.format(**summary)])
    return 0
