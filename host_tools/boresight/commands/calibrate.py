"""Learn an antenna file from records in which the antenna's attitude is known.

For the whole pattern, and with it three axes, turn the logger by hand under open sky for a quarter
of an hour and give --attitude motion. Three or more fixed headings at one place work too.

For a round pattern, record a day with the antenna fixed. One level record is enough. A second,
tilted by 30° or more, lets the antenna's gain be told from the sky's by measurement.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from boresight.commands import attitude, learned, options
from boresight.core.errors import InputError

if TYPE_CHECKING:
    from boresight.antenna import Antenna
    from boresight.calibration.turning.calibrating import Attitude
    from boresight.core.motion import Motion

EXAMPLE = """boresight calibrate CARD --attitude motion -o antenna.json
  boresight calibrate level.nmea tilted.nmea --attitude 0,90 180,45 -o antenna.json
  boresight calibrate n.ubx se.ubx sw.ubx --attitude 0,0,0 120,0,0 240,0,0 -o antenna.json"""
LIST_OPTION = "--attitude"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs", type=Path, nargs="+", metavar="INPUT", help="records of the one antenna"
    )
    parser.add_argument(
        "--attitude",
        type=_attitude,
        action="extend",
        nargs="+",
        required=True,
        metavar="A",
        help="one for each INPUT in order: AZ,EL of the antenna (level is 0,90), YAW,PITCH,ROLL of "
        "the body, an attitude CSV, or `motion` for what the gyro, accelerometer and compass "
        "give; one CSV or one `motion` serves every INPUT",
    )
    parser.add_argument(
        "--mount",
        type=options.direction,
        metavar="AZ,EL",
        help="where the antenna points: clockwise from the body's nose, and up (default: 0,90)",
    )
    options.add_motion(parser)
    options.add_bands(parser)
    options.add_reading(parser)
    learned.add_arguments(parser, output_required=True)


def run(arguments: argparse.Namespace) -> int:
    from boresight.antenna.link_budget import Altitude
    from boresight.calibration import calibrate
    from boresight.formats.files import refuse_overwrite

    inputs, attitudes = arguments.inputs, arguments.attitude
    if len(attitudes) == 1 and isinstance(attitudes[0], str):
        attitudes = attitudes * len(inputs)
    if len(inputs) != len(attitudes):
        raise InputError(
            f"give one --attitude for each input: there are {len(attitudes)} for {len(inputs)}"
        )
    files = [own for own in attitudes if isinstance(own, str)]
    name, source = learned.prepare(arguments, inputs)
    refuse_overwrite(arguments.output, filter(None, [*files, arguments.motion]))
    records = (learned.blocks(arguments, path) for path in inputs)
    found = calibrate(
        zip(records, attitudes, strict=True),
        Altitude.FROM_POSITION if arguments.altitude_km is None else arguments.altitude_km,
        name=name,
        source=source,
        motion=_motion(arguments),
        mount=arguments.mount,
    )
    sky = (
        "measured apart from the antenna's gain"
        if found.separated
        else "assumed; add a record tilted by 30° or more to measure it"
    )
    summary = {"separated": found.separated, **_summary(found.antenna)}
    learned.finish(arguments, found, summary, [*_lines(summary), f"sky        {sky}"])
    return 0


def _attitude(text: str) -> "Attitude":
    """An argparse type: angles, or else the text of a file's name or of `motion`."""
    from boresight.formats.tables import typed_numbers

    if typed_numbers(text) and not Path(text).is_file():
        return attitude.angles(text)
    return "motion" if text.lower() == "motion" else text


def _motion(arguments: argparse.Namespace) -> Iterator["Motion"]:
    for path in [arguments.motion] if arguments.motion else arguments.inputs:
        yield from options.motion_from(arguments, path)


def _summary(antenna: "Antenna") -> dict[str, Any]:
    patterns = {
        band: {"lopsided_db": own.lopsided_cdb / 100, "unseen": own.unseen}
        for band, own in antenna.patterns.items()
    }
    compass = antenna.compass and {
        "offset_ut": [value / 100 for value in antenna.compass.offset_cut],
        "scale": [value / 1e4 for value in antenna.compass.matrix_e4[::4]],
        "noise_ut": antenna.compass.noise_cut / 100,
    }
    return {"patterns": patterns, "compass": compass}


def _lines(summary: dict[str, Any]) -> Iterator[str]:
    for band, own in summary["patterns"].items():
        seen = f"not seen: {', '.join(own['unseen'])}" if own["unseen"] else "every side seen"
        yield f"pattern    {band} is lopsided by {own['lopsided_db']:.1f} dB RMS; {seen}"
    if compass := summary["compass"]:
        offsets = ", ".join(f"{value:.1f}" for value in compass["offset_ut"])
        scales = ", ".join(f"{value:.2f}" for value in compass["scale"])
        noise = f"{compass['noise_ut']:.1f}"
        yield f"compass    offsets {offsets} µT; scales {scales}; noise {noise} µT"
    if summary["patterns"]:
        yield "three axes `solve --track` uses the pattern; the accuracy below is without --track"
