"""Where the receiver was at each epoch, from the best of what a record offers.

In order: the position that the user gave, the receiver's own fix, the header's position where the
pseudoranges agree with it, the pseudoranges, neighbouring epochs, and the header alone.
"""

from collections.abc import Sequence

import numpy as np

from boresight.core import earth
from boresight.core.errors import InputError, warn
from boresight.core.geometry import Bools, Floats
from boresight.formats import fixes
from boresight.formats.files import PathLike
from boresight.formats.measured import Measured, Site
from boresight.formats.position import Place

ENOUGH_KM = 10.0  # turns the sky by 0.1 degrees

_AGREED_KM = 3.0
_GROUND_KM = (-1.0, 20.0)
_BRIDGED_S = 90  # a straight line stays within ENOUGH_KM of a low orbit for this long
_ORBIT_KM = 100
_VEHICLE_KM_S, _ORBIT_KM_S = 0.03, 8.0
_UNKNOWN = (np.nan,) * 3


class Locator:
    """Takes a record's epochs a batch at a time, and tells at the end what was doubtful."""

    def __init__(self, path: PathLike, given: Place | None) -> None:
        self._path, self._given = path, given
        self._latest = np.zeros((0, 4))  # the time and position of the last two epochs that had one
        self._site = Site()
        self._has_ranges = self._has_clocks = False
        self._overruled_km = 0.0
        self._epochs = self._assumed = self._contradicted = self._borrowed = self._lost = 0

    def positions_km(
        self, batch: Sequence[Measured], satellite_km: Floats, range_km: Floats
    ) -> Floats:
        """Earth-fixed, or NaN where there is no telling. See `fixes_km` for the arguments."""
        self._epochs += len(batch)
        if self._given:
            return np.tile(earth.fixed_km(np.nan_to_num(self._given)), (len(batch), 1))
        self._site = batch[-1].site
        self._has_ranges |= any(len(epoch.ranges_m) >= fixes.UNKNOWNS for epoch in batch)
        self._has_clocks |= bool(np.isfinite(range_km).any())
        stated_km = np.array([epoch.site.position_km or _UNKNOWN for epoch in batch])
        height_km = earth.height_km(stated_km)
        stated_km[(height_km < _GROUND_KM[0]) | (height_km > _GROUND_KM[1])] = np.nan
        stated_km[[epoch.site.is_in_orbit for epoch in batch]] = np.nan
        moving = np.array([epoch.site.is_moving for epoch in batch])

        own = np.array([epoch.position or _UNKNOWN for epoch in batch])
        own[:, 2] = np.nan_to_num(own[:, 2])
        found_km, still_km = earth.fixed_km(own), np.where(moving[:, None], np.nan, stated_km)
        sought = np.isnan(found_km).any(axis=1)
        found_km[sought] = self._ranged(satellite_km[sought], range_km[sought], still_km[sought])

        unknown = np.isnan(found_km[:, 0])
        found_km = self._filled(np.array([epoch.time_ms / 1000 for epoch in batch]), found_km)
        by_header = unknown & ~np.isnan(stated_km[:, 0]) & (not len(self._latest))
        found_km[by_header] = stated_km[by_header]
        misfit_km = fixes.misfit_km(found_km, satellite_km, range_km)
        self._assumed += int((by_header & moving).sum())
        self._contradicted += int((by_header & (misfit_km > 2 * ENOUGH_KM)).sum())
        self._lost += int(np.isnan(found_km[:, 0]).sum())
        return found_km

    def _ranged(self, satellite_km: Floats, range_km: Floats, stated_km: Floats) -> Floats:
        found_km, ranges = fixes.fixes_km(satellite_km, range_km)
        apart_km = np.linalg.norm(found_km - stated_km, axis=1)
        agrees, differs = apart_km < _AGREED_KM, apart_km > ENOUGH_KM
        if agrees.sum() > differs.sum():  # with no range to spare, one wrong range goes unseen
            agrees |= differs & (ranges == fixes.UNKNOWNS)
        self._overruled_km = apart_km[differs & ~agrees].max(initial=self._overruled_km)
        return np.where(agrees[:, None], stated_km, found_km)

    def _filled(self, time_s: Floats, found_km: Floats) -> Floats:
        """Epochs without a position take one from their neighbours, unless that is hopeless."""
        unknown = np.isnan(found_km[:, 0])
        known = np.vstack([self._latest, np.column_stack([time_s, found_km])[~unknown]])
        self._latest = known[-2:]
        if not len(known):
            return found_km
        known = known[np.argsort(known[:, 0], kind="stable")]
        between_km = np.column_stack([np.interp(time_s, known[:, 0], km) for km in known.T[1:]])
        doubtful = unknown & _too_far(time_s, known, self._site.is_moving)
        hopeless = doubtful & (earth.height_km(known[:, 1:]).max() > _ORBIT_KM)
        self._borrowed += int((doubtful & ~hopeless).sum())
        return np.where((unknown & ~hopeless)[:, None], between_km, found_km)

    @property
    def is_lost(self) -> bool:
        return self._lost == self._epochs

    def failure(self) -> InputError:
        """For a record in which no epoch can be placed."""
        if self._site.is_in_orbit:
            return InputError(f"{self._path}: the receiver is in orbit, and {self._why_not()}")
        if self._site.position_km:
            lack = "its APPROX POSITION XYZ is not on the ground (it is in metres, Earth-fixed)"
        else:
            lack = "it gives no position"
        return InputError(
            f"{self._path}: {lack}, and {self._why_not()}; add --position LAT,LON (within "
            f"{ENOUGH_KM:.0f} km will do)"
        )

    def _why_not(self) -> str:
        if not self._has_ranges:
            return f"no epoch has the {fixes.UNKNOWNS} pseudoranges that would place it"
        if not self._has_clocks:
            return "the orbits lack the satellites' clocks, without which ranges cannot place it"
        return "too few of its pseudoranges agree with the orbits to place it"

    def conclude(self) -> None:
        path, of = self._path, f"of {self._epochs:,} epochs"
        if self._overruled_km:
            warn(
                f"{path}: the pseudoranges put the receiver up to {self._overruled_km:,.0f} km "
                "from the header's position, and are followed"
            )
        if self._assumed:
            warn(
                f"{path}: the receiver moves, but {self._why_not()}; the header's position is "
                f"used in {self._assumed:,} {of}, and each 100 km from it turns the sky by 1 degree"
            )
        elif self._contradicted > self._epochs / 2:
            warn(
                f"{path}: the header's position is used, but the pseudoranges do not fit it; "
                "give --position if it is wrong"
            )
        if self._borrowed:
            warn(
                f"{path}: the receiver moves, and {self._borrowed:,} {of} are far from any that "
                "can be placed; they take their neighbours' position"
            )
        if self._lost:
            warn(f"{path}: {self._lost:,} {of} are left out, with too few satellites to place them")


def _too_far(time_s: Floats, known: Floats, is_moving: bool) -> Bools:
    """Whether interpolating among rows of time and position may be out by over ENOUGH_KM."""
    beyond_s = np.maximum(known[0, 0] - time_s, time_s - known[-1, 0])
    speed_km_s = _VEHICLE_KM_S * is_moving
    if len(known) < 2:
        is_in_orbit = earth.height_km(known[0, 1:]) > _ORBIT_KM
        return np.asarray(beyond_s * (_ORBIT_KM_S if is_in_orbit else speed_km_s) > ENOUGH_KM)
    second = np.searchsorted(known[:, 0], time_s).clip(1, len(known) - 1)
    step = known[second] - known[second - 1]
    step_s, step_km = step[:, 0], np.linalg.norm(step[:, 1:], axis=1)
    outside = np.maximum(step_km, speed_km_s * step_s) * beyond_s > ENOUGH_KM * step_s
    inside = (step_s > _BRIDGED_S) & (step_km > ENOUGH_KM)
    return np.asarray(np.where(beyond_s > 0, outside, inside))
