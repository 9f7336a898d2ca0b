"""Satellite numbers in each protocol. The ranges are those seen in real receivers."""

from boresight.core.observations import SYSTEMS, sv_code
from boresight.formats.receivers import signals

Numbering = dict[int, int]  # a protocol's number: `sv_code`


def _run(first: int, last: int, first_name: str) -> Numbering:
    return {number: sv_code(first_name) + number - first for number in range(first, last + 1)}


_GPS = _run(1, 32, "G01")
_SBAS = _run(120, 158, "S20")
_SBAS_SHORT = _run(33, 64, "S20")
_GLONASS = _run(65, 96, "R01")
_GALILEO = _run(301, 336, "E01")
_BEIDOU = _run(201, 263, "C01") | _run(401, 463, "C01")
_QZSS = _run(193, 202, "J01")
_NAVIC = _run(501, 518, "I01") | _run(901, 918, "I01")

_FROM_ONE = {
    "R": _run(1, 32, "R01"),
    "E": _run(1, 36, "E01"),
    "C": _run(1, 63, "C01"),
    "J": _run(1, 10, "J01"),
    "I": _run(1, 18, "I01"),
}
_OWN_BEIDOU = _FROM_ONE["C"] | _run(101, 163, "C01") | _BEIDOU
_ANY_SYSTEM = _GPS | _SBAS_SHORT | _GLONASS | _SBAS | _GALILEO | _BEIDOU | _QZSS | _NAVIC

# Numbers collide between systems, so the talker decides. Only GP and GN go by range.
NMEA_TALKERS = {
    b"GP": _ANY_SYSTEM,
    b"GN": _ANY_SYSTEM,
    b"GL": _FROM_ONE["R"] | _GLONASS,
    b"GA": _FROM_ONE["E"] | _run(101, 136, "E01") | _GALILEO,
    b"GB": _OWN_BEIDOU,
    b"BD": _OWN_BEIDOU,
    b"GQ": _FROM_ONE["J"] | _QZSS,
    b"QZ": _FROM_ONE["J"] | _QZSS,
    b"GI": _FROM_ONE["I"] | _NAVIC,
    b"PQ": _QZSS | _OWN_BEIDOU,
}
NMEA_SYSTEM_IDS = {b"1": b"GP", b"2": b"GL", b"3": b"GA", b"4": b"GB", b"5": b"GQ", b"6": b"GI"}

NMEA_L1_SIGNALS = {
    system: tuple(signal for signal in range(16) if signals.NMEA.get((index, signal)) == 0)
    for index, system in enumerate(SYSTEMS)
}

# What the NMEA encoder writes: each talker with its standard numbers.
NMEA_WRITTEN = {
    "GP": _GPS | _SBAS_SHORT | _run(152, 158, "S52"),
    "GL": _GLONASS,
    "GA": _FROM_ONE["E"],
    "GB": _FROM_ONE["C"],
    "GQ": _FROM_ONE["J"],
    "GI": _FROM_ONE["I"],
}

# NAV-SAT's gnssId and svId, as one little-endian 16-bit number.
UBX_SAT = {
    gnss_id | number << 8: code
    for gnss_id, numbering in {
        0: _GPS,
        1: _SBAS,
        2: _FROM_ONE["E"],
        3: _FROM_ONE["C"],
        5: _FROM_ONE["J"],
        6: _FROM_ONE["R"],
        7: _FROM_ONE["I"],
    }.items()
    for number, code in numbering.items()
}
UBX_SVINFO = (
    _GPS
    | _run(33, 64, "C06")
    | _GLONASS
    | _SBAS
    | _run(159, 163, "C01")
    | _QZSS
    | _run(211, 246, "E01")
)

TSIP_PRNS = _GPS | _SBAS_SHORT | _SBAS
TSIP_ALL_SYSTEMS = (  # of packet 0x5D
    _GPS
    | _SBAS_SHORT
    | _GLONASS
    | _run(97, 132, "E01")
    | {183: sv_code("J01"), 192: sv_code("J02"), 193: sv_code("J03"), 200: sv_code("J04")}
    | _run(201, 263, "C01")
)
TSIP_V1 = _FROM_ONE | {"G": _GPS, "S": _SBAS_SHORT | _SBAS}

SBF_SVIDS = (
    _GPS
    | _run(38, 61, "R01")
    | _run(63, 68, "R25")
    | _run(71, 106, "E01")
    | _run(120, 140, "S20")
    | _run(141, 180, "C01")
    | _run(181, 190, "J01")
    | _run(191, 197, "I01")
    | _run(198, 215, "S41")
    | _run(216, 222, "I08")
    | _run(223, 245, "C41")
)
