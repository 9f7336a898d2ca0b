"""The whole firmware's load and heap on emulated RP2040s."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from boresight import antenna, simulation
from boresight.analysis.check import check_log
from boresight.core.errors import SetupError
from boresight.core.observations import Observations
from boresight.devices.oled import Oled
from boresight.devices.receiver import Receiver
from boresight.devices.rig import Rig
from boresight.devices.sdcard import SdCard
from boresight.engines.rp2040.pair import Chips
from boresight.formats.receivers import nmea
from boresight.solving import Options, documents
from boresight.testbed import cardimage, open_testbed

Row = tuple[str, str]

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


def logging_rows(mhz: str, measuring_s: int) -> Iterator[Row]:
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
    yield f"Awake with `cpu_mhz = {mhz}`", " | ".join(f"{share:.2%}" for share in busy)
    if mhz == "auto":
        minutes = (", ".join(f"{free / 1024:.1f}" for free in each) for each in health.heap_free)
        yield "Free heap, minute by minute", " | ".join(f"{free_kb} KB" for free_kb in minutes)


def main() -> None:
    try:
        rows = [*logging_rows("auto", 180), *logging_rows("125", 60)]
    except SetupError as error:
        print(f"Chip benchmark skipped: {error}")
        return
    print("| Logging 40 satellites at 1 Hz, screen off | MCU0 | MCU1 |\n|---|---|---|")
    for row in rows:
        print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
