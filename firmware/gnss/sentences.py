"""The part of NMEA that touches every byte: splitting sentences, and entering GSV's satellites.

Most sentences are parts of a GSV set or of no interest. `skim` deals with those by itself.
"""

from array import array

import micropython
from micropython import const

from gnss import numbering
from gnss.fixes import take
from gnss.numbering import identify
from gnss.sky import add, clear

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr16, ptr32, uint

# `fields` starts with notes, of which the first are those of `fixes` and `numbering`. It goes on
# with the fields of the last sentence, and then with what rounding each to hundredths left over.
STATE = const(12)  # of the epoch, and
PROTOCOL = const(13)  # where its satellites come from; both as in `epochs`
DATED = const(14)  # whether a time has followed satellites that lead their burst
NEXT_PART = const(15)  # the talker and part that would continue the last GSV set, or 0
KIND = const(16)  # of the last satellite message; for a GSV, its talker and signal
OPENER = const(17)  # the kind of GSV that opened the epoch
ATTENTIVE = const(18)  # whether to stop at every sentence
AFTER = const(19)  # the end of its line, or a verdict as in `frames`
HEARD = const(20)  # set by each good message
NAME = const(21)  # 0 unless the sentence is whole, one that we read, and yet to be dealt with
END = const(22)  # of the fields; for a GSV, of its satellite rows
REPEATED = const(23)
CONTINUES = const(24)
_TALKER = const(25)
_SCHEME = const(26)  # the last GSV's, as `identify` takes it, and
_SIGNAL = const(27)  # its field for the signal ID
NEWS = const(28)  # what `fixes.take` has found
FIRST_FIELD = const(29)
FIRST_ROW = const(32)  # after the three counts of a GSV
FIELDS = const(88)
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
_MAX_BYTES = const(200)
_UNFINISHED = const(0)  # as in `frames`
_NOISE = const(-1)
_BAD_CHECKSUM = const(-2)

# `_split` flips these bits of each character, which turns digits, and only them, into 0 to 9.
_FLIP = const(0x30)
_COMMA = const(0x2C ^ _FLIP)
_STAR = const(0x2A ^ _FLIP)
_POINT = const(0x2E ^ _FLIP)
_MINUS = const(0x2D ^ _FLIP)
_PLUS = const(0x2B ^ _FLIP)
_DOLLAR = const(0x24 ^ _FLIP)
_N = const(0x4E ^ _FLIP)


@micropython.viper
def _split(data: ptr8, at: int, byte: int, end: int, fields: ptr32) -> int:
    """Check the sentence at `at` and store its fields in hundredths, in one pass.

    Sets NAME, and returns the position after the checksum, as some receivers drop the line end; or
    else a verdict. `data[end]` must be 0, which ends every loop, and five bytes must follow it.
    Numbers stay under 10**9. `byte` is an argument only so that it gets a register, and a
    test for zero takes half as long as a comparison: `byte + 6 >> 4` is 0 for a digit.
    """
    start = at
    talker = data[at + 1] << 8 | data[at + 2]
    name = (data[at + 3] << 8 | data[at + 4]) << 8 | data[at + 5]
    least = 3
    if name != GSV:
        names = ptr32(_LEAST_FIELDS)
        byte = 0
        while names[byte] and names[byte] != name:
            byte += 2
        name = names[byte]
        least = names[byte + 1]
        for byte in range(FIRST_FIELD + _RESTS, FIRST_FIELD + _RESTS + 5):
            fields[byte] = 500  # time, latitude and longitude may have no decimals
    # A talker is two capitals, and P starts a maker's own sentence.
    if talker & 0xE0E0 != 0x4040 or (talker >> 8 == 0x50 and talker != _PQ):
        name = 0
    check = 0
    field = FIRST_FIELD
    at += 1
    if name:
        check = talker ^ talker >> 8 ^ name ^ name >> 8 ^ name >> 16 ^ _FLIP
        at += 5
    byte = data[at] ^ _FLIP
    last = FIELDS if name else 0
    sign = 0
    while not byte ^ _COMMA and field ^ last:
        at += 1
        first = at
        value = data[at] ^ _FLIP
        byte = data[at + 1] ^ _FLIP
        if (value + 6 | byte + 6) >> 4:
            check ^= _COMMA
            byte = value
            value = 0
        else:  # two digits at once, which for most fields is all
            check ^= value ^ byte ^ _COMMA
            value = value * 10 + byte
            at += 2
            byte = data[at] ^ _FLIP
            if not byte ^ _COMMA | sign:
                fields[field] = value * 100
                field += 1
                continue
        while not byte + 6 >> 4:
            check ^= byte
            value = value * 10 + byte & 0xFFFFFF
            at += 1
            byte = data[at] ^ _FLIP
        value = value * 100 if uint(at - first - 1) < uint(7) else _EMPTY
        if byte ^ _COMMA | sign:
            if at == first and not sign and (byte == _MINUS or byte == _PLUS):
                sign = byte
                check ^= byte ^ _COMMA
                byte = _COMMA  # the number starts after it, as after a comma
                continue
            if byte == _POINT:
                value = value if at > first else 0
                rest = 500
                weight = 100_000
                byte = 0
                check ^= _POINT
                while not byte + 6 >> 4:
                    check ^= byte
                    rest += byte * weight
                    weight = weight * 13_108 >> 17  # a tenth
                    at += 1
                    byte = data[at] ^ _FLIP
                weight = (rest >> 3) * 8389 >> 20  # a thousandth
                value += weight if value < _EMPTY else 0
                fields[field + _RESTS] = rest - weight * 1000
            if byte != _COMMA and byte != _STAR:
                first = data[first] ^ _FLIP
                while uint((byte ^ _FLIP) - 0x20) < uint(0x5F) and byte != _DOLLAR:
                    if byte == _COMMA or byte == _STAR:
                        break
                    first = byte if first == _N else first
                    check ^= byte
                    at += 1
                    byte = data[at] ^ _FLIP
                value = _EMPTY + (first ^ _FLIP)
            if sign == _MINUS:
                value = _NEGATIVE + value if value < 1_000_000 else _EMPTY
            sign = 0
        fields[field] = value
        field += 1
    fields[_TALKER] = talker
    fields[END] = field
    # A sentence that was cut can still pass its checksum.
    fields[NAME] = name if byte == _STAR and field - FIRST_FIELD >= least else 0
    if not (at - start) & 1:  # an odd count of flipped characters
        check ^= _FLIP
    byte = data[at]
    while True:
        while uint(byte - 0x2B) < uint(0x54):  # printable, and after `*`
            check ^= byte
            at += 1
            byte = data[at]
        if at > start + _MAX_BYTES - 3:
            return _NOISE
        if at + 2 >= end:
            return _UNFINISHED
        if byte == 0x2A:
            break
        if byte < 0x20 or byte > 0x2A or byte == 0x24:
            return _NOISE
        check ^= byte
        at += 1
        byte = data[at]
    byte = data[at + 1] | 0x20
    value = byte - (0x57 if byte > 0x60 else 0x30)
    byte = data[at + 2] | 0x20
    value = value * 16 + byte - (0x57 if byte > 0x60 else 0x30)
    return at + 3 if value == check & 0xFF else _BAD_CHECKSUM


@micropython.viper
def _numbering_of(fields: ptr32, extra: int) -> int:
    """A GSV's scheme, with its signal ID from bit 16. `extra` fields follow its rows."""
    schemes = ptr16(_SCHEMES)
    entry = 0
    while schemes[entry] and schemes[entry] != fields[_TALKER]:
        entry += 2
    scheme = schemes[entry + 1]
    if extra == 2 and fields[_TALKER] == _PQ:
        scheme = int(numbering.QZSS if fields[fields[END] + 1] == 500 else numbering.BEIDOU)
    signal = fields[fields[END]] if extra else 0
    if signal < 1000:
        signal = signal * 41 >> 12  # a hundredth
    elif signal == _EMPTY:
        signal = 0
    else:
        signal = (signal - _EMPTY | 0x20) - 0x57
        if signal < 10 or signal > 15:
            signal = _NO_SIGNAL
    return signal << 16 | scheme


@micropython.viper
def skim(data: ptr8, at: int, fields: ptr32, end: int, table: object) -> int:
    """The start of the next message, or candidate for one, that needs more thought; else `end`.

    If it starts with `$`, the notes describe it. A GSV goes straight into the table unless it may
    belong to a new instant, and a fix into the notes unless its time or date is news. `data` must
    end as `_split` says. A call costs as much as 12 characters, so few are made.
    """
    while at < end:
        byte = data[at]
        if byte ^ 0x24:
            if byte == 0xB5 or byte == 0x10:
                break
            at += 1
            continue
        after = int(_split(data, at, 0, end, fields))
        fields[AFTER] = after
        if after <= 0:
            break
        fields[HEARD] = 1
        fields[NEWS] = 0
        name = fields[NAME]
        extra = fields[END] - FIRST_ROW & 3  # of a GSV: a signal ID, then Quectel's system ID
        if name != GSV:
            if name and name != TXT:
                fields[NEWS] = int(take(fields, name))
                name = name if fields[NEWS] else 0
        elif extra == 3 or fields[PROTOCOL] != _NMEA:
            name = 0
        else:
            fields[END] -= extra
            part = fields[_TALKER] << 14 | fields[FIRST_FIELD + 1] & 0x3FFF
            continues = int(part == fields[NEXT_PART])
            signal = fields[fields[END]] if extra else 0
            scheme = fields[_SCHEME]
            if not continues or signal != fields[_SIGNAL] or extra == 2:
                scheme = int(_numbering_of(fields, extra))
            kind = fields[_TALKER] << 4 | scheme >> 16
            if fields[STATE] == _UNOPENED:
                clear(table)
                fields[OPENER] = kind
            repeated = int(identify(fields, FIRST_ROW, fields[END], scheme, table))
            if kind != fields[OPENER]:  # some receivers list a signal beyond L1 twice
                repeated &= 1
            repeated |= fields[DATED]
            name = 0
            if scheme & 0xFFFF:
                fields[KIND] = kind
                fields[_SCHEME] = scheme
                fields[_SIGNAL] = signal
                parts = fields[FIRST_FIELD]
                more = fields[FIRST_FIELD + 1] < parts and parts < 10_000
                fields[NEXT_PART] = part + 100 if more else 0
                if fields[ATTENTIVE] or fields[STATE] > _OPEN or (repeated and not continues):
                    fields[REPEATED] = repeated
                    fields[CONTINUES] = continues
                    name = GSV
                else:
                    fields[STATE] = _OPEN
                    add(fields, FIRST_ROW, table, fields[END], 0)
        while data[after] == 0x0D or data[after] == 0x0A:
            after += 1
        fields[AFTER] = after
        fields[NAME] = name
        if name or fields[ATTENTIVE] or data[at + 1] == 0x50:  # a maker's may be an answer
            break
        at = after
    return at
