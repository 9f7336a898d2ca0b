"""Make a simulated record, and write its truth beside it (sky.nmea gets sky.truth.csv).

Without options: ten minutes at 1 Hz of a level antenna in Fairbanks, hearing four systems.
"""

import argparse
import math
import shlex
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from boresight.commands import options
from boresight.core.errors import InputError

if TYPE_CHECKING:
    from boresight.simulation import Receiver, Scenario
    from boresight.simulation.places import Place
    from boresight.simulation.pointing import Pointing

EXAMPLE = """boresight simulate -o sky.nmea --attitude 200,45 --minutes 10 --seed 1
  boresight simulate -o leo.ubx --orbit 500,97.4 --tumble 2 --minutes 95"""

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
        help="satellites that the antenna file has not measured differ in power, as real ones do",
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
        type=options.direction,
        metavar="AZ,EL",
        help="where the body's top points, and antenna A with it unless mounted otherwise "
        "(default: 0,90)",
    )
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
    from boresight.formats.files import refuse_overwrite
    from boresight.simulation.saving import file_names, save

    scenario = _scenario(arguments)
    names = [file_names(arguments.output, index) for index in range(len(scenario.receivers))]
    inputs = [each for each in (arguments.antenna, arguments.antenna_b, arguments.tle) if each]
    for name in sum(names, ()):
        refuse_overwrite(name, inputs)
    lines, receivers = [], []
    for index, (record, truth) in enumerate(names):
        satellites = save(scenario, arguments.output, index)
        antenna = scenario.receivers[index].antenna.name
        receivers.append({"record": str(record), "truth": str(truth), "satellites": satellites})
        lines += [
            f"record     {record}: {scenario.epochs} simulated epochs of {satellites:.1f} "
            f"satellites, through the antenna '{antenna}'",
            f"truth      {truth}",
        ]
    lines.append(f"to solve   {_solve_command(arguments, scenario, names)}")
    summary = {"epochs": scenario.epochs, "receivers": receivers}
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
    return Scenario(
        minutes=arguments.minutes,
        rate_hz=arguments.rate_hz,
        start_ms=start_ms,
        place=_place(arguments),
        pointing=_pointing(arguments),
        receivers=_receivers(arguments),
        systems=systems,
        noise=arguments.noise,
        uncalibrated=arguments.uncalibrated,
        seed=arguments.seed,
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
    from boresight.simulation import Fixed, Nadir, Tumbling

    if arguments.nadir and (arguments.attitude or arguments.tumble is not None):
        raise InputError("--nadir sets the whole attitude; leave out --attitude and --tumble")
    if arguments.tumble is None:
        if arguments.tumble_axis:
            raise InputError("--tumble-axis needs a rate: add --tumble")
        return Nadir() if arguments.nadir else Fixed(*arguments.attitude or ())
    if not abs(arguments.tumble) <= 90:
        raise InputError("the tumble rate must be at most 90 degrees a second")
    az_deg, el_deg = arguments.attitude or (Tumbling.az_deg, Tumbling.el_deg)
    return Tumbling(arguments.tumble, az_deg, el_deg, arguments.tumble_axis or Tumbling.axis)


def _receivers(arguments: argparse.Namespace) -> tuple["Receiver", ...]:
    from boresight import antenna
    from boresight.simulation import Receiver

    a = Receiver(antenna.load(arguments.antenna or antenna.DEFAULT), arguments.mount_a or (0, 90))
    if not (arguments.mount_b or arguments.antenna_b):
        return (a,)
    antenna_b = antenna.load(arguments.antenna_b) if arguments.antenna_b else a.antenna
    return a, Receiver(antenna_b, arguments.mount_b or a.mount)


def _solve_command(
    arguments: argparse.Namespace, scenario: "Scenario", names: list[tuple[Path, Path]]
) -> str:
    three_axes = arguments.mount_b is not None
    words = ["boresight", "solve", *(record for record, _ in names[: 1 + three_axes])]
    words += ["--truth", names[0][1]]
    if arguments.antenna:
        words += ["--antenna", arguments.antenna]
    if scenario.place.altitude_km:
        words += ["--altitude-km", f"{scenario.place.altitude_km:.0f}"]
    if three_axes:
        words += ["--antenna-b", arguments.antenna_b] if arguments.antenna_b else []
        for name, receiver in zip("ab", scenario.receivers, strict=True):
            words += [f"--mount-{name}", "{:g},{:g}".format(*receiver.mount)]
    return shlex.join(map(str, words))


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
