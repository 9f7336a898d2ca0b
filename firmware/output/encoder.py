"""What both protocols share: the newest SOLUTION or TRACK as angles. See docs/output.md."""

import math
import struct

from micropython import const

from core.messages import NO_YAW, SOLUTION, SOLUTION_FORMAT, SOLVED, TRACK_FORMAT

WEEK_MS = const(604_800_000)
LEAP_MS = const(18_000)  # GPS time less UTC, since 2017
NO_DATA = const(10)  # an outcome beside the messages' own: none has come
_SILENT_TICKS = const(3)
_UP_Q14 = (0, 0, 1 << 14)


class Encoder:
    """Angles are in radians. `mount` is antenna A's (az_cdeg, el_cdeg) on a tracked body."""

    def __init__(self, mount: "tuple[int, int] | None" = None) -> None:
        self.week = self.tow_ms = 0  # when the attitude holds
        self.age_ms = 0  # of the newest epoch in it, at that time
        self.outcome = NO_DATA
        self.satellites = 0
        self.tracked = False
        self.az = self.el = self.yaw = self.pitch = self.roll = 0.0
        self.sigma_cdeg = 0  # of the boresight
        self.sigmas_cdeg: "tuple[int, ...]" = ()  # of yaw, pitch and roll
        self.quaternion_q14: "tuple[int, ...]" = ()
        self.rates: "tuple[int, ...]" = ()  # about x, y and z, in 1/32 deg/s
        self._epoch_ms = self._ticks = 0
        self._mount_q14 = _UP_Q14
        if mount:
            az, el = math.radians(mount[0] / 100), math.radians(mount[1] / 100)
            level = math.cos(el) * 16384
            up = math.sin(el) * 16384
            self._mount_q14 = round(level * math.sin(az)), round(level * math.cos(az)), round(up)

    def has_boresight(self) -> bool:
        return self.outcome in (SOLVED, NO_YAW)

    def has_axes(self) -> bool:
        return self.tracked and self.outcome == SOLVED

    def encode(self, kind: int, payload: "bytes | bytearray") -> bytes:
        """What to send for a SOLUTION or a TRACK."""
        self._ticks = 0
        self.tracked = kind != SOLUTION
        fields = struct.unpack_from(TRACK_FORMAT if self.tracked else SOLUTION_FORMAT, payload)
        self.tow_ms, self.week, self.satellites = fields[0], fields[1], fields[3]
        if not (self.tracked and fields[16]):
            self._epoch_ms = self.tow_ms
        self.age_ms = (self.tow_ms - self._epoch_ms + 1000) % WEEK_MS - 1000
        if self.tracked:
            self.outcome, self.sigma_cdeg = fields[2], fields[11]
            self.quaternion_q14, self.sigmas_cdeg = fields[4:8], fields[8:11]
            self.rates = fields[12:15]
            self._turn(fields[4], fields[5], fields[6], fields[7])
        else:
            self.outcome, self.sigma_cdeg = fields[4], fields[10]
            self._point(fields[11], fields[12], fields[13])
        return self.attitude()

    def note_epoch(self, payload: "bytes | bytearray") -> None:
        """For an epoch's TRACK that is not sent, as one that the gyro has carried on follows."""
        self._epoch_ms = struct.unpack_from("<I", payload)[0]

    def tick(self) -> bytes:
        """Call once a second. Says so if messages have stopped."""
        self._ticks += 1
        if self._ticks < _SILENT_TICKS:
            return self.heartbeat()
        self.outcome, self.satellites = NO_DATA, 0
        return self.heartbeat() + self.attitude()

    def attitude(self) -> bytes:
        raise NotImplementedError

    def heartbeat(self) -> bytes:
        return b""

    def _point(self, east: int, north: int, up: int) -> None:
        """From a unit vector in Q14."""
        self.az = math.atan2(east, north)
        self.el = math.atan2(up, math.sqrt(east * east + north * north))

    def _turn(self, w: int, x: int, y: int, z: int) -> None:
        """`ru` is the up part of the body's right axis, and so on. Q14 allocates nothing."""
        ww, xx, yy, zz = w * w, x * x, y * y, z * z
        re, rn, ru = (ww + xx - yy - zz) >> 14, (x * y + w * z) >> 13, (x * z - w * y) >> 13
        fe, fn, fu = (x * y - w * z) >> 13, (ww - xx + yy - zz) >> 14, (y * z + w * x) >> 13
        ue, un, uu = (x * z + w * y) >> 13, (y * z - w * x) >> 13, (ww - xx - yy + zz) >> 14
        self.yaw, self.roll = math.atan2(fe, fn), math.atan2(-ru, uu)
        level = fe * fe + fn * fn
        self.pitch = math.atan2(fu, math.sqrt(level))
        if level < 1024:  # within 0.1 degrees of the vertical, yaw and roll are one turn
            self.yaw, self.roll = math.atan2(-rn, re), 0.0
        r, f, u = self._mount_q14
        east, north = (re * r + fe * f + ue * u) >> 14, (rn * r + fn * f + un * u) >> 14
        self._point(east, north, (ru * r + fu * f + uu * u) >> 14)
