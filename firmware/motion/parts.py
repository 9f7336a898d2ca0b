"""Looks for the motion module's two chips on the I2C bus."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import I2C

_WHO_AM_I = const(0x0F)


def find(i2c: "I2C") -> "tuple[int, int]":
    """The addresses of the LSM6DSOX and of the LIS3MDL, or 0 for one that does not answer."""
    return _address(i2c, b"\x6a\x6b", b"\x6c"), _address(i2c, b"\x1c\x1e", b"\x3d")


def _address(i2c: "I2C", straps: bytes, identity: bytes) -> int:
    for address in straps:
        try:
            if i2c.readfrom_mem(address, _WHO_AM_I, 1) == identity:
                return address
        except OSError:
            pass
    return 0
