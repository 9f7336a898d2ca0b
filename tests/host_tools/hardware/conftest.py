import pytest
from serial.tools import list_ports

from boresight.commands.cli import main
from boresight.engines.board import roles, session
from boresight.hardware import flashing, watching
from support import picos


@pytest.fixture(autouse=True)
def computer(monkeypatch, tmp_path):
    """No real port and no real configuration; and patience, as emulated time passes slowly."""
    monkeypatch.setattr(list_ports, "comports", lambda *_: list(picos.PORTS))
    monkeypatch.setattr(roles, "memory_file", lambda: tmp_path / "config" / "boards.json")
    monkeypatch.setattr(session, "STOP_S", 120)
    monkeypatch.setattr(watching, "ANSWER_S", 240)
    monkeypatch.setattr(flashing, "START_S", 240)
    yield
    picos.PORTS.clear()


@pytest.fixture
def command(capsys):
    """Runs the command line, checks its exit status, and returns all that it printed."""

    def run(*words, status=0):
        found = main([str(word) for word in words])
        printed = capsys.readouterr()
        assert found == status, printed
        if status == 2:
            assert printed.err.strip().splitlines()[-1].count("boresight: ") == 1
        return printed.out if "--json" in words else printed.out + printed.err

    return run
