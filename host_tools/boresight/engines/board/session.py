"""A board that has been stopped, and runs what it is sent through mpremote's raw REPL."""

import io
import json
import re
import struct
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from mpremote.transport import TransportError

from boresight.core.errors import FirmwareError, SetupError
from boresight.core.resources import ONBOARD
from boresight.engines.board import ports
from boresight.engines.packaging import write_files

STOP_S = 15.0  # closing the log may have to wait for a card that stalls
SILENCE_S = 120.0  # FAT may count a whole card's free space without a word

RUNNING = "boresight: running"  # the firmware prints this once its tasks have started

_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_ZEROS = 384  # several requests' worth, and less than the board's 512-byte input ring
_SETTLE_S = 0.2
_CONSOLE_BYTES = 4096


class Session:
    """A lost connection is a SetupError, and an exception on the board a FirmwareError."""

    def __init__(self, transport: Any, address: str) -> None:
        self.address = address
        self._transport = transport
        self._at_prompt = False
        self._running = True

    def run(self, source: str) -> str:
        """Execute `source` and return what it printed. Its globals last from call to call."""
        with self._talking():
            answer = self._transport.exec_raw(source, timeout=SILENCE_S)
        return self._printed(*answer)

    def load(self, script: str) -> None:
        self.run((ONBOARD / script).read_text("utf-8"))

    def call(self, function: str, *arguments: object) -> Any:
        """Call a loaded function. The arguments travel as literals, and the result as JSON."""
        listed = ", ".join(map(ascii, arguments))
        return json.loads(self.run(f"print(_dumps({function}({listed})))"))

    def read(self, function: str, *arguments: object) -> bytes:
        """Call a function that writes `B`, a 32-bit length and that many bytes, or else raises.

        mpremote's own reading takes a system call for each byte, too slow for a day's logs.
        """
        transport = self._transport
        with self._talking():
            transport.exec_raw_no_follow(f"{function}({', '.join(map(ascii, arguments))})")
            if self._take(1) == b"B":
                data = self._take(*struct.unpack("<I", self._take(4)))
                answer = transport.follow(SILENCE_S)
            else:
                data, answer = b"", (b"", transport.read_until(1, b"\x04")[:-1])
        self._printed(*answer)
        return data

    @contextmanager
    def borrowing(self, files: Mapping[str, bytes]) -> Iterator[None]:
        """Import from the `lib` of these files, which stay on this computer."""
        with tempfile.TemporaryDirectory(prefix="boresight-") as folder:
            write_files(Path(folder), files)
            with self._talking():
                self._transport.mount_local(str(Path(folder).resolve()))
            self.run("import sys\nos.chdir('/')\nsys.path[:] = ['.frozen', '/remote/lib']")
            yield
            with self._talking():
                self._transport.umount_local()
                self._transport.serial.timeout = SILENCE_S

    def stop(self) -> None:
        """Interrupt whatever runs, stop its watchdog, and start from an empty heap."""
        with self._talking():
            self._transport.serial.timeout = self._transport.serial.write_timeout = SILENCE_S
            if not self._interrupt():
                self._abandon_mount()
                if not self._interrupt():
                    raise SetupError(f"{self.address}: no MicroPython answers there")
            self._running = False
            self._transport.enter_raw_repl(soft_reset=False)
        self.load("halt.py")
        with self._talking():
            self._transport.enter_raw_repl(soft_reset=True, timeout_overall=STOP_S)
        self.run("from json import dumps as _dumps")

    def restart(self) -> None:
        """Run `main.py` again. The reset is a soft one, so the USB port stays."""
        if self._running:
            return
        transport, self._running = self._transport, True
        with suppress(OSError, TransportError):
            if transport.mounted:
                transport.serial, transport.mounted = transport.serial.orig_serial, False
                if not self._at_prompt:
                    self._abandon_mount()
            if self._at_prompt or self._interrupt():
                transport.exit_raw_repl()
                transport.read_until(1, b">>> ", timeout_overall=STOP_S)
                transport.serial.write(b"\x04")
                transport.read_until(1, b"soft reboot\r\n", timeout_overall=STOP_S)

    def console(self) -> str:
        """What it has printed since `restart`, or since the last call."""
        printed = b""
        with suppress(OSError):
            while len(printed) < _CONSOLE_BYTES and self._transport.serial.in_waiting:
                printed += self._transport.serial.read(1)
        return printed.decode(errors="replace")

    def _interrupt(self) -> bool:
        """mpremote waits 10 s at most, and a second Ctrl-C would cut the log's closing short."""
        serial = self._transport.serial
        serial.reset_input_buffer()
        serial.write(b"\r\x03")
        time.sleep(_SETTLE_S)
        serial.write(b"\r\x01")
        heard = self._transport.read_until(1, _PROMPT, timeout=STOP_S, timeout_overall=STOP_S)
        return bool(heard.endswith(_PROMPT))

    def _abandon_mount(self) -> None:
        """A board that awaits a mounted file ignores Ctrl-C. Zeros tell it that the file ended."""
        self._transport.serial.write(bytes(_ZEROS))

    def _take(self, size: int) -> bytes:
        data: bytes = self._transport.serial.read(size)
        if len(data) < size:
            raise TransportError("it stopped sending")
        return data

    def _printed(self, output: bytes, traceback: bytes) -> str:
        if traceback:
            text = traceback.decode(errors="replace")
            raise FirmwareError(f"{self.address}: {cause(text) or ' '.join(text.split())}")
        return output.decode(errors="replace").replace("\r\n", "\n")

    @contextmanager
    def _talking(self) -> Iterator[None]:
        self._at_prompt = False
        try:
            with redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
                yield
        except (OSError, TransportError, struct.error) as error:
            raise SetupError(f"{self.address}: the connection was lost: {error}") from None
        self._at_prompt = True


def cause(printed: str) -> str:
    """The first whole traceback in a board's output, as one line, or nothing."""
    found = re.search(r"Traceback .*\n((?: +.*\n)*)(\S.*)\n", printed.replace("\r", ""))
    return f"{found[2]} ({'; '.join(map(str.strip, found[1].splitlines()))})" if found else ""


@contextmanager
def stopped(address: str) -> Iterator[Session]:
    """The board starts again afterwards, however the work ended."""
    transport = ports.connect(address)
    session = Session(transport, address)
    with ExitStack() as stack:
        stack.callback(ports.hang_up, transport)
        stack.callback(session.restart)
        session.stop()
        yield session
