"""MCU1's entry point: builds its devices, joins its tasks with queues and runs them.

MCU0 <-> link -------+-> pipeline -+-> to_peer -> link
receiver B -> comm --+             +-> display -> OLED
motion sensors ------+             +-> the UART, in receiver B's place
"""

import asyncio
import gc
import struct
import time

from machine import ADC, I2C, UART, Pin
from micropython import const

from core import VERSION, lifecycle, messages
from core.configuration import Assembler
from core.journal import Journal, command
from core.messages import COMMAND, COMMAND_FORMAT, DOCUMENT, EPOCH, MAX_PAYLOAD, RAW, STATUS
from core.modules import forget
from core.outbox import Outbox
from core.supervisor import Supervisor
from mcu1.pipeline import Pipeline
from pipc.bus import Bus
from pipc.link import Link
from screens.task import Display
from solver.task import NoMemory

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from core.chip import Chip
    from core.configuration import Configuration
    from core.settings import Settings
    from gnss.optional import OptionalComm

_UART_RING_BYTES = const(8192)
_OLED_OFF_MS = const(120)  # its panel supply must fall 100 ms before its logic supply
_CLOSING_MS = const(15_000)  # MCU0 may have a stalling card to close, or may have died
_LATCH_PULSE_MS = const(500)
# Collecting so often keeps code and tables from being scattered among their makers' garbage.
_PACKING_BYTES = const(28_672)
_HELD_PASSES = const(2)
_SETUP_PASSES = const(5)  # receiver B's code waits so long for the solver to use the heap first


class Mcu1:
    def __init__(self, chip: "Chip", board: "dict[str, Any]", settings: "Settings") -> None:
        from gnss import line, optional  # here, so that they can be forgotten

        pins = board["mcu1"]
        self._latch_off = Pin(pins["latch_off"], Pin.OUT, value=0)
        wires = pins["uart"]
        tx, rx = Pin(wires["tx"]), Pin(wires["rx"], Pin.IN, Pin.PULL_UP)
        baud = settings.baud or line.FIRST_BAUD
        uart = UART(wires["id"], baud, tx=tx, rx=rx, rxbuf=_UART_RING_BYTES)
        wires = pins["i2c"]
        sda, scl = Pin(wires["sda"]), Pin(wires["scl"])
        i2c = I2C(wires["id"], sda=sda, scl=scl, freq=400_000, timeout=4000)
        ladder = ADC(Pin(pins["buttons"]["adc"]))
        Pin(pins["buttons"]["adc"], Pin.IN, Pin.PULL_UP)  # with no ladder, no button is down
        wake = asyncio.ThreadSafeFlag()
        self._bus = Bus(board["bus"], False, settings.bus_kwords_s, wake, chip.clock)
        forget("pipc", "programs")

        self._to_peer = Outbox(5120, wake)
        journal = Journal(1, self._to_peer)
        report = self._report = journal.report
        report("boot", chip.boot_reason)

        self._comm: "OptionalComm | None" = optional.OptionalComm(
            uart, 1, settings, self._from_receiver, report, self._has_room, _UART_RING_BYTES
        )
        self._link = Link(self._bus, self._to_peer, self._from_peer, report)
        self._pipeline = Pipeline(self._publish, report, lambda task: self._supervisor.start(task))
        self._display = Display(i2c, ladder, pins["buttons"], self._link, settings, report)
        queues = {"to_solver": self._pipeline.to_solver, "to_peer": self._to_peer}
        self._supervisor = Supervisor(journal, queues, chip.feed)
        self._feed = chip.feed
        self._uart, self._i2c = uart, i2c
        self._uart_use = _uart_use(settings)
        self._uart_taken = False
        self._switch = board["mcu0"]["switch"]
        self._assembler = Assembler()
        self._checksum = -1
        self._closing = self._log_closed = self._needs_fresh_heap = False
        self._rest_s = 0

    async def run(self) -> "int | str":
        self._supervisor.start(self._link, self._display)
        held = 0
        while not self._closing:
            if self._to_peer.empty() or not self._supervisor.passes:
                self._tell_peer()
            await asyncio.sleep_ms(self._supervisor.pause_ms())
            self._supervisor.check()
            if self._supervisor.passes == _SETUP_PASSES and not self._uart_use:
                self._listen_to_b()
            if self._supervisor.hung or self._needs_fresh_heap:
                self._supervisor.count()
                await asyncio.sleep_ms(200)  # for the report to cross the bus
                return "task-hung" if self._supervisor.hung else "memory"
            held = held + 1 if self._alone_and_switched_off() else 0
            if held >= _HELD_PASSES:
                self._closing = True
        return await self._shut_down()

    def close(self) -> None:
        self._stop_motion()
        self._display.off()
        self._bus.close()
        time.sleep_ms(_OLED_OFF_MS)

    def cut_power(self) -> None:
        """A pulse, as the on button does nothing while this line is high."""
        self._latch_off(1)
        time.sleep_ms(_LATCH_PULSE_MS)
        self._latch_off(0)

    def _alone_and_switched_off(self) -> bool:
        return not self._link.peer_alive and bool(self._bus.idle_level(self._switch))

    async def _shut_down(self) -> int:
        self._display.notice("Closing the log")
        self._stop_motion()
        if self._comm:
            await self._comm.sleep()
        await asyncio.sleep_ms(100)  # the solver takes the last epochs
        self._supervisor.count()
        deadline = time.ticks_add(time.ticks_ms(), _CLOSING_MS)
        while not self._log_closed and time.ticks_diff(deadline, time.ticks_ms()) > 0:
            command(self._to_peer, messages.READY, self._rest_s)
            self._feed()
            await asyncio.sleep_ms(250)
        return self._rest_s

    def _has_room(self, payloads: int = 2) -> bool:
        return self._to_peer.fits(payloads * MAX_PAYLOAD) or not self._link.peer_alive

    def _from_receiver(self, kind: int, payload: bytearray, size: int) -> None:
        self._publish(kind, payload, size)
        if kind == EPOCH:
            self._pipeline.put_epoch(payload, size)

    def _publish(self, kind: int, payload: bytearray, size: int) -> None:
        self._to_peer.send(self._link, kind, payload, size)
        if kind != RAW:
            self._display.show(kind, payload, size)

    def _from_peer(self, kind: int, payload: bytearray, size: int) -> None:
        if kind == COMMAND:
            order, value = struct.unpack_from(COMMAND_FORMAT, payload)
            if order in (messages.SHUT_DOWN, messages.POWER_OFF):
                self._closing, self._rest_s = True, value
                self._log_closed = order == messages.POWER_OFF
        elif kind == DOCUMENT:
            if payload[0] | payload[1] << 8 != self._checksum and not self._needs_fresh_heap:
                self._assemble(payload, size)
        elif kind == messages.TIME:
            if self._pipeline.motion:
                self._pipeline.motion.tell_time(payload)
        else:
            if kind == EPOCH:
                self._pipeline.put_epoch(payload, size)
                if self._pipeline.output:
                    self._supervisor.make_way()
            elif kind == STATUS and (other := self._to_peer.hear(payload[6] | payload[7] << 8)):
                detail = f"MCU0 has {other} and MCU1 {VERSION}: flash both"
                self._report("releases-differ", detail)
                self._display.notice(detail)
            self._display.show(kind, payload, size)

    def _assemble(self, payload: bytearray, size: int) -> None:
        gc.threshold(_PACKING_BYTES)
        try:
            configuration = self._assembler.add(payload, size)
            if not configuration:
                return
            self._adopt(configuration)
        except (ValueError, MemoryError) as error:
            self._assembler = Assembler()
            if self._checksum >= 0 and isinstance(error, (NoMemory, MemoryError)):
                self._needs_fresh_heap = True  # MCU0 offers it again after the reboot
            else:
                self._report("file-refused", f"antenna: {error}")
                self._display.notice(f"Antenna file: {error}")
                command(self._to_peer, messages.REFUSED, payload[0] | payload[1] << 8)
        gc.threshold(-1)

    def _adopt(self, configuration: "Configuration") -> None:
        settings = configuration.settings()
        forget("core", "spelling")
        use = _uart_use(settings)
        if self._uart_taken and use != self._uart_use:
            self._needs_fresh_heap = True
            return
        self._uart_use = use
        self._display.configure(settings)
        if use and not self._uart_taken:
            self._uart.init(baudrate=settings.output_baud, rxbuf=32)  # frees receiver B's ring
            self._comm = None
            forget("gnss", "optional line")
            if settings.output != "none":
                self._pipeline.open_output(self._uart, settings)
            self._uart_taken = True
        self._pipeline.look_for_motion(self._i2c, lambda: self._has_room(1))
        self._pipeline.configure(settings, configuration.antennas, self._feed)
        for pieces in configuration.antennas:
            pieces.clear()
        forget("core", "text")
        self._checksum = configuration.checksum
        self._tell_peer()
        if self._comm:
            self._comm.configure(settings)
            self._listen_to_b()
        self._bus.set_rate(settings.bus_kwords_s)

    def _tell_peer(self) -> None:
        command(self._to_peer, messages.USING, self._checksum)
        if self._pipeline.motion:
            command(self._to_peer, messages.WANTS_TIME)

    def _listen_to_b(self) -> None:
        if self._comm and not self._uart_taken:
            self._uart_taken = True
            self._supervisor.start(self._comm)

    def _stop_motion(self) -> None:
        if self._pipeline.motion:
            self._pipeline.motion.stop()


def _uart_use(settings: "Settings") -> "tuple[object, ...]":
    """Nothing if it listens to receiver B, or else all that an output depends on.

    It is set once in each boot. A tracker with no use for receiver B needs that one's memory.
    """
    if settings.output != "none":
        return settings.output, settings.output_baud, settings.mount_a
    return ("idle",) if settings.track and not settings.mount_b else ()


def main() -> None:
    lifecycle.run("mcu1", Mcu1)
