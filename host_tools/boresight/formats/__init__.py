"""Reading and writing records in every format. docs/formats.md describes them.

The modules that need other libraries are imported only when a file calls for them.
"""

import importlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from boresight.core.errors import InputError, warn
from boresight.core.motion import Motion
from boresight.core.observations import Observations
from boresight.formats import card, csvfile, fulllog, gpsfile, motion, rollover, snrfile, window
from boresight.formats.detect import DESCRIPTIONS, RECORDS, identify
from boresight.formats.files import STANDARD_OUTPUT, PathLike, extension_of, output
from boresight.formats.given import Given
from boresight.formats.joining import joined
from boresight.formats.messages import MAX_SATELLITES
from boresight.formats.parts import Part, listed, orbit_files, parts_of, warn_skipped
from boresight.formats.position import parse_position, placed_at
from boresight.formats.window import Block

__all__ = ["identify", "read", "read_blocks", "read_motion_blocks", "write"]

Paths = PathLike | Sequence[PathLike]

_WRITERS = {
    ".csv": "csvfile",
    ".nmea": "receivers.nmea",
    ".ubx": "receivers.ubx",
    ".tsip": "receivers.tsip",
    ".gps": "gpsfile",
    ".bsl": "fulllog",
}
_DATED_BY_RECEIVER = {"stream", "gps", "log", "card", "android"}
_WITH_MOTION = {"motion", "log", "card", "android"}


def read_blocks(
    path: Paths,
    *,
    orbits: Sequence[PathLike] = (),
    receiver: int = 0,
    position: str | Sequence[float] | None = None,
    earliest_week: int | None = None,
    start: str | None = None,
    end: str | None = None,
) -> Iterator[Observations]:
    """A record's epochs, some thousands at a time. The format is told from the content.

    Several files, a folder or a zip archive are joined by time. RINEX and raw logs need `orbits`,
    unless those lie among them. Only the full log holds a `receiver` 1, which is receiver B. The
    other options are --position, --earliest-week, --from and --to.
    """
    paths = listed(path)
    name, parts = _name(paths), parts_of(paths)
    records = _records(name, parts)
    orbits = [*orbit_files(orbits), *(part.path for part in parts if part.kind == "orbits")]
    given = Given(
        tuple(orbits), None if position is None else parse_position(position), earliest_week
    )
    if len(records) == 1:
        blocks = _blocks(records[0], given, receiver)
    else:
        blocks = joined(name, _of_each(records, lambda part: _blocks(part, given, receiver)))
    if earliest_week is None:
        by_age = any(part.kind in _DATED_BY_RECEIVER for part in records)
        blocks = rollover.watched(name, blocks, by_age)
    return adjusted(name, blocks, position=given.position, start=start, end=end)


def adjusted(
    name: str,
    blocks: Iterable[Observations],
    *,
    position: str | Sequence[float] | None = None,
    earliest_week: int | None = None,
    start: str | None = None,
    end: str | None = None,
) -> Iterator[Observations]:
    """Blocks of any origin, with these options of `read_blocks` applied."""
    if position is not None:
        blocks = placed_at(blocks, parse_position(position))
    blocks = rollover.unrolled(blocks, earliest_week)
    return window.epochs_between(name, blocks, start, end) if start or end else blocks


def read(path: Paths, **options: Any) -> Observations:
    """The whole record in memory. The options are those of `read_blocks`."""
    return Observations.join(read_blocks(path, **options))


def read_motion_blocks(
    path: Paths,
    *,
    earliest_week: int | None = None,
    start: str | None = None,
    end: str | None = None,
) -> Iterator[Motion]:
    """The samples of a motion CSV or of a record, and nothing from a record that holds none.

    An offset in `start` or `end` counts from the first sample.
    """
    parts = [part for part in parts_of(listed(path)) if part.kind in _WITH_MOTION]
    blocks = _of_each(parts, lambda part: rollover.unrolled(_samples(part), earliest_week))
    if len(parts) > 1:
        blocks = motion.in_order((block.time_ms, motion.table(block)) for block in blocks)
    return window.samples_between(blocks, start, end)


def write(
    path: PathLike, blocks: Iterable[Observations] | Observations, *, amu: bool = False
) -> None:
    """Write in the format of `path`'s extension, gzipped if `.gz` follows it. `-` takes a CSV.

    An InputWarning tells of anything that the format cannot hold. `amu` is for .gps files.
    """
    extension = ".csv" if str(path) == STANDARD_OUTPUT else extension_of(path)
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


def _name(paths: Sequence[PathLike]) -> str:
    return str(paths[0]) + (f" and {len(paths) - 1} more" if paths[1:] else "")


def _records(name: str, parts: Sequence[Part]) -> list[Part]:
    """Those that hold epochs. Orbits and motion samples may come with them."""
    records = [part for part in parts if part.kind in RECORDS]
    for path, kind, is_named in parts:
        if is_named and kind == "attitude":
            raise InputError(
                f"{path}: is an attitude CSV; observations need columns sv and cn0_dbhz"
            )
        if is_named and not records:
            raise InputError(f"{path}: is {DESCRIPTIONS[kind]}, which holds no signal strengths")
    if not records:
        raise InputError(f"{name}: none of its files holds signal strengths")
    return records


def _of_each(parts: Sequence[Part], read: Callable[[Part], Iterator[Block]]) -> Iterator[Block]:
    """One part after another. A bad file in a folder does not spoil the good ones."""
    errors = []
    for part in parts:
        try:
            yield from read(part)
        except InputError as error:
            if part.is_named:
                raise
            errors.append(error)
    if parts and len(errors) == len(parts):
        raise errors[0]
    warn_skipped(errors)


def _blocks(part: Part, given: Given, receiver: int) -> Iterator[Observations]:
    blocks = _not_empty(part.path, receiver, _reader(part, given, receiver))
    return rollover.unrolled(blocks, given.earliest_week)


def _reader(part: Part, given: Given, receiver: int) -> Iterator[Observations]:
    path, kind, _ = part
    if kind == "card":
        return card.read_blocks(path, receiver)
    if kind == "log":
        return fulllog.read_blocks(path, receiver)
    if receiver:
        raise InputError(f"{path}: is {DESCRIPTIONS[kind]}; only the full log holds receiver B")
    if kind == "rinex":
        from boresight.formats import rinex

        return rinex.read_record(path, given)
    if kind == "stream":
        from boresight.formats.receivers import stream

        return stream.read_blocks(path, given)
    if kind == "android":
        from boresight.formats import android

        return android.read_blocks(path, given)
    readers = {"gps": gpsfile.read_blocks, "snr": snrfile.read_blocks, "csv": csvfile.read_blocks}
    return readers[kind](path)


def _samples(part: Part) -> Iterator[Motion]:
    if part.kind == "android":
        from boresight.formats import android

        return android.read_motion_blocks(part.path)
    if part.kind == "motion":
        return motion.read_blocks(part.path)
    return fulllog.read_motion_blocks(part.path)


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
