"""u-blox UBX: satellites from NAV-SAT and NAV-SVINFO, their bands from NAV-SIG, and the time,
fix and position from other NAV messages.
"""

import micropython
from micropython import const

from core.buffers import copy
from gnss import sky
from gnss.clock import WEEK_MS, gps_day
from gnss.epochs import DONE, OPEN, UBX, Epochs
from gnss.fixes import HAS_FIX, UNKNOWN, place
from gnss.frames import MAX_UBX_BYTES
from gnss.numbering import IN_ROWS, NAV_SAT, SVINFO, identify
from gnss.sentences import FIELDS, FIRST_ROW, KIND, PROTOCOL, STATE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr32

_NAV = const(0x01)
_INF = const(0x04)
_POSLLH = const(0x02)
_STATUS = const(0x03)
_SOL = const(0x06)
_PVT = const(0x07)
_TIMEGPS = const(0x20)
_TIMEUTC = const(0x21)
_SVINFO = const(0x30)
_SAT = const(0x35)
_SIG = const(0x43)
_EOE = const(0x61)
_LEAST_SIZES = {
    _POSLLH: 28,
    _STATUS: 16,
    _SOL: 52,
    _PVT: 84,
    _TIMEGPS: 16,
    _TIMEUTC: 20,
    _SVINFO: 8,
    _SAT: 8,
    _SIG: 8,
    _EOE: 4,
}
_NEGATIVE = const(1_000_000_000)  # as in `sky`
_ABSENT = const(1_070_000_000)
_WORST_ACCURACY_M = const(10_000)  # NAV-POSLLH has no other sign of a fix

# For each gnssId, the NMEA signal ID of each sigId. F is that of no signal.
_SIGNAL_IDS = (
    b"1FF65F78FFFFFFFF"  # GPS
    b"1FFFFFFFFFFFFFFF"  # SBAS
    b"77F1122F554FFFFF"  # Galileo
    b"11BB83355F8FFFFF"  # BeiDou
    b"FFFFFFFFFFFFFFFF"  # IMES
    b"14FF56FF78FF1FFF"  # QZSS
    b"1F3FFFFFFFFFFFFF"  # GLONASS
    b"1FFFFFFFFFFFFFFF"  # NavIC
)


@micropython.viper
def _unpack(data: ptr8, at: int, rows: ptr32, row: int, last: int, name: int) -> int:
    """Fill `rows` from `row` to `last` with the blocks at `at`; return the position after them."""
    signal_ids = ptr8(_SIGNAL_IDS)
    while row < last:
        rows[row] = (data[at + 1] if name == _SVINFO else data[at] << 8 | data[at + 1]) * 100
        if name == _SIG:
            digit = signal_ids[(data[at] & 7) << 4 | data[at + 2]] if data[at + 2] < 16 else 0x46
            rows[row + 1] = _ABSENT
            rows[row + 2] = digit - (0x37 if digit > 0x40 else 0x30)
            rows[row + 3] = data[at + 6] * 100
            at += 16
        else:
            level = at + (2 if name == _SAT else 4)
            el = data[level + 1]
            rows[row + 1] = el * 100 if el < 0x80 else _NEGATIVE + (0x100 - el) * 100
            rows[row + 2] = (data[level + 2] | data[level + 3] << 8) * 100
            rows[row + 3] = data[level] * 100
            at += 12
        row += 4
    return at


def _u16(data: bytearray, at: int) -> int:
    return data[at] | data[at + 1] << 8


def _divided(data: bytearray, at: int, divisor: int) -> int:
    """A signed 32-bit number over `divisor`, rounded. It is taken in halves, to stay small."""
    high = (_u16(data, at + 2) ^ 0x8000) - 0x8000
    low = high * (0x10000 % divisor) + _u16(data, at)
    return high * (0x10000 // divisor) + (low + divisor // 2) // divisor


class Ubx:
    def __init__(self, epochs: Epochs) -> None:
        self._epochs = epochs
        self._clock = epochs.binary_clock
        self._early: "bytearray | None" = None  # a NAV-SIG that came ahead of its NAV-SAT
        self._early_ms = -1

    def read(self, data: bytearray, at: int, end: int) -> None:
        """Take one message whose checksum is right."""
        group, name = data[at + 2], data[at + 3]
        at += 6
        if group == _INF and data.find(b"txbuf", at, end) >= 0:
            self._epochs.txbuf_warnings += 1
        elif group == _NAV and end - 2 - at >= _LEAST_SIZES.get(name, 0xFFFF):
            tow_ms = _u16(data, at) | min(_u16(data, at + 2), 0x3FFF) << 16
            if tow_ms < WEEK_MS:
                self._epochs.tell_time(self._clock, tow_ms)
                self._navigation(name, data, at, end - 2)

    def _navigation(self, name: int, data: bytearray, at: int, end: int) -> None:
        epochs = self._epochs
        if name == _SAT or name == _SVINFO:
            if end - at == 8 + 12 * data[at + 4 + (name == _SAT)]:
                self._satellites(name, data, at)
        elif name == _SIG:
            if end - at == 8 + 16 * data[at + 5]:
                self._signals(data, at, end)
        elif name == _EOE and epochs.fields[PROTOCOL] == UBX:
            epochs.close(False)
        elif name == _TIMEGPS:
            self._week(_u16(data, at + 8), data[at + 11] & 3 == 3)
        elif name == _TIMEUTC and data[at + 19] & 3 == 3:
            self._date(data, at + 12)
        elif name == _SOL:
            self._week(_u16(data, at + 8), data[at + 11] & 12 == 12)
            self._fix(data, at + 10)
        elif name == _PVT:
            if data[at + 11] & 3 == 3:
                self._date(data, at + 4)
            self._fix(data, at + 20)
            self._position(data, at + 24, epochs.fields[HAS_FIX], data[at + 20] != 2)
        elif name == _POSLLH:
            close = not data[at + 23] and _divided(data, at + 20, 1000) <= _WORST_ACCURACY_M
            self._position(data, at + 4, close, True)
        elif name == _STATUS:
            self._fix(data, at + 4)

    def _week(self, week: int, valid: bool) -> None:
        if valid and week < 0x8000:
            self._clock.set_week(week, True)
        else:
            self._clock.firm = False

    def _date(self, data: bytearray, at: int) -> None:
        """The UTC date only settles the week, so the hour is close enough."""
        clock = self._clock
        day = gps_day(_u16(data, at), data[at + 2], data[at + 3])
        if day >= 0:
            ahead_h = day % 7 * 24 + data[at + 4] - clock.tow_ms // 3_600_000
            clock.set_week(day // 7 + (ahead_h + 84) // 168, True)

    def _fix(self, data: bytearray, at: int) -> None:
        """The type of fix, then flags whose lowest bit says that it is good."""
        self._epochs.fields[HAS_FIX] = 2 <= data[at] <= 5 and data[at + 1] & 1 == 1

    def _position(self, data: bytearray, at: int, valid: int, has_height: int) -> None:
        lat_udeg = _divided(data, at + 4, 10) if valid else UNKNOWN
        height_m = _divided(data, at + 8, 1000) if has_height else UNKNOWN
        place(self._epochs.fields, lat_udeg, _divided(data, at, 10), height_m)

    def _satellites(self, name: int, data: bytearray, at: int) -> None:
        epochs = self._epochs
        epochs.use(UBX)
        fields = epochs.fields
        if fields[STATE] == DONE or (fields[STATE] == OPEN and name == _SVINFO):
            return
        fields[STATE] = OPEN
        sky.clear(epochs.table)
        self._enter(name, data, at)
        if self._early and self._early_ms == self._clock.tow_ms:
            self._signals(self._early, 0, 0)

    def _signals(self, data: bytearray, at: int, end: int) -> None:
        """They replace NAV-SAT's level, which is that of any one of a satellite's signals."""
        epochs = self._epochs
        if epochs.fields[PROTOCOL] == UBX and epochs.fields[STATE] == OPEN:
            sky.forget_levels(epochs.table)
            self._enter(_SIG, data, at)
        else:
            self._early = self._early or bytearray(MAX_UBX_BYTES)
            self._early_ms = self._clock.tow_ms
            copy(self._early, 0, data, at, end - at)

    def _enter(self, name: int, data: bytearray, at: int) -> None:
        fields, table = self._epochs.fields, self._epochs.table
        fields[KIND] = name
        scheme = SVINFO if name == _SVINFO else NAV_SAT | (IN_ROWS << 16 if name == _SIG else 0)
        left = 4 * data[at + 4 + (name != _SVINFO)]
        at += 8
        while left:
            last = min(FIRST_ROW + left, FIELDS)
            left -= last - FIRST_ROW
            at = _unpack(data, at, fields, FIRST_ROW, last, name)
            identify(fields, FIRST_ROW, last, scheme, table)
            sky.add(fields, FIRST_ROW, table, last, 0)
