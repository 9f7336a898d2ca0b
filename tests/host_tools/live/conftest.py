import io
import json
import queue
import subprocess
import sys
import threading

import pandas as pd
import pytest

from boresight.commands.cli import main
from support import field

PATIENCE_S = 90  # only a failing test waits so long


class Running:
    """`boresight live --json` in a process of its own."""

    def __init__(self, words):
        words = [sys.executable, "-m", "boresight", "live", "--json", *map(str, words)]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self.process = subprocess.Popen(words, **pipes)
        self.rows, self.said = [], []
        self._lines = queue.Queue()
        self._threads = [
            threading.Thread(target=self._collect, args=(pipe,), daemon=True)
            for pipe in (self.process.stdout, self.process.stderr)
        ]
        for thread in self._threads:
            thread.start()

    def _collect(self, pipe):
        for line in pipe:
            self._lines.put((pipe is self.process.stdout, line.decode()))

    def _take(self, timeout_s):
        is_row, line = self._lines.get(timeout=timeout_s)
        self.rows.append(json.loads(line)) if is_row else self.said.append(line)

    def until(self, condition, meanwhile=lambda: None):
        for _ in range(PATIENCE_S * 5):
            if condition():
                return
            meanwhile()
            try:
                while not condition():
                    self._take(0.2)
            except queue.Empty:
                pass
        pytest.fail(f"{len(self.rows)} rows, and it said {self.said}")

    def has_said(self, words, times=1):
        return lambda: sum(words in line for line in self.said) >= times

    def finish(self):
        status = self.process.wait(PATIENCE_S)
        for thread in self._threads:
            thread.join()
        while not self._lines.empty():
            self._take(0)
        return status


@pytest.fixture
def live():
    started = []

    def start(*words):
        started.append(Running(words))
        return started[-1]

    yield start
    for each in started:
        each.process.kill()
        each.process.wait()


@pytest.fixture
def bursts():
    return [burst for _, burst in field.bursts(600, systems="GE")]


@pytest.fixture
def solved(capfd):
    """The rows that `solve` writes, as `live --json` would give them."""

    def solve(*words):
        capfd.readouterr()
        assert main(["solve", *map(str, words), "-o", "-"]) == 0
        table = pd.read_csv(io.StringIO(capfd.readouterr().out))
        return table.astype(object).where(table.notna(), None).to_dict("records")

    return solve
