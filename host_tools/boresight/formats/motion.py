"""The motion CSV: one row for each sample of a gyro, an accelerometer and a compass."""

from collections.abc import Iterable, Iterator

import numpy as np

from boresight.core.errors import InputError, warn
from boresight.core.geometry import Floats, Ints
from boresight.core.motion import Motion
from boresight.formats import cells
from boresight.formats.files import PathLike, output
from boresight.formats.sorting import Rows, by_key, sorted_batches
from boresight.formats.tables import Chunk, read_chunks, time_cells

_UNITS = {"g": "dps", "a": "mps2", "m": "ut"}
_SENSORS = [[f"{letter}{axis}_{unit}" for axis in "xyz"] for letter, unit in _UNITS.items()]
VALUES = tuple(name for names in _SENSORS for name in names)

_GREATEST = (10_000, 4000, 5000)  # of each sensor: beyond the range of any common part
_ROW = np.dtype([("key", "i8"), ("values", "f8", len(VALUES))])


def read_blocks(path: PathLike) -> Iterator[Motion]:
    """Samples in order of time, whatever the order of the rows."""
    return blocks_of(path, read_chunks(path, ("week", "tow"), any_of=VALUES))


def blocks_of(path: PathLike, chunks: Iterable[Chunk]) -> Iterator[Motion]:
    """The same from a table of any origin."""
    blocks = in_order((chunk.time_ms(), _values(chunk)) for chunk in chunks)
    first = next(blocks, None)
    if first is None:
        raise InputError(f"{path}: every row's sensor values are empty")
    _check_units(path, first)
    yield first
    yield from blocks


def in_order(tables: Iterable[tuple[Ints, Floats]]) -> Iterator[Motion]:
    """From times and rows of `VALUES` in any order. Rows of one millisecond make one sample."""
    for rows in sorted_batches(filter(len, (_rows(*table) for table in tables)), group=1):
        time_ms, starts = np.unique(rows["key"], return_index=True)
        known = ~np.isnan(rows["values"])
        sums = np.add.reduceat(np.where(known, rows["values"], 0), starts)
        counts = np.add.reduceat(known.astype(float), starts)
        yield Motion(time_ms, *np.hsplit(sums / np.where(counts, counts, np.nan), len(_SENSORS)))


def table(block: Motion) -> Floats:
    """A column for each of `VALUES`."""
    return np.hstack([block.gyro_dps, block.accel_mps2, block.compass_ut])


def _rows(time_ms: Ints, values: Floats) -> Rows:
    rows = np.empty(len(time_ms), _ROW)
    rows["key"], rows["values"] = time_ms, values
    return by_key(rows[~np.isnan(values).all(axis=1)])


def _values(chunk: Chunk) -> Floats:
    sensors = zip(_SENSORS, _GREATEST, strict=True)
    return np.hstack([chunk.together(names, -greatest, greatest) for names, greatest in sensors])


def _check_units(path: PathLike, block: Motion) -> None:
    """Gravity and the Earth's field have known sizes. Nothing shows a gyro's unit."""
    if 0.9 < _typical_size(block.accel_mps2) < 1.1:
        warn(f"{path}: the accelerations are around 1, as if in g; they are taken as m/s2")
    field_ut = _typical_size(block.compass_ut)
    if 0 < field_ut < 2:
        warn(f"{path}: the field is around {field_ut:.2f}, as if in gauss; it is taken as uT")


def _typical_size(vectors: Floats) -> float:
    sizes = np.linalg.norm(vectors[~np.isnan(vectors[:, 0])], axis=1)
    return float(np.median(sizes)) if len(sizes) else 0.0


def write(path: PathLike, blocks: Iterable[Motion]) -> None:
    with output(path) as file:
        file.write(f"week,tow,{','.join(VALUES)}\n".encode())
        for block in filter(len, blocks):
            values = [cells.numbers(column, 4) for column in table(block).T]
            file.write(cells.lines([cells.texts(time_cells(block.time_ms)), *values]))
