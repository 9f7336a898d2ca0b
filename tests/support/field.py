"""Both boards on an engine, logging a simulated sky, for tests that do things to them."""

import shutil
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from boresight.analysis.check import check_log
from boresight.devices.oled import Oled
from boresight.devices.receiver import Receiver
from boresight.devices.rig import Rig
from boresight.devices.sdcard import SdCard
from boresight.formats.receivers import nmea
from boresight.simulation import Scenario, Tumbling, simulate
from boresight.solving import Options, documents
from boresight.testbed import Testbed, cardimage, open_testbed

START_S = 4  # when the receiver begins to talk


def bursts(seconds, receiver=0, **scenario):
    for block in simulate(Scenario(minutes=seconds / 60, **scenario), receiver):
        observations = block.observations
        yield from zip(observations.time_ms.tolist(), nmea.encode(observations), strict=True)


def receiver(seconds=600, **scenario):
    """Its antenna turns, so that a screen which is being kept up to date changes."""
    return Receiver(bursts(seconds, pointing=Tumbling(3), **scenario), delay_s=START_S)


def blank_card(folder, name="card.img", files=None, generation="sdhc", **geometry):
    cardimage.create(folder / name, files, **geometry)
    return SdCard(folder / name, generation)


def flash(settings="", **options):
    files = documents(Options(**options))
    files["settings.txt"] += f"configure_receiver = no\nearliest_week = 0\n{settings}\n".encode()
    return files


def tool(name):
    """The path of a program from dosfstools, mtools or exfatprogs."""
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin:/sbin")
    if not found:
        pytest.skip(f"{name} is not installed")
    return found


def fsck(image):
    checked = subprocess.run([tool("fsck.vfat"), "-n", image], capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout


def files_of(card):
    """The card's files, in a new folder."""
    folder = card.image.with_suffix(".files")
    shutil.rmtree(folder, ignore_errors=True)
    cardimage.extract(card.image, folder)
    return folder


def events(health, name):
    return [note.detail for note in health.events if note.name == name]


@dataclass
class Field:
    testbed: Testbed
    folder: Path

    def __getattr__(self, name):
        return getattr(self.testbed, name)

    def finish(self, crashes=False):
        """Switch off in a pause between bursts, and check the card that is in the socket."""
        self.run(1 - self.now_s % 1 + 0.5)
        self.sent = self.rig.receivers[0].sent if self.rig.receivers[0] else 0
        for each in filter(None, self.rig.receivers):
            each.connected = False
        assert self.switch_off(), self.pair.console
        health = check_log(files_of(self.rig.card))
        assert bool(events(health, "task-crashed")) == crashes, health.events
        return health


@contextmanager
def field(folder, engine="micropython", settings="", documents=None, **parts):
    """Anything that `parts` does not name is fitted and in order."""
    if "card" not in parts:
        parts["card"] = blank_card(folder)
    parts = {"receivers": [receiver(), None], "oled": Oled()} | parts
    with open_testbed(engine, Rig(**parts), documents or flash(settings)) as testbed:
        yield Field(testbed, folder)
