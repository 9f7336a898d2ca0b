"""TSIP's big-endian floats, as integers: floats would allocate, and round differently on a PC."""

from micropython import const

INVALID = const(-0x3FFFFFFF)


def fixed(packet: bytearray, at: int, bits: int, size: int = 4) -> int:
    """A float of `size` bytes times 2**bits, rounded; INVALID for NaN and from 2**29 up."""
    head = packet[at] << 8 | packet[at + 1]
    value = packet[at + 2] << 8 | packet[at + 3]
    if size == 4:
        drop = 156 - (head >> 7 & 0xFF) - bits
        value = ((0x80 | head & 0x7F) << 16 | value) << 6
    else:
        drop = 1052 - (head >> 4 & 0x7FF) - bits
        value = ((0x10 | head & 0xF) << 16 | value) << 9 | packet[at + 4] << 1 | packet[at + 5] >> 7
    if drop < 1:
        return INVALID
    value = value >> min(drop - 1, 30)
    value = (value >> 1) + (value & 1)
    return -value if head & 0x8000 else value


def level_cdb(packet: bytearray, at: int) -> int:
    """In hundredths, and 0 unless tracked: a negative level is that of a lock since lost."""
    q16 = fixed(packet, at, 16)
    return (q16 * 100 + 0x8000) >> 16 if 0 < q16 < 100 << 16 else 0
