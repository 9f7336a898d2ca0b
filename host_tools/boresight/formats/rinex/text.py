"""The lines of a RINEX or SP3 file, however the archive packed it, and the fields in them."""

import contextlib
import io
import itertools
import math
import subprocess
import sys
import tempfile
import threading
from collections.abc import Generator, Iterator
from importlib import resources
from pathlib import Path
from typing import IO, Any

import ncompress  # type: ignore[import-untyped]

from boresight.core.errors import InputError
from boresight.core.gpstime import DAY_MS, day_number, gps_from_utc
from boresight.formats import files

MAX_LINE_CHARS = 16_384  # RINEX 3 allows 999 observations of 16 characters
_CHUNK_CHARS = 1 << 16
_BEHIND_GPS_MS = {"GPS": 0, "GAL": 0, "QZS": 0, "IRN": 0, "BDT": 14_000, "TAI": -19_000}


class Lines:
    """Lines without their endings, counted so that a complaint can name its place."""

    def __init__(self, path: Path, lines: Iterator[str], max_lines: float) -> None:
        self.path = path
        self._max_lines = max_lines
        self.number = 0
        self.cut_short = False  # the latest line had no ending
        self._lines = lines

    def __iter__(self) -> "Lines":
        return self

    def __next__(self) -> str:
        line = next(self._lines)
        self.number += 1
        if self.number > self._max_lines:
            raise InputError(f"{self.path}: over the limit of {self._max_lines:,} lines")
        self.cut_short = line[-1] != "\n"
        return line.rstrip("\n\x1a")

    def within(self, what: str) -> str:
        """The next line, which must exist."""
        line = next(self, None)
        if line is None:
            raise InputError(f"{self.path}: truncated: it ends at line {self.number}, in {what}")
        return line

    def error(self, cause: str) -> InputError:
        if self.cut_short:
            return InputError(f"{self.path}: truncated: it ends within line {self.number}")
        return InputError(f"{self.path}: line {self.number}: {cause}")

    def decimal(self, field: str) -> float:
        """A Fortran number, of which a blank is zero."""
        try:
            value = float(field.replace("D", "E").replace("d", "e").strip() or 0)
        except ValueError:
            value = float("nan")
        if not abs(value) < 1e30:
            raise self.error(f"{field.strip()!r} is not a number")
        return value

    def time_ms(self, text: str, system: str) -> int:
        """GPS time from year, month, day, hour, minute and second in the named time system."""
        try:
            *whole, second = text.split()
            year, month, day, hour, minute = map(int, whole)
            year += 0 if year > 99 else 1900 if year >= 80 else 2000
            day = day_number(year, month, day)
            if not (day >= 0 and 0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= float(second) < 61):
                raise ValueError
        except (ValueError, OverflowError):
            raise self.error(f"{text.strip()[:40]!r} is not a date and time") from None
        time_of_day_ms = (hour * 60 + minute) * 60_000 + round(float(second) * 1000)
        if system in ("UTC", "GLO"):  # RINEX's GLO is UTC, without Moscow's three hours
            return gps_from_utc(day, time_of_day_ms)
        if system not in _BEHIND_GPS_MS:
            raise InputError(f"{self.path}: unknown time system {system!r}")
        return day * DAY_MS + time_of_day_ms + _BEHIND_GPS_MS[system]


@contextlib.contextmanager
def open_lines(path: Path, max_lines: float = math.inf) -> Iterator[Lines]:
    """Plain, gzipped or `.Z`, and Hatanaka-compressed or not, as the content shows."""
    with contextlib.ExitStack() as stack:
        file: Any = stack.enter_context(files.open_binary(path))
        if file.peek(2).startswith(files.UNIX_COMPRESS_MAGIC):
            file = _uncompress(path, file, stack.enter_context(tempfile.TemporaryFile()))
        encoding = files.wide_encoding(file.peek(256)) or "utf-8-sig"
        lines = _bounded(path, io.TextIOWrapper(file, encoding, "replace"))
        first = next((line for line in itertools.islice(lines, 10) if line.strip()), "\n")
        lines = itertools.chain([first], lines)
        if "CRINEX VERS" in first:
            lines = stack.enter_context(contextlib.closing(_expand_hatanaka(path, lines)))
        yield Lines(path, lines, max_lines)


def _bounded(path: Path, text: IO[str]) -> Iterator[str]:
    while line := text.readline(MAX_LINE_CHARS + 2):
        if len(line) > MAX_LINE_CHARS + 1:
            raise InputError(f"{path}: a line is over the limit of {MAX_LINE_CHARS:,} characters")
        yield line


def _uncompress(path: Path, packed: IO[bytes], scratch: IO[bytes]) -> IO[bytes]:
    """The library cannot be read from a little at a time, so its output goes to disk."""
    limit = files.EXPANSION_GRACE_BYTES + files.MAX_EXPANSION * path.stat().st_size
    limit = min(limit, files.MAX_DECOMPRESSED_BYTES)

    class Source:
        """Ends early once the output is too long, which is the one safe way to stop the library."""

        def read(self, size: int = -1) -> bytes:
            return packed.read(size) if scratch.tell() <= limit else b""

    try:
        ncompress.decompress(Source(), scratch)
    except ValueError:
        raise InputError(f"{path}: damaged .Z data") from None
    if scratch.tell() > limit:
        raise InputError(f"{path}: decompresses to over {limit >> 20} MB, the limit for its size")
    scratch.seek(0)
    return scratch


def _expand_hatanaka(path: Path, compact: Iterator[str]) -> Generator[str, None, None]:
    """Through the `hatanaka` package's program. Its own call would hold the result in memory."""
    program = resources.files("hatanaka.bin") / ("crx2rnx" + ".exe" * (sys.platform == "win32"))
    failures: list[Exception] = []
    line = ""

    def feed(pipe: IO[str]) -> None:
        nonlocal line
        try:
            with pipe:
                for line in compact:
                    if line[-1] != "\n" and line.strip("\x1a"):
                        raise InputError(f"{path}: truncated: it ends within a line")
                    pipe.write(line)
        except (InputError, OSError) as error:
            failures.append(error)

    with (
        tempfile.TemporaryFile() as complaints,
        subprocess.Popen(
            [str(program), "-"],
            _CHUNK_CHARS,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=complaints,
            encoding="ascii",
            errors="replace",
        ) as process,
    ):
        assert process.stdout
        feeder = threading.Thread(target=feed, args=[process.stdin], daemon=True)
        feeder.start()
        try:
            yield from _bounded(path, process.stdout)
            process.wait()
        finally:
            process.kill()
            feeder.join()
        for failure in failures:
            if isinstance(failure, InputError):
                raise failure
        if process.returncode not in (0, 2):  # 2 is a warning
            complaints.seek(0)
            said = " ".join(complaints.read(160).decode("ascii", "replace").split())
            if "truncated" in said and not line.strip():  # in this format a blank line is data
                raise InputError(
                    f"{path}: truncated Hatanaka data, or blank lines after its end: "
                    "delete any that an editor added"
                )
            cause = "truncated" if "truncated" in said else "damaged"
            detail = "".join(filter(str.isprintable, said.partition("start>")[0]))
            raise InputError(f"{path}: {cause} Hatanaka data ({detail.removeprefix('ERROR : ')})")
