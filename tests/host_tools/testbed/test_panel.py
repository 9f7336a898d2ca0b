"""Adafruit's driver under Blinka's own `busio`, with the modelled panel on its wires."""

import sys
import types

import numpy as np
import pytest

from boresight.core.errors import SetupError
from boresight.devices.oled import Oled
from boresight.testbed.panel import open_panel


@pytest.fixture
def attach(monkeypatch):
    monkeypatch.setenv("BLINKA_SKIP_DEPENDENCY_CHECK", "1")
    import busio

    def attach(oled):
        class Wires:
            def writeto(self, address, buffer, stop):
                if not oled.write(0, address, bytes(buffer)):
                    raise OSError(121, "Remote I/O error")

            def readfrom_into(self, address, buffer, stop):
                self.writeto(address, b"", stop)

        monkeypatch.setitem(sys.modules, "board", types.SimpleNamespace(SCL=3, SDA=2))
        monkeypatch.setattr(busio.I2C, "init", lambda self, *_: setattr(self, "_i2c", Wires()))
        return oled

    return attach


FRAME = np.random.default_rng(1).random((64, 128)) < 0.3


@pytest.mark.parametrize("address", [0x3C, 0x3D])
def test_frames_arrive_pixel_for_pixel_and_the_panel_ends_dark(attach, address):
    oled = attach(Oled(address))
    with open_panel() as panel:
        assert oled.on and oled.lit_share == 0
        for frame in (FRAME, ~FRAME):
            panel.show(frame)
            assert np.array_equal(oled.pixels(), frame)
        sent = oled.bytes_received
        panel.show(~FRAME)
        assert oled.bytes_received == sent
    assert not oled.on


def test_an_empty_bus_is_named(attach):
    attach(Oled()).answering = False
    with pytest.raises(SetupError, match="nothing answers at I2C address"), open_panel():
        pass


def test_a_panel_that_comes_loose_is_named(attach):
    oled = attach(Oled())
    with pytest.raises(SetupError, match="stopped answering"), open_panel() as panel:
        oled.answering = False
        panel.show(FRAME)


def test_a_computer_without_i2c_is_named(attach, monkeypatch):
    monkeypatch.setitem(sys.modules, "board", types.SimpleNamespace(SCL=None))
    with pytest.raises(SetupError, match=r"no OLED is attached.*BLINKA_FT232H"), open_panel():
        pass


def test_a_failure_inside_blinka_becomes_one_line(attach, monkeypatch):
    def refuse(*_):
        raise RuntimeError("no FT232H device found\nsecond line")

    attach(Oled())
    monkeypatch.setattr("busio.I2C.init", refuse)
    with pytest.raises(SetupError, match=r"attached.*device found$"), open_panel():
        pass
