"""What the encoders of the receiver protocols share."""

from collections.abc import Container, Iterable, Iterator
from math import isnan

import numpy as np

from boresight.core.errors import InputError, warn
from boresight.core.observations import BANDS, SYSTEMS, Observations
from boresight.formats.receivers.epochs import Position, only_numbered

Satellite = tuple[int, float, float, dict[int, float]]  # sv, az_deg, el_deg, levels by band


def each_sky(block: Observations) -> Iterator[tuple[int, list[Satellite], Position | None]]:
    """Each epoch's time, satellites and position."""
    levels = [
        {band: level for band, level in enumerate(row) if not isnan(level)}
        for row in block.levels_dbhz.tolist()
    ]
    columns = (block.sv, block.az_deg, block.el_deg)
    satellites = list(zip(*(column.tolist() for column in columns), levels, strict=True))
    starts = block.starts.tolist()
    for index, (lat_deg, lon_deg, height_m) in enumerate(block.positions.tolist()):
        position = None if isnan(lat_deg + lon_deg) else (lat_deg, lon_deg, height_m)
        yield int(block.time_ms[index]), satellites[starts[index] : starts[index + 1]], position


def has_other_bands(satellites: Iterable[Satellite]) -> bool:
    return any(any(levels) for *_, levels in satellites)  # L1 is band 0


def only_held(
    blocks: Iterable[Observations],
    codes: Container[int],
    signals: Container[tuple[int, int]],
    format_name: str,
) -> Iterator[Observations]:
    """Without the satellites and the (system, band) pairs that a format lacks, with a warning."""
    indexes = range(len(BANDS))
    held = np.array([[(row, band) in signals for band in indexes] for row in range(len(SYSTEMS))])
    dropped = np.zeros(len(BANDS), np.int64)
    kept = 0
    for block in only_numbered(blocks, codes, format_name):
        levels_dbhz = block.levels_dbhz
        lost = ~np.isnan(levels_dbhz) & ~held[block.sv >> 8]
        dropped += lost.sum(axis=0)
        block = block.with_levels(np.where(lost, np.nan, levels_dbhz))
        kept += len(block.sv)
        yield block
    if dropped.any():
        bands = ", ".join(BANDS[band] for band in np.flatnonzero(dropped))
        cause = f"{format_name} has no place for {dropped.sum()} levels on {bands}"
        if not kept:
            raise InputError(f"{cause}; choose another format")
        warn(f"{cause}; they were left out")
