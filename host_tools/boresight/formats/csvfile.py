"""The observations CSV: one row for each satellite of each epoch."""

import re
import tempfile
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import numpy as np

from boresight.core.errors import InputError, warn
from boresight.core.geometry import Floats, Ints
from boresight.core.observations import SYSTEMS, Observations, sv_code, sv_name
from boresight.formats import cells
from boresight.formats.files import PathLike
from boresight.formats.position import HEIGHTS_M
from boresight.formats.sorting import Rows, by_key, sorted_batches
from boresight.formats.tables import Chunk, read_chunks, time_cells

COLUMNS = ("week", "tow", "sv", "az_deg", "el_deg", "cn0_dbhz")
LEVELS = ("cn0_dbhz", "cn0_l2_dbhz", "cn0_l5_dbhz", "cn0_l6_dbhz")  # one for each of BANDS
POSITION = ("lat_deg", "lon_deg", "height_m")
MAX_SATELLITES = 255

_RANGES = {
    "az_deg": (-360, 360),
    "el_deg": (-90, 90),
    **dict.fromkeys(LEVELS, (-100, 100)),
    "lat_deg": (-90, 90),
    "lon_deg": (-180, 360),
    "height_m": HEIGHTS_M,
}
_L1_ALIAS = "cn0_l1_dbhz"
_NO_BANDS, _NO_POSITION = b"\1", b"\2"  # stand for empty cells until the columns are known
_SPOOL_BYTES = 1 << 20
# A key is the time and then the satellite's place in this list, so rows sort as their text does.
_NAMES = [f"{system}{number:02d}" for system in sorted(SYSTEMS) for number in range(1, 100)]
_PLACES = {name: place for place, name in enumerate(_NAMES)}
_CODES = np.array([sv_code(name) for name in _NAMES])
_SV_CELLS = cells.texts([f",{sv_name(code)}" for code in range(len(SYSTEMS) << 8)])
_SV = re.compile(r"([A-Z]) *0*([0-9]{1,3})")


def read_blocks(path: PathLike) -> Iterator[Observations]:
    """Epochs in order of time, whatever the order of the rows."""
    return blocks_of(path, read_chunks(path, COLUMNS[:5], POSITION, ["sv"], [*LEVELS, _L1_ALIAS]))


def blocks_of(name: PathLike, chunks: Iterable[Chunk]) -> Iterator[Observations]:
    """The same from a table of any origin."""
    for rows in sorted_batches(_runs(name, chunks), group=len(_NAMES)):
        yield _block(name, _without_repeats(name, rows))


def _runs(path: PathLike, chunks: Iterable[Chunk]) -> Iterator[Rows]:
    incomplete = first_line = total = 0
    for chunk in chunks:
        rows = _rows(chunk)
        no_level = np.isnan(_table(rows, LEVELS)).all(axis=1)
        lines = rows["line"][no_level | np.isnan(rows["az_deg"] + rows["el_deg"])]
        first_line = first_line or (lines[0] if len(lines) else 0)
        incomplete, total = incomplete + len(lines), total + len(rows)
        yield _without_repeats(path, by_key(rows))
    if incomplete == total:
        raise InputError(f"{path}: line {first_line}: every row has an empty angle or C/N0")
    if incomplete:
        message = f"{path}: rows skipped for an empty value: {incomplete}, from line {first_line}"
        warn(message)


def _rows(chunk: Chunk) -> Rows:
    if _L1_ALIAS in chunk.columns:
        chunk.columns.setdefault(LEVELS[0], chunk.columns[_L1_ALIAS])
    names = [name for name in _RANGES if name in chunk.columns]
    fields = [("key", "i8"), ("line", "i8"), *((name, "f8") for name in names)]
    rows = np.empty(len(chunk.lines), fields)
    rows["key"] = chunk.time_ms() * len(_NAMES) + _satellite_places(chunk)
    rows["line"] = chunk.lines
    for name in names:
        chunk.refuse_outside(name, *_RANGES[name])
        rows[name] = chunk.columns[name]
    chunk.together(POSITION[:2], -360, 360)
    return rows


def _table(rows: Rows, names: Iterable[str]) -> Floats:
    """With NaN for a column that the file lacks."""
    absent, own = np.full(len(rows), np.nan), rows.dtype.names or ()
    return np.column_stack([rows[name] if name in own else absent for name in names])


def _satellite_places(chunk: Chunk) -> Ints:
    found: Ints = np.array(list(map(_satellite_place, chunk.labels["sv"])))[chunk.columns["sv"]]
    chunk.refuse(found < 0, "sv", f"expected a letter of {SYSTEMS} and a number, such as G05")
    return found


def _satellite_place(cell: str) -> int:
    match = _SV.fullmatch(cell.upper())
    if not match:
        return -1
    system, number = match[1], int(match[2])
    if system == "S" and 120 <= number <= 158:  # the PRN, which RINEX shortens
        number -= 100
    return _PLACES.get(f"{system}{number:02d}", -1)


def _without_repeats(path: PathLike, rows: Rows) -> Rows:
    """Identical rows count once. Two that disagree leave no way to choose."""
    repeats = np.flatnonzero(np.diff(rows["key"]) == 0)
    if not len(repeats):
        return rows
    first, second = rows[repeats], rows[repeats + 1]
    same = np.isclose(_table(first, _RANGES), _table(second, _RANGES), 0, 0, equal_nan=True)
    for place in np.flatnonzero(~same.all(axis=1))[:1]:
        raise InputError(
            f"{path}: line {second['line'][place]}: {_NAMES[first['key'][place] % len(_NAMES)]} "
            f"has other values at the same time on line {first['line'][place]}"
        )
    return np.delete(rows, repeats + 1)


def _block(path: PathLike, rows: Rows) -> Observations:
    time_ms, places = np.divmod(rows["key"], len(_NAMES))
    starts = np.flatnonzero(np.diff(time_ms, prepend=-1, append=-1))
    for epoch in np.flatnonzero(np.diff(starts) > MAX_SATELLITES)[:1]:
        raise InputError(
            f"{path}: line {rows['line'][starts[epoch]]}: this epoch has more than the limit "
            f"of {MAX_SATELLITES} satellites"
        )
    az_deg, el_deg, levels_dbhz = rows["az_deg"] % 360, rows["el_deg"], _table(rows, LEVELS)
    levels_dbhz[(levels_dbhz <= 0) | np.isnan(az_deg + el_deg)[:, None]] = np.nan
    position = _position(rows, starts) if POSITION[0] in (rows.dtype.names or ()) else None
    block = Observations(
        time_ms[starts[:-1]], starts, _CODES[places], az_deg, el_deg, el_deg, position=position
    )
    return block.with_levels(levels_dbhz)


def _position(rows: Rows, starts: Ints) -> Floats:
    """Each epoch's, from whichever of its rows gives one."""
    giving = np.where(np.isnan(rows[POSITION[0]]), 0, np.arange(len(rows)))
    chosen = np.maximum(np.maximum.reduceat(giving, starts[:-1]), starts[:-1])
    position = _table(rows[chosen], POSITION)
    position[position[:, 1] > 180, 1] -= 360
    return position


def write(file: BinaryIO, blocks: Iterable[Observations]) -> None:
    """With the columns of further bands and of the position only if some epoch has them."""
    has_bands = has_position = False
    with tempfile.SpooledTemporaryFile(_SPOOL_BYTES, prefix="boresight-") as spool:
        for block in filter(len, _distinct_times(blocks)):
            with_bands, with_position = _has(block.other_dbhz), _has(block.position)
            spool.write(_lines(block, with_bands, with_position))
            has_bands, has_position = has_bands or with_bands, has_position or with_position
        names = COLUMNS + LEVELS[1:] * has_bands + POSITION * has_position
        file.write(",".join(names).encode() + b"\n")
        spool.seek(0)
        while text := spool.read(_SPOOL_BYTES):
            text = text.replace(_NO_BANDS, b",,," * has_bands)
            file.write(text.replace(_NO_POSITION, b",,," * has_position))


def _has(table: Floats | None) -> bool:
    return table is not None and not np.isnan(table).all()


def _lines(block: Observations, with_bands: bool, with_position: bool) -> bytes:
    def for_rows(of_epochs: cells.Cells) -> cells.Cells:
        return np.repeat(of_epochs, block.counts, axis=0)

    levels_dbhz = block.levels_dbhz.T if with_bands else [block.cn0_dbhz]
    values = [block.az_deg.round(2) % 360, block.el_deg.round(2), *levels_dbhz]
    columns = [
        for_rows(cells.texts(time_cells(block.time_ms))),
        _SV_CELLS.take(block.sv, axis=0),
        *(cells.numbers(column, 2) for column in values),
    ]
    stand_in = b"" if with_bands else _NO_BANDS
    if not with_position:
        return cells.lines(columns, stand_in + _NO_POSITION + b"\n")
    position = map(cells.numbers, block.positions.T, (6, 6, 1))
    leading = cells.texts([stand_in.decode()] * len(block))
    return cells.lines([*columns, for_rows(np.hstack([leading, *position]))])


def _compact(time_ms: Ints) -> Ints | range:
    """Evenly spaced times, as nearly all are, in memory that does not grow with their number."""
    steps_ms = np.diff(time_ms)
    if not len(steps_ms) or steps_ms[0] <= 0 or (steps_ms != steps_ms[0]).any():
        return time_ms
    return range(time_ms[0], time_ms[-1] + 1, steps_ms[0])


def _distinct_times(blocks: Iterable[Observations]) -> Iterator[Observations]:
    """A receiver's clock can step back, and a CSV cannot hold two epochs at one time."""
    written: list[Ints | range] = []
    latest_ms, dropped = -1, 0
    for block in blocks:
        block = block if block.counts.all() else block.epochs(block.counts > 0)
        if (np.diff(block.time_ms, prepend=latest_ms) <= 0).any():
            firsts = np.sort(np.unique(block.time_ms, return_index=True)[1])
            firsts = firsts[~np.isin(block.time_ms[firsts], np.concatenate([[-1], *written]))]
            dropped += len(block) - len(firsts)
            block = block.epochs(firsts)
        written.append(_compact(block.time_ms))
        latest_ms = int(block.time_ms.max(initial=latest_ms))
        yield block
    if dropped:
        message = f"epochs left out because an earlier one has the same time: {dropped}"
        warn(message)
