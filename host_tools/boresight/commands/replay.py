"""Play a record into the receiver's UART and run both boards' firmware on it.

Leaves DIR/card.img, its files in DIR/card/, DIR/attitude.csv, and a picture of each screen in
DIR/screens/. Motion samples are played to a modelled gyro and compass. Exits 1
if the firmware lost anything.
"""

import argparse
from pathlib import Path
from typing import Any

from boresight.commands import options

EXAMPLE = "boresight replay walk.nmea -o out --epochs 600"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input(parser)
    options.add_second_input(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    options.add_engine(parser, ("micropython", "rp2040"), None)
    options.add_epochs(parser)
    options.add_json(parser)
    parser.add_argument(
        "--baud",
        type=int,
        default=115200,
        choices=(4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800),
        metavar="RATE",
        help="of the receiver's line (default: 115200)",
    )
    parser.add_argument(
        "--vcd", type=Path, metavar="FILE", help="save the bus for PulseView or GTKWave (rp2040)"
    )
    parser.add_argument(
        "--oled", action="store_true", help="show the screens on a real panel, in real time"
    )
    options.add_solving(parser)
    options.add_tracking(parser)
    options.add_second_antenna(parser)


def run(arguments: argparse.Namespace) -> int:
    from boresight.engines import default_engine
    from boresight.formats.files import guard_result
    from boresight.testbed.replay import replay

    folder, engine = arguments.output, arguments.engine or default_engine()
    guard_result(arguments.vcd, ".vcd", [arguments.input, arguments.input_b, arguments.motion])
    result = replay(
        arguments.input,
        folder,
        options.options_from(arguments),
        engine=engine,
        epochs=arguments.epochs,
        orbits=arguments.orbits,
        path_b=arguments.input_b,
        baud=arguments.baud,
        vcd=arguments.vcd,
        oled=arguments.oled,
        motion=options.motion_from(arguments),
        reading=options.reading(arguments),
    )
    figures, described = _figures(folder / "card", bool(arguments.track))
    speed = result.board_s / result.wall_s
    sent, logged = sum(result.sent), sum(result.health.epochs)
    summary = {"sent": sent, "logged": logged, "speed": speed, "problems": result.problems}
    lines = [
        f"replay     {sent} epochs sent and {logged} logged on the {engine} engine, "
        f"at {speed:.{int(speed < 10)}f} times real time",
        described,
        *(f"PROBLEM    {problem}" for problem in result.problems),
        f"results    {folder / 'attitude.csv'}, {folder / 'card'}/, {folder / 'screens'}/",
    ]
    options.show(arguments, figures | summary, "\n".join(lines))
    return int(bool(result.problems))


def _figures(card: Path, tracked: bool) -> tuple[dict[str, Any], str]:
    from boresight.analysis import logged, statistics, track_statistics

    if tracked:
        of_tracks = track_statistics.TrackStatistics()
        for tracks in logged.logged_tracks(card):
            of_tracks.add(tracks)
        return of_tracks.summary(), track_statistics.describe(of_tracks.summary())
    of_epochs = statistics.Statistics()
    for block in logged.logged_attitudes(card):
        of_epochs.add(block)
    return of_epochs.summary(), statistics.describe(of_epochs.summary())
