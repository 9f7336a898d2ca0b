"""The records of the two logs. docs/log.md and docs/formats.md give their layouts."""

import struct

import micropython
from micropython import const

from core.buffers import crc16
from core.messages import (
    EPOCH,
    EPOCH_HEADER_BYTES,
    FLAG_POSITION,
    POSITION_FORMAT,
    SATELLITE_BYTES,
    UNKNOWN_COORDINATE,
)

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr16, ptr32

MAGIC = b"\x89BSL\r\n\x1a\n"
LOG_VERSION = const(2)
HEAD_BYTES = const(8)  # sync, kind, flags, size, sequence
FRAME_BYTES = const(10)  # the head and the CRC
PREAMBLE = const(1)  # a flag: repeated at the start of each file, and outside the sequence
GPS_RECORD_BYTES = const(200)
_HEIGHT_STEP_M = const(10_000)  # the solver takes an orbit's height in these steps


def seal(buffer: bytearray, at: int, kind: int, flags: int, size: int, sequence: int) -> int:
    """Frame the payload that lies HEAD_BYTES after `at`. Returns where the record ends."""
    buffer[at] = 0xB0
    buffer[at + 1] = 0x5E
    buffer[at + 2] = kind
    buffer[at + 3] = flags
    buffer[at + 4] = size & 0xFF
    buffer[at + 5] = size >> 8
    buffer[at + 6] = sequence & 0xFF
    buffer[at + 7] = sequence >> 8 & 0xFF
    end = at + HEAD_BYTES + size
    crc = crc16(buffer, at + 2, end, 0xFFFF)
    buffer[end] = crc & 0xFF
    buffer[end + 1] = crc >> 8
    return end + 2


def preamble_record(kind: int, payload: bytes) -> bytes:
    record = bytearray(bytes(HEAD_BYTES) + payload + bytes(2))
    seal(record, 0, kind, PREAMBLE, len(payload), 0)
    return bytes(record)


def blank_positions(buffer: bytearray, end: int) -> None:
    """Of each epoch's position among these records, leave only the whole steps of its height."""
    at = 0
    while at < end:
        size, epoch = buffer[at + 4] | buffer[at + 5] << 8, at + HEAD_BYTES
        if buffer[at + 2] == EPOCH and buffer[epoch + 8] & FLAG_POSITION:
            place = epoch + EPOCH_HEADER_BYTES + buffer[epoch + 7] * SATELLITE_BYTES
            height_m = struct.unpack_from(POSITION_FORMAT, buffer, place)[2]
            unknown = UNKNOWN_COORDINATE
            high = _HEIGHT_STEP_M <= height_m < unknown
            height_m = height_m - height_m % _HEIGHT_STEP_M if high else unknown
            struct.pack_into(POSITION_FORMAT, buffer, place, unknown, unknown, height_m)
            seal(buffer, at, EPOCH, 0, size, buffer[at + 6] | buffer[at + 7] << 8)
        at += FRAME_BYTES + size


@micropython.viper
def gps_record(target: ptr16, at: int, epoch: ptr8) -> int:
    """Write the thesis's record for an epoch at the even offset `at`. Returns where it ends.

    A hundredth of a degree is 11438.2 / 65536 mrad, and 36000 * 45753 is under 2**31.
    """
    fields = ptr16(epoch)
    seconds = ptr32(epoch)[0] // 1000
    at >>= 1
    target[at] = 0x5555
    target[at + 1] = seconds
    target[at + 2] = seconds >> 16
    for index in range(3, 99):
        target[at + index] = 0
    target[at + 99] = 0xAAAA
    for index in range(epoch[7]):
        field = 6 + 4 * index
        prn = fields[field] >> 8
        az_cdeg = fields[field + 1]
        if fields[field] & 0xFF == 0 and 1 <= prn <= 32 and az_cdeg < 36000:
            el_cdeg = (fields[field + 2] ^ 0x8000) - 0x8000
            target[at + 3 * prn] = (fields[field + 3] + 5) // 10
            target[at + 3 * prn + 1] = (el_cdeg * 45753 + 0x20000) >> 18
            target[at + 3 * prn + 2] = (az_cdeg * 45753 + 0x20000) >> 18
    return 2 * (at + 100)
