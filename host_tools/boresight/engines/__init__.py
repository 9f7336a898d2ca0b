"""Ways to run the firmware: one interpreter for a single job, or both boards with their devices."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from boresight.core.errors import InputError, SetupError

if TYPE_CHECKING:
    from boresight.devices.rig import Rig

Files = Mapping[str, bytes]


class Interpreter(Protocol):
    """A MicroPython that can import one board's firmware, and has not started it."""

    def run(self, source: str) -> str:
        """Execute `source` and return what it printed. Its globals last from call to call.

        Raises FirmwareError with the traceback if it raises.
        """


class Pair(Protocol):
    """Both boards running their `main.py`, wired to each other and to a rig."""

    now_us: int

    @property
    def console(self) -> list[str]:
        """All that each board has printed."""

    def run_until(self, time_us: int) -> None:
        """Run to that time, or until the rig loses power."""

    def reset(self, board: int) -> None:
        """Reboot one board, or revive one that was halted."""

    def halt(self, board: int) -> None:
        """Hold one board in reset."""


def require(engine: str) -> None:
    """Raises SetupError, which says what to get, unless this computer can run the engine."""
    if engine == "micropython":
        from boresight.engines.micropython.process import command

        command()
    elif engine == "rp2040":
        from boresight.engines.rp2040.requirements import find

        find()


def default_engine() -> str:
    """The quickest way that this computer has to run the firmware, or else SetupError."""
    try:
        require("micropython")
    except SetupError:
        try:
            require("rp2040")
        except SetupError as error:
            raise SetupError(f"there is no MicroPython for the PC here, and {error}") from None
        return "rp2040"
    return "micropython"


def open_interpreter(
    engine: str, board: str, port: str | None = None
) -> AbstractContextManager[Interpreter]:
    """`board` is mcu0 or mcu1. `port` is an mpremote address, for the `board` engine."""
    if engine == "micropython":
        from boresight.engines.micropython.interpreter import start

        return start(board)
    if engine == "rp2040":
        from boresight.engines.rp2040.interpreter import start as start_chip

        return start_chip(board)
    if engine == "board":
        from boresight.engines.board.interpreter import start as start_board

        return start_board(board, port)
    raise InputError(f"the {engine} engine runs no firmware")


def open_pair(
    engine: str, rig: "Rig", files: Sequence[Files], vcd: Path | None = None
) -> AbstractContextManager[Pair]:
    """`files` holds each board's flash, from `packaging.board_files`. `vcd` records the bus."""
    if vcd and engine != "rp2040":
        raise InputError("only the rp2040 engine has wires to record in a VCD file")
    if engine == "micropython":
        from boresight.engines.micropython.pair import start

        return start(rig, files)
    if engine == "rp2040":
        from boresight.engines.rp2040.pair import start as start_chips

        return start_chips(rig, files, vcd=vcd)
    raise InputError(f"the {engine} engine cannot run the pair of boards")
