"""Reading antenna files, and saying what is wrong with a bad one."""

import json
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from boresight.antenna.fields import entries, members, shown, table, whole
from boresight.antenna.model import (
    COSINES,
    ELEVATIONS_DEG,
    FIELDS_OF_VERSION_1,
    VERSION,
    Antenna,
    Band,
    Transmitter,
)
from boresight.antenna.pattern_file import read_compass, read_pattern
from boresight.core.errors import InputError
from boresight.core.observations import BANDS, SYSTEMS
from boresight.formats.files import PathLike, read_text, wide_encoding

PRESETS = ("choke-ring", "patch", "sap")
DEFAULT = "choke-ring"  # its curve also solves most cheap antennas as well as `patch` does

MAX_BYTES = 512 << 10  # room for a full file that an editor has indented and saved as UTF-16
MAX_SATELLITES = 200
MAX_TEXT = 200

# name: (length, least, greatest). The board's arithmetic relies on these bounds.
TABLES = {
    "gain_cdb": (len(COSINES), -4000, 1000),
    "noise_cdb": (len(COSINES), 10, 1000),
    "sky_cdb": (len(ELEVATIONS_DEG), -1000, 1000),
    "sky_noise_cdb": (len(ELEVATIONS_DEG), 0, 1000),
    "cubic_e4_deg": (4, 1 - 2**30, 2**30 - 1),
}
NUMBERS = {"sigma_percent": (50, 400), "sigma_floor_cdeg": (0, 3000)}
LEAST_TRANSMITTER = Transmitter(-250, -100, -100, 1, 25)
GREATEST_TRANSMITTER = Transmitter(250, 100, 100, 100, 400)
MAX_GAIN_STEP_CDB = 400
POWERS = np.linspace(0.01, 1.25, 125)  # where the thesis method evaluates the cubic

_Part = TypeVar("_Part")


def load(file_or_preset: PathLike = DEFAULT) -> Antenna:
    """Read an antenna file, or one of PRESETS by name. `./sap` names a file."""
    name = os.fspath(file_or_preset)
    preset = name.lower().replace("_", "-")
    if preset in PRESETS and isinstance(file_or_preset, str):
        return load(Path(__file__).with_name("presets") / f"{preset}.json")
    if not os.path.exists(name):
        raise InputError(f"{name}: no such file or preset; the presets are {', '.join(PRESETS)}")
    return _parse(read_text(name, MAX_BYTES), name)


def loads(content: bytes, origin: str = "antenna file") -> Antenna:
    """The antenna that a file's bytes describe. Messages start with `origin`."""
    if len(content) > MAX_BYTES:
        raise InputError(f"{origin}: over the limit of {MAX_BYTES:,} bytes for an antenna file")
    return _parse(content.decode(wide_encoding(content) or "utf-8-sig", "replace"), origin)


def cubic_falls(cubic_deg: tuple[float, ...]) -> bool:
    """Whether a stronger signal always means a smaller angle, until that angle is zero."""
    angle_deg = np.maximum(np.polyval(cubic_deg, POWERS), 0)
    return bool(np.all(np.diff(angle_deg) <= 0) and angle_deg[-1] < min(angle_deg[0], 90))


def _parse(text: str, origin: str) -> Antenna:
    try:
        fields = json.loads(text.replace("\xa0", " "), object_pairs_hook=_folded)
        if not isinstance(fields, dict) or "version" not in fields:
            raise ValueError('not an antenna file: it has no "version"')
        return _antenna(fields)
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno}: not valid JSON: {error.msg.removesuffix(' at').lower()}"
    except RecursionError:
        cause = "not an antenna file: it is nested too deeply"
    except ValueError as error:
        cause = str(error)
    raise InputError(f"{origin}: {cause}")


def _folded(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        name = key.strip().lower()
        if name in fields:
            raise ValueError(f"{shown(key)} is given twice")
        fields[name] = value
    return fields


def _antenna(fields: dict[str, Any]) -> Antenna:
    version = whole(fields["version"], "version", 1, 2**30)
    if version > VERSION:
        raise ValueError(f"is version {version}, and this boresight reads {VERSION}; upgrade it")
    optional = {"name": "unnamed", "date": "", "source": ""}
    _require(fields, (name for name in FIELDS_OF_VERSION_1 if name not in optional))
    values: dict[str, Any] = {
        **{name: _text(fields.get(name), name) or blank for name, blank in optional.items()},
        **vars(_band(fields)),
        **{name: whole(fields[name], name, *limits) for name, limits in NUMBERS.items()},
        **(_added_in_version_2(fields) if version > 1 else {}),
    }
    antenna = Antenna(
        cubic_e4_deg=table(fields["cubic_e4_deg"], "cubic_e4_deg", *TABLES["cubic_e4_deg"]),
        cubic_peak_amu=_hundredths(fields["cubic_peak_amu"], "cubic_peak_amu", 1, 1000),
        **values,
    )
    if not cubic_falls(antenna.cubic_deg):
        raise ValueError("cubic_e4_deg: the angle must fall, to under 90°, as the signal rises")
    return antenna


def _added_in_version_2(fields: dict[str, Any]) -> dict[str, Any]:
    first_band = _band_name(fields.get("first_band", BANDS[0]), "first_band")
    other_bands = _by_band(fields, "other_bands", _other_band)
    if first_band in other_bands:
        raise ValueError(f"other_bands: {first_band} is already the first band")
    return {
        "first_band": first_band,
        "other_bands": other_bands,
        "patterns": _by_band(fields, "patterns", read_pattern),
        "compass": read_compass(fields["compass"]) if "compass" in fields else None,
    }


def _by_band(
    fields: dict[str, Any], name: str, read: Callable[[object, str], _Part]
) -> dict[str, _Part]:
    named = {
        _band_name(key, name): own for key, own in members(fields.get(name, {}), name, ()).items()
    }
    return {band: read(own, f"{name} {band}") for band, own in named.items()}


def _other_band(value: object, name: str) -> Band:
    fields = members(value, name, ())
    try:
        return _band(fields)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _band_name(value: object, name: str) -> str:
    if not isinstance(value, str) or value.strip().upper() not in BANDS:
        raise ValueError(f"{name}: {shown(value)} is not one of {', '.join(BANDS)}")
    return value.strip().upper()


def _band(fields: dict[str, Any]) -> Band:
    _require(fields, Band.__dataclass_fields__)
    band = Band(
        peak_dbhz=_hundredths(fields["peak_dbhz"], "peak_dbhz", 0, 100),
        shapes_percent=tuple(
            table(shape, "shapes_percent", len(ELEVATIONS_DEG), -100, 100)
            for shape in entries(fields["shapes_percent"], "shapes_percent", 2)
        ),
        satellites=_satellites(fields["satellites"]),
        **{
            name: table(fields[name], name, *limits)
            for name, limits in TABLES.items()
            if name in Band.__dataclass_fields__
        },
    )
    if np.abs(np.diff(band.gain_cdb)).max() > MAX_GAIN_STEP_CDB:
        raise ValueError(f"gain_cdb: neighbours differ by more than {MAX_GAIN_STEP_CDB}")
    return band


def _require(fields: dict[str, Any], names: Iterable[str]) -> None:
    for name in names:
        if name not in fields:
            raise ValueError(f'"{name}" is missing')


def _satellites(rows: object) -> dict[str, Transmitter]:
    if not isinstance(rows, dict) or len(rows) > MAX_SATELLITES:
        raise ValueError(f"satellites: expected an object with at most {MAX_SATELLITES} names")
    satellites = {}
    for key, row in rows.items():
        name = key.upper()
        if not re.fullmatch(f"[{SYSTEMS}]([0-9][0-9]|1[0-9][0-9]|2[0-4][0-9]|25[0-5])?", name):
            raise ValueError(f"satellites: {shown(name)} is not a name like G05 or a system's G")
        columns = zip(
            entries(row, name, len(LEAST_TRANSMITTER)),
            (f"{name} {field}" for field in Transmitter._fields),
            LEAST_TRANSMITTER,
            GREATEST_TRANSMITTER,
            strict=True,
        )
        satellites[name] = Transmitter(*(whole(*column) for column in columns))
    return satellites


def _hundredths(value: Any, name: str, least: int, greatest: int) -> float:
    if type(value) not in (int, float) or not least <= value <= greatest:
        raise ValueError(
            f"{name}: expected a number from {least} to {greatest}, not {shown(value)}"
        )
    return round(float(value), 2)


def _text(value: object, name: str) -> str:
    if not isinstance(value, str | None):
        raise ValueError(f"{name}: expected text in quotes, not {shown(value)}")
    return printable(value or "")


def printable(text: str) -> str:
    """One short line, as a name or source must be to be shown and to fit a board."""
    return "".join(letter if letter.isprintable() else " " for letter in text).strip()[:MAX_TEXT]
