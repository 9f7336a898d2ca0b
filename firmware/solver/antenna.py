"""The antenna file, as whole numbers within the bounds that the solvers' arithmetic relies on.

All raise a ValueError that names the field that is wrong. docs/method.md explains the fields.
"""

from array import array

from micropython import const

from core.messages import SYSTEMS
from core.settings import BANDS
from solver.document import Document

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_VERSION = const(2)

_MAX_NAMES = const(200)
_MAX_GAIN_STEP_CDB = const(400)
_LARGEST = const(0x3FFFFFFF)
_EXACT_IN_A_FLOAT = const(1 << 20)
# Offset, first and second shape, and doubt in 0.1 dB; variance in percent.
_TRANSMITTER_BOUNDS = ((-250, 250), (-100, 100), (-100, 100), (1, 100), (25, 400))


class Antenna:
    """What all bands share. Each band is read when it is asked for, as they are large."""

    def __init__(self, content: "bytes | list[bytes]") -> None:
        file = self.file = Document(content)
        version = _whole(file.load("version"), "version", 1, _LARGEST)
        if version > _VERSION:
            raise ValueError(
                f"version {version} is newer than this firmware, which reads {_VERSION}"
            )
        self.sigma_percent = _whole(file.load("sigma_percent"), "sigma_percent", 50, 400)
        self.sigma_floor_cdeg = _whole(file.load("sigma_floor_cdeg"), "sigma_floor_cdeg", 0, 3000)
        cubic = file.load("cubic_e4_deg")
        self.cubic_e4_deg = _table(cubic, "cubic_e4_deg", 4, -_LARGEST, _LARGEST)
        self.cubic_peak_camu = _hundredths(file.load("cubic_peak_amu"), "cubic_peak_amu", 1, 1000)
        self.bands = [0]  # places in BANDS: the first band, then the others from the best down
        if version > 1:
            names = [file.load("first_band") or BANDS[0]] + file.names("other_bands")
            self.bands = [_band_of(name) for name in names]
            if len(set(self.bands)) < len(names):
                raise ValueError("other_bands: a band is given twice")

    def band(self, band: int) -> "Band":
        if band == self.bands[0]:
            return Band(self.file)
        try:
            return Band(self.file, "other_bands", BANDS[band])
        except ValueError as error:
            raise ValueError(f"{BANDS[band]}: {error}")


class Band:
    def __init__(self, file: Document, *path: str) -> None:
        def load(name: str) -> "Any":
            return file.load(*(path + (name,)))

        self.peak_cdb = _hundredths(load("peak_dbhz") or 0, "peak_dbhz", 0, 100)
        self.gain_cdb = gain = _table(load("gain_cdb"), "gain_cdb", 65, -4000, 1000)
        for node in range(64):
            if abs(gain[node + 1] - gain[node]) > _MAX_GAIN_STEP_CDB:
                raise ValueError("gain_cdb: neighbours differ too much")
        self.noise_cdb = _table(load("noise_cdb"), "noise_cdb", 65, 10, 1000)
        self.sky_cdb = _table(load("sky_cdb"), "sky_cdb", 19, -1000, 1000)
        self.sky_noise_cdb = _table(load("sky_noise_cdb"), "sky_noise_cdb", 19, 0, 1000)
        shapes = _list(load("shapes_percent"), "shapes_percent", 2)
        self.shapes_percent = [_table(row, "shapes_percent", 19, -100, 100) for row in shapes]
        self.satellites, self.transmitters = _satellites(load("satellites"))


def _band_of(name: object) -> int:
    name = str(name).strip().upper()
    if name not in BANDS:
        raise ValueError(f"{name[:20]} is not a band")
    return BANDS.index(name)


def _satellites(rows: object) -> "tuple[list[int], list[array]]":
    """Each name as system x 256 + number, which is 0 for a letter alone; and the five columns."""
    if not isinstance(rows, dict) or len(rows) > _MAX_NAMES:
        raise ValueError(f"satellites: expected an object with at most {_MAX_NAMES} names")
    codes = []
    for key, row in rows.items():
        name = key.strip().upper()
        system, number = SYSTEMS.find(name[:1] or "?"), name[1:]
        if system < 0 or (number and (not number.isdigit() or int(number) > 255)):
            raise ValueError(f"satellites: {name[:20]} is not a name like G05")
        codes.append(system << 8 | (int(number) or 255 if number else 0))  # G00 is nobody
        if type(row) is not list or len(row) != 5:
            raise ValueError(f"{name}: expected a list of 5 entries")
    columns = []
    for place, (least, greatest) in enumerate(_TRANSMITTER_BOUNDS):
        try:
            columns.append(_numbers([row[place] for row in rows.values()], "", least, greatest))
        except ValueError:  # again, to find whose it is
            for key, row in rows.items():
                _whole(row[place], key, least, greatest)
    return codes, columns


def _list(value: object, name: str, length: int) -> "list[Any]":
    if not isinstance(value, list) or len(value) != length:
        raise ValueError(f"{name}: expected a list of {length} entries")
    return value


def _table(value: object, name: str, length: int, least: int, greatest: int) -> array:
    return _numbers(_list(value, name, length), name, least, greatest)


def _numbers(entries: "list[Any]", name: str, least: int, greatest: int) -> array:
    """Built-in functions pass a sound list ten times as fast as a look at each entry."""
    try:
        if least <= min(entries) and max(entries) <= greatest:
            return array("i", entries)
    except (TypeError, ValueError):
        pass
    return array("i", [_whole(entry, name, least, greatest) for entry in entries])


def _whole(value: object, name: str, least: int, greatest: int) -> int:
    if isinstance(value, float) and abs(value) < _EXACT_IN_A_FLOAT and value == int(value):
        value = int(value)
    if type(value) is not int or not least <= value <= greatest:
        raise ValueError(f"{name}: expected a whole number from {least} to {greatest}")
    return value


def _hundredths(value: object, name: str, least: int, greatest: int) -> int:
    """The margin rounds a fraction alike in single and double precision."""
    if not isinstance(value, (int, float)) or not least <= value <= greatest:
        raise ValueError(f"{name}: expected a number from {least} to {greatest}")
    return int(value * 100 + 0.55)
