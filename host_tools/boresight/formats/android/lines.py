"""The lines of a phone's log: each starts with its kind, and comments name the kinds' fields."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from types import TracebackType
from typing import Self

from boresight.core.errors import InputError, warn
from boresight.core.gpstime import MAX_WEEK, UNIX_EPOCH_MS, gps_from_unix
from boresight.core.observations import BANDS, SYSTEM_NAMES, SYSTEMS, WEEK_MS, sv_code
from boresight.formats.files import PathLike, open_text
from boresight.formats.position import Place, parse_position
from boresight.formats.tables import MAX_LINE_CHARS

Fields = dict[str, str]  # by name, in lower case

SENSOR_KINDS = ("UncalGyro", "UncalAccel", "UncalMag", "Gyro", "Accel", "Mag")

# For a log without its comments. Sensors' fields are named by axis, whatever the comments say.
_SENSOR_FIELDS = "utcTimeMillis elapsedRealtimeNanos x y z bias_x bias_y bias_z"
_USUAL_FIELDS = {
    "Status": "UnixTimeMillis SignalCount SignalIndex ConstellationType Svid CarrierFrequencyHz "
    "Cn0DbHz AzimuthDegrees ElevationDegrees UsedInFix",
    "Fix": "Provider LatitudeDegrees LongitudeDegrees AltitudeMeters SpeedMps AccuracyMeters "
    "BearingDegrees UnixTimeMillis SpeedAccuracyMps BearingAccuracyDegrees elapsedRealtimeNanos",
    "Raw": "utcTimeMillis TimeNanos LeapSecond TimeUncertaintyNanos FullBiasNanos",
    **dict.fromkeys(SENSOR_KINDS, _SENSOR_FIELDS),
}
_OLD_NAMES = {
    "latitude": "latitudedegrees",
    "longitude": "longitudedegrees",
    "altitude": "altitudemeters",
    "(utc)timeinms": "unixtimemillis",
}
_START = re.compile(r'[\s"\ufeff]*(#?)\s*([A-Za-z][A-Za-z0-9_]*)[" ]*([,;\t|])')
_NOTHING = re.compile(r'[\s",;|\0\x1a\ufeff]*(#|$)')
# By Android's number for a system: its letter, what its Svid adds to the number, and the numbers.
_SYSTEMS = {
    1: ("G", 0, range(1, 33)),
    2: ("S", 100, range(20, 59)),
    3: ("R", 0, range(1, 33)),
    4: ("J", 192, range(1, 11)),
    5: ("C", 0, range(1, 64)),
    6: ("E", 0, range(1, 37)),
    7: ("I", 0, range(1, 19)),
}
_BANDS_MHZ = dict(zip(BANDS, [(1559, 1610), (1206, 1250), (1175, 1178), (1267, 1280)], strict=True))


class Log:
    """Lines of some kinds. As a context, it counts a line that cannot be parsed, and goes on."""

    def __init__(self, path: PathLike, kinds: Collection[str]) -> None:
        self._path = path
        self._names = {kind: _USUAL_FIELDS[kind].lower().split() for kind in kinds}
        self._number = self._damaged = 0
        self._first_fault = ""

    def __iter__(self) -> Iterator[tuple[str, Fields]]:
        kinds = {kind.lower(): kind for kind in self._names}
        with open_text(self._path) as file:
            while line := file.readline(MAX_LINE_CHARS + 1):
                self._number += 1
                if len(line) > MAX_LINE_CHARS:
                    raise InputError(
                        f"{self._path}: line {self._number}: longer than the limit of "
                        f"{MAX_LINE_CHARS:,} characters"
                    )
                start = _START.match(line)
                if not start:
                    if "Raw" in self._names and not _NOTHING.match(line):  # once, with the sky
                        self._note("it does not start with its kind, such as Status")
                elif kind := kinds.get(start[2].lower()):
                    cells = _cells(line[start.end() :], start[3])
                    if start[1] or cells[0].lower().endswith("millis"):
                        self._name_fields(kind, cells)
                        continue
                    if line[-1] != "\n" and len(cells) < len(self._names[kind]):
                        cells[-1] = "cut short"
                    yield kind, dict(zip(self._names[kind], cells, strict=False))

    def _name_fields(self, kind: str, cells: list[str]) -> None:
        names = [cell.lower() for cell in cells if cell]
        is_data = any(name[0].isdigit() for name in names)  # which was commented out
        if kind not in SENSOR_KINDS and not is_data:
            self._names[kind] = [_OLD_NAMES.get(name, name) for name in names]

    def _note(self, cause: str) -> None:
        self._first_fault = self._first_fault or f"line {self._number}: {cause}"
        self._damaged += 1

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> bool:
        if not isinstance(error, ValueError | KeyError | OverflowError):
            return False
        self._note(f"it has no {error.args[0]}" if isinstance(error, KeyError) else str(error))
        return True

    def conclude(self, is_usable: bool) -> None:
        if self._damaged and not is_usable:
            raise InputError(f"{self._path}: {self._first_fault}")
        if self._damaged:
            warn(f"{self._path}: damaged lines skipped: {self._damaged}, from {self._first_fault}")


def _cells(text: str, delimiter: str) -> list[str]:
    plain = text.rstrip().replace('"', "").replace(" ", "")
    return (plain if delimiter == "," else plain.replace(",", ".")).split(delimiter)


def _parsed(fields: Fields, name: str, parse: Callable[[str], float], expected: str) -> float:
    try:
        value = parse(fields[name].replace("\u2212", "-") or "0")
        if math.isfinite(value):
            return value
    except ValueError:
        pass
    raise ValueError(f"{name} is {fields[name][:30]!r}: expected {expected}")


def number(fields: Fields, name: str) -> float:
    """A field's value, of which an empty one is zero."""
    return _parsed(fields, name, float, "a number")


def whole(fields: Fields, name: str) -> int:
    """The same, refusing a time that a spreadsheet has rounded to 1.7E+12."""
    return int(
        _parsed(fields, name, lambda text: int(re.sub(r"\.0*$", "", text)), "all its digits")
    )


def time_ms(fields: Fields, name: str) -> int | None:
    """GPS time from Unix time, if the field has one."""
    unix_ms = whole(fields, name) if fields.get(name) else 0
    return gps_from_unix(unix_ms) if 0 < unix_ms + UNIX_EPOCH_MS < MAX_WEEK * WEEK_MS else None


def is_satellite_fix(fields: Fields) -> bool:
    """A Fix may come from the mobile network too, on the phone's own clock."""
    return fields["provider"].lower() == "gps"


def place(fields: Fields) -> Place:
    values = [number(fields, "latitudedegrees"), number(fields, "longitudedegrees")]
    values += [number(fields, "altitudemeters")] if fields["altitudemeters"] else []
    try:
        return parse_position(values)
    except InputError as error:
        raise ValueError(error) from None


def signal(fields: Fields, left_out: Counter[str]) -> tuple[int, int] | None:
    """The satellite and the band of a Status or Raw line. Phones of one band give no frequency."""
    letter, added, numbers = _SYSTEMS.get(whole(fields, "constellationtype"), ("", 0, range(0)))
    own = whole(fields, "svid") - added
    if own not in numbers:
        system = SYSTEM_NAMES[SYSTEMS.index(letter)] if letter else "another system"
        left_out[f"{system} with an unknown number"] += 1
        return None
    mhz = number(fields, "carrierfrequencyhz") / 1e6 if fields.get("carrierfrequencyhz") else 0
    for band, (low, high) in enumerate(_BANDS_MHZ.values()):
        if low <= mhz <= high or not mhz:
            return sv_code(f"{letter}{own}"), band
    left_out[f"signals at {min(mhz, 9999):.0f} MHz" if mhz > 0 else "no band"] += 1
    return None
