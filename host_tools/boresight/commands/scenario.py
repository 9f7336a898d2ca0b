"""The scenario that `simulate`'s options describe."""

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING

from boresight.core.errors import InputError

if TYPE_CHECKING:
    from boresight.simulation import Receiver, Scenario, Sensors
    from boresight.simulation.places import Place
    from boresight.simulation.pointing import Pointing

_GPS_ONLY = (".gps", ".tsip")


def scenario_from(arguments: argparse.Namespace) -> "Scenario":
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
        if arguments.by_hand:
            return ByHand(arguments.seed)
        return Nadir() if arguments.nadir else start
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
        replace(
            own,
            antenna=lopsided(
                own.antenna, arguments.lopsided, seed, own.mount, arguments.bands or ()
            ),
        )
        for seed, own in enumerate(receivers, 2 * arguments.unit)
    )


def _sensors(arguments: argparse.Namespace, receiver: "Receiver") -> "Sensors | None":
    from boresight.simulation.motion import raw_compass
    from boresight.simulation.scenario import Sensors

    if not (arguments.motion or arguments.by_hand):
        return None
    raw = arguments.uncalibrated and not receiver.antenna.compass
    return Sensors(compass=raw_compass(arguments.unit) if raw else None)
