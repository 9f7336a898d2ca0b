"""The shipped bus driver on CPython, over rp2040py's PIO and DMA: no firmware image is needed.

`Node` stands in for MicroPython's `rp2` and `machine`, by writing the registers that they would.
"""

import types
from collections import deque

from rp2040py.rp2040 import RP2040

from boresight.core.resources import pin_map
from support.checked import Firmware

PINS = pin_map()["bus"]
DATA = 0xFFFF << PINS["data"]
_PIO, _DMA, _RAM = 0x50200000, 0x50000000, 0x20000000
_PIO_CONSTANTS = {"IN_LOW": 0, "OUT_LOW": 2, "SHIFT_LEFT": 0, "SHIFT_RIGHT": 1}
_OPERANDS = {"gpio": 0, "pins": 0, "x": 1, "y": 2, "null": 3, "pindirs": 4, "osr": 7, "pin": 6}
_OPERANDS |= {"x_dec": 2, "y_dec": 4, "noblock": 0, "clear": 0x40}


def _listed(pins):
    return [] if pins is None else [pins] if isinstance(pins, int) else list(pins)


class Program:
    """Assembles the instructions that the bus uses, as the RP2040 data sheet's 3.4 encodes them."""

    def __init__(self, body, out_init=None, set_init=None, sideset_init=None, **directions):
        self.inits = [_listed(pins) for pins in (out_init, set_init, sideset_init)]
        self.shiftctrl = directions.get("in_shiftdir", 0) << 18
        self.shiftctrl |= directions.get("out_shiftdir", 0) << 19
        self._lines, labels = [], {}

        def irq(*operands):
            return self._add(6, sum(operands))

        def jmp(*operands):
            return self._add(0, operands[0] << 5 if len(operands) == 2 else 0, operands[-1])

        words = {
            "jmp": jmp,
            "wait": lambda level, on, at: self._add(1, level << 7 | (on is irq) << 6 | at),
            "in_": lambda source, bits: self._add(2, source << 5 | bits),
            "out": lambda target, bits: self._add(3, target << 5 | bits),
            "push": lambda block: self._add(4, block),
            "pull": lambda: self._add(4, 0xA0),
            "mov": lambda target, source: self._add(5, target << 5 | source),
            "irq": irq,
            "set": lambda target, value: self._add(7, target << 5 | value),
            "label": lambda name: labels.update({name: len(self._lines)}),
            "invert": lambda source: source | 8,
            "rel": lambda flag: flag | 16,
        }
        scope = body.__globals__ | _OPERANDS | words  # MicroPython would have folded the constants
        types.FunctionType(body.__code__, scope, closure=body.__closure__)()

        self.optional = any(line["side"] is None for line in self._lines)
        self.side_bits = len(self.inits[2]) + self.optional
        self.words = []
        for line in self._lines:
            side = 0 if line["side"] is None else self.optional << self.side_bits - 1 | line["side"]
            assert line["delay"] < 32 >> self.side_bits
            timing = side << 5 - self.side_bits | line["delay"]
            self.words.append(line["word"] | timing << 8 | labels.get(line["target"], 0))

    def _add(self, opcode, operands, target=None):
        word = opcode << 13 | operands
        self._lines.append({"word": word, "target": target, "side": None, "delay": 0})
        return self

    def side(self, value):
        self._lines[-1]["side"] = value
        return self

    def __getitem__(self, delay):
        self._lines[-1]["delay"] = delay


class _StateMachine:
    def __init__(self, node, index, program, out_base=0, set_base=0, sideset_base=0, **inputs):
        self._pio, self._index, self.handler = node.pio, index, None
        node.machines.append(self)
        start = node.slots_used
        node.slots_used += len(program.words)
        assert node.slots_used <= 32, "the programs do not fit one PIO block"
        for at, word in enumerate(program.words, start):
            self._pio.write_uint32(0x48 + 4 * at, word + start if word >> 13 == 0 else word)
        for base, inits in zip((out_base, set_base, sideset_base), program.inits, strict=True):
            for gpio, init in enumerate(inits, base):
                self._pio.pin_directions_changed(init >> 1, gpio, 1)
        execctrl = program.optional << 30 | inputs.get("jmp_pin", 0) << 24
        pinctrl = program.side_bits << 29 | len(program.inits[1]) << 26
        pinctrl |= len(program.inits[0]) << 20 | inputs.get("in_base", 0) << 15
        registers = {
            0xCC: execctrl | node.slots_used - 1 << 12 | start << 7,
            0xD0: program.shiftctrl,
            0xDC: pinctrl | sideset_base << 10 | set_base << 5 | out_base,
        }
        for offset, value in registers.items():
            self._pio.write_uint32(offset + 24 * index, value)
        self._machine = self._pio.machines[index]
        self._machine.pc = start
        self.tx_address, self.rx_address = _PIO + 0x10 + 4 * index, _PIO + 0x20 + 4 * index
        self.put = self._machine.write_fifo

    def irq(self, handler, hard):
        self.handler = handler

    def active(self, on):
        self._pio.stopped = False  # or the library would start to run it on its own
        self._pio.write_uint32(0, self._pio.read_uint32(0) | on << self._index)

    def rx_fifo(self):
        return self._machine.rx_fifo.item_count

    def get(self, buffer, shift):
        return self._machine.read_fifo() >> shift


class _Dma:
    """A buffer is mirrored in the emulated RAM, and copied back whenever the count is read."""

    def __init__(self, node):
        self._chip, self._channel = node.chip, node.channels_used
        node.channels_used += 1
        self._registers, self._mirror = _DMA + 0x40 * self._channel, _RAM + 0x1000 * self._channel
        self.read = self.write = None

    def pack_ctrl(self, size, treq_sel, high_pri, inc_read=True, inc_write=True):
        control = 1 | high_pri << 1 | size << 2 | inc_read << 4 | inc_write << 5
        return control | self._channel << 11 | treq_sel << 15 | 1 << 21

    def config(self, ctrl, **ends):
        vars(self).update(ends)
        self._control = ctrl

    @property
    def count(self):
        self.write[:] = bytes(
            self._chip.read_uint8(self._mirror + at) for at in range(len(self.write))
        )
        assert self._chip.read_uint16(self._mirror + len(self.write)) == 0, "wrote past the buffer"
        return self._chip.read_uint32(self._registers + 8)

    @count.setter
    def count(self, items):
        self._chip.write_uint32(self._registers + 8, items)

    def active(self, on):
        if not on:
            return self._chip.write_uint32(_DMA + 0x444, 1 << self._channel)
        sending = isinstance(self.read, bytearray)
        for at, byte in enumerate(self.read if sending else ()):
            self._chip.write_uint8(self._mirror + at, byte)
        ends = (
            (self._mirror, self.write.tx_address)
            if sending
            else (self.read.rx_address, self._mirror)
        )
        for offset, value in zip((0, 4, 12), (*ends, self._control), strict=True):
            self._chip.write_uint32(self._registers + offset, value)


class _Pin(int):
    IN = PULL_DOWN = None

    def __new__(cls, gpio, *_):
        return gpio


class Node:
    """One board: `bus` is the firmware's own Bus."""

    def __init__(self, arbiter, kwords_s=15625, mhz=125.0, next_ns=0.0):
        self.chip = RP2040()
        self.pio = self.chip.pio[0]
        self.machines, self.slots_used, self.channels_used, self.wakes = [], 0, 0, 0
        self.cycle_ns, self.next_ns = 1000 / mhz, next_ns
        self._synchroniser, self._seen = deque([0, 0]), 0
        for pin in self.chip.gpio:
            pin.pad_value |= 0x40  # the input is enabled, as it is on the chip after a reset
        rp2 = types.SimpleNamespace(
            PIO=types.SimpleNamespace(**_PIO_CONSTANTS),
            asm_pio=lambda **options: lambda body: Program(body, **options),
            StateMachine=lambda *given, **pins: _StateMachine(self, *given, **pins),
            DMA=lambda: _Dma(self),
        )
        machine = types.SimpleNamespace(Pin=_Pin, freq=lambda: round(mhz) * 10**6, mem32=self)
        clock = types.SimpleNamespace(sleep_ms=lambda _: None)
        firmware = Firmware(rp2=rp2, machine=machine, time=clock)
        self.programs = firmware.load("pipc.programs")
        self.bus = firmware.load("pipc.bus").Bus(PINS, arbiter, kwords_s, wake=self)

    def __getitem__(self, address):
        return self.chip.read_uint32(address)

    def __setitem__(self, address, value):
        self.chip.write_uint32(address, value)

    def set(self):
        self.wakes += 1

    def step(self, levels):
        self._synchroniser.append(levels)
        seen = self._synchroniser.popleft()
        changed, self._seen = seen ^ self._seen, seen
        while changed:
            gpio = changed.bit_length() - 1
            self.chip.gpio[gpio].set_input_value(bool(seen >> gpio & 1))
            changed ^= 1 << gpio
        self.pio.step()
        self.chip.clock.tick(self.cycle_ns)
        self.next_ns += self.cycle_ns
        for index, machine in enumerate(self.machines):
            if self.pio.irq >> index & 1:
                self.pio.irq &= ~(1 << index)
                machine.handler(machine)


class Wiring:
    """Two nodes, pin to pin, with pull-downs. A node that is None is in reset."""

    def __init__(self, mcu0, mcu1):
        self.nodes = [mcu0, mcu1]
        self.now_ns = 0.0
        self.levels = self.forced_high = 0
        self.owners = []  # the board that drove the data lines, for each transfer
        self.least_gap_ns = float("inf")  # between one board's letting go and the other's driving
        self._driven_ns = 0.0
        self._owner = None

    def run(self, microseconds, until=lambda: False):
        end_ns = self.now_ns + 1000 * microseconds
        while self.now_ns < end_ns and not until():
            node = min(filter(None, self.nodes), key=lambda each: each.next_ns)
            self.now_ns = node.next_ns
            node.step(self.levels)
            self._settle()

    def _settle(self):
        driven = [node.pio.pin_directions if node else 0 for node in self.nodes]
        assert not driven[0] & driven[1], f"two drivers on {driven[0] & driven[1]:#x}"
        self.levels = self.forced_high
        for node in filter(None, self.nodes):
            self.levels |= node.pio.pin_directions & node.pio.pin_values
        owner = next((board for board in (0, 1) if driven[board] & DATA), None)
        if owner is not None:
            if owner != self._owner:
                if self.owners[-1:] == [1 - owner]:
                    self.least_gap_ns = min(self.least_gap_ns, self.now_ns - self._driven_ns)
                self.owners.append(owner)
            self._driven_ns = self.now_ns
        self._owner = owner
