"""Reading and writing records in every format. docs/formats.md describes them.

The modules that need other libraries are imported only when a file calls for them.
"""

import importlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from boresight.core.errors import InputError, warn
from boresight.core.observations import Observations
from boresight.formats import card, csvfile, fulllog, gpsfile
from boresight.formats.detect import DESCRIPTIONS, identify
from boresight.formats.files import PathLike, output
from boresight.formats.messages import MAX_SATELLITES

__all__ = ["identify", "read", "read_blocks", "write"]

_WRITERS = {
    ".csv": "csvfile",
    ".nmea": "receivers.nmea",
    ".ubx": "receivers.ubx",
    ".tsip": "receivers.tsip",
    ".gps": "gpsfile",
    ".bsl": "fulllog",
}


def read_blocks(
    path: PathLike, *, orbits: Sequence[PathLike] = (), receiver: int = 0
) -> Iterator[Observations]:
    """A file's or a card's epochs, some thousands at a time. The format is told from the content.

    RINEX needs `orbits`. Only the full log holds a `receiver` 1, which is receiver B.
    """
    kind = identify(path)
    if kind == "attitude":
        raise InputError(f"{path}: is an attitude CSV; observations need columns sv and cn0_dbhz")
    if kind == "orbits":
        raise InputError(f"{path}: is {DESCRIPTIONS[kind]}, which holds no signal strengths")
    return _not_empty(path, receiver, _blocks(Path(path), kind, orbits, receiver))


def read(path: PathLike, *, orbits: Sequence[PathLike] = (), receiver: int = 0) -> Observations:
    """The whole record in memory."""
    return Observations.join(read_blocks(path, orbits=orbits, receiver=receiver))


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
