"""The Earth's magnetic field, on the ground and in orbit: IAGA's IGRF-14, through `ppigrf`.

The model is straight lines between years that lie five apart. Past the last, 2030, its last line
runs on.
"""

from datetime import datetime
from functools import lru_cache

import numpy as np
from ppigrf import ppigrf

from boresight.core.geometry import Floats, Ints
from boresight.core.gpstime import DAY_MS
from boresight.core.observations import WEEK_MS

_FIRST_YEAR, _LAST_YEAR, _STEP_YEARS = 1980, 2030, 5
_UNDATED_YEAR = 2027.5
_POLE_DEG = 89.9999  # east has no meaning at a pole itself
_CHUNK = 2000  # positions; the library takes about 10 KB for each


def _year_of(time_ms: Ints | int) -> Floats:
    """The decimal year of a GPS time. A time without a date is put in the model's last span."""
    year = _FIRST_YEAR + (np.asarray(time_ms) / DAY_MS + 5) / 365.25
    return np.where(np.asarray(time_ms) < 2 * WEEK_MS, _UNDATED_YEAR, year)


def field_ut(position: Floats, time_ms: Ints | int) -> Floats:
    """East, north and up for rows of lat_deg, lon_deg and height_m; NaN where a row is.

    A call costs some 20 ms however few the rows, and rows that repeat cost next to nothing.
    """
    rows = np.reshape(position, (-1, 3))
    start, share = _span(np.broadcast_to(_year_of(time_ms), np.shape(position)[:-1]).ravel())
    known = np.isfinite(rows).all(axis=1)
    field = np.full(rows.shape, np.nan)
    for year in np.unique(start[known]):
        own = known & (start == year)
        places, which = np.unique(rows[own], axis=0, return_inverse=True)
        chunks = (_at_ends(places[at : at + _CHUNK], year) for at in range(0, len(places), _CHUNK))
        first, last = np.concatenate(list(chunks), axis=1)[:, which.ravel()]
        field[own] = first + (last - first) * share[own, None]
    return field.reshape(np.shape(position))


def coefficients(year: float) -> tuple[Floats, Floats]:
    """Gauss's g and h in nT at 6371.2 km, Schmidt semi-normalised, by degree and order."""
    start, share = _span(np.array(year))
    first, last = (_coefficients(int(start) + step) for step in (0, _STEP_YEARS))
    g, h = first + (last - first) * share
    return g, h


def _span(year: Floats) -> tuple[Ints, Floats]:
    """The model's year before each, and how far toward its next one each lies."""
    start = np.clip(year // _STEP_YEARS * _STEP_YEARS, _FIRST_YEAR, _LAST_YEAR - _STEP_YEARS)
    return start.astype(np.int64), (year - start) / _STEP_YEARS


def _at_ends(places: Floats, year: int) -> Floats:
    lat_deg, lon_deg, height_m = places.T
    dates = [datetime(year, 1, 1), datetime(year + _STEP_YEARS, 1, 1)]
    parts = ppigrf.igrf(lon_deg, np.clip(lat_deg, -_POLE_DEG, _POLE_DEG), height_m / 1000, dates)
    return np.asarray(np.stack(parts, axis=-1) / 1000)


@lru_cache(maxsize=4)
def _coefficients(year: int) -> Floats:
    tables = np.zeros((2, 14, 14))
    for own, frame in zip(tables, ppigrf.read_shc(), strict=True):
        for place, value in frame.loc[datetime(year, 1, 1)].items():
            own[place] = value
    return tables
