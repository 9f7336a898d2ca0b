"""What `calibrate` and `survey` share: their options, their input and the file that they write."""

import argparse
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from boresight.commands import options
from boresight.core.errors import warn

if TYPE_CHECKING:
    from boresight.calibration import Calibration, Survey
    from boresight.core.observations import Observations


def add_arguments(parser: argparse.ArgumentParser, output_required: bool = False) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=output_required,
        metavar="FILE",
        help="the antenna file to write; a board reads it as antenna.json",
    )
    parser.add_argument("--name", help="the antenna's name in that file (default: the file's)")
    options.add_receiver(parser)
    options.add_altitude(parser)
    options.add_json(parser)


def prepare(arguments: argparse.Namespace, inputs: Sequence[Path]) -> tuple[str, str]:
    """Check that the output spares the inputs. Returns the antenna's name and source."""
    from boresight.formats.files import guard_result

    guard_result(arguments.output, ".json", [*inputs, *arguments.orbits])
    name = arguments.name or (arguments.output or inputs[0]).stem
    return name, ", ".join(path.name for path in inputs)


def blocks(arguments: argparse.Namespace, path: Path | Sequence[Path]) -> Iterator["Observations"]:
    return options.read_blocks(arguments, path, arguments.receiver)


def finish(
    arguments: argparse.Namespace,
    found: "Calibration | Survey",
    summary: Mapping[str, object],
    lines: Sequence[str],
) -> None:
    """Write the antenna file, then print the command's own results and those that both have."""
    from boresight.formats.files import output

    if arguments.output:
        with output(arguments.output) as file:
            file.write(found.antenna.dumps())
    bands = found.antenna.bands
    named = {name for band in bands for name in found.antenna.band(band).satellites}
    satellites = sum(len(name) > 1 for name in named)
    shared = {
        "expected_deg": round(found.expected_deg, 2),
        "hours": round(found.hours, 2),
        "satellites": satellites,
        "bands": bands,
        "warnings": found.warnings,
    }
    text = [
        *lines,
        f"learned    from {found.hours:.1f} h and {satellites} satellites, on {', '.join(bands)}",
        f"accuracy   expect {found.expected_deg:.1f}° RMS from single epochs at a site like this",
        *([f"wrote      {arguments.output}"] if arguments.output else []),
    ]
    options.show(arguments, {**summary, **shared}, "\n".join(text))
    for warning in found.warnings:
        warn(warning)
