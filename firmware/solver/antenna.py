"""The antenna file, as whole numbers within the bounds that the solvers' arithmetic relies on.

All raise a ValueError that names the field that is wrong. docs/method.md explains the fields.
"""

from array import array

import micropython
from micropython import const

from core.messages import SYSTEMS
from core.settings import BANDS
from solver.document import Document

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from viper import ptr8, ptr32

_VERSION = const(2)

_LETTERS = SYSTEMS.encode()
_SYSTEMS = const(7)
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


def _satellites(rows: object) -> "tuple[array, list[array]]":
    """Each name as system x 256 + number, which is 0 for a letter alone; and the five columns.

    There are hundreds of rows, so Python looks at each only to name one that is wrong.
    """
    if not isinstance(rows, dict) or len(rows) > _MAX_NAMES:
        raise ValueError(f"satellites: expected an object with at most {_MAX_NAMES} names")
    codes = array("i", bytearray(4 * len(rows)))
    good = _decode_names(("\0".join(rows).upper() + "\0").encode(), _LETTERS, codes, len(rows))
    if good < len(rows):
        raise ValueError(f"satellites: {list(rows)[good][:20]} is not a name like G05")
    try:
        if set(map(len, rows.values())) - {5}:
            raise ValueError
        columns = zip(zip(*rows.values()), _TRANSMITTER_BOUNDS)
        return codes, [_numbers(column, "", *bounds) for column, bounds in columns]
    except (TypeError, ValueError):
        for name, row in rows.items():
            for value, bounds in zip(_list(row, name, 5), _TRANSMITTER_BOUNDS):
                _whole(value, name, *bounds)
        raise


@micropython.viper
def _decode_names(text: ptr8, letters: ptr8, codes: ptr32, count: int) -> int:
    """Of names that each end in a zero byte. Returns how many were good before a bad one."""
    at = 0
    for index in range(count):
        system = number = -1
        while text[at]:
            letter = text[at]
            at += 1
            if letter == 0x20:
                continue
            if system < 0:
                system = 0
                while letters[system] != letter:
                    system += 1
                    if system == _SYSTEMS:
                        return index
            else:
                number = (0 if number < 0 else 10 * number) + letter - 0x30
                if letter < 0x30 or letter > 0x39 or number > 255:
                    return index
        if system < 0:
            return index
        codes[index] = system << 8 | (0 if number < 0 else number or 255)  # G00 is nobody
        at += 1
    return count


def _list(value: object, name: str, length: int) -> "list[Any]":
    if not isinstance(value, list) or len(value) != length:
        raise ValueError(f"{name}: expected a list of {length} entries")
    return value


def _table(value: object, name: str, length: int, least: int, greatest: int) -> array:
    return _numbers(_list(value, name, length), name, least, greatest)


def _numbers(entries: "list[Any] | tuple[Any, ...]", name: str, least: int, greatest: int) -> array:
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
