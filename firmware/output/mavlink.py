"""MAVLink 2 messages of the common set, from forward-right-down to north-east-down."""

import math
import struct

import micropython
from micropython import const

from output.encoder import LEAP_MS, NO_DATA, WEEK_MS, Encoder

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8

# Each message's number, the seed that its definition adds to the CRC, and its layout.
_HEARTBEAT = (0, 50, "<IBBBBB")
_SYSTEM_TIME = (2, 137, "<QI")
_ATTITUDE = (30, 39, "<I6f")
_ATTITUDE_QUATERNION = (31, 246, "<I7f")
_ATTITUDE_QUATERNION_COV = (61, 167, "<Q16f")
_DEBUG_VECT = (250, 49, "<Q3f10s")

_SYSTEM = const(1)
_COMPONENT = const(200)  # MAV_COMP_ID_IMU
_ONBOARD_CONTROLLER = const(18)
_NO_AUTOPILOT = const(8)
_STANDBY = const(3)
_ACTIVE = const(4)
_HEADER_BYTES = const(10)
_UNIX_START_MS = 315_964_800_000  # of GPS week 0
_BOOT_WRAP_MS = 1 << 32
_NAN = float("nan")
_PER_CDEG = math.pi / 18000
_PER_RATE = math.pi / 180 / 32


@micropython.viper
def _crc(data: ptr8, end: int) -> int:
    """CRC-16/MCRF4XX of all but the first byte, four bits at a time."""
    crc = 0xFFFF
    for at in range(1, end):
        crc ^= data[at]
        crc = (crc >> 4) ^ ((crc & 15) * 0x1081)
        crc = (crc >> 4) ^ ((crc & 15) * 0x1081)
    return crc


def _variance(sigma_cdeg: int) -> float:
    return (sigma_cdeg * _PER_CDEG) ** 2


class Mavlink(Encoder):
    """`time_boot_ms` counts GPS time from the first attitude, and never runs backward."""

    _sequence = 0
    _boot_ms = _unix_us = 0
    _last: "tuple[int, int] | None" = None  # the week and tow_ms of `_boot_ms`

    def heartbeat(self) -> bytes:
        state = _ACTIVE if self.has_boresight() else _STANDBY
        sent = self._frame(
            _HEARTBEAT, self.outcome, _ONBOARD_CONTROLLER, _NO_AUTOPILOT, 0, state, 3
        )
        if self.outcome != NO_DATA:
            sent += self._frame(_SYSTEM_TIME, self._unix_us if self.week else 0, self._boot_ms)
        return sent

    def attitude(self) -> bytes:
        if self.outcome != NO_DATA:
            self._keep_time()
        az_deg = el_deg = sigma_deg = _NAN
        if self.has_boresight():
            az_deg, el_deg = math.degrees(self.az) % 360, math.degrees(self.el)
            sigma_deg = self.sigma_cdeg / 100
        sent = self._frame(_DEBUG_VECT, self._unix_us, az_deg, el_deg, sigma_deg, b"BORESIGHT")
        return sent + self._axes() if self.has_axes() else sent

    def _keep_time(self) -> None:
        week, tow_ms = self._last or (self.week, self.tow_ms)
        step_ms = (self.week - week) * WEEK_MS + self.tow_ms - tow_ms
        if 0 < step_ms < WEEK_MS:  # a greater step is the date becoming known
            self._boot_ms = (self._boot_ms + step_ms) % _BOOT_WRAP_MS
        self._last = self.week, self.tow_ms
        unix_ms = self.week * WEEK_MS + self.tow_ms + _UNIX_START_MS - LEAP_MS
        self._unix_us = 1000 * (unix_ms if self.week else self._boot_ms)

    def _axes(self) -> bytes:
        """From right-forward-up and east-north-up, x and y change places and z its sign."""
        w, x, y, z = self.quaternion_q14
        rates = self.rates[1] * _PER_RATE, self.rates[0] * _PER_RATE, -self.rates[2] * _PER_RATE
        state = (w / 16384, y / 16384, x / 16384, -z / 16384) + rates
        yaw, pitch, roll = map(_variance, self.sigmas_cdeg)
        covariance = roll, 0, 0, 0, pitch, 0, 0, 0, yaw
        return (
            self._frame(_ATTITUDE, self._boot_ms, self.roll, self.pitch, self.yaw, *rates)
            + self._frame(_ATTITUDE_QUATERNION, self._boot_ms, *state)
            + self._frame(_ATTITUDE_QUATERNION_COV, self._unix_us, *(state + covariance))
        )

    def _frame(self, message: "tuple[int, int, str]", *fields: object) -> bytes:
        number, seed, layout = message
        end = _HEADER_BYTES + struct.calcsize(layout)
        frame = bytearray(end + 2)
        struct.pack_into(layout, frame, _HEADER_BYTES, *fields)
        while end > _HEADER_BYTES + 1 and not frame[end - 1]:  # the protocol drops final zeros
            end -= 1
        size, self._sequence = end - _HEADER_BYTES, (self._sequence + 1) & 0xFF
        struct.pack_into(
            "<BBHBBBB", frame, 0, 0xFD, size, 0, self._sequence, _SYSTEM, _COMPONENT, number
        )
        frame[end] = seed
        struct.pack_into("<H", frame, end, _crc(frame, end + 1))
        return bytes(memoryview(frame)[: end + 2])
