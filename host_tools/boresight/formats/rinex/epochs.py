"""The signal strengths in a RINEX observation file, epoch by epoch."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from boresight.core.observations import sv_code
from boresight.formats.rinex.header import SYSTEMS, Header, Position
from boresight.formats.rinex.text import Lines

_FLAG_AND_COUNT = r"  ([ 0-6])(  [0-9]| [0-9]{2}|[0-9]{3})"
_EPOCH_LINE = re.compile(r">(.{28})" + _FLAG_AND_COUNT)
_OLD_EPOCH_LINE = re.compile(r" (.{25})" + _FLAG_AND_COUNT)
_FIELD = 16  # a value of 14 characters, then two flags
_VALUE = 14
_EVENTS = "2345"  # followed by header lines in place of satellites
_CYCLE_SLIPS = "6"  # laid out as observations, but not measured
_CODES = {
    spelling: sv_code(f"{system}{number}")
    for system in SYSTEMS
    for number in range(1, 100)
    for letter in (system, " " if system == "G" else system)
    for spelling in (f"{letter}{number:02d}", f"{letter}{number:2d}")
}


class Epoch(NamedTuple):
    time_ms: int
    position_km: Position
    levels: dict[int, float]  # by satellite


def read_epochs(lines: Lines) -> Iterator[Epoch]:
    header = Header.read(lines, lines.within("the header"))
    fields = header.strength_fields()
    for line in filter(str.strip, lines):
        if "RINEX VERSION" in line[60:]:  # files joined end to end
            header = Header.read(lines, line)
            fields = header.strength_fields()
            continue
        match = (_EPOCH_LINE if header.version >= 3 else _OLD_EPOCH_LINE).match(line)
        if not match:
            raise lines.error("expected the first line of an epoch")
        time, flag, count = match[1], match[2], int(match[3])
        if flag in _EVENTS:
            for _ in range(count):
                header.apply(lines, lines.within("an event record"))
            fields = header.strength_fields()
            continue
        time_ms = lines.time_ms(time, header.time_system)
        if header.version >= 3:
            records = _records(lines, count)
        else:
            records = _folded_records(lines, line, count, len(header.types[""]))
        levels = _levels(lines, records, fields)
        if flag != _CYCLE_SLIPS:
            yield Epoch(time_ms, header.position_km, levels)


def _records(lines: Lines, count: int) -> Iterator[tuple[str, str]]:
    """RINEX 3 and 4: a line for each satellite, which starts with its name."""
    for _ in range(count):
        line = lines.within("an epoch")
        if line.startswith(">"):
            raise lines.error("the epoch before has fewer satellites than it says")
        yield line[:3], line[3:]


def _folded_records(lines: Lines, line: str, count: int, types: int) -> Iterator[tuple[str, str]]:
    """RINEX 2: the names come first, twelve to a line, then the values, five to a line."""
    names = line[32:68].ljust(36)
    for _ in range((count - 1) // 12):
        names += lines.within("an epoch")[32:68].ljust(36)
    for at in range(0, 3 * count, 3):
        parts = [lines.within("an epoch")[:80] for _ in range(0, types, 5)]
        yield names[at : at + 3], "".join(part.ljust(80) for part in parts[:-1]) + parts[-1]


def _levels(
    lines: Lines, records: Iterator[tuple[str, str]], fields: dict[str, list[tuple[int, float]]]
) -> dict[int, float]:
    levels = {}
    for name, values in records:
        if lines.cut_short and 0 < len(values.rstrip()) % _FIELD < _VALUE:
            raise lines.error("a value is cut short")
        if name not in _CODES:
            continue
        for index, divisor in fields[name[0].strip() or "G"]:
            if level := lines.decimal(values[index * _FIELD : index * _FIELD + _VALUE]):
                levels[_CODES[name]] = level / divisor
                break
    return levels
