"""The tracker's time and heap on an emulated RP2040 at 125 MHz, and its speed on this computer.

The records are simulated. Exits 1 if a figure is beyond its limit.
"""

import sys
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from tracking import Case, simulated

from boresight import antenna, simulation
from boresight.core.errors import SetupError
from boresight.core.observations import starts_of
from boresight.engines import open_interpreter
from boresight.engines.firmware_tracker import FirmwareTracker
from boresight.simulation import CircularOrbit, Receiver, Scenario, Sensors, Tumbling
from boresight.solving import documents

SATELLITES = 40
LIMITS_MS = {"tracked": 25, "slice": 50}
DAY_LIMIT_S = 120
_LOCKED_EPOCHS = 12

BEFORE = """
import gc, time, core.configuration, solver.task
def free():
    gc.collect()
    return gc.mem_free()
before = free()
import tracker
for name in tracker.MODULES.split():
    gc.collect()
    __import__("tracker." + name)
print(before - free())
"""
TIMING = """
work, slices = task.work, []
def timed(complete):
    started = time.ticks_us()
    busy = work(complete)
    slices.append(busy * time.ticks_diff(time.ticks_us(), started))
    return busy
task.work = timed
"""
REPORT = "print(sum(slices), max(slices), task._bank._renewal); slices.clear(); gc.collect()"


def spinning(minutes: float) -> Case:
    """A lopsided antenna that spins face up in orbit, with a gyro and a compass at 26 Hz."""
    receivers = (Receiver(simulation.lopsided(antenna.load("patch"), 2), weakest_dbhz=10),)
    pointing, sensors = Tumbling(10, axis=(0, 90)), Sensors(rate_hz=26)
    return simulated(
        Scenario(minutes, 1, None, CircularOrbit(), pointing, receivers, sensors=sensors)
    )


def chip_rows() -> Iterator[tuple[str, str, bool]]:
    case = spinning(2)
    block, motion = case.block, case.motion
    block = block.rows(
        np.arange(len(block.sv)) - starts_of(block.counts)[block.epoch_of_row] < SATELLITES
    )
    spent: dict[str, list[float]] = {"search": [], "tracked": [], "contest": [], "slice": []}
    with open_interpreter("rp2040", "mcu1") as chip:
        code_bytes = int(chip.run(BEFORE))
        firmware = FirmwareTracker(chip, documents(replace(case.options, track=True)), None)
        chip.run(TIMING)
        for at, time_ms in enumerate(block.time_ms):
            samples = motion.samples(
                (motion.time_ms <= time_ms) & (motion.time_ms > time_ms - 1000)
            )
            resting = int(chip.run("print(len(task._bank.kept))")) <= 2 and at > 2
            firmware.push(block.epochs(slice(at, at + 1)), None, samples)
            total_us, longest_us, since_contest = map(float, chip.run(REPORT).split())
            kind = "tracked" if since_contest else "contest" if resting else "search"
            spent[kind].append(total_us / 1000)
            spent["slice"].append(longest_us / 1000)
            if len(spent["tracked"]) >= _LOCKED_EPOCHS:
                break
        carrying_us = chip.run(
            "out = bytearray(32); started = time.ticks_us(); task.latest(out)\n"
            "print(time.ticks_diff(time.ticks_us(), started))"
        )
    labels = {
        "tracked": f"A tracked epoch of {np.median(block.counts):.0f} satellites",
        "contest": "Every fourth, with the search for a better guess",
        "search": "An epoch while searching",
        "slice": "The longest that others wait in an epoch",
    }
    for kind, label in labels.items():
        figure = f"{np.median(spent[kind]):.1f} ms, at most {max(spent[kind]):.1f}"
        yield label, figure, max(spent[kind]) <= LIMITS_MS.get(kind, np.inf)
    yield "The attitude between epochs, at the least", f"{int(carrying_us) / 1000:.1f} ms", True
    yield "Heap for the code and the guesses", f"{code_bytes / 1024:.1f} KB", True


def host_rows() -> Iterator[tuple[str, str, bool]]:
    case = spinning(60)
    started_s = time.process_time()
    case.tracked()
    day_s = 24 * (time.process_time() - started_s)
    yield "numpy: a day at 1 Hz, from an hour's CPU time", f"{day_s:.0f} s", day_s <= DAY_LIMIT_S


def main(names: list[str]) -> int:
    print("| What | Takes |\n|---|---|")
    missed = 0
    for name in names or ("host", "chip"):
        try:
            for label, figure, within in host_rows() if name == "host" else chip_rows():
                print(f"| {label} | {figure} |{'' if within else ' BEYOND ITS LIMIT'}", flush=True)
                missed += not within
        except SetupError as error:
            print(f"Skipped: {error}")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
