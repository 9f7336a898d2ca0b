"""Checks on the values in an antenna file. Each raises a ValueError that names the field."""

import json
from typing import Any


def table(value: object, name: str, length: int, least: int, greatest: int) -> tuple[int, ...]:
    return tuple(whole(entry, name, least, greatest) for entry in entries(value, name, length))


def entries(value: object, name: str, length: int) -> list[object]:
    if not isinstance(value, list) or len(value) != length:
        found = len(value) if isinstance(value, list) else shown(value)
        raise ValueError(f"{name}: expected a list of {length} entries, not {found}")
    return value


def members(value: object, name: str, required: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError(f"{name}: expected an object, not {shown(value)}")
    for key in required:
        if key not in value:
            raise ValueError(f'{name}: "{key}" is missing')
    return value


def whole(value: Any, name: str, least: int, greatest: int) -> int:
    if type(value) not in (int, float) or not least <= value <= greatest or value % 1:
        raise ValueError(
            f"{name}: expected a whole number from {least} to {greatest}, not {shown(value)}"
        )
    return int(value)


def shown(value: object) -> str:
    return json.dumps(value)[:40]
