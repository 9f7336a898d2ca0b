"""The real mpremote against emulated chips. A few modules stand in for the whole firmware."""

import json

import pytest

from boresight import antenna
from boresight.devices.rig import Rig
from boresight.devices.supply import Supply
from boresight.engines.board import manifest, roles
from boresight.engines.board.session import Session
from boresight.hardware import flashing
from support.picos import SERIALS, firmware, only, picos
from support.picos import installed as with_manifest

small = only("lib/core/__init__", "lib/core/chip", "lib/core/task")
DOCUMENTS = {"settings.txt": b"version = 1\n", "antenna.json": antenna.load().dumps()}


@pytest.fixture(autouse=True)
def small_firmware(monkeypatch):
    monkeypatch.setattr(flashing, "board_files", small)


def installed(board, extra=None, documents=DOCUMENTS):
    return with_manifest(board, small(board, documents) | (extra or {}))


def flash(command, bench, *words, status=0):
    with bench.plugged() as addresses:
        return command("flash", "--port", addresses[0], *words, status=status)


def test_a_blank_pico_gets_the_files_and_starts_and_a_second_flash_writes_nothing(command):
    with picos({}) as bench:
        flash(command, bench, "--board", "mcu1")
        bench.run(0.2)
        assert bench.files(0) == installed("mcu1")
        assert bench.chips.console[0].count("mcu1 runs\r\n") == 1
        assert roles.remembered() == {SERIALS[0]: "mcu1"}
        (again,) = json.loads(flash(command, bench, "--json"))["boards"]
        assert (again["board"], again["written"], again["unchanged"]) == ("mcu1", [], 6)


@pytest.mark.soak
def test_only_its_own_stale_files_go_and_the_users_are_set_aside(command):
    older = {"lib/gone/old.mpy": b"old", "lib/core/task.py": b"1/0", "lib/core/chip.mpy": b"M"}
    older["lib/core/task/was_a_package.mpy"] = b"old"
    users = {"notes.txt": b"mine", "lib/theirs.py": b"mine", "main.py.bak": b"older"}
    in_the_way = {"main.py": b"print('mine')", "lib/core/chip.py": b"1/0", "core/x.py": b"x"}
    with picos(installed("mcu0", older) | users | in_the_way) as bench:
        said = flash(command, bench)
        assert bench.files(0) == installed("mcu0") | users | {
            "main.py.bak2": b"print('mine')",
            "lib/core/chip.py.bak": b"1/0",
            "core.bak/x.py": b"x",
        }
    assert "2 files written and verified, 4 unchanged, 3 removed" in said
    assert "your main.py was in the way, and is now main.py.bak2" in said


@pytest.mark.soak
def test_another_projects_files_are_not_taken_for_ours(command):
    theirs = {"main.py": b"import time\nwhile True: time.sleep(1)", "settings.txt": b"ssid=home"}
    with picos(theirs) as bench:
        flash(command, bench, "--board", "mcu0")
        aside = {f"{name}.bak": content for name, content in theirs.items()}
        assert bench.files(0) == installed("mcu0") | aside


@pytest.mark.soak
def test_firmware_that_was_copied_on_by_hand_is_adopted(command):
    kept = DOCUMENTS | {"settings.txt": b"contrast = 7\n"}
    with picos(small("mcu1", kept) | {"main.py": firmware("mcu1")["main.py"]}) as bench:
        flash(command, bench)
        assert bench.files(0) == installed("mcu1", documents=kept)


def test_settings_and_antenna_are_kept_until_replaced(command, tmp_path):
    ours = DOCUMENTS["antenna.json"].replace(b'"name":"', b'"name":"my ')
    kept = {"settings.txt": b"contrast = 7  # dim\naverage_s = 5\n", "antenna.json": ours}
    assert ours != DOCUMENTS["antenna.json"]
    with picos(installed("mcu0", documents=kept)) as bench:
        flash(command, bench, "--average", 30)
        files = bench.files(0)
        assert files["settings.txt"] == b"contrast = 7  # dim\naverage_s = 30\n"
        assert files["antenna.json"] == ours
        (tmp_path / "settings.txt").write_text("rate_hz = 5\r\n", "utf-16", newline="")
        flash(command, bench, "--defaults", "--settings", tmp_path / "settings.txt")
        assert bench.files(0) == installed("mcu0", {"settings.txt": b"rate_hz = 5\n"})


@pytest.mark.soak
def test_a_new_pico_takes_the_documents_of_its_partner(command):
    kept = DOCUMENTS | {"settings.txt": b"cpu_mhz = 96\n"}
    with picos({}, installed("mcu1", documents=kept)) as bench:
        with bench.plugged() as (new, old):
            command("flash", "--port", old, "--port", new)
        assert bench.files(0) == installed("mcu0", documents=kept)


@pytest.mark.soak
def test_power_lost_at_any_step_starts_no_mixed_firmware_and_loses_nothing(monkeypatch, command):
    """Each run is cut off after one more change than the last, and takes up what that left."""
    kept = DOCUMENTS | {"settings.txt": b"contrast = 7\n"}
    older = {"lib/core/task.mpy": b"old", "lib/gone.mpy": b"old"}
    before, after = installed("mcu0", older, kept), installed("mcu0", documents=kept)
    call, changes = Session.call, []

    def call_until_cut(session, function, *arguments):
        result = call(session, function, *arguments)
        if function in ("remove", "rename", "write") and (function, arguments) not in changes:
            changes.append((function, arguments))
            session._transport.serial.close()
        return result

    monkeypatch.setattr(Session, "call", call_until_cut)
    with picos(before) as bench:
        while "main.py" not in (files := bench.files(0)) or files == before:
            assert {name: files[name] for name in kept} == kept
            assert "connection was lost" in flash(command, bench, status=2)
            bench.chips.reset(0)
            bench.run(0.3)
        assert files == after
    assert len(changes) >= 8


@pytest.mark.soak
def test_a_file_that_reads_back_wrong_is_not_installed(monkeypatch, command):
    call = Session.call

    def damage_a_module(session, function, *arguments):
        if function == "write" and arguments[2].startswith(b"TQ"):
            arguments = (*arguments[:2], b"AA" + arguments[2][2:])
        return call(session, function, *arguments)

    monkeypatch.setattr(Session, "call", damage_a_module)
    with picos(installed("mcu0", {"lib/core/task.mpy": b"old"})) as bench:
        assert "lib/core/task.mpy reads back wrong" in flash(command, bench, status=1)
        files = bench.files(0)
    assert files["lib/core/task.mpy"] == b"old" and "main.py" not in files


@pytest.mark.soak
def test_a_program_that_ignores_its_watchdog_when_interrupted_is_not_rebooted(command):
    feeder = b"import machine, time\nw = machine.WDT(timeout=1500)\n"
    feeder += b"while True:\n w.feed()\n time.sleep_ms(50)"
    with picos(installed("mcu0") | {"main.py": feeder}) as bench:
        boots = bench.chips.serial[0].boots
        flash(command, bench)
        bench.run(3)
        assert bench.chips.serial[0].boots == boots
        assert bench.files(0) == installed("mcu0") | {"main.py.bak": feeder}


def test_a_firmware_that_fails_late_in_its_start_is_reported(monkeypatch, command):
    main = b"import time\ntime.sleep(5)\nbytearray(1 << 20)"
    failing = small("mcu0", DOCUMENTS) | {"main.py": main}
    monkeypatch.setattr(flashing, "board_files", lambda *_: failing)
    with picos(installed("mcu0")) as bench:
        assert "does not start: MemoryError" in flash(command, bench, status=1)


@pytest.mark.soak
def test_a_firmware_that_says_nothing_draws_a_warning(monkeypatch, command):
    mute = small("mcu0", DOCUMENTS) | {"main.py": b"import time\ntime.sleep(600)"}
    monkeypatch.setattr(flashing, "board_files", lambda *_: mute)
    monkeypatch.setattr(flashing, "START_S", 1)
    with picos(installed("mcu0")) as bench:
        assert "has not said in 1 s that it runs" in flash(command, bench)


@pytest.mark.soak
def test_tracking_options_become_settings(command):
    with picos(installed("mcu1")) as bench:
        flash(command, bench, "--track", "--bands", "l1,L5", "--sensors", "gyro")
        settings = bench.files(0)["settings.txt"]
    assert settings == b"version = 1\nbands = L1, L5\ntrack = yes\nsensors = gyro\n"


PICO = "Raspberry Pi Pico with RP2040"
ABI = 6 | 3 << 8 | 4 << 10


def pose_as(monkeypatch, *facts, call=Session.call):
    def pose(session, function, *arguments):
        result = call(session, function, *arguments)
        return [result[0], *facts] if function == "describe" else result

    monkeypatch.setattr(Session, "call", pose)


@pytest.mark.soak
def test_other_boards_and_versions_are_refused_untouched(monkeypatch, command):
    cases = {
        "is a Pico W": ("Raspberry Pi Pico W with RP2040", [1, 28, 0], ABI),
        "is a Pico 2": ("Raspberry Pi Pico 2 W with RP2350", [1, 28, 0], ABI),
        "is a 'Generic ESP32": ("Generic ESP32 module with ESP32", [1, 28, 0], ABI),
        "1.25.0, older than 1.26": (PICO, [1, 25, 0], ABI),
        "reads .mpy 7.0, and this boresight makes 6.3": (PICO, [2, 0, 0], 7 | 4 << 10),
        "cannot run ARM machine code": (PICO, [1, 28, 0], 6 | 3 << 8),
    }
    with picos({"main.py": b"pass"}) as bench:
        for message, facts in cases.items():
            pose_as(monkeypatch, *facts)
            assert message in flash(command, bench, "--board", "mcu0", status=2)
        assert bench.files(0) == {"main.py": b"pass"}


@pytest.mark.soak
def test_only_a_micropython_newer_than_those_run_draws_a_warning(monkeypatch, command):
    with picos(installed("mcu0")) as bench:
        for version, warned in (([1, 28, 1], False), ([1, 29, 0], True)):
            pose_as(monkeypatch, PICO, version, ABI)
            assert ("is newer than any release" in flash(command, bench)) == warned


@pytest.mark.soak
def test_a_pico_w_with_the_plain_image_is_recognised(command):
    with picos({}, rig=Rig(supply=Supply(usb=True, pico_w=True), pull_ups=False)) as bench:
        assert "is a Pico W" in flash(command, bench, status=2)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({manifest.NAME: b'{"format": "boresight-install", "version": 2}'}, "a newer boresight"),
        ({"main.py": b"pass", "data.bin": bytes(1370_000)}, "its flash is too full"),
    ],
)
def test_a_newer_installation_and_a_full_flash_are_left_alone(command, files, message):
    with picos(files) as bench:
        assert message in flash(command, bench, "--board", "mcu0", status=2)
        assert bench.files(0) == files


@pytest.mark.parametrize("content", [b"", b"[]", b"\xff", b'{"format": "x", "board": "mcu2"}'])
def test_a_damaged_manifest_counts_as_none(content):
    with pytest.warns(UserWarning, match="damaged"):
        assert manifest.loads(content, "board") is None
