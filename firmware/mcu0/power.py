"""The power task: watches the switch and the battery, and blinks the LED."""

import asyncio

from micropython import const

from core.messages import SOURCES
from core.task import Task
from mcu0.battery import UNKNOWN, Battery

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Callable  # noqa: UP035

    from machine import ADC, Pin

    from core.settings import Settings
    from core.task import Report

_PASS_MS = const(250)
_HELD_PASSES = const(3)
_SAMPLES = const(8)
_FULL_SCALE_MV = const(9810)  # three times the ADC's reference, which a Pico holds at 3.27 V


class Power(Task):
    """`verdict` becomes the reason to shut down. `switch` gives None while the bus is in use."""

    name = "power"

    def __init__(
        self,
        switch: "Callable[[], bool | None]",
        vsys: "ADC",
        vbus: "Pin",
        led: "Pin",
        settings: "Settings",
        report: "Report",
    ) -> None:
        self._switch = switch
        self._vsys = vsys
        self._vbus = vbus
        self._led = led
        self._report = report
        self._held = 0
        self._source = -1
        self.settings = settings
        self.battery = Battery()
        self.verdict = ""
        self.fault = False  # blink fast

    async def run(self) -> None:
        while True:
            phase = self.beats & 3
            self.beats += 1
            if phase == 0:
                self._sample_battery()  # with the LED off: on a Pico W its pin upsets VSYS
            self._watch_switch()
            if self.fault:
                self._led(phase & 1 ^ 1)
            elif phase == 0 and self.beats & 4:
                self._led(1)
                await asyncio.sleep_ms(20)
                self._led(0)
            else:
                self._led(0)
            await asyncio.sleep_ms(_PASS_MS)

    def _watch_switch(self) -> None:
        level = self._switch()
        if level is not None:
            self._held = self._held + 1 if level else 0
        if self._held >= _HELD_PASSES:
            self.verdict = "switch"

    def _sample_battery(self) -> None:
        self._vsys.read_u16()  # the first sample reads low
        total = 0
        for _ in range(_SAMPLES):
            total += self._vsys.read_u16()
        battery = self.battery
        vsys_mv = total // _SAMPLES * _FULL_SCALE_MV >> 16
        battery.sample(vsys_mv, bool(self._vbus.value()), self.settings.low_battery_mv)
        if battery.source != self._source:
            self._source = battery.source
            hint = ": a Pico W? The battery is not watched" if battery.source == UNKNOWN else ""
            self._report("power", SOURCES[battery.source] + hint)
        if battery.flat:
            self.verdict = "low-battery"
