"""One emulated chip at its raw REPL, with a board's firmware importable."""

from collections.abc import Iterator
from contextlib import contextmanager

from boresight.core.errors import FirmwareError
from boresight.devices.rig import Rig
from boresight.engines import Files
from boresight.engines.packaging import BOARDS, board_files
from boresight.engines.rp2040 import pair

_INTERRUPT, _RAW_MODE, _END = b"\x03", b"\x01", b"\x04"
_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
_BOOT_US = 100_000


class ChipInterpreter:
    """Takes over one board of `chips`, stopping what it runs. The other board runs on."""

    timeout_s = 120  # of emulated time, for one call

    def __init__(self, chips: pair.Chips, board: int) -> None:
        self.chips = chips
        self._serial = chips.serial[board]
        chips.run_until(_BOOT_US)
        self._serial.typed += _INTERRUPT
        chips.run_until(chips.now_us + pair.SLICE_US)
        self._serial.typed += _RAW_MODE
        self._read_until(_BANNER)

    def run(self, source: str) -> str:
        self.begin(source)
        return self.finish()

    def begin(self, source: str) -> None:
        """Send `source` without waiting, so that both boards can be set going."""
        self._serial.typed += source.encode() + b"\n" + _END

    def finish(self) -> str:
        self._read_until(b"OK")
        printed, failure = self._read_until(_END), self._read_until(_END + b">")
        if failure:
            raise FirmwareError(f"MicroPython failed: {(printed + failure)[-2000:]}")
        return printed

    def _read_until(self, mark: bytes) -> str:
        chips, serial = self.chips, self._serial
        boots, deadline_us = serial.boots, chips.now_us + self.timeout_s * 1_000_000
        searched = 0
        while (at := serial.printed.find(mark, searched)) < 0:
            searched = max(0, len(serial.printed) - len(mark))
            before_us = chips.now_us
            chips.run_until(min(deadline_us, before_us + pair.SLICE_US))
            if serial.boots != boots:
                raise FirmwareError("the emulated chip was reset")
            if chips.now_us == before_us:
                raise FirmwareError(f"the emulated chip fell silent: {serial.printed[-200:]!r}")
        text = serial.printed[:at].decode(errors="replace").replace("\r\n", "\n")
        del serial.printed[: at + len(mark)]
        return text


def library_files(board: str) -> Files:
    """A board's files without the `main.py` that would start them."""
    return {name: content for name, content in board_files(board).items() if name != "main.py"}


@contextmanager
def start(board: str, rig: Rig | None = None) -> Iterator[ChipInterpreter]:
    files = [library_files(board) if name == board else None for name in BOARDS]
    with pair.start(rig or Rig(), files) as chips:
        yield ChipInterpreter(chips, BOARDS.index(board))
