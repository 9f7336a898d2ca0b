"""The files that go on a Pico. `flash` installs them, and the engines boot the same."""

import hashlib
import importlib.metadata
import os
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

import mpy_cross
import platformdirs

from boresight.core.errors import FirmwareError
from boresight.core.resources import BOARD_FILE, FIRMWARE

BOARDS = ("mcu0", "mcu1")
CACHE = platformdirs.user_cache_path("boresight")

_SHARED = ("core", "gnss", "pipc")
_PACKAGES = {
    "mcu0": ("mcu0", "storage", *_SHARED),
    "mcu1": ("mcu1", "screens", "solver", "tracker", "motion", "output", *_SHARED),
}
# MCU1 needs the 3 KB of heap that their line numbers take. Tracebacks still name the function.
_UNNUMBERED = ("screens/", "solver/", "tracker/", "motion/", "output/")
_OLED_DRIVER = {
    "adafruit-circuitpython-ssd1306": ["adafruit_ssd1306.py"],
    "adafruit-circuitpython-busdevice": [
        f"adafruit_bus_device/{name}.py" for name in ("__init__", "i2c_device", "spi_device")
    ],
}


def board_files(
    board: str, documents: Mapping[str, bytes] | None = None, compiled: bool = True
) -> dict[str, bytes]:
    """Path on the board to content, with `main.py` last.

    `documents` are the user's settings.txt, antenna.json and antenna_b.json.
    """
    files = {}
    for name, path in _sources(board).items():
        if compiled:
            module = name[:-3].replace("/", ".")  # a name that the heap holds anyway
            files[f"lib/{name[:-3]}.mpy"] = compile_for_pico(
                module, path.read_bytes(), not name.startswith(_UNNUMBERED)
            )
        else:
            files[f"lib/{name}"] = path.read_bytes()
    files["board.json"] = BOARD_FILE.read_bytes()
    files.update(documents or {})
    files["main.py"] = (FIRMWARE / board / "main.py").read_bytes()
    return files


def compile_for_pico(name: str, source: bytes, line_numbers: bool = True) -> bytes:
    """The .mpy of a module, cached by its content. Tracebacks will call it `name`."""
    version = importlib.metadata.version("mpy-cross")
    level = "-O0" if line_numbers else "-O3"
    key = f"{version} {level} {name} ".encode() + source
    cached = CACHE / "mpy" / hashlib.sha256(key).hexdigest()
    if not cached.exists():
        cached.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cached.parent) as scratch:
            given, made = Path(scratch, "in.py"), Path(scratch, "out.mpy")
            given.write_bytes(source)
            words = ["-march=armv6m", level, "-s", name, "-o", str(made), str(given)]
            compiler = mpy_cross.run(*words, stderr=subprocess.PIPE, encoding="utf-8")
            complaint = compiler.communicate()[1]
            if compiler.returncode:
                raise FirmwareError(f"mpy-cross failed on {name}: {complaint.strip()}")
            os.replace(made, cached)
    return cached.read_bytes()


def _sources(board: str) -> dict[str, Path]:
    sources = {
        path.relative_to(FIRMWARE).as_posix(): path
        for package in _PACKAGES[board]
        for path in sorted((FIRMWARE / package).glob("*.py"))
        if path.name != "main.py"
    }
    if board == "mcu1":
        for name, modules in _OLED_DRIVER.items():
            installed = importlib.metadata.distribution(name)
            sources.update({module: Path(str(installed.locate_file(module))) for module in modules})
    return sources


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
