"""The two engines' UARTs and I2C buses behave alike where a driver could go wrong."""

import pytest

from boresight.devices.listener import Listener
from boresight.devices.oled import Oled
from boresight.devices.rig import Rig
from boresight.engines import open_pair
from support.chips import require_chips

MAIN = b"""
import time
from machine import I2C, UART, Pin
uart = UART(0, 9600, tx=Pin(16), rx=Pin(17), txbuf=64)
print("taken", uart.write(bytes(range(200))), uart.txdone())
time.sleep_ms(200)
print("done", uart.txdone())
uart.write(b"0123456789" * 2)
time.sleep_us(5500)
uart.init(baudrate=9600)
try:
    I2C(1, sda=Pin(26), scl=Pin(27), freq=400_000, timeout=4000).writeto(0x3C, bytes(200))
except OSError as error:
    print("errno", error.errno)
while True:
    time.sleep_ms(100)
"""


@pytest.mark.parametrize("engine", ["micropython", "rp2040"])
def test_short_writes_a_reset_in_mid_write_and_a_timeout(engine):
    if engine == "rp2040":
        require_chips()
    rig = Rig(oled=Oled(), listener=Listener(9600))
    idle = {"main.py": b"import time\nwhile True: time.sleep(1)"}
    with open_pair(engine, rig, [idle, {"main.py": MAIN}]) as pair:
        pair.run_until(1_200_000)
        (_, taken, early), (_, late), (_, errno) = map(str.split, pair.console[1].splitlines())
    assert (early, late, errno) == ("False", "True", "110")
    assert 96 <= int(taken) <= 98  # the ring and the FIFO, and what leaves meanwhile
    heard, ends_us = rig.listener.heard, rig.listener.ends_us
    assert heard[: int(taken)] == bytes(range(int(taken)))
    assert heard[int(taken) :] in (b"01234", b"012345")
    assert ends_us[90] - ends_us[0] == pytest.approx(90 * 10e6 / 9600, rel=0.001)
