"""Made-up antennas whose gain depends on azimuth, as that of a real one on a real body does."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from boresight.antenna import Antenna
from boresight.antenna.model import Band
from boresight.antenna.pattern import Grid, Pattern
from boresight.core.errors import InputError
from boresight.core.geometry import Floats, unit_vector
from boresight.core.observations import BANDS

MOST_DB = 6.0

# Plane waves over direction: their radians of phase in a radian, and how fast their sizes fall.
_WAVE_NUMBERS, _FALL = np.geomspace(1.5, 9, 24), 0.7
_NODES, _NOISE_NODES = 22, 12
_HEARD = unit_vector(np.arange(0, 360, 10), np.degrees(np.arcsin(np.arange(0.05, 1, 0.1)))[:, None])
_COMMON_CDB = 50


def lopsided(
    antenna: Antenna,
    size_db: float,
    seed: int = 0,
    mount: tuple[float, float] = (0.0, 90.0),
    bands: Collection[str] = (),
) -> Antenna:
    """With a pattern for each band that is `size_db` RMS from round, in front of the antenna.

    Those of `bands` that the antenna lacks are added, with the round tables of its first.
    """
    if not 0 <= size_db <= MOST_DB:
        raise InputError(f"an antenna can be made lopsided by 0 to {MOST_DB:g} dB")
    added = {band: Band.of(antenna) for band in bands if band not in antenna.bands}
    antenna = replace(antenna, other_bands={**antenna.other_bands, **added})
    axis = unit_vector(*mount)
    patterns = {
        band: _pattern(antenna.band(band), size_db, [seed, BANDS.index(band)], axis)
        for band in antenna.bands
    }
    return replace(antenna, patterns=patterns)


def _pattern(antenna: Antenna, size_db: float, seed: list[int], axis: Floats) -> Pattern:
    random = np.random.default_rng(seed)
    waves = random.standard_normal((3, len(_WAVE_NUMBERS)))
    waves *= _WAVE_NUMBERS / np.linalg.norm(waves, axis=0)
    phases = random.uniform(0, 2 * np.pi, len(_WAVE_NUMBERS))
    own_axes = np.vstack([np.linalg.svd(axis[None])[2][1:], axis])

    def ripple(sight: Floats) -> Floats:
        return np.asarray(np.cos(sight @ waves + phases) @ _WAVE_NUMBERS**-_FALL)

    rings = ripple(_HEARD)
    scale_db = size_db / np.std(rings - rings.mean(axis=1, keepdims=True))

    def gain_db(sight: Floats) -> Floats:
        own = sight @ own_axes.T
        round_part = np.interp(own[:, 2], _HEARD[:, 0, 2], rings.mean(axis=1))
        return np.asarray(antenna.gain_at(own[:, 2]) + scale_db * (ripple(own) - round_part))

    def noise_db(sight: Floats) -> Floats:
        return antenna.noise_at(sight @ axis, np.array(45.0))

    peak_db = gain_db(_HEARD.reshape(-1, 3) @ own_axes).max()
    return Pattern(
        Grid.of(lambda sight: gain_db(sight) - peak_db, _NODES, _NODES),
        Grid.of(noise_db, _NOISE_NODES, _NOISE_NODES, within=True),
        level_cdb=round(100 * (antenna.peak_dbhz + peak_db)),
        common_cdb=_COMMON_CDB,
        lopsided_cdb=round(100 * size_db),
    )
