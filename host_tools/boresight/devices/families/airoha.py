"""An Airoha AG3335, after gpsd's NMEA driver, Zephyr's LCx6G driver and the PAIR command set."""

import re

from boresight.core.observations import Observations
from boresight.devices.families.configurable import Configurable, due, sentences
from boresight.formats.receivers import nmea

_ORDER = ("GGA", "GLL", "GSA", "GSV", "RMC", "VTG")  # of the types of PAIR062
_DONE, _AT_WORK, _UNSUPPORTED, _BAD_VALUE = 0, 1, 3, 4


class Airoha(Configurable):
    """It has L1 and L5, and sends only RMC and GGA more often than once a second.

    Once stopped, it hears commands only if it was told to stay awake, and only PAIR002 starts it.
    """

    def power_cycle(self) -> None:
        super().power_cycle()
        self.every = dict.fromkeys(_ORDER, 1)
        self.dynamic_model = 0
        self._stays_awake = False

    def _wakes(self) -> bool:
        return not self._stays_awake

    def _say(self, sky: Observations, room: int) -> bytes:
        names = due(self.every, sky, self.period_ms)
        if sky.time_ms[0] % 1000:
            names &= {"RMC", "GGA"}
        return b"".join(sentences(sky.only(["L1", "L5"]), names))

    def _answer(self, body: bytes) -> bytes:
        if not re.fullmatch(rb"PAIR\d{3}(,\d+)*", body):
            return _result(0, _BAD_VALUE)
        number, *values = map(int, body[4:].split(b","))
        match number, values:
            case 2 | 3, []:
                self.standing_by = number == 3
            case 50, [period_ms] if 100 <= period_ms <= 1000:
                self.period_ms = period_ms
                return _result(number, _AT_WORK) + _result(number, _DONE)
            case 51, []:
                return _result(number, _DONE) + nmea.frame(f"PAIR051,{self.period_ms}")
            case 62, [kind, count] if kind < len(_ORDER) and count <= 20:
                self.every[_ORDER[kind]] = count
            case 80, [model] if model in (0, 1, 3, 4, 5, 7):
                self.dynamic_model = model
            case 382, [0 | 1 as enabled]:
                self._stays_awake = bool(enabled)
            case _:
                return _result(number, _BAD_VALUE if number in (50, 62, 80) else _UNSUPPORTED)
        return _result(number, _DONE)


def _result(number: int, result: int) -> bytes:
    return nmea.frame(f"PAIR001,{number:03d},{result}")
