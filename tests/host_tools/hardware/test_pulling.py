import json
import random

import pytest
from mpremote.transport_serial import PyboardCommand, fs_hook_cmds

from boresight.devices.rig import Rig
from boresight.devices.supply import Supply
from boresight.engines.board import pico
from boresight.engines.board.session import Session
from boresight.hardware import pulling
from support.field import blank_card
from support.picos import only, picos

driver = only(
    "lib/core/__init__",
    "lib/core/buffers",
    "lib/storage/__init__",
    "lib/storage/sdc",
    "lib/storage/vol",
)
LOGS = {
    "0000001.bsl": bytes(range(256)) + random.Random(1).randbytes(34_000),
    "0000002.bsl": b"",
    "24500123.gps": b"\x04\x18\x03\r\n" * 200,
}


@pytest.fixture(autouse=True)
def only_the_driver(monkeypatch):
    monkeypatch.setattr(pico, "board_files", driver)


def logger(folder, logs=LOGS, files=None):
    card = blank_card(folder, files={f"GPSLOG/{name}": data for name, data in logs.items()})
    return picos(
        driver("mcu0") if files is None else files, rig=Rig(card=card, supply=Supply(usb=True))
    )


def pull(command, bench, folder, *words, status=0):
    with bench.plugged() as addresses:
        said = command(
            "pull", "--port", addresses[0], "-o", folder, "--json", *words, status=status
        )
    return json.loads(said) if said else None


def held(folder):
    return {path.name: path.read_bytes() for path in (folder / "GPSLOG").iterdir()}


def test_every_byte_arrives_from_a_pico_without_firmware_and_nothing_is_written(command, tmp_path):
    with logger(tmp_path, files={}) as bench:
        done = pull(command, bench, tmp_path / "out")
        assert bench.rig.card.writes == 0 and bench.files(0) == {}
    assert held(tmp_path / "out") == LOGS
    assert done["copied"] == list(LOGS) and done["copied_bytes"] == sum(map(len, LOGS.values()))


@pytest.mark.soak
def test_a_grown_log_is_carried_on_and_a_different_file_is_left_alone(command, tmp_path):
    log, gps = LOGS["0000001.bsl"], LOGS["24500123.gps"]
    other = gps[:500] + b"?" + gps[501:]
    (tmp_path / "GPSLOG").mkdir()
    for name, content in {"0000001.bsl": log[:-9], "24500123.gps": other}.items():
        (tmp_path / "GPSLOG" / name).write_bytes(content)
    with logger(tmp_path) as bench:
        done = pull(command, bench, tmp_path, status=1)
        assert done["copied_bytes"] == 9 and list(done["left"]) == ["24500123.gps"]
        assert held(tmp_path) == LOGS | {"24500123.gps": other}
        assert pull(command, bench, tmp_path / "GPSLOG", "--quick")["present"] == list(LOGS)


@pytest.mark.soak
def test_damage_on_the_cable_is_asked_for_again_and_a_broken_pull_resumes(
    monkeypatch, command, tmp_path
):
    read, answers = Session.read, []

    def bad_cable(session, *arguments):
        if len(answers) == 2:
            session._transport.serial.close()
        answers.append(read(session, *arguments))
        return answers[0][:-1] + b"?" if len(answers) == 1 else answers[-1]

    with logger(tmp_path) as bench:
        with monkeypatch.context() as patch:
            patch.setattr(Session, "read", bad_cable)
            pull(command, bench, tmp_path, status=2)
        assert held(tmp_path) == {".0000001.bsl.partial": LOGS["0000001.bsl"][:32768]}
        done = pull(command, bench, tmp_path)
        bench.run(0.2)
        assert bench.chips.console[0].count("mcu0 runs\r\n") == 2
    assert held(tmp_path) == LOGS
    assert done["copied_bytes"] == sum(map(len, LOGS.values())) - 32768


@pytest.mark.soak
def test_an_unreadable_file_costs_only_itself(monkeypatch, command, tmp_path):
    read = Session.read
    with logger(tmp_path) as bench:

        def failing_card(session, function, start, end):
            bench.rig.card.reads_to_damage = 3 if end > 30_000 else 0
            return read(session, function, start, end)

        monkeypatch.setattr(Session, "read", failing_card)
        done = pull(command, bench, tmp_path, status=1)
    assert "damaged data from the card" in done["left"]["0000001.bsl"]
    assert done["copied"] == ["0000002.bsl", "24500123.gps"]
    assert "0000001.bsl" not in held(tmp_path)


@pytest.mark.soak
def test_names_on_the_card_are_only_text(command, tmp_path):
    logs = {
        "a');print('.bsl": b"x",
        "._1.bsl": b"x",
        "DOTS.BSL": b"x",
        "sub/x": b"x",
        "ok.bsl": b"y",
    }
    with logger(tmp_path, logs) as bench:
        with bench.rig.card.image.open("r+b") as image:
            image.seek(image.read(4 << 20).index(b"DOTS    BSL"))
            image.write(b"X/../..\x82")
        done = pull(command, bench, tmp_path / "a" / "b", status=1)
    assert sorted(done["left"]) == ["X/../..é.BSL", "a');print('.bsl"]
    assert [path.name for path in (tmp_path / "a").rglob("*") if path.is_file()] == ["ok.bsl"]


@pytest.mark.parametrize(
    "name", ["", "..", "a/b", "a\\b", "C:x", "NUL", "com1.bsl", "a.", "-a", "a\n"]
)
def test_unsafe_names(name):
    assert not pulling._SAFE_NAME.fullmatch(name)


@pytest.mark.soak
def test_ctrl_c_while_the_driver_is_borrowed_leaves_the_board_running(
    monkeypatch, command, tmp_path
):
    def interrupt(command):
        raise KeyboardInterrupt

    monkeypatch.setitem(PyboardCommand.cmd_table, fs_hook_cmds["CMD_READ"], interrupt)
    with picos({"main.py": b"print('mine runs')"}) as bench:
        pull(command, bench, tmp_path, status=130)
        bench.run(0.2)
        assert "mine runs" in bench.chips.console[0].rpartition("soft reboot")[2]


def test_no_card_is_named_as_the_cause(command, tmp_path):
    with picos(driver("mcu0")) as bench, bench.plugged() as addresses:
        assert "no card" in command("pull", "--port", addresses[0], "-o", tmp_path, status=2)
