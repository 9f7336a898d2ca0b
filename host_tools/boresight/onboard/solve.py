"""Runs beside MCU1's firmware: feeds the solver task epochs, and prints what it delivers."""

import asyncio
import binascii

from core.messages import EPOCH, EPOCH_HEADER_BYTES, MAX_PAYLOAD
from core.queue import Queue
from core.settings import Settings
from solver.task import SolverTask, size_of


def _print(kind: int, payload: bytearray, size: int) -> None:
    print(binascii.b2a_base64(bytes([kind]) + payload[:size]).decode(), end="")


_documents: "dict[str, list[bytes]]" = {}
_inbox = Queue(2 * MAX_PAYLOAD, asyncio.Event())
_task = SolverTask(_inbox, _print, lambda name, detail: None)


def receive(name: str, encoded: bytes) -> None:
    """The next piece of a file."""
    _documents.setdefault(name, []).append(binascii.a2b_base64(encoded))


def start() -> None:
    settings = Settings()
    complaints = settings.read(b"".join(_documents["settings.txt"]))
    if complaints:
        raise ValueError(complaints[0])
    _task.configure(settings, _documents.get("antenna.json"), _documents.get("antenna_b.json"))
    _documents.clear()


def solve(encoded: bytes) -> None:
    epochs = binascii.a2b_base64(encoded)
    at = 0
    while at < len(epochs):
        size = size_of(epochs[at : at + EPOCH_HEADER_BYTES])
        _inbox.put(EPOCH, epochs[at : at + size], size)
        _task.step()
        at += size
