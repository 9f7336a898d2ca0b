"""Where binary messages begin and end in a stream that mixes NMEA, UBX, TSIP and noise.

Each `*_end` function looks at the candidate that starts at `at`, with bytes up to `end`, and
returns the position after the message, or one of the verdicts below.
"""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8

UNFINISHED = const(0)
NOISE = const(-1)
BAD_CHECKSUM = const(-2)

MAX_UBX_BYTES = const(2576)  # NAV-SIG with 160 signals
MAX_TSIP_BYTES = const(100)  # the identifier and the data, unstuffed

_DLE = const(0x10)
_ETX = const(0x03)


@micropython.viper
def ubx_end(data: ptr8, at: int, end: int) -> int:
    if end - at < 6:
        return UNFINISHED
    size = data[at + 4] + (data[at + 5] << 8) + 8
    if data[at + 1] != 0x62 or size > MAX_UBX_BYTES:
        return NOISE
    if end - at < size:
        return UNFINISHED
    end = at + size - 2
    at += 2
    first = second = 0  # under 2**30 at the greatest size
    while at < end:
        first += data[at]
        second += first
        at += 1
    if first & 0xFF != data[at] or second & 0xFF != data[at + 1]:
        return BAD_CHECKSUM
    return at + 2


@micropython.viper
def tsip_end(data: ptr8, at: int, end: int, packet: ptr8) -> int:
    """Also unstuffs into `packet`: the size of the data, the identifier, then the data."""
    size = 0
    at += 1
    while at + 1 < end:
        byte = data[at]
        at += 1
        if byte == _DLE:
            if data[at] == _ETX and size > 0:
                packet[0] = size - 1
                return at + 1
            if data[at] != _DLE or size == 0:
                return NOISE
            at += 1
        if size == MAX_TSIP_BYTES:
            return NOISE
        size += 1
        packet[size] = byte
    return UNFINISHED


def is_tsip_v1(packet: bytearray) -> bool:
    """Version 1 adds a length, a mode (2 in a report) and a checksum within the same frame."""
    size = packet[0]
    if size < 5 or not 0x90 <= packet[1] <= 0xA5 or packet[3] or packet[4] != size - 3:
        return False
    check = 0
    for at in range(1, size + 2):
        check ^= packet[at]
    return check == 0 and packet[5] == 2
