"""What changes a signal's level on its way to the antenna (Peters 2014, section 3.3)."""

from collections.abc import Collection
from enum import IntEnum
from functools import lru_cache

import numpy as np

from boresight.core.geometry import Bools, Floats, Ints
from boresight.core.observations import SYSTEMS, WEEK_MS, Observations

CORRECTIONS = ("weights", "pattern", "path", "power", "atmosphere")


class Altitude(IntEnum):
    """The default of an `altitude_km`. It counts as 0 where the record gives no height."""

    FROM_POSITION = 0


_EARTH_KM = 6370.0
_GPS_ORBIT_KM = 26560.0
_OXYGEN_KM = 6.0
HIGHEST_GROUND_KM = 9
HIGHEST_KM = 3000
_HEIGHT_STEP_KM = 10  # moves no level by as much as 0.1 dB
_WEEKS_OF_2009 = (1512, 1564)

# Table 3: transmit gain in dB against degrees off the satellite's axis, highest power first.
_BLOCK_II = (-3.165e-19, 5.748e-6, -0.0040676, 0.061662, -0.019623, -0.0066788)
_IIR_LEGACY = (2.5085e-5, -0.0011136, 0.010073, 0.0044916, 0.035453, -0.051893)
_IIR_IMPROVED = (5.8997e-5, -0.0028536, 0.040936, -0.18848, 0.14967, 1.1324)

# Each kind of transmitter's pattern and orbit radius. Where the thesis gives no pattern, its
# latest stands in: they are all shaped to light the Earth evenly.
_TRANSMITTERS = {
    "G": (_IIR_IMPROVED, _GPS_ORBIT_KM),
    "R": (_IIR_IMPROVED, 25510.0),
    "E": (_IIR_IMPROVED, 29600.0),
    "C": (_IIR_IMPROVED, 27900.0),
    "geosynchronous": (_IIR_IMPROVED, 42164.0),
    "II": (_BLOCK_II, _GPS_ORBIT_KM),
    "legacy": (_IIR_LEGACY, _GPS_ORBIT_KM),
}
_BEIDOU_GEOSYNCHRONOUS = (*range(1, 11), 13, 16, 31, 38, 39, 40, 56, *range(59, 64))

# Table 4, and table 1 by PRN. PRN 5 was not measured.
_PRNS_2009 = {
    "II": (3, 4, 6, 8, 9, 10, 24, 25, 26, 27, 30, 32),
    "legacy": (11, 13, 14, 16, 18, 20, 21, 28),
}
_POWER_2009_DB = (
    *(0.00, -0.26, -0.45, -0.92, 0.00, -0.82, -0.35, -1.11),
    *(-0.26, -1.01, 0.67, -0.18, -0.26, -1.21, -0.09, -0.26),
    *(-0.72, -0.63, -0.45, -0.63, -0.45, 0.00, 0.59, 0.00),
    *(-0.26, -0.92, -1.41, -1.11, -0.35, 0.26, 0.09, -0.63),
)


def altitudes_km(block: Observations, altitude_km: float = Altitude.FROM_POSITION) -> Floats:
    """Per epoch, the altitude if one is given, else the receiver's height cut to whole steps."""
    if altitude_km is not Altitude.FROM_POSITION:
        return np.full(len(block), float(altitude_km))
    steps = np.nan_to_num(block.positions[:, 2]) // (1000 * _HEIGHT_STEP_KM)
    return np.asarray(np.clip(steps * _HEIGHT_STEP_KM, 0, HIGHEST_KM))


def sky_db(
    block: Observations,
    corrections: Collection[str] = CORRECTIONS,
    altitude_km: float = Altitude.FROM_POSITION,
) -> Floats:
    """Per row, what the chosen ones of `pattern`, `path` and `atmosphere` add to the level."""
    heights_km, which = np.unique(altitudes_km(block, altitude_km), return_inverse=True)
    tables = [_curves_db(frozenset(corrections), height_km) for height_km in heights_km]
    curves = np.reshape(tables, (-1, 181))
    kind = _kinds()[_gps_of_2009(block).astype(int), block.sv]
    kind += np.repeat(which * len(_TRANSMITTERS), block.counts)
    place = np.clip(block.el_deg, -90, 90) + 90
    node = np.minimum(place.astype(np.int64), 179)
    below, above = curves[kind, node], curves[kind, node + 1]
    return np.asarray(below + (above - below) * (place - node))


def power_db(block: Observations, learned_db: Floats) -> Floats:
    """Per row, table 1 for the satellites and the year that it describes, else `learned_db`."""
    listed = np.take(_POWER_2009_DB, block.sv - 1, mode="clip")
    return np.where(_gps_of_2009(block), listed, learned_db)


def _gps_of_2009(block: Observations) -> Bools:
    week = block.time_ms // WEEK_MS
    then = (week >= _WEEKS_OF_2009[0]) & (week <= _WEEKS_OF_2009[1])
    return np.repeat(then, block.counts) & (block.sv >= 1) & (block.sv <= 32)


@lru_cache(maxsize=1)
def _kinds() -> Ints:
    """The place in _TRANSMITTERS of each satellite code: at other times, then in 2009."""
    place = list(_TRANSMITTERS).index
    kinds = np.full((2, len(SYSTEMS), 256), place("geosynchronous"))
    for system in "GREC":
        kinds[:, SYSTEMS.index(system)] = place(system)
    kinds[:, SYSTEMS.index("C"), _BEIDOU_GEOSYNCHRONOUS] = place("geosynchronous")
    for name, prns in _PRNS_2009.items():
        kinds[1, SYSTEMS.index("G"), prns] = place(name)
    return kinds.reshape(2, -1)


@lru_cache(maxsize=512)
def _curves_db(corrections: frozenset[str], altitude_km: float) -> Floats:
    """Each transmitter's curve at whole degrees of elevation from -90, rounded to 0.001 dB.

    The rounding is part of the method. It lets the firmware reach exactly the same corrected
    level, and so keep exactly the same satellites at the edge of the antenna's pattern.
    """
    el = np.radians(np.arange(-90, 91))
    user_km = _EARTH_KM + altitude_km
    across_km = user_km * np.cos(el)
    curves = np.zeros((len(_TRANSMITTERS), len(el)))
    for curve, (pattern, orbit_km) in zip(curves, _TRANSMITTERS.values(), strict=True):
        if "pattern" in corrections:  # eq. 16
            curve += np.polyval(pattern, np.degrees(np.arcsin(across_km / _GPS_ORBIT_KM)))
        if "path" in corrections:  # eq. 15 and 17
            range_km = np.sqrt(orbit_km**2 - across_km**2) - user_km * np.sin(el)
            curve -= 20 * np.log10(range_km / (orbit_km - user_km))
    if "atmosphere" in corrections and altitude_km <= HIGHEST_GROUND_KM:  # eq. 18
        depth, sine = _OXYGEN_KM / _EARTH_KM, np.maximum(np.sin(el), 0)
        curves -= 0.07 * (1 + 2 * depth) / (sine + np.sqrt(sine**2 + 2 * depth + depth**2))
    return np.round(curves, 3)
