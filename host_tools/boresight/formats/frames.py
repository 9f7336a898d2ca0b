"""Tables in memory, such as DataFrames. They have the CSV files' columns, and pass their checks."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from boresight.core.errors import InputError
from boresight.core.gpstime import gps_from_unix
from boresight.core.motion import Motion
from boresight.core.observations import BANDS, WEEK_MS, Observations, sv_name
from boresight.formats import csvfile, motion, truth
from boresight.formats.attitude import Columns, time_columns
from boresight.formats.tables import Chunk

_NAME = "the table"
_ANGLES = ("az_deg", "el_deg")
_BY_WIDTH = {3: csvfile.COLUMNS[3:], 4: csvfile.COLUMNS[2:], 6: csvfile.COLUMNS}
_BODY = ("yaw_deg", "pitch_deg", "roll_deg", "qw", "qx", "qy", "qz")
_UNNAMED = 33, 99  # no GPS satellite has these numbers, so an antenna file knows none of them


def is_table(given: object) -> bool:
    if isinstance(given, list | tuple):
        return bool(given) and all(isinstance(own, np.ndarray | pd.Series | list) for own in given)
    return isinstance(given, pd.DataFrame | Mapping | np.ndarray)


def observations_of(table: Any) -> Iterator[Observations]:
    """Without times it is one epoch, and without `sv` every satellite counts as unknown."""
    frame = _frame(table)
    if missing := [name for name in _ANGLES if name not in frame]:
        raise InputError(f"{_NAME}: no column named {', '.join(missing)}")
    if not any(name in frame for name in csvfile.LEVELS):
        raise InputError(f"{_NAME}: no column named {' or '.join(csvfile.LEVELS)}")
    if "tow" not in frame:
        frame = frame.assign(week=0, tow=0)
    if "sv" not in frame:
        numbers = frame.groupby(["week", "tow"], dropna=False).cumcount() + _UNNAMED[0]
        if numbers.max() > _UNNAMED[1]:
            raise InputError(f"{_NAME}: too many rows at one time; add columns week, tow and sv")
        frame = frame.assign(sv=numbers)
    chunk = _chunk(frame, [*_ANGLES, *csvfile.LEVELS, *csvfile.POSITION])
    chunk.columns["sv"], labels = pd.factorize(frame["sv"], use_na_sentinel=False)
    chunk.labels["sv"] = [_sv_label(label) for label in labels]
    return csvfile.blocks_of(_NAME, [chunk])


def _sv_label(label: object) -> str:
    """A number is a code of `Observations.sv`, which for GPS is the PRN."""
    try:
        return sv_name(int(label)) if isinstance(label, int | np.integer | float) else str(label)
    except (IndexError, ValueError):
        return str(label)


def motion_of(table: Any) -> Iterator[Motion]:
    return motion.blocks_of(_NAME, [_chunk(_frame(table), motion.VALUES)])


def truth_of(table: Any) -> truth.Truth:
    return truth.truth_of(_NAME, [_chunk(_frame(table), [*_ANGLES, *_BODY])])


def _frame(table: Any) -> pd.DataFrame:
    """With `week` and `tow`, if it has a time of any kind."""
    try:
        frame = pd.DataFrame(dict(enumerate(table)) if isinstance(table, list | tuple) else table)
    except ValueError as error:
        raise InputError(f"{_NAME}: {error}") from None
    if frame.columns.equals(pd.RangeIndex(frame.shape[1])):
        if frame.shape[1] not in _BY_WIDTH:
            known = "; or ".join(", ".join(names) for names in _BY_WIDTH.values())
            raise InputError(f"{_NAME}: columns without names must be {known}")
        frame = frame.set_axis(list(_BY_WIDTH[frame.shape[1]]), axis=1)
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.rename_axis("utc")
    named = [name for name in frame.index.names if name and name not in frame]
    frame = (frame.reset_index(named) if named else frame).reset_index(drop=True)
    if frame.empty:
        raise InputError(f"{_NAME}: has no rows")
    if "tow" in frame:
        return frame if "week" in frame else frame.assign(week=0)
    if "time_ms" in frame:
        week, tow_ms = np.divmod(_numbers(frame, "time_ms"), WEEK_MS)
    elif "utc" in frame:
        week, tow_ms = np.divmod(_gps_ms(frame["utc"]), WEEK_MS)
    else:
        return frame
    return frame.assign(week=week, tow=tow_ms / 1000)


def _gps_ms(utc: "pd.Series[Any]") -> Any:
    try:
        times = pd.to_datetime(utc, utc=True, format="ISO8601")
    except (ValueError, TypeError):
        raise InputError(f"{_NAME}: utc must hold times such as 2024-03-05T12:00:00") from None
    which, distinct = pd.factorize(times)
    gps_ms = [gps_from_unix(round(1000 * each.timestamp())) for each in distinct]
    return np.array([*gps_ms, np.nan])[which]


def _chunk(frame: pd.DataFrame, optional: Sequence[str]) -> Chunk:
    """A row's "line" is its place, from 0."""
    if "tow" not in frame:
        raise InputError(f"{_NAME}: needs its times as week and tow, as time_ms or as utc")
    names = ["week", "tow", *(name for name in optional if name in frame)]
    return Chunk(_NAME, np.arange(len(frame)), {n: _numbers(frame, n) for n in names}, {})


def _numbers(frame: pd.DataFrame, name: str) -> Any:
    try:
        return frame[name].to_numpy(float, na_value=np.nan)
    except (ValueError, TypeError) as error:
        raise InputError(f"{_NAME}: {name} must hold numbers: {error}") from None


def observation_columns(block: Observations) -> Columns:
    """Those of the observations CSV, and `utc`."""
    codes, which = np.unique(block.sv, return_inverse=True)
    times = {name: own[block.epoch_of_row] for name, own in time_columns(block.time_ms).items()}
    columns = {name: times[name] for name in ("week", "tow")}
    columns["sv"] = np.array([sv_name(code) for code in codes.tolist()], object)[which]
    columns |= {"az_deg": block.az_deg, "el_deg": block.el_deg}
    levels = zip(BANDS, csvfile.LEVELS, block.levels_dbhz.T, strict=True)
    columns |= {name: own for band, name, own in levels if band in ("L1", *block.bands)}
    if not np.isnan(block.positions).all():
        columns |= dict(zip(csvfile.POSITION, block.positions[block.epoch_of_row].T, strict=True))
    return columns | {"utc": times["utc"]}


def frame_of(blocks: Iterable[Columns]) -> pd.DataFrame:
    """With `utc` as times, which are NaT where the date is unknown."""
    frame = pd.concat(map(pd.DataFrame, blocks), ignore_index=True)
    return frame.assign(utc=pd.to_datetime(frame["utc"], utc=True, format="ISO8601"))
