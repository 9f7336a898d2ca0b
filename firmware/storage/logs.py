"""Turns messages into the bytes of each log file, and holds them until the card has them."""

import json
import struct

from micropython import const

from core import VERSION
from core.buffers import copy
from core.gpstime import Clock
from core.messages import COUNTERS, DOCUMENT, EPOCH, EVENT, HEADER, RAW, SOLUTION, STATUS
from storage import records
from storage.records import FRAME_BYTES, GPS_RECORD_BYTES, HEAD_BYTES

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from core.configuration import Configuration
    from storage.volume import Volume

_STAMP = "<IHI"  # tow_ms, week, uptime_s
_STAMP_BYTES = const(10)
_LOG_BYTES = const(8192)
_EVENT_RESERVE = const(2048)  # with no card, epochs fill the buffer; faults must still get in
_GPS_BYTES = const(3200)  # as many seconds as the full log holds of 40 satellites
_RAW_BYTES = const(4096)
_NEARLY_FULL = const(1000)  # the room that one more message may need
_FILE_S = const(3600)
_NEXT_FILE = bytearray(b"\0next-file ")  # shows that a file read alone was not cut off


class Pending:
    """The bytes that one file still lacks. They stay until a write has succeeded."""

    def __init__(self, capacity: int) -> None:
        self.data = bytearray(capacity)
        self.size = 0
        self.file: "Any" = None

    def room(self) -> int:
        return len(self.data) - self.size

    def write(self, volume: "Volume", start: int = 0) -> None:
        if self.size > start:
            volume.append(self.file, memoryview(self.data)[start : self.size])
        self.size = 0


class Logs:
    """The full log, the thesis's .gps log and each receiver's raw bytes. `add` is the hot path."""

    def __init__(self) -> None:
        self.clock = Clock()
        self.records_lost = 0
        self.gps_records_lost = 0
        self.raw_bytes_lost = 0
        self._configuration: "Configuration | None" = None  # repeated at the top of each file
        self._holds_solution = False  # an unwritten one, made with that configuration
        self._earlier: "list[tuple[Configuration, int]]" = []  # each with where its records end
        self._full = Pending(_LOG_BYTES)
        self._gps = Pending(_GPS_BYTES)
        self._raw: "list[Pending | None]" = [None, None]
        self._keeps_positions = True
        self._sequence = 0
        self._part = 0  # of this run's full logs
        self._number = 0
        self._opened_s = 0
        self._gps_second = -1
        self._gps_week = 0  # of the first .gps record in hand
        self._gps_minute = 0
        self._gps_file_week = -1

    def add(self, kind: int, payload: bytearray, size: int) -> None:
        if kind == RAW:
            self._add_raw(payload, size)
            return
        if kind == EPOCH and payload[6] == 0:
            self._add_gps(payload)
        log = self._full
        stamp = _STAMP_BYTES if kind in (EVENT, COUNTERS, STATUS) else 0
        reserve = 0 if kind in (EVENT, DOCUMENT) else _EVENT_RESERVE
        if log.room() < FRAME_BYTES + stamp + size + reserve:
            self.records_lost += 1
        else:
            at = log.size + HEAD_BYTES
            if stamp:
                clock = self.clock
                clock.update()
                struct.pack_into(_STAMP, log.data, at, clock.tow_ms, clock.week, clock.uptime_s)
            copy(log.data, at + stamp, payload, 0, size)
            log.size = records.seal(log.data, log.size, kind, 0, stamp + size, self._sequence)
            if kind == SOLUTION:
                self._holds_solution = True
        self._sequence = (self._sequence + 1) & 0xFFFF

    def adopt(self, configuration: "Configuration") -> None:
        """The one before is kept for as long as its solutions may yet go into a new file."""
        if self._configuration and self._holds_solution:
            self._earlier.append((self._configuration, self._full.size))
        self._configuration = configuration
        self._holds_solution = False

    def keep_positions(self, keep: bool) -> None:
        """A refusal covers all that is still unwritten, and all that comes while it stands."""
        self._withhold_positions()
        self._keeps_positions = keep

    def nearly_full(self, coming: int = 0) -> bool:
        """Or would be, with so many bytes more in the full log."""
        for raw in self._raw:
            if raw and raw.room() < _NEARLY_FULL:
                return True
        full, gps = self._full.room() - coming, self._gps.room()
        return full < _EVENT_RESERVE + _NEARLY_FULL or gps < GPS_RECORD_BYTES

    def write(self, volume: "Volume") -> None:
        """Put all that is pending on the card, in new files where none is open."""
        self._withhold_positions()
        self.clock.update()
        if self._full.file and self.clock.uptime_s - self._opened_s >= _FILE_S:
            self.add(EVENT, _NEXT_FILE, len(_NEXT_FILE))
            self._write_full_log(volume)
            self.close()
        self._write_full_log(volume)
        if self._gps.size:
            if not self._gps.file or self._gps_file_week != self._gps_week:
                self._start_gps_log(volume)
            self._gps.write(volume)
        for receiver, raw in enumerate(self._raw):
            if raw and raw.size:
                number = self._number
                while not raw.file:
                    raw.file = volume.create("%07d%s.raw" % (number, "ab"[receiver]))
                    number += 1
                raw.write(volume)

    def close(self) -> None:
        """Every write was flushed, so a close that fails loses nothing."""
        for pending in [self._full, self._gps] + self._raw:
            if pending and pending.file:
                file, pending.file = pending.file, None
                try:
                    file.close()
                except OSError:
                    pass

    def _withhold_positions(self) -> None:
        if not self._keeps_positions:
            records.blank_positions(self._full.data, self._full.size)
            for raw in self._raw:
                if raw:
                    raw.size = 0

    def _write_full_log(self, volume: "Volume") -> None:
        log, start = self._full, 0
        if not log.file:
            self._start_full_log(volume)
            for configuration, end in self._earlier:
                self._write_configuration(volume, configuration)
                volume.append(log.file, memoryview(log.data)[start:end])
                start = end
            if self._configuration:
                self._write_configuration(volume, self._configuration)
        log.write(volume, start)
        self._earlier.clear()
        self._holds_solution = False

    def _start_full_log(self, volume: "Volume") -> None:
        while not self._full.file:  # a listing ends without an error where a folder is damaged
            self._number = volume.next_number()
            self._full.file = volume.create("%07d.bsl" % self._number)
        header = {"version": records.LOG_VERSION, "firmware": VERSION, "part": self._part}
        start = records.MAGIC + records.preamble_record(HEADER, json.dumps(header).encode())
        volume.append(self._full.file, start)
        self._part += 1
        self._opened_s = self.clock.uptime_s

    def _write_configuration(self, volume: "Volume", configuration: "Configuration") -> None:
        for piece in configuration.pieces():
            volume.append(self._full.file, records.preamble_record(DOCUMENT, piece))

    def _start_gps_log(self, volume: "Volume") -> None:
        if self._gps.file:
            self._gps.file.close()
        minute = self._gps_minute
        while not (file := volume.create("%04d%04d.gps" % (self._gps_week, minute))):
            minute += 1  # a second run within the minute takes the next free name
        self._gps.file = file
        self._gps_file_week = self._gps_week

    def _add_gps(self, epoch: bytearray) -> None:
        tow_ms = epoch[0] | epoch[1] << 8 | epoch[2] << 16 | epoch[3] << 24
        week = epoch[4] | epoch[5] << 8
        if not week:
            return  # the file's name needs a date; the full log has these epochs
        self.clock.set(week, tow_ms)
        gps = self._gps
        if tow_ms // 1000 == self._gps_second:
            return
        self._gps_second = tow_ms // 1000
        if gps.room() < GPS_RECORD_BYTES:
            self.gps_records_lost += 1
            return
        if not gps.size:
            self._gps_week = week
            self._gps_minute = tow_ms // 60_000
        gps.size = records.gps_record(gps.data, gps.size, epoch)

    def _add_raw(self, payload: bytearray, size: int) -> None:
        receiver = payload[0] & 1
        try:
            raw = self._raw[receiver] = self._raw[receiver] or Pending(_RAW_BYTES)
        except MemoryError:  # a small buffer only means more writes
            raw = self._raw[receiver] = Pending(2 * _NEARLY_FULL)
        if raw.room() < size:
            self.raw_bytes_lost += size - 1
        else:
            raw.size = copy(raw.data, raw.size, payload, 1, size - 1)
