"""One board's firmware, importable in an interpreter that runs what it is sent."""

import json
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from boresight.core.errors import FirmwareError
from boresight.engines.micropython.process import spawn, stop
from boresight.engines.packaging import board_files, write_files


class UnixInterpreter:
    def __init__(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin and process.stdout
        self._input, self._output = process.stdin, process.stdout

    def run(self, source: str) -> str:
        self._input.write(json.dumps(source).encode() + b"\n")
        self._input.flush()
        printed = bytearray()
        while line := self._output.readline():
            text, _, mark = line.partition(b"\x04")
            printed += text
            if mark == b"done\n":
                return printed.decode(errors="replace")
            if mark == b"failed\n":
                break
        raise FirmwareError(f"MicroPython failed: {printed.decode(errors='replace')[-2000:]}")


@contextmanager
def start(board: str) -> Iterator[UnixInterpreter]:
    with tempfile.TemporaryDirectory(prefix="boresight-") as flash:
        write_files(Path(flash), board_files(board, compiled=False))
        process = spawn("serve.py", Path(flash))
        try:
            yield UnixInterpreter(process)
        finally:
            stop(process)
