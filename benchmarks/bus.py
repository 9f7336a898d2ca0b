"""PIPC between two emulated RP2040s. With --plot FILE it also draws the throughput."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from boresight.core.errors import SetupError
from boresight.core.resources import pin_map
from boresight.devices.rig import Rig
from boresight.engines.packaging import BOARDS
from boresight.engines.rp2040 import pair
from boresight.engines.rp2040.interpreter import ChipInterpreter, library_files

BUS = pin_map()["bus"]
# cpu_mhz, where 0 follows the load, and bus_kwords_s
SETTINGS = {
    "Defaults, on the cell": (0, 2000),
    "125 MHz": (125, 2000),
    "125 MHz, top rate": (125, 15625),
}
EPOCH_BYTES, LARGEST_BYTES = 12 + 8 * 40, 920
SIZES = (2, 8, 32, 64, 128, 256, 528, LARGEST_BYTES)
# The PL022 runs at up to half the peripheral clock as a master, and a twelfth as a slave.
SPI_MASTER_MB_S, SPI_SLAVE_MB_S = 125 / 2 / 8, 125 / 12 / 8


@dataclass
class LedRig(Rig):
    led_us: tuple[list[int], list[int]] = field(default_factory=lambda: ([], []))

    def pin_write(self, board: int, now_us: int, gpio: int, high: bool) -> None:
        self.led_us[board].append(now_us)


class Bench:
    def __init__(self) -> None:
        self.rig = LedRig()
        self.trace: list[tuple[float, int]] = []

    def attach(self, chips: pair.Chips, mhz: int, kwords_s: int) -> None:
        self.chips = chips
        self.boards = [ChipInterpreter(chips, index) for index in (0, 1)]
        source = (Path(__file__).parent / "onboard" / "traffic.py").read_text("utf-8")
        for name, board in zip(BOARDS, self.boards, strict=True):
            board.run(f"{source}\nnode = Node({name!r}, {mhz}, {kwords_s})")
        self.errors = 0
        self.send(0, 2, 1)

    def send(self, sender: int, size: int, count: int, gap_ms: int = 8) -> bool:
        """Returns whether every message arrived, and nothing damaged did."""
        for record in (self.trace, *self.rig.led_us):
            record.clear()
        duration_ms = 30 + count * (gap_ms + 7)
        for index, board in enumerate(self.boards):
            board.begin(
                f"node.exchange({size}, {count * (index == sender)}, {gap_ms}, {duration_ms})"
            )
        before, self.errors = self.errors, sum(int(board.finish()) for board in self.boards)
        return self.errors == before and len(self.rig.led_us[1 - sender]) == count

    def edges_ns(self, line: str, level: int) -> list[float]:
        bit = BUS[line]
        changes = pairwise([(0.0, 0), *self.trace])
        return [ns for (_, old), (ns, new) in changes if old >> bit & 1 != level == new >> bit & 1]

    def one_transfer(self, size: int) -> tuple[float, float, float]:
        """From MCU1: us from request to first word, MB/s of the burst, MB/s over the request."""
        assert self.send(1, size, 1)
        (asked_ns,), (done_ns,) = self.edges_ns("req", 1), self.edges_ns("req", 0)
        words_ns = self.edges_ns("strobe", 1)
        burst_mb_s = 2e3 * (len(words_ns) - 1) / (words_ns[-1] - words_ns[0])
        return (words_ns[0] - asked_ns) / 1e3, burst_mb_s, 1e3 * size / (done_ns - asked_ns)

    def latency(self, sender: int) -> str:
        for board in self.boards:
            board.run("import gc; gc.collect()")
        assert self.send(sender, EPOCH_BYTES, 100)
        spans_ms = np.subtract(self.rig.led_us[1 - sender], self.rig.led_us[sender]) / 1e3
        return f"{np.median(spans_ms):.2f} ms (worst {spans_ms.max():.2f})"

    def sustained_mb_s(self, size: int) -> float:
        assert self.send(0, size, 16, gap_ms=0)
        taken_us = self.rig.led_us[1]
        return size * (len(taken_us) - 1) / (taken_us[-1] - taken_us[0])

    def margin_ns(self, gpios: list[int]) -> int:
        """The most by which these wires may lag, with frames passing both ways at every phase."""
        good, bad = 0, 512
        while bad - good > 1:
            middle = (good + bad) // 2
            self.chips.delay(gpios, middle)
            passed = all(self.send(sender, LARGEST_BYTES, 8, gap_ms=0) for sender in (0, 1))
            good, bad = (middle, bad) if passed else (good, middle)
        self.chips.delay([], 0)
        return good


@contextmanager
def open_bench(mhz: int, kwords_s: int) -> Iterator[Bench]:
    bench, files = Bench(), [library_files(board) for board in BOARDS]
    with pair.start(bench.rig, files, probe=lambda *change: bench.trace.append(change)) as chips:
        bench.attach(chips, mhz, kwords_s)
        yield bench


def column(bench: Bench) -> dict[str, str]:
    request_us, burst_mb_s, _ = bench.one_transfer(LARGEST_BYTES)
    data = list(range(BUS["data"], BUS["data"] + BUS["width"]))
    return {
        "Burst": f"{burst_mb_s:.1f} MB/s",
        "Request to first word": f"{request_us:.2f} µs",
        "40-satellite epoch, task to task, MCU0 to MCU1": bench.latency(0),
        "The same, MCU1 to MCU0": bench.latency(1),
        "Sustained, task to task": f"{bench.sustained_mb_s(LARGEST_BYTES):.2f} MB/s",
        "Margin: data may lag STROBE by": f"{bench.margin_ns(data)} ns",
        "Margin: STROBE may lag data by": f"{bench.margin_ns([BUS['strobe']])} ns",
    }


def curves(bench: Bench) -> tuple[list[float], list[float]]:
    """MB/s for each of SIZES: on the wires, and sustained."""
    return [bench.one_transfer(size)[2] for size in SIZES], list(map(bench.sustained_mb_s, SIZES))


def plot(measured: dict[str, tuple[list[float], list[float]]], path: Path) -> None:
    figure = Figure(figsize=(8, 5.8), layout="constrained")
    axes = figure.subplots()
    for name, (on_wire, sustained) in measured.items():
        (line,) = axes.loglog(SIZES, on_wire, "o-", label=f"{name}: request to last word")
        label = f"{name}: task to task, CRC checked"
        axes.loglog(SIZES, sustained, ".:", color=line.get_color(), label=label)
    thesis = [size / (6.6 + size / 16) for size in SIZES]
    axes.loglog(SIZES, thesis, color="grey", label="thesis's PIPC (16 MB/s, 6.6 µs access)")
    for limit, role, dashes in ((SPI_MASTER_MB_S, "master", "--"), (SPI_SLAVE_MB_S, "slave", "-.")):
        axes.axhline(limit, color="black", lw=1, ls=dashes, label=f"RP2040 SPI limit as {role}")
    axes.set(xlabel="Payload (bytes)", ylabel="Payload throughput (MB/s)")
    axes.set_title("PIPC between two emulated RP2040s")
    axes.set_xticks(SIZES, [str(size) for size in SIZES])
    axes.grid(alpha=0.3)
    figure.legend(fontsize="small", loc="outside lower center", ncols=2)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, metavar="FILE")
    path = parser.parse_args().plot
    columns, measured = [], {}
    try:
        for name, settings in SETTINGS.items():
            with open_bench(*settings) as bench:
                if path:
                    measured[name] = curves(bench)
                columns.append(column(bench))
    except SetupError as error:
        print(f"Bus benchmark skipped: {error}")
        return
    if path:
        plot(measured, path)
    print(f"| PIPC | {' | '.join(SETTINGS)} |\n|---|---|---|---|")
    for name in columns[0]:
        print(f"| {name} | {' | '.join(each[name] for each in columns)} |")


if __name__ == "__main__":
    main()
