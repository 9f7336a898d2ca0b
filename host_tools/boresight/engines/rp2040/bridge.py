"""The Node process that holds the chips. js/host.mjs is the other end of this conversation."""

import json
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from boresight.core.errors import FirmwareError
from boresight.engines.rp2040.requirements import Requirements

_MAIN = Path(__file__).resolve().parent / "js" / "main.mjs"


class Bridge:
    """While a command runs, the chips call `handle(name, *arguments)`, at times for an answer."""

    def __init__(self, requirements: Requirements, handle: Callable[..., Any]) -> None:
        self._handle = handle
        self._complaints = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [requirements.node, _MAIN, requirements.library],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._complaints,
        )
        assert self._process.stdin and self._process.stdout
        self._input, self._output = self._process.stdin, self._process.stdout

    def command(self, name: str, **arguments: Any) -> Any:
        message = self._exchange({"command": name, **arguments})
        while "question" in message:
            message = self._exchange(self._handle(*message["question"]))
        if "fault" in message:
            raise FirmwareError(message["fault"])
        return message["result"]

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        for stream in (self._input, self._output, self._complaints):
            with suppress(BrokenPipeError):
                stream.close()

    def _exchange(self, sent: Any) -> Any:
        with suppress(BrokenPipeError):
            self._input.write(json.dumps(sent).encode() + b"\n")
            self._input.flush()
        line = self._output.readline()
        if not line.endswith(b"\n"):
            self._complaints.seek(0)
            complaint = self._complaints.read().decode(errors="replace")[-2000:]
            raise FirmwareError(f"the emulator stopped: {complaint.strip()}")
        message = json.loads(line)
        for event in message["events"]:
            self._handle(*event)
        return message
