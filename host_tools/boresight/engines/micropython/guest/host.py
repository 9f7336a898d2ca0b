"""The board's line to the host, and its virtual clock.

Firmware takes no time here except in waits and transfers, and each reply brings the state of
every input, so reading a pin, the ADC or the UART needs no exchange.
"""

import struct
import sys

import protocol

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Callable  # noqa: UP035

# Standard input is a socket, and carries both directions.
_in = open(0, "rb")
_out = open(0, "wb")
_unsent = bytearray()
_heard_us = 0

now_us = boot_us = int(sys.argv[1])
pulled_high = 0
adc_code = 0
on_uart: "Callable[[bytes], None] | None" = None
on_bus: "Callable[[int, bytes], None] | None" = None


def tell(operation: int, value: int = 0, data: "bytes | bytearray" = b"") -> None:
    _unsent.extend(struct.pack(protocol.REQUEST, operation, now_us, value, len(data)))
    _unsent.extend(data)


def ask(operation: int, value: int = 0, data: "bytes | bytearray" = b"") -> bytes:
    global now_us, pulled_high, adc_code, _heard_us
    tell(operation, value, data)
    _out.write(_unsent)
    _unsent[:] = b""
    reply = _in.read(protocol.REPLY_BYTES)
    if not reply:
        sys.exit()
    now_us, pulled_high, adc_code, flags, *sizes = struct.unpack(protocol.REPLY, reply)
    _heard_us = now_us
    result, heard, words = (_in.read(size) if size else b"" for size in sizes)
    if heard and on_uart:
        on_uart(heard)
    if (flags or words) and on_bus:
        on_bus(flags, words)
    return result


def spend(microseconds: int) -> None:
    """Let a little time pass, so that a loop which never waits still sees the world move."""
    global now_us
    now_us += microseconds
    if now_us - _heard_us > 1000:
        ask(protocol.SLEEP, now_us)


def wait(microseconds: int, operation: int = protocol.SLEEP) -> None:
    ask(operation, now_us + microseconds)
