"""The attitude CSV: one row for each epoch, with empty angles where there is no solution."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from boresight.core.attitudes import Attitudes
from boresight.core.geometry import Floats, Ints, azimuth_elevation, unit_vector
from boresight.core.gpstime import utc_texts
from boresight.core.observations import WEEK_MS
from boresight.core.orientations import EULER_NAMES, Orientations, euler_deg_of
from boresight.formats.files import PathLike, output
from boresight.formats.tables import Chunk, read_chunks

REQUIRED = ("week", "tow", "az_deg", "el_deg")
OPTIONAL = ("sigma_deg", "satellites")
HEADER = ",".join(REQUIRED + OPTIONAL)


Columns = dict[str, NDArray[Any]]  # by name, in the CSV's order; NaN where a cell is empty

_DECIMALS = {"az_deg": 4, "el_deg": 4, "qw": 6, "qx": 6, "qy": 6, "qz": 6}  # or else 3


def time_columns(time_ms: Ints) -> Columns:
    """`utc` is empty where the date is unknown."""
    week, tow_ms = np.divmod(time_ms, WEEK_MS)
    utc = np.where(week > 0, np.array(utc_texts(time_ms), object), "")
    return {"week": week, "tow": tow_ms / 1000, "utc": utc}


def attitude_columns(block: Attitudes) -> Columns:
    week, tow, utc = time_columns(block.time_ms).values()
    values = week, tow, *azimuth_elevation(block.boresight), block.sigma_deg, block.satellites, utc
    return dict(zip([*REQUIRED, *OPTIONAL, "utc"], values, strict=True))


def body_columns(quaternion: Floats, sigma_deg: Floats) -> Columns:
    names = [f"q{part}" for part in "wxyz"]
    names += [f"{name}{unit}" for unit in ("_deg", "_sigma_deg") for name in EULER_NAMES]
    values = np.hstack([quaternion, euler_deg_of(quaternion), sigma_deg])
    return dict(zip(names, values.T, strict=True))


def orientation_columns(block: Orientations) -> Columns:
    """Antenna A's columns, then antenna B's and the body's."""
    a, b = attitude_columns(block.a), attitude_columns(block.b)
    last = {"utc": a.pop("utc")}
    of_b = {f"b_{name}": b[name] for name in HEADER.split(",")[2:]}
    return a | of_b | body_columns(block.quaternion, block.sigma_deg) | last


def rounded(columns: Columns) -> Columns:
    """To the decimals that the CSV has."""
    result = dict(columns)
    for name, values in columns.items():
        if values.dtype.kind == "f":
            values = values.round(_decimals(name)) + 0.0  # which turns -0.0 into 0.0
            result[name] = values % 360 if name.endswith(("az_deg", "yaw_deg")) else values
    return result


def _decimals(name: str) -> int:
    return _DECIMALS.get(name.removeprefix("b_"), 3)


def _lines(columns: Columns) -> list[str]:
    layouts = [
        "%.9g" if name == "tow" else f"%.{_decimals(name)}f" if values.dtype.kind == "f" else "%s"
        for name, values in columns.items()
    ]
    layout = ",".join(layouts)
    rows = zip(*(values.tolist() for values in rounded(columns).values()), strict=True)
    return [(layout % row).replace(",nan", ",") for row in rows]


def attitude_lines(block: Attitudes) -> list[str]:
    """The rows under `HEADER`, without line endings, so that a caller can add columns."""
    columns = attitude_columns(block)
    return _lines({name: columns[name] for name in HEADER.split(",")})


def write_columns(path: PathLike, blocks: Iterable[Columns]) -> None:
    """The header comes from the first block."""
    with output(path) as file:
        for count, columns in enumerate(blocks):
            lines = [",".join(columns)] * (count == 0) + _lines(columns)
            file.write("".join(f"{line}\n" for line in lines).encode())


def write_attitudes(path: PathLike, blocks: Iterable[Attitudes]) -> None:
    write_columns(path, map(attitude_columns, chain([Attitudes.join([])], blocks)))


def write_orientations(path: PathLike, blocks: Iterable[Orientations]) -> None:
    nothing = Attitudes.join([])
    none = Orientations(nothing, nothing, np.zeros((0, 4)), np.zeros((0, 3)))
    write_columns(path, map(orientation_columns, chain([none], blocks)))


def read_attitudes(path: PathLike) -> Attitudes:
    """In order of time. The columns `sigma_deg` and `satellites` may be absent."""
    attitudes = Attitudes.join(map(attitudes_of, read_chunks(path, REQUIRED, OPTIONAL)))
    return attitudes.epochs(np.argsort(attitudes.time_ms, kind="stable"))


def attitudes_of(chunk: Chunk) -> Attitudes:
    absent = np.full(len(chunk.lines), np.nan)
    az_deg, el_deg = chunk.columns["az_deg"], chunk.columns["el_deg"]
    chunk.refuse_outside("az_deg", -360, 360)
    chunk.refuse_outside("el_deg", -90, 90)
    chunk.refuse(np.isnan(az_deg) & ~np.isnan(el_deg), "az_deg", "give both angles or neither")
    chunk.refuse(np.isnan(el_deg) & ~np.isnan(az_deg), "el_deg", "give both angles or neither")
    if "satellites" in chunk.columns:
        chunk.refuse_outside("satellites", 0, 999)
    return Attitudes(
        chunk.time_ms(),
        unit_vector(az_deg, el_deg),
        chunk.columns.get("sigma_deg", absent),
        np.nan_to_num(chunk.columns.get("satellites", absent)).astype(np.int64),
    )
