"""An antenna, as its file describes it.

Tables hold the file's whole numbers, so that the host and the board start from the same values.
"""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile
from typing import NamedTuple, Self

import numpy as np

from boresight.antenna.link_budget import sky_db
from boresight.antenna.pattern import Compass, Pattern
from boresight.core.geometry import Floats, Ints
from boresight.core.observations import BANDS, SYSTEMS, Observations, sv_code

VERSION = 2
COSINES = np.linspace(-1, 1, 65)  # the nodes of tables over the angle from the boresight
ELEVATIONS_DEG = np.linspace(0, 90, 19)  # the nodes of tables over the elevation, without sign


class Transmitter(NamedTuple):
    """How one satellite, or any of a system, differs from the rest. The default knows nothing."""

    offset_ddb: int = 0
    first_shape_ddb: int = 0  # how much of each of `Antenna.shapes_percent` its pattern holds
    second_shape_ddb: int = 0
    doubt_ddb: int = 20  # the standard deviation of what the three above leave unexplained
    variance_percent: int = 100  # its noise variance, as a share of the usual


@dataclass(frozen=True)
class Band:
    """What a file holds for each band after its first. The fields are as in `Antenna`."""

    peak_dbhz: float
    gain_cdb: tuple[int, ...]
    noise_cdb: tuple[int, ...]
    sky_cdb: tuple[int, ...]
    sky_noise_cdb: tuple[int, ...]
    shapes_percent: tuple[tuple[int, ...], ...]
    satellites: Mapping[str, Transmitter]

    @classmethod
    def of(cls, antenna: "Antenna") -> Self:
        return cls(**{name: getattr(antenna, name) for name in cls.__dataclass_fields__})


@dataclass(frozen=True)
class Antenna:
    """Its own tables and methods describe `first_band`, and `band` gives them for any other."""

    name: str
    date: str  # of the measurements, as YYYY-MM-DD; empty if unknown
    source: str
    peak_dbhz: float  # a typical level on axis; no direction depends on it
    gain_cdb: tuple[int, ...]  # over COSINES
    noise_cdb: tuple[int, ...]
    sky_cdb: tuple[int, ...]  # over ELEVATIONS_DEG; added to the link budget
    sky_noise_cdb: tuple[int, ...]
    shapes_percent: tuple[tuple[int, ...], ...]
    satellites: Mapping[str, Transmitter]  # by name such as G05, or by a system's letter
    sigma_percent: int
    sigma_floor_cdeg: int
    cubic_e4_deg: tuple[int, ...]
    cubic_peak_amu: float
    first_band: str = BANDS[0]
    other_bands: Mapping[str, Band] = field(default_factory=dict)
    patterns: Mapping[str, Pattern] = field(default_factory=dict)  # over the body's sphere, by band
    compass: Compass | None = None

    @property
    def bands(self) -> tuple[str, ...]:
        return tuple(name for name in BANDS if name == self.first_band or name in self.other_bands)

    def band(self, name: str) -> "Antenna":
        """The antenna on one of its `bands`, without the others."""
        return self._single_bands[name]

    def without(self, bands: Collection[str]) -> Self:
        """Less these of its `other_bands`."""
        kept = {name: band for name, band in self.other_bands.items() if name not in bands}
        return replace(self, other_bands=kept)

    @property
    def cubic_deg(self) -> tuple[float, ...]:
        """The thesis method's angle from the boresight, as a polynomial in AMU / peak AMU."""
        return tuple(value / 1e4 for value in self.cubic_e4_deg)

    def gain_at(self, cosine: Floats) -> Floats:
        """Receive gain in dB, 0 on axis, at the cosine of the angle from the boresight."""
        return np.interp(cosine, COSINES, self.gain_cdb) / 100

    def noise_at(self, cosine: Floats, el_deg: Floats) -> Floats:
        """The standard deviation of a typical satellite's level, in dB."""
        own = np.interp(cosine, COSINES, np.square(self.noise_cdb)) / 1e4
        return np.asarray(np.sqrt(own + self.sky_variance_at(el_deg)))

    def sky_variance_at(self, el_deg: Floats) -> Floats:
        """The part of the noise variance, in dB², that follows elevation."""
        return np.interp(np.abs(el_deg), ELEVATIONS_DEG, np.square(self.sky_noise_cdb)) / 1e4

    def sky_at(self, sv: Ints, el_deg: Floats, altitude_km: float = 0.0) -> Floats:
        """What elevation adds to a satellite's level, in dB."""
        sv, el_deg = np.broadcast_arrays(sv, el_deg)
        rows, blank = el_deg.size, np.zeros(el_deg.size)
        undated = Observations(
            np.zeros(1, np.int64), np.array([0, rows]), sv.ravel(), blank, el_deg.ravel(), blank
        )
        budget_db = sky_db(undated, altitude_km=altitude_km).reshape(el_deg.shape)
        return budget_db + self.learned_sky_at(sv, el_deg)

    def learned_sky_at(self, sv: Ints, el_deg: Floats) -> Floats:
        """The part of `sky_at` that the link budget does not explain."""
        place = np.minimum(np.abs(el_deg), 90) / ELEVATIONS_DEG[1]
        node = np.minimum(place.astype(np.int64), len(ELEVATIONS_DEG) - 2)
        below, above = self._skies_db[sv, node], self._skies_db[sv, node + 1]
        return np.asarray(below + (above - below) * (place - node))

    def offset_of(self, sv: Ints) -> Floats:
        """What a satellite's own power adds to its level, in dB."""
        return np.asarray(self._transmitters[sv, 0] / 10)

    def doubt_of(self, sv: Ints) -> Floats:
        """How far, in dB, a satellite's level may be from what the file says, noise aside."""
        return np.asarray(self._transmitters[sv, 3] / 10)

    def variance_share_of(self, sv: Ints) -> Floats:
        """A satellite's noise variance over that of `noise_at`."""
        return np.asarray(self._transmitters[sv, 4] / 100)

    def dumps(self) -> bytes:
        """The antenna.json that a board reads, in the oldest version that holds all of it."""
        members = {name: getattr(self, name) for name in FIELDS_OF_VERSION_1}
        later: dict[str, object] = {}
        if self.bands != BANDS[:1]:
            later["first_band"] = self.first_band
            later["other_bands"] = {name: vars(band) for name, band in self.other_bands.items()}
        if self.patterns:
            later["patterns"] = {name: own.fields() for name, own in self.patterns.items()}
        if self.compass:
            later["compass"] = self.compass.fields()
        members["satellites"] = members.pop("satellites")  # the long list goes after the tables
        return (_text({"version": VERSION if later else 1, **members, **later}) + "\n").encode()

    @cached_property
    def _single_bands(self) -> dict[str, "Antenna"]:
        bands = {self.first_band: Band.of(self), **self.other_bands}
        return {
            name: replace(self, first_band=name, other_bands={}, **vars(band))
            for name, band in bands.items()
        }

    @cached_property
    def _transmitters(self) -> Floats:
        """A row for every satellite code: its own, else its system's, else the default."""
        systems = [self.satellites.get(letter, Transmitter()) for letter in SYSTEMS]
        table = np.repeat(np.array(systems, float), 256, axis=0)
        for name, transmitter in self.satellites.items():
            if len(name) > 1:
                table[sv_code(name)] = transmitter
        return table

    @cached_property
    def _skies_db(self) -> Floats:
        own_db = self._transmitters[:, 1:3] @ np.array(self.shapes_percent) / 1000
        return np.asarray(own_db + np.array(self.sky_cdb) / 100)


FIELDS_OF_VERSION_1 = tuple(takewhile("first_band".__ne__, Antenna.__dataclass_fields__))


def _text(value: object, ordered: bool = False) -> str:
    """Compact JSON, with a line for each member of an object."""
    if not isinstance(value, Mapping) or not value:
        return json.dumps(value, separators=(",", ":"))
    names = sorted(value) if ordered else value
    lines = (f'"{name}":{_text(value[name], name == "satellites")}' for name in names)
    return "{\n" + ",\n".join(lines) + "\n}"
