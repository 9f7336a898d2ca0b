"""Nominal constellations: the real sizes, planes and periods, but no real satellite's place."""

from dataclasses import dataclass

import numpy as np

from boresight.core import earth
from boresight.core.geometry import Bools, Floats
from boresight.core.observations import sv_code


@dataclass(frozen=True)
class _Shell:
    system: str
    numbers: tuple[int, ...]
    planes: int
    radius_km: float
    inclination_deg: float


_SHELLS = (
    _Shell("G", tuple(range(2, 33)), 6, 26_560, 55),
    _Shell("R", tuple(range(1, 25)), 3, 25_510, 64.8),
    # E14 and E18 are left out: the real ones are in eccentric orbits.
    _Shell("E", (*range(1, 14), 15, 19, 21, 24, 25, 26, 27, 30, 31, 33, 36), 3, 29_600, 56),
    _Shell("C", (*range(19, 31), *range(32, 38), *range(41, 47)), 3, 27_900, 55),
    _Shell("C", (38, 39, 40), 3, 42_164, 55),
)
SYSTEMS = "GREC"

# GPS's slots are not evenly spaced, and even spacing would flatter the geometry.
_SCATTER_RAD = np.radians(12)

# Who sends on each band. GPS's older satellites lack L2C, and more of them lack L5.
_SENDERS = {"L1": "GREC", "L2": "GREC", "L5": "GEC", "L6": "EC"}
_GPS_WITHOUT = {
    "L2": (2, 13, 16, 19, 20, 22),
    "L5": (2, 5, 7, 12, 13, 15, 16, 17, 19, 20, 22, 29, 31),
}


class Constellation:
    def __init__(self, systems: str) -> None:
        orbits = [row for shell in _SHELLS if shell.system in systems for row in _orbits(shell)]
        sv, self._radius_km, self._phase, self._inclination, self._node = np.array(orbits).T
        self.sv = sv.astype(np.int64)

    def sending(self, band: str) -> Bools:
        """Which of the satellites have a signal on a band."""
        systems = [sv_code(f"{letter}00") >> 8 for letter in _SENDERS[band]]
        return np.isin(self.sv >> 8, systems) & ~np.isin(self.sv, _GPS_WITHOUT.get(band, ()))

    def positions_km(self, time_s: Floats) -> Floats:
        """Inertial positions, indexed by epoch and satellite."""
        rate_rad_s = np.sqrt(earth.GM_KM3_S2 / self._radius_km**3)
        from_node = self._phase + rate_rad_s * time_s[:, None]
        return earth.on_orbit(self._radius_km, from_node, self._inclination, self._node)


def _orbits(shell: _Shell) -> list[tuple[float, ...]]:
    codes = [sv_code(f"{shell.system}{number}") for number in shell.numbers]
    random = np.random.default_rng(codes[0])  # the same sky whatever the scenario's seed
    first_node = random.uniform(0, 2 * np.pi)
    orbits: list[tuple[float, ...]] = []
    for plane in range(shell.planes):
        members = codes[plane :: shell.planes]
        node = first_node + 2 * np.pi * plane / shell.planes
        for slot, code in enumerate(members):
            phase = 2 * np.pi * (slot / len(members) + plane / len(codes))
            phase += random.uniform(-_SCATTER_RAD, _SCATTER_RAD) * (shell.system == "G")
            orbits.append((code, shell.radius_km, phase, np.radians(shell.inclination_deg), node))
    return orbits
