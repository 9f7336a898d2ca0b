"""The modelled chips keep the traps of the real ones."""

import struct
from itertools import islice

import pytest

from boresight.devices.motion import MotionModule

GYRO, COMPASS = 0x6A, 0x1C


def read(module, now_s, address, register, size):
    assert module.write(round(now_s * 1e6), address, bytes([register]))
    return bytes(islice(module.read(round(now_s * 1e6), address), size))


def test_they_start_powered_down_and_answer_only_their_addresses():
    module = MotionModule()
    assert read(module, 1, GYRO, 0x0F, 1) + read(module, 1, COMPASS, 0x0F, 1) == b"\x6c\x3d"
    assert read(module, 2, GYRO, 0x22, 12) + read(module, 2, COMPASS, 0xA7, 7) == bytes(19)
    assert module.read(0, 0x6B) is None


@pytest.mark.parametrize(("control", "mg"), [(0x40, 0.061), (0x44, 0.488), (0x4C, 0.244)])
def test_the_accelerometers_ranges_are_not_in_order(control, mg):
    module = MotionModule()
    module.write(0, GYRO, bytes([0x10, control]))
    (up,) = struct.unpack("<h", read(module, 1, GYRO, 0x2C, 2))
    assert up * mg == pytest.approx(1000.3, abs=0.5)


def test_the_compass_reads_on_only_with_the_top_bit():
    module = MotionModule()
    module.write(0, COMPASS, b"\x22\x00")
    assert struct.unpack("<3h", read(module, 1, COMPASS, 0xA8, 6)) == (0, 1368, -3079)
    assert read(module, 1, COMPASS, 0x2A, 3) == bytes([1368 % 256] * 3)


def test_a_full_fifo_drops_its_oldest_words_and_says_so():
    module = MotionModule()
    module.write(0, GYRO, b"\x09\x44\x06")
    module.write(0, GYRO, b"\x10\x40\x40")
    assert read(module, 1, GYRO, 0x3A, 2) == bytes([2 * 106, 0])
    assert read(module, 3, GYRO, 0x3A, 2) == bytes([0, 0x6A])
    words = read(module, 3, GYRO, 0x78, 14)
    assert {words[0] >> 3, words[7] >> 3} == {1, 2}
    assert read(module, 3, GYRO, 0x3A, 2) == bytes([254, 1])
