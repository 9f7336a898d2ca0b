"""NMEA 0183 sentences from epochs."""

from collections.abc import Iterable, Iterator
from functools import lru_cache, reduce
from math import isnan
from operator import xor
from typing import BinaryIO

from boresight.core.gpstime import date_of, utc_from_gps
from boresight.core.observations import Observations
from boresight.formats.receivers import numbering, signals
from boresight.formats.receivers.epochs import Position
from boresight.formats.receivers.writing import Satellite, each_sky, has_other_bands, only_held

_NUMBERS = {
    code: (talker, number)
    for talker, numbers in numbering.NMEA_WRITTEN.items()
    for number, code in numbers.items()
}
_SIGNALS = signals.written(signals.NMEA)


def encode(block: Observations) -> Iterator[bytes]:
    """Each epoch as RMC, GGA and GSV, with up to two decimals where a value has them.

    The GSV has signal IDs in the epochs that hold a band besides L1.
    """
    for time_ms, satellites, position in each_sky(block):
        day, time_of_day_ms = utc_from_gps(time_ms)
        clock = _clock_field(time_of_day_ms)
        place, height = _position_fields(position)
        sentences = [
            f"GPRMC,{clock},A,{place},,,{date_of(day):%d%m%y},,,A",
            f"GPGGA,{clock},{place},1,{min(len(satellites), 99):02d},,{height},,",
        ]
        for (talker, signal_field), groups in (_sets(satellites) or {("GP", ""): []}).items():
            sentences += _sky_sentences(talker, signal_field, groups)
        yield b"".join(map(frame, sentences))


def write(file: BinaryIO, blocks: Iterable[Observations]) -> None:
    for block in only_held(blocks, _NUMBERS, _SIGNALS, "NMEA"):
        file.writelines(encode(block))


def frame(sentence: str) -> bytes:
    """With `$`, the checksum and the line ending."""
    content = sentence.encode()
    return b"$%s*%02X\r\n" % (content, reduce(xor, content))


def _clock_field(time_of_day_ms: int) -> str:
    minutes = min(time_of_day_ms // 60_000, 1439)  # a leap second is second 60 of the last minute
    seconds = f"{(time_of_day_ms - minutes * 60_000) / 1000:06.3f}".removesuffix("0")
    return f"{minutes // 60:02d}{minutes % 60:02d}{seconds}"


def _position_fields(position: Position | None) -> tuple[str, str]:
    """Latitude and longitude; and the height, as an altitude over a geoid of separation 0."""
    if position is None:
        return ",,,", ",M,,M"
    lat_deg, lon_deg, height_m = position
    place = f"{_angle(lat_deg, 2, 'NS')},{_angle((lon_deg + 180) % 360 - 180, 3, 'EW')}"
    return place, ",M,,M" if isnan(height_m) else f"{height_m:.1f},M,0.0,M"


def _angle(angle_deg: float, digits: int, sides: str) -> str:
    degrees, fine_minutes = divmod(round(abs(angle_deg) * 6_000_000), 6_000_000)
    return f"{degrees:0{digits}d}{fine_minutes / 100_000:08.5f},{sides[angle_deg < 0]}"


def _sets(satellites: list[Satellite]) -> dict[tuple[str, str], list[str]]:
    """The groups of four fields under each talker and signal field."""
    has_ids = has_other_bands(satellites)
    sets: dict[tuple[str, str], list[str]] = {}
    for sv, az_deg, el_deg, levels in satellites:
        for band, cn0_dbhz in levels.items():
            if sv in _NUMBERS and (signal := _SIGNALS.get((sv >> 8, band))):
                talker, number = _NUMBERS[sv]
                groups = sets.setdefault((talker, f",{signal:X}" if has_ids else ""), [])
                groups.append(_group(number, az_deg, el_deg, cn0_dbhz))
    return sets


def _group(number: int, az_deg: float, el_deg: float, cn0_dbhz: float) -> str:
    az_cdeg, el_cdeg = round(az_deg * 100) % 36000, round(el_deg * 100)
    if az_cdeg == el_cdeg == 0:
        az_cdeg = 36000  # 0/0 would read as an unknown direction
    cn0_cdb = min(max(round(cn0_dbhz * 100), 1), 9999)
    return f",{number:02d},{_field(el_cdeg, 2)},{_field(az_cdeg, 3)},{_field(cn0_cdb, 2)}"


@lru_cache(maxsize=1 << 16)
def _field(hundredths: int, digits: int) -> str:
    whole, fraction = divmod(abs(hundredths), 100)
    decimals = f".{fraction:02d}".rstrip("0") if fraction else ""
    return f"{'-' if hundredths < 0 else ''}{whole:0{digits}d}{decimals}"


def _sky_sentences(talker: str, signal_field: str, groups: list[str]) -> list[str]:
    # With decimals, four satellites would overrun the line buffers of common parsers.
    size = 3 if any("." in group for group in groups) else 4
    parts = ["".join(groups[start : start + size]) for start in range(0, max(len(groups), 1), size)]
    return [
        f"{talker}GSV,{len(parts)},{number},{len(groups):02d}{part}{signal_field}"
        for number, part in enumerate(parts, 1)
    ]
