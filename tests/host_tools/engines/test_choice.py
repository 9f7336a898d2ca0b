import sys

import pytest

from boresight import engines
from boresight.core.errors import SetupError
from support.chips import require_chips


@pytest.fixture
def no_interpreter(monkeypatch):
    monkeypatch.setitem(sys.modules, "micropython_unix", None)
    monkeypatch.setattr("boresight.engines.micropython.process.shutil", _NothingOnPath)


class _NothingOnPath:
    @staticmethod
    def which(name):
        return None


def test_the_interpreter_comes_first():
    assert engines.default_engine() == "micropython"


def test_without_it_the_emulator_stands_in(no_interpreter):
    require_chips()
    assert engines.default_engine() == "rp2040"
    with pytest.raises(SetupError, match="--engine rp2040"):
        engines.require("micropython")


def test_with_neither_the_message_says_what_to_get(no_interpreter, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SetupError, match=r"no MicroPython for the PC.*install Node\.js"):
        engines.default_engine()
