"""Playing a record into the receiver's UART, and collecting what the two boards make of it."""

import shutil
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from boresight.analysis.check import Health, check_log
from boresight.analysis.logged import logged_attitudes, logged_orientations, logged_tracks
from boresight.core.errors import BoresightError, FirmwareError, InputError
from boresight.core.motion import Motion
from boresight.core.progress import progress
from boresight.devices.buttons import SCREENS
from boresight.devices.oled import Oled
from boresight.devices.receiver import Receiver
from boresight.devices.rig import Rig
from boresight.devices.sdcard import SdCard
from boresight.engines import default_engine, require
from boresight.formats import fulllog
from boresight.formats.attitude import write_attitudes, write_orientations
from boresight.formats.files import PathLike
from boresight.formats.tracks import write_tracks
from boresight.solving import Options, check_mounts, documents
from boresight.testbed import Testbed, cardimage, open_testbed
from boresight.testbed.playlist import BOOT_S, Playlist, bursts

_OUTPUTS = ("card.img", "card", "attitude.csv", "attitude_b.csv", "orientation.csv", "screens")
# A recording obeys no commands, and its dates are true however old.
_SETTINGS = b"configure_receiver = no\nearliest_week = 0\n"
_FAULTS = ("task-", "file-", "tracker-refused")  # how such events' names begin
_PICTURES = ("menu", *SCREENS)
_DESKTOP_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")
_LONGEST_GAP_S = 1
_LONGEST_TURN_S = 60  # a gyro must be given the time that a turn took


@dataclass(frozen=True)
class Replay:
    sent: list[int]  # epochs played to receivers A and B
    health: Health  # of the log that the boards wrote
    board_s: float
    wall_s: float

    @property
    def problems(self) -> list[str]:
        """What the firmware lost or did wrong. The record's own gaps are not its fault."""
        health = self.health
        found = [
            f"receiver {name} sent {sent} epochs and {logged} were logged"
            for name, sent, logged in zip("AB", self.sent, health.epochs, strict=True)
            if logged < sent
        ]
        if health.solutions < sum(health.epochs):
            found.append(f"{sum(health.epochs) - health.solutions} epochs never reached the solver")
        notes = [note for note in health.losses if not note.name.endswith("epochs_lost")]
        notes += [note for note in health.events if note.name.startswith(_FAULTS)]
        found += [f"MCU{note.board} {note.name}: {note.detail}" for note in notes + health.resets]
        return found + health.damage


def replay(
    path: PathLike,
    folder: PathLike,
    options: Options | None = None,
    *,
    engine: str | None = None,
    epochs: int | None = None,
    orbits: Sequence[PathLike] = (),
    path_b: PathLike | None = None,
    settings: bytes = b"",
    baud: int = 115200,
    vcd: Path | None = None,
    oled: bool = False,
    motion: Iterable[Motion] = (),
    reading: Mapping[str, Any] | None = None,
) -> Replay:
    """Leaves card.img, card/, attitude.csv and screens/ in `folder`, in place of an earlier run's.

    `settings` are further lines of settings.txt. `oled` mirrors the screen on a real panel, in
    real time. `motion` is played to the motion sensors. Without it, epochs that are further apart
    than a second are played at one a second. `reading` are options of `formats.read_blocks`.
    """
    folder, options, engine = Path(folder), options or Options(), engine or default_engine()
    require(engine)
    paths = [Path(given) for given in (path, path_b) if given]
    _check_folder(folder, [*paths, *map(Path, orbits)])
    if options.mounts is not None:
        check_mounts(options)
    flash = documents(options)
    flash["settings.txt"] += _SETTINGS + f"baud = {baud}\n".encode() + settings
    samples, reading = Motion.join(motion), {"orbits": orbits, **(reading or {})}
    gap_s = _LONGEST_TURN_S if len(samples) else _LONGEST_GAP_S
    playlists = [Playlist(islice(bursts(given, reading), epochs), gap_s) for given in paths]
    receivers = [playlist.receiver(baud) for playlist in playlists]
    sensors = playlists[0].sensors(samples) if len(samples) else None
    with ExitStack() as stack:
        mirror = _mirror(stack) if oled else None
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=".", dir=folder)))
        cardimage.create(scratch / "card.img")
        rig = Rig([*receivers, None][:2], SdCard(scratch / "card.img"), Oled(), motion=sensors)
        started = time.monotonic()
        with open_testbed(engine, rig, flash, vcd) as testbed:
            with progress("replay", epochs) as bar:

                def on_step() -> None:
                    bar.update(receivers[0].sent - bar.n)
                    if mirror:
                        mirror(testbed, started)

                testbed.on_step = on_step
                _play(testbed, playlists, receivers, scratch / "screens")
            board_s = testbed.now_s
        wall_s = time.monotonic() - started
        health = _collect(scratch, options)
        _install(scratch, folder)
    return Replay([*(receiver.sent for receiver in receivers), 0][:2], health, board_s, wall_s)


def _play(
    testbed: Testbed, playlists: list[Playlist], receivers: list[Receiver], screens: Path
) -> None:
    assert testbed.rig.oled
    testbed.run(BOOT_S + 2)
    while not all(playlist.ending for playlist in playlists) and testbed.rig.powered:
        testbed.run(1)
    screens.mkdir()
    for name in _PICTURES:
        testbed.show(name)
        testbed.rig.oled.image().save(screens / f"{name}.png")
    while not all(receiver.finished for receiver in receivers) and testbed.rig.powered:
        testbed.run(1)
    testbed.run(1)
    if not testbed.switch_off():
        printed = " ".join(testbed.pair.console).strip()
        raise FirmwareError(f"the boards did not shut down when switched off. {printed[-2000:]}")


def _collect(scratch: Path, options: Options) -> Health:
    card = scratch / "card"
    cardimage.extract(scratch / "card.img", card)
    if not fulllog.log_files(card):
        raise FirmwareError("the firmware wrote no log")
    health = check_log(card)
    if options.track:
        write_tracks(scratch / "attitude.csv", logged_tracks(card))
    else:
        write_attitudes(scratch / "attitude.csv", logged_attitudes(card))
    if health.epochs[1]:
        write_attitudes(scratch / "attitude_b.csv", logged_attitudes(card, 1))
    if options.mounts is not None:
        write_orientations(scratch / "orientation.csv", logged_orientations(card))
    return health


def _check_folder(folder: Path, inputs: list[Path]) -> None:
    """Only an earlier replay's results may be replaced, and never an input."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, and the results need a folder")
    taken = [folder / name for name in _OUTPUTS if (folder / name).exists()]
    for output in taken:
        if any(given.resolve().is_relative_to(output.resolve()) for given in inputs):
            raise InputError(f"{output}: holds the input; choose another folder for the results")
    if taken and not all((folder / name).exists() for name in ("card.img", "screens")):
        raise InputError(f"{taken[0]}: is not from a replay; choose another folder for the results")
    if taken and (added := _added_files(folder)):
        raise InputError(
            f"{folder / min(added)}: is not from a replay, and would be lost; "
            "move it, or choose another folder for the results"
        )


def _added_files(folder: Path) -> set[Path]:
    """What has been put among an earlier replay's card files and pictures, such as real logs."""

    def files(root: Path) -> set[Path]:
        inner = (path for name in ("card", "screens") for path in (root / name).rglob("*"))
        kept = (path for path in inner if path.is_file() and path.name not in _DESKTOP_LITTER)
        return {path.relative_to(root) for path in kept}

    pictures = {Path("screens", f"{name}.png") for name in _PICTURES}
    with tempfile.TemporaryDirectory() as scratch:
        with suppress(BoresightError):  # an unreadable image vouches for no file
            cardimage.extract(folder / "card.img", Path(scratch, "card"))
        return files(folder) - files(Path(scratch)) - pictures


def _install(scratch: Path, folder: Path) -> None:
    for name in _OUTPUTS:
        if (folder / name).exists():
            shutil.move(folder / name, scratch / f"old-{name}")
        if (scratch / name).exists():
            shutil.move(scratch / name, folder / name)


def _mirror(stack: ExitStack) -> Callable[[Testbed, float], None]:
    from boresight.testbed.panel import open_panel

    panel = stack.enter_context(open_panel())

    def show(testbed: Testbed, started: float) -> None:
        assert testbed.rig.oled
        time.sleep(max(0, started + testbed.now_s - time.monotonic()))
        panel.show(testbed.rig.oled.pixels())

    return show
