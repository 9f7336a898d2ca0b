"""CPU time and memory for reading records, and for NMEA beside gpsd's `gpsdecode`."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from statistics import median

import numpy as np
from records import SHARED

from boresight import formats
from boresight.core.errors import InputWarning
from boresight.core.observations import WEEK_MS, Observations
from boresight.formats.receivers import stream

SATELLITES = 30
HOUR_S = 3600
RUNS = 5
REAL_NMEA = SHARED / "data/records/sph1_2019-01-10.nmea.gz"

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


def cpu_s(command: Sequence[str | Path], source: Path) -> float:
    """Of a program that has the file as its standard input, and whose output is thrown away."""
    # An installed package has its bytecode, so the first run may leave that beside the file.
    cache = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(source.parent / "bytecode")}
    environment = os.environ | cache
    before = os.times()
    with source.open("rb") as file:
        subprocess.run(command, stdin=file, stdout=subprocess.DEVNULL, env=environment, check=True)
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])


def race(label: str, path: Path, command: Sequence[str | Path]) -> None:
    """The runs take turns, so that both programs meet the same load."""
    cpu_s(command, path)
    runs = [(cpu_s(command, path), cpu_s(["gpsdecode"], path)) for _ in range(RUNS)]
    ours_s, theirs_s = map(median, zip(*runs, strict=True))
    print(f"| {label} | {ours_s:.2f} | {theirs_s:.2f} | {ours_s / theirs_s:.2f} |", flush=True)


def write_real(path: Path, hours: int) -> None:
    bursts = islice(stream.captured_bursts(REAL_NMEA), hours * HOUR_S)
    path.write_bytes(b"".join(burst for _, burst in bursts))


def write_simulated(path: Path, hours: int) -> None:
    """In whole numbers and with a position, as most receivers send it."""
    formats.write(
        path,
        (
            replace(
                block,
                az_deg=block.az_deg.round() % 360,
                el_deg=block.el_deg.round(),
                cn0_dbhz=block.cn0_dbhz.round(),
                position=np.tile([45.5, 10.25, 100], (len(block), 1)),
            )
            for block in record(hours)
        ),
    )


def beside_gpsdecode(folder: Path) -> None:
    if not shutil.which("gpsdecode") or sys.platform == "win32":
        print("gpsdecode is not installed (Debian's gpsd-clients), so it is not timed.")
        return
    print("| NMEA | boresight, s | gpsdecode, s | Ratio |\n|---|--:|--:|--:|")
    path, table = folder / "race.nmea", folder / "race.csv"
    writers = {"real": write_real} if REAL_NMEA.exists() else {}
    for label, write in (writers | {"simulated": write_simulated}).items():
        write(path, 8)
        race(f"Read eight hours, {label}", path, [sys.executable, "-c", READER, path])
        write(path, 4)
        convert = [sys.executable, "-m", "boresight", "convert", str(path), "-o", str(table)]
        race(f"`convert` four hours, {label}", path, convert)


def each_format(folder: Path, ten_days: bool) -> None:
    print("| Input | Observations | File, MB | CPU, s | Peak memory, MB |\n|---|--:|--:|--:|--:|")
    table = folder / "record.csv"
    formats.write(table, record(24))
    report("CSV, a day", table)
    shuffle(table)
    report("CSV, a day, rows shuffled", table)
    if ten_days:
        formats.write(table, record(240))
        report("CSV, ten days", table)
    formats.write(folder / "a.nmea", record(4))
    report("NMEA, four hours", folder / "a.nmea")
    for label, name in ("NMEA", "a.nmea"), ("UBX", "a.ubx"), (".gps", "23000000.gps"):
        formats.write(folder / name, record(24))
        report(f"{label}, a day", folder / name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ten-days", action="store_true", help="add a CSV that needs 2 GB of disk")
    parser.add_argument("--gpsdecode", action="store_true", help="time only NMEA, beside it")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", InputWarning)  # UBX rounds
    with tempfile.TemporaryDirectory() as folder:
        beside_gpsdecode(Path(folder))
        if not arguments.gpsdecode:
            print()
            each_format(Path(folder), arguments.ten_days)


if __name__ == "__main__":
    main()
