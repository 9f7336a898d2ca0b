"""Which of a RINEX file's observation types gives each band's level."""

from collections.abc import Sequence

# For each of BANDS, the types that serve, best first. Those of two characters are RINEX 2's.
# BeiDou's B1I was band 1 in version 3.02 alone.
_TYPES = {
    "G": ("S1C S1L S1X S1S SA S1 SB", "S2L S2X S2S S2C SC S2", "S5Q S5X S5I S5", ""),
    "R": ("S1C SA S1 S4X S4B S4A", "S2C SD S2P S2 S6X S6B S6A", "", ""),
    "E": ("S1C S1X S1B S1Z S1", "S7Q S7X S7I S7", "S5Q S5X S5I S5", "S6C S6X S6B S6Z S6"),
    "C": (
        "S2I S2X S1I S1X S1P S1D S2Q S1 S2",
        "S7I S7X S7Q S7D S7Z S7P S7",
        "S5P S5X S5D S5",
        "S6I S6X S6Q S6",
    ),
}
# A receiver tracks these at a loss, so they serve on L1 only in a file that has nothing else there.
_ENCRYPTED = ("S1P", "S1W")


def band_types(system: str, listed: Sequence[str]) -> list[list[str]]:
    """For each of BANDS, those of a header's types that serve, best first."""
    bands = [[name for name in own.split() if name in listed] for own in _TYPES[system]]
    bands[0] = bands[0] or [name for name in _ENCRYPTED if name in listed]
    # RINEX 2 gives GPS one S2, which is the semi-codeless P(Y)'s unless only L2C is tracked.
    if system == "G" and "S2" in bands[1] and ("P2" in listed or "C2" not in listed):
        bands[1].remove("S2")
    return bands


def unused_types(system: str, listed: Sequence[str]) -> list[str]:
    """Strengths on a carrier that gives no level, such as L2 with P(Y) alone, or Galileo's E5."""
    taken = {name for own in band_types(system, listed) for name in own}
    carriers = {name[1].translate(str.maketrans("ABCD", "1122")) for name in taken}
    return [
        name
        for name in listed
        if name[0] == "S" and name not in taken and name[1:2] not in carriers
    ]
