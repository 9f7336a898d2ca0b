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
from typing import IO

from boresight.core.errors import InputError
from boresight.core.gpstime import DAY_MS, day_number, gps_from_utc
from boresight.formats import files
from boresight.formats.packing import Truncated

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
        self._latest, self._is_held = "", False

    def __iter__(self) -> "Lines":
        return self

    def __next__(self) -> str:
        line = self._latest = self._latest if self._is_held else next(self._lines)
        self._is_held = False
        self.number += 1
        if self.number > self._max_lines:
            raise InputError(f"{self.path}: over the limit of {self._max_lines:,} lines")
        self.cut_short = line[-1] != "\n"
        return line.rstrip("\n\x1a")

    def repeat(self) -> None:
        """Give the latest line once more."""
        self._is_held, self.number = True, self.number - 1

    def within(self, what: str) -> str:
        """The next line, which must exist."""
        line = next(self, None)
        if line is None:
            raise Truncated(f"{self.path}: truncated: it ends at line {self.number}, in {what}")
        return line

    def error(self, cause: str) -> InputError:
        if self.cut_short:
            return Truncated(f"{self.path}: truncated: it ends within line {self.number}")
        return InputError(f"{self.path}: line {self.number}: {cause}")

    def decimal(self, field: str) -> float:
        """A Fortran number, of which a blank is zero."""
        if field.isspace() or not field:
            return 0.0
        try:
            value = float(field.replace("D", "E").replace("d", "e"))
        except ValueError:
            value = math.nan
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
    """Hatanaka-compressed or not, as the content shows."""
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(files.open_binary(path))
        encoding = files.wide_encoding(file.peek(256)) or "utf-8-sig"
        lines = _bounded(path, stack.enter_context(io.TextIOWrapper(file, encoding, "replace")))
        first = next((line for line in itertools.islice(lines, 10) if line.strip()), "\n")
        lines = itertools.chain([first], lines)
        if "CRINEX VERS" in first:
            lines = stack.enter_context(contextlib.closing(_expand_hatanaka(path, lines)))
        yield Lines(path, lines, max_lines)


def _bounded(path: Path, text: IO[str]) -> Iterator[str]:
    # A power cut leaves zeros where the end of the file was to be.
    while line := text.readline(MAX_LINE_CHARS + 2).rstrip("\0"):
        if len(line) > MAX_LINE_CHARS + 1:
            raise InputError(f"{path}: a line is over the limit of {MAX_LINE_CHARS:,} characters")
        yield line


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
                        raise Truncated(f"{path}: truncated: it ends within a line")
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
                raise Truncated(
                    f"{path}: truncated Hatanaka data, or blank lines after its end: "
                    "delete any that an editor added"
                )
            kind, cause = (
                (Truncated, "truncated") if "truncated" in said else (InputError, "damaged")
            )
            detail = "".join(filter(str.isprintable, said.partition("start>")[0]))
            raise kind(f"{path}: {cause} Hatanaka data ({detail.removeprefix('ERROR : ')})")
