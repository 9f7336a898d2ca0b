"""The motion CSV: one row for each sample of a gyro, an accelerometer and a compass."""

from collections.abc import Iterable, Iterator

import numpy as np

from boresight.core.errors import InputError
from boresight.core.motion import Motion
from boresight.formats.files import PathLike, output
from boresight.formats.tables import Chunk, read_chunks, time_cells

_UNITS = {"g": "dps", "a": "mps2", "m": "ut"}
_SENSORS = [[f"{letter}{axis}_{unit}" for axis in "xyz"] for letter, unit in _UNITS.items()]
VALUES = tuple(name for names in _SENSORS for name in names)


def read_blocks(path: PathLike) -> Iterator[Motion]:
    return map(_block, read_chunks(path, ("week", "tow"), VALUES))


def _block(chunk: Chunk) -> Motion:
    if not chunk.columns.keys() & set(VALUES):
        raise InputError(f"{chunk.path}: has none of the columns {','.join(VALUES)}")
    absent = np.full(len(chunk.lines), np.nan)
    sensors = (np.column_stack([chunk.columns.get(n, absent) for n in own]) for own in _SENSORS)
    return Motion(chunk.time_ms(), *sensors)


def write(path: PathLike, blocks: Iterable[Motion]) -> None:
    layout = "%s" + ",%.4f" * len(VALUES) + "\n"
    with output(path) as file:
        file.write(f"week,tow,{','.join(VALUES)}\n".encode())
        for block in blocks:
            values = np.hstack([block.gyro_dps, block.accel_mps2, block.compass_ut]).tolist()
            rows = zip(time_cells(block.time_ms), values, strict=True)
            text = "".join(layout % (time, *own) for time, own in rows)
            file.write(text.replace("nan", "").encode())
