"""Asks the receiver, the OLED, the motion sensor and the buttons whether they are there."""

import asyncio
import struct
import time

from machine import ADC, I2C, UART, Pin

from core.configuration import read_settings
from core.messages import RECEIVER_STATES
from core.settings import Settings
from gnss.comm import Comm
from gnss.line import FIRST_BAUD, UNKNOWN

_RING_BYTES = 8192
_OLED_NO_OPERATION = b"\x00\xe3"


def fixed_baud() -> int:
    """The board's `baud` setting, which is 0 for a search."""
    return read_settings(open, Settings(), lambda name, detail: None).baud


def receiver(
    wires: "dict[str, int]", silence_ms: int, listen_ms: int, only_search: bool = False
) -> "list[object]":
    """Runs the firmware's task. Returns its state, what it found, and if commands were ignored."""
    settings = read_settings(open, Settings(), lambda name, detail: None)
    if only_search:
        settings.baud, settings.configure_receiver = 0, False
    rx = Pin(wires["rx"], Pin.IN, Pin.PULL_UP)
    uart = UART(wires["id"], FIRST_BAUD, tx=Pin(wires["tx"]), rx=rx, rxbuf=_RING_BYTES)
    events: "dict[str, str]" = {}

    def report(name: str, detail: str) -> None:
        events[name] = detail[2:]  # after the receiver's letter

    comm = Comm(uart, 0, settings, lambda *message: None, report, lambda: True, _RING_BYTES)
    last = "receiver-set-up" if settings.configure_receiver else "receiver-found"

    async def listen() -> None:
        asyncio.create_task(comm.run())
        for waited_ms in range(0, listen_ms, 200):
            long_enough = waited_ms > silence_ms or "receiver-silent" in events
            if last in events or (long_enough and not comm.state):
                return
            await asyncio.sleep_ms(200)

    asyncio.run(listen())
    asyncio.new_event_loop()
    found = events.get(last) or events.get("receiver-found", "")
    return [RECEIVER_STATES[comm.state], found, found.startswith(UNKNOWN)]


def _i2c(wires: "dict[str, int]") -> I2C:
    return I2C(wires["id"], sda=Pin(wires["sda"]), scl=Pin(wires["scl"]), freq=400_000)


def oled(wires: "dict[str, int]") -> "int | None":
    """Its address."""
    i2c = _i2c(wires)
    for address in (0x3C, 0x3D):
        try:
            if i2c.writeto(address, _OLED_NO_OPERATION) == len(_OLED_NO_OPERATION):
                return address
        except OSError:
            pass
    return None


def motion(wires: "dict[str, int]") -> "list[object]":
    """The gyro's and the compass's addresses, and a sample's nine values if the driver gets one."""
    from motion.parts import find
    from motion.sensors import Sensors

    i2c = _i2c(wires)
    gyro, compass = find(i2c)
    sensors, sample, values = Sensors(i2c), bytearray(20), None
    try:
        sensors.start()
        time.sleep_ms(100)
        sensors.collect()
        time.sleep_ms(200)
        if sensors.waiting() and sensors.read(sample, 0, 1):
            sensors.add_field(sample, 0)
            values = struct.unpack_from("<9h", sample, 2)
        sensors.stop()
    except OSError:
        pass
    return [gyro, compass, values]


def ladder(gpio: int) -> "list[float]":
    """As a share of 3.3 V: with the chip's pull-up, as the firmware has it, then its pull-down."""
    adc = ADC(Pin(gpio))
    shares = []
    for pull in (Pin.PULL_UP, Pin.PULL_DOWN):
        Pin(gpio, Pin.IN, pull)
        time.sleep_ms(10)
        shares.append(sum(adc.read_u16() for _ in range(8)) / (8 * 65535))
    return shares
