"""Opening users' files and writing results: compression, encodings, limits and atomic output."""

import codecs
import io
import os
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO, cast

from boresight.core.errors import InputError, warn
from boresight.formats import packing
from boresight.formats.packing import GZIP_MAGIC as GZIP_MAGIC
from boresight.formats.packing import UNIX_COMPRESS_MAGIC as UNIX_COMPRESS_MAGIC

PathLike = str | os.PathLike[str]

MAX_DECOMPRESSED_BYTES = 32 << 30
MAX_EXPANSION = 200  # real records shrink 4 to 20 times, and a receiver with no sky about 70
EXPANSION_GRACE_BYTES = 16 << 20
MAX_DOCUMENT_BYTES = 4 << 20

STANDARD_OUTPUT = "-"

_RECORDINGS = {".nmea", ".ubx", ".tsip", ".sbf", ".gps", ".bsl", ".rnx", ".crx", ".obs", ".sp3"}
_KINDS = {".csv": "csv", ".gps": "gps", ".bsl": "log"}
_PROMISES = _RECORDINGS | {".csv", ".json", ".html", ".svg", ".png", ".pdf", ".vcd", ".xlsx"}
_PROMISES |= {".xls", ".kml", ".gpx", ".zip", ".bz2", ".xz"}
_MARKS = [  # UTF-32's little-endian mark starts with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


@contextmanager
def open_binary(path: PathLike) -> Iterator[io.BufferedReader]:
    """A file's bytes, decompressed. A missing or empty file is an InputError.

    A zip archive of one file stands for that file, and `a.zip/b.rnx` names one of several.
    """
    outer, inner = _archive_and_member(path)
    with ExitStack() as stack:
        file = plain = stack.enter_context(_open_regular(outer))
        start = 0

        def check(size: int) -> None:
            if size > MAX_DECOMPRESSED_BYTES:
                limit_gb = MAX_DECOMPRESSED_BYTES >> 30
                raise InputError(f"{path}: over the limit of {limit_gb} GB decompressed")
            if size > EXPANSION_GRACE_BYTES + MAX_EXPANSION * (plain.tell() - start):
                raise InputError(
                    f"{path}: decompresses to over {MAX_EXPANSION} times its size, the limit "
                    "for its size"
                )

        if plain.peek(4).startswith(packing.ZIP_MAGIC):
            archive, members = packing.open_archive(str(outer), plain)
            stack.enter_context(archive)
            if not inner and len(members) > 1:
                example = Path(path, min(members))
                raise InputError(f"{path}: holds several files; name one, as in {example}")
            member = members.get(inner or min(members))
            if member is None:
                raise InputError(f"{path}: no such file")
            start = member.header_offset
            file = packing.open_member(str(path), archive, member, check)
        elif inner:
            raise InputError(f"{path}: no such file")
        file = packing.unpacked(str(path), file, check, stack)
        if not file.peek(1):
            raise InputError(f"{path}: the file is empty")
        yield file


def _archive_and_member(path: PathLike) -> tuple[PathLike, str]:
    if not os.path.exists(path):
        for outer in filter(os.path.isfile, Path(path).parents):
            return outer, Path(path).relative_to(outer).as_posix()
    return path, ""


def contents(path: PathLike) -> list[Path]:
    """The visible files of a folder, or of a zip archive of several. Otherwise nothing."""
    if os.path.isdir(path):
        return sorted(own for own in Path(path).iterdir() if own.is_file() and own.name[0] != ".")
    names = _member_names(path)
    return [Path(path, name) for name in sorted(names) if len(names) > 1]


def _member_names(path: PathLike) -> list[str]:
    if not os.path.isfile(path):
        return []
    with _open_regular(path) as file:
        if not file.peek(4).startswith(packing.ZIP_MAGIC):
            return []
        return list(packing.open_archive(str(path), file)[1])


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
    """The name that gzip stored in a file's header or a zip gave its one file, or nothing."""
    if names := _member_names(path):
        return names[0]
    with _open_regular(_archive_and_member(path)[0]) as file:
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
        encoding = wide_encoding(file.peek(256)) or "utf-8-sig"
        with io.TextIOWrapper(file, encoding, "replace") as text:
            yield text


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


def extension_of(path: PathLike) -> str:
    """In lower case, and before any `.gz`."""
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix


def refuse_overwrite(target: PathLike, inputs: Iterable[PathLike]) -> None:
    """Raise if `target` is one of the inputs under any name, or a record in a folder among them."""
    if not os.path.exists(target) or str(target) == STANDARD_OUTPUT:
        return
    resolved = Path(target).resolve()
    folders = resolved.parents[: 2 if extension_of(resolved) in (".gps", ".bsl") else 1]
    for source in (_archive_and_member(own)[0] for own in inputs):
        is_within = Path(source).resolve() in folders and _recording(resolved)
        if is_within or (os.path.exists(source) and os.path.samefile(source, target)):
            raise InputError(f"{target}: is an input too; choose another name for the output")


def guard_result(target: PathLike | None, extension: str, inputs: Iterable[object] = ()) -> None:
    """Call before working out a result in the format of `extension`, such as `.csv`.

    It raises if `target` is a recording or among `inputs`, of which only the paths count.
    """
    if target is not None:
        _guard(target, [own for own in inputs if isinstance(own, str | os.PathLike)], None)
        if extension_of(target) in _PROMISES - {extension}:
            warn(f"{target}: will hold {extension[1:].upper()}, whatever its extension promises")


def guard_record(target: PathLike, inputs: Iterable[PathLike], kind: str | None = None) -> None:
    """The same for a record, which may replace one of its own kind: by default, its extension's."""
    _guard(target, inputs, kind or _KINDS.get(extension_of(target), "stream"))


def _guard(target: PathLike, inputs: Iterable[PathLike], replaceable: str | None) -> None:
    from boresight.formats.detect import DESCRIPTIONS

    if str(target) == STANDARD_OUTPUT:
        return
    refuse_overwrite(target, inputs)
    if os.path.isdir(target):
        raise InputError(f"{target}: is a folder; give the name of a file to write")
    if (kind := _recording(target)) not in (None, replaceable):
        described = DESCRIPTIONS.get(kind or "", "a recording or an archive")
        raise InputError(
            f"{target}: is {described}, which must not be replaced; choose another name"
        )


def _recording(path: PathLike) -> str | None:
    """The kind of an existing file that may hold measurements, or `unread` if it has none."""
    from boresight.formats.detect import Unreadable, identify

    if not os.path.isfile(path) or not os.path.getsize(path):
        return None
    try:
        kind = identify(path)
    except InputError as error:
        is_known = isinstance(error, Unreadable | packing.Truncated)
        return "unread" if is_known or extension_of(path) in _RECORDINGS else None
    return None if kind == "attitude" else kind


@contextmanager
def output(path: PathLike) -> Iterator[BinaryIO]:
    """A binary file that takes `path`'s place only once it is whole.

    A `.gz` name is gzipped, and `-` is standard output.
    """
    if str(path) == STANDARD_OUTPUT:
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    with _replacing(path) as file:
        if Path(path).suffix.lower() == ".gz":
            import gzip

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
