"""Make a simulated record, and write its truth beside it (sky.nmea gets sky.truth.csv).

Without options: ten minutes at 1 Hz of a level antenna in Fairbanks, hearing four systems.
"""

import argparse
import math
import shlex
import subprocess
import sys
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from boresight.commands import attitude, options
from boresight.commands.scenario import scenario_from
from boresight.core.errors import InputError

if TYPE_CHECKING:
    from boresight.simulation import Scenario

EXAMPLE = """boresight simulate -o sky.nmea --attitude 200,45 --minutes 10 --seed 1
  boresight simulate -o leo.ubx --orbit 500,97.4 --tumble 2 --minutes 95
  boresight simulate -o hand.csv --by-hand --lopsided 2 --minutes 15"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    formats = ".csv, .nmea, .ubx, .tsip, .gps or .bsl; .gz may follow"
    add("-o", "--output", type=Path, required=True, metavar="OUT", help=formats)
    add("--minutes", type=float, default=10, metavar="N", help="default: 10")
    add("--rate-hz", type=float, default=1, metavar="HZ", help="default: 1")
    add("--start", type=_utc, metavar="UTC", help="such as 2027-03-01T12:00")
    add("--seed", type=int, default=0, metavar="N", help="of the noise (default: 0)")
    add("--systems", metavar="GREC", help="GPS, GLONASS, Galileo, BeiDou (default: all that fit)")
    add("--noise", type=float, default=1, metavar="TIMES", help="scales the antenna's; 0 for none")
    add("--antenna", metavar="FILE|PRESET", help="default: as for `solve`; sap is the thesis's")
    add(
        "--uncalibrated",
        action="store_true",
        help="satellites that the antenna file has not measured differ in power, as real ones do; "
        "and the compass is off by tens of microtesla",
    )
    options.add_bands(parser, default="L1")
    add("--lopsided", type=float, metavar="DB", help="make the pattern this far from round, RMS")
    add(
        "--unit",
        type=options.whole_number(0, 10**9),
        default=0,
        metavar="N",
        help="which made-up pattern and compass (default: 0)",
    )
    add("--positions", action="store_true", help="the record says where the receiver is")
    add(
        "--motion",
        type=Path,
        nargs="?",
        const=True,
        metavar="FILE",
        help="write gyro, accelerometer and compass samples too, by default as sky.motion.csv",
    )
    options.add_json(parser)

    group = parser.add_argument_group("place")
    one_of = group.add_mutually_exclusive_group().add_argument
    one_of("--site", type=_numbers(2, 2), metavar="LAT,LON", help="south and west are negative")
    one_of(
        "--orbit",
        type=_numbers(1, 4),
        metavar="KM[,INCL[,NODE[,PHASE]]]",
        help="a circular orbit: its altitude, then degrees (default: 97.4,0,0)",
    )
    one_of("--tle", type=Path, metavar="FILE", help="an orbit from a two-line element set")
    group.add_argument(
        "--horizon-deg", type=float, metavar="EL", help="a site's lowest elevation (default: 5)"
    )
    group.add_argument(
        "--trees",
        type=_numbers(3, 3),
        action="append",
        default=[],
        metavar="AZ,AZ,EL",
        help="foliage clockwise between two azimuths, up to an elevation; may be repeated",
    )

    add = parser.add_argument_group("attitude").add_argument
    add(
        "--attitude",
        type=attitude.angles,
        metavar="AZ,EL",
        help="where the body's top points, and antenna A with it unless mounted otherwise "
        "(default: 0,90); or the body's YAW,PITCH,ROLL",
    )
    add("--by-hand", action="store_true", help="turn it every way; implies --motion")
    add("--nadir", action="store_true", help="in orbit: bottom to the Earth, nose along the flight")
    add("--tumble", type=float, metavar="DEG_S", help="turn steadily, starting from --attitude")
    add(
        "--tumble-axis",
        type=options.direction,
        metavar="AZ,EL",
        help="in the body frame (default: 60,0, end over end)",
    )
    options.add_second_antenna(parser)


def run(arguments: argparse.Namespace) -> int:
    from boresight.formats import files, motion
    from boresight.simulation import simulate_motion
    from boresight.simulation.saving import beside, file_names, save

    scenario, output = scenario_from(arguments), arguments.output
    names = [file_names(output, index) for index in range(len(scenario.receivers))]
    made = [] if arguments.lopsided is None else range(len(names))
    antennas = [beside(output, "antenna.json", index) for index in made]
    samples = (
        arguments.motion if isinstance(arguments.motion, Path) else beside(output, "motion.csv")
    )
    inputs = [each for each in (arguments.antenna, arguments.antenna_b, arguments.tle) if each]
    for record, truth in names:
        files.guard_record(record, inputs)
        files.guard_result(truth, ".csv", inputs)
    for path in antennas:
        files.guard_result(path, ".json", inputs)
    if scenario.sensors:
        if samples.resolve() in [path.resolve() for path in sum(names, ())]:
            raise InputError(f"{samples}: the record or its truth goes there; choose another name")
        files.guard_record(samples, inputs, "motion")

    lines, receivers = [], []
    for index, (record, truth) in enumerate(names):
        satellites = save(scenario, output, index)
        antenna = scenario.receivers[index].antenna.name
        receivers.append({"record": str(record), "truth": str(truth), "satellites": satellites})
        lines += [
            f"record     {record}: {scenario.epochs} simulated epochs of {satellites:.1f} "
            f"satellites, through the antenna '{antenna}'",
            f"truth      {truth}",
        ]
    for path, receiver, own in zip(antennas, scenario.receivers, receivers, strict=False):
        with files.output(path) as file:
            file.write(receiver.antenna.dumps())
        own["antenna"] = str(path)
        lines.append(f"antenna    {path}: the made-up pattern")
    summary = {"epochs": scenario.epochs, "receivers": receivers}
    words = _solve_words(arguments, scenario, names, antennas)
    if scenario.sensors:
        motion.write(samples, simulate_motion(scenario))
        summary["motion"] = str(samples)
        lines.append(f"motion     {samples}")
        words += ["--motion", samples]
    lines.append(f"to solve   {_command_line(words)}")
    options.show(arguments, summary, "\n".join(lines))
    return 0


def _solve_words(
    arguments: argparse.Namespace,
    scenario: "Scenario",
    names: list[tuple[Path, Path]],
    antennas: list[Path],
) -> list[str | Path]:
    three_axes = arguments.mount_b is not None
    given = [arguments.antenna, arguments.antenna_b]
    antenna, antenna_b = antennas + given[len(antennas) :]
    words: list[str | Path] = [record for record, _ in names[: 1 + three_axes]]
    words = ["boresight", "solve", *words, "--truth", names[0][1]]
    if antenna:
        words += ["--antenna", antenna]
    if scenario.place.altitude_km and not (scenario.positions or scenario.sensors):
        words += ["--altitude-km", f"{scenario.place.altitude_km:.0f}"]
    if three_axes:
        words += ["--antenna-b", antenna_b] if antenna_b else []
        for name, receiver in zip("ab", scenario.receivers, strict=True):
            words += [f"--mount-{name}", "{:g},{:g}".format(*receiver.mount)]
    return [*words, "--track"] if antennas or scenario.sensors else words


def _command_line(words: list[str | Path]) -> str:
    """Quoted for the shell that the user is likely to have."""
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join(map(str, words))


def _numbers(least: int, most: int) -> Callable[[str], tuple[float, ...]]:
    def parse(text: str) -> tuple[float, ...]:
        try:
            numbers = tuple(map(float, text.split(",")))
        except ValueError:
            numbers = ()
        if not (least <= len(numbers) <= most and math.isfinite(sum(numbers))):
            count = least if least == most else f"{least} to {most}"
            raise argparse.ArgumentTypeError(f"'{text}' is not {count} numbers between commas")
        return numbers

    return parse


def _utc(text: str) -> datetime:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a time like 2027-03-01T12:00") from None
    if not 1981 <= time.year <= 2079:  # NMEA's years have two digits
        raise argparse.ArgumentTypeError(f"'{text}' is not in the years 1981 to 2079")
    return time.astimezone(UTC) if time.tzinfo else time
