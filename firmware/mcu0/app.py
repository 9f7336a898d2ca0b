"""MCU0's entry point: builds its devices, joins its tasks with queues and runs them.

receiver A -> comm -+-> to_card -> storage -> card
                    +-> to_peer -> link <-> MCU1 -> to_card
"""

import asyncio
import select
import struct
import sys
import time

from machine import ADC, RTC, SPI, UART, Pin
from micropython import const

from core import RELEASE, VERSION, lifecycle, messages
from core.gpstime import WEEK_MS
from core.journal import Journal, command
from core.messages import COMMAND, COMMAND_FORMAT, EPOCH, MAX_PAYLOAD, STATUS, STATUS_BYTES
from core.queue import Queue
from core.supervisor import Supervisor
from gnss.comm import Comm
from gnss.line import FIRST_BAUD
from mcu0.backlog import Backlog
from mcu0.monitor import Monitor
from mcu0.power import Power
from mcu0.setup import Setup
from pipc.bus import Bus
from pipc.link import Link
from storage.sdcard import SdCard
from storage.task import READY, Storage

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from core.chip import Chip
    from core.settings import Settings
    from storage.volume import Volume

_UART_RING_BYTES = const(16384)  # all that arrives while a card stalls for seconds
_SECONDS_PER_LOGGED_STATUS = const(10)
_PEER_PATIENCE_MS = const(4000)


class Mcu0:
    def __init__(self, chip: "Chip", board: "dict[str, Any]", settings: "Settings") -> None:
        pins = board["mcu0"]
        wires = pins["uart"]
        tx, rx = Pin(wires["tx"]), Pin(wires["rx"], Pin.IN, Pin.PULL_UP)
        uart = UART(wires["id"], settings.baud or FIRST_BAUD, tx=tx, rx=rx, rxbuf=_UART_RING_BYTES)
        wires = pins["spi"]
        chip_select = Pin(wires["cs"], Pin.OUT, value=1)
        miso = Pin(wires["miso"], Pin.IN, Pin.PULL_UP)
        spi = SPI(wires["id"], sck=Pin(wires["sck"]), mosi=Pin(wires["mosi"]), miso=miso)
        self._led = Pin(pins["led"], Pin.OUT, value=0)
        wake = asyncio.ThreadSafeFlag()
        bus = self._bus = Bus(board["bus"], True, settings.bus_kwords_s, wake, chip.clock)

        self._to_card = Queue(6144, asyncio.Event())
        self._to_peer = Backlog(wake)
        journal = Journal(0, self._to_card)
        report = self._report = journal.report
        report("boot", chip.boot_reason)

        self._comm = Comm(
            uart, 0, settings, self._from_receiver, report, self._has_room, _UART_RING_BYTES
        )
        self._link = Link(bus, self._to_peer, self._from_peer, report)
        self._monitor = Monitor(sys.stdin.buffer, sys.stdout.buffer, select.poll)
        self._storage = Storage(
            self._to_card,
            lambda: SdCard(spi, chip_select, self._while_card_works),
            self._mounted,
            _set_date,
            report,
            self._monitor.show,
        )
        self._setup = Setup(open, self._to_peer, self._apply, self._storage.adopt, report)
        self._power = Power(
            lambda: bus.idle_level(pins["switch"]),
            ADC(Pin(pins["vsys"])),
            chip.vbus,
            self._led,
            settings,
            report,
        )
        queues = {"to_card": self._to_card, "to_peer": self._to_peer.epochs}
        self._supervisor = Supervisor(journal, queues, chip.feed)
        self._feed = chip.feed
        self._status = bytearray(STATUS_BYTES)
        self._time = bytearray(messages.TIME_BYTES)
        self._time_due = False
        self._peer_ready = False
        self._peer_rest_s = 0
        self._closed = False

    async def run(self) -> "int | str":
        self._supervisor.start(
            self._link, self._power, self._setup, self._storage, self._comm, self._monitor
        )
        clock = self._storage.logs.clock
        while True:
            await asyncio.sleep_ms(self._supervisor.pause_ms())
            self._supervisor.check()
            clock.update()
            self._send_status()
            if self._supervisor.hung:
                return "task-hung"
            if self._power.verdict:
                return await self._shut_down(self._power.verdict, 0)
            if self._peer_ready:  # MCU1 began while we were away, and will cut the power
                rest_s = self._peer_rest_s
                return await self._shut_down("interval" if rest_s else "switch", rest_s)
            on_s = 60 * self._power.settings.interval_on_min
            period_s = 60 * self._power.settings.interval_period_min
            if 0 < on_s < period_s and clock.uptime_s >= on_s:
                return await self._shut_down("interval", period_s - on_s)

    def close(self) -> None:
        if not self._closed and not self._supervisor.hung:
            self._report("shutdown", "interrupted")
        self._close_log()
        self._bus.close()
        self._led(0)

    def cut_power(self) -> None:
        """MCU1 holds the latch."""

    async def _shut_down(self, reason: str, rest_s: int) -> int:
        self._report("shutdown", f"{reason} {rest_s} s" if rest_s else reason)
        await self._comm.sleep()
        deadline = time.ticks_add(time.ticks_ms(), _PEER_PATIENCE_MS)
        while not self._peer_ready and time.ticks_diff(deadline, time.ticks_ms()) > 0:
            await self._tell_peer(messages.SHUT_DOWN, rest_s)
        self._close_log()
        # An MCU1 that is rebooting needs some seconds before it can hear this.
        for _ in range(4 if self._peer_ready else 60):
            await self._tell_peer(messages.POWER_OFF, rest_s)
        return rest_s

    async def _tell_peer(self, order: int, value: int) -> None:
        command(self._to_peer, order, value)
        self._feed()
        await asyncio.sleep_ms(250)

    def _close_log(self) -> None:
        if not self._closed:
            self._closed = True
            self._supervisor.count()
            self._storage.close()

    def _while_card_works(self) -> None:
        self._feed()
        self._comm.keep_asking()

    def _has_room(self) -> bool:
        return self._to_card.fits(3 * MAX_PAYLOAD)

    def _from_receiver(self, kind: int, payload: bytearray, size: int) -> None:
        self._to_card.put(kind, payload, size)
        if kind == EPOCH:
            if self._time_due and self._link.idle():
                self._send_time(payload)
            self._to_peer.send(self._link, kind, payload, size)
            if self._power.settings.output != "none":
                self._supervisor.make_way()
                self._storage.make_way()

    def _send_time(self, epoch: bytearray) -> None:
        """A receiver starts to send an epoch just after its instant."""
        age_ms = self._comm.burst_age_ms()
        if age_ms >= 0:
            tow_ms, week = struct.unpack_from(messages.TIME_FORMAT, epoch)
            tow_ms += age_ms
            week = week and week + tow_ms // WEEK_MS
            struct.pack_into(messages.TIME_FORMAT, self._time, 0, tow_ms % WEEK_MS, week)
            self._link.send(messages.TIME, self._time, messages.TIME_BYTES)
            self._time_due = False

    def _from_peer(self, kind: int, payload: bytearray, size: int) -> None:
        if kind != COMMAND:
            self._to_card.put(kind, payload, size)
            return
        order, value = struct.unpack_from(COMMAND_FORMAT, payload)
        at = messages.COMMAND_BYTES
        if other := self._to_peer.hear(payload[at] | payload[at + 1] << 8 if size > at else 0):
            self._report("releases-differ", f"MCU0 has {VERSION} and MCU1 {other}: flash both")
        if order == messages.USING:
            self._to_peer.hold(value < 0)
            self._setup.peer_uses(value)
        elif order == messages.REFUSED:
            self._setup.peer_refused(value)
        elif order == messages.WANTS_TIME:
            self._time_due = True
            self._comm.be_prompt()
        elif order == messages.READY:
            self._peer_ready, self._peer_rest_s = True, value

    def _send_status(self) -> None:
        battery, card = self._power.battery, self._storage.state
        self._power.fault = card > READY
        struct.pack_into(
            messages.STATUS_FORMAT,
            self._status,
            0,
            battery.millivolts,
            battery.percent,
            battery.source,
            card,
            self._comm.state,
            RELEASE,
        )
        if self._to_peer.empty():
            self._link.send(STATUS, self._status, STATUS_BYTES)
        if self._supervisor.passes % _SECONDS_PER_LOGGED_STATUS == 1:
            self._to_card.put(STATUS, self._status, STATUS_BYTES)
        else:
            self._monitor.show(STATUS, self._status, STATUS_BYTES)

    def _mounted(self, volume: "Volume | None") -> None:
        self._setup.load(volume.open if volume else None)

    def _apply(self, settings: "Settings") -> None:
        self._power.settings = settings
        self._storage.logs.keep_positions(settings.log_position)
        self._comm.configure(settings)
        self._bus.set_rate(settings.bus_kwords_s)


def _set_date(unix_s: int) -> None:
    year, month, day, hour, minute, second, weekday = time.gmtime(unix_s)[:7]
    RTC().datetime((year, month, day, weekday, hour, minute, second, 0))


def main() -> None:
    lifecycle.run("mcu0", Mcu0)
