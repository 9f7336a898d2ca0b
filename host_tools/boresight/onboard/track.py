"""Runs beside MCU1's firmware: feeds the tracker task messages, and prints what it delivers."""

import asyncio
import binascii

from core.queue import Queue
from core.settings import Settings
from solver.task import SolverTask
from tracker import tables
from tracker.task import TrackerTask

_SAMPLES = 512  # for a record whose motion comes at up to 200 Hz
_LAST = 0x80  # on a message's kind: nothing older follows


def _print(kind: int, payload: bytearray, size: int) -> None:
    print(binascii.b2a_base64(bytes(payload[:size])).decode(), end="")


_room = [bytearray(16 * _SAMPLES + 4096)]  # keeps a block whole for the samples
_documents: "dict[str, list[bytes]]" = {}
solver = SolverTask(Queue(4, asyncio.Event()), _print, lambda name, detail: None)
task = TrackerTask(_print, _SAMPLES)


def receive(name: str, encoded: bytes) -> None:
    """The next piece of a file."""
    _documents.setdefault(name, []).append(binascii.a2b_base64(encoded))


def start() -> None:
    """Prints the set of bands that there was no memory for."""
    settings = Settings()
    complaints = settings.read(b"".join(_documents["settings.txt"]))
    if complaints:
        raise ValueError(complaints[0])
    antennas = _documents["antenna.json"], _documents.get("antenna_b.json", [])
    solver.configure(settings, *antennas)
    made = tables(settings, *antennas, solver, bool)
    _documents.clear()
    _room.clear()
    task.configure(settings, made)
    print(solver.dropped[0] | solver.dropped[1])


def track(encoded: bytes) -> None:
    """Each message is its kind, its size in two bytes, and its payload."""
    messages = binascii.a2b_base64(encoded)
    at = 0
    while at < len(messages):
        kind, size = messages[at], messages[at + 1] | messages[at + 2] << 8
        task.put(kind & ~_LAST, bytearray(messages[at + 3 : at + 3 + size]), size)
        while kind & _LAST and task.work(True):
            pass
        at += 3 + size
