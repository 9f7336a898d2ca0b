"""The SNR files of gnssrefl, the reflectometry package, as its documentation describes them.

A line has the satellite, elevation, azimuth, GPS seconds of the day and the elevation's rate, then
up to six levels. The date is in the file's name alone.
"""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from boresight.core.errors import InputError, warn
from boresight.core.geometry import Bools, Floats, Ints
from boresight.core.gpstime import DAY_MS, day_number
from boresight.core.observations import BANDS, SYSTEM_NAMES, Observations
from boresight.formats.files import PathLike, name_before_gzip, open_text
from boresight.formats.joining import joined
from boresight.formats.measured import warn_left_out
from boresight.formats.tables import MAX_LINE_CHARS, Chunk

_LEVELS = ("S6", "S1", "S2", "S5", "S7", "S8")
_COLUMNS = ("satellite", "elevation", "azimuth", "seconds", "rate", *_LEVELS)
_FEWEST_COLUMNS = _COLUMNS.index("S1") + 1
# By the hundreds of a satellite's number: each level's band. The first with a value serves.
_BANDS = (
    {"S1": "L1", "S2": "L2", "S5": "L5"},
    {"S1": "L1", "S2": "L2"},
    {"S1": "L1", "S7": "L2", "S5": "L5", "S6": "L6"},
    {"S2": "L1", "S1": "L1", "S7": "L2", "S5": "L5", "S6": "L6"},
)
_SEMI_CODELESS_DB = 6  # below L1, where L2C is within a few dB of it
_CHUNK_LINES = 100_000
_NAME = re.compile(r"(\d{3})[0a-x]\.(\d\d)\.snr", re.IGNORECASE)
_LINE = re.compile(
    r"^ *[1-9]\d{0,2}(\.0*)?([ \t]+-?\d+(\.\d*)?(e[-+]\d+)?){6,10}[ \t]*\r?$", re.M | re.I
)


def is_snr(path: PathLike, head: str) -> bool:
    """By its name, or by three lines of its shape."""
    return (
        bool(_NAME.search(Path(path).name))
        or len(_LINE.findall(head[:2000].replace("\r", "\n"))) >= 3
    )


def read_blocks(path: PathLike) -> Iterator[Observations]:
    """Epochs in order of time, whatever the order of the lines."""
    return joined(str(path), _single_rows(path))


def _single_rows(path: PathLike) -> Iterator[Observations]:
    midnight_ms = _midnight_ms(path)
    left_out: Counter[str] = Counter()
    is_semi_codeless: dict[int, bool] = {}
    for chunk in _chunks(path):
        chunk.refuse_outside("elevation", -90, 90)
        chunk.refuse_outside("azimuth", -360, 360)
        chunk.refuse_outside("seconds", -86_400 * bool(midnight_ms), 2 * 86_400)
        chunk.refuse_outside("satellite", 1, 999)
        for name in _LEVELS:
            chunk.refuse_outside(name, -100, 100)
        system, number = np.divmod(chunk.columns["satellite"].astype(np.int64), 100)
        system[number == 0] = len(_BANDS)
        semi_codeless = _semi_codeless(chunk, is_semi_codeless)
        chunk.columns["S2"][semi_codeless] = 0
        left_out["GPS S2 that is semi-codeless"] += int(semi_codeless.sum())
        block = Observations(
            midnight_ms + np.rint(chunk.columns["seconds"] * 1000).astype(np.int64),
            np.arange(len(system) + 1),
            system << 8 | number,
            chunk.columns["azimuth"] % 360,
            chunk.columns["elevation"],
            chunk.columns["S1"],
        )
        yield block.with_levels(_levels_dbhz(chunk, system, left_out))
    warn_left_out(path, +left_out)


def _semi_codeless(chunk: Chunk, verdicts: dict[int, bool]) -> Bools:
    """The file does not say whether GPS's S2 is of L2C or of P(Y), but the latter is far weaker."""
    satellite, first, second = (chunk.columns[name] for name in ("satellite", "S1", "S2"))
    both = (satellite < 100) & (first > 0) & (second > 0)
    for number in np.unique(satellite[both]).tolist():
        below_db = np.median((first - second)[both & (satellite == number)])
        verdicts.setdefault(number, bool(below_db > _SEMI_CODELESS_DB))
    return np.isin(satellite, [number for number, so in verdicts.items() if so]) & (second > 0)


def _levels_dbhz(chunk: Chunk, system: Ints, left_out: Counter[str]) -> Floats:
    levels_dbhz = np.full((len(system), len(BANDS)), np.nan)
    left_out["unknown satellites"] += int((system >= len(_BANDS)).sum())
    for own, bands in enumerate(_BANDS):
        for name in dict.fromkeys([*bands, *_LEVELS]):
            given = (system == own) & (chunk.columns[name] > 0)
            if name in bands:
                column = levels_dbhz[:, BANDS.index(bands[name])]
                np.copyto(column, chunk.columns[name], where=given & np.isnan(column))
            else:
                left_out[f"{SYSTEM_NAMES[own]} {name}"] += int(given.sum())
    return levels_dbhz


def _midnight_ms(path: PathLike) -> int:
    match = _NAME.search(Path(path).name) or _NAME.search(name_before_gzip(path))
    if not match or not 1 <= int(match[1]) <= 366:
        warn(f"{path}: the date is unknown, as the name is not like ssssDDD0.YY.snr66")
        return 0
    year = 1981 + (int(match[2]) - 81) % 100
    return (day_number(year, 1, 1) + int(match[1]) - 1) * DAY_MS


def _chunks(path: PathLike) -> Iterator[Chunk]:
    rows = _rows(path)
    while some := list(itertools.islice(rows, _CHUNK_LINES)):
        lines, values = map(np.array, zip(*some, strict=True))
        yield Chunk(path, lines, dict(zip(_COLUMNS, np.nan_to_num(values).T, strict=True)), {})


def _rows(path: PathLike) -> Iterator[tuple[int, list[float]]]:
    """Each line's number and values, with zeros for the levels that it lacks."""
    width = 0
    with open_text(path) as file:
        for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_CHARS), ""), 1):
            plain = line.replace("\u2212", "-").strip("\0\x1a\ufeff \t\n")
            plain = (
                plain.replace(",", "." if re.search(r"\d[\s;]", plain) else " ")
                if "," in plain
                else plain
            )
            cells = plain.replace(";", " ").split()
            if not cells or plain[0] in "%#" or (not width and not plain[0].isdigit()):
                continue
            try:
                values = list(map(float, cells))
            except ValueError:
                values = []
            if line[-1] != "\n" and len(values) < width:
                warn(f"{path}: truncated: line {number}, the last, is unfinished and left out")
            elif not _FEWEST_COLUMNS <= len(values) <= len(_COLUMNS):
                raise InputError(
                    f"{path}: line {number}: expected {_FEWEST_COLUMNS} to {len(_COLUMNS)} numbers"
                )
            else:
                width = len(values)
                yield number, values + [0.0] * (len(_COLUMNS) - width)
