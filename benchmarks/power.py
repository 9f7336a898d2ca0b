"""A modelled current budget: duty cycles from the emulated chips, currents from other people.

docs/power.md names the source of each constant.
"""

import tempfile
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from boresight.devices.oled import Oled
from boresight.devices.receiver import Receiver
from boresight.devices.rig import Rig
from boresight.devices.sdcard import SdCard
from boresight.engines.packaging import BOARDS, board_files
from boresight.engines.rp2040 import pair
from boresight.formats.receivers import nmea
from boresight.simulation import Scenario, simulate
from boresight.solving import Options, documents
from boresight.testbed import cardimage

SETTLE_S, MEASURE_S = 15, 60  # the firmware collects its heap once a minute
CELL_MAH = 2000

MEASURED_MHZ = (18, 64, 125)
IDLE_MA_AT_5V, BUSY_MA_AT_5V = (7.5, 13.0, 18.8), (7.8, 14.5, 21.2)
LIGHTSLEEP_MA_AT_5V = 1.29
CELL_PER_5V = 1.3  # and one milliamp at 3.3 V costs one at the cell: 3.3 / 3.7 / 0.89
GATED_UA_PER_MHZ = (26.8 + 3.8, 26.8 + 1.8)  # I2C0, PIO1, PWM, SPI0, UART1; then I2C1 or SPI1
USB_MA = 1.3
RECEIVERS_MA = {"M10": 10.0, "M8": 29.0}
RECEIVER_STANDBY_MA = 0.16
CARD_IDLE_MA, CARD_WRITING_MA = 0.2, 100.0
OLED_OFF_MA, OLED_BASE_MA, OLED_MA_PER_PERCENT = 0.033, 1.4, 0.054
LED_MA = 2.8


@dataclass(frozen=True)
class Clock:
    """One board's time at one system clock, as shares of the whole."""

    mhz: float
    share: float
    busy: float

    @property
    def ma_at_5v(self) -> float:
        idle, busy = (
            np.interp(self.mhz, MEASURED_MHZ, ma) for ma in (IDLE_MA_AT_5V, BUSY_MA_AT_5V)
        )
        return float(self.share * idle + self.busy * (busy - idle))


@dataclass(frozen=True)
class Duty:
    clocks: list[list[Clock]]  # for each board
    card: float
    led: float
    lit_percent: float
    satellites: float


def clocks_between(before: pair.Usage, after: pair.Usage) -> list[Clock]:
    span_us = MEASURE_S * 1e6
    return [
        Clock(mhz, spent_us / span_us, (after.busy_us[mhz] - before.busy_us.get(mhz, 0)) / span_us)
        for mhz, total_us in after.total_us.items()
        if (spent_us := total_us - before.total_us.get(mhz, 0))
    ]


def measure(folder: Path) -> Duty:
    (block, *_) = (each.observations for each in simulate(Scenario(minutes=2)))
    receiver = Receiver(zip(block.time_ms.tolist(), nmea.encode(block), strict=True), delay_s=4)
    cardimage.create(folder / "card.img")
    card, oled = SdCard(folder / "card.img"), Oled()
    rig = Rig([receiver, None], card, oled)
    flash = documents(Options())
    flash["settings.txt"] += b"configure_receiver = no\nscreen_off_s = 8\n"
    with pair.start(rig, [board_files(board, flash) for board in BOARDS]) as chips:
        chips.run_until(7_000_000)
        lit_percent = 100 * oled.lit_share
        chips.run_until(SETTLE_S * 10**6)
        before, writing_us = [chips.usage(board) for board in (0, 1)], card.busy_us
        rig.led_changes.clear()
        chips.run_until((SETTLE_S + MEASURE_S) * 10**6)
        if oled.on or card.busy_us == writing_us:
            raise SystemExit("the boards are not logging with the screen off")
        span_us = MEASURE_S * 1e6
        return Duty(
            [clocks_between(then, chips.usage(board)) for board, then in enumerate(before)],
            (card.busy_us - writing_us) / span_us,
            sum(end - start for (start, on), (end, _) in pairwise(rig.led_changes) if on) / span_us,
            lit_percent,
            float(block.counts.mean()),
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        duty = measure(Path(folder))
    rows, gated_ma = {}, 0.0
    for board, clocks in enumerate(duty.clocks):
        shares = ", ".join(f"{clock.share:.1%} at {clock.mhz:.0f} MHz" for clock in clocks)
        rows[f"MCU{board}: {shares}"] = CELL_PER_5V * sum(clock.ma_at_5v for clock in clocks)
        mean_mhz = sum(clock.share * clock.mhz for clock in clocks)
        gated_ma += GATED_UA_PER_MHZ[board] * mean_mhz / 1000 + USB_MA
    rows["Gated clocks, both boards"] = -gated_ma
    rows["M10-class receiver"] = RECEIVERS_MA["M10"]
    rows[f"Card, writing {duty.card:.2%} of the time"] = CARD_IDLE_MA + duty.card * CARD_WRITING_MA
    rows[f"OLED off, and the LED lit {duty.led:.1%}"] = OLED_OFF_MA + duty.led * LED_MA
    print(f"1 Hz, {duty.satellites:.0f} satellites\n\n| Part | mA at the cell |\n|---|---|")
    for name, milliamps in rows.items():
        print(f"| {name} | {milliamps:.2f} |")

    logging = sum(rows.values())
    resting = (
        2 * CELL_PER_5V * LIGHTSLEEP_MA_AT_5V + RECEIVER_STANDBY_MA + CARD_IDLE_MA + OLED_OFF_MA
    )
    totals = {
        "Logging, screen off": logging,
        "Screen on": logging + OLED_BASE_MA + OLED_MA_PER_PERCENT * duty.lit_percent,
        "An M8 receiver, screen off": logging + RECEIVERS_MA["M8"] - RECEIVERS_MA["M10"],
        "Interval mode, 10 minutes in 60": (logging + 5 * resting) / 6,
    }
    print(f"\n| Mode | mA at the cell | Hours on {CELL_MAH} mAh |\n|---|---|---|")
    for name, milliamps in totals.items():
        print(f"| {name} | {milliamps:.1f} | {CELL_MAH / milliamps:.0f} |")


if __name__ == "__main__":
    main()
