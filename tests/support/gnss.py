"""The firmware's receiver side on CPython, under the 32-bit and bounds checks."""

import io
import struct
import types
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from operator import xor

import numpy as np

from boresight.core.observations import WEEK_MS, Observations, sv_code, sv_name
from boresight.formats.receivers import nmea, tsip
from support.checked import Firmware

FIX, PROVISIONAL, AMU = 1, 2, 4
START_MS = 2451 * WEEK_MS + 100_000_000

_TICKS = 1 << 30
_now = types.SimpleNamespace(ms=0)


@types.coroutine
def _sleep_ms(ms):
    yield ms


firmware = Firmware(
    asyncio=types.SimpleNamespace(sleep_ms=_sleep_ms),
    time=types.SimpleNamespace(
        ticks_ms=lambda: (_now.ms - 5000) % _TICKS,  # so that every run meets a wrap
        ticks_add=lambda ticks, delta: (ticks + delta) % _TICKS,
        ticks_diff=lambda later, earlier: (later - earlier + _TICKS // 2) % _TICKS - _TICKS // 2,
    ),
)


@dataclass
class Epoch:
    time_ms: int
    flags: int
    protocol: str
    no_room: int
    sky: dict  # name: (az_deg, el_deg, cn0_dbhz on L1), the angles None if unknown
    bands: dict  # for each further band: {name: cn0_dbhz} of the tracked
    position: tuple | None  # lat_deg, lon_deg, and height_m or None

    @classmethod
    def unpack(cls, payload):
        tow_ms, week, _, count, flags, protocol, no_room = struct.unpack_from("<IHBBBBH", payload)
        sky, bands, position, at = {}, {}, None, 12 + 8 * count
        for system, number, az, el, cn0 in struct.iter_unpack("<BBHhH", payload[12:at]):
            direction = (None, None) if az == 0xFFFF else (az / 100, el / 100)
            sky[sv_name(system << 8 | number)] = (*direction, cn0 / 100)
        if flags & 8:
            lat, lon, height_m = struct.unpack_from("<iii", payload, at)
            position, at = (
                (lat / 1e6, lon / 1e6, None if height_m == 2**30 - 1 else height_m),
                at + 12,
            )
        for band, flag in (("L2", 16), ("L5", 32), ("L6", 64)):
            if flags & flag:
                levels = zip(sky, struct.unpack_from(f"<{count}H", payload, at), strict=True)
                bands[band], at = {name: cn0 / 100 for name, cn0 in levels if cn0}, at + 2 * count
        assert len(payload) == at
        assert len(sky) == count <= 64
        assert tow_ms < WEEK_MS
        names = firmware.load("core.messages").PROTOCOLS
        return cls(
            week * WEEK_MS + tow_ms, flags & 7, names[protocol], no_room, sky, bands, position
        )


class Listener:
    """A parser, and the epochs that it has delivered."""

    def __init__(self, earliest_week=0):
        self.epochs = []
        self.parser = firmware.load("gnss.parser").Parser(0, self._take)
        self.parser.set_earliest_week(earliest_week)

    def _take(self, kind, payload, size):
        self.epochs.append(Epoch.unpack(bytes(payload[:size])))

    def feed(self, data):
        line = io.BytesIO(data)
        while size := line.readinto(self.parser.space):
            self.parser.filled(size)
            while self.parser.parse(False):
                pass
        return self

    def gap(self, long=True):
        while self.parser.parse(True):
            pass
        self.parser.epochs.gap(long)
        return self


def parse(*parts, earliest_week=0):
    """Epochs from bytes, and from strings that are NMEA sentences without their framing."""
    return Listener(earliest_week).feed(stream(*parts)).gap().epochs


def stream(*parts):
    return b"".join(nmea.frame(part) if isinstance(part, str) else part for part in parts)


def rmc(time, date="150624", status="A"):
    return f"GPRMC,{time},{status},,,,,,,{date},,,A"


def gga(time, quality=1):
    return f"GPGGA,{time},,,,,{quality},08,,,M,,M,,"


def tsip_v1(name, layout, *values):
    """A report with its length and checksum."""
    data = struct.pack(layout, *values)
    packet = struct.pack(">HHB", name, len(data) + 2, 2) + data
    return tsip.frame(packet[0], packet[1:] + bytes([reduce(xor, packet)]))


def record(epochs, period_ms=1000, systems="G", each=8):
    """A sky in whole degrees and dB-Hz, so that every protocol carries it exactly."""
    names = [f"{system}{number:02d}" for system in systems for number in range(1, each + 1)]
    return Observations.from_epochs(
        (
            START_MS + epoch * period_ms,
            [
                (sv_code(name), (7 * row + 16) % 360, 5 + 2 * row % 80, 31 + (row + epoch) % 19)
                for row, name in enumerate(names)
            ],
        )
        for epoch in range(epochs)
    )


def on_all_bands(block, position=(-33.856784, 151.215297, 58)):
    """The same sky from a place, with each further band 2 dB weaker than the last."""
    other_dbhz = block.cn0_dbhz[:, None] - [2, 4, 6]
    return replace(block, other_dbhz=other_dbhz, position=np.tile(position, (len(block), 1)))


def skies(block):
    """A record as `{time_ms: sky}`, to compare with epochs."""
    columns = zip(block.az_deg, block.el_deg, block.cn0_dbhz, strict=True)
    rows = list(zip(map(sv_name, block.sv.tolist()), columns, strict=True))
    spans = zip(block.time_ms.tolist(), block.starts, block.starts[1:], strict=False)
    return {time_ms: dict(rows[start:end]) for time_ms, start, end in spans}


def bursts(block, protocol=nmea):
    return list(zip(block.time_ms.tolist(), protocol.encode(block), strict=True))


class Board:
    """A Comm task on a virtual clock, with a UART like the Pico's wired to a receiver model."""

    IRQ_RXIDLE = 64

    def __init__(self, receiver, index=0, ring_bytes=16384, optional=False, **settings):
        _now.ms = 0
        self.receiver, self.room = receiver, True
        self.epochs, self.events, self.raw, self.written = [], [], b"", b""
        self._ring, self._ring_bytes, self.baud = b"", ring_bytes, 0
        self.settings = firmware.load("core.settings").Settings()
        vars(self.settings).update(settings)
        self._index = index
        self._make = (
            firmware.load("gnss.optional").OptionalComm
            if optional
            else firmware.load("gnss.comm").Comm
        )
        self.reboot()

    def reboot(self):
        self.comm = self._make(
            self,
            self._index,
            self.settings,
            self._take,
            self._report,
            lambda: self.room,
            self._ring_bytes,
        )
        self._due_ms = {self.comm.run(): 0}

    @property
    def state(self):
        return firmware.load("core.messages").RECEIVER_STATES[self.comm.state]

    @property
    def now_ms(self):
        return _now.ms

    def run(self, seconds):
        end_ms = _now.ms + round(seconds * 1000)
        while min(self._due_ms.values()) <= end_ms:
            self._step()
        _now.ms = end_ms
        return self

    def stall(self, seconds):
        _now.ms += round(seconds * 1000)

    def sleep(self):
        """Returns the seconds that it took."""
        start_ms, task = _now.ms, self.comm.sleep()
        self._due_ms[task] = start_ms
        while task in self._due_ms:
            self._step()
        return (_now.ms - start_ms) / 1000

    def details(self, event):
        return [detail for name, detail in self.events if name == event]

    def losses(self):
        counters = self.comm.counters()
        return {name: count for name, count in counters.items() if name.endswith("_lost") and count}

    def _step(self):
        task = min(self._due_ms, key=self._due_ms.get)
        _now.ms = max(_now.ms, self._due_ms.pop(task))
        with suppress(StopIteration):
            self._due_ms[task] = _now.ms + task.send(None)

    def _take(self, kind, payload, size):
        assert self.room
        if kind == 1:
            self.epochs.append(Epoch.unpack(bytes(payload[:size])))
        else:
            self.raw += payload[1:size]

    def _report(self, event, detail):
        self.events.append((event, detail))

    # The UART.

    def init(self, baudrate):
        self.any()
        self.baud = baudrate

    def irq(self, handler, trigger):
        pass

    def any(self):
        if self.receiver and self.baud:
            heard = self.receiver.read(_now.ms * 1000, self.baud)
            self._ring = (self._ring + heard)[: self._ring_bytes]
        return len(self._ring)

    def readinto(self, buffer, size):
        assert 0 < size <= len(self._ring), "this read would block"
        buffer[:size], self._ring = self._ring[:size], self._ring[size:]
        return size

    def write(self, data):
        self.written += data
        if self.receiver:
            self.receiver.write(_now.ms * 1000, self.baud, data)


def heard(board):
    return {epoch.time_ms: epoch.sky for epoch in board.epochs}


def assert_unbroken_to_the_end(board, block, count, period_ms=1000):
    wanted = [item for item in skies(block).items() if item[0] % period_ms == 0][-count:]
    assert [(epoch.time_ms, epoch.sky) for epoch in board.epochs[-count:]] == wanted
    times = [epoch.time_ms for epoch in board.epochs]
    assert times == sorted(set(times))
