"""Both boards running on an engine, with the things that a person would do to them."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from boresight.devices.buttons import PRESS_US, route
from boresight.devices.rig import Rig
from boresight.engines import Pair, open_pair
from boresight.engines.packaging import BOARDS, board_files

_STEP_S = 0.25
_SHUTDOWN_S = 30


@dataclass
class Testbed:
    __test__ = False  # whatever pytest makes of the name

    rig: Rig
    pair: Pair
    on_step: Callable[[], None] | None = None  # called four times a second

    @property
    def now_s(self) -> float:
        return self.pair.now_us / 1e6

    def run(self, seconds: float, until: Callable[[], object] | None = None) -> bool:
        """Run for so long, or until power is lost. Returns True as soon as `until` does."""
        end_us = self.pair.now_us + round(seconds * 1e6)
        while self.pair.now_us < end_us and self.rig.powered:
            self.pair.run_until(min(end_us, self.pair.now_us + round(_STEP_S * 1e6)))
            if self.on_step:
                self.on_step()
            if until and until():
                return True
        return False

    def press(self, button: str) -> None:
        for pressed in (button, None):
            self.rig.buttons.pressed = pressed
            self.run(PRESS_US / 1e6)

    def show(self, screen: str) -> None:
        """Go to "menu" or one of `devices.buttons.SCREENS`."""
        for button in route(screen):
            self.press(button)
        self.run(0.5)

    def switch_off(self) -> bool:
        """Returns whether the firmware released the power latch."""
        self.rig.supply.switched_off = True
        return self.run(_SHUTDOWN_S, until=lambda: not self.rig.supply.latched)


@contextmanager
def open_testbed(
    engine: str, rig: Rig, documents: Mapping[str, bytes], vcd: Path | None = None
) -> Iterator[Testbed]:
    """Power on, with the firmware and `documents` in each board's flash."""
    files = [board_files(board, documents, compiled=engine != "micropython") for board in BOARDS]
    with open_pair(engine, rig, files, vcd) as pair:
        yield Testbed(rig, pair)
