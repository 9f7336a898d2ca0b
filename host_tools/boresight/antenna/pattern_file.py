"""Reading an antenna file's patterns and compass. A ValueError names what is wrong."""

from base64 import b64decode

import numpy as np

from boresight.antenna.fields import members, shown, table, whole
from boresight.antenna.pattern import (
    LEAST_NODES,
    LEAST_NOISE_DB,
    MOST_NODES,
    SIDES,
    Compass,
    Grid,
    Pattern,
)

# name: (least, greatest). The board's arithmetic relies on these bounds.
GRID_NUMBERS = {"zero_cdb": (-8000, 2000), "step_cdb": (1, 32)}
PATTERN_NUMBERS = {
    "level_cdb": (0, 10_000),
    "common_cdb": (10, 2000),
    "lopsided_cdb": (0, 2000),
}
MAX_OFFSET_CUT, MAX_MATRIX_E4, NOISE_CUT = 65_000, 30_000, (1, 5000)

_LEAST_SCALE = 0.25


def read_pattern(value: object, name: str) -> Pattern:
    fields = members(value, name, ("gain", "noise", *PATTERN_NUMBERS))
    gain, noise = (_grid(fields[key], f"{name} {key}") for key in ("gain", "noise"))
    if noise.zero_cdb + noise.step_cdb * min(noise.front + noise.back) < 100 * LEAST_NOISE_DB:
        raise ValueError(f"{name} noise: must be at least {LEAST_NOISE_DB} dB everywhere")
    unseen = fields.get("unseen", [])
    if not isinstance(unseen, list) or any(side not in list(SIDES) for side in unseen):
        raise ValueError(
            f"{name} unseen: expected a list out of {', '.join(SIDES)}, not {shown(unseen)}"
        )
    return Pattern(gain, noise, unseen=tuple(unseen), **_numbers(fields, name, PATTERN_NUMBERS))


def read_compass(value: object) -> Compass:
    fields = members(value, "compass", tuple(Compass.__dataclass_fields__))
    compass = Compass(
        table(fields["offset_cut"], "compass offset_cut", 3, -MAX_OFFSET_CUT, MAX_OFFSET_CUT),
        table(fields["matrix_e4"], "compass matrix_e4", 9, -MAX_MATRIX_E4, MAX_MATRIX_E4),
        whole(fields["noise_cut"], "compass noise_cut", *NOISE_CUT),
    )
    if np.linalg.norm(np.reshape(compass.matrix_e4, (3, 3)), -2) < 1e4 * _LEAST_SCALE:
        raise ValueError("compass matrix_e4: it flattens the field; 10000 stands for a scale of 1")
    return compass


def _grid(value: object, name: str) -> Grid:
    fields = members(value, name, (*GRID_NUMBERS, "front", "back"))
    front, back = (_face(fields[key], f"{name} {key}") for key in ("front", "back"))
    return Grid(front=front, back=back, **_numbers(fields, name, GRID_NUMBERS))


def _numbers(
    fields: dict[str, object], name: str, limits: dict[str, tuple[int, int]]
) -> dict[str, int]:
    return {key: whole(fields[key], f"{name} {key}", *own) for key, own in limits.items()}


def _face(rows: object, name: str) -> bytes:
    if not isinstance(rows, list) or not LEAST_NODES <= len(rows) <= MOST_NODES:
        raise ValueError(f"{name}: expected a list of {LEAST_NODES} to {MOST_NODES} rows")
    face = b""
    for number, row in enumerate(rows, 1):
        try:
            face += b64decode(row, validate=True)
        except (TypeError, ValueError):
            raise ValueError(f"{name}: row {number} is not base64: {shown(row)}") from None
        if len(face) != number * len(rows):
            raise ValueError(f"{name}: row {number} must hold {len(rows)} bytes, one for each row")
    return face
