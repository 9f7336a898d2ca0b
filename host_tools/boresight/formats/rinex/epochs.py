"""The signal strengths and pseudoranges in a RINEX observation file, epoch by epoch."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from boresight.core import observations
from boresight.core.errors import warn
from boresight.formats.measured import Measured, warn_left_out
from boresight.formats.packing import Truncated
from boresight.formats.rinex.header import FIELD_CHARS, SYSTEMS, VALUE_CHARS, Header, Position
from boresight.formats.rinex.text import Lines

_FLAG_AND_COUNT = r"  ([ 0-6])(  [0-9]| [0-9]{2}|[0-9]{3})"
# Phones and scripts put the flag or the count a column off.
_LOOSE = r"((?: *[0-9]+ ){5} *[0-9]+\.[0-9]+| {20}) +([0-6]) *([0-9]{1,3})(?: (?=[A-Z]))?"
_EPOCH_LINES = [re.compile(r">(.{28})" + _FLAG_AND_COUNT), re.compile(">" + _LOOSE + r"(?!\S)")]
_OLD_EPOCH_LINES = [re.compile(r" (.{25})" + _FLAG_AND_COUNT), re.compile(_LOOSE + r"(?![.0-9])")]
_STARTS_MOVING, _STOPS = "2", "3"
_EVENTS = "2345"  # followed by header lines in place of satellites
_CYCLE_SLIPS = "6"  # laid out as observations, but not measured
_CODES = {
    spelling: observations.sv_code(f"{system}{number}")
    for system in SYSTEMS
    for number in range(1, 100)
    for letter in (system, " " if system == "G" else system)
    for spelling in (f"{letter}{number:02d}", f"{letter}{number:2d}")
}
_SYSTEM_NAMES = dict(zip(observations.SYSTEMS, observations.SYSTEM_NAMES, strict=True))
_NO_LEVELS = [math.nan] * len(observations.BANDS)


class Epoch(NamedTuple):
    time_ms: int
    position_km: Position
    levels: dict[int, float]  # by satellite


def read_epochs(lines: Lines) -> Iterator[Epoch]:
    """L1 alone, with the header's position."""
    for epoch in EpochReader(lines):
        levels = {sv: own[0] for sv, own in epoch.levels.items() if not math.isnan(own[0])}
        yield Epoch(epoch.time_ms, epoch.site.position_km, levels)


class _Interrupted(Exception):
    """Another epoch or header starts before an epoch has all its satellites."""


class EpochReader:
    """Gives the whole epochs, and then warns of everything else."""

    def __init__(self, lines: Lines) -> None:
        self._lines = lines
        self._take(Header.read(lines, lines.within("the header")))
        self._left_out: Counter[str] = Counter()

    def _take(self, header: Header) -> None:
        self.header, self._layouts, self._site = header, header.layouts(), header.site

    def __iter__(self) -> Iterator[Measured]:
        lines, count, unfinished = self._lines, 0, []
        try:
            for line in filter(str.strip, lines):
                try:
                    epoch = self._record(line)
                except _Interrupted:
                    unfinished.append(lines.number)
                    lines.repeat()
                    continue
                if epoch:
                    count += 1
                    yield epoch
        except Truncated as error:
            if not count:
                raise
            warn(f"{error}; the {count:,} whole epochs before that are kept")
        if unfinished:
            warn(
                f"{lines.path}: line {unfinished[0]}: the epoch before has fewer satellites than "
                f"it says; such epochs left out: {len(unfinished)}"
            )
        warn_left_out(lines.path, self._left_out)

    def _record(self, line: str) -> Measured | None:
        lines, header = self._lines, self.header
        if "RINEX VERSION" in line[60:]:  # files joined end to end
            self._take(Header.read(lines, line))
            return None
        strict, loose = _EPOCH_LINES if header.version >= 3 else _OLD_EPOCH_LINES
        match = strict.match(line) or loose.match(line)
        if not match:
            raise lines.error("expected the first line of an epoch")
        time, flag, count = match[1], match[2], int(match[3])
        if flag in _EVENTS:
            if flag in (_STARTS_MOVING, _STOPS):
                header.is_moving = flag == _STARTS_MOVING
            for _ in range(count):
                header.apply(lines, lines.within("an event record"))
            self._take(header)
            return None
        epoch = Measured(lines.time_ms(time, header.time_system), {}, {}, None, self._site)
        if header.version >= 3:
            records = _records(lines, count)
        else:
            records = _folded_records(lines, line[match.end() :], count, len(header.types[""]))
        for name, values in records:
            if lines.cut_short and (not values or 0 < len(values) % FIELD_CHARS < VALUE_CHARS):
                raise lines.error("a value is cut short")
            if flag != _CYCLE_SLIPS:
                self._add(epoch, name, values)
        return None if flag == _CYCLE_SLIPS else epoch

    def _add(self, epoch: Measured, name: str, values: str) -> None:
        sv, decimal = _CODES.get(name), self._lines.decimal
        if sv is None:
            system = _SYSTEM_NAMES.get(name[:1], "unknown satellites")
            self._left_out["satellites with no number" if name[:1] in SYSTEMS else system] += 1
            return
        layout = self._layouts[sv >> 8]
        levels, has_level = _NO_LEVELS.copy(), False
        for band, place, divisor in layout.levels:
            if math.isnan(levels[band]) and (level := decimal(values[place])):
                levels[band], has_level = level / divisor, True
        for signal, place in layout.unused:
            if values[place].strip(" 0."):
                self._left_out[signal] += 1
        if has_level:
            epoch.levels[sv] = levels
            for place, divisor in layout.ranges:
                try:
                    range_m = float(values[place])
                except ValueError:  # a blank, or the stars of a number that overflowed its field
                    continue
                if range_m:
                    epoch.ranges_m[sv] = range_m / divisor
                    break


def _records(lines: Lines, count: int) -> Iterator[tuple[str, str]]:
    """RINEX 3 and 4: a line for each satellite, which starts with its name."""
    for _ in range(count):
        line = lines.within("an epoch")
        if line.startswith(">") or line.startswith("RINEX VERSION", 60):
            raise _Interrupted
        yield line[:3], line[3:]


def _folded_records(lines: Lines, names: str, count: int, types: int) -> Iterator[tuple[str, str]]:
    """RINEX 2: the names come first, twelve to a line, then the values, five to a line."""

    def following() -> str:
        line = lines.within("an epoch")
        # A value has its point in the eleventh column, where an epoch's first line has none.
        if line[18:19] == "." or line.startswith("RINEX VERSION", 60):
            raise _Interrupted
        return line

    names = names[:36].ljust(36)
    for _ in range((count - 1) // 12):
        names += following()[32:68].ljust(36)
    for at in range(0, 3 * count, 3):
        parts = [following()[:80] for _ in range(0, types, 5)]
        yield names[at : at + 3], "".join(part.ljust(80) for part in parts[:-1]) + parts[-1]
