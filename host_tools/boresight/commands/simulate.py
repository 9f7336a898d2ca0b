"""Make a simulated record, and write its truth beside it (sky.nmea gets sky.truth.csv).

Without options: ten minutes at 1 Hz of a level antenna in Fairbanks, hearing four systems.
"""

import argparse
import math
import shlex
import subprocess
import sys
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from boresight.commands import attitude, options
from boresight.core.errors import InputError

if TYPE_CHECKING:
    from boresight.simulation import Receiver, Scenario, Sensors
    from boresight.simulation.places import Place
    from boresight.simulation.pointing import Pointing

EXAMPLE = """boresight simulate -o sky.nmea --attitude 200,45 --minutes 10 --seed 1
  boresight simulate -o leo.ubx --orbit 500,97.4 --tumble 2 --minutes 95
  boresight simulate -o hand.csv --by-hand --lopsided 2 --minutes 15"""

_GPS_ONLY = (".gps", ".tsip")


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
        "so does the compass, by tens of microtesla",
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
    add("--by-hand", action="store_true", help="turned every way, as to calibrate; with --motion")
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

    scenario, output = _scenario(arguments), arguments.output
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


def _scenario(arguments: argparse.Namespace) -> "Scenario":
    from boresight.core.gpstime import day_number, gps_from_utc
    from boresight.simulation import Scenario

    gps_only = arguments.output.name.lower().removesuffix(".gz").endswith(_GPS_ONLY)
    systems = (arguments.systems or ("G" if gps_only else "GREC")).upper().replace(",", "")
    start_ms = None
    if start := arguments.start:
        time_of_day_s = (start.hour * 60 + start.minute) * 60 + start.second
        start_ms = gps_from_utc(
            day_number(start.year, start.month, start.day), time_of_day_s * 1000
        )
    receivers = _receivers(arguments)
    return Scenario(
        minutes=arguments.minutes,
        rate_hz=arguments.rate_hz,
        start_ms=start_ms,
        place=_place(arguments),
        pointing=_pointing(arguments),
        receivers=receivers,
        systems=systems,
        noise=arguments.noise,
        uncalibrated=arguments.uncalibrated,
        seed=arguments.seed,
        bands=arguments.bands or Scenario.bands,
        sensors=_sensors(arguments, receivers[0]),
        positions=arguments.positions,
    )


def _place(arguments: argparse.Namespace) -> "Place":
    from boresight.formats.files import read_text
    from boresight.simulation import CircularOrbit, Site, TleOrbit, Trees

    horizon = {} if arguments.horizon_deg is None else {"horizon_deg": arguments.horizon_deg}
    if not (arguments.orbit or arguments.tle):
        trees = tuple(Trees(*numbers) for numbers in arguments.trees)
        return replace(Site(*arguments.site or ()), trees=trees, **horizon)
    if horizon or arguments.trees:
        raise InputError("--horizon-deg and --trees are for a site on the ground, not an orbit")
    if arguments.tle:
        return TleOrbit(read_text(arguments.tle), str(arguments.tle))
    return CircularOrbit(*arguments.orbit)


def _pointing(arguments: argparse.Namespace) -> "Pointing":
    from boresight.simulation import ByHand, Fixed, Nadir, Tumbling

    angles_deg = arguments.attitude or ()
    for name, chosen in (("--nadir", arguments.nadir), ("--by-hand", arguments.by_hand)):
        if chosen and (angles_deg or arguments.tumble is not None):
            raise InputError(f"{name} sets the whole attitude; leave out --attitude and --tumble")
    if arguments.nadir and arguments.by_hand:
        raise InputError("give --nadir or --by-hand, not both")
    start = Fixed.from_euler(*angles_deg) if len(angles_deg) == 3 else Fixed(*angles_deg)
    if arguments.tumble is None:
        if arguments.tumble_axis:
            raise InputError("--tumble-axis needs a rate: add --tumble")
        return (
            Nadir() if arguments.nadir else ByHand(arguments.seed) if arguments.by_hand else start
        )
    if not abs(arguments.tumble) <= 90:
        raise InputError("the tumble rate must be at most 90 degrees a second")
    return Tumbling(arguments.tumble, axis=arguments.tumble_axis or Tumbling.axis, **vars(start))


def _receivers(arguments: argparse.Namespace) -> tuple["Receiver", ...]:
    from boresight import antenna
    from boresight.simulation import Receiver, lopsided

    a = Receiver(antenna.load(arguments.antenna or antenna.DEFAULT), arguments.mount_a or (0, 90))
    receivers = [a]
    if arguments.mount_b or arguments.antenna_b:
        like_a = replace(a.antenna, patterns={})  # a pattern belongs to one place on the body
        antenna_b = antenna.load(arguments.antenna_b) if arguments.antenna_b else like_a
        receivers.append(Receiver(antenna_b, arguments.mount_b or a.mount))
    if arguments.lopsided is None:
        return tuple(receivers)
    return tuple(
        replace(own, antenna=lopsided(own.antenna, arguments.lopsided, seed, own.mount))
        for seed, own in enumerate(receivers, 2 * arguments.unit)
    )


def _sensors(arguments: argparse.Namespace, receiver: "Receiver") -> "Sensors | None":
    from boresight.simulation.motion import raw_compass
    from boresight.simulation.scenario import Sensors

    if not (arguments.motion or arguments.by_hand):
        return None
    raw = arguments.uncalibrated and not receiver.antenna.compass
    return Sensors(compass=raw_compass(arguments.unit) if raw else None)


def _solve_words(
    arguments: argparse.Namespace,
    scenario: "Scenario",
    names: list[tuple[Path, Path]],
    antennas: list[Path],
) -> list[str | Path]:
    three_axes = arguments.mount_b is not None
    antenna, antenna_b, *_ = (
        [*antennas, None] if antennas else (arguments.antenna, arguments.antenna_b)
    )
    words = ["boresight", "solve", *(record for record, _ in names[: 1 + three_axes])]
    words += ["--truth", names[0][1]]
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
