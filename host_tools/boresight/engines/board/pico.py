"""One stopped Pico: what it is, how it is wired, and what it holds."""

import base64
import hashlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from boresight.core.errors import SetupError, warn
from boresight.core.resources import FIRMWARE, pin_map
from boresight.engines.board import manifest
from boresight.engines.board.manifest import Manifest
from boresight.engines.board.session import Session
from boresight.engines.packaging import BOARDS, board_files, compile_for_pico

# Every release from the one to the other has been run: docs/flashing.md.
OLDEST_MICROPYTHON = (1, 26)
NEWEST_MICROPYTHON = (1, 28)

_PICO = "Raspberry Pi Pico with RP2040"
_GET_UF2 = "install the UF2 from https://micropython.org/download/RPI_PICO"
_NATIVE_MODULE = b"@micropython.viper\ndef f(): pass"
_ARM_ARCHITECTURES = range(4, 9)  # armv6m to armv7emdp, which all run armv6m code
_LEAST_VSYS = 0x2000  # of 65535: 1.2 V, on which no Pico runs
_PATHS_AT_ONCE = 40


class Pico:
    def __init__(self, session: Session) -> None:
        self.session = session
        session.load("identify.py")
        serial, self.model, version, self._abi = session.call("describe")
        self.serial: str = serial
        self.version: tuple[int, ...] = tuple(version)
        self.manifest = self._manifest()
        self.wired_as = self._wired_as() if self.model == _PICO else None

    @property
    def name(self) -> str:
        return self.session.address

    def check_micropython(self) -> None:
        """Raises SetupError unless it can import the precompiled firmware."""
        version, oldest, newest = (
            ".".join(map(str, each))
            for each in (self.version, OLDEST_MICROPYTHON, NEWEST_MICROPYTHON)
        )
        if self.version < OLDEST_MICROPYTHON:
            raise SetupError(
                f"{self.name}: has MicroPython {version}, older than {oldest}; {_GET_UF2}"
            )
        header = compile_for_pico("native.py", _NATIVE_MODULE)
        ours, theirs = f"{header[1]}.{header[2] & 3}", f"{self._abi & 0xFF}.{self._abi >> 8 & 3}"
        if ours != theirs:
            raise SetupError(
                f"{self.name}: MicroPython {version} reads .mpy {theirs}, and this boresight "
                f"makes {ours}; upgrade boresight, or install MicroPython {newest}"
            )
        if self._abi >> 10 & 0xF not in _ARM_ARCHITECTURES:
            raise SetupError(f"{self.name}: this MicroPython cannot run ARM machine code")
        if self.version[:2] > NEWEST_MICROPYTHON:
            warn(
                f"{self.name}: MicroPython {version} is newer than any release that this boresight "
                f"was run on; if anything fails, install {newest}"
            )

    def check_model(self) -> None:
        """Raises SetupError unless the firmware can run the logger on it."""
        if "RP2350" in self.model:
            cause = "a Pico 2, and the firmware drives the RP2040's registers"
        elif "Pico W" in self.model or (self.model == _PICO and self._has_radio()):
            cause = "a Pico W, whose radio takes the pins for the LED and the battery"
        elif self.model != _PICO:
            cause = f"a {self.model!a}"
        else:
            return self.check_micropython()
        raise SetupError(f"{self.name}: is {cause}; use an original Pico with the RPI_PICO image")

    def read(self, path: str, most_bytes: int) -> bytes | None:
        encoded = self.session.call("content", path, most_bytes)
        return None if encoded is None else base64.b64decode(encoded)

    def digests(self, paths: Iterable[str]) -> dict[str, str]:
        """The SHA-256 of those that exist. A folder has "folder"."""
        listed, found = list(dict.fromkeys(paths)), {}
        for at in range(0, len(listed), _PATHS_AT_ONCE):
            found.update(self.session.call("digests", listed[at : at + _PATHS_AT_ONCE]))
        return found

    def holds(self, board: str) -> bool:
        """Whether importing from its flash gives exactly this version's modules for `board`."""
        modules = {name: data for name, data in board_files(board).items() if name[:4] == "lib/"}
        return self.digests([*modules, *rivals(modules)]) == sha256s(modules)

    @contextmanager
    def firmware(self, board: str) -> Iterator[None]:
        """Make this version's modules importable, without writing to the flash."""
        if self.holds(board):
            yield
        else:
            with self.session.borrowing(board_files(board)):
                yield

    def _manifest(self) -> Manifest | None:
        """Firmware that was copied on by hand has none, and is known by its main.py."""
        content = self.read(manifest.NAME, manifest.MAX_BYTES)
        if content is not None and (stored := manifest.loads(content, self.name)):
            return stored
        main = self.digests(["main.py"])
        for board in BOARDS:
            if main == sha256s({"main.py": (FIRMWARE / board / "main.py").read_bytes()}):
                return Manifest(board, tuple(board_files(board)), main["main.py"])
        return None

    def _wired_as(self) -> str | None:
        """The card's chip select has a pull-up on MCU0 alone, and the I2C lines on MCU1."""
        pins = pin_map()
        select, i2c = pins["mcu0"]["spi"]["cs"], [pins["mcu1"]["i2c"][n] for n in ("sda", "scl")]
        high = self.session.call("held_high", [select, *i2c])
        return "mcu0" if select in high else "mcu1" if high == i2c else None

    def _has_radio(self) -> bool:
        """A Pico W also boots the plain Pico's image."""
        pins = pin_map()["mcu0"]
        return bool(self.session.call("vsys_reading", pins["led"], pins["vsys"]) < _LEAST_VSYS)


def sha256s(files: Mapping[str, bytes]) -> dict[str, str]:
    return {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}


def rivals(paths: Iterable[str]) -> list[str]:
    """What MicroPython would import in place of these: source first, and the root before lib."""
    found = []
    for path in paths:
        if path.startswith("lib/") and path.endswith(".mpy"):
            module = path.removesuffix(".mpy")
            top = module.split("/")[1]
            found += [module, f"{module}.py", top, f"{top}.py", f"{top}.mpy"]
    return list(dict.fromkeys(found))
