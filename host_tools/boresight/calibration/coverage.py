"""What a calibration did not see enough of, in words that say what to do about it."""

import numpy as np

from boresight.antenna import Antenna
from boresight.calibration.sample import Sample

_LEAST_GROUND_HOURS, _LEAST_ORBIT_HOURS = 8.0, 3.0  # for most satellites to have passed
_BAND_DEG = 15
_LEAST_BAND_WORTH = 3.0  # independent rows
_LEAST_DROP_DB = 4.0
_MOST_NOISE_DB = 2.5


def coverage_warnings(sample: Sample, antenna: Antenna) -> list[str]:
    """Of a sample and the antenna learned from it. The first band speaks for the others."""
    warnings = [
        f"too few satellites were tracked on {name} to learn it, so that band is left out"
        for name in sample.block.bands
        if name not in antenna.bands
    ]
    sample = sample.band(antenna.first_band)
    enough_hours = _LEAST_ORBIT_HOURS if sample.in_orbit else _LEAST_GROUND_HOURS
    if sample.hours < enough_hours:
        warnings.append(
            f"thin coverage: only {sample.hours:.1f} h were recorded, so other hours will solve "
            f"worse than expected; record {enough_hours:.0f} h or more"
        )
    edges_deg = np.arange(0, 91, _BAND_DEG)
    worth = np.histogram(np.degrees(np.arccos(sample.cosine)), edges_deg, weights=sample.worth)[0]
    thin = np.diff(np.concatenate([[0], worth < _LEAST_BAND_WORTH, [0]]))
    if thin.any():
        spans = zip(edges_deg[thin > 0], edges_deg[thin < 0], strict=True)
        warnings.append(
            f"thin coverage: few satellites were {' or '.join(f'{a}-{b}°' for a, b in spans)} from "
            "the boresight, so the gain there is extrapolated; add a record at another attitude"
        )
    drop_db = gain_drop_db(antenna)
    if drop_db < _LEAST_DROP_DB:
        warnings.append(
            f"the gain falls by only {drop_db:.1f} dB from 20° to 80° off the boresight; "
            "a more directional antenna would solve better"
        )
    noise_db = mid_sky_noise_db(antenna)
    if noise_db > _MOST_NOISE_DB:
        warnings.append(
            f"levels scatter by {noise_db:.1f} dB even high in the sky; the antenna moved, or "
            "trees, walls or water are near"
        )
    return warnings


def gain_drop_db(antenna: Antenna) -> float:
    """How directional the antenna is: the fall in gain from 20° to 80° off its boresight."""
    near_db, far_db = antenna.gain_at(np.cos(np.radians([20, 80])))
    return max(float(near_db - far_db), 0.0)


def mid_sky_noise_db(antenna: Antenna) -> float:
    """The noise halfway up the sky and halfway to the rim, which a clear site keeps low."""
    return float(antenna.noise_at(np.array(np.sqrt(0.5)), np.array(45.0)))
