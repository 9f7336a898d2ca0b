"""A receiver's position from pseudoranges, to about a kilometre.

The atmosphere, the signal's time of flight and the offsets between systems each move a range by
under a few hundred metres, and are ignored.
"""

import numpy as np

from boresight.core import earth
from boresight.core.geometry import Bools, Floats, Ints
from boresight.formats.position import HEIGHTS_M

UNKNOWNS = 4  # the position and the receiver's clock
LIGHT_KM_S = 299_792.458

_STEPS = 8
_MAX_MISS_KM = 2.0
_MAX_DILUTION = 100  # of a range's error into the position's
_MAX_REJECTED = 8
_RIDGE = 1e-9 * np.eye(UNKNOWNS)  # keeps a degenerate sky solvable, so that it can be refused


def fixes_km(satellite_km: Floats, range_km: Floats) -> tuple[Floats, Ints]:
    """Each epoch's Earth-fixed position or NaN, and the number of ranges that agree on it.

    Both arguments have a row for each epoch, and NaN in unused places. The ranges are free of the
    satellites' clocks. While there are ranges to spare, the one that fits worst is dropped.
    """
    used = np.isfinite(range_km + satellite_km.sum(axis=2))
    satellite_km, range_km = np.where(used[..., None], satellite_km, 1e4), np.nan_to_num(range_km)
    found_km = np.full((len(used), 3), np.nan)
    unsolved = np.flatnonzero(used.sum(axis=1) >= UNKNOWNS)
    for _ in range(_MAX_REJECTED + 1):
        if not len(unsolved):
            break
        own = used[unsolved]
        position_km, miss_km, dilution = _fit(satellite_km[unsolved], range_km[unsolved], own)
        fits = miss_km.max(axis=1) < _MAX_MISS_KM
        height_m = 1000 * earth.height_km(position_km)
        sound = (dilution < _MAX_DILUTION) & (height_m > HEIGHTS_M[0]) & (height_m < HEIGHTS_M[1])
        found_km[unsolved[fits & sound]] = position_km[fits & sound]
        again = ~fits & (own.sum(axis=1) > UNKNOWNS + 1)
        unsolved = unsolved[again]
        used[unsolved, miss_km[again].argmax(axis=1)] = False
    return found_km, used.sum(axis=1)


def _fit(satellite_km: Floats, range_km: Floats, used: Bools) -> tuple[Floats, Floats, Floats]:
    """Gauss-Newton from the Earth's centre: positions, standardised misses and dilutions."""
    state_km = np.zeros((len(used), UNKNOWNS))
    for _ in range(_STEPS):
        away_km = state_km[:, None, :3] - satellite_km
        distance_km = np.sqrt(np.einsum("esi,esi->es", away_km, away_km))
        miss_km = (range_km - distance_km - state_km[:, 3:]) * used
        slopes = np.dstack([away_km / distance_km[..., None], used]) * used[..., None]
        inverse = np.linalg.inv(slopes.transpose(0, 2, 1) @ slopes + _RIDGE)
        gains = slopes @ inverse
        step_km = np.einsum("esi,es->ei", gains, miss_km)
        state_km += step_km.clip(-1e5, 1e5)
        if np.abs(step_km).max() < 0.01:
            break
    freedom = (1 - np.einsum("esi,esi->es", gains, slopes)).clip(min=1e-3)
    dilution = np.sqrt(np.abs(np.trace(inverse[:, :3, :3], axis1=1, axis2=2)))
    return state_km[:, :3], np.abs(miss_km) / np.sqrt(freedom), dilution


def misfit_km(position_km: Floats, satellite_km: Floats, range_km: Floats) -> Floats:
    """How far apart each epoch's ranges are in what they make of the receiver's clock."""
    clock_km = range_km - np.linalg.norm(satellite_km - position_km[:, None], axis=2)
    return np.asarray(np.fmax.reduce(clock_km, axis=1) - np.fmin.reduce(clock_km, axis=1))
