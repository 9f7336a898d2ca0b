"""The full log (.bsl): its records, read past any damage, and written. See docs/log.md."""

import binascii
import json
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO, NamedTuple

from boresight import __version__
from boresight.core.errors import InputError, warn
from boresight.core.motion import Motion
from boresight.core.observations import Observations
from boresight.formats import messages
from boresight.formats.files import card_files, open_binary
from boresight.formats.messages import Kind

MAGIC = b"\x89BSL\r\n\x1a\n"
VERSION = 2

_SYNC = b"\xb0\x5e"
_HEAD = struct.Struct("<2sBBHH")  # sync, kind, flags, size, sequence
_MAX_RECORD_BYTES = 1024
_PREAMBLE = 1
_MOST_REPEATED = 1024  # more records than the board's buffer can hold
_BLOCK_EPOCHS = 4000


class Record(NamedTuple):
    kind: int
    payload: bytes
    sequence: int | None  # None in a file's preamble


@dataclass(frozen=True)
class Start:
    """A new file. `part` counts the files since the board was started."""

    path: Path
    part: int
    by_board: bool  # and not by `convert`


@dataclass(frozen=True)
class Damage:
    path: Path
    offset: int
    size: int


@dataclass(frozen=True)
class Missing:
    """Records that the board numbered and the log lacks."""

    count: int


Item = Record | Start | Damage | Missing


def log_files(path: Path) -> list[Path]:
    """A file itself, or the full logs of a card or its GPSLOG folder, oldest first."""
    return card_files(path, ".bsl") if path.is_dir() else [path]


def items(path: Path) -> Iterator[Item]:
    """Every record once, in order, with what is wrong between them."""
    expected: int | None = None
    part = -2
    for file in log_files(path):
        at_top = True
        for item in _scan(file):
            if isinstance(item, Record) and item.kind == Kind.HEADER:
                start = _start(file, item.payload)
                part, before = start.part, part
                expected = 0 if part == 0 else expected if part == before + 1 else None
                yield start
            elif isinstance(item, Record) and item.sequence is not None:
                ahead = 0 if expected is None else (item.sequence - expected) % 0x10000
                if at_top and ahead >= 0x10000 - _MOST_REPEATED and part > 0:
                    continue  # a write that seemed to fail was repeated into this file
                if 0 < ahead < 0x10000 - _MOST_REPEATED:
                    yield Missing(ahead)
                expected, at_top = (item.sequence + 1) % 0x10000, False
                yield item
            else:
                yield item


def sound_items(path: Path) -> Iterator[Record | Start]:
    """The same, with one warning in place of the damage."""
    damaged = 0
    for item in items(path):
        if isinstance(item, Damage):
            damaged += item.size
        elif not isinstance(item, Missing):
            yield item
    if damaged:
        warn(f"{path}: skipped {damaged} damaged bytes; `boresight check` says where")


def read_blocks(path: Path, receiver: int = 0) -> Iterator[Observations]:
    epochs = (
        item.payload
        for item in sound_items(path)
        if isinstance(item, Record) and item.kind == Kind.EPOCH and item.payload[6] == receiver
    )
    while block := list(islice(epochs, _BLOCK_EPOCHS)):
        yield messages.unpack_epochs(block)


def read_motion_blocks(path: Path) -> Iterator[Motion]:
    """The motion samples of a log, or of a card's logs. Damage is left to `read_blocks` to tell."""
    found = (
        item.payload
        for item in items(path)
        if isinstance(item, Record) and item.kind == Kind.MOTION
    )
    while block := list(islice(found, _BLOCK_EPOCHS)):
        yield messages.unpack_motion(block)


def write(file: IO[bytes], blocks: Iterable[Observations]) -> None:
    header = {"version": VERSION, "host": __version__, "part": 0}
    file.write(MAGIC + _framed(Kind.HEADER, _PREAMBLE, 0, json.dumps(header).encode()))
    epochs = (payload for block in blocks for payload in messages.pack_epochs(block))
    for sequence, payload in enumerate(epochs):
        file.write(_framed(Kind.EPOCH, 0, sequence % 0x10000, payload))


def _framed(kind: int, flags: int, sequence: int, payload: bytes) -> bytes:
    record = _HEAD.pack(_SYNC, kind, flags, len(payload), sequence) + payload
    return record + binascii.crc_hqx(record[2:], 0xFFFF).to_bytes(2, "little")


def _start(path: Path, payload: bytes) -> Start:
    try:
        header = json.loads(payload)
        version, part = int(header["version"]), int(header["part"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: the log's header has no version") from None
    if version > VERSION:
        raise InputError(f"{path}: log version {version} needs a newer boresight")
    return Start(path, part, "firmware" in header)


def _scan(path: Path) -> Iterator[Record | Damage]:
    with open_binary(path) as file:
        data = file.read(1 << 20)
        offset = 0  # of `data` in the file
        at = sound_to = len(MAGIC) if data.startswith(MAGIC) else 0
        while True:
            more = file.read(1 << 20)
            data += more
            limit = len(data) - _MAX_RECORD_BYTES if more else len(data)
            while 0 <= (found := data.find(_SYNC, at, limit + 1)) < limit:
                record = _record_at(data, found)
                if not record:
                    at = found + 1
                    continue
                if offset + found > sound_to:
                    yield Damage(path, sound_to, offset + found - sound_to)
                yield record
                at = found + _HEAD.size + len(record.payload) + 2
                sound_to = offset + at
            if not more:
                break
            used = max(at, limit)
            data, offset, at = data[used:], offset + used, 0
    if offset + len(data) > sound_to:
        yield Damage(path, sound_to, offset + len(data) - sound_to)


def _record_at(data: bytes, at: int) -> Record | None:
    if at + _HEAD.size > len(data):
        return None
    _, kind, flags, size, sequence = _HEAD.unpack_from(data, at)
    end = at + _HEAD.size + size
    if end + 2 > min(len(data), at + _MAX_RECORD_BYTES):
        return None
    if binascii.crc_hqx(data[at + 2 : end], 0xFFFF) != data[end] | data[end + 1] << 8:
        return None
    payload = data[at + _HEAD.size : end]
    if not messages.well_formed(kind, payload):
        return None
    return Record(kind, payload, None if flags & _PREAMBLE else sequence)
