"""Both boards on an engine, logging a simulated sky, for tests that do things to them."""

import shutil
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import pytest

from boresight import antenna as antennas
from boresight import simulation
from boresight.analysis.check import check_log
from boresight.antenna.model import Band
from boresight.core.motion import Motion
from boresight.core.observations import Observations
from boresight.devices.motion import MotionModule, recorded
from boresight.devices.oled import Oled
from boresight.devices.receiver import Receiver
from boresight.devices.rig import Rig
from boresight.devices.sdcard import SdCard
from boresight.formats.receivers import nmea
from boresight.simulation import Scenario, Tumbling, simulate
from boresight.solving import Options, documents
from boresight.testbed import Testbed, cardimage, open_testbed

START_S = 4  # when the receiver begins to talk
CROWDED_MS = 1_481_787_600_000  # the simulated sky then holds over 40 satellites for some minutes


def bursts(seconds, receiver=0, **scenario):
    for block in simulate(Scenario(minutes=seconds / 60, **scenario), receiver):
        observations = block.observations
        yield from zip(observations.time_ms.tolist(), nmea.encode(observations), strict=True)


def receiver(seconds=600, **scenario):
    """Its antenna turns, so that a screen which is being kept up to date changes."""
    return timed_receiver(bursts(seconds, pointing=Tumbling(3), **scenario))


def timed_receiver(played, baud=115200):
    """Its `ends_s` has the rig's time of each burst's last byte, by the burst's own time."""
    ends_s = {}

    def noted():
        for time_ms, data in played:
            first_ms = next(iter(ends_s), time_ms)
            ends_s[time_ms] = START_S + (time_ms - first_ms) / 1000 + len(data) * 10 / baud
            yield time_ms, data

    made = Receiver(noted(), baud=baud, delay_s=START_S)
    made.ends_s = ends_s
    return made


def two_bands(seconds, **scenario):
    """A sky of at least 40 satellites on L1 and L5, and an antenna file that knows both bands."""
    antenna = antennas.load()
    antenna = replace(antenna, other_bands={"L5": Band.of(antenna)})
    receivers = (simulation.Receiver(antenna, weakest_dbhz=10),)
    scenario = {"start_ms": CROWDED_MS, "bands": ("L1", "L5"), "positions": True} | scenario
    made = Scenario(seconds / 60, receivers=receivers, **scenario)
    return Observations.join(block.observations for block in simulate(made)), antenna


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
        crashed = events(health, "task-crashed")
        assert bool(crashed) == crashes, crashed
        return health


@contextmanager
def field(folder, engine="micropython", settings="", documents=None, **parts):
    """Anything that `parts` does not name is fitted and in order."""
    if "card" not in parts:
        parts["card"] = blank_card(folder)
    parts = {"receivers": [receiver(), None], "oled": Oled()} | parts
    with open_testbed(engine, Rig(**parts), documents or flash(settings)) as testbed:
        yield Field(testbed, folder)


def tracked_field(folder, engine, seconds, pointing, settings="", listener=None, **scenario):
    """A lopsided antenna on two bands, with a gyro and a compass, and the tracker on."""
    antenna = simulation.lopsided(two_bands(1)[1], 2)
    made = Scenario(
        seconds / 60,
        pointing=pointing,
        bands=antenna.bands,
        receivers=(simulation.Receiver(antenna, weakest_dbhz=10),),
        sensors=simulation.Sensors(),
        **scenario,
    )
    sky = Observations.join(block.observations for block in simulate(made))
    motion = Motion.join(simulation.simulate_motion(made))
    body = recorded([motion], lambda now_s: made.first_ms + 1000 * (now_s - START_S))
    return field(
        folder,
        engine,
        documents=flash(f"track = yes\n{settings}", antenna=antenna),
        receivers=[timed_receiver(zip(sky.time_ms.tolist(), nmea.encode(sky), strict=True)), None],
        motion=MotionModule(body),
        listener=listener,
    )
