"""The terminal: the attitude, the sky and the levels, or a line an epoch where it is redirected."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from boresight.core.observations import BANDS, Observations, sv_name

Row = Mapping[str, Any]  # an epoch under the attitude CSV's names; None where a cell is empty

_RADIUS = 8  # rows from the zenith to the horizon; a character is about twice as high as wide
_WEAK_DBHZ, _STRONG_DBHZ = 32, 42
_BAR_FLOOR_DBHZ, _BAR_STEP_DB = 20, 3
_BAR_WIDTH = 11


def line(row: Row) -> str:
    when = (row["utc"] or "").replace("T", " ").removesuffix("Z") or f"{row['tow']:.3f} s"
    return f"{when}  {'  '.join(_attitude(row))}"


def _attitude(row: Row) -> list[str]:
    used = f"{row['satellites']} satellites"
    if row["az_deg"] is None:
        return [row.get("state") or "no solution", used]
    parts = ["az {az_deg:5.1f}  el {el_deg:4.1f}  sigma {sigma_deg:.1f} deg".format(**row), used]
    if row.get("yaw_deg") is not None:
        angles = ("yaw", "pitch", "roll")
        parts += [f"{n} {row[n + '_deg']:.1f} +-{row[n + '_sigma_deg']:.1f}" for n in angles]
    return [*parts, row["state"]] if "state" in row else parts


def picture(title: str, row: Row, sky: Observations, width: int) -> RenderableType:
    """`sky` is the epoch of `row`."""
    layout = Table.grid(padding=(0, 2))
    layout.add_row(_sky(row, sky), _levels(sky, width - 4 * _RADIUS - 3))
    return Group(Text(title, "dim"), Text(line(row), "bold"), Text(), layout)


def _style(level_dbhz: float) -> str:
    return (
        "green" if level_dbhz >= _STRONG_DBHZ else "yellow" if level_dbhz >= _WEAK_DBHZ else "red"
    )


def _sky(row: Row, sky: Observations) -> Text:
    """From above, with north at the top. What is below the horizon is drawn on it."""
    cells = [[(" ", "")] * (4 * _RADIUS + 1) for _ in range(2 * _RADIUS + 1)]

    def mark(az_deg: float, el_deg: float, symbol: str, style: str) -> None:
        radius, az = _RADIUS * min(1 - el_deg / 90, 1), math.radians(az_deg)
        down, across = _RADIUS - radius * math.cos(az), 2 * (_RADIUS + radius * math.sin(az))
        cells[round(down)][round(across)] = symbol, style

    for az_deg in range(0, 360, 10):
        mark(az_deg, 0, ".", "dim")
    mark(0, 90, "+", "dim")
    for sv, az_deg, el_deg, levels in zip(
        sky.sv, sky.az_deg, sky.el_deg, sky.levels_dbhz, strict=True
    ):
        mark(az_deg, el_deg, sv_name(sv)[0].lower(), _style(np.nanmax(levels)))
    for place, letter in enumerate("NESW"):
        mark(90 * place, 0, letter, "bold")
    if row["az_deg"] is not None:
        mark(row["az_deg"], row["el_deg"], "@", "bold reverse")
    return Text("\n").join(
        [*(Text.assemble(*own) for own in cells), Text("@ the boresight", "dim")]
    )


def _levels(sky: Observations, width: int) -> Table:
    """In dB-Hz, strongest first, in as many columns as fit. Bars go where there is no room."""
    bands = [BANDS.index(name) for name in sky.bands]
    levels = sky.levels_dbhz[:, bands]
    best = np.nanmax(levels, axis=1, initial=0)
    height, narrow = 2 * _RADIUS + 1, 5 + 3 * len(bands)
    needed = max(-(-len(best) // height), 1)
    bar = min(max(width // needed - narrow - 1, 0), _BAR_WIDTH)
    entries = []
    for at in np.argsort(-best, kind="stable"):
        numbers = "".join(f" {level:2.0f}" for level in levels[at]).replace("nan", " -")
        length = int(np.clip((best[at] - _BAR_FLOOR_DBHZ) / _BAR_STEP_DB, 0, _BAR_WIDTH))
        drawn = " " + "=" * round(length * bar / _BAR_WIDTH) if bar else ""
        entries.append(Text.assemble(sv_name(sky.sv[at]), numbers, (drawn, _style(best[at]))))
    heading = Text(" ".join(["   ", *sky.bands]), "dim")
    starts = range(0, min(needed, max(width // narrow, 1)) * height, height)
    table = Table.grid(padding=(0, 2))
    table.add_row(*(Text("\n").join([heading, *entries[at : at + height]]) for at in starts))
    return table
