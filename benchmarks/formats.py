"""CPU time and memory for reading simulated records of 30 satellites at 1 Hz."""

import argparse
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from boresight import formats
from boresight.core.errors import InputWarning
from boresight.core.observations import WEEK_MS, Observations

SATELLITES = 30
HOUR_S = 3600

# A process of its own, so that imports count and the peak memory is the reader's alone.
READER = """
import re, sys, time
from boresight import formats
rows = sum(len(block.sv) for block in formats.read_blocks(sys.argv[1]))
status = open("/proc/self/status").read() if sys.platform == "linux" else "VmHWM: 0"
print(rows, time.process_time(), int(re.search(r"VmHWM:\\s*(\\d+)", status)[1]) >> 10)
"""


def record(hours: int) -> Iterator[Observations]:
    random = np.random.default_rng(1)
    for hour in range(hours):
        seconds = hour * HOUR_S + np.arange(HOUR_S)
        sv = np.tile(np.arange(1, SATELLITES + 1), HOUR_S)
        angle = np.repeat(seconds, SATELLITES) / 7000 + sv
        yield Observations(
            2300 * WEEK_MS + 1000 * seconds,
            np.arange(HOUR_S + 1) * SATELLITES,
            sv,
            np.degrees(angle) % 360,
            45 + 40 * np.sin(angle),
            random.normal(42, 3, len(sv)),
        )


def shuffle(path: Path) -> None:
    header, *rows = path.read_bytes().splitlines(keepends=True)
    order = np.random.default_rng(1).permutation(len(rows))
    path.write_bytes(header + b"".join(rows[index] for index in order))


def report(label: str, path: Path) -> None:
    printed = subprocess.check_output([sys.executable, "-c", READER, path], text=True)
    rows, cpu_s, peak_mb = map(float, printed.split())
    size_mb = path.stat().st_size >> 20
    peak = f"{peak_mb:.0f}" if peak_mb else "not measured"
    print(f"| {label} | {rows:,.0f} | {size_mb} | {cpu_s:.1f} | {peak} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ten-days", action="store_true", help="add a CSV that needs 2 GB of disk")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", InputWarning)  # UBX rounds
    print("| Input | Observations | File, MB | CPU, s | Peak memory, MB |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "record.csv")
        formats.write(table, record(24))
        report("CSV, a day", table)
        shuffle(table)
        report("CSV, a day, rows shuffled", table)
        if arguments.ten_days:
            formats.write(table, record(240))
            report("CSV, ten days", table)
        for label, name in ("NMEA", "a.nmea"), ("UBX", "a.ubx"), (".gps", "23000000.gps"):
            formats.write(Path(folder, name), record(24))
            report(f"{label}, a day", Path(folder, name))


if __name__ == "__main__":
    main()
