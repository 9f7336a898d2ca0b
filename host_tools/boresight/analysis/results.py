"""A record's attitudes of whichever kind is asked for, with the settings that its board logged."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from boresight import formats
from boresight.analysis.logged import (
    logged_attitudes,
    logged_orientations,
    logged_tracks,
    options_of,
)
from boresight.core.attitudes import Attitudes
from boresight.core.errors import InputError
from boresight.core.geometry import Bools
from boresight.core.motion import Motion
from boresight.core.observations import WEEK_MS, Observations
from boresight.core.orientations import Orientations
from boresight.core.tracks import Tracks
from boresight.formats.attitude import Columns, attitude_columns, orientation_columns
from boresight.formats.files import PathLike
from boresight.formats.fulllog import log_files
from boresight.formats.messages import time_ms_of
from boresight.formats.segments import segments
from boresight.formats.tracks import track_columns
from boresight.solving import Options, solve, solve_pair
from boresight.tracking import takes_antenna_b, track

Result = Attitudes | Orientations | Tracks


@dataclass(frozen=True)
class Stretch:
    """A part of a record, which lasts until the next one starts."""

    options: Options
    from_ms: int = 0
    logged: bool = False  # what the user did not give is the board's
    has_b: bool = False  # the board logged a receiver B, and how it lies on the body


def is_log(path: PathLike) -> bool:
    return formats.identify(path) in ("card", "log") and bool(log_files(Path(path)))


def stretches(paths: Sequence[PathLike], given: Mapping[str, Any]) -> list[Stretch]:
    """One for each configuration that a board logged, overruled by `given` fields of `Options`.

    Whether to track is the same for all: as given, or as the board was last set.
    """
    asked = Options(**given)
    chosen = {name: getattr(asked, name) for name in given}
    found: list[Stretch] = []
    for path in filter(is_log, paths):
        before = None
        for segment in segments(Path(path)):
            own = segment.settings, segment.antenna_a, segment.antenna_b
            dated = (ms for ms in map(time_ms_of, segment.epochs[0]) if ms >= WEEK_MS)
            if own != before and segment.antenna_a and segment.epochs[0]:
                options = options_of(path, segment)
                is_placed = (
                    takes_antenna_b(options) if options.track else options.mounts is not None
                )
                has_b = bool(segment.epochs[1]) and is_placed
                found.append(Stretch(options, next(dated, 0), True, has_b))
                before = own if found[-1].from_ms else None
    merged: list[Stretch] = []
    found.sort(key=lambda stretch: stretch.from_ms)
    for stretch in [each for each in found if each.from_ms] or found[-1:]:
        options = replace(stretch.options, **{"track": found[-1].options.track, **chosen})
        if not merged or options != merged[-1].options:
            merged.append(replace(stretch, options=options))
    return merged or [Stretch(asked)]


def results(
    parts: Sequence[Stretch],
    read: Callable[[int], Iterable[Observations]],
    motion: Callable[[], Iterable[Motion]] = tuple,
    both: bool = False,
    engine: str = "numpy",
    port: str | None = None,
) -> Iterator[Result]:
    """`read` gives a receiver's blocks afresh for each stretch. `both` takes receiver B too."""
    starts_ms = [part.from_ms for part in parts[1:]]

    def blocks(receiver: int, place: int) -> Iterator[Observations]:
        for block in read(receiver):
            own = np.searchsorted(starts_ms, block.time_ms, side="right") == place
            if own.any():
                yield block if own.all() else block.epochs(own)

    for place, part in enumerate(parts):
        a, b = blocks(0, place), blocks(1, place) if both else None
        if part.options.track:
            yield from track(a, part.options, motion(), b, engine, port)
        elif b:
            yield from solve_pair(a, b, part.options, engine, port)
        else:
            yield from solve(a, part.options, engine, port)


def logged_results(
    paths: Sequence[PathLike], parts: Sequence[Stretch], epochs: Iterable[Observations]
) -> Iterator[Result]:
    """The board's own solutions over the span of `epochs`, with all the axes that it gave."""
    first_ms, last_ms = span_ms(epochs)
    reader: Callable[[PathLike], Iterable[Result]] = logged_attitudes
    if parts[-1].options.track:
        reader = logged_tracks
    elif all(part.has_b for part in parts):
        reader = logged_orientations
    is_empty = True
    for result in (result for path in paths for result in reader(path)):
        within = (result.time_ms >= first_ms) & (result.time_ms <= last_ms)
        if within.any():
            is_empty = False
            yield _only(result, within)
    if is_empty:
        raise InputError(f"{paths[0]}: the board logged no such solutions; leave out --logged")


def span_ms(blocks: Iterable[Observations]) -> tuple[int, int]:
    """The times of the earliest and the latest epoch."""
    ends_ms = [int(end(block.time_ms)) for block in blocks for end in (np.min, np.max)]
    return min(ends_ms), max(ends_ms)


def _only(result: Result, which: Bools) -> Result:
    if isinstance(result, Orientations):
        a, b, quaternion, sigma_deg = vars(result).values()
        return Orientations(a.epochs(which), b.epochs(which), quaternion[which], sigma_deg[which])
    return result.epochs(which)


def columns_of(result: Result) -> Columns:
    if isinstance(result, Tracks):
        return track_columns(result)
    if isinstance(result, Orientations):
        return orientation_columns(result)
    return attitude_columns(result)
