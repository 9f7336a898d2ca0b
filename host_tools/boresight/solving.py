"""Attitudes from observations, by any method on any engine."""

import os
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field

import numpy as np

from boresight import antenna as antennas
from boresight.antenna import Antenna
from boresight.antenna.link_budget import CORRECTIONS, HIGHEST_KM, Altitude
from boresight.antenna.remarks import Remarks
from boresight.core.attitudes import Attitudes
from boresight.core.errors import InputError
from boresight.core.geometry import Floats, angle_deg, unit_vector
from boresight.core.motion import SENSORS
from boresight.core.observations import BANDS, Observations
from boresight.core.orientations import Orientations
from boresight.core.pairing import paired
from boresight.engines.firmware_solver import FirmwareSolver, open_solver
from boresight.reference import likelihood, orientation, thesis, vector_sum
from boresight.reference.smoothing import Smoother

Record = Observations | Iterable[Observations]  # whole, or in blocks

METHODS = ("likelihood", "thesis", "vector-sum")
# The thesis's chapter 7, in which each set adds to the one before.
CALCULATION_SETS = {
    "none": CORRECTIONS[:0],
    "weights": CORRECTIONS[:1],
    "+ pattern, path": CORRECTIONS[:3],
    "+ power": CORRECTIONS[:4],
    "+ atmosphere": CORRECTIONS,
}


@dataclass(frozen=True)
class Options:
    """How to solve. These are the board's settings, with the same names and ranges.

    An antenna may be given as a preset's name or a path, and a list as text such as "L1,L5".
    """

    method: str = METHODS[0]
    antenna: Antenna = field(default_factory=antennas.load)
    corrections: tuple[str, ...] = CORRECTIONS  # of the thesis method
    altitude_km: int = Altitude.FROM_POSITION
    average_s: int = 0
    antenna_b: Antenna | None = None  # receiver B's, if it is not the same
    mount_a: tuple[float, float] | None = None  # azimuth and elevation in the body frame
    mount_b: tuple[float, float] | None = None
    bands: tuple[str, ...] = BANDS  # of which those are used that record and antenna both have
    track: bool = False
    sensors: tuple[str, ...] = SENSORS  # of which the tracker uses those that there are

    def __post_init__(self) -> None:
        _check_name("method", self.method, METHODS)
        for name in ("antenna", "antenna_b"):
            if isinstance(given := getattr(self, name), str | os.PathLike):
                object.__setattr__(self, name, antennas.load(given))
        for name, choices in (("corrections", CORRECTIONS), ("bands", BANDS), ("sensors", SENSORS)):
            object.__setattr__(self, name, _listed(name[:-1], getattr(self, name), choices))
        if not self.bands:
            raise InputError(f"at least one band is needed: choose from {', '.join(BANDS)}")
        if "compass" in self.sensors and "gyro" not in self.sensors:
            raise InputError("the compass is used only with the gyro: choose gyro,compass")
        if self.altitude_km not in range(HIGHEST_KM + 1):
            raise InputError("the altitude must be a whole number of kilometres from 0 to 3000")
        if self.average_s not in range(3601):
            raise InputError("the average must be a whole number of seconds from 0 to 3600")

    @property
    def mounts(self) -> Floats | None:
        """Both boresights as vectors in the body frame, if both are given."""
        if self.mount_a is None or self.mount_b is None:
            return None
        return unit_vector(*np.round([self.mount_a, self.mount_b], 2).T)


def _listed(kind: str, given: str | Iterable[str], choices: tuple[str, ...]) -> tuple[str, ...]:
    if isinstance(given, str):
        words = {"all": choices, "none": ()}
        given = words.get(given.strip().lower(), given.replace(",", " ").split())
    spelling = {name.lower(): name for name in choices}
    names = tuple(spelling.get(str(name).lower(), name) for name in given)
    for name in names:
        _check_name(kind, name, choices)
    return names


def _check_name(kind: str, name: str, choices: tuple[str, ...]) -> None:
    if name not in choices:
        raise InputError(f"no {kind} '{name}': choose from {', '.join(choices)}")


def blocks_of(record: Record) -> Iterable[Observations]:
    return [record] if isinstance(record, Observations) else record


def solve(
    blocks: Record,
    options: Options,
    engine: str = "numpy",
    port: str | None = None,
) -> Iterator[Attitudes]:
    """A block of attitudes for each block of observations. `port` is for the `board` engine.

    At the end it warns of bands that the antenna file lacks, and of a pattern that fits badly.
    """
    remarks = Remarks(options.antenna, options.bands)
    with _solver(options, engine, port) as solver:
        for block in blocks_of(blocks):
            solutions = solver.solve(block)
            remarks.add(block, solutions)
            yield solutions
    if options.method == "likelihood":
        remarks.finish()


def solve_pair(
    blocks_a: Record,
    blocks_b: Record,
    options: Options,
    engine: str = "numpy",
    port: str | None = None,
) -> Iterator[Orientations]:
    """Three-axis attitude from two antennas on one body, which `options` gives the mounts of."""
    check_mounts(options)
    a = Remarks(options.antenna, options.bands)
    b = Remarks(options.antenna_b or options.antenna, options.bands)
    with _solver(options, engine, port) as solver:
        for pair in paired(blocks_of(blocks_a), blocks_of(blocks_b)):
            solutions = solver.solve_pair(pair)
            a.add(pair[0], solutions.a)
            b.add(pair[1], solutions.b)
            yield solutions
    if options.method == "likelihood":
        a.finish()
        b.finish()


def _solver(
    options: Options, engine: str, port: str | None
) -> "AbstractContextManager[Reference | FirmwareSolver]":
    if engine == "numpy":
        return nullcontext(Reference(options))
    return open_solver(engine, documents(options), port)


def check_mounts(options: Options) -> None:
    """Raises InputError unless the mounts can give a third axis."""
    mounts = options.mounts
    if mounts is None:
        raise InputError("three axes need the direction of each antenna: --mount-a and --mount-b")
    if orientation.nearly_parallel(mounts):
        raise InputError(
            f"the mounts are {angle_deg(*mounts):.1f} degrees apart, too nearly parallel to give "
            "a third axis: it needs 20 to 160"
        )


class Reference:
    """The numpy engine. It keeps each receiver's average from one block to the next."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._antennas = options.antenna, options.antenna_b or options.antenna
        self._smoothers = Smoother(options.average_s), Smoother(options.average_s)

    def solve(self, block: Observations, receiver: int = 0) -> Attitudes:
        options, antenna = self._options, self._antennas[receiver]
        if options.bands != BANDS:
            block = block.only(options.bands)
        if options.method == "likelihood":
            single = likelihood.solve(block, antenna, options.altitude_km)
        elif options.method == "thesis":
            single = thesis.solve(block, antenna, options.corrections, options.altitude_km)
        else:
            single = vector_sum.solve(block)
        return self._smoothers[receiver].smooth(single)

    def solve_pair(self, pair: tuple[Observations, Observations]) -> Orientations:
        mounts = self._options.mounts
        assert mounts is not None
        return orientation.solve(self.solve(pair[0]), self.solve(pair[1], 1), mounts)


def settings_text(options: Options) -> str:
    """The lines of settings.txt that make a board solve as `options` say."""
    following = options.altitude_km is Altitude.FROM_POSITION
    values = {
        "method": options.method,
        "corrections": ", ".join(options.corrections) or "none",
        "altitude_km": "auto" if following else f"{options.altitude_km:.0f}",
        "bands": "all" if options.bands == BANDS else ", ".join(options.bands),
        "track": "yes" if options.track else "no",
        "sensors": ", ".join(options.sensors) or "none",
        "average_s": f"{options.average_s:.0f}",
    }
    for name, mount in (("mount_a", options.mount_a), ("mount_b", options.mount_b)):
        if mount is not None:
            values[name] = "{:.2f},{:.2f}".format(*np.round(mount, 2))
    return "".join(f"{name} = {value}\n" for name, value in values.items())


def documents(options: Options) -> dict[str, bytes]:
    """The files, by name, that make a board solve as `options` say."""
    files = {
        "settings.txt": settings_text(options).encode(),
        "antenna.json": options.antenna.dumps(),
    }
    if options.antenna_b:
        files["antenna_b.json"] = options.antenna_b.dumps()
    return files
