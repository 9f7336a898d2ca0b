"""Everything that is soldered to the two Picos, as an engine sees it.

Boards are numbered 0 and 1. Times are microseconds since power-on.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from boresight.core.resources import pin_map
from boresight.devices.buttons import Buttons
from boresight.devices.listener import Listener
from boresight.devices.motion import MotionModule
from boresight.devices.oled import Oled
from boresight.devices.receiver import Receiver
from boresight.devices.sdcard import SdCard
from boresight.devices.supply import Supply


@dataclass
class Rig:
    """A part that is None is unplugged. Parts may be changed between runs of the engine."""

    receivers: list[Receiver | None] = field(default_factory=lambda: [None, None])
    card: SdCard | None = None
    oled: Oled | None = None
    supply: Supply = field(default_factory=Supply)
    buttons: Buttons = field(default_factory=Buttons)
    pins: dict[str, Any] = field(default_factory=pin_map)
    led_changes: list[tuple[int, bool]] = field(default_factory=list)  # MCU0's
    pull_ups: bool = True  # on the card's and the OLED's lines; loose Picos have none
    motion: MotionModule | None = None
    listener: Listener | None = None  # on MCU1's UART

    def uart_read(self, board: int, now_us: int, baud: int) -> bytes:
        """What a UART at `baud` has received since the last call."""
        receiver = self.receivers[board]
        return receiver.read(now_us, baud) if receiver else b""

    def uart_write(self, board: int, now_us: int, baud: int, data: bytes) -> None:
        if receiver := self.receivers[board]:
            receiver.write(now_us, baud, data)
        if board == 1 and self.listener:
            self.listener.write(now_us, baud, data)

    def spi_exchange(self, now_us: int, data: bytes) -> bytes:
        return self.card.exchange(now_us, data) if self.card else b"\xff" * len(data)

    def i2c_write(self, now_us: int, address: int, data: bytes) -> bool:
        """One whole transaction. Returns whether it was acknowledged."""
        return any(part.write(now_us, address, data) for part in (self.oled, self.motion) if part)

    def i2c_read(self, now_us: int, address: int) -> Iterator[int] | None:
        """The bytes of one read, for as long as the chip clocks them. None if nobody answers."""
        return self.motion.read(now_us, address) if self.motion else None

    def pin_write(self, board: int, now_us: int, gpio: int, high: bool) -> None:
        """An output other than the bus's has changed."""
        if board == 0 and gpio == self.pins["mcu0"]["spi"]["cs"] and self.card:
            self.card.select(not high)
        elif board == 0 and gpio == self.pins["mcu0"]["led"]:
            self.led_changes.append((now_us, high))
        elif board == 1 and gpio == self.pins["mcu1"]["latch_off"] and high:
            self.supply.release_latch(now_us)

    def pulled_high(self, board: int) -> list[int]:
        """The GPIOs that the parts hold high while no chip drives them."""
        mcu0, i2c = self.pins["mcu0"], self.pins["mcu1"]["i2c"]
        lines = [(mcu0["spi"]["cs"], mcu0["spi"]["miso"]), (i2c["sda"], i2c["scl"])][board]
        levels = {mcu0["switch"]: self.supply.switched_off} | dict.fromkeys(lines, self.pull_ups)
        levels[self.pins[f"mcu{board}"]["vbus"]] = self.supply.usb
        return [gpio for gpio, high in levels.items() if high]

    def adc_volts(self, board: int, now_us: int, gpio: int) -> float:
        if gpio == self.pins["mcu0"]["vsys"]:
            return self.supply.vsys_volts(now_us) / 3
        if board == 1 and gpio == self.pins["mcu1"]["buttons"]["adc"]:
            return self.buttons.volts()
        return 0.0

    @property
    def powered(self) -> bool:
        return self.supply.powered
