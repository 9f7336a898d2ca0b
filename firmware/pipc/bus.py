"""The bus's driver: two PIO state machines and two DMA channels. It moves words and no more.

Registers: RP2040 data sheet, sections 2.5.3 (DREQ), 2.3.1 (SIO), 2.4.8 (NVIC) and 3.7 (PIO).
"""

# The stubs lack DMA's attributes, which are quicker than its `config`.
# mypy: disable-error-code="attr-defined"

import time

import machine
import micropython
import rp2
from machine import Pin
from micropython import const

from pipc.programs import CYCLES_PER_POLL, CYCLES_PER_WORD, IN_USE_FLAGS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from asyncio import ThreadSafeFlag

    from viper import ptr32

    from core.clock import Clock

_SENDER = const(0)  # state machines of PIO0
_RECEIVER = const(1)
_DREQ_SEND = const(_SENDER)
_DREQ_RECEIVE = const(4 + _RECEIVER)
_SENDER_CLKDIV = 0x502000C8
_PIO_FLAGS = 0x50200030
_GPIO_IN = 0xD0000004
_PRIORITIES_4_TO_7 = 0xE000E404  # of the interrupts, a byte each. PIO0 raises number 7
_LOWEST_FOR_PIO0 = 0xC0000000

# The silence that ends a transfer. At the slowest rate, 100 kwords/s, STROBE rests for 5 us.
# MCU0 also has to outlast MCU1's start, which may have to wait for MCU1's own silence to end. On a
# resting clock that lasts 28 us, and the start 5 us more.
_QUIET_US = const(7)
_ARBITER_QUIET_US = const(40)
_LONGEST_TRANSFER_MS = const(6)
_IDLE_SAMPLES = const(64)  # over 10 us: a line that was let go of has fallen by then


class Bus:
    """`wake` is set, from an interrupt, when there is something for the owner to do.

    `clock` is needed wherever the system clock follows the load.
    """

    def __init__(
        self,
        pins: "dict[str, int]",
        arbiter: bool,
        kwords_s: int,
        wake: "ThreadSafeFlag",
        clock: "Clock | None" = None,
    ) -> None:
        from pipc import programs  # here, so that it can be forgotten

        data, strobe, req, grant, busy = (
            pins[name] for name in ("data", "strobe", "req", "grant", "busy")
        )
        if pins["width"] != 16 or req != strobe + 1:
            raise ValueError("the bus needs 16 data lines, and REQ on the pin after STROBE")
        self.arbiter = arbiter
        self._wake, self._clock = wake, clock
        self._sending = self._awaited = self._arrived = False
        self._capacity = self._quiet_polls = 0
        # A peer keeps off the bus until the handshake lines fall, so those come last.
        self._lines = list(range(data, data + 16)) + [strobe, req, grant, busy]
        self._release_lines()
        time.sleep_ms(_LONGEST_TRANSFER_MS)  # a soft reset may have left the peer with a grant
        machine.mem32[_PIO_FLAGS] = 0xFF  # and our own flags raised

        self._sender = rp2.StateMachine(
            _SENDER,
            programs.sender(arbiter, grant, busy),
            out_base=Pin(data),
            set_base=Pin(strobe),
            sideset_base=Pin(strobe),
        )
        self._receiver = rp2.StateMachine(
            _RECEIVER,
            programs.receiver(arbiter, strobe, req, grant),
            in_base=Pin(data),
            jmp_pin=Pin(strobe),
            sideset_base=Pin(grant if arbiter else busy),
        )
        self._out, self._in = rp2.DMA(), rp2.DMA()
        control = self._out.pack_ctrl(size=1, inc_write=False, treq_sel=_DREQ_SEND, high_pri=True)
        self._out.config(write=self._sender, ctrl=control)
        control = self._in.pack_ctrl(size=1, inc_read=False, treq_sel=_DREQ_RECEIVE, high_pri=True)
        self._in.config(read=self._receiver, ctrl=control)
        # Hard, because a full scheduler queue would drop a soft interrupt and strand the bus.
        # A handler in Python outlasts the UART's FIFO at 460800 baud, so the UART may cut in.
        machine.mem32[_PRIORITIES_4_TO_7] |= _LOWEST_FOR_PIO0
        self._sender.irq(self._on_sent, hard=True)
        self._receiver.irq(self._on_received, hard=True)
        self.set_rate(kwords_s)
        self._sender.active(1)
        self._receiver.active(1)

    def set_rate(self, kwords_s: int) -> None:
        """Send at this rate, or the next below it that divides the clock. Safe at any moment.

        Call it again after `machine.freq`.
        """
        if self._clock:
            kwords_s = self._clock.suit_bus(kwords_s)
        clock_khz = machine.freq() // 1000
        divider = -(-clock_khz // (kwords_s * CYCLES_PER_WORD))
        machine.mem32[_SENDER_CLKDIV] = divider << 16
        quiet_us = _ARBITER_QUIET_US if self.arbiter else _QUIET_US
        self._quiet_polls = quiet_us * clock_khz // (1000 * CYCLES_PER_POLL)

    def can_send(self) -> bool:
        """Whether the last transfer has gone. If not, `wake` will be set when it has."""
        self._awaited = True  # first, as the interrupt may come between any two lines
        sending = self._sending
        self._awaited = sending
        return not sending

    def send(self, buffer: bytearray, words: int) -> None:
        """Start a transfer, which waits for as long as the peer is busy or absent.

        The first word must be `words - 1`. Leave the buffer alone until `can_send`.
        """
        self._sending = True
        dma = self._out
        dma.read = buffer
        dma.count = words
        dma.active(True)

    def listen(self, buffer: bytearray) -> None:
        """Let the peer make one transfer. It is held off from then until the next call."""
        dma, receiver = self._in, self._receiver
        dma.active(False)
        while receiver.rx_fifo():
            receiver.get(None, 16)
        self._arrived = False
        dma.write = buffer
        dma.count = self._capacity = len(buffer) >> 1
        dma.active(True)
        receiver.put(self._quiet_polls)

    def received(self) -> int:
        """The words that came since `listen`, or -1 while no transfer has ended.

        More than the buffer holds means that it overflowed; nothing is written past its end.
        """
        if not self._arrived:
            return -1
        return self._capacity - self._in.count + self._receiver.rx_fifo()

    def idle_level(self, gpio: int) -> "bool | None":
        """A data line's level while nobody drives it, or None if the bus is in use just now.

        MCU1's own sending goes unnoticed, so there it should ask only while its peer is away.
        """
        level = _steady_level(_GPIO_IN, _PIO_FLAGS, gpio)
        return None if level < 0 else level == 1

    def close(self) -> None:
        """Stop for good, and leave every line pulled down."""
        for state_machine in (self._sender, self._receiver):
            state_machine.active(0)
            state_machine.irq(None)
        for dma in (self._out, self._in):
            dma.active(False)  # on MicroPython 1.26, `close` leaves a channel armed
            dma.close()
        self._release_lines()
        rp2.PIO(0).remove_program()
        machine.mem32[_PIO_FLAGS] = 0xFF
        self._sending, self._arrived = True, False  # so a link that still runs leaves it alone

    def _release_lines(self) -> None:
        for gpio in self._lines:
            Pin(gpio, Pin.IN, Pin.PULL_DOWN)

    def _on_sent(self, _: object) -> None:
        self._sending = False
        if self._awaited:
            self._wake.set()

    def _on_received(self, _: object) -> None:
        self._arrived = True
        self._wake.set()


@micropython.viper
def _steady_level(levels: ptr32, flags: ptr32, gpio: int) -> int:
    """0 or 1, or -1 if it changed or a state machine had the bus."""
    in_use = int(IN_USE_FLAGS)
    level = levels[0] >> gpio & 1
    for _ in range(_IDLE_SAMPLES):
        if flags[0] & in_use or (levels[0] >> gpio & 1) != level:
            return -1
    return level
