"""Trimble's TSIP v1: signals from A2-00, the week from A1-00, the fix and position from A1-11."""

from micropython import const

from gnss.clock import WEEK_MS
from gnss.epochs import TSIP, Epochs
from gnss.fixes import HAS_FIX, UNKNOWN, place
from gnss.floats import INVALID, fixed, level_cdb
from gnss.numbering import NAV_SAT, identify
from gnss.sentences import FIRST_ROW, KIND
from gnss.sky import ABSENT, NEGATIVE, add

_DATA = const(6)  # where the data starts in a packet, after the identifiers, length and mode
_SBAS = const(1)

# For each type of satellite and signal: u-blox's gnssId, then the NMEA signal ID, in hexadecimal.
# fmt: off
_TYPES = bytes((
    0x4F, 0x01, 0x06, 0x08, 0x4F, 0x61, 0x63, 0x4F, 0x4F, 0x11, 0x4F, 0x4F, 0x4F, 0x31,
    0x3B, 0x35, 0x4F, 0x27, 0x21, 0x22, 0x25, 0x4F, 0x51, 0x56, 0x58, 0x4F, 0x71,
))
# fmt: on


def _tow_ms(packet: bytearray, at: int) -> int:
    """From whole seconds; -1 if invalid."""
    tow_s = packet[at + 1] << 16 | packet[at + 2] << 8 | packet[at + 3]
    return tow_s * 1000 if tow_s < 604_800 and not packet[at] else -1


def _angle_cdeg(packet: bytearray, at: int) -> int:
    """In the form of a row."""
    q14 = fixed(packet, at, 14)
    if abs(q14) > 360 << 14:
        return ABSENT
    cdeg = q14 * 100 + 0x2000 >> 14
    return cdeg if cdeg >= 0 else NEGATIVE - cdeg


def _coordinate_udeg(packet: bytearray, at: int) -> int:
    """15625/32768 is 1e6/2**21."""
    q21 = fixed(packet, at, 21, 8)
    if q21 == INVALID:
        return UNKNOWN
    return (q21 >> 15) * 15_625 + ((q21 & 0x7FFF) * 15_625 + 0x4000 >> 15)


class TsipV1:
    def __init__(self, epochs: Epochs) -> None:
        self._epochs = epochs
        self._week = -1
        self._tow_ms = 0

    def read(self, packet: bytearray) -> None:
        """Take one packet, as `frames.tsip_end` leaves it, whose checksum is right."""
        name, size = packet[1] << 8 | packet[2], packet[0]
        if name == 0xA200 and size >= 28 and packet[_DATA + 18] & 1:  # acquired
            self._signal(packet)
        elif name == 0xA100 and size >= 21:
            week = packet[_DATA + 4] << 8 | packet[_DATA + 5]
            if packet[_DATA + 15] & 2 and week < 0x8000 and _tow_ms(packet, _DATA) >= 0:
                self._week, self._tow_ms = week, _tow_ms(packet, _DATA)
        elif name == 0xA111 and size >= 31:
            fields = self._epochs.fields
            fields[HAS_FIX] = 1 <= packet[_DATA + 1] <= 2
            valid = fields[HAS_FIX] and not packet[_DATA] & 2  # else it is in X, Y and Z
            lat_udeg = _coordinate_udeg(packet, _DATA + 2) if valid else UNKNOWN
            height_m = fixed(packet, _DATA + 18, 0, 8)
            place(fields, lat_udeg, _coordinate_udeg(packet, _DATA + 10), height_m)

    def _signal(self, packet: bytearray) -> None:
        epochs, rows = self._epochs, self._epochs.fields
        epochs.use(TSIP)
        self._time(_tow_ms(packet, _DATA + 19))
        kind = _TYPES[packet[_DATA + 1] if packet[_DATA + 1] < len(_TYPES) else 0]
        prn = packet[_DATA + 2]
        if kind >> 4 == _SBAS and prn <= 64:
            prn += 87
        rows[FIRST_ROW] = (kind >> 4 << 8 | prn) * 100
        rows[FIRST_ROW + 1] = _angle_cdeg(packet, _DATA + 7)
        rows[FIRST_ROW + 2] = _angle_cdeg(packet, _DATA + 3)
        rows[FIRST_ROW + 3] = level_cdb(packet, _DATA + 11)
        end = FIRST_ROW + 4
        epochs.begin(identify(rows, FIRST_ROW, end, (kind & 15) << 16 | NAV_SAT, epochs.table), 0)
        rows[KIND] = kind << 8 | prn
        add(rows, FIRST_ROW, epochs.table, end, 0)

    def _time(self, tow_ms: int) -> None:
        """A signal's own time dates the epoch. It lags that of A1-00, also across a week's end."""
        if tow_ms >= 0:
            clock = self._epochs.binary_clock
            self._epochs.tell_time(clock, tow_ms)
            if self._week > 0:
                weeks = (self._tow_ms - tow_ms + WEEK_MS // 2) // WEEK_MS
                clock.set_week(self._week + weeks, True)
