"""The attitude CSV: one row for each epoch, with empty angles where there is no solution."""

from collections.abc import Iterable

import numpy as np

from boresight.core.attitudes import Attitudes
from boresight.core.geometry import azimuth_elevation, unit_vector
from boresight.core.orientations import EULER_NAMES, Orientations
from boresight.formats.files import PathLike, output
from boresight.formats.tables import Chunk, read_chunks, time_cells

REQUIRED = ("week", "tow", "az_deg", "el_deg")
OPTIONAL = ("sigma_deg", "satellites")
HEADER = ",".join(REQUIRED + OPTIONAL)


def attitude_lines(block: Attitudes) -> list[str]:
    """The rows under `HEADER`, without line endings, so that a caller can add columns."""
    az_deg, el_deg = azimuth_elevation(block.boresight)
    rows = zip(
        time_cells(block.time_ms),
        (az_deg.round(4) % 360).tolist(),
        (el_deg.round(4) + 0.0).tolist(),
        block.sigma_deg.tolist(),
        block.satellites.tolist(),
        strict=True,
    )
    return [
        f"{time},{az:.4f},{el:.4f},{sigma:.3f},{count}".replace("nan", "")
        for time, az, el, sigma, count in rows
    ]


def write_attitudes(path: PathLike, blocks: Iterable[Attitudes]) -> None:
    with output(path) as file:
        file.write(f"{HEADER}\n".encode())
        for block in blocks:
            file.write("".join(f"{line}\n" for line in attitude_lines(block)).encode())


def read_attitudes(path: PathLike) -> Attitudes:
    """In order of time. The columns `sigma_deg` and `satellites` may be absent."""
    attitudes = Attitudes.join(map(_block, read_chunks(path, REQUIRED, OPTIONAL)))
    return attitudes.epochs(np.argsort(attitudes.time_ms, kind="stable"))


def _block(chunk: Chunk) -> Attitudes:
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


def write_orientations(path: PathLike, blocks: Iterable[Orientations]) -> None:
    """Antenna A's attitude CSV, with antenna B's columns and the body's after its own."""
    names = [HEADER, *(f"b_{name}" for name in HEADER.split(",")[2:]), "qw,qx,qy,qz"]
    names += [f"{name}{unit}" for unit in ("_deg", "_sigma_deg") for name in EULER_NAMES]
    pattern = ",".join(["{:.6f}"] * 4 + ["{:.3f}"] * 6)
    with output(path) as file:
        file.write(f"{','.join(names)}\n".encode())
        for block in blocks:
            body = np.hstack([block.quaternion, block.euler_deg, block.sigma_deg]).tolist()
            rows = zip(attitude_lines(block.a), attitude_lines(block.b), body, strict=True)
            lines = (f"{a},{b.split(',', 2)[2]},{pattern.format(*own)}\n" for a, b, own in rows)
            file.write("".join(lines).replace("nan", "").encode())
