"""The solver task on CPython under 32-bit checks, and epochs to feed it."""

import asyncio
import shutil
import struct
import types
from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from boresight import antenna as antennas
from boresight.antenna.file import GREATEST_TRANSMITTER, LEAST_TRANSMITTER
from boresight.core.geometry import unit_vector
from boresight.core.observations import SYSTEMS, WEEK_MS, Observations, sv_code
from boresight.engines import packaging
from boresight.formats.messages import Kind
from boresight.solving import documents
from support.checked import Firmware
from support.skies import SAP

START_MS = 2300 * WEEK_MS + 1_000_000
TABLE_7 = (-42.3644, 68.6685, -118.4877, 99.7649)

firmware = Firmware(gc=types.SimpleNamespace(collect=lambda: None, mem_free=lambda: 100_000))


def settings_of(options):
    settings = firmware.load("core.settings").Settings()
    assert not settings.read(documents(options)["settings.txt"])
    return settings


class CheckedSolver:
    def __init__(self, options=None):
        self.delivered, self.events = [], []
        self.inbox = firmware.load("core.queue").Queue(2048, asyncio.Event())
        self.task = firmware.load("solver.task").SolverTask(
            self.inbox,
            lambda kind, payload, size: self.delivered.append((kind, bytes(payload[:size]))),
            lambda name, detail: self.events.append(name),
        )
        if options:
            files = documents(options)
            antennas = files["antenna.json"], files.get("antenna_b.json")
            self.task.configure(settings_of(options), *antennas)

    def feed(self, epochs):
        """The solutions and the orientations that these epochs bring."""
        self.delivered.clear()
        for epoch in epochs:
            assert self.inbox.put(Kind.EPOCH, epoch, len(epoch))
            self.task.step()
        kinds = Kind.SOLUTION, Kind.ORIENTATION
        return [[payload for own, payload in self.delivered if own == kind] for kind in kinds]


def epoch(satellites, time_ms=START_MS, receiver=0):
    """From raw `(system, number, az_cdeg, el_cdeg, cn0_cdb)`, which need not make sense."""
    week, tow_ms = divmod(time_ms, WEEK_MS)
    header = struct.pack("<IHBBBBH", tow_ms, week, receiver, len(satellites), 1, 1, 0)
    return header + b"".join(struct.pack("<BBHhH", *satellite) for satellite in satellites)


def one_sky(*satellites, time_ms=START_MS):
    """From `(name, az_deg, el_deg, cn0_dbhz)`."""
    rows = [(sv_code(name), *values) for name, *values in satellites]
    return Observations.from_epochs([(time_ms, rows)])


def amu_at(angle_deg):
    """The inverse of the thesis's table 7."""
    powers = np.linspace(1.1, 0, 20001)
    return 16.3 * np.interp(angle_deg, np.polyval(TABLE_7, powers), powers)


def table_7_record(boresights, step_ms=1000, count=24, start_ms=START_MS):
    """An epoch for each boresight, without noise or losses, from an even spiral of satellites."""
    az_deg = np.arange(count) * 137.508 % 360
    el_deg = np.degrees(np.arcsin((np.arange(count) + 1) / (count + 1)))
    epochs = []
    for index, boresight in enumerate(boresights):
        angle_deg = np.degrees(np.arccos(unit_vector(az_deg, el_deg) @ boresight))
        rows = [
            (prn + 1, az_deg[prn], el_deg[prn], 27 + 20 * np.log10(amu_at(angle_deg[prn])))
            for prn in np.flatnonzero(angle_deg < 89)
        ]
        epochs.append((start_ms + index * step_ms, rows))
    return Observations.from_epochs(epochs)


def edges(least, greatest, *inner):
    return st.sampled_from([least, greatest, *inner]) | st.integers(least, greatest)


def harsh(gain_cdb, noise_cdb, sign, transmitter, **fields):
    """An antenna file with every number at a limit. `loads` checks that it is still allowed."""
    zigzag = tuple(sign * (-1) ** node for node in range(19))
    made = replace(
        SAP,
        gain_cdb=tuple(int(value) for value in np.clip(gain_cdb, -4000, 1000)),
        noise_cdb=tuple(noise_cdb[node % len(noise_cdb)] for node in range(65)),
        sky_cdb=tuple(1000 * value for value in zigzag),
        sky_noise_cdb=tuple(max(noise_cdb) // 1000 * 500 * (1 + value) for value in zigzag),
        shapes_percent=(tuple(100 * value for value in zigzag),) * 2,
        satellites=dict.fromkeys(SYSTEMS, transmitter) | {"G01": LEAST_TRANSMITTER},
        **fields,
    )
    return antennas.loads(made.dumps())


NODES = np.arange(65)
HARSH = [
    harsh(400 * (NODES - 38), [10], 1, LEAST_TRANSMITTER, sigma_percent=50, cubic_peak_amu=1),
    harsh(-400 * (NODES - 26), [10, 1000], -1, GREATEST_TRANSMITTER, cubic_peak_amu=1000),
    harsh(400 * (NODES % 2), [1000], 1, GREATEST_TRANSMITTER, sigma_percent=400),
    harsh(0 * NODES, [10], -1, LEAST_TRANSMITTER, sigma_floor_cdeg=3000),
    harsh(
        400 * (NODES - 62), [1000, 10], 1, LEAST_TRANSMITTER, cubic_e4_deg=(0, 0, 1 - 2**30, 2**29)
    ),
]


LOCKED = """
import gc, micropython
def locked(epochs):
    _task._deliver = lambda kind, payload, size: None
    for epoch in epochs:
        _inbox.put(EPOCH, epoch, len(epoch))
        micropython.heap_lock()
        try:
            _task.step()
        finally:
            micropython.heap_unlock()
    print(_task.counters()["solved"])
"""


def break_firmware(monkeypatch, tmp_path, file, right, wrong):
    copy = shutil.copytree(packaging.FIRMWARE, tmp_path / "firmware")
    source = (copy / "solver" / file).read_text()
    assert source.count(right) == 1
    (copy / "solver" / file).write_text(source.replace(right, wrong))
    monkeypatch.setattr(packaging, "FIRMWARE", copy)
