"""u-blox UBX: epochs from NAV-SAT and NAV-SVINFO, and NAV-SAT from epochs."""

import struct

from boresight.core.gpstime import MAX_WEEK, day_number, gps_from_utc
from boresight.core.observations import WEEK_MS
from boresight.formats.receivers import numbering
from boresight.formats.receivers.epochs import Epoch, Row, is_usable
from boresight.formats.receivers.ubx_writer import encode, frame, write

__all__ = ["Reader", "encode", "frame", "write"]

_NAV = 0x01
_SOL, _PVT, _TIMEGPS, _TIMEUTC, _SVINFO, _SAT, _EOE = 0x06, 0x07, 0x20, 0x21, 0x30, 0x35, 0x61
_LEAST_BYTES = {_SOL: 52, _PVT: 84, _TIMEGPS: 16, _TIMEUTC: 20, _SVINFO: 8, _SAT: 8, _EOE: 4}
# Where the count lies, each satellite's number, C/N0, elevation and azimuth, and the numbering.
_SKIES = {
    _SAT: (5, struct.Struct("<HBbh6x"), numbering.UBX_SAT),
    _SVINFO: (4, struct.Struct("<xB2xBbh4x"), numbering.UBX_SVINFO),
}
_DATED = 0b11  # the flags for a valid week or date, and a valid time
_LOCKED_USED_HEALTHY = 0x7 | 0x8 | 0x10 | 0x100 | 0x800  # and its orbit is from an ephemeris


class Reader:
    """Gathers navigation messages into epochs by their time of week."""

    def __init__(self) -> None:
        self.skies = 0
        self._week = 0
        self._tow_ms: int | None = None
        self._burst_offset: int | None = None  # of the first new time since the last sky
        self._sky_id = 0  # of the message that was taken at this time
        self._open: Epoch | None = None

    def take(self, offset: int, message: bytes) -> Epoch | None:
        """Returns the epoch that this message closes, if any."""
        ident, payload = message[1], message[4:]
        if message[0] != _NAV or ident not in _LEAST_BYTES or len(payload) < _LEAST_BYTES[ident]:
            return None
        tow_ms = int.from_bytes(payload[:4], "little")
        if tow_ms >= WEEK_MS:
            return None
        closed = None
        if tow_ms != self._tow_ms:
            closed = self.close()
            if self._tow_ms is not None and self._tow_ms - tow_ms > WEEK_MS // 2:
                self._week += 1
            self._tow_ms, self._sky_id = tow_ms, 0
            if self._burst_offset is None:
                self._burst_offset = offset
        if ident in _SKIES:
            self._take_sky(offset, ident, payload, tow_ms)
        elif ident == _EOE:
            return closed or self.close()
        elif 0 < (week := _week(ident, payload, tow_ms)) <= MAX_WEEK:
            self._week = week
        return closed

    def close(self) -> Epoch | None:
        epoch, self._open = self._open, None
        if epoch:
            epoch.time_ms += self._week * WEEK_MS  # only now, as the week may follow the sky
        return epoch

    def _take_sky(self, offset: int, ident: int, payload: bytes, tow_ms: int) -> None:
        count_at, layout, satellites = _SKIES[ident]
        if len(payload) != 8 + layout.size * payload[count_at] or self._sky_id in (ident, _SAT):
            return
        rows: dict[int, Row] = {}
        for number, cn0_dbhz, el_deg, az_deg in layout.iter_unpack(payload[8:]):
            if number in satellites and is_usable(az_deg, el_deg, cn0_dbhz):
                sv = satellites[number]
                rows.setdefault(sv, (sv, az_deg % 360, el_deg, cn0_dbhz))
        if self._open:
            offset = self._open.offset
        elif self._burst_offset is not None:
            offset = self._burst_offset
        self._open = Epoch(tow_ms, list(rows.values()), offset)
        self._sky_id, self._burst_offset = ident, None
        self.skies += 1


def _week(ident: int, payload: bytes, tow_ms: int) -> int:
    """0 unless the receiver marks it valid."""
    if ident in (_TIMEGPS, _SOL):
        flags = payload[11] >> (0 if ident == _TIMEGPS else 2)
        return int.from_bytes(payload[8:10], "little") if flags & _DATED == _DATED else 0
    date_at, flags = (4, payload[11]) if ident == _PVT else (12, payload[19])
    year, month, day, hour = struct.unpack_from("<HBBB", payload, date_at)
    try:
        roughly_ms = gps_from_utc(day_number(year, month, day), hour * 3_600_000)
    except ValueError:
        return 0
    return round((roughly_ms - tow_ms) / WEEK_MS) if flags & _DATED == _DATED else 0
