"""u-blox's raw measurements: levels and pseudoranges from RXM-RAWX, or the older RXM-RAW."""

from functools import cache
from math import nan

from boresight.core.gpstime import MAX_WEEK
from boresight.core.observations import WEEK_MS
from boresight.formats.receivers.epochs import NOWHERE, Fixes, Seen, Signal
from boresight.formats.receivers.framing import UBX_RAW
from boresight.formats.receivers.layouts import Layout
from boresight.formats.receivers.skies import RangedSky, table_of
from boresight.formats.receivers.ubx import identified

_PAYLOAD = 4
_RANGE_VALID = 0x01
_FIRST_SBAS_PRN = 120


@cache
def _layout(name: str) -> Layout:
    from pyubx2 import UBX_PAYLOADS_GET

    return Layout(UBX_PAYLOADS_GET[name])


class Reader:
    """Each message is an epoch. It closes with the next, as its position may follow it."""

    def __init__(self, seen: Seen, fixes: Fixes) -> None:
        self._seen, self._fixes = seen, fixes
        self._open: RangedSky | None = None

    def take(self, offset: int, message: bytes) -> RangedSky | None:
        layout = _layout(UBX_RAW[message[:2]])
        first = _PAYLOAD + layout.size
        head = layout.read(message, _PAYLOAD) if len(message) >= first else {}
        count = head.get("numMeas", head.get("numSV", 0))
        if len(message) != first + count * layout.group.size:
            self._seen.malformed += 1
            return None
        tow_ms = head["iTOW"] if "iTOW" in head else 1000 * head["rcvTow"]
        if not (0 <= tow_ms <= WEEK_MS and 0 < head["week"] <= MAX_WEEK):
            return None
        signals: list[Signal] = []
        ranges_m: dict[int, float] = {}
        for at in range(first, len(message), layout.group.size):
            entry = layout.group.read(message, at)
            if "sv" in entry:
                number = (entry["sv"] >= _FIRST_SBAS_PRN) | entry["sv"] << 8
            else:
                number = entry["gnssId"] | entry["svId"] << 8
            if known := identified(number, entry.get("sigId", 0), entry["cno"], self._seen):
                signals.append((*known, nan, nan, entry["cno"]))
                if entry.get("trkStat", _RANGE_VALID) & _RANGE_VALID and 0 < entry["prMes"] < 1e9:
                    ranges_m.setdefault(known[0], entry["prMes"])
        closed = self.close()
        time_ms = head["week"] * WEEK_MS + round(tow_ms)
        self._open = RangedSky(time_ms, offset, table_of(signals), NOWHERE, ranges_m)
        return closed

    def close(self) -> RangedSky | None:
        sky, self._open = self._open, None
        if sky:
            sky.position = self._fixes.at(sky.time_ms)
        return sky
