"""Runs on MCU1: times its solver, its tables, and the thesis's method as written with floats."""

import asyncio
import gc
import math
import struct
import time

from core.messages import EPOCH_HEADER_BYTES, SATELLITE, SATELLITE_BYTES
from core.queue import Queue
from core.settings import Settings
from solver.fixed import words
from solver.task import SolverTask

task = SolverTask(Queue(0, asyncio.Event()), lambda kind, payload, size: None, print)


def time_firmware(
    settings_text: bytes, antenna: "bytes | list[bytes]", epochs: "list[bytes]"
) -> None:
    """Prints the slowest epoch's microseconds, the bytes allocated, and the epochs solved."""
    settings = Settings()
    settings.read(settings_text)
    task.configure(settings, antenna, None)
    method, estimate = task._methods[0], words(4)
    assert method
    copies = [bytearray(epoch) for epoch in epochs]
    slowest_us = solved = 0
    gc.collect()
    before = gc.mem_alloc()
    for epoch in copies:
        idle_us = time.ticks_us()
        start_us = time.ticks_us()
        outcome = method.solve(epoch, estimate)
        end_us = time.ticks_us()
        reading_us = time.ticks_diff(start_us, idle_us)  # what looking at the clock takes
        slowest_us = max(slowest_us, time.ticks_diff(end_us, start_us) - reading_us)
        solved += not outcome
    print(slowest_us, gc.mem_alloc() - before, solved)


def time_tables(settings_text: bytes, pieces: "list[bytes]") -> None:
    """Prints the microseconds, with the loading of the code, and the bytes of heap that stay."""
    settings = Settings()
    settings.read(settings_text)
    gc.collect()
    before, start_us = gc.mem_alloc(), time.ticks_us()
    task.configure(settings, pieces, None)
    print(time.ticks_diff(time.ticks_us(), start_us), gc.mem_alloc() - before)


def time_floats(epoch: bytes) -> None:
    """Prints the microseconds, then the unit vector."""
    rows = range(EPOCH_HEADER_BYTES, len(epoch), SATELLITE_BYTES)
    satellites = [struct.unpack_from(SATELLITE, epoch, at)[2:] for at in rows]
    gc.collect()
    start_us = time.ticks_us()
    vector = _solve_with_floats(satellites)
    print(time.ticks_diff(time.ticks_us(), start_us), *vector)


def _solve_with_floats(satellites: "list[tuple[int, ...]]") -> "list[float]":
    """With the weights and no other correction, so it has less to do than the firmware."""
    system = [[0.0] * 4 for _ in range(3)]
    for az_cdeg, el_cdeg, cn0_cdb in satellites:
        power = 10 ** ((cn0_cdb / 100 - 27) / 20) / 16.3
        angle_deg = ((-42.3644 * power + 68.6685) * power - 118.4877) * power + 99.7649
        if angle_deg > 90:
            continue
        az, el = math.radians(az_cdeg / 100), math.radians(el_cdeg / 100)
        cosine, level = math.cos(math.radians(max(angle_deg, 0))), math.cos(el)
        row = (level * math.sin(az), level * math.cos(az), math.sin(el), cosine)
        weight = cosine * cosine + row[2] * row[2]
        for i in range(3):
            for j in range(4):
                system[i][j] += weight * row[i] * row[j]
    for i in range(3):
        for other in range(3):
            if other != i:
                factor = system[other][i] / system[i][i]
                system[other] = [a - factor * b for a, b in zip(system[other], system[i])]
    vector = [system[i][3] / system[i][i] for i in range(3)]
    length = math.sqrt(sum(part * part for part in vector))
    return [part / length for part in vector]
