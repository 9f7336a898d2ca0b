"""What a RINEX observation header says of the station and of the signal strengths."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from boresight.core.errors import InputError
from boresight.core.observations import SYSTEM_NAMES
from boresight.formats.measured import Site
from boresight.formats.rinex.signals import band_types, unused_types
from boresight.formats.rinex.text import Lines

SYSTEMS = "GREC"
FIELD_CHARS = 16  # a value, then two flags
VALUE_CHARS = 14

_CARRIERS = ("AIRBORNE", "BALLISTIC", "WATER", "GROUND_CRAFT", "FLOATING", "ANIMAL", "HUMAN")
_OWN_TIME = {"R": "GLO", "E": "GAL", "C": "BDT"}
_NEWEST_VERSION = 4
_MAX_LINES = 10_000

Position = tuple[float, ...]


class Layout(NamedTuple):
    """Where one system's records hold what. A value is to be divided by its divisor."""

    levels: list[tuple[int, slice, float]]  # band, place and divisor, best first
    ranges: list[tuple[slice, float]]
    unused: list[tuple[str, slice]]  # signals by name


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
    is_moving: bool = False
    _is_in_orbit: bool = False
    _unit: str = ""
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
        if not any(layout.levels for layout in header.layouts()):
            raise InputError(
                f"{lines.path}: holds no signal strengths (S1, S1C or the like) of an open signal "
                "of GPS, GLONASS, Galileo or BeiDou; make the RINEX again with them included"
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
            case "SIGNAL STRENGTH UNIT":
                self._unit = line[:20].strip().upper()
            case "MARKER TYPE":
                self._is_in_orbit = line.strip().upper().startswith("SPACEBORNE")
                self.is_moving = self._is_in_orbit or line.strip().upper().startswith(_CARRIERS)

    @property
    def site(self) -> Site:
        return Site(self.position_km, self.is_moving, self._is_in_orbit)

    @property
    def may_hold_ratios(self) -> bool:
        """Whether the file has a mark of the spacecraft whose strengths are voltage ratios."""
        is_old_spacecraft = self.version == 2.2 or "SA" in self.types.get("", [])
        return is_old_spacecraft or self._is_in_orbit or self._unit == "V/V"

    def layouts(self) -> list[Layout]:
        """One for each of SYSTEMS."""
        return [self._layout(system) for system in SYSTEMS]

    def strength_fields(self) -> dict[str, list[tuple[int, float]]]:
        """For each system, the fields of a record to try in turn for L1, and each one's divisor."""
        return {
            system: [(at.start // FIELD_CHARS, by) for band, at, by in layout.levels if not band]
            for system, layout in zip(SYSTEMS, self.layouts(), strict=True)
        }

    def _layout(self, system: str) -> Layout:
        key = system if self.version >= 3 else ""
        types = self.types.get(key, [])

        def found(name: str) -> tuple[slice, float]:
            start = types.index(name) * FIELD_CHARS
            divisor = self._scales.get((key, name), self._scales.get((key, ""), 1.0))
            return slice(start, start + VALUE_CHARS), divisor

        bands, owner = band_types(system, types), SYSTEM_NAMES[SYSTEMS.index(system)]
        return Layout(
            [(band, *found(name)) for band, names in enumerate(bands) for name in names],
            [found(name) for name in types if name[0] in "CP"],
            [(f"{owner} {name}", found(name)[0]) for name in unused_types(system, types)],
        )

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
    return position_km if any(position_km) else ()
