"""The firmware's speed, load and heap on emulated RP2040s. bus.py has the bus's figures."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import parsing

from boresight import antenna, simulation
from boresight.analysis.check import check_log
from boresight.core.errors import SetupError
from boresight.core.observations import Observations
from boresight.devices.oled import Oled
from boresight.devices.receiver import Receiver
from boresight.devices.rig import Rig
from boresight.devices.sdcard import SdCard
from boresight.engines import open_interpreter
from boresight.engines.rp2040.pair import Chips
from boresight.formats.messages import pack_epochs
from boresight.formats.receivers import nmea
from boresight.solving import Options, documents
from boresight.testbed import cardimage, open_testbed

Row = tuple[str, str, str]  # figure, target, measured

START_MS = 1_481_787_600_000  # the simulated sky then holds over 40 satellites for some minutes
SETTLING_S = 15


def sky(satellites: int, seconds: int, preset: str = antenna.DEFAULT) -> Observations:
    """A level antenna's simulated record at 1 Hz, cut down to so many satellites."""
    receiver = simulation.Receiver(antenna=antenna.load(preset))
    scenario = simulation.Scenario(seconds / 60, start_ms=START_MS, receivers=(receiver,))
    block = Observations.join(part.observations for part in simulation.simulate(scenario))
    place = np.arange(len(block.sv)) - block.starts[block.epoch_of_row]
    block = block.rows(place < satellites)
    assert (block.counts == satellites).all(), block.counts
    return block


def parser_rows() -> Iterator[Row]:
    bursts = list(nmea.encode(sky(40, 20)))
    with open_interpreter("rp2040", "mcu0") as chip:
        chip.run(parsing.LOAD + parsing.MEASURE)
        spent_us, _, epochs = map(int, chip.run(f"measure({bursts!r})").split())
    assert epochs >= len(bursts) - 1  # the last may still be open
    yield (
        "NMEA, bytes to finished epoch",
        "4 µs a byte",
        f"{spent_us / len(b''.join(bursts)):.2f} µs",
    )


def solver_rows() -> Iterator[Row]:
    cases = (("thesis", "sap", 12, 0.3), ("thesis", "sap", 32, 0.5))
    with open_interpreter("rp2040", "mcu1") as chip:
        chip.run((Path(__file__).parent / "onboard" / "solvers.py").read_text())
        for method, preset, satellites, target_ms in (
            *cases,
            ("likelihood", antenna.DEFAULT, 40, 3),
        ):
            epochs = list(pack_epochs(sky(satellites, 10, preset)))
            files = documents(Options(method, antenna.load(preset)))
            call = (
                f"time_firmware({files['settings.txt']!r}, {files['antenna.json']!r}, {epochs!r})"
            )
            slowest_us, allocated, solved = map(int, chip.run(call).split())
            assert solved == len(epochs)
            yield (
                f"`{method}` solve, epoch to unit vector, {satellites} satellites",
                f"{target_ms} ms, no allocation",
                f"{slowest_us / 1000:.3f} ms, {allocated} bytes",
            )
            if method == "thesis":
                spent_us, *_, up = map(float, chip.run(f"time_floats({epochs[0]!r})").split())
                assert up > np.cos(np.radians(20)), "the float solver is wrong"
                yield "The same in float MicroPython", "", f"{spent_us / 1000:.1f} ms"


def logging_rows(mhz: int) -> Iterator[Row]:
    measuring_s = 180 if mhz == 125 else 60
    block = sky(40, SETTLING_S + measuring_s)
    files = documents(Options())
    files["settings.txt"] += f"cpu_mhz = {mhz}\nscreen_off_s = 1\nearliest_week = 0\n".encode()
    files["settings.txt"] += b"configure_receiver = no\nbaud = 115200\n"
    with tempfile.TemporaryDirectory() as scratch:
        image, card = Path(scratch, "card.img"), Path(scratch, "card")
        cardimage.create(image)
        receiver = Receiver(zip(block.time_ms.tolist(), nmea.encode(block), strict=True), delay_s=4)
        with open_testbed("rp2040", Rig([receiver, None], SdCard(image), Oled()), files) as testbed:
            chips = testbed.pair
            assert isinstance(chips, Chips)
            testbed.run(SETTLING_S)
            before_us = np.array(chips.busy_us)
            testbed.run(measuring_s)
            busy = (chips.busy_us - before_us) / (measuring_s * 1e6)
            testbed.run(6)
            assert testbed.switch_off(), chips.console
        cardimage.extract(image, card)
        health = check_log(card)
    assert health.epochs[0] == health.solutions == len(block) and not health.lost, health
    for board in (0, 1):
        figure = f"MCU{board} busy at {mhz} MHz: 1 Hz, 40 satellites, logging, screen off"
        yield figure, "3%" if mhz == 125 else "", f"{busy[board]:.2%}"
    for board in (0, 1) if mhz == 125 else ():
        free_kb = ", ".join(f"{free / 1024:.1f}" for free in health.heap_free[board])
        yield f"MCU{board} free heap, minute by minute", "80 KB, not shrinking", f"{free_kb} KB"


def main() -> None:
    try:
        rows = [*parser_rows(), *solver_rows(), *logging_rows(125), *logging_rows(48)]
    except SetupError as error:
        print(f"Chip benchmark skipped: {error}")
        return
    print("| Figure | Target | Emulated |\n|---|---|---|")
    for row in rows:
        print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
