"""$PBORE, our own sentence, and for three axes $PASHR and $GNTHS."""

import micropython
from micropython import const

from output.encoder import LEAP_MS, NO_DATA, Encoder

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8

_VERSION = const(1)
_DAY_MS = const(86_400_000)


@micropython.viper
def _checksum(data: ptr8, size: int) -> int:
    total = 0
    for at in range(size):
        total ^= data[at]
    return total


def _sentence(body: str) -> str:
    data = body.encode()
    return "$%s*%02X\r\n" % (body, _checksum(data, len(data)))


def _decimal(hundredths: int) -> str:
    return "%s%d.%02d" % ("-" * (hundredths < 0), abs(hundredths) // 100, abs(hundredths) % 100)


def _cdeg(radians: float) -> int:
    return round(radians * 5729.578)


class Nmea(Encoder):
    def attitude(self) -> bytes:
        when, angles = ",,", ",,"
        if self.outcome != NO_DATA:
            age = _decimal(max(0, self.age_ms) // 10)
            when = "%d,%d.%03d,%s" % (self.week, self.tow_ms // 1000, self.tow_ms % 1000, age)
        if valid := self.has_boresight():
            az, el = _decimal(_cdeg(self.az) % 36000), _decimal(_cdeg(self.el))
            angles = "%s,%s,%s" % (az, el, _decimal(self.sigma_cdeg))
        fields = _VERSION, when, "VA"[valid], self.outcome, angles, self.satellites
        text = _sentence("PBORE,%d,%s,%s,%d,%s,%d" % fields)
        if self.has_axes():
            text += self._axes()
        elif self.tracked:
            text += _sentence("GNTHS,,V")
        return text.encode()

    def _axes(self) -> str:
        utc_ms = (self.tow_ms - LEAP_MS) % _DAY_MS
        clock = utc_ms // 3_600_000, utc_ms // 60_000 % 60, utc_ms // 1000 % 60, utc_ms % 1000
        yaw = _decimal(_cdeg(self.yaw) % 36000)
        angles = yaw, _decimal(_cdeg(self.roll)), _decimal(_cdeg(self.pitch))
        of_yaw, of_pitch, of_roll = self.sigmas_cdeg
        sigmas = _decimal(of_roll), _decimal(of_pitch), _decimal(of_yaw)
        body = "PASHR,%02d%02d%02d.%03d,%s,T,%s,%s,,%s,%s,%s,1,1" % (clock + angles + sigmas)
        return _sentence(body) + _sentence("GNTHS,%s,A" % yaw)
