"""The four buttons on their resistor ladder, and the presses that lead to each screen."""

from dataclasses import dataclass, field
from typing import Any

from boresight.core.resources import pin_map

SCREENS = ("sky", "snr", "attitude", "bus", "battery")  # as the menu lists them
PRESS_US = 300_000  # long enough to hold a button, or to let it go, even with the screen dark

_RAIL_VOLTS = 3.3


@dataclass
class Buttons:
    pressed: str | None = None  # up, down, select or menu
    ladder: dict[str, Any] = field(default_factory=lambda: pin_map()["mcu1"]["buttons"])

    def volts(self) -> float:
        if self.pressed is None:
            return _RAIL_VOLTS
        ohms = self.ladder["ohms"][self.pressed]
        return float(_RAIL_VOLTS * ohms / (ohms + self.ladder["pull_up_ohms"]))


def route(screen: str) -> list[str]:
    """The presses that show "menu" or one of SCREENS, whatever is showing now.

    One MENU may go to waking the screen or closing a notice, one opens the menu, and one more
    moves its cursor to the top.
    """
    home = ["menu"] * 3
    return home if screen == "menu" else [*home, *["down"] * SCREENS.index(screen), "select"]
