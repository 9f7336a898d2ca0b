"""The TRACK message: of a step, and carried on from there by the gyro."""

import struct
from math import sqrt

import micropython
from micropython import const

from core.buffers import copy as copy_bytes
from core.messages import LOST, NO_YAW, SEARCHING, TRACK_BYTES
from tracker.bank import MAX_LOCKED_VARIANCE, Bank
from tracker.matrix import cells, copy, fix, multiply, unfix
from tracker.samples import since, stamp_of
from tracker.sensors import Sensors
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

_CDEG = const(5729.58)
_PER_RADIAN = const(1833.46)  # of the gyro's unit, in a radian a second
_UNKNOWN = const(3)  # the variance of an angle drawn at random

_GYRO = const(1)  # see samples.py
_BIAS = const(308)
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
        self._stamp = -1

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
        cells[3] = _PER_RADIAN
        multiply(0x3110_000 + _BIAS, 0x3110_000 + _DRIFT + leader, 3, 0)
        fix(_BIAS, _BIAS, 3, 0)
        _pack_motion(message, leader, sensors.run, sensors.has_gyro)
        no_yaw = self._round and not bank.locked and not message[_AIDS] & _YAW_AIDS
        bank.covariance(_COVARIANCE, no_yaw)
        _find_axes(leader)
        multiply(0x4331_018, _AXES, _COVARIANCE, 0)
        multiply(0x4441_024, 0x4331_018, 0x3413_00C, 0)
        cells[51] = across = cells[3] + cells[7] + cells[11] - cells[51]
        if no_yaw:
            multiply(0x3110_034, _AXES, 0x3110_000 + _MOUNT, 0)
            for axis in range(3):
                cells[36 + 5 * axis] += _UNKNOWN * cells[52 + axis] ** 2
            if across < MAX_LOCKED_VARIANCE:
                message[_OUTCOME] = NO_YAW
        for at in range(4):
            cells[3 + at] = _CDEG * sqrt(abs(cells[36 + 5 * at]))
        fix(3, 3, 4, 0)
        _pack_sigmas(message)

    def latest(self, sensors: Sensors, out: bytearray) -> bool:
        """The last step's message, with the time, attitude and rates of the newest sample."""
        if self._stamp < 0 or sensors.newest < 0 or since(sensors.newest, self._stamp) < 0:
            return False
        copy(0x1401_000 + _CARRIED, 0x1000 + _REPORTED)
        run = sensors.carry(_CARRIED, self._stamp)
        if not run:
            return False
        copy_bytes(out, 0, self.message, 0, TRACK_BYTES)
        restamp(out, sensors.newest)
        _pack_motion(out, _CARRIED, run, True)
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


@micropython.viper
def _pack_motion(message: ptr16, quaternion: int, run: ptr32, gyro: int) -> int:
    """The quaternion in Q14 with w not below zero, and the run's last rates less the bias."""
    pad = int(uint(-1) >> 31) & 32
    own = ptr32(cells)
    sign = own[quaternion] << pad >> pad >> 31 | 1
    for part in range(4):
        message[_QUATERNION // 2 + part] = sign * own[quaternion + part] + 0x2000 >> 14
    for part in range(3):
        rate = gyro * run[_GYRO + 1 + part] - own[_BIAS + part] << pad >> pad
        message[_RATES // 2 + part] = (
            0x7FFF if rate > 0x7FFF else -0x7FFF if rate < -0x7FFF else rate
        )
    return 0


@micropython.viper
def _pack_sigmas(message: ptr16) -> int:
    for part in range(4):
        sigma = ptr32(cells)[3 + part]
        message[_SIGMAS // 2 + part] = sigma if sigma < _MAX_SIGMA_CDEG else _MAX_SIGMA_CDEG
    return 0
