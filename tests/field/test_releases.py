"""One board carries this release, and the other the firmware of release 0.1, from the history."""

from pathlib import Path

import pytest

from boresight import formats
from boresight.devices.oled import Oled
from boresight.devices.receiver import Receiver
from boresight.devices.rig import Rig
from boresight.engines import open_pair, packaging
from boresight.formats.receivers import nmea
from boresight.testbed import Testbed
from support.checked import Firmware
from support.field import START_S, Field, blank_card, events, files_of, two_bands
from support.released import released_files

RELEASED = Path(__file__).parents[1] / "promises" / "4fc037e"


@pytest.mark.parametrize("old", [0, 1])
def test_both_receivers_are_logged_and_solved_and_the_log_says_so(tmp_path, old):
    documents = {name: (RELEASED / name).read_bytes() for name in ("settings.txt", "antenna.json")}
    documents["settings.txt"] += b"\nbaud = 115200\nconfigure_receiver = no\nearliest_week = 0\n"
    files = [packaging.board_files(name, documents, compiled=False) for name in packaging.BOARDS]
    files[old] = released_files(packaging.BOARDS[old], documents, compiled=False)
    sky, _ = two_bands(10)
    bursts = list(zip(sky.time_ms.tolist(), nmea.encode(sky), strict=True))
    rig = Rig([Receiver(bursts, delay_s=START_S) for _ in "AB"], blank_card(tmp_path), Oled())
    with open_pair("micropython", rig, files) as pair:
        run = Field(Testbed(rig, pair), tmp_path)
        run.run(START_S + 11)
        health = run.finish()
    assert (health.epochs, health.solutions, health.lost) == ([10, 10], 20, False)
    assert health.counters[1]["solver.solved"] == 20
    (said,) = events(health, "releases-differ")
    assert ("MCU0 has 0.1" if old == 0 else "MCU1 0.1") in said
    assert formats.read(files_of(rig.card)).bands == (("L1",), ("L1", "L5"))[old]


def test_the_number_that_the_boards_exchange_is_the_version():
    core = Firmware().load("core")
    major, minor, patch = map(int, core.VERSION.split("."))
    assert major << 12 | minor << 6 | patch == core.RELEASE
