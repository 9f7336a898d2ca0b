"""A receiver's position as a user gives it."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from boresight.core.errors import InputError
from boresight.core.observations import Observations
from boresight.formats.tables import typed_numbers

Place = tuple[float, float, float]  # lat_deg, lon_deg, height_m; the height may be NaN
HEIGHTS_M = (-20_000, 50_000_000)


def parse_position(given: str | Sequence[float]) -> Place:
    """From `LAT,LON[,HEIGHT_M]`, as text or as numbers."""
    values = typed_numbers(given) if isinstance(given, str) else list(given)
    if len(values) not in (2, 3):
        raise InputError(f"{given!r}: expected LAT,LON or LAT,LON,HEIGHT_M, such as 45.5,-73.6,30")
    lat_deg, lon_deg, height_m = [*values, math.nan][:3]
    if not (abs(lat_deg) <= 90 and -180 <= lon_deg <= 360):
        raise InputError(f"{given!r}: the latitude runs from -90 to 90, the longitude -180 to 360")
    if height_m < HEIGHTS_M[0] or height_m > HEIGHTS_M[1]:
        raise InputError(f"{given!r}: the height runs from {HEIGHTS_M[0]:,} to {HEIGHTS_M[1]:,} m")
    return lat_deg, lon_deg - 360 * (lon_deg > 180), height_m


def placed_at(blocks: Iterable[Observations], place: Place) -> Iterator[Observations]:
    """With this position in place of their own. Without a height, theirs stays."""
    for block in blocks:
        yield replace(block, position=np.where(np.isnan(place), block.positions, place))
