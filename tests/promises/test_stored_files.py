"""What users stored with release 4fc037e opens whole, on the host and on the board.

antenna.json was learned from the record nya1, of the Norwegian Mapping Authority.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from boresight import antenna, formats
from boresight.analysis.check import check_log
from boresight.analysis.diffing import diff_log
from boresight.analysis.logged import logged_attitudes, logged_orientations
from boresight.core.attitudes import Attitudes
from boresight.core.geometry import angle_deg
from boresight.devices.receiver import Receiver
from boresight.formats.attitude import read_attitudes
from boresight.formats.segments import segments
from boresight.hardware.documents import read_settings
from boresight.solving import Options, solve
from support.chips import first_quick, require_chips
from support.field import blank_card, bursts, events, field, files_of

OLD = Path(__file__).with_name("4fc037e")
CARD = OLD / "card"

pytestmark = pytest.mark.filterwarnings("error::boresight.core.errors.InputWarning")


def test_the_card_opens_whole_and_its_solutions_still_agree_with_numpy():
    health = check_log(CARD)
    assert (list(health.epochs), health.damage, health.lost) == ([30, 30], [], False)
    difference = diff_log(CARD)
    assert (difference.solved, difference.orientations, difference.passed) == (60, 30, True)


def test_the_card_gives_the_csv_files_that_the_release_made_of_it():
    then, now = read_attitudes(OLD / "attitude.csv"), Attitudes.join(logged_attitudes(CARD))
    assert np.array_equal(now.time_ms, then.time_ms)
    assert angle_deg(now.boresight, then.boresight).max() < 0.001
    body = np.concatenate([block.quaternion for block in logged_orientations(CARD)])
    written = pd.read_csv(OLD / "orientation.csv")[["qw", "qx", "qy", "qz"]]
    assert np.allclose(body, written, atol=1e-6)


def test_the_gps_file_holds_the_logs_gps_satellites():
    short, full = formats.read(next(CARD.rglob("*.gps"))), formats.read(CARD)
    assert np.array_equal(short.time_ms, full.time_ms)
    assert set(short.sv) == set(full.sv[full.sv < 256])


def test_the_antenna_file_keeps_every_value_and_its_solutions():
    loaded = antenna.load(OLD / "antenna.json")
    then, now = json.loads((OLD / "antenna.json").read_bytes()), json.loads(loaded.dumps())
    assert {name: now[name] for name in then} | {"version": 1} == then
    solved = Attitudes.join(solve(formats.read(CARD), Options(antenna=loaded, average_s=10)))
    released = read_attitudes(OLD / "attitude.csv")
    assert angle_deg(solved.boresight, released.boresight).max() < 0.02


def test_flash_takes_the_settings():
    assert read_settings(OLD / "settings.txt") == (OLD / "settings.txt").read_bytes()


@pytest.mark.parametrize("engine", first_quick(["micropython", "rp2040"]))
def test_a_board_takes_the_card_the_settings_and_the_antenna(tmp_path, engine):
    if engine == "rp2040":
        require_chips()
    stored = {path.relative_to(CARD).as_posix(): path.read_bytes() for path in CARD.glob("*/*")}
    stored |= {name: (OLD / name).read_bytes() for name in ("settings.txt", "antenna.json")}
    card = blank_card(tmp_path, files=stored)
    slow = Receiver(bursts(60, systems="G"), baud=9600, delay_s=3)
    with field(tmp_path, engine, card=card, receivers=[slow, None]) as run:
        run.run(12)
        health = run.finish()
    folder = files_of(card)
    assert {name: (folder / name).read_bytes() for name in stored} == stored
    assert events(health, "file-refused") == events(health, "setting-refused") == []
    last = list(segments(folder))[-1]
    asked = {"method": "thesis", "altitude_km": "500", "average_s": "60", "baud": "9600"}
    asked |= {"screen_off_s": "30", "raw_log": "yes", "interval_on_min": "10"}
    assert asked.items() <= last.settings.items()
    assert antenna.loads(last.antenna_a) == antenna.load(OLD / "antenna.json")
    assert len(last.solutions[0]) >= 5
    assert diff_log(folder).passed
