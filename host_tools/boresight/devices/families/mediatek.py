"""A MediaTek MT3333, after gpsd's MTK-3301 driver and the PMTK commands of its modules."""

import re

from boresight.core.observations import Observations
from boresight.devices.families.configurable import Configurable, due, sentences
from boresight.formats.receivers import nmea

_ORDER = ("GLL", "RMC", "VTG", "GGA", "GSA", "GSV")  # of the fields of PMTK314
_UNSUPPORTED, _FAILED, _DONE = 1, 2, 3


class MediaTek(Configurable):
    """It has L1 alone. As sold, it sends GSV with every fifth fix."""

    def power_cycle(self) -> None:
        super().power_cycle()
        self.every = dict(zip(_ORDER, (0, 1, 1, 1, 1, 5), strict=True))
        self.dynamic_model = 0

    def _say(self, sky: Observations, room: int) -> bytes:
        return b"".join(sentences(sky.band("L1"), due(self.every, sky, self.period_ms)))

    def _answer(self, body: bytes) -> bytes:
        if not re.fullmatch(rb"PMTK\d{3}(,\d+)*", body):
            return b""
        number, *values = map(int, body[4:].split(b","))
        verdict = _DONE
        match number, values:
            case 251, [baud]:
                self._set_baud(baud)
                return b""
            case 314, _ if len(values) == 19:
                self.every = dict(zip(_ORDER, values, strict=False))
            case 220, [period_ms] if period_ms >= 100:
                self.period_ms = period_ms
            case 886, [model] if model <= 4:
                self.dynamic_model = model
            case 161, [0]:
                self.standing_by = True
            case 314 | 220 | 886, _:
                verdict = _FAILED
            case _ if number:
                verdict = _UNSUPPORTED
        return nmea.frame(f"PMTK001,{number},{verdict}")
