"""ST's LIS3MDL compass.

Registers, rates and scales are those of ST's driver (lis3mdl_reg.h and lis3mdl_reg.c). On I2C the
pointer moves on only if its top bit is set. Single conversions and interrupts are not modelled.
"""

from boresight.core.geometry import Floats
from boresight.devices.motion.body import Body
from boresight.devices.motion.registers import Registers, digits

_WHO_AM_I, _CTRL1, _CTRL2, _CTRL3, _CTRL5, _STATUS, _OUT = 0x0F, 0x20, 0x21, 0x22, 0x24, 0x27, 0x28
_SOFT_RST, _FAST_ODR = 0x04, 0x02
_READY, _OVERRUN = 0x0F, 0xF0
_FAST_HZ = (1000, 560, 300, 155)  # by operating mode
_DIGITS_PER_GAUSS = (6842, 3421, 2281, 1711)
_UT_PER_GAUSS = 100


class Lis3mdl(Registers):
    defaults = {_WHO_AM_I: 0x3D, _CTRL1: 0x10, _CTRL3: 0x03}  # noqa: RUF012

    def __init__(self, body: Body, address: int = 0x1C) -> None:
        super().__init__(body, address)

    @property
    def rate_hz(self) -> float:
        control = self.registers[_CTRL1]
        if self.registers[_CTRL3] & 3:
            return 0
        return (
            _FAST_HZ[control >> 5 & 3] if control & _FAST_ODR else 0.625 * 2.0 ** (control >> 2 & 7)
        )

    def _sample(self, exposure: Floats) -> None:
        registers = self.registers
        scale = _DIGITS_PER_GAUSS[registers[_CTRL2] >> 5 & 3] / _UT_PER_GAUSS
        registers[_OUT : _OUT + 6] = digits(exposure[2] * scale)
        registers[_STATUS] = _READY | (_OVERRUN if registers[_STATUS] else 0)

    def _after(self, pointer: int) -> int:
        return pointer + 1 & 0xFF if pointer & 0x80 else pointer

    def _store(self, at: int, value: int) -> None:
        if at == _CTRL2 and value & _SOFT_RST:
            self.reset()
        elif _CTRL1 <= at <= _CTRL5:
            self.registers[at] = value

    def _load(self, at: int) -> int:
        if at == _OUT + 5:
            self.registers[_STATUS] = 0
        return self.registers[at]
