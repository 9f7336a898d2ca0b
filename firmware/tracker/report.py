"""The TRACK message: of a step, and carried on from there by the gyro."""

import struct
from array import array
from math import sqrt

import micropython
from micropython import const

from core.buffers import copy as copy_bytes
from core.messages import LOST, NO_YAW, SEARCHING, TRACK_BYTES
from solver.fixed import words
from tracker.bank import MAX_LOCKED_VARIANCE, Bank
from tracker.matrix import cells, copy, multiply, unfix
from tracker.samples import since, stamp_of
from tracker.sensors import RADIANS, Sensors
from tracker.turns import matrix

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr16, ptr32, uint

_WEEK_MS = const(604_800_000)
_OUTCOME = const(6)  # places in the message, in bytes
_SATELLITES = const(7)
_QUATERNION = const(8)
_SIGMAS = const(16)
_RATES = const(24)
_AIDS = const(30)
_YAW_AIDS = const(6)  # the compass and antenna B
_MAX_SIGMA_CDEG = const(9900)

_DRIFT = const(5)  # see guesses.py
_MOUNT = const(278)
_REPORTED = const(288)  # Q28 quaternions
_CARRIED = const(292)
_COVARIANCE = const(0x3331_003)  # scratch
_AXES = const(0x4331_00C)  # in the body frame: what the three angles follow, and the mount


class Report:
    def __init__(self, round_antenna: bool) -> None:
        self.message = bytearray(TRACK_BYTES)
        self._round, self._was_locked = round_antenna, False
        self._bias, self._stamp = words(3), -1

    def describe(self, bank: Bank, sensors: Sensors, stamp: int) -> None:
        """All but the time, the satellites and the aids, which the task has filled in."""
        message = self.message
        self._was_locked |= bank.locked
        message[_OUTCOME] = 0 if bank.locked else LOST if self._was_locked else SEARCHING
        self._stamp = stamp if bank.kept else -1
        if not bank.kept:
            for at in range(_QUATERNION, _AIDS):
                message[at] = 0
            return
        leader = bank.kept[0]
        copy(0x1401_000 + _REPORTED, 0x1000 + leader)
        _pack_quaternion(message, leader)
        for axis in range(3):
            self._bias[axis] = round(min(max(cells[leader + _DRIFT + axis] / RADIANS, -9e3), 9e3))
            _pack_rate(message, axis, sensors.rate(axis) - self._bias[axis])
        bank.covariance(_COVARIANCE)
        _find_axes(leader)
        multiply(0x4331_018, _AXES, _COVARIANCE, 0)
        multiply(0x4441_024, 0x4331_018, 0x3413_00C, 0)
        multiply(0x3110_034, 0x3331_00C, 0x3110_000 + _MOUNT, 0)
        across = cells[3] + cells[7] + cells[11] - cells[51]
        no_yaw = self._round and not bank.locked and not message[_AIDS] & _YAW_AIDS
        if no_yaw and across < MAX_LOCKED_VARIANCE:
            message[_OUTCOME] = NO_YAW
        for axis in range(4):
            variance = cells[36 + 5 * axis] if axis < 3 else across
            if no_yaw and axis < 3:
                variance += 3 * cells[52 + axis] ** 2
            sigma_cdeg = round(min(5729.58 * sqrt(max(variance, 0)), _MAX_SIGMA_CDEG))
            struct.pack_into("<H", message, _SIGMAS + 2 * axis, sigma_cdeg)

    def latest(self, sensors: Sensors, out: bytearray) -> bool:
        """The last step's message, with the time, attitude and rates of the newest sample."""
        if self._stamp < 0 or sensors.newest < 0 or since(sensors.newest, self._stamp) < 0:
            return False
        copy(0x1401_000 + _CARRIED, 0x1000 + _REPORTED)
        run = sensors.carry(_CARRIED, self._stamp, self._bias)
        if not run:
            return False
        copy_bytes(out, 0, self.message, 0, TRACK_BYTES)
        restamp(out, sensors.newest)
        _pack_quaternion(out, _CARRIED)
        for axis in range(3):
            _pack_rate(out, axis, run[2 + axis] - self._bias[axis])
        return True


def restamp(message: bytearray, stamp: int) -> None:
    """Move a message's time to a stamp that is near it."""
    tow_ms, week = struct.unpack_from("<IH", message)
    tow_ms += since(stamp, stamp_of(message))
    struct.pack_into("<IH", message, 0, tow_ms % _WEEK_MS, week + tow_ms // _WEEK_MS)


def _find_axes(quaternion: int) -> None:
    """Yaw, pitch and roll follow a small turn by what the forward axis gives, as on the host."""
    matrix(36, quaternion)
    unfix(36, 36, 9, 15)
    east, north, up = cells[37], cells[40], cells[43]
    flat = max(east * east + north * north, 1e-9)
    cells[51], cells[52], cells[53] = east / flat, north / flat, 0
    cells[45], cells[46], cells[47] = up * cells[51], up * cells[52], -1
    flat = sqrt(flat)
    cells[48], cells[49], cells[50] = north / flat, -east / flat, 0
    multiply(0x3331_00C, 0x3331_02D, 0x3331_024, 0)
    copy(0x1301_015, 0x1000 + _MOUNT)


def _pack_rate(message: bytearray, axis: int, rate: int) -> None:
    struct.pack_into("<h", message, _RATES + 2 * axis, min(max(rate, -0x7FFF), 0x7FFF))


@micropython.viper
def _pack_quaternion(message: ptr16, quaternion: int) -> int:
    """In Q14, with w not below zero."""
    pad = int(uint(-1) >> 31) & 32
    own = ptr32(cells)
    sign = own[quaternion] << pad >> pad >> 31 | 1
    for part in range(4):
        message[_QUATERNION // 2 + part] = sign * own[quaternion + part] + 0x2000 >> 14
    return 0
