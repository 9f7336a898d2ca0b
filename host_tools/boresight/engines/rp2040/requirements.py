"""What the engine needs beyond Python: Node, rp2040js, the boot ROM and the Pico's image."""

import os
import shutil
import subprocess
import tempfile
import urllib.request
from dataclasses import dataclass
from pathlib import Path

from boresight.core.errors import InputError, SetupError
from boresight.engines.packaging import CACHE
from boresight.engines.rp2040 import bootrom
from boresight.engines.rp2040.flash import read_uf2

RP2040JS_VERSION = "1.4.3"
UF2_NAME = "RPI_PICO-20260406-v1.28.0.uf2"
UF2_URL = f"https://micropython.org/resources/firmware/{UF2_NAME}"
_NODE_VERSION = 18
_INSTALL = "`python -m boresight.engines.rp2040`"
_GET_NODE = f"install Node.js {_NODE_VERSION} or newer, with npm (https://nodejs.org)"
_GET_UF2 = f"download {UF2_URL} and set BORESIGHT_UF2 to its path"


@dataclass(frozen=True)
class Requirements:
    node: Path
    library: Path
    uf2: Path


def find() -> Requirements:
    """Raises SetupError, which says what to get. Downloads nothing."""
    node = _node()
    if not _library().is_file():
        raise SetupError(f"the rp2040 engine needs npm's rp2040js: run {_INSTALL}")
    if not _uf2().is_file():
        raise SetupError(f"the rp2040 engine needs the Pico's image: run {_INSTALL}, or {_GET_UF2}")
    if not bootrom.at_hand():
        raise SetupError(f"the rp2040 engine needs the RP2040's boot ROM: run {_INSTALL}")
    return Requirements(node, _library(), _uf2())


def install() -> Requirements:
    """Fill the cache with what is missing."""
    _node()
    CACHE.mkdir(parents=True, exist_ok=True)
    if not _library().is_file():
        _install_library()
    if not _uf2().is_file():
        _download_uf2()
    read_uf2(_uf2())
    if not bootrom.at_hand():
        bootrom.download()
    return find()


def _node() -> Path:
    node = shutil.which("node")
    if not node:
        raise SetupError(f"the rp2040 engine needs Node: {_GET_NODE}")
    version = subprocess.run([node, "--version"], capture_output=True).stdout.decode().strip()
    major = version.lstrip("v").partition(".")[0]
    if not major.isdigit() or int(major) < _NODE_VERSION:
        raise SetupError(f"Node {version} is too old for the rp2040 engine: {_GET_NODE}")
    return Path(node)


def _library_folder() -> Path:
    return CACHE / f"rp2040js-{RP2040JS_VERSION}"


def _library() -> Path:
    return _library_folder() / "node_modules/rp2040js/dist/esm/index.js"


def _uf2() -> Path:
    given = os.environ.get("BORESIGHT_UF2")
    if given and not Path(given).is_file():
        raise SetupError(f"BORESIGHT_UF2 names no file ({given}): {_GET_UF2}")
    return Path(given) if given else CACHE / UF2_NAME


def _install_library() -> None:
    npm = shutil.which("npm")
    if not npm:
        raise SetupError(f"npm is needed to fetch rp2040js: {_GET_NODE}")
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        folder = Path(scratch, "library")
        folder.mkdir()
        flags = ["--ignore-scripts", "--no-audit", "--no-fund", "--no-package-lock", "--no-save"]
        words = [npm, "install", "--prefix", str(folder), *flags, f"rp2040js@{RP2040JS_VERSION}"]
        done = subprocess.run(words, capture_output=True, encoding="utf-8", errors="replace")
        if done.returncode:
            cause = done.stderr.strip().partition("\n")[0]
            raise SetupError(f"npm could not install rp2040js@{RP2040JS_VERSION}: {cause}")
        shutil.rmtree(_library_folder(), ignore_errors=True)
        folder.rename(_library_folder())


def _download_uf2() -> None:
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        download = Path(scratch, UF2_NAME)
        try:
            with urllib.request.urlopen(UF2_URL, timeout=30) as response:
                download.write_bytes(response.read())
            read_uf2(download)
        except (OSError, InputError) as error:
            raise SetupError(f"could not fetch the Pico's image ({error}): {_GET_UF2}") from error
        download.replace(CACHE / UF2_NAME)
