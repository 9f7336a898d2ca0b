"""Play a record into the receiver's UART and run both boards' firmware on it.

Leaves DIR/card.img, its files in DIR/card/, DIR/attitude.csv, and a picture of each screen in
DIR/screens/. Motion samples are played to a modelled gyro and compass. Exits 1
if the firmware lost anything.
"""

import argparse
from pathlib import Path

from boresight.commands import options

EXAMPLE = "boresight replay walk.nmea -o out --epochs 600"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input(parser)
    options.add_second_input(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    options.add_engine(parser, ("micropython", "rp2040"), "micropython")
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
    from boresight.analysis.logged import logged_attitudes
    from boresight.analysis.statistics import Statistics, describe
    from boresight.formats.files import refuse_overwrite
    from boresight.testbed.replay import replay

    folder = arguments.output
    if arguments.vcd:
        refuse_overwrite(arguments.vcd, filter(None, [arguments.input, arguments.input_b]))
    result = replay(
        arguments.input,
        folder,
        options.options_from(arguments),
        engine=arguments.engine,
        epochs=arguments.epochs,
        orbits=arguments.orbits,
        path_b=arguments.input_b,
        baud=arguments.baud,
        vcd=arguments.vcd,
        oled=arguments.oled,
        motion=options.motion_from(arguments),
        reading=options.reading(arguments),
    )
    statistics = Statistics()
    for block in logged_attitudes(folder / "card"):
        statistics.add(block)
    speed = result.board_s / result.wall_s
    sent, logged = sum(result.sent), sum(result.health.epochs)
    summary = {"sent": sent, "logged": logged, "speed": speed, "problems": result.problems}
    lines = [
        f"replay     {sent} epochs sent and {logged} logged on the {arguments.engine} engine, "
        f"at {speed:.{int(speed < 10)}f} times real time",
        describe(statistics.summary()),
        *(f"PROBLEM    {problem}" for problem in result.problems),
        f"results    {folder / 'attitude.csv'}, {folder / 'card'}/, {folder / 'screens'}/",
    ]
    options.show(arguments, statistics.summary() | summary, "\n".join(lines))
    return int(bool(result.problems))
