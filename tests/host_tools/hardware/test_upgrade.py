"""Boards that the last release flashed, running on their 48 MHz, take today's firmware."""

from pathlib import Path

import pytest

from boresight.analysis.check import check_log
from boresight.devices.oled import Oled
from boresight.devices.rig import Rig
from boresight.devices.supply import Supply
from boresight.engines.packaging import BOARDS, board_files
from support import field
from support.picos import installed, picos
from support.released import RELEASE, released_files

SAMPLES = Path(__file__).parents[2] / "promises" / RELEASE
KEPT = {name: (SAMPLES / name).read_bytes() for name in ("settings.txt", "antenna.json")}
KEPT["settings.txt"] += b"cpu_mhz = 48\nconfigure_receiver = no\nearliest_week = 0\n"


@pytest.mark.soak
def test_a_running_logger_is_upgraded_and_keeps_its_settings(command, tmp_path):
    receiver = field.timed_receiver(field.bursts(900, systems="G"), 9600)  # as the settings say
    rig = Rig([receiver, None], field.blank_card(tmp_path), Oled(), Supply(usb=True))
    old = [installed(board, released_files(board, KEPT)) for board in BOARDS]
    with picos(*old, rig) as bench:
        bench.run(7)
        assert bench.chips.usage(0).slow_usb_us > 4e6  # what erratum E16 forbids
        with bench.plugged(0, 1):
            assert "kept as it is" not in command("flash")
        slow_us = bench.chips.usage(0).slow_usb_us
        for index, board in enumerate(BOARDS):
            assert bench.files(index) == installed(board, board_files(board, KEPT))
        bench.run(12)
        assert bench.chips.usage(0).slow_usb_us == slow_us
        with bench.plugged(0):
            command("pull", "-o", tmp_path / "out")
    newest = check_log(max((tmp_path / "out" / "GPSLOG").glob("*.bsl")))
    assert newest.solutions >= 8 and not newest.damage
    assert not field.events(newest, "setting-refused") + field.events(newest, "file-refused")
