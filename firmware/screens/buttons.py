"""Four buttons on one ADC pin: each pulls it down through its own resistor."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from machine import ADC

_FULL_SCALE = const(65535)


class Buttons:
    """A press counts once two samples in a row agree, and only after a release.

    So bounce, the levels that a rising or falling edge passes, and a pin stuck low do nothing.
    """

    def __init__(self, adc: "ADC", ladder: "dict[str, Any]") -> None:
        self._adc = adc
        pull_up = ladder["pull_up_ohms"]
        levels = sorted(
            (_FULL_SCALE * ohms // (ohms + pull_up), name) for name, ohms in ladder["ohms"].items()
        )
        levels.append((_FULL_SCALE, ""))
        # A reading belongs to the button whose level is nearest.
        self._limits = [
            ((level + levels[index + 1][0]) // 2, name)
            for index, (level, name) in enumerate(levels[:-1])
        ]
        self._idle_above = _FULL_SCALE  # a reading above this changes nothing: the usual case
        self._last = "unread"
        self._armed = False
        self.settling = False  # the next sample may confirm a press, so take it soon

    def poll(self) -> str:
        """The name of a button that has just been pressed, or ""."""
        reading = self._adc.read_u16()
        if reading > self._idle_above:
            return ""
        name = ""
        for limit, button in self._limits:
            if reading <= limit:
                name = button
                break
        self._idle_above = _FULL_SCALE
        steady = name == self._last
        self._last = name
        self.settling = not steady
        if not steady:
            return ""
        pressed = name if self._armed else ""
        self._armed = not name
        if not name:
            self._idle_above = self._limits[-1][0]
        return pressed
