"""A scenario's records on disk, each with its truth beside it."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from scipy.spatial.transform import Rotation

from boresight import formats
from boresight.core.errors import InputError
from boresight.core.observations import Observations
from boresight.core.orientations import euler_deg_of
from boresight.core.progress import progress
from boresight.formats.attitude import HEADER, attitude_lines
from boresight.formats.files import PathLike, output
from boresight.simulation.scenario import Scenario
from boresight.simulation.signals import Block, simulate

_BODY_COLUMNS = "yaw_deg,pitch_deg,roll_deg,qw,qx,qy,qz"


def file_names(path: PathLike, receiver: int = 0) -> tuple[Path, Path]:
    """The record and its truth: sky.nmea and sky.truth.csv, or sky.b.nmea and sky.b.truth.csv."""
    path = Path(path)
    plain = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    stem = plain.stem + (".b" if receiver else "")
    extension = path.name[len(plain.stem) :]
    return path.parent / (stem + extension), path.parent / f"{stem}.truth.csv"


def beside(path: PathLike, ending: str, receiver: int = 0) -> Path:
    """Another file of the same record, such as sky.motion.csv for the ending `motion.csv`."""
    truth = file_names(path, receiver)[1]
    return truth.with_name(truth.name.removesuffix("truth.csv") + ending)


def save(scenario: Scenario, path: PathLike, receiver: int = 0) -> float:
    """Write in the format of `path`'s extension. Returns the satellites in an average epoch."""
    record, truth = file_names(path, receiver)
    counts: list[int] = []
    with output(truth) as file:
        formats.write(record, _noting_truth(scenario, receiver, file, counts))
    return sum(counts) / scenario.epochs


def _noting_truth(
    scenario: Scenario, receiver: int, truth: BinaryIO, counts: list[int]
) -> Iterator[Observations]:
    truth.write(f"{HEADER},{_BODY_COLUMNS}\n".encode())
    with progress("simulating", scenario.epochs) as bar:
        for block in simulate(scenario, receiver):
            truth.write(_truth_text(block).encode())
            counts.append(len(block.observations.sv))
            yield block.observations
            bar.update(len(block.truth))
    if not any(counts):
        raise InputError("the antenna never hears a satellite: it faces the ground or the Earth")


def _truth_text(block: Block) -> str:
    rotation = Rotation.from_matrix(np.array(block.body_to_local))
    quaternion = np.roll(rotation.as_quat(canonical=True), 1, axis=1)
    euler_deg = euler_deg_of(quaternion).round(4) + 0.0
    euler_deg[:, 0] %= 360
    body = np.hstack([euler_deg, quaternion.round(6) + 0.0]).tolist()
    layout = "{}" + ",{:.4f}" * 3 + ",{:.6f}" * 4 + "\n"
    rows = zip(attitude_lines(block.truth), body, strict=True)
    return "".join(layout.format(line, *numbers) for line, numbers in rows)
