"""Trimble TSIP packets from epochs."""

import struct
from collections.abc import Iterable, Iterator
from math import radians
from typing import BinaryIO

from boresight.core.gpstime import leap_seconds, utc_from_gps
from boresight.core.observations import WEEK_MS, Observations
from boresight.formats.receivers import numbering
from boresight.formats.receivers.epochs import Position
from boresight.formats.receivers.writing import each_sky, only_held

TIME, LEVELS, OPTIONS, TRACKING, FIX = 0x41, 0x47, 0x55, 0x5C, 0x84
TIME_LAYOUT = struct.Struct(">fhf")
DBHZ_OPTION = 0x08
LEAST_TRUSTED_LEAPS = 11  # a receiver that knows no time reports an offset of 0

_TRACKING_LAYOUT = struct.Struct(">BBBBffff4x")
_NUMBERS = {sv: prn for prn, sv in numbering.TSIP_PRNS.items()}


def encode(block: Observations) -> Iterator[bytes]:
    """Each epoch as 0x55 (levels are dB-Hz), 0x41 and a 0x5C for each GPS or SBAS satellite on L1.

    A position adds 0x84.
    """
    for time_ms, satellites, position in each_sky(block):
        week, tow_ms = divmod(time_ms, WEEK_MS)
        leaps = max(leap_seconds(utc_from_gps(time_ms)[0]), LEAST_TRUSTED_LEAPS)
        held = [row for row in satellites if row[0] in _NUMBERS and 0 in row[3]]
        sky = [
            frame(TRACKING, _tracking(channel, tow_ms / 1000, sv, az_deg, el_deg, levels[0]))
            for channel, (sv, az_deg, el_deg, levels) in enumerate(held)
        ]
        yield b"".join(
            [
                frame(OPTIONS, bytes([0x02, 0x02, 0x00, DBHZ_OPTION])),
                frame(TIME, TIME_LAYOUT.pack(tow_ms / 1000, week, leaps)),
                _fix(tow_ms / 1000, position) if position else b"",
                *(sky or [frame(LEVELS, b"\0")]),
            ]
        )


def write(file: BinaryIO, blocks: Iterable[Observations]) -> None:
    for block in only_held(blocks, _NUMBERS, {(sv >> 8, 0) for sv in _NUMBERS}, "TSIP"):
        file.writelines(encode(block))


def frame(ident: int, data: bytes) -> bytes:
    return bytes([0x10, ident]) + data.replace(b"\x10", b"\x10\x10") + b"\x10\x03"


def _fix(tow_s: float, position: Position) -> bytes:
    lat_deg, lon_deg, height_m = position
    return frame(FIX, struct.pack(">4df", radians(lat_deg), radians(lon_deg), height_m, 0, tow_s))


def _tracking(
    channel: int, tow_s: float, sv: int, az_deg: float, el_deg: float, cn0_dbhz: float
) -> bytes:
    if max(az_deg, abs(el_deg)) < 0.01:
        az_deg = 360  # 0/0 would read as an unknown direction
    return _TRACKING_LAYOUT.pack(
        _NUMBERS[sv], channel % 32 << 3, 1, 1, cn0_dbhz, tow_s, radians(el_deg), radians(az_deg)
    )
