"""The `board` engine: the firmware's modules on a real Pico, which is stopped meanwhile."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from boresight.core.errors import warn
from boresight.engines.board.roles import open_boards
from boresight.engines.board.session import Session


@contextmanager
def start(board: str, port: str | None = None) -> Iterator[Session]:
    """A Pico that was flashed as `board` runs its own copy. Any other borrows this computer's."""
    with open_boards([port], assume=board) as boards:
        pico = boards[board]
        pico.check_micropython()
        installed = pico.manifest and pico.manifest.board == board and pico.digests(["main.py"])
        if installed and not pico.holds(board):
            message = (
                f"{pico.name}: its firmware is not this version's; `boresight flash` renews it"
            )
            warn(message)
        with nullcontext() if installed else pico.firmware(board):
            pico.session.run("machine.freq(125_000_000)")
            yield pico.session
