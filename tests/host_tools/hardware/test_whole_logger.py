"""Every command against the whole firmware, while it logs with its watchdog armed."""

import json

import pytest

from boresight.analysis.check import check_log
from boresight.devices.oled import Oled
from boresight.devices.receiver import Receiver
from boresight.devices.rig import Rig
from boresight.devices.supply import Supply
from boresight.engines.packaging import BOARDS, board_files
from support import field
from support.picos import installed as with_manifest
from support.picos import picos

DOCUMENTS = field.flash()


def installed(board):
    return with_manifest(board, board_files(board, DOCUMENTS))


def built(folder):
    receiver = Receiver(field.bursts(900), delay_s=2)
    return Rig([receiver, None], field.blank_card(folder), Oled(), Supply(usb=True))


def test_watch_flash_and_pull_a_logger_at_work(command, tmp_path):
    with picos(*map(installed, BOARDS), built(tmp_path)) as bench:
        bench.run(4)
        boots = bench.chips.serial[0].boots
        with bench.plugged(0, 1) as (mcu0, _):
            watched = command("watch", "--port", mcu0, "--json", "--epochs", 3)
            assert "raw REPL" not in bench.chips.console[0]
            flashed = json.loads(command("flash", "--port", mcu0, "--average", 9, "--json"))
        bench.run(4)
        with bench.plugged(0, 1):
            command("pull", "-o", tmp_path / "out")
        assert bench.chips.serial[0].boots == boots
        assert b"average_s = 9" in bench.files(0)["settings.txt"]
    assert flashed["boards"][0]["written"] == ["settings.txt", "main.py"]

    field.fsck(bench.rig.card.image)
    on_card = sorted((field.files_of(bench.rig.card) / "GPSLOG").iterdir())
    assert {path.name: path.read_bytes() for path in on_card} == {
        path.name: path.read_bytes() for path in (tmp_path / "out" / "GPSLOG").iterdir()
    }
    health = check_log(tmp_path / "out")
    assert field.events(health, "shutdown") == ["interrupted"] * 2
    assert not health.damage and not health.resets

    command("solve", tmp_path / "out", "-o", tmp_path / "numpy.csv")
    rows = (line.split(",") for line in (tmp_path / "numpy.csv").read_text().splitlines()[1:])
    elevations = {float(row[1]): float(row[3]) for row in rows}
    solutions = [
        item for item in map(json.loads, watched.splitlines()) if item["kind"] == "solution"
    ]
    assert len(solutions) >= 3
    for item in solutions:
        assert item["el_deg"] == pytest.approx(elevations[item["tow"]], abs=0.5)


@pytest.mark.parametrize("flashed", [True, False])
@pytest.mark.soak
def test_the_board_engine_agrees_with_numpy(command, tmp_path, flashed):
    """On its own firmware, or on any Pico without writing to it."""
    files = installed("mcu1") if flashed else {}
    command("simulate", "-o", tmp_path / "sky.csv", "--minutes", 0.2)
    with picos(files) as bench:
        with bench.plugged(0):
            said = json.loads(command("diff", tmp_path / "sky.csv", "--engine", "board", "--json"))
        assert bench.files(0) == files
    assert said["epochs"] == 12 and said["disagreements"] == 0


@pytest.mark.soak
def test_a_builders_first_hour(command, tmp_path):
    with picos({}, {}, built(tmp_path)) as bench:
        with bench.plugged(0, 1):
            assert command("selftest").endswith("passed\n")
            command("flash", "--settings", _saved(tmp_path, DOCUMENTS["settings.txt"]))
        assert [bench.files(board) for board in (0, 1)] == list(map(installed, BOARDS))
        with bench.plugged(0, 1):
            assert " sigma " in command("watch", "--epochs", 8)
            command("pull", "-o", tmp_path / "out")
    assert json.loads(command("diff", tmp_path / "out", "--json"))["epochs"] >= 8


def _saved(folder, content):
    (folder / "settings.txt").write_bytes(content)
    return folder / "settings.txt"
