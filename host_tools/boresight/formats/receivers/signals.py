"""Which band each protocol's signal numbers lie in.

The semi-codeless L2 P(Y), Galileo's and BeiDou's AltBOC and NavIC's S band are in none.
"""

from boresight.core.observations import BANDS, SYSTEMS

Bands = dict[tuple[int, int], int]  # indexes into SYSTEMS with a signal's number: into BANDS


def bands(**by_system: tuple[str, str, str, str]) -> Bands:
    """From each system's signals on L1, L2, L5 and L6, as hexadecimal digits."""
    return {
        (SYSTEMS.index(system), int(digit, 16)): band
        for system, listed in by_system.items()
        for band in range(len(BANDS))
        for digit in listed[band]
    }


def written(table: Bands) -> dict[tuple[int, int], int]:
    """By system and band, the signal that an encoder gives: the first listed."""
    return {(system, band): signal for (system, signal), band in reversed(table.items())}


# NMEA 4.11. 0 stands for all signals, and for a sentence without an ID.
NMEA = bands(
    G=("1230", "65", "87", ""),
    R=("120", "34", "", ""),
    E=("760", "2", "1", "54"),
    C=("12340", "BC6", "5", "89A"),
    J=("12340", "65", "87", "9A"),
    S=("12340", "", "87", ""),
    I=("50", "", "13", ""),
)

UBX = bands(
    G=("0", "34", "76", ""),
    R=("0", "2", "", ""),
    E=("01", "65", "43", "89A"),
    C=("0156", "23", "78", "4A"),
    J=("01C", "54", "98", ""),
    S=("0", "", "", ""),
    I=("", "", "0", ""),
)

# TSIP v1's satellite types: the system and the band.
TSIP_TYPES = {
    kind: (system, BANDS.index(band))
    for system, kinds in {
        "G": {1: "L1", 2: "L2", 3: "L5"},
        "R": {5: "L1", 6: "L2"},
        "S": {9: "L1"},
        "C": {13: "L1", 14: "L2", 15: "L5"},
        "E": {17: "L1", 18: "L5", 19: "L2", 20: "L6"},
        "J": {22: "L1", 23: "L2", 24: "L5"},
        "I": {26: "L5"},
    }.items()
    for kind, band in kinds.items()
}

# In MHz, for the protocols whose libraries give a signal's frequency.
BAND_EDGES_MHZ = ((1559, 1611), (1207, 1250), (1176, 1177), (1268, 1279))
