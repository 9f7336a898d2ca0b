"""The files that make one record: several inputs, the files of a folder, or those of a zip."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from boresight.core.errors import InputError, warn
from boresight.formats.detect import RECORDS, identify
from boresight.formats.files import PathLike, contents

_DOCUMENTS = {".json", ".html", ".md", ".pdf", ".png", ".jpg", ".svg", ".kml", ".ini", ".db"}


class Part(NamedTuple):
    path: Path
    kind: str  # see `identify`
    is_named: bool  # by the user, and not just found in a folder


def listed(paths: PathLike | Sequence[PathLike]) -> list[Path]:
    given = [Path(paths)] if isinstance(paths, str | os.PathLike) else list(map(Path, paths))
    if not given:
        raise InputError("no input is given")
    return list(dict.fromkeys(own for path in given for own in _matches(path)))


def _matches(path: Path) -> list[Path]:
    """Windows shells leave `*.nmea` to the program."""
    is_pattern = bool({"*", "?"} & set(path.name)) and not os.path.exists(path)
    return (is_pattern and sorted(path.parent.glob(path.name.replace("**", "*")))) or [path]


def parts_of(paths: Iterable[Path]) -> list[Part]:
    parts = []
    for path in paths:
        kind = identify(path)
        parts += _within(path) if kind == "folder" else [Part(path, kind, True)]
    return parts


def orbit_files(paths: Iterable[PathLike]) -> list[Path]:
    """Each file itself, and the orbit files of each folder or zip archive."""
    found = []
    for path in (own for given in paths for own in _matches(Path(given))):
        is_folder = bool(contents(path))
        inner = [part.path for part in _within(path) if part.kind == "orbits"] if is_folder else []
        if is_folder and not inner:
            raise InputError(f"{path}: holds no orbit file")
        found += inner or [path]
    return found


def _within(folder: Path) -> list[Part]:
    parts, errors = [], []
    for path in contents(folder):
        try:
            kind = identify(path)
            parts += _within(path) if kind == "folder" else [Part(path, kind, False)]
        except InputError as error:
            errors += [] if path.suffix.lower() in _DOCUMENTS else [error]
    kinds = {part.kind for part in parts}
    if errors and not kinds & {*RECORDS, "orbits"}:
        raise errors[0]
    warn_skipped(errors)
    # A card's .gps files repeat its full log, less exactly.
    return [part for part in parts if not (part.kind == "gps" and "log" in kinds)]


def warn_skipped(errors: Sequence[InputError]) -> None:
    for error in errors[:3]:
        warn(f"skipped {error}")
    if errors[3:]:
        warn(f"further files skipped: {len(errors[3:])}")
