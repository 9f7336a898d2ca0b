"""What the voltage on VSYS says about the supply."""

from micropython import const

BATTERY = const(0)  # these index messages.SOURCES
USB = const(1)
UNKNOWN = const(2)

# A lithium polymer cell under a light load, from empty to full in steps of 10%.
_CURVE_MV = (3300, 3690, 3730, 3770, 3800, 3840, 3870, 3950, 4020, 4110, 4200)
_ABOVE_ANY_CELL_MV = const(4300)  # USB, though perhaps on the other Pico or the charger
_BELOW_ANY_SUPPLY_MV = const(1500)  # the Pico could not run: the pin does not show VSYS
_HYSTERESIS_MV = const(60)
_LOW_SAMPLES = const(10)
_AVERAGED = const(8)


def percent_of(millivolts: int) -> int:
    for index in range(1, len(_CURVE_MV)):
        low, high = _CURVE_MV[index - 1], _CURVE_MV[index]
        if millivolts < high:
            return max(0, 10 * (index - 1) + 10 * (millivolts - low) // (high - low))
    return 100


class Battery:
    """Give it one sample a second. `millivolts` is 0 and `percent` 255 while they are unknown."""

    def __init__(self) -> None:
        self.source = BATTERY
        self.millivolts = 0
        self.percent = 255
        self.flat = False
        self._sum_mv = 0  # _AVERAGED times the running mean
        self._low_samples = 0

    def sample(self, vsys_mv: int, vbus: bool, low_mv: int) -> None:
        if vsys_mv < _BELOW_ANY_SUPPLY_MV or self.source == UNKNOWN:
            # A Pico W, whose radio shares these pins. It stays unknown: they read at random.
            self._forget(UNKNOWN)
        elif vbus or vsys_mv > _ABOVE_ANY_CELL_MV:
            self._forget(USB)
        elif self.source == USB:
            self._forget(BATTERY)  # VSYS is 0.6 V low for 0.2 s, until the MOSFET conducts
        else:
            self.source = BATTERY
            self._sum_mv += vsys_mv - self.millivolts if self._sum_mv else vsys_mv * _AVERAGED
            self.millivolts = self._sum_mv // _AVERAGED
            self.percent = percent_of(self.millivolts)
            if self.millivolts < low_mv:
                self._low_samples += 1
            elif self.millivolts > low_mv + _HYSTERESIS_MV:
                self._low_samples = 0
            self.flat = self._low_samples >= _LOW_SAMPLES

    def _forget(self, source: int) -> None:
        self.source = source
        self.millivolts = self._sum_mv = self._low_samples = 0
        self.percent = 255
        self.flat = False
