"""How a board starts, and what it does once its tasks have ended."""

import asyncio
import gc
import json
import sys
import time

from machine import Pin
from micropython import const

from core.chip import Chip, hand_to_host
from core.clock import Clock
from core.configuration import read_settings
from core.settings import Settings

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any, Callable, Protocol  # noqa: UP035

    class Board(Protocol):
        async def run(self) -> "int | str":
            """Returns the seconds to rest, 0 to switch off, or the reason to reboot."""

        def close(self) -> None:
            """Put the devices in a safe state, however `run` ended."""

        def cut_power(self) -> None: ...


_STARTED_MS = const(1500)  # every task has run by then, and the supervisor has looked at them
_DOZE_MS = const(500)
_RELEASE_MS = const(3000)  # a finger may stay this long on the off button


def run(name: str, build: "Callable[[Chip, dict[str, Any], Settings], Board]") -> None:
    """Run a board until it reboots or loses power. Ctrl-C closes the log and leaves the REPL."""
    with open("board.json") as file:
        pins = json.load(file)
    settings = read_settings(open, Settings(), lambda name, detail: None)
    chip = Chip(Clock(settings.cpu_mhz), pins[name]["vbus"])
    try:
        try:
            board = build(chip, pins, settings)
            gc.threshold(-1)
            chip.gate_clocks(uses_spi="spi" in pins[name])
            if chip.vbus.value():
                asyncio.create_task(_announce())
            reason = _live(chip, board, pins["mcu0"]["switch"])
        except Exception as error:
            # Nobody may be watching, so go round again; but leave a host time to step in.
            sys.print_exception(error)
            time.sleep_ms(5000)
            reason = "crash"
        chip.reboot(reason)
    except KeyboardInterrupt:
        hand_to_host()
        raise


async def _announce() -> None:
    """`flash` waits for this line, or else for a traceback."""
    await asyncio.sleep_ms(_STARTED_MS)
    print("boresight: running")


def _live(chip: Chip, board: "Board", switch_gpio: int) -> str:
    try:
        rest_s = asyncio.run(board.run())
    finally:
        chip.ungate_clocks()
        board.close()
    if isinstance(rest_s, str):
        return rest_s
    switch = Pin(switch_gpio, Pin.IN, Pin.PULL_DOWN)
    if rest_s and _rest(chip, switch, rest_s):
        return "interval"
    board.cut_power()
    _wait_for_switch(chip, switch)
    return "switch"


def _rest(chip: Chip, switch: Pin, seconds: int) -> bool:
    """Returns False if the rest was ended by the off switch."""
    deadline = time.ticks_add(time.ticks_ms(), seconds * 1000)
    was_high = 0
    while time.ticks_diff(deadline, time.ticks_ms()) > 0:
        chip.doze(_DOZE_MS)
        high = switch.value()
        if high and was_high:
            return False
        was_high = high
    return True


def _wait_for_switch(chip: Chip, switch: Pin) -> None:
    """Still powered, so on USB: wait for a switch to go back on, or a button's next press."""
    for _ in range(_RELEASE_MS // _DOZE_MS):
        chip.doze(_DOZE_MS)
    while not switch.value():
        chip.doze(_DOZE_MS)
    while switch.value():
        chip.doze(_DOZE_MS)
