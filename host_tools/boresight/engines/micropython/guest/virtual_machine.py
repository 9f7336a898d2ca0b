"""Stands in for `machine`: the Pico's peripherals, as far as the firmware's drivers use them."""

import errno
import sys

import host
import protocol

TYPE_CHECKING = False
if TYPE_CHECKING:
    Buffer = bytes | bytearray

PWRON_RESET = 1
WDT_RESET = 3
_WATCHDOG_SCRATCH0 = 0x4005800C
_LONGEST_WATCHDOG_MS = 8388
_SCRATCH_AT_BOOT = int(sys.argv[2])  # negative after power-on
_hertz = 125_000_000


class _Registers(dict):
    def __getitem__(self, address: int) -> int:
        return self.get(address, 0)


mem32 = _Registers({_WATCHDOG_SCRATCH0: max(0, _SCRATCH_AT_BOOT)})


def freq(hertz: "int | None" = None) -> int:
    global _hertz
    _hertz = hertz or _hertz
    return _hertz


def reset_cause() -> int:
    return PWRON_RESET if _SCRATCH_AT_BOOT < 0 else WDT_RESET


def reset() -> None:
    host.ask(protocol.REBOOT, mem32[_WATCHDOG_SCRATCH0])


def lightsleep(milliseconds: int) -> None:
    host.wait(1000 * milliseconds)


class WDT:
    def __init__(self, timeout: int) -> None:
        if timeout > _LONGEST_WATCHDOG_MS:
            raise ValueError("timeout exceeds 8388")
        self._timeout_us = 1000 * timeout
        self.feed()

    def feed(self) -> None:
        host.tell(protocol.WATCHDOG, host.now_us + self._timeout_us)


class RTC:
    def datetime(self, fields: object) -> None:
        """Files take their dates from the PC's clock here."""


class Pin:
    IN, OUT = 0, 1
    PULL_UP, PULL_DOWN = 1, 2
    IRQ_FALLING, IRQ_RISING = 4, 8

    def __init__(
        self,
        gpio: int,
        mode: "int | None" = None,
        pull: "int | None" = None,
        value: "int | None" = None,
    ) -> None:
        self.gpio = gpio
        self._driven: "int | None" = None
        self.value(value)

    def value(self, level: "int | None" = None) -> "int | None":
        if level is None:
            return host.pulled_high >> self.gpio & 1
        if level != self._driven:
            self._driven = level
            host.tell(protocol.PIN_WRITE, self.gpio << 1 | bool(level))
        return None

    __call__ = value

    def irq(self, handler: object, trigger: "int | None" = None) -> None:
        """Only the clock gates listen, and they are not modelled."""


class ADC:
    def __init__(self, pin: Pin) -> None:
        host.tell(protocol.ADC_PIN, pin.gpio)
        host.wait(0)

    def read_u16(self) -> int:
        return host.adc_code << 4 | host.adc_code >> 8


class UART:
    """Bytes that find the ring full vanish, and a write that finds no room comes back short."""

    IRQ_RXIDLE = 64
    _FIFO_BYTES = 32

    def __init__(
        self,
        index: int,
        baudrate: int = 115200,
        tx: object = None,
        rx: object = None,
        rxbuf: int = 256,
        txbuf: int = 256,
    ) -> None:
        self._capacity = self._tx_capacity = 0
        host.on_uart = self._arrive
        self._ring = b""
        self.init(baudrate, rxbuf, txbuf)

    def init(self, baudrate: int, rxbuf: int = 0, txbuf: int = 0) -> None:
        """It resets the UART, which cuts off what has yet to be sent."""
        host.wait(0)  # what came at the old rate stays in the ring, unless its size changes
        host.tell(protocol.UART_BAUD, baudrate)
        if rxbuf and rxbuf != self._capacity:
            self._capacity, self._ring = rxbuf, b""
        if txbuf:
            self._tx_capacity = txbuf + self._FIFO_BYTES
        self._byte_ns = 10_000_000_000 // baudrate
        self._sent_us = 0  # when the last byte written will have left

    def irq(self, handler: object, trigger: int) -> None:
        """It sets only how often the Pico is interrupted."""

    def _arrive(self, data: bytes) -> None:
        self._ring += data[: self._capacity - len(self._ring)]

    def any(self) -> int:
        return len(self._ring)

    def readinto(self, buffer: bytearray, size: int) -> "int | None":
        size = min(size, len(buffer), len(self._ring))
        buffer[:size] = self._ring[:size]
        self._ring = self._ring[size:]
        return size or None

    def write(self, data: "Buffer") -> "int | None":
        start_us = max(host.now_us, self._sent_us)
        size = min(len(data), self._tx_capacity - (start_us - host.now_us) * 1000 // self._byte_ns)
        if size <= 0:
            return None
        host.tell(protocol.UART_WRITE, start_us, data[:size])
        self._sent_us = start_us + size * self._byte_ns // 1000
        return size

    def txdone(self) -> bool:
        host.spend(1)
        return host.now_us >= self._sent_us


class SPI:
    def __init__(self, index: int, baudrate: int = 1_000_000, **pins: object) -> None:
        self.init(baudrate)

    def init(self, baudrate: int) -> None:
        self._baud = baudrate

    def _clock(self, size: int) -> None:
        host.now_us += 10 + size * 8_000_000 // self._baud

    def write(self, data: "Buffer") -> None:
        self._clock(len(data))
        host.tell(protocol.SPI_WRITE, 0, data)

    def read(self, size: int, fill: int) -> bytes:
        self._clock(size)
        return host.ask(protocol.SPI_EXCHANGE, 0, bytes([fill]) * size)

    def readinto(self, buffer: bytearray, fill: int) -> None:
        buffer[:] = self.read(len(buffer), fill)


class I2C:
    """It lacks `scan` and empty writes, which the rp2040 engine cannot follow: probe by reading."""

    def __init__(
        self, index: int, freq: int = 400_000, timeout: int = 50_000, **pins: object
    ) -> None:
        self._hertz, self._timeout_us = freq, timeout

    def _transfer(self, operation: int, value: int, size: int, data: "Buffer" = b"") -> bytes:
        takes_us = (size + 1) * 9_000_000 // self._hertz
        host.now_us += min(takes_us, self._timeout_us)
        if takes_us > self._timeout_us:  # the limit is on the whole transfer
            raise OSError(errno.ETIMEDOUT)
        answer = host.ask(operation, value, data)
        if not answer:
            raise OSError(errno.EIO)
        return answer

    def writeto(self, address: int, data: "Buffer", stop: bool = True) -> int:
        self._transfer(protocol.I2C_WRITE, address, len(data), data)
        return len(data)

    def readfrom(self, address: int, size: int, stop: bool = True) -> bytes:
        return self._transfer(protocol.I2C_READ, address | size << 8, size)

    def readfrom_into(self, address: int, buffer: bytearray, stop: bool = True) -> None:
        buffer[:] = self.readfrom(address, len(buffer))

    def writeto_mem(self, address: int, register: int, data: "Buffer") -> None:
        self.writeto(address, bytes([register]) + bytes(data))

    def readfrom_mem(self, address: int, register: int, size: int) -> bytes:
        self.writeto(address, bytes([register]))
        return self.readfrom(address, size)

    def readfrom_mem_into(self, address: int, register: int, buffer: bytearray) -> None:
        buffer[:] = self.readfrom_mem(address, register, len(buffer))
