"""Trimble TSIP: satellites from 0x5C, 0x5D and 0x47, time from 0x41 and 0x8F-AB, and positions.

TSIP has no checksum, so each packet must have its exact size and values in range.
"""

from array import array

from micropython import const

from core.messages import EPOCH_HEADER_BYTES, FLAG_AMU, SATELLITE_BYTES
from gnss.clock import WEEK_MS, elapsed_ms
from gnss.epochs import OPEN, TSIP, Epochs
from gnss.fixes import HAS_FIX, UNKNOWN, place
from gnss.floats import INVALID, fixed, level_cdb
from gnss.numbering import TRIMBLE, TRIMBLE_GNSS, identify
from gnss.sentences import KIND, STATE
from gnss.sky import ABSENT, NEGATIVE, add

_DB_HZ = const(0x08)  # in the last of the four option bytes
_DATA = const(2)  # where the data starts in `packet`
_ROW = const(32)  # sentences.FIRST_ROW
_AMU_LIMIT = const(3000)  # hundredths; no level in AMU is this high
_STALE_S = const(90)
_DIRECTION_LIFE_S = const(600)
_CYCLE_S = const(60_480)  # ages wrap at a tenth of a week, to fit 16 bits
_NEVER = const(0xFFFF)

# What is remembered of each satellite: hundredths, the elevation raised by 90 degrees, and seconds.
_EL = const(0)
_AZ = const(1)
_LEVEL = const(2)
_CHANGED_S = const(3)
_DIRECTED_S = const(4)
_MEMORY = const(5)
_SATELLITES = const(256)  # by their numbers in the packets


def _tow_ms(packet: bytearray, at: int) -> int:
    """To the nearest 100 ms, as a float32 resolves only 62 ms late in the week; -1 if invalid."""
    q6 = fixed(packet, at, 6)
    return (q6 * 10 + 32 >> 6) * 100 % WEEK_MS if 0 <= q6 <= 604_800 << 6 else -1


def _angle_cdeg(packet: bytearray, at: int) -> int:
    """From radians. 1432 + 404/1024 is 18000/pi/4, and Q16 under 8 keeps the product in range."""
    q16 = fixed(packet, at, 16)
    if abs(q16) >= 8 << 16:
        return INVALID
    return (q16 * 1432 + (q16 * 404 >> 10) + 0x2000) >> 14


def _radians_udeg(packet: bytearray, at: int, size: int) -> int:
    """6994 + 3726/32768 is 180e6/pi/2**13."""
    q27 = fixed(packet, at, 27, size)
    if q27 == INVALID:
        return UNKNOWN
    high = q27 >> 14
    return high * 6994 + ((high * 3726 >> 1) + (q27 & 0x3FFF) * 6994 + 0x2000 >> 14)


def _semicircles_udeg(packet: bytearray, at: int) -> int:
    """2**31 is 180 degrees, and 5493 + 21/128 is 180e6/2**15."""
    high = _high_half(packet, at)
    return high * 5493 + (
        high * 21 + ((packet[at + 2] << 8 | packet[at + 3]) * 5493 >> 9) + 64 >> 7
    )


def _high_half(packet: bytearray, at: int) -> int:
    return ((packet[at] << 8 | packet[at + 1]) ^ 0x8000) - 0x8000


def amu_to_cdb(hundredths: int) -> int:
    """27 + 20 log10(AMU) in hundredths of a dB-Hz, for 1 to 2**14 hundredths of an AMU."""
    log2_q12 = 14
    while hundredths < 1 << 14:
        hundredths <<= 1
        log2_q12 -= 1
    for _ in range(12):  # each squaring of the Q14 mantissa gives one more bit of the logarithm
        hundredths = hundredths * hundredths >> 14
        carry = hundredths >> 15
        hundredths >>= carry
        log2_q12 = log2_q12 << 1 | carry
    return max(1, (log2_q12 * 9633 + 0x8000 >> 16) - 1300)


class Tsip:
    def __init__(self, epochs: Epochs, packet: bytearray) -> None:
        self.packet = packet  # as `frames.tsip_end` leaves it
        self._options_known = False
        self._db_hz = False
        self._scheme = TRIMBLE
        self._epochs = epochs
        self._clock = epochs.binary_clock
        self._memory = array("H", (_NEVER for _ in range(_MEMORY * _SATELLITES)))
        epochs.convert = self._convert

    def read(self, byte_before: int) -> bool:
        """Take `packet`, and tell whether it was a good one of ours.

        After a DLE it may be the tail of another packet, and the two shortest have too little to
        check.
        """
        packet = self.packet
        size, name = packet[0], packet[1]
        good = True
        if (name == 0x5C and size == 24) or (name == 0x5D and size == 26):
            self._scheme = TRIMBLE if name == 0x5C else TRIMBLE_GNSS
            good = self._tracking_status()
        elif name == 0x47 and size and size == 1 + 5 * packet[_DATA]:
            self._levels()
        elif name == 0x41 and size == 10:
            trusted = 10 < fixed(packet, _DATA + 6, 0) < 100  # the offset of UTC
            self._time(_tow_ms(packet, _DATA) if trusted else -1, _DATA + 4)
        elif name == 0x8F and size == 17 and packet[_DATA] == 0xAB:
            self._timing()
        elif name == 0x46 and size == 2 and byte_before != 0x10:
            self._epochs.fields[HAS_FIX] = packet[_DATA] in (
                0x00,
                0xBB,
            )  # 0xBB: a timing receiver's fix
        elif name == 0x55 and size == 4 and byte_before != 0x10:
            self._unit(bool(packet[_DATA + 3] & _DB_HZ))
        else:
            good = self._position(name << 8 | packet[_DATA] if name == 0x8F else name, size)
        return good

    def _unit(self, db_hz: bool) -> None:
        if self._options_known and db_hz != self._db_hz:
            self._epochs.close(False)  # its levels are in the old unit
        self._options_known, self._db_hz = True, db_hz

    def _position(self, name: int, size: int) -> bool:
        packet = self.packet
        if (name == 0x4A and size == 20) or (name == 0x84 and size == 36):
            self._in_radians(_DATA, 4 if name == 0x4A else 8, True)
        elif name == 0x8FAC and size == 68:
            self._in_radians(_DATA + 36, 8, packet[_DATA + 12] == 0)
        elif name == 0x8F20 and (size == 56 or size == 64):
            self._in_semicircles(_DATA + 12, not packet[_DATA + 27] & 1)
        elif name == 0x8F23 and size == 29:
            self._in_semicircles(_DATA + 9, not packet[_DATA + 8] & 1)
        else:
            return False
        return True

    def _in_radians(self, at: int, size: int, valid: bool) -> None:
        packet = self.packet
        lat_udeg = _radians_udeg(packet, at, size) if valid else UNKNOWN
        lon_udeg = _radians_udeg(packet, at + size, size)
        place(self._epochs.fields, lat_udeg, lon_udeg, fixed(packet, at + 2 * size, 0, size))

    def _in_semicircles(self, at: int, valid: bool) -> None:
        packet = self.packet
        lat_udeg = _semicircles_udeg(packet, at) if valid else UNKNOWN
        high, low = _high_half(packet, at + 8), packet[at + 10] << 8 | packet[at + 11]
        height_m = high * 65 + (high * 536 + low + 500) // 1000  # from millimetres
        place(self._epochs.fields, lat_udeg, _semicircles_udeg(packet, at + 4), height_m)

    def _timing(self) -> None:
        packet = self.packet
        tow_s = packet[_DATA + 2] << 16 | packet[_DATA + 3] << 8 | packet[_DATA + 4]
        if packet[_DATA + 1] == 0 and tow_s < 604_800 and not packet[_DATA + 9] & 4:  # time is set
            self._time(tow_s * 1000, _DATA + 5)

    def _time(self, tow_ms: int, week_at: int) -> None:
        week = self.packet[week_at] << 8 | self.packet[week_at + 1]
        if tow_ms >= 0 and week < 0x8000:
            self._epochs.tell_time(self._clock, tow_ms)
            self._clock.set_week(week, True)

    def _tracking_status(self) -> bool:
        packet, epochs = self.packet, self._epochs
        el_cdeg, az_cdeg = _angle_cdeg(packet, _DATA + 12), _angle_cdeg(packet, _DATA + 16)
        if packet[_DATA + 2] > 2:
            return False
        epochs.use(TSIP)
        level = level_cdb(packet, _DATA + 4) if packet[_DATA + 2] == 1 else 0
        repeated = self._key(packet[_DATA], level, False)
        measured_ms = _tow_ms(packet, _DATA + 8)
        opens = repeated or epochs.fields[STATE] != OPEN
        if opens and measured_ms >= 0 and 0 < elapsed_ms(measured_ms, self._clock.tow_ms) <= 60_000:
            epochs.tell_time(self._clock, measured_ms)
        epochs.begin(repeated, False)
        if not (-9000 <= el_cdeg <= 9000 and 0 <= az_cdeg <= 36_000):
            el_cdeg = az_cdeg = 0
        at = packet[_DATA] * _MEMORY
        self._remember(at, _EL, el_cdeg + 9000)
        self._remember(at, _AZ, az_cdeg)
        self._memory[at + _DIRECTED_S] = self._now_s()
        self._add(at, level)
        return True

    def _levels(self) -> None:
        packet, epochs = self.packet, self._epochs
        epochs.use(TSIP)
        repeated = 0
        for at in range(_DATA + 1, _DATA + packet[0], 5):
            repeated |= self._key(packet[at], 0, True)
        epochs.begin(repeated, False)
        for at in range(_DATA + 1, _DATA + packet[0], 5):
            level = level_cdb(packet, at + 1)
            self._key(packet[at], level, True)
            self._add(packet[at] * _MEMORY, level)

    def _key(self, prn: int, level: int, in_0x47: bool) -> int:
        """Start a row, and tell whether the epoch already has the satellite from such a packet."""
        rows = self._epochs.fields
        rows[_ROW] = prn * 100
        rows[_ROW + 3] = level
        # 0x47 passes for a second signal on L1, so that it is no repeat of 0x5C. Galileo's is 7.
        signal = in_0x47 * (7 if self._scheme == TRIMBLE_GNSS and 97 <= prn <= 132 else 1)
        return identify(rows, _ROW, _ROW + 4, signal << 16 | self._scheme, self._epochs.table)

    def _add(self, at: int, level: int) -> None:
        """Complete the keyed row. Trimbles repeat their last values for a satellite long lost."""
        memory, rows = self._memory, self._epochs.fields
        self._remember(at, _LEVEL, level)
        if self._age_s(at + _CHANGED_S) >= _STALE_S:
            memory[at + _CHANGED_S] = (self._now_s() - _STALE_S) % _CYCLE_S
            level = 0
        if self._age_s(at + _DIRECTED_S) > _DIRECTION_LIFE_S:
            memory[at + _DIRECTED_S] = _NEVER
        el = memory[at + _EL] - 9000
        rows[_ROW + 1] = el if el >= 0 else NEGATIVE - el
        if memory[at + _DIRECTED_S] == _NEVER:
            rows[_ROW + 1] = ABSENT
        rows[_ROW + 2] = memory[at + _AZ]
        rows[_ROW + 3] = level
        rows[KIND] = at
        if level >= _AMU_LIMIT and not self._options_known:
            self._db_hz = True
        add(rows, _ROW, self._epochs.table, _ROW + 4, 1)

    def _remember(self, at: int, what: int, value: int) -> None:
        if self._memory[at + what] != value:
            self._memory[at + what] = value
            self._memory[at + _CHANGED_S] = self._now_s()

    def _now_s(self) -> int:
        return self._clock.tow_ms // 1000 % _CYCLE_S

    def _age_s(self, at: int) -> int:
        """Negative after the clock has stepped back."""
        return (self._now_s() - self._memory[at] + 60) % _CYCLE_S - 60

    def _convert(self, message: bytearray) -> int:
        """The unit is judged on the whole epoch, so AMU is converted last."""
        if self._db_hz:
            return 0
        for number in range(message[7]):
            at = EPOCH_HEADER_BYTES + number * SATELLITE_BYTES + 6
            level = message[at] | message[at + 1] << 8
            if level:
                level = amu_to_cdb(level)
                message[at], message[at + 1] = level & 0xFF, level >> 8
        return FLAG_AMU
