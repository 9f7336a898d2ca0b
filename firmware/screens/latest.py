"""The newest message of each kind, kept as it came, and how old it is."""

from micropython import const

from core.buffers import copy
from core.messages import (
    EPOCH,
    EPOCH_HEADER_BYTES,
    FLAG_L2,
    FLAG_POSITION,
    MAX_PAYLOAD,
    MAX_SATELLITES,
    ORIENTATION,
    ORIENTATION_BYTES,
    POSITION_BYTES,
    SATELLITE_BYTES,
    SOLUTION,
    SOLUTION_BYTES,
    STATUS,
    STATUS_BYTES,
    TRACK,
)

# Where the fields are: in an epoch, in each of its satellites, and in a status.
_RECEIVER_AT = const(6)  # in a solution too
_COUNT_AT = const(7)
FLAGS_AT = const(8)
AZ_AT = const(2)
EL_AT = const(4)
_CN0_AT = const(6)
PERCENT_AT = const(2)
SOURCE_AT = const(3)
CARD_AT = const(4)
STATE_AT = const(5)

_LONGEST_INTERVAL_S = const(60)


class Slot:
    """One message. The buffer never shrinks, so a drawing in progress survives a new message."""

    def __init__(self, size: int) -> None:
        self.data = bytearray(size)
        self.seen = False
        self.at_s = 0
        self.interval_s = 0

    def u16(self, at: int) -> int:
        return self.data[at] | self.data[at + 1] << 8

    def i16(self, at: int) -> int:
        return ((self.data[at] | self.data[at + 1] << 8) ^ 0x8000) - 0x8000

    def count(self) -> int:
        """The satellites in an epoch."""
        return min(self.data[_COUNT_AT], MAX_SATELLITES)

    def other_bands(self) -> int:
        """Bits 1 to 3, for those of L2, L5 and L6 that an epoch has."""
        return self.data[FLAGS_AT] // FLAG_L2 << 1 & 14

    def level_cdb(self, index: int, band: int) -> int:
        """Of an epoch's satellite, on band 0 (L1) to 3. 0 if it is not tracked there."""
        if not band:
            return self.u16(EPOCH_HEADER_BYTES + index * SATELLITE_BYTES + _CN0_AT)
        bands, count = self.other_bands(), self.count()
        if not bands >> band & 1:
            return 0
        before = bands & (1 << band) - 1
        at = EPOCH_HEADER_BYTES + count * (SATELLITE_BYTES + (before & 2) + (before >> 1 & 2))
        return self.u16(at + POSITION_BYTES * bool(self.data[FLAGS_AT] & FLAG_POSITION) + 2 * index)

    def first_band(self, index: int) -> int:
        """The first on which a satellite is tracked, or -1."""
        for band in range(4 if self.other_bands() else 1):
            if self.level_cdb(index, band):
                return band
        return -1


class Latest:
    def __init__(self) -> None:
        # Of receivers A and B. Most builds have no B, so its room is made when it is first heard.
        self.epochs = (Slot(MAX_PAYLOAD), Slot(EPOCH_HEADER_BYTES))
        self.solutions = (Slot(SOLUTION_BYTES), Slot(SOLUTION_BYTES))
        self.orientation = Slot(ORIENTATION_BYTES)
        self.track = Slot(ORIENTATION_BYTES)  # which is how it starts
        self.status = Slot(STATUS_BYTES)
        self.now_s = 0  # since boot

    def keep(self, kind: int, payload: bytearray, size: int) -> None:
        if kind == EPOCH:
            slot = self.epochs[payload[_RECEIVER_AT] & 1]
            if not slot.seen and slot is self.epochs[1]:
                slot.data = bytearray(MAX_PAYLOAD)
        elif kind == SOLUTION:
            slot = self.solutions[payload[_RECEIVER_AT] & 1]
        elif kind == STATUS:
            slot = self.status
        elif kind == ORIENTATION:
            slot = self.orientation
        elif kind == TRACK:
            slot = self.track
        else:
            return
        data, now_s = slot.data, self.now_s
        copy(data, 0, payload, 0, size if size < len(data) else len(data))
        slot.interval_s = now_s - slot.at_s if slot.seen else 0
        slot.at_s = now_s
        slot.seen = True

    def stale_s(self, slot: Slot) -> int:
        """A message's age if its successor is overdue at the rate they were coming, else 0."""
        age_s = self.now_s - slot.at_s
        overdue = slot.seen and age_s > 3 + 2 * min(slot.interval_s, _LONGEST_INTERVAL_S)
        return age_s if overdue else 0

    def axes(self) -> Slot:
        """The tracker's attitude, unless only that of the two antennas is coming."""
        track = self.track
        use_track = track.seen and not (self.orientation.seen and self.stale_s(track))
        return track if use_track else self.orientation

    def lost(self, pair: "tuple[Slot, Slot]", receiver: int) -> bool:
        """Whether this receiver has stopped and the other goes on, so they cannot be compared."""
        other = pair[1 - receiver]
        return self.stale_s(pair[receiver]) > 0 and other.seen and not self.stale_s(other)
