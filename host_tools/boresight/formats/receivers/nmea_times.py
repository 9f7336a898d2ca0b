"""The times, dates and positions of RMC, GGA, GNS and ZDA sentences, many at once."""

from typing import NamedTuple

import numpy as np

from boresight.core.geometry import Bools, Floats, Ints
from boresight.core.gpstime import day_number
from boresight.formats.receivers.fields import Bytes, Fields, code

UNKNOWN = -1

_RMC, _GGA, _GNS, _ZDA = map(code, (b"RMC", b"GGA", b"GNS", b"ZDA"))
_LEAST_FIELDS = {_RMC: 12, _GGA: 13, _GNS: 11, _ZDA: 5}  # a cut one can pass its checksum
_MODES = 6  # GNS has a letter for each system
_FIX_MODES = np.zeros(256, bool)
_FIX_MODES[list(b"ADEFMPRS")] = True


class Times(NamedTuple):
    """A row for each such sentence."""

    sentences: Ints
    time_ms: Ints  # UTC time of day, or UNKNOWN
    day: Ints  # or UNKNOWN
    fix: Ints  # 1 with a fix, 0 without, or UNKNOWN
    position: Floats  # three rows: lat_deg, lon_deg and height_m, NaN where the sentence has none


def read(fields: Fields) -> Times:
    is_whole = np.zeros(len(fields.kinds), bool)
    for kind, least in _LEAST_FIELDS.items():
        is_whole |= (fields.kinds == kind) & (fields.counts >= least)
    sentences = np.flatnonzero(is_whole & (fields.talkers >> 8 != ord("P")))  # $PGRMC is no RMC
    rmc, gga, gns, zda = (fields.kinds[sentences] == kind for kind in _LEAST_FIELDS)

    day, fix = np.full((2, len(sentences)), UNKNOWN)
    day[rmc] = _days(*fields.column(sentences[rmc], 9).numbers_and_digits())
    if zda.any():
        day[zda] = _zda_days(fields, sentences[zda])
    fix[rmc] = fields.column(sentences[rmc], 2).initials() == ord("A")
    fix[gga] = fields.column(sentences[gga], 6).numbers() > 0
    fix[gns] = _has_mode(fields, sentences[gns])

    position = np.full((3, len(sentences)), np.nan)
    placed, high = fix == 1, (fix == 1) & ~rmc
    position[0, placed] = _degrees(fields, sentences[placed], 2 + rmc[placed], b"NS")
    position[1, placed] = _degrees(fields, sentences[placed], 4 + rmc[placed], b"EW")
    separation_m = fields.column(sentences[high], 10 + gga[high]).numbers()
    position[2, high] = fields.column(sentences[high], 9).numbers() + np.nan_to_num(separation_m)
    return Times(sentences, _times_of_day_ms(fields, sentences), day, fix, position)


def _times_of_day_ms(fields: Fields, sentences: Ints) -> Ints:
    column = fields.column(sentences, 1)
    clock, digits = column.numbers_and_digits()
    is_time = (digits == 6) & (column.initials() >= ord("0")) & (clock < 240_000)
    packed = (np.where(is_time, clock, 0) * 1000 + 1e-4).astype(np.int64)  # hhmmssmmm
    hours, minutes, rest_ms = packed // 10**7, packed // 10**5 % 100, packed % 10**5
    is_time &= (minutes < 60) & ((rest_ms < 60_000) | (packed // 1000 == 235_960))
    return np.where(is_time, (hours * 60 + minutes) * 60_000 + rest_ms, UNKNOWN)


def _zda_days(fields: Fields, sentences: Ints) -> Ints:
    day, month = (fields.column(sentences, place).numbers() for place in (2, 3))
    year, digits = fields.column(sentences, 4).numbers_and_digits()
    packed = (day * 100 + np.where(month <= 12, month, np.nan)) * 10.0**digits + year
    return _days(packed, digits + np.uint8(4))


def _days(packed: Floats, digits: Bytes) -> Ints:
    """From ddmmyy or ddmmyyyy."""
    is_date = ((digits == 6) | (digits == 8)) & (packed >= 0) & (packed < 1e8) & (packed % 1 == 0)
    keys = np.where(is_date, packed * 10 + digits, 0).astype(np.int64)
    distinct, which = np.unique(keys, return_inverse=True)
    return np.array([_day(*divmod(key, 10)) for key in distinct.tolist()], np.int64)[which]


def _day(packed: int, digits: int) -> int:
    day_and_month, year = divmod(packed, 100 if digits == 6 else 10_000)
    if digits == 6:
        year += 1900 if year >= 80 else 2000
    try:
        day = day_number(year, day_and_month % 100, day_and_month // 100)
    except ValueError:
        return UNKNOWN
    return day if day >= 0 and year < 2150 else UNKNOWN


def _has_mode(fields: Fields, sentences: Ints) -> Bools:
    text, starts, sizes = fields.column(sentences, 6)
    places = np.arange(_MODES)[:, None]
    return np.asarray((_FIX_MODES[text[starts + places]] & (places < sizes)).any(axis=0))


def _degrees(fields: Fields, sentences: Ints, places: Ints, sides: bytes) -> Floats:
    """From degrees and minutes run together, and the letter in the next field."""
    packed = fields.column(sentences, places).numbers()
    side = fields.column(sentences, places + 1).initials()
    degrees = np.floor(packed / 100)
    minutes = packed - 100 * degrees
    sign = np.where(side == sides[0], 1, np.where(side == sides[1], -1, np.nan))
    return np.where((packed >= 0) & (minutes <= 60), sign * (degrees + minutes / 60), np.nan)
