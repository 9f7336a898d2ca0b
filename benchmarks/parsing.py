"""Bytes to finished epochs on the emulated RP2040 at 125 MHz, and the heap that it takes."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from records import SHARED

from boresight import formats
from boresight.core.errors import SetupError
from boresight.core.observations import Observations, sv_code
from boresight.engines import open_interpreter
from boresight.formats.bursts import bursts as captured
from boresight.formats.receivers import nmea, tsip, ubx

EPOCHS = 20

# The heap of the task, and then with each binary decoder loaded.
LOAD = """
import asyncio, gc, io, machine, time
import core.buffers, core.messages, core.task
from core.settings import Settings
uart = machine.UART(0, tx=machine.Pin(16), rx=machine.Pin(17))
def used():
    gc.collect()
    print(gc.mem_alloc() - empty)
gc.collect()
empty = gc.mem_alloc()
from gnss.comm import Comm
comm = Comm(uart, 0, Settings(), print, print, print)
used()
import gnss.ubx
used()
import gnss.tsip
tsip = gnss.tsip.Tsip(comm._port.parser.epochs, None)
used()
"""

# Each burst goes in as the port would hand it over, and is followed by a quiet gap.
MEASURE = """
from gnss.parser import Parser
def play(parser, bursts):
    for burst in bursts:
        while size := burst.readinto(parser.space):
            parser.filled(size)
            while parser.parse(False):
                pass
        parser.parse(True)
        parser.epochs.gap(False)
bursts = []
def measure():
    parser = Parser(0, lambda kind, payload, size: None)
    play(parser, [bursts.pop(0)])  # loads the decoder
    gc.collect()
    before = gc.mem_alloc()
    start = time.ticks_us()
    play(parser, bursts)
    spent = time.ticks_diff(time.ticks_us(), start)
    allocated = gc.mem_alloc() - before
    print(spent, allocated, parser.epochs.delivered - 1)
    bursts.clear()
"""


def made_up(systems: str) -> Observations:
    """Ten satellites of each system."""
    codes = [sv_code(f"{system}{number}") for system in systems for number in range(1, 11)]
    rows = [(sv, 9 * row + 4, 5 + 2 * row, 30 + row % 20) for row, sv in enumerate(codes)]
    return Observations.from_epochs((1_482_000_000_000 + 1000 * n, rows) for n in range(EPOCHS))


def with_l5(block: Observations) -> Observations:
    """And with a position."""
    other_dbhz = block.cn0_dbhz[:, None] + [np.nan, -3, np.nan]
    position = np.tile([47.478, 8.365, 730.0], (len(block), 1))
    return replace(block, other_dbhz=other_dbhz, position=position)


def streams() -> Iterator[tuple[str, list[bytes]]]:
    for label, name in (
        ("NMEA, real: sph1 (MT3339), 12 satellites", "records/sph1_2019-01-10.nmea.gz"),
        ("NMEA, real: NEO-M9N, four systems", "captures/ublox-neo-m9n-nmea.log"),
        ("NMEA, real: ZED-F9P, two bands", "captures/ublox-zed-f9p-nmea.log"),
    ):
        if (SHARED / "data" / name).exists():
            bursts = islice(captured(SHARED / "data" / name), 1, 1 + EPOCHS)
            yield label, [burst for _, burst in bursts]
    esbc = SHARED / "data/records/esbc_2020-06-25.csv.gz"
    if esbc.exists():
        block = next(formats.read_blocks(esbc)).epochs(slice(EPOCHS))
        yield "NMEA with decimals, encoded from esbc", list(nmea.encode(block))
    yield "NMEA, made up, 40 satellites", list(nmea.encode(made_up("GREC")))
    two_bands = with_l5(made_up("GJEC"))
    yield "NMEA, made up, 40 on two bands", list(nmea.encode(two_bands))
    yield "UBX, made up, 40 satellites", list(ubx.encode(made_up("GREC")))
    yield "UBX, made up, 40 on two bands", list(ubx.encode(two_bands))
    yield "TSIP, made up, 10 satellites", list(tsip.encode(made_up("G")))


def main() -> None:
    try:
        with open_interpreter("rp2040", "mcu0") as chip:
            plain, with_ubx, with_both = (int(size) / 1024 for size in chip.run(LOAD).split())
            chip.run(MEASURE)
            print("| Stream | Bytes an epoch | ms an epoch | µs a byte | Bytes allocated |")
            print("|---|---|---|---|---|")
            for label, bursts in streams():
                for burst in bursts:  # all at once they would not fit the chip's compiler
                    chip.run(f"bursts.append(io.BytesIO({burst!r}))")
                spent_us, allocated, epochs = map(int, chip.run("measure()").split())
                size = sum(map(len, bursts[1:]))
                print(
                    f"| {label} | {size // epochs} | {spent_us / epochs / 1000:.2f} "
                    f"| {spent_us / size:.2f} | {allocated} |"
                )
    except SetupError as error:
        print(f"Parsing benchmark skipped: {error}")
        return
    print(
        f"\nThe receiver task's code and buffers take {plain:.1f} KB of heap with NMEA, "
        f"{with_ubx:.1f} KB with UBX too, and {with_both:.1f} KB with all three protocols."
    )


if __name__ == "__main__":
    main()
