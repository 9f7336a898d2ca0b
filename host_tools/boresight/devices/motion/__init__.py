"""A module with an LSM6DSOX gyro and accelerometer and a LIS3MDL compass, on the OLED's I2C bus.

Both chips' axes are the body's. They measure what a `Body` says, with no noise of their own.
"""

from collections.abc import Iterator

from boresight.devices.motion.body import Body, at_rest, recorded
from boresight.devices.motion.lis3mdl import Lis3mdl
from boresight.devices.motion.lsm6dsox import Lsm6dsox
from boresight.devices.motion.registers import Registers

__all__ = ["Body", "Lis3mdl", "Lsm6dsox", "MotionModule", "at_rest", "recorded"]


class MotionModule:
    def __init__(self, body: Body = at_rest, compass: bool = True) -> None:
        self.gyro = Lsm6dsox(body)
        self.compass = Lis3mdl(body) if compass else None
        self.connected = True  # False: a loose data line, while the chips run on

    def write(self, now_us: int, address: int, data: bytes) -> bool:
        """One whole transaction. Returns whether it was acknowledged."""
        if chip := self._chip(address):
            chip.write(now_us, data)
        return chip is not None

    def read(self, now_us: int, address: int) -> Iterator[int] | None:
        chip = self._chip(address)
        return chip.read(now_us) if chip else None

    def power_cycle(self) -> None:
        for chip in filter(None, (self.gyro, self.compass)):
            chip.reset()

    def _chip(self, address: int) -> Registers | None:
        fitted = (self.gyro, self.compass) if self.connected else ()
        return next((chip for chip in fitted if chip and chip.address == address), None)
