import socket

import pytest

from boresight.core.errors import InputError, SetupError
from boresight.devices.rig import Rig
from boresight.devices.supply import Supply
from boresight.engines.board import manifest, ports, roles, session
from boresight.engines.board.manifest import Manifest
from support.picos import PORTS, SERIALS, picos, usb_port


def flashed_as(board):
    return {manifest.NAME: Manifest(board, (), "").dumps()}


def found(*arguments, **options):
    with roles.open_boards(*arguments, **options) as boards:
        return {role: SERIALS.index(pico.serial) for role, pico in boards.items()}


@pytest.fixture
def listener():
    """A port with something other than MicroPython behind it."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        yield server, f"socket://127.0.0.1:{server.getsockname()[1]}"


def test_new_boards_are_told_apart_by_their_wiring_and_the_receiver_is_left_alone(listener):
    with picos({}, {}, Rig(supply=Supply(usb=True))) as bench, bench.plugged(1, 0):
        PORTS.insert(0, usb_port(listener[1], "0001", vendor=0x1546, product=0x01A9))
        assert found(["auto"]) == {"mcu0": 0, "mcu1": 1}
    with pytest.raises(BlockingIOError):
        listener[0].accept()


@pytest.mark.soak
def test_bare_picos_are_never_guessed_at():
    with picos({}, {}) as bench:
        with bench.plugged(0, 1) as addresses:
            with pytest.raises(SetupError, match=f"--port id:{SERIALS[0]} --port id:{SERIALS[1]}"):
                found()
            assert found(addresses[::-1]) == {"mcu0": 1, "mcu1": 0}
        with bench.plugged(1):
            with pytest.raises(SetupError, match="--board mcu0"):
                found()
            assert found(assume="mcu0") == {"mcu0": 1}


@pytest.mark.soak
def test_a_wiped_board_is_remembered_and_its_partner_is_not_disturbed():
    roles.remember(SERIALS[1], "mcu0")
    with picos({}, {}) as bench, bench.plugged(0, 1):
        assert found(wanted=["mcu0"]) == {"mcu0": 1}
        assert "raw REPL" not in bench.chips.console[0]
        with pytest.warns(UserWarning, match=f"left out id:{SERIALS[0]}"):
            assert found() == {"mcu0": 1}


@pytest.mark.soak
def test_the_board_itself_knows_best():
    roles.remember(SERIALS[0], "mcu0")
    with picos(flashed_as("mcu1"), flashed_as("mcu1")) as bench:
        with bench.plugged(0):
            assert found() == {"mcu1": 0}
            with pytest.raises(SetupError, match=r"no MCU0: .* is the other board"):
                found(wanted=["mcu0"])
        with bench.plugged(0, 1), pytest.raises(SetupError, match="are both MCU1"):
            found()


def test_a_port_without_micropython_is_given_up(monkeypatch, listener, command):
    monkeypatch.setattr(session, "STOP_S", 0.1)
    said = command("flash", "--port", listener[1], status=2)
    assert said == f"boresight: {listener[1]}: no MicroPython answers there\n"


@pytest.mark.parametrize("name", ["flash", "selftest", "watch", "pull"])
def test_nothing_plugged_in_gets_one_line(command, monkeypatch, tmp_path, name):
    monkeypatch.chdir(tmp_path)
    assert "no Pico with MicroPython is plugged in" in command(name, status=2)
    assert "cannot be opened" in command(name, "--port", tmp_path / "tty", status=2)
    assert "no device with serial number 12" in command(name, "--port", "id:12", status=2)
    assert "is not a port" in command(name, "--port", "nonsense://x", status=2)
    assert list(tmp_path.iterdir()) == []


def test_mpremotes_shortcuts_are_understood(monkeypatch):
    asked = []
    monkeypatch.setattr(ports, "do_connect", lambda state, words: asked.extend(words.device))
    for address in ("a1", "u0", "c12", "port:a1"):
        ports.connect(address)
    assert asked == ["/dev/ttyACM1", "/dev/ttyUSB0", "COM12", "port:a1"]


def test_the_memory_keeps_several_loggers_and_refuses_what_it_cannot_read():
    roles.remember("aa", "mcu0")
    roles.remember("bb", "mcu0")
    assert roles.remembered() == {"aa": "mcu0", "bb": "mcu0"}
    roles.memory_file().write_text('{"version": 1, "boards": {"AA": "MCU1"}}', "utf-8-sig")
    assert roles.remembered() == {"aa": "mcu1"}
    roles.memory_file().write_text('{"version": 2}')
    with pytest.raises(SetupError, match="newer"):
        roles.remembered()
    for damaged in ("", "[", "[]", '{"version": 1, "boards": {"aa": "mcu7"}}'):
        roles.memory_file().write_text(damaged)
        with pytest.raises(InputError, match="delete it"):
            roles.remembered()
