"""What is to be simulated."""

from dataclasses import dataclass, field

from boresight import antenna as antennas
from boresight.antenna import Antenna
from boresight.antenna.pattern import Compass
from boresight.core.errors import InputError
from boresight.core.observations import BANDS, WEEK_MS
from boresight.simulation.constellation import SYSTEMS
from boresight.simulation.places import Place, Site, TleOrbit
from boresight.simulation.pointing import ByHand, Fixed, Nadir, Pointing

_START_MS = 2450 * WEEK_MS + 7_200_000  # 2026-12-20 02:00
_LONGEST_MINUTES = 366 * 1440


@dataclass(frozen=True)
class Receiver:
    """An antenna, where it is mounted on the body, and the receiver behind it."""

    antenna: Antenna = field(default_factory=antennas.load)
    mount: tuple[float, float] = (0.0, 90.0)  # azimuth and elevation in the body frame
    weakest_dbhz: float = 22.0
    averaging_s: float = 1.0  # it reports the mean power of so long before the epoch
    acquisition_s: float = 2.0  # a satellite that comes into view is reported after so long


@dataclass(frozen=True)
class Sensors:
    """A cheap gyro, accelerometer and compass. Errors are standard deviations on each axis."""

    rate_hz: float = 25.0
    gyro_noise_dps: float = 0.05
    gyro_bias_dps: float = 0.5
    gyro_drift_dps: float = 0.02  # how far the bias wanders, over some ten minutes
    gyro_scale: float = 0.003
    accel_noise_mps2: float = 0.02
    accel_bias_mps2: float = 0.1
    compass_noise_ut: float = 0.4
    compass_bias_ut: float = 0.3  # what a calibration leaves
    # The compass reads so that this corrects it. By default it is antenna A's, or else perfect.
    compass: Compass | None = None

    def __post_init__(self) -> None:
        if not 1 <= self.rate_hz <= 200:
            raise InputError("motion samples must come at 1 to 200 Hz")


@dataclass(frozen=True)
class Scenario:
    minutes: float = 10.0
    rate_hz: float = 1.0
    start_ms: int | None = None  # GPS time; by default a TLE's epoch, or else a fixed date
    place: Place = field(default_factory=Site)
    pointing: Pointing = field(default_factory=Fixed)
    receivers: tuple[Receiver, ...] = field(default_factory=lambda: (Receiver(),))
    systems: str = SYSTEMS
    noise: float = 1.0  # as a multiple of the noise in the antenna file
    uncalibrated: bool = False  # satellite powers are as unsure as the antenna file says
    seed: int = 0
    bands: tuple[str, ...] = BANDS[:1]
    sensors: Sensors | None = None
    positions: bool = False  # the record says where the receiver is, as it does with `sensors`

    def __post_init__(self) -> None:
        if not 0 < self.minutes <= _LONGEST_MINUTES:
            raise InputError(f"the length must be above 0 and at most {_LONGEST_MINUTES} minutes")
        if not 1 / 3600 <= self.rate_hz <= 100:
            raise InputError("the rate must be from one epoch an hour to 100 Hz")
        if not self.systems or not set(self.systems) <= set(SYSTEMS):
            raise InputError(
                "the systems must be some of G (GPS), R (GLONASS), E (Galileo) and C (BeiDou), "
                f"not {self.systems!r}"
            )
        if not 0 <= self.noise <= 10:
            raise InputError("the noise must be from 0 to 10 times the antenna's")
        if self.seed < 0:
            raise InputError("the seed must not be negative")
        if self.start_ms is not None and self.start_ms < WEEK_MS:
            raise InputError("the start must be after 1980-01-13")
        if isinstance(self.pointing, Nadir) and isinstance(self.place, Site):
            raise InputError("nadir pointing needs an orbit")
        if isinstance(self.pointing, ByHand) and not isinstance(self.place, Site):
            raise InputError("turning by hand needs a site on the ground")
        if not self.bands or not set(self.bands) <= set(BANDS):
            raise InputError(f"the bands must be some of {', '.join(BANDS)}")

    @property
    def epochs(self) -> int:
        return max(1, round(self.minutes * 60 * self.rate_hz))

    @property
    def first_ms(self) -> int:
        if self.start_ms is not None:
            return self.start_ms
        return self.place.epoch_ms if isinstance(self.place, TleOrbit) else _START_MS
