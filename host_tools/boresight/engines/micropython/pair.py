"""Both boards' firmware, each in its own interpreter, taking turns on one virtual clock.

The board whose next request is the earliest always goes first, so a board that is stalled in a
write does not hold up the other.
"""

import socket
import struct
import tempfile
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from boresight.core.errors import FirmwareError
from boresight.devices.rig import Rig
from boresight.devices.supply import adc_code
from boresight.engines import Files
from boresight.engines.micropython.bus import ModelledBus
from boresight.engines.micropython.guest import protocol
from boresight.engines.micropython.process import spawn, stop
from boresight.engines.packaging import write_files

_REQUEST = struct.Struct(protocol.REQUEST)
_REPLY = struct.Struct(protocol.REPLY)
_NEVER = 1 << 62
_BOOT_US = 500_000
_POWER_ON = -1
_SILENCE_S = 120
_BYTE_BAUD_US = 10_000_000  # a byte with its start and stop bits lasts this, over the baud rate


class _Board:
    """One run of one interpreter, and the request that it is waiting on."""

    def __init__(self, flash: Path, now_us: int, scratch: int, first_tick_ms: int) -> None:
        self.socket, theirs = socket.socketpair()
        self.socket.settimeout(_SILENCE_S)
        words = [str(value) for value in (now_us, scratch, first_tick_ms)]
        with theirs, flash.with_suffix(".txt").open("ab") as console:
            self.process = spawn("boot.py", flash, words, "2M", console, given=theirs.fileno())
        self._requests = self.socket.makefile("rb")
        self.baud = 0
        self.sending: deque[tuple[int, bytes]] = deque()  # writes to the UART, with their starts
        self.adc_gpio = 0
        self.watchdog_us = _NEVER
        self.due_us = now_us
        self.operation, self.value, self.data = protocol.ADC_PIN, 0, b""

    def next_request(self) -> None:
        head = self._requests.read(_REQUEST.size)
        if not head:
            raise ConnectionError
        self.operation, self.due_us, self.value, size = _REQUEST.unpack(head)
        self.data = self._requests.read(size)
        if self.operation <= protocol.IDLE:
            self.due_us = self.value

    def close(self) -> None:
        stop(self.process)
        self._requests.close()
        self.socket.close()


class UnixPair:
    def __init__(self, rig: Rig, folder: Path, first_tick_ms: int) -> None:
        self.now_us = 0
        self.bus = ModelledBus()
        self._rig = rig
        self._flashes = [folder / "mcu0", folder / "mcu1"]
        self._first_tick_ms = first_tick_ms
        self._boards: list[_Board | None] = [None, None]

    @property
    def console(self) -> list[str]:
        return [flash.with_suffix(".txt").read_text("utf-8", "replace") for flash in self._flashes]

    def run_until(self, time_us: int) -> None:
        while self._rig.powered:
            due = [self._due_us(0), self._due_us(1)]
            index = int(due[1] < due[0])
            self.now_us = max(self.now_us, min(due[index], time_us))
            board = self._boards[index]
            if not board or due[index] > time_us:
                return
            try:
                self._serve(index, board)
            except (ConnectionError, TimeoutError):
                raise FirmwareError(f"MCU{index} stopped: {self.console[index][-2000:]}") from None

    def reset(self, board: int, scratch: int = _POWER_ON) -> None:
        self.halt(board)
        booted_us = self.now_us + _BOOT_US
        self._boards[board] = _Board(self._flashes[board], booted_us, scratch, self._first_tick_ms)

    def halt(self, board: int) -> None:
        if running := self._boards[board]:
            running.close()
        self._boards[board] = None
        self.bus.stop(board)
        if board == 0:
            self._rig.pin_write(0, self.now_us, self._rig.pins["mcu0"]["spi"]["cs"], True)

    def _due_us(self, index: int) -> int:
        board = self._boards[index]
        if not board:
            return _NEVER
        if board.operation == protocol.IDLE:
            return min(board.due_us, board.watchdog_us, self.bus.news_us(index) or _NEVER)
        return min(board.due_us, board.watchdog_us)

    def _serve(self, index: int, board: _Board) -> None:
        if self.now_us >= board.watchdog_us:
            self.reset(index, scratch=0)
        elif board.operation == protocol.REBOOT:
            self.reset(index, scratch=board.value)
        else:
            if board.operation <= protocol.I2C_WRITE:
                self._answer(index, board)
            else:
                self._obey(index, board)
            board.next_request()

    def _answer(self, index: int, board: _Board) -> None:
        rig, now_us = self._rig, self.now_us
        result = b""
        if board.operation == protocol.SPI_EXCHANGE:
            result = rig.spi_exchange(now_us, board.data)
        elif board.operation == protocol.I2C_READ:
            size, address = divmod(board.value, 256)
            if (reading := rig.i2c_read(now_us, address)) is not None:
                result = bytes(islice(reading, size)).ljust(size, b"\xff")
        elif board.operation == protocol.I2C_WRITE:
            result = b"\x01" * rig.i2c_write(now_us, board.value, board.data)
        self._transmit(index, board)
        heard = rig.uart_read(index, now_us, board.baud)[:0xFFFF] if board.baud else b""
        sent, words = self.bus.collect(index, now_us)
        head = _REPLY.pack(
            now_us,
            sum(1 << gpio for gpio in rig.pulled_high(index)),
            adc_code(rig.adc_volts(index, now_us, board.adc_gpio)),
            protocol.BUS_SENT * sent,
            *map(len, (result, heard, words)),
        )
        board.socket.sendall(head + result + heard + words)

    def _transmit(self, index: int, board: _Board, cut_off: bool = False) -> None:
        """Hand the rig each write that has wholly left the UART, or else what there is of it."""
        while board.sending:
            start_us, data = board.sending[0]
            gone = (self.now_us + 1 - start_us) * board.baud // _BYTE_BAUD_US
            if gone < len(data) and not cut_off:
                return
            board.sending.popleft()
            if gone > 0:
                self._rig.uart_write(index, start_us, board.baud, data[:gone])

    def _obey(self, index: int, board: _Board) -> None:
        rig, now_us, value = self._rig, self.now_us, board.value
        match board.operation:
            case protocol.SPI_WRITE:
                rig.spi_exchange(now_us, board.data)
            case protocol.PIN_WRITE:
                rig.pin_write(index, now_us, value >> 1, bool(value & 1))
            case protocol.UART_WRITE:
                board.sending.append((value, board.data))
            case protocol.UART_BAUD:
                self._transmit(index, board, cut_off=True)
                rig.uart_read(index, now_us, value)  # what came while the UART was off
                board.baud = value
            case protocol.ADC_PIN:
                board.adc_gpio = value
            case protocol.WATCHDOG:
                board.watchdog_us = value
            case protocol.BUS_SEND:
                self.bus.send(index, now_us, board.data, kwords_s=value)
            case protocol.BUS_LISTEN:
                self.bus.listen(index, now_us)
            case protocol.BUS_STOP:
                self.bus.stop(index)


@contextmanager
def start(rig: Rig, files: Sequence[Files], first_tick_ms: int = 0) -> Iterator[UnixPair]:
    """`files` must be sources. `first_tick_ms` lets a run reach the tick counter's wrap soon."""
    with tempfile.TemporaryDirectory(prefix="boresight-") as folder:
        pair = UnixPair(rig, Path(folder), first_tick_ms)
        try:
            for index, flash in enumerate(files):
                write_files(Path(folder, f"mcu{index}"), flash)
                pair.reset(index)
            yield pair
        finally:
            pair.halt(0)
            pair.halt(1)
