"""The front door: `boresight.read`, `solve`, `calibrate` and `survey`. See docs/library.md.

A record is a path or several, a table such as `read` gives, plain arrays, an `Observations`, or
blocks of them. Each call takes the keywords of `formats.read_blocks`.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from boresight import calibration, formats
from boresight.analysis.results import Stretch, columns_of, results, stretches
from boresight.antenna.link_budget import Altitude
from boresight.calibration import Calibration, Survey
from boresight.core.attitudes import Attitudes
from boresight.core.errors import InputError
from boresight.core.motion import Motion
from boresight.core.observations import Observations
from boresight.formats import csvfile, files, frames
from boresight.formats.files import PathLike
from boresight.solving import Options

__all__ = ["Options", "calibrate", "read", "solve", "survey"]

Learned = TypeVar("Learned", Calibration, Survey)

_SOLVING = [each.name for each in fields(Options)]
_ARRAYS = [*csvfile.COLUMNS[:5], *csvfile.LEVELS, *csvfile.POSITION, "time_ms", "utc"]
_ADJUSTING = ["position", "earliest_week", "start", "end"]


def read(record: Any, **reading: Any) -> pd.DataFrame:
    """A row for each satellite of each epoch, with the observations CSV's columns and `utc`."""
    whole = Observations.join(_blocks(record, reading))
    return frames.frame_of([frames.observation_columns(whole)])


def solve(
    record: Any = None,
    options: Options | None = None,
    *,
    record_b: Any = None,
    motion: Any = None,
    engine: str = "numpy",
    port: str | None = None,
    **keywords: Any,
) -> pd.DataFrame:
    """A row for each epoch, with the columns of the CSV that `boresight solve` writes.

    Keywords may be fields of `Options`, which overrule `options` or what a board logged. In place
    of `record`, they may be its columns as arrays.
    """
    given = _taken(keywords, _SOLVING)
    for name in given.keys() & {"antenna", "antenna_b"}:
        given[name] = getattr(given[name], "antenna", given[name])  # of a Calibration or a Survey
    if record is None:
        record = _taken(keywords, _ARRAYS) or None
    if options is None:
        parts = stretches(_paths(record), given)
    else:
        parts = [Stretch(Options(**vars(options) | given))]
    asked = Options(**vars(options or Options()) | given)
    both = record_b is not None or asked.mount_b is not None
    both = both or (parts[0].options.track and all(part.has_b for part in parts))

    def blocks(receiver: int) -> Iterator[Observations]:
        if receiver and record_b is not None:
            return _blocks(record_b, keywords)
        return _blocks(record, keywords | {"receiver": 1} if receiver else keywords)

    samples = partial(_motion, motion, [record], keywords)
    found = results(parts, blocks, samples, both, engine, port)
    return frames.frame_of(list(map(columns_of, found)) or [columns_of(Attitudes.join([]))])


def calibrate(
    record: Any,
    attitude: Any = None,
    *,
    output: PathLike | None = None,
    name: str = "calibrated",
    altitude_km: float = Altitude.FROM_POSITION,
    motion: Any = None,
    mount: tuple[float, float] | None = None,
    **reading: Any,
) -> Calibration:
    """Learn an antenna from a record and its attitude, or from lists of both, or of pairs.

    An attitude is `(az_deg, el_deg)`, `(yaw_deg, pitch_deg, roll_deg)`, an attitude CSV or table,
    or "motion". `output` is the antenna file to write.
    """
    if attitude is None:
        pairs: list[Any] = list(record) if isinstance(record, list | tuple | zip) else [None]
        if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
            raise InputError("calibrate needs the attitude, such as (0, 90); survey needs none")
    elif isinstance(attitude, list | tuple) and not all(isinstance(own, Real) for own in attitude):
        if not isinstance(record, list | tuple) or len(record) != len(attitude):
            raise InputError(
                f"there are {len(attitude)} attitudes, so give a list of as many records"
            )
        pairs = list(zip(record, attitude, strict=True))
    else:
        pairs = [(record, attitude)]
    records = [own for own, _ in pairs]
    known = (
        (_blocks(own, reading), frames.truth_of(how) if isinstance(how, pd.DataFrame) else how)
        for own, how in pairs
    )
    learn = partial(calibration.calibrate, motion=_motion(motion, records, reading), mount=mount)
    return _learned(partial(learn, known, altitude_km, name=name), records, output)


def survey(
    record: Any,
    *,
    output: PathLike | None = None,
    name: str = "surveyed",
    altitude_km: float = Altitude.FROM_POSITION,
    **reading: Any,
) -> Survey:
    """Where a fixed antenna points, from its record alone. `output` is an antenna file to write."""
    learn = partial(calibration.survey, _blocks(record, reading), altitude_km, name=name)
    return _learned(learn, [record], output)


def _learned(
    learn: Callable[..., Learned], records: Sequence[Any], output: PathLike | None
) -> Learned:
    paths = [path for record in records for path in _paths(record)]
    files.guard_result(output, ".json", paths)
    found = learn(source=", ".join(Path(path).name for path in paths))
    if output is not None:
        with files.output(output) as file:
            file.write(found.antenna.dumps())
    return found


def _taken(keywords: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: keywords.pop(name) for name in names if name in keywords}


def _paths(record: Any) -> list[PathLike]:
    listed = list(record) if isinstance(record, list | tuple) else [record]
    return listed if all(isinstance(own, str | os.PathLike) for own in listed) else []


def _blocks(record: Any, reading: dict[str, Any]) -> Iterator[Observations]:
    if unknown := reading.keys() - {"orbits", "receiver", *_ADJUSTING}:
        raise TypeError(f"unexpected keyword argument '{min(unknown)}'")
    if paths := _paths(record):
        reading = {**reading, "orbits": _paths(reading.get("orbits", ()))}
        return formats.read_blocks(paths, **reading)
    if reading.get("receiver"):
        raise InputError("only a card or a full log holds receiver B; give its record as record_b")
    if frames.is_table(record):
        record = frames.observations_of(record)
    elif isinstance(record, Observations):
        record = [record]
    elif not isinstance(record, Iterable):
        raise InputError("a record is a path, a table, an Observations or blocks of them")
    return formats.adjusted("the record", record, **_taken(dict(reading), _ADJUSTING))


def _motion(motion: Any, records: Sequence[Any], reading: dict[str, Any]) -> Iterator[Motion]:
    """The samples given, or else those in the records' files."""
    if isinstance(motion, Motion):
        yield motion
    elif frames.is_table(motion):
        yield from frames.motion_of(motion)
    elif motion is not None and not _paths(motion):
        yield from motion
    elif paths := _paths(motion) or [path for record in records for path in _paths(record)]:
        yield from formats.read_motion_blocks(paths, earliest_week=reading.get("earliest_week"))
