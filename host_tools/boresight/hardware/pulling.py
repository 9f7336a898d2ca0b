"""Copying the logs off MCU0's card. The card is only read."""

import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from boresight.core.errors import FirmwareError, InputError, SetupError
from boresight.core.progress import progress
from boresight.core.resources import pin_map
from boresight.engines.board.roles import open_boards
from boresight.engines.board.session import Session
from boresight.formats.files import PathLike

_SAFE_NAME = re.compile(
    r"(?!(?i:con|prn|aux|nul|com\d|lpt\d) *(\.|$))\w[\w .()+-]{0,200}(?<![ .])", re.A
)
_CHECKED_AT_ONCE_BYTES = 1 << 20
_TRIES = 3


@dataclass
class Pulled:
    folder: Path
    copied: list[str] = field(default_factory=list)  # new, or longer than they were here
    present: list[str] = field(default_factory=list)
    left: dict[str, str] = field(default_factory=dict)  # name, and why it was not copied
    copied_bytes: int = 0


def pull(folder: PathLike, port: str | None = None, quick: bool = False) -> Pulled:
    """Bring `folder`/GPSLOG up to date. `quick` trusts a file here whose size is the card's."""
    result = Pulled(Path(folder))
    target = result.folder if result.folder.name.upper() == "GPSLOG" else result.folder / "GPSLOG"
    with open_boards([port], ("mcu0",)) as boards:
        pico = boards["mcu0"]
        pico.check_model()
        with pico.firmware("mcu0"):
            pico.session.load("card.py")
        _open_card(pico.session)
        sizes = _listing(pico.session)
        try:
            target.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{target}: cannot be made a folder: {error.strerror}") from None
        with progress("pull", sum(sizes.values()), "B") as bar:
            bar.unit_scale = True
            for name, size in sizes.items():
                if not _SAFE_NAME.fullmatch(name):
                    result.left[name] = "its name is not safe to use here"
                elif quick and (target / name).is_file() and (target / name).stat().st_size == size:
                    result.present.append(name)
                    bar.update(size)
                else:
                    _fetch(_Log(pico.session, name, size, bar.update), target / name, result)
    return result


def _open_card(session: Session) -> None:
    if fault := session.call("open_card", pin_map()["mcu0"]["spi"]):
        raise SetupError(f"{session.address}: {fault}")


def _listing(session: Session) -> dict[str, int]:
    lines = (line.split() for line in session.run("list_logs()").splitlines())
    sizes = {bytes.fromhex(name).decode("cp437"): int(size) for size, name in lines}
    # macOS leaves a ._ file beside each.
    return {name: sizes[name] for name in sorted(sizes) if not name.startswith("._")}


@dataclass(frozen=True)
class _Log:
    """One file on the card."""

    session: Session
    name: str
    size: int
    advance: Callable[[int], object]

    def starts_with(self, path: Path) -> bool:
        if path.is_symlink() or not path.is_file() or path.stat().st_size > self.size:
            return False
        with path.open("rb") as file:
            while piece := file.read(_CHECKED_AT_ONCE_BYTES):
                end = file.tell()
                if self.session.call("checksum", end - len(piece), end) != zlib.crc32(piece):
                    return False
                self.advance(len(piece))
        return True

    def complete(self, path: Path) -> int:
        """Append what `path` lacks, and return how much that was."""
        with path.open("ab") as file:
            start = file.tell()
            while file.tell() < self.size:
                self.advance(file.write(self._piece(file.tell())))
                file.flush()
        return self.size - start

    def _piece(self, start: int) -> bytes:
        for _ in range(_TRIES):
            answer = self.session.read("send", start, self.size)
            if int.from_bytes(answer[:4], "little") == zlib.crc32(answer[4:]):
                return answer[4:]
        raise SetupError(f"{self.session.address}: {self.name} arrives damaged; try another cable")


def _fetch(log: _Log, path: Path, result: Pulled) -> None:
    """A log is only ever appended to, so a copy here that is its beginning is carried on."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        log.session.call("open_log", log.name)
        if path.exists() or path.is_symlink():
            if not log.starts_with(path):
                result.left[log.name] = "a different file here has its name; use another folder"
                return
            added = log.complete(path)
            (result.copied if added else result.present).append(log.name)
        else:
            if not log.starts_with(partial):
                partial.unlink(missing_ok=True)
            added = log.complete(partial)
            partial.rename(path)
            result.copied.append(log.name)
        result.copied_bytes += added
    except FirmwareError as error:
        result.left[log.name] = f"cannot be read: {error}"
        _open_card(log.session)  # the driver gives a card up after a fault
