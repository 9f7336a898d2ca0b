"""Reading and writing records in every format. docs/formats.md describes them.

The modules that need other libraries are imported only when a file calls for them.
"""

import importlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from boresight.core.errors import InputError, warn
from boresight.core.motion import Motion
from boresight.core.observations import Observations
from boresight.formats import card, csvfile, fulllog, gpsfile, motion, rollover, window
from boresight.formats.detect import DESCRIPTIONS, identify
from boresight.formats.files import PathLike, output
from boresight.formats.messages import MAX_SATELLITES
from boresight.formats.position import parse_position, placed_at

__all__ = ["identify", "read", "read_blocks", "read_motion_blocks", "write"]

_WRITERS = {
    ".csv": "csvfile",
    ".nmea": "receivers.nmea",
    ".ubx": "receivers.ubx",
    ".tsip": "receivers.tsip",
    ".gps": "gpsfile",
    ".bsl": "fulllog",
}


def read_blocks(
    path: PathLike | Sequence[PathLike],
    *,
    orbits: Sequence[PathLike] = (),
    receiver: int = 0,
    position: str | Sequence[float] | None = None,
    earliest_week: int | None = None,
    start: str | None = None,
    end: str | None = None,
) -> Iterator[Observations]:
    """A file's or a card's epochs, some thousands at a time. The format is told from the content.

    RINEX needs `orbits`. Only the full log holds a `receiver` 1, which is receiver B.
    """
    paths = list(path) if isinstance(path, Sequence) and not isinstance(path, str) else [path]
    name = ", ".join(map(str, paths))
    parts = [_blocks(Path(own), identify(own), orbits, receiver) for own in paths]
    blocks = _not_empty(name, receiver, (block for part in parts for block in part))
    if position is not None:
        blocks = placed_at(blocks, parse_position(position))
    if earliest_week:
        blocks = rollover.unrolled(blocks, earliest_week)
    return window.epochs_between(name, blocks, start, end) if start or end else blocks


def read(path: PathLike | Sequence[PathLike], **options: Any) -> Observations:
    """The whole record in memory. The options are those of `read_blocks`."""
    return Observations.join(read_blocks(path, **options))


def read_motion_blocks(
    path: PathLike | Sequence[PathLike],
    *,
    earliest_week: int | None = None,
    start: str | None = None,
    end: str | None = None,
) -> Iterator[Motion]:
    """The samples of a motion CSV or of a record, and nothing from a record that holds none."""
    paths = list(path) if isinstance(path, Sequence) and not isinstance(path, str) else [path]
    blocks = (b for own in paths if identify(own) == "motion" for b in motion.read_blocks(own))
    return window.samples_between(rollover.unrolled(blocks, earliest_week or 0), start, end)


def write(
    path: PathLike, blocks: Iterable[Observations] | Observations, *, amu: bool = False
) -> None:
    """Write in the format of `path`'s extension, gzipped if `.gz` follows it.

    An InputWarning tells of anything that the format cannot hold. `amu` is for .gps files.
    """
    extension = Path(Path(path).name.lower().removesuffix(".gz")).suffix
    if extension not in _WRITERS:
        raise InputError(f"{path}: the extension chooses the format; use {', '.join(_WRITERS)}")
    if amu and extension != ".gps":
        raise InputError(f"{path}: only a .gps file can be written in AMU")
    writer = importlib.import_module(f"{__name__}.{_WRITERS[extension]}")
    blocks = [blocks] if isinstance(blocks, Observations) else blocks
    with output(path) as file:
        if extension == ".gps":
            gpsfile.write(file, gpsfile.named(path, blocks), amu)
        else:
            writer.write(file, _within_log(blocks) if extension == ".bsl" else blocks)


def _within_log(blocks: Iterable[Observations]) -> Iterator[Observations]:
    excess = 0
    for block in blocks:
        excess += int((block.counts - MAX_SATELLITES).clip(min=0).sum())
        yield block
    if excess:
        message = f"the full log keeps an epoch's {MAX_SATELLITES} strongest; left out: {excess}"
        warn(message)


def _blocks(
    path: Path, kind: str, orbits: Sequence[PathLike], receiver: int
) -> Iterator[Observations]:
    if kind == "attitude":
        raise InputError(f"{path}: is an attitude CSV; observations need columns sv and cn0_dbhz")
    if kind in ("orbits", "motion"):
        raise InputError(f"{path}: is {DESCRIPTIONS[kind]}, which holds no signal strengths")
    if kind == "card":
        return card.read_blocks(path, receiver)
    if kind == "log":
        return fulllog.read_blocks(path, receiver)
    if receiver:
        raise InputError(f"{path}: is {DESCRIPTIONS[kind]}; only the full log holds receiver B")
    if kind == "rinex":
        from boresight.formats import rinex

        return rinex.read_blocks(path, [Path(orbit) for orbit in orbits])
    if kind == "stream":
        from boresight.formats.receivers import stream

        return stream.read_blocks(path)
    return gpsfile.read_blocks(path) if kind == "gps" else csvfile.read_blocks(path)


def _not_empty(
    path: PathLike, receiver: int, blocks: Iterable[Observations]
) -> Iterator[Observations]:
    epochs = rows = 0
    for block in filter(len, blocks):
        epochs += len(block)
        rows += len(block.sv)
        yield block
    if not epochs:
        raise InputError(f"{path}: holds no epochs of receiver {'AB'[receiver]}")
    if not rows:
        raise InputError(
            f"{path}: none of its {epochs} epochs has a satellite with direction and strength"
        )
