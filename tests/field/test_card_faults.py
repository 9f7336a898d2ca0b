import struct
import subprocess

import pytest

from boresight.analysis.check import check_log
from boresight.analysis.diffing import diff_log
from boresight.devices.families import Trimble
from boresight.devices.sdcard import SdCard
from boresight.formats.segments import segments
from support.field import blank_card, events, field, files_of, fsck, receiver, tool


def fault_is_shown(run):
    """The LED blinks twice a second, where it otherwise flashes every other second."""
    before = len(run.rig.led_changes)
    run.run(4)
    return len(run.rig.led_changes) - before >= 12


def screen_changes(run):
    before = run.rig.oled.pixels().copy()
    run.run(3)
    return (run.rig.oled.pixels() != before).any()


def status_line(run):
    return run.rig.oled.pixels()[:8].tobytes()


def finish_after_three_stalls(run):
    for _ in range(3):
        run.run(9)
        run.rig.card.stall_us = 4_000_000
    run.run(12)
    return run.finish()


@pytest.mark.parametrize("generation", ["v1", "v2", "sdhc"])
def test_every_generation_of_card_logs_all(tmp_path, generation):
    with field(tmp_path, card=blank_card(tmp_path, generation=generation)) as run:
        run.run(16)
        assert not fault_is_shown(run)
        health = run.finish()
    assert health.epochs[0] == health.solutions == run.sent >= 16
    assert not health.lost
    fsck(run.rig.card.image)


@pytest.mark.parametrize("fat", ["16", "32"])
def test_a_partitioned_card_from_another_formatter(tmp_path, fat):
    image = tmp_path / "card.img"
    with image.open("wb") as file:
        file.truncate(128 << 20)
        file.seek(446)
        file.write(struct.pack("<4xB3xII48x2s", 0x0C, 8192, 253952, b"\x55\xaa"))
    subprocess.run([tool("mkfs.vfat"), "-F", fat, "--offset", "8192", image], check=True)
    with field(tmp_path, card=SdCard(image)) as run:
        run.run(10)
        assert run.finish().epochs[0] == run.sent


def test_a_four_second_stall_loses_nothing(tmp_path):
    with field(tmp_path) as run:
        health = finish_after_three_stalls(run)
    assert run.rig.card.busy_us > 12e6
    assert health.epochs[0] == health.solutions == run.sent
    assert not health.lost


@pytest.mark.parametrize("board", [0, 1])
def test_a_trimble_is_polled_all_through_a_stall(tmp_path, board):
    receivers = [receiver(), receiver()]
    receivers[board] = receiver(systems="G")
    receivers[board].family = Trimble()
    with field(tmp_path, receivers=receivers) as run:
        health = finish_after_three_stalls(run)
    assert run.rig.card.busy_us > 12e6
    assert health.epochs[board] > 30
    assert (health.gaps, health.losses) == ([], [])


def test_a_rejected_write_or_a_damaged_read_is_tried_again(tmp_path):
    with field(tmp_path) as run:
        run.run(8)
        run.rig.card.writes_to_reject = 2
        run.run(6)
        run.rig.card.reads_to_damage = 1
        run.run(6)
        health = run.finish()
    assert health.counters[0]["storage.card_retries"] == 3
    assert (health.files, health.epochs[0], health.lost) == (1, run.sent, False)
    fsck(run.rig.card.image)


def test_a_card_that_keeps_rejecting_is_shown_and_comes_back(tmp_path):
    with field(tmp_path) as run:
        run.run(12)
        sound = status_line(run)
        run.rig.card.writes_to_reject = 10**6
        run.run(7)
        assert fault_is_shown(run)
        assert status_line(run) != sound
        run.rig.card.writes_to_reject = 0
        run.run(15)
        assert status_line(run) == sound
        health = run.finish()
    assert any("rejected a write" in detail for detail in events(health, "card"))
    assert events(health, "card")[-1] == "logging"


def test_without_a_card_it_solves_and_later_logs_what_it_lost(tmp_path):
    with field(tmp_path, card=None) as run:
        run.run(45)
        assert fault_is_shown(run)
        assert screen_changes(run)
        run.rig.card = blank_card(tmp_path)
        run.run(10)
        assert not fault_is_shown(run)
        health = run.finish()
    assert events(health, "card") == ["no card", "logging"]
    assert health.lost
    (gap,) = health.gaps
    assert health.epochs[0] + gap.epochs == run.sent
    missing = [int(note.detail) for note in health.losses if note.name == "records missing"]
    assert sum(missing) == health.counters[0]["storage.records_lost"] > gap.epochs
    assert all(note.time_ms for note in health.events + health.losses)


def test_a_card_that_is_pulled_and_soon_put_back_loses_nothing(tmp_path):
    with field(tmp_path) as run:
        run.run(12)
        image, run.rig.card = run.rig.card.image, None
        run.run(6)
        run.rig.card = SdCard(image)
        run.run(8)
        health = run.finish()
    assert (health.files, health.runs, health.epochs[0]) == (2, 1, run.sent)
    assert not health.lost
    fsck(image)


def test_a_swapped_card_keeps_its_own_files(tmp_path):
    theirs = {"GPSLOG/0000007.bsl": b"an older log", "photo.jpg": bytes(range(256)) * 100}
    with field(tmp_path) as run:
        run.run(12)
        first, run.rig.card = run.rig.card, blank_card(tmp_path, "other.img", theirs)
        run.run(40)
        run.finish()
    second = files_of(run.rig.card)
    assert {name: (second / name).read_bytes() for name in theirs} == theirs
    epochs = [check_log(log).epochs[0] for log in (files_of(first), second / "GPSLOG/0000008.bsl")]
    assert sum(epochs) == run.sent
    fsck(first.image)
    fsck(run.rig.card.image)


def test_a_full_card_says_so_in_its_log_and_a_new_one_takes_over(tmp_path):
    geometry = {"megabytes": 34, "cluster_sectors": 1}
    ballast = {"ballast": bytes(68_340 * 512)}
    card = blank_card(tmp_path, files=ballast, **geometry)
    with field(tmp_path, settings="screen_off_s = 0", card=card) as run:
        run.run(240)
        assert fault_is_shown(run)
        assert screen_changes(run)
        full, writes = run.rig.card, run.rig.card.writes
        run.run(10)
        assert full.writes == writes
        run.rig.card = blank_card(tmp_path, "other.img")
        run.run(10)
        assert run.finish().epochs[0] > 10
    health = check_log(files_of(full))
    assert events(health, "card") == ["logging", "card full"]
    assert not health.damage
    fsck(full.image)


def test_held_solutions_are_filed_under_the_settings_that_made_them(tmp_path):
    """A full card sets the method, while solutions from before wait for a card with room."""
    thesis = {"settings.txt": b"method = thesis"}
    files = thesis | {"ballast": bytes(68_500 * 512)}
    full = blank_card(tmp_path, "full.img", files, megabytes=34, cluster_sectors=1)
    with field(tmp_path, receivers=[receiver(systems="G"), None]) as run:
        run.run(12)
        run.rig.card = full
        run.run(12)
        run.rig.card = blank_card(tmp_path, "other.img", thesis)
        run.run(8)
        health = run.finish()
    assert "card full" in events(health, "card")
    log = files_of(run.rig.card)
    assert [each.settings["method"] for each in segments(log)] == ["likelihood", "thesis"]
    difference = diff_log(log)
    assert difference.passed
    assert difference.solved == health.epochs[0] > 20


def test_an_exfat_card_is_never_written_to(tmp_path):
    image = tmp_path / "exfat.img"
    with image.open("wb") as file:
        file.truncate(64 << 20)
    subprocess.run([tool("mkfs.exfat"), image], check=True, capture_output=True)
    exfat = SdCard(image)
    with field(tmp_path, card=exfat) as run:
        run.run(8)
        assert fault_is_shown(run)
        run.rig.card = blank_card(tmp_path)
        run.run(6)
        health = run.finish()
    assert exfat.writes == 0
    assert events(health, "card") == ["not FAT: format it as FAT32", "logging"]


@pytest.mark.parametrize("stuck_at", [0x00, 0xFF, 0x01])
def test_a_card_that_never_answers_stops_nothing_else(tmp_path, stuck_at):
    with field(tmp_path) as run:
        run.run(12)
        run.rig.card.stuck_at = stuck_at
        run.run(15)
        assert fault_is_shown(run)
        assert screen_changes(run)
        run.rig.card.stuck_at = None
        run.run(15)
        health = run.finish()
    assert events(health, "card")[-1] == "logging"
    assert events(health, "boot") == ["power-on", "power-on"]
    assert health.counters[1].get("queue.to_peer_lost", 0) == 0


@pytest.mark.parametrize("quirk", [{"command_busy_us": 2000}, {"knows_crc_command": False}])
def test_a_card_with_a_quirk_at_start_up_logs_all(tmp_path, quirk):
    card = blank_card(tmp_path)
    vars(card).update(quirk)
    with field(tmp_path, card=card) as run:
        run.run(8)
        health = run.finish()
    assert (events(health, "card"), health.epochs[0]) == (["logging"], run.sent)


def test_a_card_that_is_still_busy_at_boot_is_given_time(tmp_path):
    card = blank_card(tmp_path)
    card.stuck_at = 0x00
    with field(tmp_path, card=card) as run:
        run.run(0.75)  # the firmware first asks about half a second after power-on
        card.stuck_at = None
        run.run(6)
        health = run.finish()
    assert events(health, "card") == ["logging"]


def test_gps_records_that_are_dropped_are_counted(tmp_path):
    """With few satellites the full log outlasts a long absence, and the .gps log does not."""
    with field(tmp_path, receivers=[receiver(systems="G"), None]) as run:
        run.run(12)
        image, run.rig.card = run.rig.card.image, None
        run.run(20)
        run.rig.card = SdCard(image)
        run.run(8)
        health = run.finish()
    kept = sum(file.stat().st_size for file in files_of(run.rig.card).rglob("*.gps")) // 200
    assert health.epochs[0] == run.sent > kept
    assert health.counters[0]["storage.gps_records_lost"] == run.sent - kept
    assert health.lost


def test_the_last_number_being_taken_stops_nothing(tmp_path):
    taken = {f"GPSLOG/{number}.bsl": b"" for number in ("9999999", "10000000", "0000001")}
    with field(tmp_path, card=blank_card(tmp_path, files=taken)) as run:
        run.run(8)
        assert run.switch_off()
    assert check_log(files_of(run.rig.card) / "GPSLOG/0000002.bsl").epochs[0] > 0


def test_a_file_in_the_folders_place_is_named(tmp_path):
    with field(tmp_path, card=blank_card(tmp_path, files={"GPSLOG": b"mine"})) as run:
        run.run(6)
        first, run.rig.card = run.rig.card, blank_card(tmp_path, "other.img")
        run.run(8)
        health = run.finish()
    assert first.writes == 0
    assert events(health, "card") == ["card error: GPSLOG is not a folder", "logging"]
