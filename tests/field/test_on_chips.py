"""The faults whose outcome depends on timing, memory or the silicon, on the emulated pair."""

import json

import pytest

from boresight.analysis.check import check_log
from boresight.analysis.diffing import diff_log
from boresight.devices.families import Ublox
from boresight.devices.oled import Oled
from boresight.devices.rig import Rig
from boresight.devices.sdcard import SdCard
from boresight.engines import open_pair
from boresight.engines.packaging import BOARDS, board_files
from boresight.formats.segments import segments
from boresight.simulation import Receiver
from boresight.testbed import Testbed
from support.chips import require_chips
from support.field import Field, blank_card, events, field, files_of, flash, fsck, receiver

DARK = "screen_off_s = 5"


@pytest.fixture(autouse=True)
def chips():
    require_chips()


@pytest.mark.soak
def test_two_receivers_lose_nothing_through_a_four_second_stall(tmp_path):
    mounts = (90, 60), (270, 60)
    antennas = tuple(Receiver(mount=mount) for mount in mounts)
    receivers = [receiver(receiver=index, receivers=antennas) for index in (0, 1)]
    documents = flash(DARK, mount_a=mounts[0], mount_b=mounts[1])
    with field(tmp_path, "rp2040", documents=documents, receivers=receivers) as run:
        run.run(10)
        run.rig.card.stall_us = 4_000_000
        run.run(10)
        health = run.finish()
    assert run.rig.card.busy_us > 4e6
    assert (health.epochs, health.solutions) == ([run.sent] * 2, 2 * run.sent)
    assert not health.lost
    assert run.rig.oled.pump_off_us <= run.rig.supply.released_us - 100_000
    difference = diff_log(files_of(run.rig.card))
    assert difference.passed
    assert difference.orientations >= run.sent - 3
    fsck(run.rig.card.image)


@pytest.mark.soak
def test_a_card_that_hangs_and_a_new_one_with_other_settings(tmp_path):
    other = {"settings.txt": "method = thesis".encode("utf-16")}
    with field(tmp_path, "rp2040", DARK) as run:
        run.run(7)
        first = run.rig.card
        first.stall_us = 10**9
        run.run(12)  # up to 5 s to the next write, and 5 s of patience
        run.rig.card = blank_card(tmp_path, "other.img", other, generation="v1")
        run.run(12)
        health = run.finish()
    assert events(health, "card") == ["card error: the card stays busy", "logging"]
    assert not health.resets
    assert min(health.heap_free[0]) > 45_000
    assert min(health.heap_free[1]) > 65_000
    assert diff_log(files_of(run.rig.card)).passed
    assert check_log(files_of(SdCard(first.image))).epochs[0] > 0


@pytest.mark.soak
def test_the_watchdog_reboots_a_spinning_board_with_the_power_on(tmp_path):
    hang = b"""
import machine, time
from mcu0.power import Power
def watch(self, sound=Power._watch_switch):
    while machine.reset_cause() == machine.PWRON_RESET and time.ticks_ms() > 9000:
        machine.idle()
    sound(self)
Power._watch_switch = watch
"""
    files = [board_files(board, flash(DARK)) for board in BOARDS]
    files[0]["main.py"] = hang + files[0]["main.py"]
    rig = Rig([receiver(systems="G"), None], blank_card(tmp_path), Oled())
    with open_pair("rp2040", rig, files) as pair:
        run = Field(Testbed(rig, pair), tmp_path)
        run.run(25)
        health = run.finish()
    assert [(note.name, note.detail[:8]) for note in health.resets] == [
        ("cut-off", "the log "),
        ("boot", "watchdog"),
    ]
    assert health.last_ms - health.first_ms > 17_000


@pytest.mark.soak
def test_interval_mode_sleeps_and_wakes(tmp_path):
    settings = f"{DARK}\ninterval_on_min = 1\ninterval_period_min = 2"
    with field(tmp_path, "rp2040", settings, receivers=[receiver(systems="G"), None]) as run:
        run.run(140)
        health = run.finish()
    assert events(health, "boot") == ["power-on"] * 2 + ["interval"] * 2
    assert health.epochs[0] == health.solutions > 65
    assert not health.lost


def crowded_card(folder, seed):
    """Two different antennas of 130 satellites and every costly setting, as Notepad saves them."""
    texts = {"settings.txt": "mount_a = 90,60\nmount_b = 270,60\naverage_s = 60\nraw_log = yes"}
    for shift, name in enumerate(("antenna.json", "antenna_b.json"), seed):
        antenna = json.loads(flash()["antenna.json"])
        for system, count in zip("GREC", (32, 24, 30, 44), strict=True):
            for number in range(1, count + 1):
                row = [(number + shift) % 11 - 5, -12, 11, 10, 100]
                antenna["satellites"][f"{system}{number:02}"] = row
        texts[name] = json.dumps(antenna, separators=(",", ":")).replace("],", "],\r\n")
    files = {name: text.encode("utf-16") for name, text in texts.items()}
    return blank_card(folder, f"{seed}.img", files)


@pytest.mark.soak
def test_the_heap_holds_everything_at_once_and_then_another_card(tmp_path):
    antennas = Receiver(mount=(90, 60)), Receiver(mount=(270, 60))
    receivers = [receiver(receiver=index, receivers=antennas) for index in (0, 1)]
    receivers[1].family = Ublox()
    cards = [crowded_card(tmp_path, seed) for seed in (0, 2)]
    settings = f"{DARK}\nconfigure_receiver = yes"
    with field(tmp_path, "rp2040", settings, receivers=receivers, card=cards[0]) as run:
        run.run(22)
        run.rig.card = cards[1]
        run.run(28)
        run.finish()
    used = set()
    for card in cards:
        health = check_log(files := files_of(card))
        for name in ("task-crashed", "file-refused", "receiver-no-memory"):
            assert not events(health, name)
        print(">> heap", health.heap_free)
        assert min(health.heap_free[0]) > 30_000
        assert min(health.heap_free[1]) > 12_000
        last = list(segments(files))[-1]
        assert min(map(len, last.solutions)) > 5
        used |= {last.antenna_a, last.antenna_b}
        assert diff_log(files).passed
    assert len(used) == 4
