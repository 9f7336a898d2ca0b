"""The display task on real MicroPython and a virtual clock, writing to the modelled OLED."""

import json
import math
import struct

import numpy as np

from boresight.core.geometry import unit_vector
from boresight.core.observations import SYSTEMS
from boresight.devices.buttons import PRESS_US, Buttons, route
from boresight.devices.oled import Oled
from boresight.formats.messages import UNKNOWN_AZ, Kind
from support.checked import Firmware

fonts = Firmware().load("screens.font")
messages = Firmware().load("core.messages")

_GUEST = """
import json, time
import screens.bus, screens.task
from core.settings import Settings

class World:
    # The clock, ADC, I2C bus and link in one.
    ticks_add, ticks_diff = staticmethod(time.ticks_add), staticmethod(time.ticks_diff)
    now_ms = due_ms = 0
    start_ticks = time.ticks_add(0, -20_000)
    reading, address, cut_after = 65535, None, -1
    peer_alive, stress = True, False
    sent = received = bytes_moved = errors = lost = 0

    def ticks_ms(self):
        return time.ticks_add(self.start_ticks, self.now_ms)

    def read_u16(self):
        return self.reading

    def writeto(self, address, data):
        if address != self.address:
            raise OSError(5)
        self.cut_after -= 1
        data = bytes(data)[: len(data) // 2 if self.cut_after == -1 else len(data)]
        print(json.dumps(["write", self.now_ms, data.hex()]))
        return len(data)

    def report(self, name, detail):
        print(json.dumps(["report", self.now_ms, name]))

    def run(self, span_ms):
        end_ms = self.now_ms + span_ms
        while self.due_ms <= end_ms:
            self.now_ms = self.due_ms
            self.due_ms += display.step()
        self.now_ms = end_ms

world = screens.task.time = screens.bus.time = World()
settings = Settings()
assert not settings.read(b"mount_a = 90,60\\nmount_b = 270,60\\n" + {settings!r})
display = screens.task.Display(world, world, {ladder!r}, world, settings, world.report)
"""


class Bench:
    """`feed` is given to the task again every second, as the boards do."""

    def __init__(self, interpreter, oled=None, settings="", feed=()):
        self.oled = oled or Oled()
        self.buttons = Buttons()
        self.feed = list(feed)
        self.reports = []
        self.writes = []
        self._interpreter = interpreter
        self._now_ms = 0
        interpreter.run(_GUEST.format(settings=settings.encode(), ladder=self.buttons.ladder))

    def do(self, source):
        address = self.oled.address if self.oled.answering else None
        printed = self._interpreter.run(f"world.address = {address}\n{source}")
        for kind, now_ms, content in map(json.loads, printed.splitlines()):
            if kind == "write":
                self.writes.append(bytes.fromhex(content))
                self.oled.write(now_ms * 1000, address, self.writes[-1])
            else:
                self.reports.append(content)

    def value(self, expression):
        return json.loads(self._interpreter.run(f"print(json.dumps({expression}))"))

    def run(self, seconds, volts=None):
        volts = self.buttons.volts() if volts is None else volts
        lines = [f"world.reading = {round(volts / 3.3 * 65535)}"]
        end_ms = self._now_ms + round(seconds * 1000)
        while self._now_ms < end_ms:
            if self._now_ms % 1000 == 0:
                lines.append("display.nudge()")
                lines += [
                    f"display.show({kind:d}, {data}, {len(data)})" for kind, data in self.feed
                ]
            span_ms = min(end_ms - self._now_ms, 1000 - self._now_ms % 1000)
            lines.append(f"world.run({span_ms})")
            self._now_ms += span_ms
        self.do("\n".join(lines))
        return self

    def press(self, *names):
        for name in names:
            for self.buttons.pressed in (name, None):
                self.run(PRESS_US / 1e6)
        return self

    def open(self, screen, *presses):
        return self.run(1).press(*route(screen), *presses)

    def find(self, text, font="TEXT"):
        """The (x, y) of each place where the panel shows `text`, lit or dark."""
        wanted = np.pad(lettering(text, font), ((0, 0), (0, 1)))
        lit = np.pad(self.oled.pixels(), ((0, 0), (0, 1)))
        windows = np.lib.stride_tricks.sliding_window_view(lit, wanted.shape)
        same = (windows == wanted).all(axis=(2, 3)) | (windows != wanted).all(axis=(2, 3))
        return [(int(x), int(y)) for y, x in np.argwhere(same)]

    def shows(self, *texts, font="TEXT"):
        return all(self.find(text, font) for text in texts)

    def art(self):
        """The panel as text, two rows of pixels to a line."""
        lit = self.oled.pixels().astype(int)
        return "".join(
            "".join(" ▀▄█"[cell] for cell in row) + "|\n" for row in lit[::2] + 2 * lit[1::2]
        )


def lettering(text, font="TEXT"):
    """The pixels of `text`, down to its last row with any."""
    bands = []
    for band in getattr(fonts, font):
        columns = b""
        for character in text:
            at = 3 + (ord(character) - band[0]) * band[2]
            columns += band[at + 1 : at + 1 + band[at]] + b"\0"
        cells = np.frombuffer(columns[:-1], np.uint8)[None]
        bands.append(np.unpackbits(cells, axis=0, bitorder="little").astype(bool))
    pixels = np.vstack(bands)
    return pixels[: np.flatnonzero(pixels.any(axis=1))[-1] + 1]


def epoch(satellites, receiver=0, fix=True, others=None):
    """From (name, az_deg or None, el_deg, cn0_dbhz) rows, and further bands' columns by name."""
    tail, flags = b"", int(fix)
    if others:
        tail, flags = bytes(messages.POSITION_BYTES), flags | messages.FLAG_POSITION
    for band, levels_dbhz in (others or {}).items():
        tail += struct.pack(f"<{len(satellites)}H", *(100 * level for level in levels_dbhz))
        flags |= getattr(messages, f"FLAG_{band}")
    data = struct.pack(messages.EPOCH_HEADER, 0, 2450, receiver, len(satellites), flags, 1, 0)
    for name, az_deg, el_deg, cn0_dbhz in satellites:
        az_cdeg = UNKNOWN_AZ if az_deg is None else round(az_deg * 100)
        fields = az_cdeg, round(el_deg * 100), round(cn0_dbhz * 100)
        data += struct.pack(messages.SATELLITE, SYSTEMS.index(name[0]), int(name[1:]), *fields)
    return Kind.EPOCH, data + tail


def solution(az_deg=0, el_deg=90, sigma_deg=1.4, used=36, receiver=0, outcome=0):
    """The single-epoch estimate is left empty: the screens show the smoothed one."""
    vector = np.rint(unit_vector(np.array(az_deg), np.array(el_deg)) * 16384).astype(int)
    fields = 0, 2450, receiver, used, outcome, 0, 0, 0, 0, 0, round(sigma_deg * 100), *vector
    return Kind.SOLUTION, struct.pack(messages.SOLUTION_FORMAT, *fields)


def orientation(quaternion=(1, 0, 0, 0), sigmas_deg=(2.1, 1.2, 0.9), outcome=0):
    fields = [round(part * 16384) for part in quaternion] + [round(s * 100) for s in sigmas_deg]
    return Kind.ORIENTATION, struct.pack(messages.ORIENTATION_FORMAT, 0, 2450, outcome, *fields)


def status(millivolts=3920, percent=68, source="battery", card="logging", receiver="fix"):
    states = (
        messages.SOURCES.index(source),
        messages.CARD_STATES.index(card),
        messages.RECEIVER_STATES.index(receiver),
    )
    return Kind.STATUS, struct.pack("<HBBBBxx", millivolts, percent, *states)


def invented_sky(count=40, known=4, shift_db=0):
    """Satellites spread on a spiral, the lowest `known` of them not tracked."""
    rows = []
    for index in range(count):
        el_deg = math.degrees(math.asin(((index + 0.5) / count) ** 1.3))
        cn0_dbhz = 33 + shift_db + 17 * math.sin(math.radians(el_deg)) + index * 7 % 4
        name = f"{'GREC'[index % 4]}{index // 4 * 7 % 32 + 1}"
        rows.append((name, index * 137.5 % 360, el_deg, cn0_dbhz if index >= known else 0))
    return rows
