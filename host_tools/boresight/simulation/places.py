"""Where the antenna is: at a site on the ground, or in orbit."""

from dataclasses import dataclass

import numpy as np
from sgp4.api import SGP4_ERRORS, Satrec

from boresight.core import earth
from boresight.core.errors import InputError
from boresight.core.geometry import Bools, Floats
from boresight.core.gpstime import leap_seconds

ALTITUDES_KM = (150.0, 3000.0)  # higher up, satellites are heard outside their main beams
_ATMOSPHERE_KM = 100.0  # a ray that dips below this is bent and faded, and counts as blocked
_DAY_S = 86_400
_GPS_EPOCH_JULIAN = 2_444_244.5
_GREENWICH_RAD = 1.828093  # its right ascension as GPS time began
_SIDEREAL_RAD_S = 7.2921158553e-5  # against the equinox, from which right ascensions count


@dataclass(frozen=True)
class Path:
    """A place at each of some times, in the inertial frame."""

    elapsed_s: Floats
    position_km: Floats
    velocity_km_s: Floats
    axes: Floats  # matrices from the inertial frame to east, north, up
    since_start: Floats  # matrices from the first epoch's east, north, up to each epoch's


@dataclass(frozen=True)
class Trees:
    """Foliage clockwise from one azimuth to another, up to an elevation."""

    from_az_deg: float
    to_az_deg: float
    top_el_deg: float

    def hide(self, az_deg: Floats, el_deg: Floats) -> Bools:
        width_deg = (self.to_az_deg - self.from_az_deg) % 360 or 360
        return ((az_deg - self.from_az_deg) % 360 <= width_deg) & (el_deg <= self.top_el_deg)


@dataclass(frozen=True)
class Site:
    """A place on the ground. The default is Fairbanks, where the thesis measured."""

    latitude_deg: float = 64.86
    longitude_deg: float = -147.85
    horizon_deg: float = 5.0
    trees: tuple[Trees, ...] = ()
    altitude_km = 0.0

    def __post_init__(self) -> None:
        if not (abs(self.latitude_deg) <= 90 and abs(self.longitude_deg) <= 360):
            raise InputError("a site is LAT,LON in degrees, with the latitude from -90 to 90")
        if not 0 <= self.horizon_deg < 90:
            raise InputError("the horizon must be at an elevation from 0 to 90 degrees")

    def path(self, start_s: float, elapsed_s: Floats) -> Path:
        spin = earth.SPIN_RAD_S * (start_s + elapsed_s)
        place_km = earth.position_km(self.latitude_deg, self.longitude_deg, 0)
        position_km = earth.turned(place_km, spin)
        velocity_km_s = np.cross([0, 0, earth.SPIN_RAD_S], position_km)
        axes = earth.local_axes(position_km)
        # What turns on the ground is on a turntable, which the Earth carries along.
        carried = np.broadcast_to(np.eye(3), axes.shape)
        return Path(elapsed_s, position_km, velocity_km_s, axes, carried)

    def lowest_el_deg(self, path: Path) -> Floats:
        return np.full(len(path.elapsed_s), self.horizon_deg)

    def positions(self, start_s: float, path: Path) -> Floats:
        """Rows of lat_deg, lon_deg and height_m."""
        longitude_deg = (self.longitude_deg + 180) % 360 - 180
        return np.tile([self.latitude_deg, longitude_deg, 0.0], (len(path.elapsed_s), 1))


class _Orbit:
    trees: tuple[Trees, ...] = ()

    def path(self, start_s: float, elapsed_s: Floats) -> Path:
        position_km, velocity_km_s = self._state(start_s, np.append(0, elapsed_s))
        axes = earth.local_axes(position_km)
        return Path(elapsed_s, position_km[1:], velocity_km_s[1:], axes[1:], axes[1:] @ axes[0].T)

    def lowest_el_deg(self, path: Path) -> Floats:
        radius_km = np.linalg.norm(path.position_km, axis=-1)
        limb_km = radius_km - earth.height_km(path.position_km) + _ATMOSPHERE_KM
        return np.asarray(-np.degrees(np.arccos(np.minimum(limb_km / radius_km, 1))))

    def positions(self, start_s: float, path: Path) -> Floats:
        utc_s = start_s - leap_seconds(int(start_s // _DAY_S)) + path.elapsed_s
        greenwich = _GREENWICH_RAD + _SIDEREAL_RAD_S * utc_s
        return earth.place_of(earth.turned(path.position_km, -greenwich))

    def _state(self, start_s: float, elapsed_s: Floats) -> tuple[Floats, Floats]:
        raise NotImplementedError


@dataclass(frozen=True)
class CircularOrbit(_Orbit):
    """Starts `from_node_deg` past the ascending node, whose right ascension is `node_deg`."""

    altitude_km: float = 500.0
    inclination_deg: float = 97.4
    node_deg: float = 0.0
    from_node_deg: float = 0.0

    def __post_init__(self) -> None:
        _check_altitude(self.altitude_km)
        if not 0 <= self.inclination_deg <= 180:
            raise InputError("an inclination is from 0 to 180 degrees")

    def _state(self, start_s: float, elapsed_s: Floats) -> tuple[Floats, Floats]:
        radius_km = earth.EQUATOR_KM + self.altitude_km
        rate_rad_s = np.sqrt(earth.GM_KM3_S2 / radius_km**3)
        inclination = np.radians(self.inclination_deg)
        precession = -1.5 * earth.J2 * (earth.EQUATOR_KM / radius_km) ** 2 * np.cos(inclination)
        node = np.radians(self.node_deg) + precession * rate_rad_s * elapsed_s
        from_node = np.radians(self.from_node_deg) + rate_rad_s * elapsed_s
        return (
            earth.on_orbit(radius_km, from_node, inclination, node),
            earth.on_orbit(radius_km * rate_rad_s, from_node + np.pi / 2, inclination, node),
        )


class TleOrbit(_Orbit):
    """The orbit of one two-line element set, which may have a title line."""

    def __init__(self, text: str, origin: str = "the TLE") -> None:
        self._origin = origin
        self._elements = Satrec.twoline2rv(*_element_lines(text, origin))
        if self._elements.error:
            raise InputError(f"{origin}: {SGP4_ERRORS[self._elements.error]}")
        radius_km = self._elements.radiusearthkm
        for height in (self._elements.altp, self._elements.alta):
            _check_altitude(height * radius_km, f"{origin}: ")
        self.altitude_km = float(round((self._elements.a - 1) * radius_km))
        days = self._elements.jdsatepoch - _GPS_EPOCH_JULIAN + self._elements.jdsatepochF
        self._leap_s = leap_seconds(int(days))
        self.epoch_ms: int = (round(days * _DAY_S) + self._leap_s) * 1000

    def _state(self, start_s: float, elapsed_s: Floats) -> tuple[Floats, Floats]:
        days = (start_s - self._leap_s + elapsed_s) / _DAY_S
        errors, position_km, velocity_km_s = self._elements.sgp4_array(
            np.full(len(days), _GPS_EPOCH_JULIAN), days
        )
        if errors.any():
            reason = SGP4_ERRORS[errors[errors > 0][0]]
            raise InputError(f"{self._origin} does not hold at the simulated time: {reason}")
        return position_km, velocity_km_s


Place = Site | CircularOrbit | TleOrbit


def _check_altitude(altitude_km: float, origin: str = "") -> None:
    least, greatest = ALTITUDES_KM
    if not least <= altitude_km <= greatest:
        raise InputError(
            f"{origin}an orbit must stay between {least:g} and {greatest:g} km, "
            f"not reach {altitude_km:.0f} km"
        )


def _element_lines(text: str, origin: str) -> list[str]:
    lines = [line.replace("\xa0", " ").strip() for line in text.splitlines()]
    found = [line for line in lines if line[:2] in ("1 ", "2 ") and len(line) > 40]
    if len(found) > 2:
        raise InputError(f"{origin} holds more than one element set: keep the one that you want")
    if [line[0] for line in found] != ["1", "2"]:
        raise InputError(f"{origin} is not a TLE: it needs a line starting '1 ', then one '2 '")
    for line in found:
        if len(line) != 69:
            raise InputError(
                f"{origin}: line {line[0]} of the elements has {len(line)} characters, not 69; "
                "its spacing must be kept"
            )
        total = sum(int(mark) if mark in "0123456789" else mark == "-" for mark in line[:-1])
        if not line.isascii() or line[-1] != str(total % 10):
            raise InputError(f"{origin}: line {line[0]} of the elements fails its checksum")
    return found
