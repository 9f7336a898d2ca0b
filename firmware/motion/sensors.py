"""The driver of an LSM6DSOX with a LIS3MDL. It fills in the samples of MOTION messages.

Registers and scales are from ST's drivers (lsm6dsox_reg.h, lis3mdl_reg.h). The gyro and the
accelerometer fill a FIFO that holds over 9 s, so no pause of this board loses a sample.
"""

import errno

import micropython
from micropython import const

from core.buffers import copy
from motion.parts import find

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import I2C
    from viper import ptr8

# Pairs of a register and its value. The FIFO is emptied and takes both sensors at 26 Hz, the
# accelerometer over 8 g and the gyro over 1000 deg/s.
_GYRO_ON = b"\x12\x44\x0a\x00\x09\x22\x10\x2c\x11\x28"
_FIFO_ON = b"\x0a\x06"
_GYRO_OFF = b"\x0a\x00\x10\x00\x11\x00"
# The least noise on all axes, 20 Hz, 4 gauss, and no reading that is half renewed.
_COMPASS_ON = b"\x20\x74\x21\x00\x23\x0c\x24\x40\x22\x00"
_COMPASS_OFF = b"\x22\x03"

_FIFO_STATUS = const(0x3A)
_FREQ_FINE = const(0x63)  # the oscillator's error, in steps of 0.15%
_FIFO_DATA = const(0x78)
_COMPASS_STATUS = const(0x80 | 0x27)  # the top bit reads on, into the three outputs
_COMPASS_READY = const(0x08)
_PERIOD_US = const(38_398)  # 6667 Hz / 256

_WORD_BYTES = const(7)  # a tag, then x, y and z
_WORDS_AT_ONCE = const(4)  # 0.8 ms on the bus
_GYRO_TAG = const(1)
_ACCEL_TAG = const(2)

# The message's units to a digit, in Q14: 35 mdeg/s, 0.244 mg and 1/6842 gauss.
_GYRO_Q14 = const(18350)
_ACCEL_Q14 = const(7841)
_COMPASS_Q14 = const(11973)

_SAMPLE_BYTES = const(20)
_GYRO_AT = const(2)
_ACCEL_AT = const(8)
_COMPASS_AT = const(14)


@micropython.viper
def _scale(target: ptr8, at: int, source: ptr8, start: int, scale_q14: int) -> int:
    """Three values, clipped short of ABSENT. A product is under 2**15 * 2**15."""
    for axis in range(3):
        digits = source[start + 2 * axis] | source[start + 2 * axis + 1] << 8
        value = (((digits ^ 0x8000) - 0x8000) * scale_q14 + 0x2000) >> 14
        if value > 0x7FFF:
            value = 0x7FFF
        if value < -0x7FFF:
            value = -0x7FFF
        target[at + 2 * axis] = value
        target[at + 2 * axis + 1] = value >> 8
    return 0


class Sensors:
    """Every method raises OSError if a chip does not answer; `start` again then."""

    def __init__(self, i2c: "I2C") -> None:
        self.period_us = _PERIOD_US
        self.compass = 0  # its address, if there is one
        self._gyro = 0
        self._i2c = i2c
        self._data = bytearray(_WORDS_AT_ONCE * _WORD_BYTES)
        view = memoryview(self._data)
        self._words = [view[: count * _WORD_BYTES] for count in range(_WORDS_AT_ONCE + 1)]
        self._status = view[:2]
        self._sample = bytearray(bytes(_COMPASS_AT) + b"\0\x80" * 3)
        self._slot = self._tags = 0  # of the words in `_sample`

    def start(self) -> None:
        """The gyro then needs a tenth of a second to settle before `collect`."""
        self._gyro, self.compass = find(self._i2c)
        if not self._gyro:
            raise OSError(errno.ENODEV)
        self._write(self._gyro, _GYRO_ON)
        self._write(self.compass, _COMPASS_ON)
        trim = (self._i2c.readfrom_mem(self._gyro, _FREQ_FINE, 1)[0] ^ 0x80) - 0x80
        self.period_us = _PERIOD_US * 2000 // (2000 + 3 * trim)
        self._tags = 0

    def collect(self) -> None:
        self._write(self._gyro, _FIFO_ON)

    def stop(self) -> None:
        self._write(self._gyro, _GYRO_OFF)
        self._write(self.compass, _COMPASS_OFF)

    def waiting(self) -> int:
        """The samples in the FIFO."""
        self._i2c.readfrom_mem_into(self._gyro, _FIFO_STATUS, self._status)
        return (self._data[0] | (self._data[1] & 3) << 8) >> 1

    def read(self, message: bytearray, at: int, count: int) -> int:
        """Put up to `count` samples at `at`, without their times. Returns where they end."""
        data, sample, left = self._data, self._sample, 2 * count
        while left:
            words = min(left, _WORDS_AT_ONCE)
            left -= words
            self._i2c.readfrom_mem_into(self._gyro, _FIFO_DATA, self._words[words])
            for start in range(0, words * _WORD_BYTES, _WORD_BYTES):
                tag, slot = data[start] >> 3, data[start] & 6
                if slot != self._slot:  # a word whose partner was overwritten is dropped
                    self._slot, self._tags = slot, 0
                if tag == _GYRO_TAG:
                    _scale(sample, _GYRO_AT, data, start + 1, _GYRO_Q14)
                else:
                    _scale(sample, _ACCEL_AT, data, start + 1, _ACCEL_Q14)
                self._tags |= tag
                if self._tags == _GYRO_TAG | _ACCEL_TAG:
                    self._tags = 0
                    at = copy(message, at, sample, 0, _SAMPLE_BYTES)
        return at

    def add_field(self, message: bytearray, at: int) -> None:
        """Give the sample at `at` the compass's reading, if it has a new one."""
        if self.compass:
            self._i2c.readfrom_mem_into(self.compass, _COMPASS_STATUS, self._words[1])
            if self._data[0] & _COMPASS_READY:
                _scale(message, at + _COMPASS_AT, self._data, 1, _COMPASS_Q14)

    def _write(self, address: int, pairs: bytes) -> None:
        for at in range(0, len(pairs) if address else 0, 2):
            self._i2c.writeto(address, pairs[at : at + 2])
