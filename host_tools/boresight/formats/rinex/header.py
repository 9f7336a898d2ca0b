"""What a RINEX observation header says of the station and of the signal strengths."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from boresight.core import earth
from boresight.core.errors import InputError
from boresight.formats.rinex.text import Lines

SYSTEMS = "GREC"

# The open signals on L1, E1 and B1, best first. BeiDou's B1I was band 1 in version 3.02 alone.
_OPEN = {
    "G": ("S1C", "S1L", "S1X", "S1S", "SA", "S1"),
    "R": ("S1C", "SA", "S1"),
    "E": ("S1C", "S1X", "S1B", "S1Z", "S1"),
    "C": ("S2I", "S2X", "S1I", "S1X", "S1P", "S1D", "S1", "S2"),
}
# A receiver tracks these at a loss, so they serve only in a file that has nothing else.
_ENCRYPTED = ("S1P", "S1W")
_OWN_TIME = {"R": "GLO", "E": "GAL", "C": "BDT"}
_NEWEST_VERSION = 4
_MAX_LINES = 10_000
_GROUND_KM = (-1.0, 20.0)

Position = tuple[float, ...]


def parse_first_line(lines: Lines, line: str) -> tuple[float, str, str]:
    """The version, the file's type and its satellite system, which every RINEX file opens with."""
    if "RINEX VERSION" not in line[60:].upper():
        raise InputError(f"{lines.path}: not a RINEX file: no RINEX VERSION / TYPE line starts it")
    version = lines.decimal(line[:9])
    if not 2 <= version < _NEWEST_VERSION + 1:
        raise InputError(f"{lines.path}: is RINEX {version:g}; versions 2 to 4 can be read")
    return version, line[20].upper(), line[40].upper()


def rest_of_header(lines: Lines) -> Iterator[str]:
    for _ in range(_MAX_LINES):
        line = lines.within("the header")
        if line[60:].upper().startswith("END OF HEADER"):
            return
        yield line
    raise InputError(f"{lines.path}: no END OF HEADER in the first {_MAX_LINES:,} lines")


@dataclass
class Header:
    """Event records may change it in mid-file. RINEX 2 lists its types under the system ''."""

    version: float
    time_system: str
    position_km: Position = ()
    types: dict[str, list[str]] = field(default_factory=dict)
    _scales: dict[tuple[str, str], float] = field(default_factory=dict)
    _listing: str = ""
    _scaling: tuple[str, float] = ("", 1.0)

    @classmethod
    def read(cls, lines: Lines, first: str) -> "Header":
        version, kind, system = parse_first_line(lines, first)
        if kind != "O":
            raise InputError(f"{lines.path}: is a RINEX file, but not one of observations")
        header = cls(version, _OWN_TIME.get(system, "GPS"))
        for line in rest_of_header(lines):
            header.apply(lines, line)
        if not any(header.strength_fields().values()):
            raise InputError(
                f"{lines.path}: holds no L1 signal strengths (S1, S1C or the like) of GPS, "
                "GLONASS, Galileo or BeiDou; make the RINEX again with them included"
            )
        if not header.position_km:
            raise InputError(
                f"{lines.path}: the header gives no position; fill in its APPROX POSITION XYZ "
                "line (within 10 km will do)"
            )
        return header

    def apply(self, lines: Lines, line: str) -> None:
        match line[60:].strip().upper():
            case "# / TYPES OF OBSERV":
                if line[:6].strip():
                    self.types[""] = []
                self._list(lines, "", line)
            case "SYS / # / OBS TYPES":
                if line[0] != " ":
                    self._listing = line[0]
                    self.types[line[0]] = []
                self._list(lines, self._listing, line)
            case "SYS / SCALE FACTOR":
                if line[0] != " ":
                    self._scaling = line[0], lines.decimal(line[1:6])
                self._scale(lines, *self._scaling, line[10:60])
            case "OBS SCALE FACTOR":
                self._scale(lines, "", lines.decimal(line[:6]), line[12:60])
            case "APPROX POSITION XYZ":
                self.position_km = _position_km(lines, line) or self.position_km
            case "TIME OF FIRST OBS":
                self.time_system = line[48:51].strip() or self.time_system
            case "MARKER TYPE" if line.startswith("SPACEBORNE"):
                raise lines.error("the receiver is in orbit, and RINEX does not give its path")

    def strength_fields(self) -> dict[str, list[tuple[int, float]]]:
        """For each system, the places in a record to try in turn, and each one's divisor."""
        fields = {}
        for system in SYSTEMS:
            key = system if self.version >= 3 else ""
            types = self.types.get(key, [])
            names = [name for name in _OPEN[system] if name in types]
            names = names or [name for name in _ENCRYPTED if name in types]
            every = self._scales.get((key, ""), 1.0)
            fields[system] = [(types.index(n), self._scales.get((key, n), every)) for n in names]
        return fields

    def _list(self, lines: Lines, system: str, line: str) -> None:
        types = self.types.setdefault(system, [])
        types += line[6:60].split()
        if not 0 < len(types) <= 999:
            raise lines.error("expected from 1 to 999 observation types")

    def _scale(self, lines: Lines, system: str, factor: float, names: str) -> None:
        if factor < 1:
            raise lines.error("a scale factor must be 1 or more")
        self._scales |= {(system, name): factor for name in names.split() or [""]}


def _position_km(lines: Lines, line: str) -> Position:
    # A line typed by hand seldom keeps its columns.
    typed = line[:60].split()
    fields = typed if len(typed) == 3 else [line[at : at + 14] for at in (0, 14, 28)]
    position_km = tuple(lines.decimal(text) / 1000 for text in fields)
    if not any(position_km):
        return ()
    if not _GROUND_KM[0] <= earth.height_km(np.array(position_km)) <= _GROUND_KM[1]:
        raise lines.error("APPROX POSITION XYZ is not on the ground; it is in metres, Earth-fixed")
    return position_km
