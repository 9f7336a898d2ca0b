"""Installing the firmware, in an order that leaves a board safe wherever it is cut off."""

import base64
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from boresight.core.errors import FirmwareError, SetupError, warn
from boresight.core.progress import progress
from boresight.engines.board import manifest, roles
from boresight.engines.board.manifest import Manifest
from boresight.engines.board.pico import Pico, rivals, sha256s
from boresight.engines.board.session import RUNNING, cause
from boresight.engines.packaging import board_files
from boresight.hardware import documents
from boresight.hardware.documents import Documents

START_S = 30.0  # the most that the firmware is given to say that it runs

_POLL_S = 0.05
_MAIN = "main.py"
_PARTIAL = "boresight.part"
_PIECE_BYTES = 6144
_BLOCK_BYTES = 4096
_SPARE_BLOCKS = 16  # for folders, the manifest and the file being written


@dataclass(frozen=True)
class Flashed:
    board: str
    serial: str
    written: list[str]
    unchanged: int
    removed: list[str]
    set_aside: dict[str, str]  # a file that was not ours, and its new name


@dataclass(frozen=True)
class _Plan:
    listing: Manifest
    ours: set[str]  # on the board now, from an earlier flash
    due: list[str]  # absent or different
    stale: list[str]
    foreign: list[str]  # not ours, and in the way
    has_main: bool


def flash(
    ports: Iterable[str] = (), board: str | None = None, changes: Documents | None = None
) -> list[Flashed]:
    """Install on the boards at `ports`, or else those plugged in. `board` is one Pico's role."""
    changes = changes or Documents()
    with roles.open_boards(ports, assume=board) as boards:
        for role, pico in boards.items():
            pico.check_model()
            _warn_of_role(pico, role)
        kept = {role: {} if changes.defaults else _documents_on(boards[role]) for role in boards}
        spare = next(filter(None, kept.values()), {})  # for a new Pico that joins an old one
        files = {role: board_files(role, changes.over(kept[role] or spare)) for role in boards}
        done = [_install(pico, role, files[role]) for role, pico in boards.items()]
        _start(boards)
        return done


def _warn_of_role(pico: Pico, role: str) -> None:
    for fact, other in (
        ("was", pico.manifest and pico.manifest.board),
        ("is wired as", pico.wired_as),
    ):
        if other and other != role:
            message = f"{pico.name}: is flashed as {role.upper()}, but {fact} {str(other).upper()}"
            warn(message)


def _start(boards: Mapping[str, Pico]) -> None:
    for pico in boards.values():
        pico.session.restart()
    deadline = time.monotonic() + START_S
    for role, pico in boards.items():
        printed = pico.session.console()
        while RUNNING not in printed and not cause(printed) and time.monotonic() < deadline:
            time.sleep(_POLL_S)
            printed += pico.session.console()
        if failure := cause(printed):
            raise FirmwareError(f"{role.upper()} was flashed, but does not start: {failure}")
        if RUNNING not in printed:
            warn(f"{role.upper()} was flashed, but has not said in {START_S:.0f} s that it runs")


def _documents_on(pico: Pico) -> dict[str, bytes]:
    """On a board that was never flashed, files of these names belong to something else."""
    found = {}
    for name in documents.NAMES if pico.manifest else ():
        content = pico.read(name, documents.MAX_BYTES + 1)
        if content and len(content) > documents.MAX_BYTES:
            raise SetupError(
                f"{pico.name}: its {name} is too big for the firmware to read; remove it with "
                f"`mpremote connect {pico.name} rm {name}`"
            )
        if content:
            found[name] = content
    return found


def _plan(pico: Pico, board: str, files: Mapping[str, bytes]) -> _Plan:
    old = pico.manifest
    listing = Manifest(board, tuple(files), sha256s(files)[_MAIN])
    wanted = sha256s({**files, manifest.NAME: listing.dumps()})
    claimed = {manifest.NAME, *((*old.files, *documents.NAMES) if old else ())}
    in_the_way = rivals(files)
    found = pico.digests([*wanted, *sorted(claimed), *in_the_way])
    ours = {name for name in claimed if found.get(name, "folder") != "folder"}
    if old and found.get(_MAIN) != old.main_sha256:
        ours.discard(_MAIN)
    due = [name for name in wanted if found.get(name) != wanted[name]]
    our_folders = {str(folder) for name in ours for folder in PurePosixPath(name).parents}
    foreign = found.keys() & {*due, *in_the_way} - ours - our_folders
    return _Plan(listing, ours, due, sorted(ours - wanted.keys()), sorted(foreign), _MAIN in found)


def _install(pico: Pico, board: str, files: Mapping[str, bytes]) -> Flashed:
    plan, written, moved = _plan(pico, board, files), [], {}
    if plan.due or plan.stale or plan.foreign:
        written = [name for name in files if name in plan.due or name == _MAIN]
        moved = _carry_out(pico, plan, {name: files[name] for name in written})
    pico.session.run("from core.chip import hand_to_host\nhand_to_host()")  # the next boot's reason
    roles.remember(pico.serial, board)
    return Flashed(board, pico.serial, written, len(files) - len(written), plan.stale, moved)


def _carry_out(pico: Pico, plan: _Plan, files: Mapping[str, bytes]) -> dict[str, str]:
    """main.py goes first and comes back last, so that half a firmware never starts."""
    session, listing = pico.session, plan.listing
    session.load("install.py")
    _check_room(pico, (len(content) for name, content in files.items() if name not in plan.ours))
    if plan.has_main and _MAIN not in plan.foreign:
        session.call("remove", _MAIN)
    foreign = sorted(plan.foreign, key=lambda name: name != _MAIN)
    moved = {name: session.call("set_aside", name) for name in foreign}
    # Names are claimed before they are used and given up after, so that none is orphaned.
    _write(pico, manifest.NAME, replace(listing, files=(*listing.files, *plan.stale)).dumps())
    for name in plan.stale:
        session.call("remove", name)
    if plan.stale:
        _write(pico, manifest.NAME, listing.dumps())
    with progress(listing.board.upper(), len(files), "files") as bar:
        for name, content in files.items():
            _write(pico, name, content)
            bar.update()
    return moved


def _check_room(pico: Pico, new_sizes: Iterable[int]) -> None:
    blocks = _SPARE_BLOCKS + sum(size // _BLOCK_BYTES + 1 for size in new_sizes)
    lacking = blocks * _BLOCK_BYTES - pico.session.call("free_bytes")
    if lacking > 0:
        raise SetupError(f"{pico.name}: its flash is too full; free {lacking // 1024} KB of it")


def _write(pico: Pico, name: str, content: bytes) -> None:
    """A file takes its name only once it has been read back, and littlefs renames in one step."""
    for at in range(0, len(content) or 1, _PIECE_BYTES):
        piece = base64.b64encode(content[at : at + _PIECE_BYTES])
        pico.session.call("write", _PARTIAL, "ab" if at else "wb", piece)
    if pico.digests([_PARTIAL]) != sha256s({_PARTIAL: content}):
        raise FirmwareError(f"{pico.name}: {name} reads back wrong; try again, or another Pico")
    pico.session.call("rename", _PARTIAL, name)
