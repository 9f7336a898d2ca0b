"""Install the firmware on the Picos that are plugged in, and start it.

Settings and antenna files that a board already has are kept, unless an option replaces them.
"""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from boresight.commands import options

if TYPE_CHECKING:
    from boresight.hardware.documents import Documents
    from boresight.hardware.flashing import Flashed

EXAMPLE = "boresight flash --antenna antenna.json --average 30"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_boards(parser)
    parser.add_argument("--settings", type=Path, metavar="FILE", help="a whole settings file")
    parser.add_argument(
        "--defaults", action="store_true", help="forget the board's settings and antenna files"
    )
    options.add_json(parser)
    options.add_solving(parser)
    options.add_tracking(parser, motion=False)
    options.add_second_antenna(parser)


def add_boards(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        action="append",
        default=[],
        metavar="ADDRESS",
        help="an mpremote address; for both boards give two, MCU0's first (default: search)",
    )
    parser.add_argument(
        "--board", type=str.lower, choices=("mcu0", "mcu1"), help="the role of a single Pico"
    )


def run(arguments: argparse.Namespace) -> int:
    from boresight.hardware.flashing import flash

    done = flash(arguments.port, arguments.board, _documents(arguments))
    lines = [line for board in done for line in _describe(board)]
    if len(done) == 1:
        lines.append("Flash the other board too, with the same options, if you have not yet.")
    options.show(arguments, {"boards": [asdict(board) for board in done]}, "\n".join(lines))
    return 0


def _documents(arguments: argparse.Namespace) -> "Documents":
    from boresight import solving
    from boresight.hardware.documents import Documents, read_settings

    given, chosen = options.given_options(arguments), options.options_from(arguments)
    if "mount_a" in given:
        solving.check_mounts(chosen)
    lines = (line.split(" = ") for line in solving.settings_text(chosen).splitlines())
    return Documents(
        settings=read_settings(arguments.settings) if arguments.settings else None,
        changes={name: value for name, value in lines if name in given},
        antenna=chosen.antenna if "antenna" in given else None,
        antenna_b=chosen.antenna_b,
        defaults=arguments.defaults,
    )


def _describe(board: "Flashed") -> list[str]:
    counts = f"{len(board.written)} files written and verified, {board.unchanged} unchanged"
    counts += f", {len(board.removed)} removed" if board.removed else ""
    moved = (
        f"  your {old} was in the way, and is now {new}" for old, new in board.set_aside.items()
    )
    return [f"{board.board.upper()} ({board.serial}): {counts}", *moved]
