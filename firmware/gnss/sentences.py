"""The part of NMEA that touches every byte: splitting sentences, and entering GSV's satellites.

Most sentences are parts of a GSV set or of no interest. `skim` deals with those by itself.
"""

from array import array

import micropython
from micropython import const

from gnss import numbering
from gnss.fixes import take
from gnss.frames import nmea_end
from gnss.numbering import identify
from gnss.sky import add, clear

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr16, ptr32, uint

# `fields` starts with notes, of which the first two are those of `numbering`. It goes on with the
# fields of the last sentence, and then with what rounding each of them to hundredths left over.
STATE = const(2)  # of the epoch, and
PROTOCOL = const(3)  # where its satellites come from; both as in `epochs`
DATED = const(4)  # whether a time has followed satellites that lead their burst
NEXT_PART = const(5)  # the talker and part that would continue the last GSV set, or 0
KIND = const(6)  # of the last satellite message; for a GSV, its talker and signal
OPENER = const(7)  # the kind of GSV that opened the epoch
ATTENTIVE = const(8)  # whether to stop at every sentence
AFTER = const(9)  # the end of its line, or the verdict of `nmea_end`
HEARD = const(10)  # set by each good message
NAME = const(11)  # 0 unless the sentence is whole, one that we read, and yet to be dealt with
END = const(12)  # of the fields; for a GSV, of its satellite rows
REPEATED = const(13)
CONTINUES = const(14)
_TALKER = const(15)
FIRST_FIELD = const(16)
FIRST_ROW = const(19)  # after the three counts of a GSV
FIELDS = const(75)
_RESTS = const(59)  # from a field to its rest: in 1e-5, plus 500
ALL_FIELDS = const(FIELDS + _RESTS)
_NMEA = const(1)
_UNOPENED = const(0)
_OPEN = const(1)
_NEGATIVE = const(1_000_000_000)  # as in `sky`
_EMPTY = const(1_070_000_000)  # sky.ABSENT; text adds its first character, passing over N if it can
_NO_SIGNAL = const(15)  # no system has this ID

# Names and talkers as big-endian ASCII.
GSV = const(0x475356)
_RMC = const(0x524D43)
_GGA = const(0x474741)
_ZDA = const(0x5A4441)
TXT = const(0x545854)
_GNS = const(0x474E53)
_PQ = const(0x5051)
# fmt: off
_LEAST_FIELDS = array("i", (_RMC, 11, _GGA, 12, _GNS, 10, _ZDA, 4, TXT, 4, 0, 0))
_SCHEMES = array("H", (
    0x4750, numbering.MIXED,  # GP
    0x474C, numbering.GLONASS,  # GL
    0x4741, numbering.GALILEO,  # GA
    0x4742, numbering.BEIDOU,  # GB
    0x4244, numbering.BEIDOU,  # BD
    0x474E, numbering.MIXED,  # GN
    0x4751, numbering.QZSS,  # GQ
    0x515A, numbering.QZSS,  # QZ
    0x4749, numbering.NAVIC,  # GI
    _PQ, numbering.QUECTEL,
    0, 0,
))
# fmt: on
# Characters, less that of 0.
_COMMA = const(-4)
_STAR = const(-6)
_POINT = const(-2)


@micropython.viper
def _split(data: ptr8, at: int, byte: int, fields: ptr32) -> int:
    """Store each field in hundredths, and return the name; 0 if the sentence is of no use.

    A checked sentence's `*` ends every loop. Numbers stay under 10**9. `byte` is an argument
    only so that it gets a register.
    """
    talker = data[at + 1] << 8 | data[at + 2]
    name = (data[at + 3] << 8 | data[at + 4]) << 8 | data[at + 5]
    least = 3
    if name != GSV:
        names = ptr32(_LEAST_FIELDS)
        entry = 0
        while names[entry] != name:
            if names[entry] == 0:
                return 0
            entry += 2
        least = names[entry + 1]
    if talker >> 8 == 0x50 and talker != _PQ:  # P starts a maker's own sentence
        return 0
    at += 6
    end = FIRST_FIELD
    byte = data[at] - 0x30
    while byte == _COMMA and end < FIELDS:
        at += 1
        first = data[at]
        if first == 0x2D or first == 0x2B:
            at += 1
        byte = data[at] - 0x30
        value = 0
        while uint(byte) < uint(10) and value < 900_000:
            value = value * 10 + byte
            at += 1
            byte = data[at] - 0x30
        value *= 100
        rest = 500
        if byte == _POINT:
            weight = 10_000
            at += 1
            byte = data[at] - 0x30
            while uint(byte) < uint(10):
                rest += byte * weight
                weight = weight * 3277 >> 15  # a tenth
                at += 1
                byte = data[at] - 0x30
            weight = (rest >> 3) * 8389 >> 20  # a thousandth
            value += weight
            rest -= weight * 1000
        if byte != _COMMA and byte != _STAR:
            while byte != _COMMA and byte != _STAR:
                if first == 0x4E:
                    first = data[at]
                at += 1
                byte = data[at] - 0x30
            value = _EMPTY + first
        elif first <= 0x2D and first != 0x2B:
            value = _NEGATIVE + value if first == 0x2D and value < 1_000_000 else _EMPTY
        fields[end] = value
        fields[end + _RESTS] = rest
        end += 1
    fields[_TALKER] = talker
    fields[END] = end
    # A sentence that was cut can still pass its checksum.
    return name if byte == _STAR and end - FIRST_FIELD >= least else 0


@micropython.viper
def _key_satellites(fields: ptr32, table: object) -> int:
    """Complete the notes on a GSV, and key its rows. Returns GSV, or 0 if it is of no use."""
    talker = fields[_TALKER]
    schemes = ptr16(_SCHEMES)
    entry = 0
    while schemes[entry] and schemes[entry] != talker:
        entry += 2
    scheme = schemes[entry + 1]
    extra = (fields[END] - FIRST_ROW) & 3  # a signal ID, and after it Quectel's system ID
    if extra == 3:
        return 0
    end = fields[END] - extra
    if extra == 2 and talker == _PQ:
        scheme = int(numbering.QZSS if fields[end + 1] == 500 else numbering.BEIDOU)
    signal = fields[end] if extra else 0
    if signal < 1000:
        signal = signal * 41 >> 12  # a hundredth
    elif signal == _EMPTY:
        signal = 0
    else:
        signal = (signal - _EMPTY | 0x20) - 0x57
        if signal < 10 or signal > 15:
            signal = _NO_SIGNAL
    fields[END] = end
    repeated = int(identify(fields, FIRST_ROW, end, signal << 16 | scheme, table))
    if not scheme:
        return 0
    fields[KIND] = talker << 4 | signal
    if fields[STATE] == _UNOPENED:
        fields[OPENER] = fields[KIND]
    if fields[KIND] != fields[OPENER]:  # some receivers list a signal beyond L1 twice
        repeated &= 1
    fields[REPEATED] = int(repeated != 0) | fields[DATED]
    part = fields[FIRST_FIELD + 1]
    this_part = talker << 14 | part & 0x3FFF
    fields[CONTINUES] = int(this_part == fields[NEXT_PART])
    parts = fields[FIRST_FIELD]
    fields[NEXT_PART] = this_part + 100 if part < parts and parts < 10_000 else 0
    return GSV


@micropython.viper
def skim(data: ptr8, at: int, fields: ptr32, end: int, table: object, fix: object) -> int:
    """The start of the next message, or candidate for one, that needs more thought; else `end`.

    If it starts with `$`, the notes describe it. A GSV goes straight into the table unless it may
    belong to a new instant, and a fix into `fix` unless its time or date is news. `data[end]` must
    be 0.
    """
    while at < end:
        byte = data[at]
        if byte == 0x24:
            after = int(nmea_end(data, at, end))
            fields[AFTER] = after
            if after <= 0:
                break
            fields[HEARD] = 1
            name = int(_split(data, at, 0, fields)) if after - at > 9 else 0
            if name == GSV:
                name = 0
                if fields[PROTOCOL] == _NMEA:
                    if fields[STATE] == _UNOPENED:
                        clear(table)
                    name = int(_key_satellites(fields, table))
                if name and not fields[ATTENTIVE] and fields[STATE] <= _OPEN:  # noqa: SIM102
                    if fields[REPEATED] <= fields[CONTINUES]:
                        fields[STATE] = _OPEN
                        add(fields, FIRST_ROW, table, fields[END], 0)
                        name = 0
            elif name and name != TXT and not int(take(fields, name, fix)):
                name = 0
            while data[after] == 0x0D or data[after] == 0x0A:
                after += 1
            fields[AFTER] = after
            fields[NAME] = name
            if name or fields[ATTENTIVE] or data[at + 1] == 0x50:  # a maker's may be an answer
                break
            at = after
        elif byte == 0xB5 or byte == 0x10:
            break
        else:
            at += 1
    return at
