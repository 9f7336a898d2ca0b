"""The content of compressed files and of zip archives, within limits."""

import io
import re
import tempfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import PurePosixPath
from typing import IO, TYPE_CHECKING, Any

from boresight.core.errors import InputError

if TYPE_CHECKING:
    from zipfile import ZipFile, ZipInfo

GZIP_MAGIC = b"\x1f\x8b"
UNIX_COMPRESS_MAGIC = b"\x1f\x9d"
ZIP_MAGIC = b"PK\x03\x04"
MAX_MEMBERS = 10_000

_MAX_LAYERS = 2  # beside a zip archive: browsers gzip what is compressed already
_METHODS = {
    "gzip": re.compile(re.escape(GZIP_MAGIC)),
    "bzip2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P)"),
    "xz": re.compile(rb"\xfd7zXZ\0"),
    ".Z": re.compile(re.escape(UNIX_COMPRESS_MAGIC)),
}

Check = Callable[[int], None]  # raises if this many decompressed bytes are too many


class Truncated(InputError):
    """A file ends early. What was read before is sound."""


class _Content(io.RawIOBase):
    """A decompressor's output, with its faults as InputError."""

    def __init__(self, name: str, method: str, source: Any, check: Check) -> None:
        self._name, self._method, self._source, self._check = name, method, source, check
        self._size = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        from lzma import LZMAError
        from zipfile import BadZipFile

        try:
            piece = self._source.read1(min(len(buffer), 1 << 20))
        except EOFError:
            raise Truncated(
                f"{self._name}: truncated: the {self._method} data ends early"
            ) from None
        except (OSError, zlib.error, LZMAError, BadZipFile) as error:
            raise InputError(f"{self._name}: damaged {self._method} data: {error}") from None
        self._size += len(piece)
        self._check(self._size)
        buffer[: len(piece)] = piece
        return len(piece)


def unpacked(name: str, file: Any, check: Check, stack: ExitStack) -> Any:
    """A buffered file's content, under whatever compression its first bytes show."""
    for _ in range(_MAX_LAYERS + 1):
        head = file.peek(10)
        method = next((method for method, mark in _METHODS.items() if mark.match(head)), None)
        if method is None:
            return file
        if method == ".Z":
            scratch = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            file = _uncompressed(name, file, check, scratch)
        else:
            source = stack.enter_context(_decompressor(method, file))
            file = io.BufferedReader(_Content(name, method, source, check))
    raise InputError(f"{name}: is compressed more than {_MAX_LAYERS} times over; unpack it first")


def _decompressor(method: str, file: IO[bytes]) -> Any:
    import bz2
    import gzip
    import lzma

    openers: dict[str, Callable[..., Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
    return openers[method](file)


def _uncompressed(name: str, packed: IO[bytes], check: Check, scratch: IO[bytes]) -> IO[bytes]:
    """The library cannot be read from a little at a time, so its output goes to disk."""
    import ncompress  # type: ignore[import-untyped]

    failures = []

    class Source:
        """Ends early on a fault, which is the one safe way to stop the library."""

        def read(self, size: int = -1) -> bytes:
            try:
                check(scratch.tell())
                return packed.read(size)
            except InputError as error:
                failures.append(error)
                return b""

    try:
        ncompress.decompress(Source(), scratch)
    except ValueError:
        failures.append(InputError(f"{name}: damaged .Z data"))
    if failures:
        raise failures[0]
    check(scratch.tell())
    scratch.seek(0)
    return scratch


def open_archive(name: str, file: IO[bytes]) -> tuple["ZipFile", dict[str, "ZipInfo"]]:
    """A zip archive and its files by name, without those that a file manager hides."""
    import zipfile

    try:
        archive = zipfile.ZipFile(file)
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        raise InputError(f"{name}: is a zip archive, but truncated or damaged") from None
    if {"[Content_Types].xml", "META-INF/manifest.xml"} & set(archive.namelist()):
        raise InputError(f"{name}: is a spreadsheet or another office document; save it as CSV")
    members = {}
    for member in archive.infolist():
        path = PurePosixPath(re.sub(r"[\\:]", "/", member.filename).lstrip("/"))
        if not member.is_dir() and not any(part.startswith(".") for part in path.parts):
            members[str(path)] = member
    if not 0 < len(members) <= MAX_MEMBERS:
        raise InputError(f"{name}: has {len(members):,} files; expected 1 to {MAX_MEMBERS:,}")
    return archive, members


def open_member(name: str, archive: "ZipFile", member: "ZipInfo", check: Check) -> Any:
    from zipfile import BadZipFile

    if member.flag_bits & 1:
        raise InputError(f"{name}: needs a password; unpack it first")
    try:
        return io.BufferedReader(_Content(name, "zip", archive.open(member), check))
    except NotImplementedError:
        raise InputError(f"{name}: is packed by an unusual method; unpack it first") from None
    except (BadZipFile, OSError, ValueError) as error:
        raise InputError(f"{name}: damaged zip data: {error}") from None
