"""The last release's firmware, from git's history. A copy without that history skips."""

import functools
import io
import shutil
import subprocess
import tarfile
from pathlib import Path

import pytest

from boresight.engines.packaging import board_files, compile_for_pico

RELEASE = "4fc037e"
_PACKAGES = {"mcu0": ("mcu0", "storage"), "mcu1": ("mcu1", "screens", "solver")}


@functools.cache
def _tree():
    words = ["git", "-C", Path(__file__).parents[2], "archive", RELEASE, "firmware", "boards"]
    done = shutil.which("git") and subprocess.run(words, capture_output=True)
    if not done or done.returncode:
        pytest.skip(f"git's history of release {RELEASE} is not here")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        return {each.name: archive.extractfile(each).read() for each in archive if each.isfile()}


def released_files(board, documents=None, compiled=True):
    """As `packaging.board_files` gave them in that release."""
    today = board_files(board, compiled=compiled)
    files = {name: data for name, data in today.items() if name.startswith("lib/adafruit")}
    for path, source in _tree().items():
        name = path.removeprefix("firmware/")
        package, _, module = name.partition("/")
        if package in (*_PACKAGES[board], "core", "gnss", "pipc") and module != "main.py":
            if compiled:
                files[f"lib/{name[:-3]}.mpy"] = compile_for_pico(name, source)
            else:
                files[f"lib/{name}"] = source
    files["board.json"] = _tree()["boards/two-pico/board.json"]
    return files | dict(documents or {}) | {"main.py": _tree()[f"firmware/{board}/main.py"]}
