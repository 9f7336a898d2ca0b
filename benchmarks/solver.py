"""The solver on emulated RP2040s: its tables, its epochs, and a start under a 10 Hz receiver.

The records and the calibrated antenna are simulated. Exits 1 if a figure is beyond its limit.
"""

import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from boresight import antenna, simulation
from boresight.analysis.check import check_log
from boresight.analysis.diffing import diff_log
from boresight.antenna import Antenna
from boresight.calibration import calibrate
from boresight.core.errors import SetupError
from boresight.core.observations import BANDS, Observations
from boresight.devices.oled import Oled
from boresight.devices.receiver import Receiver
from boresight.devices.rig import Rig
from boresight.devices.sdcard import SdCard
from boresight.engines import Interpreter, open_interpreter
from boresight.formats.messages import pack_epochs
from boresight.formats.receivers import ubx_writer
from boresight.solving import Options, documents
from boresight.testbed import cardimage, open_testbed

Row = tuple[str, str, bool]  # the figure, its value, and whether that is within its limit

START_MS = 1_481_787_600_000  # the simulated sky then holds over 40 satellites for some minutes
DEFAULT_MHZ = 116  # while any task runs
ONBOARD = Path(__file__).parent / "onboard" / "solvers.py"
PIECE_BYTES = 500
MOST_TABLES_S, MOST_TWO_BANDS_MS = 1.0, 5.0


def simulated(minutes: float, rate_hz: float, bands: int, preset: str) -> Observations:
    """A level antenna. Every satellite sends on every band, which is the most work."""
    receivers = (simulation.Receiver(antenna=antenna.load(preset)),)
    scenario = simulation.Scenario(minutes, rate_hz, START_MS, receivers=receivers)
    block = Observations.join(part.observations for part in simulation.simulate(scenario)).band(
        "L1"
    )
    levels_dbhz = block.cn0_dbhz[:, None] + np.random.default_rng(0).normal(size=(len(block.sv), 4))
    return block.with_levels(levels_dbhz.round(2)).only(BANDS[:bands])


def sky(
    satellites: int, bands: int, epochs: int, preset: str = antenna.DEFAULT, rate_hz: int = 1
) -> Observations:
    block = simulated(epochs / rate_hz / 60, rate_hz, bands, preset)
    block = block.rows(np.arange(len(block.sv)) - block.starts[block.epoch_of_row] < satellites)
    assert (block.counts == satellites).all(), block.counts
    return block


@cache
def _calibrated() -> Antenna:
    return calibrate([([simulated(1440, 1 / 600, 4, antenna.DEFAULT)], (0, 90))]).antenna


def calibrated(bands: int) -> Antenna:
    return _calibrated().without(BANDS[bands:])


def send(chip: Interpreter, options: Options) -> bytes:
    """Put the antenna file in `pieces` on the chip, and return the settings."""
    files = documents(options)
    chip.run(ONBOARD.read_text(encoding="utf-8") + "\npieces = []")
    for at in range(0, len(files["antenna.json"]), PIECE_BYTES):
        chip.run(f"pieces.append({files['antenna.json'][at : at + PIECE_BYTES]!r})")
    return files["settings.txt"]


def table_rows() -> Iterator[Row]:
    for method, bands in (("likelihood", 1), ("likelihood", 2), ("likelihood", 4), ("thesis", 1)):
        options = Options(method, calibrated(bands))
        with open_interpreter("rp2040", "mcu1") as chip:
            settings = send(chip, options)
            chip.run(f"import machine; machine.freq({DEFAULT_MHZ}_000_000)")
            spent_us, kept = map(int, chip.run(f"time_tables({settings!r}, pieces)").split())
        size_kb = len(options.antenna.dumps()) / 1024
        yield (
            f"Tables for `{method}`, bands: {bands}, a file of {size_kb:.1f} KB, {DEFAULT_MHZ} MHz",
            f"{spent_us / 1e6:.2f} s; {kept / 1024:.1f} KB of heap with the code",
            spent_us <= 1e6 * MOST_TABLES_S,
        )


def epoch_rows() -> Iterator[Row]:
    cases = [
        (Options("thesis", antenna.load("sap")), sky(count, 1, 10, "sap")) for count in (12, 32)
    ]
    cases += [(Options(antenna=calibrated(bands)), sky(40, bands, 10)) for bands in (1, 2, 4)]
    for options, block in cases:
        epochs, bands = list(pack_epochs(block)), len(block.bands)
        with open_interpreter("rp2040", "mcu1") as chip:
            call = f"time_firmware({send(chip, options)!r}, pieces, {epochs!r})"
            slowest_us, allocated, solved = map(int, chip.run(call).split())
            assert solved == len(epochs)
            yield (
                f"`{options.method}`, {block.counts[0]} satellites, bands: {bands}, 125 MHz",
                f"{slowest_us / 1000:.2f} ms, {allocated} bytes allocated",
                not allocated and (bands > 2 or slowest_us <= 1000 * MOST_TWO_BANDS_MS),
            )
            if options.method == "thesis":
                spent_us, *_, up = map(float, chip.run(f"time_floats({epochs[0]!r})").split())
                assert up > np.cos(np.radians(20)), "the float solver is wrong"
                yield "The same in float MicroPython", f"{spent_us / 1000:.1f} ms", True


def logging_row(bands: int, rate_hz: int, seconds: int) -> Row:
    """Both boards at the default clock, under a u-blox that talks from power-on."""
    block = replace(sky(40, bands, seconds * rate_hz, rate_hz=rate_hz), position=None)
    files = documents(Options(antenna=calibrated(bands)))
    files["settings.txt"] += b"earliest_week = 0\nconfigure_receiver = no\nbaud = 230400\n"
    bursts = zip(block.time_ms.tolist(), ubx_writer.encode(block), strict=True)
    with tempfile.TemporaryDirectory() as scratch:
        image, card = Path(scratch, "card.img"), Path(scratch, "card")
        cardimage.create(image)
        rig = Rig([Receiver(bursts, baud=230400, delay_s=0), None], SdCard(image), Oled())
        with open_testbed("rp2040", rig, files) as testbed:
            testbed.run(seconds + 2)
            assert testbed.switch_off()
        cardimage.extract(image, card)
        health, difference = check_log(card), diff_log(card)
    return (
        f"{seconds} s at {rate_hz} Hz from power-on, 40 satellites, bands: {bands}",
        f"{health.epochs[0]} epochs logged, {health.solutions} solutions",
        health.solutions == health.epochs[0] and not health.lost and difference.passed,
    )


def rows() -> Iterator[Row]:
    yield from table_rows()
    yield from epoch_rows()
    yield logging_row(1, 10, 8)
    yield logging_row(2, 10, 8)
    yield logging_row(2, 1, 60)


def main() -> int:
    missed = []
    try:
        for number, (figure, value, within) in enumerate(rows()):
            header = "" if number else "| Figure | Emulated |\n|---|---|\n"
            print(f"{header}| {figure} | {value} |", flush=True)
            missed += [figure] * (not within)
    except SetupError as error:
        print(f"Solver benchmark skipped: {error}")
    if missed:
        print("\nMissed: " + "; ".join(missed))
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
