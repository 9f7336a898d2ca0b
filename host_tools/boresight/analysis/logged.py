"""What a board logged of its own work: how it was set, and its solutions, smoothed as set."""

from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path

import numpy as np

from boresight import antenna
from boresight.antenna.link_budget import Altitude
from boresight.core.attitudes import Attitudes
from boresight.core.errors import InputError
from boresight.core.orientations import Orientations
from boresight.core.pairing import nearest
from boresight.core.tracks import Tracks
from boresight.engines.firmware_solver import unpack_orientations
from boresight.engines.firmware_tracker import unpack_tracks
from boresight.formats.files import PathLike
from boresight.formats.messages import time_ms_of, unpack_solutions
from boresight.formats.segments import Segment, segments
from boresight.formats.truth import parse_direction
from boresight.hardware.firmware_source import module
from boresight.solving import Options

_SOLVING = {each.name for each in fields(Options)}


def logged_options(path: PathLike) -> Options | None:
    """How the board was first set to solve, if the log says."""
    known = (each for each in segments(Path(path)) if each.settings and each.antenna_a)
    return next((options_of(path, segment) for segment in known), None)


def options_of(path: PathLike, segment: Segment) -> Options:
    """A segment's settings and antennas. What an older release did not log has its default."""
    settings = module("core.settings").Settings()
    lines = (f"{name} = {value}\n" for name, value in segment.settings.items() if name in _SOLVING)
    if complaints := settings.read("".join(lines).encode()):
        raise InputError(f"{path}: the logged settings cannot be read: {complaints[0]}")
    mount_a, mount_b = (
        mount and (mount[0] / 100, mount[1] / 100) for mount in (settings.mount_a, settings.mount_b)
    )
    return Options(
        settings.method,
        antenna.loads(segment.antenna_a, f"{path}: the logged antenna"),
        settings.corrections,
        Altitude.FROM_POSITION if settings.altitude_from_position else settings.altitude_km,
        settings.average_s,
        antenna.loads(segment.antenna_b, f"{path}: antenna B") if segment.antenna_b else None,
        mount_a,
        mount_b,
        settings.bands,
        settings.track,
        settings.sensors,
    )


def logged_attitudes(path: PathLike, receiver: int = 0) -> Iterator[Attitudes]:
    for segment in segments(Path(path)):
        yield unpack_solutions(segment.solutions[receiver], smoothed=True)


def logged_orientations(path: PathLike) -> Iterator[Orientations]:
    for segment in segments(Path(path)):
        if segment.orientations:
            a, b = (unpack_solutions(own, smoothed=True) for own in segment.solutions)
            yield with_attitudes(segment.orientations, a, b)


def logged_tracks(path: PathLike, carried: bool = False) -> Iterator[Tracks]:
    """The tracker's answer to each epoch, or those that the gyro carried on for the output."""
    for segment in segments(Path(path)):
        if payloads := segment.carried if carried else segment.tracks:
            mount = segment.settings.get("mount_a", "none")
            yield unpack_tracks(payloads, None if mount == "none" else parse_direction(mount))


def with_attitudes(orientations: list[bytes], a: Attitudes, b: Attitudes) -> Orientations:
    """Logged orientations, at the times for which both receivers have an epoch."""
    time_ms = np.array([time_ms_of(payload) for payload in orientations])
    # A late partner's result takes the place of the report that there was none.
    in_a, in_b = nearest(time_ms, a.time_ms), nearest(time_ms, b.time_ms)
    both = np.flatnonzero((in_a >= 0) & (in_b >= 0))[::-1]
    last = np.sort(both[np.unique(in_a[both], return_index=True)[1]])
    quaternion, sigma_deg = unpack_orientations(orientations)
    return Orientations(
        a.epochs(in_a[last]), b.epochs(in_b[last]), quaternion[last], sigma_deg[last]
    )
