"""Has KiCad fill, check and plot a board. Its module belongs to the system's Python, not ours."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from boresight.hardware.netlist import Netlist
from pcb import kicad_files

PYTHON = os.environ.get("KICAD_PYTHON", "/usr/bin/python3")
MISSING = f"needs KiCad 6: {PYTHON} lacks its pcbnew module (set KICAD_PYTHON to one that has it)"


@cache
def available() -> bool:
    probe = [PYTHON, "-I", "-c", "import pcbnew; assert pcbnew.Version().startswith('6.')"]
    return bool(shutil.which(PYTHON)) and not subprocess.run(probe, capture_output=True).returncode


def write(parts: Netlist, board: Path) -> None:
    """The board with its pours filled, and its project beside it."""
    board.write_bytes(kicad_files.board(parts).encode())
    board.with_suffix(".kicad_pro").write_bytes(kicad_files.project().encode())
    with _copy(board) as copy:
        _run("fill", copy)
        shutil.copyfile(copy, board)


def violations(board: Path) -> list[str]:
    """All that the design-rule check reports, including what is unconnected."""
    with _copy(board) as copy:
        _run("check", copy, copy.with_suffix(".txt"))
        report = copy.with_suffix(".txt").read_text("utf-8")
    found = re.findall(r"^\[\w+\]:.*\n(?: .*\n)*", report, re.MULTILINE)
    counts = re.findall(r"\*\* Found (\d+) ", report)
    if not counts or sum(map(int, counts)) != len(found):
        raise RuntimeError(f"KiCad's report was not understood:\n{report}")
    return found


def plot(board: Path, folder: Path) -> None:
    """Gerber and Excellon files, whose origin is the board's bottom left corner."""
    with _copy(board) as copy:
        _run("plot", copy, folder.resolve())


@contextmanager
def _copy(board: Path) -> Iterator[Path]:
    """KiCad rewrites the project and leaves files of its own beside it."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(board.with_suffix(".kicad_pro"), folder)
        yield Path(shutil.copy(board, folder))


def _run(step: str, *paths: Path) -> None:
    script = Path(__file__).with_name("in_kicad.py")
    subprocess.run([PYTHON, "-I", script, step, *paths], check=True)
