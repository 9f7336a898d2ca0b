"""A Zhongkewei AT6558, after the CASIC protocol specification and gpsd's CASIC driver."""

import re

from boresight.core.observations import Observations
from boresight.devices.families.configurable import Configurable, due, sentences
from boresight.devices.families.ublox import MON_VER_POLL, version_message
from boresight.formats.receivers import nmea

_ORDER = ("GGA", "GLL", "GSA", "GSV", "RMC", "VTG")  # of the fields of PCAS03
_BAUDS = (4800, 9600, 19200, 38400, 57600, 115200)
_PERIODS_MS = (200, 500, 1000)  # all that an L76K takes


class Casic(Configurable):
    """It has L1 alone, and acknowledges no PCAS command.

    It answers u-blox's MON-VER, as gpsd found one to do, and no other UBX message. PCAS11 is not
    in the specification: public drivers send it, with the values of CFG-NAVX's dynamic model.
    """

    def power_cycle(self) -> None:
        super().power_cycle()
        self.every = dict.fromkeys(_ORDER, 1)
        self.dynamic_model = 0

    def _say(self, sky: Observations, room: int) -> bytes:
        return b"".join(sentences(sky.band("L1"), due(self.every, sky, self.period_ms)))

    def _commands(self, data: bytes) -> list[bytes]:
        return [MON_VER_POLL] if data.endswith(MON_VER_POLL) else super()._commands(data)

    def _answer(self, body: bytes) -> bytes:
        if body == MON_VER_POLL:
            return version_message()
        if not re.fullmatch(rb"PCAS\d\d(,\d*)*", body):
            return b""
        number, *values = (int(field) if field else None for field in body[4:].split(b","))
        match number, values:
            case 1, [int(code)] if code < len(_BAUDS):
                self._set_baud(_BAUDS[code])
            case 2, [int(period_ms)] if period_ms in _PERIODS_MS:
                self.period_ms = period_ms
            case 3, _:
                given = zip(_ORDER, values, strict=False)
                self.every |= {name: count for name, count in given if count is not None}
            case 6, [0]:
                return nmea.frame("GPTXT,01,01,02,SW=URANUS5,V5.3.0.0")
            case 11, [int(model)] if model <= 7:
                self.dynamic_model = model
        return b""
