"""Columns by name from a CSV file as people and spreadsheets save it, a chunk at a time."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from boresight.core.errors import InputError
from boresight.core.geometry import Bools, Floats, Ints
from boresight.core.gpstime import MAX_WEEK
from boresight.core.observations import WEEK_MS
from boresight.formats.files import PathLike, open_text

MAX_LINE_CHARS = 65_536
MAX_TITLE_LINES = 200
MAX_BLANK_CHARS = 32 << 20

_CHUNK_CHARS = 4 << 20
_REGULAR_CHARS = 1 << 19  # less than this is parsed sooner than pandas is imported
_DELIMITERS = ",;\t| "
_BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-"}
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?")
_ERROR_CELL = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|###)")  # from a spreadsheet
_TYPOGRAPHY = str.maketrans("\u2212\u2013,", "--.", "\u00a0\u202f\u2009'\u2019°")
_SPACED_THOUSANDS = re.compile(r"(?<=[0-9]) (?=[0-9]{3}\b)")


@dataclass(frozen=True)
class Header:
    delimiter: str
    names: list[str]  # see `_plain`
    line: int

    def has(self, name: str) -> bool:
        return _plain(name) in self.names


@dataclass(frozen=True)
class Chunk:
    """Rows that are not blank. An empty number is NaN. A text column indexes its `labels`."""

    path: PathLike
    lines: Ints
    columns: dict[str, NDArray[Any]]
    labels: dict[str, list[str]]

    def refuse(self, bad: Bools, name: str, cause: str) -> None:
        """Raise about column `name` of the first row that is `bad`, if any is."""
        if bad.any():
            row = int(bad.argmax())
            value = self.columns[name][row].item()
            shown = repr(self.labels[name][value][:40]) if name in self.labels else f"{value:.10g}"
            shown = "empty" if shown in ("nan", "''") else shown
            raise InputError(f"{self.path}: line {self.lines[row]}: {name} is {shown}: {cause}")

    def refuse_outside(self, name: str, least: float, greatest: float) -> None:
        values = self.columns[name]
        self.refuse((values < least) | (values > greatest), name, f"expected {least} to {greatest}")

    def together(self, names: Sequence[str], least: float, greatest: float) -> Floats:
        """Columns of which a row has all or none. They are NaN if the file has none of them."""
        missing = [name for name in names if name not in self.columns]
        if len(missing) == len(names):
            return np.full((len(self.lines), len(names)), np.nan)
        if missing:
            raise InputError(f"{self.path}: no column named {', '.join(missing)}")
        values = np.column_stack([self.columns[name] for name in names])
        given = ~np.isnan(values).all(axis=1)
        for name in names:
            self.refuse_outside(name, least, greatest)
            cause = f"give all of {','.join(names)} or none"
            self.refuse(given & np.isnan(self.columns[name]), name, cause)
        return values

    def time_ms(self) -> Ints:
        week, tow_s = self.columns["week"], self.columns["tow"]
        self.refuse(week != np.floor(week), "week", "expected a GPS week number")
        self.refuse_outside("week", 0, MAX_WEEK)
        self.refuse(np.isnan(tow_s), "tow", "expected seconds of the week")
        self.refuse_outside("tow", 0, WEEK_MS // 1000)
        return np.asarray(week * WEEK_MS + np.rint(tow_s * 1000), np.int64)


def time_cells(time_ms: Ints) -> list[str]:
    """`week,tow` for each time, with only the decimals that it needs."""
    weeks, tows_ms = np.divmod(time_ms, WEEK_MS)
    pairs = zip(weeks.tolist(), tows_ms.tolist(), strict=True)
    return [f"{week},{tow_ms / 1000:.9g}" for week, tow_ms in pairs]


def typed_numbers(text: str) -> list[float]:
    """From `1.5,2`, or from `1,5;2` with decimal commas. Nothing if one is not a number."""
    parts = text.lower().split(";" if ";" in text else ",")
    plain = [part.translate(_TYPOGRAPHY).strip() for part in parts]
    return list(map(float, plain)) if all(map(_NUMBER.fullmatch, plain)) else []


def find_header(file: TextIO, names: Sequence[str]) -> Header | None:
    """Read up to the first line that holds all of `names`.

    Failing that, return the line that holds the most, if that is two or more.
    """
    best, best_count = None, 1
    for number in range(1, MAX_TITLE_LINES + 2):
        line = file.readline(MAX_LINE_CHARS).strip("\n\ufeff")
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            header = Header(delimiter, [_plain(cell) for cell in cells], number)
            count = sum(map(header.has, names))
            if count == len(names):
                return header
            if count > best_count:
                best, best_count = header, count
    return best


def read_chunks(
    path: PathLike,
    required: Sequence[str],
    optional: Sequence[str] = (),
    text: Sequence[str] = (),
    any_of: Sequence[str] = (),
) -> Iterator[Chunk]:
    """The named columns: text for those in `text`, and numbers otherwise.

    The file must have at least one of `any_of`, if that names some.
    """
    with open_text(path) as file:
        header = find_header(file, required)
        if header is None:
            raise InputError(f"{path}: no header line with the columns {','.join(required)}")
        missing = [name for name in required if not header.has(name)]
        if missing := missing + ([] if any(map(header.has, any_of)) else list(any_of[:1])):
            raise InputError(f"{path}: line {header.line}: no column named {', '.join(missing)}")
        names = [*required, *filter(header.has, [*any_of, *optional])]
        parser = _Parser(path, header, names, text)
        rows = 0
        while content := _whole_rows(file):
            chunk = parser.parse(content)
            rows += len(chunk.lines)
            if len(chunk.lines):
                yield chunk
        if not rows:
            raise InputError(f"{path}: there is a header but no rows of data")


def _plain(name: str) -> str:
    """A column's name without what people vary: `Az (deg)` and `az_deg` are both `azdeg`."""
    return re.sub(r"[^a-z0-9]", "", name.lower())


def _whole_rows(file: TextIO) -> str:
    """The next chunk of text, which does not end within a line or within a quoted cell."""
    content = file.read(_CHUNK_CHARS) + file.readline(MAX_LINE_CHARS + 1)
    quotes, more = content.count('"'), ""
    while quotes % 2 and len(more) < MAX_LINE_CHARS and (line := file.readline(MAX_LINE_CHARS + 1)):
        quotes += line.count('"')
        more += line
    return content + more


class _Parser:
    """Turns text into chunks: in C where the text is regular, and cell by cell where it is not."""

    def __init__(
        self, path: PathLike, header: Header, names: Sequence[str], text: Sequence[str]
    ) -> None:
        for name in names:
            if header.names.count(_plain(name)) > 1:
                raise InputError(f"{path}: line {header.line}: two columns are named {name}")
        self._path, self._header, self._text = path, header, text
        self._places = {name: header.names.index(_plain(name)) for name in names}
        self._line = header.line  # the last one parsed
        self._blank_chars = 0
        self._decimal_mark = ""
        self._first_marked = "an earlier number"  # which showed the decimal mark

    def parse(self, content: str) -> Chunk:
        if not content.strip(_DELIMITERS + "\n"):
            return self._blank(content)
        self._blank_chars = 0
        lines = content.removesuffix("\n").split("\n")
        if max(map(len, lines)) > MAX_LINE_CHARS:
            place = next(i for i, line in enumerate(lines) if len(line) > MAX_LINE_CHARS)
            raise self._error(
                self._line + 1 + place, f"longer than the limit of {MAX_LINE_CHARS:,} characters"
            )
        if not content.endswith("\n"):
            self._refuse_cut_number(lines)
        chunk = self._regular(content, len(lines)) or self._irregular(content)
        self._line += len(lines)
        return chunk

    def _blank(self, content: str) -> Chunk:
        """A spreadsheet may save its empty rows, all million of them."""
        self._line += content.count("\n")
        self._blank_chars += len(content)
        if self._blank_chars > MAX_BLANK_CHARS:
            raise self._error(self._line, f"over the limit of {MAX_BLANK_CHARS >> 20} MB of blanks")
        return Chunk(self._path, np.zeros(0, np.int64), {}, {})

    def _error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self._path}: line {line}: {cause}")

    def _refuse_cut_number(self, lines: list[str]) -> None:
        """Editors leave the last line unended too, but not short of the others' fixed decimals."""
        *above, last = (line.rpartition(self._header.delimiter)[2] for line in lines[-100:])
        fractions = [re.fullmatch(r"-?\d+[.,](\d+)", cell) for cell in above]
        decimals = {len(match[1]) if match else 0 for match in fractions}
        are_fixed = len(decimals) == 1 and any(cell.endswith("0") for cell in above)
        cut = re.fullmatch(r"-?\d*[.,]?(\d*)", last)
        if are_fixed and cut and len(cut[1]) < min(decimals) and lines[-1][:1].isalnum():
            raise self._error(
                self._line + len(lines), "truncated: the file ends in the middle of this line"
            )

    def _regular(self, content: str, count: int) -> Chunk | None:
        """Nothing unless each line is one plain row of data."""
        delimiter, width = self._header.delimiter, len(self._header.names)
        marks = "".join(mark for mark in ".," if mark != delimiter and mark in content)
        mark = self._decimal_mark or marks[:1]
        if marks not in ("", mark) or mark == delimiter or "\0" in content:
            return None
        if len(content) < _REGULAR_CHARS or content.count(delimiter) != (width - 1) * count:
            return None
        import pandas as pd

        numeric = [place for name, place in self._places.items() if name not in self._text]
        keys = [numeric[0], *(self._places[name] for name in self._text)]
        try:
            table = pd.read_csv(
                io.BytesIO(content.encode()),
                sep=delimiter,
                decimal=mark or ".",
                header=None,
                dtype={place: "f8" if place in numeric else "category" for place in range(width)},
                keep_default_na=False,
                na_values=[""],
                low_memory=False,
            )
        except ValueError:
            return None
        if table.shape != (count, width) or table[keys].isna().any(axis=None):
            return None
        self._decimal_mark = mark
        chunk = Chunk(self._path, np.arange(count) + self._line + 1, {}, {})
        for name, place in self._places.items():
            column = table[place]
            if name in self._text:
                chunk.labels[name] = [str(label).strip() for label in column.cat.categories]
                column = column.cat.codes
            chunk.columns[name] = column.to_numpy()
        return chunk

    def _irregular(self, content: str) -> Chunk:
        reader = csv.reader(
            io.StringIO(content),
            delimiter=self._header.delimiter,
            skipinitialspace=True,
            strict=True,
        )
        rows, lines = [], []
        line = self._line + 1
        try:
            for row in reader:
                if self._is_data(row, line):
                    rows.append(row)
                    lines.append(line)
                line = self._line + 1 + reader.line_num
        except csv.Error:
            raise self._error(line, "a quotation mark is unpaired or out of place") from None
        chunk = Chunk(self._path, np.array(lines, np.int64), {}, {})
        for name, place in self._places.items():
            cells = [row[place].strip() for row in rows]
            if name in self._text:
                codes: dict[str, int] = {}
                chunk.columns[name] = np.array([codes.setdefault(c, len(codes)) for c in cells])
                chunk.labels[name] = list(codes)
            else:
                chunk.columns[name] = self._numbers(name, cells, lines)
        return chunk

    def _is_data(self, row: list[str], line: int) -> bool:
        """Blank rows, comments, units under the header and a header repeated by `cat` are not."""
        names = self._header.names
        if len(row) == len(names) and row[0][:1].isdigit():
            return True
        joined = "".join(row).strip().strip("\x1a\ufeff")
        is_comment = joined.startswith(("#", "```")) and not _ERROR_CELL.match(joined)
        if not joined or is_comment or _plain(joined) == "".join(names):
            return False
        if line == self._header.line + 1 and not any(map(str.isdigit, joined)):
            return False
        if len(row) <= max(self._places.values()):
            cause = "the line is truncated, or is not data"
        elif any(cell.strip() for cell in row[len(names) :]):
            cause = "decimal commas need semicolons between the cells"
        else:
            return True
        raise self._error(line, f"expected {len(names)} cells, not {len(row)}: {cause}")

    def _numbers(self, name: str, cells: list[str], lines: list[int]) -> NDArray[Any]:
        first_lines = dict(zip(reversed(cells), reversed(lines), strict=True))
        values = {
            cell: self._number(name, cell, line)
            for cell, line in sorted(first_lines.items(), key=lambda item: item[1])
        }
        return np.array([values[cell] for cell in cells], float)

    def _number(self, name: str, cell: str, line: int) -> float:
        if cell.lower() in _BLANKS:
            return np.nan
        marks = "".join(mark for mark in ".," if mark in cell)
        if marks and not self._decimal_mark:
            self._decimal_mark, self._first_marked = marks[0], f"{cell[:40]!r} on line {line}"
        plain = _SPACED_THOUSANDS.sub("", cell.lower().translate(_TYPOGRAPHY))
        if not _NUMBER.fullmatch(plain):
            hint = " with no thousands separator" if plain.count(".") > 1 else ""
            raise self._error(line, f"{name} is {cell[:40]!r}: expected a number{hint}")
        if marks not in ("", self._decimal_mark):
            raise self._error(
                line,
                f"{name} is {cell[:40]!r}: with {self._first_marked}, both points and commas "
                "occur; save the file with one decimal mark and no thousands separators",
            )
        return float(plain)
