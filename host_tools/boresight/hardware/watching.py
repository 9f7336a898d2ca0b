"""Following MCU0 while it logs: the other end of the firmware's mcu0/monitor.py."""

import base64
import binascii
import math
import re
import struct
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from boresight.core.errors import SetupError, warn
from boresight.engines.board import ports, roles
from boresight.engines.board.session import RUNNING

ANSWER_S = 10.0  # a board may be starting, or held up by its card

Message = tuple[int, bytes]  # kind, payload

_HELLO = b"\x16"
_TOKENS = b"\x1c\x1d\x1e\x1f"
_HEADER = struct.Struct("<BBH")  # sequence, kind, size
_UNIT = re.compile(rb"\x16|[^\x16\n]*\n")
_HELLO_S = 2.5  # a live board sends its status each second
_READ_S = 0.005


class Follower:
    """The host's side of the exchange, apart from the port and the clock."""

    def __init__(self) -> None:
        self.answers = 0  # greetings and lines from the monitor
        self.skipped = 0  # messages that the board had no room to keep for us
        self.console: list[str] = []  # anything else that it printed
        self._text = b""
        self._stream = b""
        self._lines: int | None = None  # since the greeting
        self._sequence = 0

    def feed(self, data: bytes) -> tuple[list[Message], bytes]:
        """Returns the messages that are now whole, and what to send back."""
        self._text += data
        messages: list[Message] = []
        reply, end = b"", 0
        for unit in _UNIT.finditer(self._text):
            end = unit.end()
            if unit[0] == _HELLO:
                self._stream, self._lines, self._sequence = b"", 0, 0
            elif not self._take_line(unit[0]):
                continue
            messages += self._messages()
            self.answers += 1
            reply = bytes([_TOKENS[(self._lines or 0) % len(_TOKENS)]])
        self._text = self._text[end:][-1024:]
        return messages, reply

    def _take_line(self, line: bytes) -> bool:
        if line[0] not in _TOKENS:
            self.console.append(line.decode(errors="replace").rstrip())
        elif self._lines is not None and line[0] == _TOKENS[self._lines % len(_TOKENS)]:
            with suppress(binascii.Error):
                self._stream += base64.b64decode(line[1:].rstrip(), validate=True)
                self._lines += 1
                return True
            self._lines = None  # the silence that follows brings a new greeting
        return False

    def _messages(self) -> Iterator[Message]:
        while len(self._stream) >= _HEADER.size:
            sequence, kind, size = _HEADER.unpack_from(self._stream)
            end = _HEADER.size + size
            if len(self._stream) < end:
                return
            self.skipped += (sequence - self._sequence) % 256
            self._sequence = sequence + 1
            payload, self._stream = self._stream[_HEADER.size : end], self._stream[end:]
            yield kind, payload


def watch(port: str | None = None, seconds: float | None = None) -> Iterator[Message]:
    """MCU0's messages as it logs them, through its reboots. It is never interrupted."""
    end = time.monotonic() + (math.inf if seconds is None else seconds)
    addresses = ports.given([port]) or _search()
    for address in addresses:
        follower = Follower()
        yield from _follow(address, follower, end)
        if follower.answers:
            break
    else:
        raise SetupError(
            f"{' and '.join(addresses)}: no running logger answers; it must be MCU0, flashed, "
            "and neither switched off nor resting"
        )
    while time.monotonic() < end:
        warn(f"{address}: no answer; waiting for it to come back")
        answers = follower.answers
        while follower.answers == answers and time.monotonic() < end:
            time.sleep(0.5)
            with suppress(SetupError):
                yield from _follow(address, follower, end)


def _search() -> list[str]:
    known, unknown, _ = roles.candidates(["mcu0"])
    if len(known) > 1:
        raise SetupError(f"{' and '.join(known)} are both MCU0: choose one with --port")
    if not (known or unknown):
        raise SetupError("no MCU0: it is not plugged in")
    return known or unknown


def _follow(address: str, follower: Follower, end: float) -> Iterator[Message]:
    """Until the board goes, or has been silent for too long."""
    transport = ports.connect(address)
    try:
        with suppress(OSError):
            yield from _exchange(transport.serial, follower, end)
    finally:
        ports.hang_up(transport)


def _exchange(serial: Any, follower: Follower, end: float) -> Iterator[Message]:
    serial.timeout, serial.write_timeout = _READ_S, ANSWER_S
    heard, greeted = time.monotonic(), -math.inf
    while (now := time.monotonic()) < min(end, heard + ANSWER_S):
        if now > greeted + _HELLO_S:
            serial.write(_HELLO)
            greeted = now
        skipped = follower.skipped
        messages, reply = follower.feed(serial.read(4096))
        if reply:
            serial.write(reply)
        while follower.console:
            if (line := follower.console.pop(0)) != RUNNING:
                warn(f"the board printed {line!a}")
        if follower.skipped > skipped:
            warn(f"{follower.skipped} messages were logged but not shown")
        yield from messages
        if reply:  # after the reader's own delay, which is no silence of the board's
            heard = greeted = time.monotonic()
