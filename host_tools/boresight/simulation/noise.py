"""Errors in signal strength, as slow as those of real records.

Apart from the tracking loop's, a real error belongs to a direction: it changes as the satellite
moves, and a satellite that stands still keeps it. So the slow parts are random fields over
direction, which quicken by themselves in orbit or in a tumble. docs/simulation.md sets the
result beside the records that the constants were taken from.
"""

import numpy as np

from boresight.core.geometry import Floats, Ints

# The angle over which each field's correlation falls to 1/e. From the ground a satellite moves
# about half a degree a minute.
_MULTIPATH_DEG = 0.8
_RIPPLE_DEG = 18.0
_FOLIAGE_DEG = 2.5

# Shares of the variance on the ground; multipath takes the rest. Orbit has next to none, and a
# steadier signal.
_TRACKING_SHARE = 0.15
_RIPPLE_SHARE_BY_ELEVATION = ((5.0, 45.0), (0.15, 0.6))
_TRACKING_SHARE_IN_ORBIT = 0.03

_FOLIAGE_LOSS_DB = 7.0
_FOLIAGE_SCATTER_DB = 5.0
_WAVES = 16


class Noise:
    """The errors of one antenna and receiver. Rows name their satellite by its place in a list."""

    def __init__(self, seed: np.random.SeedSequence, satellites: int) -> None:
        self._random = np.random.default_rng(seed)
        self._multipath = _Field(self._random, satellites, _MULTIPATH_DEG)
        self._ripple = _Field(self._random, satellites, _RIPPLE_DEG)
        self._foliage = _Field(self._random, satellites, _FOLIAGE_DEG)

    def on_ground(self, satellite: Ints, sight: Floats, body_sight: Floats) -> Floats:
        """Errors of variance 1, from lines of sight in the local and in the body frame."""
        ripple_share = np.interp(np.degrees(np.arcsin(sight[:, 2])), *_RIPPLE_SHARE_BY_ELEVATION)
        return np.asarray(
            np.sqrt(_TRACKING_SHARE) * self._random.standard_normal(len(satellite))
            + np.sqrt(ripple_share) * self._ripple.at(satellite, body_sight)
            + np.sqrt(1 - _TRACKING_SHARE - ripple_share) * self._multipath.at(satellite, sight)
        )

    def in_orbit(self, satellite: Ints, body_sight: Floats) -> Floats:
        return np.asarray(
            np.sqrt(_TRACKING_SHARE_IN_ORBIT) * self._random.standard_normal(len(satellite))
            + np.sqrt(1 - _TRACKING_SHARE_IN_ORBIT) * self._ripple.at(satellite, body_sight)
        )

    def foliage_loss_db(self, satellite: Ints, sight: Floats) -> Floats:
        loss_db = _FOLIAGE_LOSS_DB + _FOLIAGE_SCATTER_DB * self._foliage.at(satellite, sight)
        return np.asarray(np.maximum(loss_db, 0))


class _Field:
    """For each satellite, a sum of plane waves over direction, of variance 1.

    Wave vectors drawn from a Cauchy distribution make the correlation fall exponentially.
    """

    def __init__(self, random: np.random.Generator, satellites: int, scale_deg: float) -> None:
        spread = np.abs(random.standard_normal((satellites, 1, _WAVES))) * np.radians(scale_deg)
        self._waves = random.standard_normal((satellites, 3, _WAVES)) / spread
        self._phases = random.uniform(0, 2 * np.pi, (satellites, _WAVES))

    def at(self, satellite: Ints, direction: Floats) -> Floats:
        value = np.empty(len(satellite))
        order = np.argsort(satellite.astype(np.uint8), kind="stable")
        counts = np.bincount(satellite, minlength=len(self._waves))
        for index, rows in enumerate(np.split(order, np.cumsum(counts)[:-1])):
            phase = direction[rows] @ self._waves[index] + self._phases[index]
            value[rows] = np.cos(phase.astype(np.float32)).sum(axis=1)  # several times quicker
        return np.asarray(value * np.sqrt(2 / _WAVES))
