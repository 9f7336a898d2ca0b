"""u-blox UBX messages from epochs."""

import struct
from collections.abc import Iterable, Iterator
from itertools import accumulate
from math import isnan
from typing import BinaryIO

from boresight.core.errors import warn
from boresight.core.gpstime import leap_seconds, utc_datetime, utc_from_gps
from boresight.core.observations import WEEK_MS, Observations
from boresight.formats.receivers import numbering, signals
from boresight.formats.receivers.epochs import Position
from boresight.formats.receivers.writing import Satellite, each_sky, has_other_bands, only_held

NAV = 0x01
PVT, TIMEGPS, SAT, SIG, EOE = 0x07, 0x20, 0x35, 0x43, 0x61

_NUMBERS = {sv: number for number, sv in numbering.UBX_SAT.items()}
_SIGNALS = signals.written(signals.UBX)
_IN_NAV_SAT = {(sv >> 8, 0) for sv in _NUMBERS}
_LOCKED = 7
_LOCKED_USED_HEALTHY = _LOCKED | 0x8 | 0x10 | 0x100 | 0x800  # and its orbit is from an ephemeris
_SIGNAL_HEALTHY_USED = 0x1 | 0x8
_MAX_COUNT = 255
_MAX_HEIGHT_MM = 2**31 - 1


def encode(block: Observations) -> Iterator[bytes]:
    """Each epoch as NAV-TIMEGPS, NAV-SAT and NAV-EOE. UBX holds whole degrees and dB-Hz.

    A position adds NAV-PVT, and a band besides L1 adds NAV-SIG.
    """
    for time_ms, satellites, position in each_sky(block):
        week, tow_ms = divmod(time_ms, WEEK_MS)
        leaps = leap_seconds(utc_from_gps(time_ms)[0])
        valid = 0x07 if week else 0x01
        satellites = [satellite for satellite in satellites if satellite[0] in _NUMBERS]
        messages = [
            _fix(time_ms, position, len(satellites)) if position else b"",
            frame(TIMEGPS, struct.pack("<IihbBI", tow_ms, 0, week, leaps, valid, 0)),
            _listed(SAT, tow_ms, 1, [_satellite(*satellite) for satellite in satellites]),
            _listed(SIG, tow_ms, 0, _signals(satellites)) if has_other_bands(satellites) else b"",
            frame(EOE, struct.pack("<I", tow_ms)),
        ]
        yield b"".join(messages)


def write(file: BinaryIO, blocks: Iterable[Observations]) -> None:
    is_rounded = False
    for block in only_held(blocks, _NUMBERS, _IN_NAV_SAT | set(_SIGNALS), "UBX"):
        is_rounded |= any((values % 1 > 0).any() for values in (block.az_deg, block.levels_dbhz))
        file.writelines(encode(block))
    if is_rounded:
        message = "UBX holds whole degrees and dB-Hz, so the values were rounded"
        warn(message)


def frame(ident: int, payload: bytes) -> bytes:
    """A whole message of the navigation class."""
    content = struct.pack("<BBH", NAV, ident, len(payload)) + payload
    return b"\xb5b" + content + bytes([sum(content) & 0xFF, sum(accumulate(content)) & 0xFF])


def _listed(ident: int, tow_ms: int, version: int, entries: list[bytes]) -> bytes:
    entries = entries[:_MAX_COUNT]
    return frame(ident, struct.pack("<IBB2x", tow_ms, version, len(entries)) + b"".join(entries))


def _fix(time_ms: int, position: Position, satellites: int) -> bytes:
    lat_deg, lon_deg, height_m = position
    has_height = not isnan(height_m) and abs(height_m) * 1000 <= _MAX_HEIGHT_MM
    height_mm = round(height_m * 1000) if has_height else 0
    utc = utc_datetime(time_ms)
    valid = 0x07 if time_ms >= WEEK_MS else 0
    when = struct.pack(
        "<IH6B4xi", time_ms % WEEK_MS, *utc.timetuple()[:6], valid, utc.microsecond * 1000
    )
    fix = bytes([3 if has_height else 2, 1, 0, min(satellites, _MAX_COUNT)])
    angles = round(((lon_deg + 180) % 360 - 180) * 1e7), round(lat_deg * 1e7)
    return frame(PVT, when + fix + struct.pack("<4i52x", *angles, height_mm, height_mm))


def _satellite(sv: int, az_deg: float, el_deg: float, levels: dict[int, float]) -> bytes:
    az, el = round(az_deg) % 360, round(el_deg)
    if az == el == 0:
        az = 360  # 0/0 would read as an unknown direction
    cn0 = _whole(levels[0]) if 0 in levels else 0
    return struct.pack("<HBbhhI", _NUMBERS[sv], cn0, el, az, 0, _LOCKED_USED_HEALTHY)


def _signals(satellites: list[Satellite]) -> list[bytes]:
    layout = struct.Struct("<HB3xBB2xH4x")
    return [
        layout.pack(_NUMBERS[sv], signal, _whole(cn0_dbhz), _LOCKED, _SIGNAL_HEALTHY_USED)
        for sv, _, _, levels in satellites
        for band, cn0_dbhz in levels.items()
        if (signal := _SIGNALS.get((sv >> 8, band))) is not None
    ]


def _whole(cn0_dbhz: float) -> int:
    return min(max(round(cn0_dbhz), 1), 99)
