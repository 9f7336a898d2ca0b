"""TSIP v1, of Trimble's multi-band timing receivers: epochs from packet 0xA2-00."""

import struct

from boresight.core.gpstime import MAX_WEEK
from boresight.core.observations import WEEK_MS
from boresight.formats.receivers import numbering, signals, tsip_fixes
from boresight.formats.receivers.epochs import NOWHERE, Seen, Signal
from boresight.formats.receivers.skies import Sky, table_of

_TIMING, _SATELLITE = b"\xa1\x00", b"\xa2\x00"
_TIMING_LAYOUT = struct.Struct(">5xIH9xB")
_SATELLITE_LAYOUT = struct.Struct(">6xBBfffII")
_RESPONSE, _TIME_VALID, _ACQUIRED = 2, 0x02, 0x01


class Reader:
    """Gathers packets into epochs by their time of measurement."""

    def __init__(self, seen: Seen) -> None:
        self.skies = 0
        self._seen = seen
        self._clock_ms = 0
        self._burst_offset: int | None = None  # of the first time since the last satellite
        self._position = NOWHERE  # that came since the last epoch opened
        self._open: Sky | None = None
        self._tow_s = 0
        self._signals: dict[tuple[int, int], Signal | None] = {}  # by type and PRN

    def take(self, offset: int, packet: bytes) -> Sky | None:
        """Returns the epoch that this packet closes, if any."""
        if packet[4] != _RESPONSE:
            return None
        if packet.startswith(_SATELLITE) and len(packet) > _SATELLITE_LAYOUT.size:
            return self._take_satellite(offset, packet)
        if packet.startswith(_TIMING) and len(packet) > _TIMING_LAYOUT.size:
            tow_s, week, flags = _TIMING_LAYOUT.unpack_from(packet)
            if flags & _TIME_VALID and week <= MAX_WEEK and 1000 * tow_s < WEEK_MS:
                self._clock_ms = week * WEEK_MS + 1000 * tow_s
            if self._burst_offset is None:
                self._burst_offset = offset
        elif kind := tsip_fixes.kind_of(packet):
            position = tsip_fixes.position(kind, packet)
            self._position, self._seen.has_fix = position or NOWHERE, position is not None
        return None

    def peek(self) -> Sky | None:
        """The open epoch as it stands."""
        if self._open is None:
            return None
        time_ms = self._open.time_ms
        if time_ms < WEEK_MS:  # the week may have come since
            time_ms = self._dated(self._tow_s)
        table = table_of(list(filter(None, self._signals.values())))
        return Sky(time_ms, self._open.offset, table, self._open.position, len(self._signals))

    def close(self) -> Sky | None:
        sky, self._open, self._signals = self.peek(), None, {}
        return sky

    def _dated(self, tow_s: int) -> int:
        return 1000 * tow_s + max(round((self._clock_ms - 1000 * tow_s) / WEEK_MS), 0) * WEEK_MS

    def _take_satellite(self, offset: int, packet: bytes) -> Sky | None:
        kind, prn, az_deg, el_deg, cn0_dbhz, flags, tow_s = _SATELLITE_LAYOUT.unpack_from(packet)
        if 1000 * tow_s >= WEEK_MS or not flags & _ACQUIRED:  # then its time may be old too
            return None
        closed = None
        if self._open is None or tow_s != self._tow_s or (kind, prn) in self._signals:
            closed = self.close()
            start = offset if self._burst_offset is None else self._burst_offset
            self._open = Sky(self._dated(tow_s), start, table_of([]), self._position, 0)
            self._tow_s, self._position = tow_s, NOWHERE
        system, band = signals.TSIP_TYPES.get(kind, ("", 0))
        sv = numbering.TSIP_V1.get(system, {}).get(prn)
        if sv is None:
            self._seen.leave_out(f"TSIP type {kind} satellite {prn}", cn0_dbhz)
        values = (round(az_deg, 4), round(el_deg, 4), round(cn0_dbhz, 4))
        self._signals[kind, prn] = (sv, band, *values) if sv else None
        self._burst_offset = None
        self.skies += 1
        return closed
