"""Opening users' files and writing results: compression, encodings, limits and atomic output."""

import codecs
import gzip
import io
import os
import shutil
import stat
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TextIO, cast

from boresight.core.errors import InputError

PathLike = str | os.PathLike[str]

MAX_DECOMPRESSED_BYTES = 32 << 30
MAX_EXPANSION = 200  # real records shrink 4 to 20 times, and a receiver with no sky about 70
EXPANSION_GRACE_BYTES = 16 << 20
MAX_DOCUMENT_BYTES = 4 << 20

GZIP_MAGIC = b"\x1f\x8b"
UNIX_COMPRESS_MAGIC = b"\x1f\x9d"
_MARKS = [  # UTF-32's little-endian mark starts with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class _Inflater(io.RawIOBase):
    """A gzip file's content, with its faults and its limits as InputError."""

    def __init__(self, packed: BinaryIO, path: PathLike) -> None:
        self._packed, self._path = packed, path
        self._gzip = gzip.GzipFile(fileobj=packed)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            count = self._gzip.readinto(memoryview(buffer)[: 1 << 20])
        except EOFError:
            raise InputError(f"{self._path}: truncated: the gzip data ends early") from None
        except (gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"{self._path}: damaged gzip data: {error}") from None
        size = self._gzip.tell()
        if size > MAX_DECOMPRESSED_BYTES:
            raise InputError(
                f"{self._path}: over the limit of {MAX_DECOMPRESSED_BYTES >> 30} GB decompressed"
            )
        if size > EXPANSION_GRACE_BYTES + MAX_EXPANSION * self._packed.tell():
            raise InputError(
                f"{self._path}: decompresses to over {MAX_EXPANSION} times its size, the limit"
            )
        return count


@contextmanager
def open_binary(path: PathLike) -> Iterator[io.BufferedReader]:
    """A file's bytes, decompressed if it is gzipped. A missing or empty file is an InputError."""
    with _open_regular(path) as plain:
        gzipped = plain.peek(2).startswith(GZIP_MAGIC)
        file = io.BufferedReader(_Inflater(plain, path)) if gzipped else plain
        if not file.peek(1):
            raise InputError(f"{path}: the file is empty")
        yield cast(io.BufferedReader, file)


def _open_regular(path: PathLike) -> io.BufferedReader:
    try:
        mode = os.stat(path).st_mode
        if stat.S_ISDIR(mode):
            raise InputError(f"{path}: is a folder, and a file is needed")
        if not stat.S_ISREG(mode):
            raise InputError(f"{path}: is a pipe or a device; save its data to a file first")
        return open(path, "rb")
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def name_before_gzip(path: PathLike) -> str:
    """The name that gzip stored in a file's header, or nothing."""
    with _open_regular(path) as file:
        head = file.read(266)
    has_name = head.startswith(GZIP_MAGIC) and head[3:4] == b"\x08"
    return head[10:].partition(b"\0")[0].decode("latin-1") if has_name else ""


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, if a file that starts with `head` is text in one of them."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    head = head[:256]
    for letters, zeros, encoding in (0, 1, "utf-16-le"), (1, 0, "utf-16-be"):
        if len(head) >= 8 and all(head[letters::2]) and head[zeros::2].count(0) > 0.4 * len(head):
            return encoding
    return None


@contextmanager
def open_text(path: PathLike) -> Iterator[TextIO]:
    """A file as text with any line ending as a newline. Undecodable bytes become U+FFFD."""
    with open_binary(path) as file:
        yield io.TextIOWrapper(file, wide_encoding(file.peek(256)) or "utf-8-sig", "replace")


def read_text(path: PathLike, limit_bytes: int = MAX_DOCUMENT_BYTES) -> str:
    """A small document whole, in whichever encoding an editor saved it."""
    with open_binary(path) as file:
        content = file.read(limit_bytes + 1)
    if len(content) > limit_bytes:
        raise InputError(f"{path}: over the limit of {limit_bytes:,} bytes for this kind of file")
    encoding = wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode(encoding or "cp1252", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def card_files(folder: Path, extension: str) -> list[Path]:
    """A card's files of one kind, from its root or from GPSLOG, in any letter case."""
    inner = [path for path in folder.iterdir() if path.name.upper() == "GPSLOG" and path.is_dir()]
    return sorted(
        path
        for path in (inner[0] if inner else folder).iterdir()
        if path.name.lower().removesuffix(".gz").endswith(extension)
        and not path.name.startswith(".")  # macOS leaves a ._ file beside each
        and path.is_file()
    )


def refuse_overwrite(target: PathLike, inputs: Iterable[PathLike]) -> None:
    """Raise if `target` is one of the inputs under any name, or a log on a card among them."""
    if not os.path.exists(target):
        return
    resolved = Path(target).resolve()
    is_log = bool({".gps", ".bsl"} & {suffix.lower() for suffix in resolved.suffixes})
    for source in filter(os.path.exists, inputs):
        on_card = is_log and Path(source).resolve() in resolved.parents[:2]
        if on_card or os.path.samefile(source, target):
            raise InputError(f"{target}: is an input too; choose another name for the output")


@contextmanager
def output(path: PathLike) -> Iterator[BinaryIO]:
    """A binary file that takes `path`'s place only once it is whole. A `.gz` name is gzipped."""
    with _replacing(path) as file:
        if Path(path).suffix.lower() == ".gz":
            with gzip.GzipFile(Path(path).name, "wb", 4, file, mtime=0) as packed:
                yield cast(BinaryIO, packed)
        else:
            yield file


@contextmanager
def _replacing(path: PathLike) -> Iterator[BinaryIO]:
    if os.path.exists(path) and not os.path.isfile(path):
        with open(path, "wb") as device:  # such as /dev/stdout, which must not be replaced
            yield device
        return
    target = Path(path).resolve()
    partial = target.with_name(f".{target.name[:64]}.{os.urandom(4).hex()}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        file = partial.open("xb")
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{path}: cannot be written: its folder's name is a file's") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    try:
        with file:
            yield file
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
