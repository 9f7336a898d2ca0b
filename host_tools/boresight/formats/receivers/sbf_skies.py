"""Septentrio SBF: epochs from the levels of MeasEpoch, and the directions of other blocks."""

import struct
from collections.abc import Iterator
from functools import cache
from math import degrees, nan
from typing import Any

from boresight.core.gpstime import MAX_WEEK
from boresight.core.observations import WEEK_MS
from boresight.formats.receivers import numbering
from boresight.formats.receivers.epochs import Fixes, Seen, Signal
from boresight.formats.receivers.framing import MEAS_EPOCH, block_number
from boresight.formats.receivers.layouts import Layout
from boresight.formats.receivers.signals import BAND_EDGES_MHZ
from boresight.formats.receivers.skies import EarthFixed, RangedSky, table_of

_PVT_CARTESIAN, _PVT_GEODETIC, _SAT_VISIBILITY, _CHANNEL_STATUS = 4006, 4007, 4012, 4013
_BLOCKS = (MEAS_EPOCH, _PVT_CARTESIAN, _PVT_GEODETIC, _SAT_VISIBILITY, _CHANNEL_STATUS)
_BODY = 8
_TIME = struct.Struct("<8xIH")
_FIX = struct.Struct("<14xBx3d")  # the part that every revision of both blocks has
_SCRAMBLED, _EXTENDED_SIGNAL, _NO_LEVEL = 0x80, 31, 255
_SEMICODELESS = (1, 2)  # GPS L1 and L2 P(Y), whose levels follow that of C/A
_DIRECTION_LIFE_MS = 120_000

Entry = dict[str, Any]


@cache
def _layout(number: int) -> Layout:
    from pysbf2 import SBF_BLOCKS, SBF_MSGIDS

    return Layout(SBF_BLOCKS[SBF_MSGIDS[number][0]])


@cache
def _signal(index: int) -> tuple[str, int | None]:
    """Its name, and its band if it has one."""
    from pysbf2 import SIGNAL_TYPE

    name, system, mhz, _ = SIGNAL_TYPE.get(index, ("", "", 0, ""))
    bands = [band for band, (low, high) in enumerate(BAND_EDGES_MHZ) if low <= mhz <= high]
    is_used = bands and index not in _SEMICODELESS
    return f"SBF {system} {name}" if system else f"SBF signal {index}", (
        bands[0] if is_used else None
    )


class Reader:
    """Gathers blocks into epochs by their time.

    Unless it `is_raw`, and orbits will give them, epochs count only once directions have come.
    """

    def __init__(self, seen: Seen, is_raw: bool) -> None:
        self.skies = 0
        self._seen, self._is_raw = seen, is_raw
        self._fixes = Fixes(seen)
        self._directions: dict[int, tuple[float, float, int]] = {}  # az_deg, el_deg, time_ms
        self._time_ms = self._offset = self._blocks = 0
        self._measurements: bytes | None = None

    def take(self, offset: int, block: bytes) -> RangedSky | None:
        """Returns the epoch that this block closes, if any."""
        number = block_number(block)
        if number not in _BLOCKS or len(block) < _TIME.size:
            return None
        tow_ms, week = _TIME.unpack_from(block)
        if tow_ms >= WEEK_MS or week > MAX_WEEK:
            return None
        closed = None
        if week * WEEK_MS + tow_ms != self._time_ms:
            closed = self.close()
            self._time_ms, self._offset, self._blocks = week * WEEK_MS + tow_ms, offset, 0
        self._blocks += 1
        try:
            if number == MEAS_EPOCH:
                self._measurements = block
                self.skies += bool(self._directions)
            elif number in (_PVT_CARTESIAN, _PVT_GEODETIC):
                self._take_fix(number, block)
            elif not self._is_raw:
                self._take_directions(number, block)
        except struct.error:
            self._seen.malformed += 1
        return closed

    def peek(self) -> RangedSky | None:
        """The open epoch as it stands."""
        return self._sky(Seen())

    def close(self) -> RangedSky | None:
        sky, self._measurements = self._sky(self._seen), None
        return sky

    def _sky(self, seen: Seen) -> RangedSky | None:
        if self._measurements is None or not (self._is_raw or self._directions):
            return None
        try:
            signals, ranges_m = self._signals(self._measurements, seen)
        except struct.error:
            seen.malformed += 1
            return None
        position = self._fixes.at(self._time_ms)
        table = table_of(signals)
        return RangedSky(self._time_ms, self._offset, table, position, ranges_m, self._blocks)

    def _signals(self, block: bytes, seen: Seen) -> tuple[list[Signal], dict[int, float]]:
        signals: list[Signal] = []
        ranges_m: dict[int, float] = {}
        is_scrambled = _layout(MEAS_EPOCH).read(block, _BODY)["CommonFlags"] & _SCRAMBLED
        for first, others in _entries(MEAS_EPOCH, block):
            sv = numbering.SBF_SVIDS.get(first["SVID"], 0)
            az_deg, el_deg, directed_ms = self._directions.get(sv, (nan, nan, 0))
            if abs(self._time_ms - directed_ms) > _DIRECTION_LIFE_MS:
                az_deg = el_deg = nan
            for entry in first, *others:
                index, antenna = entry["Type"] & 0x1F, entry["Type"] >> 5
                name, band = _signal(
                    32 + (entry["ObsInfo"] >> 3) if index == _EXTENDED_SIGNAL else index
                )
                cn0_dbhz = nan if entry["CN0"] == _NO_LEVEL else 10 + entry["CN0"] / 4
                if is_scrambled:
                    seen.leave_out("SBF scrambled measurements", cn0_dbhz)
                elif antenna:
                    seen.leave_out(f"SBF auxiliary antenna {antenna}", cn0_dbhz)
                elif not sv:
                    seen.leave_out(f"SBF satellite {first['SVID']}", cn0_dbhz)
                elif band is None:
                    seen.leave_out(name, cn0_dbhz)
                else:
                    signals.append((sv, band, az_deg, el_deg, cn0_dbhz))
                    if range_mm := (first["Misc"] & 0xF) << 32 | first["CodeLSB"]:
                        ranges_m.setdefault(sv, range_mm / 1000)
        return signals, ranges_m

    def _take_fix(self, number: int, block: bytes) -> None:
        mode, first, second, third = _FIX.unpack_from(block)
        if not mode & 0xF:
            self._fixes.note(self._time_ms, None)
        elif number == _PVT_CARTESIAN:
            self._fixes.note(self._time_ms, EarthFixed(first, second, third))
        else:
            self._fixes.note(self._time_ms, (degrees(first), degrees(second), third))

    def _take_directions(self, number: int, block: bytes) -> None:
        """ChannelStatus has whole degrees, so it does not replace SatVisibility's of one time."""
        for entry, _ in _entries(number, block):
            if (sv := numbering.SBF_SVIDS.get(entry["SVID"])) is None:
                continue
            if number == _SAT_VISIBILITY:
                self._directions[sv] = (
                    entry["Azimuth"] / 100,
                    entry["Elevation"] / 100,
                    self._time_ms,
                )
            elif self._directions.get(sv, (0, 0, 0))[2] != self._time_ms:
                az_deg = entry["Azimuth/RiseSet"] & 0x1FF
                self._directions[sv] = az_deg, entry["Elevation"], self._time_ms


def _entries(number: int, block: bytes) -> Iterator[tuple[Entry, list[Entry]]]:
    """A block's sub-blocks, each with its own. The block gives their sizes."""
    layout = _layout(number)
    head = layout.read(block, _BODY)
    at, size = _BODY + layout.size, head["SB1Length" if "SB1Length" in head else "SBLength"]
    for _ in range(head.get("N1", head.get("N", 0))):
        entry = layout.group.read(block, at)
        inner = [at + size + index * head["SB2Length"] for index in range(entry.get("N2", 0))]
        yield entry, [layout.group.group.read(block, place) for place in inner]
        at = inner[-1] + head["SB2Length"] if inner else at + size
