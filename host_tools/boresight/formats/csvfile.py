"""The observations CSV: one row for each satellite of each epoch."""

import re
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import numpy as np

from boresight.core.errors import InputError, warn
from boresight.core.geometry import Ints
from boresight.core.observations import SYSTEMS, Observations, sv_code, sv_name
from boresight.formats.files import PathLike
from boresight.formats.sorting import Rows, by_key, sorted_batches
from boresight.formats.tables import Chunk, read_chunks, time_cells

COLUMNS = ("week", "tow", "sv", "az_deg", "el_deg", "cn0_dbhz")
MAX_SATELLITES = 255

_VALUES = COLUMNS[3:]
_ROW = np.dtype([("key", "i8"), ("line", "i8"), *((name, "f8") for name in _VALUES)])
# A key is the time and then the satellite's place in this list, so rows sort as their text does.
_NAMES = [f"{system}{number:02d}" for system in sorted(SYSTEMS) for number in range(1, 100)]
_PLACES = {name: place for place, name in enumerate(_NAMES)}
_CODES = np.array([sv_code(name) for name in _NAMES])
_SV = re.compile(r"([A-Z]) *0*([0-9]{1,3})")


def read_blocks(path: PathLike) -> Iterator[Observations]:
    """Epochs in order of time, whatever the order of the rows."""
    for rows in sorted_batches(_runs(path), group=len(_NAMES)):
        yield _block(path, _without_repeats(path, rows))


def _runs(path: PathLike) -> Iterator[Rows]:
    incomplete = first_line = total = 0
    for chunk in read_chunks(path, COLUMNS, text=["sv"]):
        rows = _rows(chunk)
        lines = rows["line"][np.isnan(sum(rows[name] for name in _VALUES))]
        first_line = first_line or (lines[0] if len(lines) else 0)
        incomplete, total = incomplete + len(lines), total + len(rows)
        yield _without_repeats(path, by_key(rows))
    if incomplete == total:
        raise InputError(f"{path}: line {first_line}: every row has an empty angle or C/N0")
    if incomplete:
        message = f"{path}: rows skipped for an empty value: {incomplete}, from line {first_line}"
        warn(message)


def _rows(chunk: Chunk) -> Rows:
    rows = np.empty(len(chunk.lines), _ROW)
    rows["key"] = chunk.time_ms() * len(_NAMES) + _satellite_places(chunk)
    rows["line"] = chunk.lines
    chunk.refuse_outside("az_deg", -360, 360)
    chunk.refuse_outside("el_deg", -90, 90)
    chunk.refuse_outside("cn0_dbhz", -100, 100)
    for name in _VALUES:
        rows[name] = chunk.columns[name]
    return rows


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
    same = [np.isclose(first[name], second[name], 0, 0, equal_nan=True) for name in _VALUES]
    for place in np.flatnonzero(~np.all(same, axis=0))[:1]:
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
    az_deg, el_deg, cn0_dbhz = (rows[name] for name in _VALUES)
    block = Observations(
        time_ms[starts[:-1]], starts, _CODES[places], az_deg % 360, el_deg, cn0_dbhz
    )
    return block.rows((cn0_dbhz > 0) & ~np.isnan(az_deg + el_deg))


def write(file: BinaryIO, blocks: Iterable[Observations]) -> None:
    file.write(",".join(COLUMNS).encode() + b"\n")
    for block in _distinct_times(blocks):
        codes, which = np.unique(block.sv, return_inverse=True)
        cells = np.empty((len(block.sv), 5), object)
        cells[:, 0] = np.array(time_cells(block.time_ms), object)[block.epoch_of_row]
        cells[:, 1] = np.array([sv_name(code) for code in codes.tolist()], object)[which]
        cells[:, 2] = block.az_deg.round(2) % 360
        cells[:, 3] = block.el_deg.round(2) + 0.0  # which turns -0.0 into 0.0
        cells[:, 4] = block.cn0_dbhz
        layout = "%s,%s,%.2f,%.2f,%.2f\n" * len(cells)
        file.write((layout % tuple(cells.ravel().tolist())).encode())


def _distinct_times(blocks: Iterable[Observations]) -> Iterator[Observations]:
    """A receiver's clock can step back, and a CSV cannot hold two epochs at one time."""
    written: list[Ints] = []
    latest_ms, dropped = -1, 0
    for block in blocks:
        block = block.epochs(block.counts > 0)
        if (np.diff(block.time_ms, prepend=latest_ms) <= 0).any():
            firsts = np.sort(np.unique(block.time_ms, return_index=True)[1])
            firsts = firsts[~np.isin(block.time_ms[firsts], np.concatenate([[-1], *written]))]
            dropped += len(block) - len(firsts)
            block = block.epochs(firsts)
        written.append(block.time_ms)
        latest_ms = int(block.time_ms.max(initial=latest_ms))
        yield block
    if dropped:
        message = f"epochs left out because an earlier one has the same time: {dropped}"
        warn(message)
