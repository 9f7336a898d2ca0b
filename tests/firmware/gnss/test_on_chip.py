"""The task on the emulated RP2040, with the real UART driver and asyncio."""

import pytest

from boresight.analysis.check import check_log
from boresight.devices.families import Airoha, Casic, MediaTek, Trimble, TrimbleV1, Ublox
from boresight.devices.receiver import Receiver
from boresight.devices.rig import Rig
from boresight.engines.rp2040.interpreter import start
from support.chips import require_chips
from support.field import events, field, files_of
from support.gnss import Epoch, bursts, firmware, on_all_bands, record, skies

SCRIPT = """
import asyncio, time
from machine import UART, Pin
from core.settings import Settings
from gnss.comm import Comm
uart = UART(0, tx=Pin(16), rx=Pin(17), rxbuf=4096)
deliver = lambda kind, payload, size: print(bytes(payload[:size]).hex())
comm = Comm(uart, 0, Settings(), deliver, lambda *event: None, lambda: True, 4096)
async def main():
    asyncio.create_task(comm.run())
    await asyncio.sleep_ms(14_000)
    time.sleep_ms(%d)
    await asyncio.sleep_ms(2500)
    await comm.sleep()
asyncio.run(main())
"""


@pytest.mark.parametrize(
    ("make", "protocol", "stall_ms"),
    [
        (Ublox, "UBX", 4000),
        pytest.param(MediaTek, "NMEA", 4000, marks=pytest.mark.soak),
        pytest.param(Trimble, "TSIP", 0, marks=pytest.mark.soak),
    ],
)
def test_a_receiver_is_found_set_up_read_through_a_stall_and_put_to_sleep(make, protocol, stall_ms):
    require_chips()
    block, family = record(25, each=12), make()
    receiver = Receiver(bursts(block), baud=9600, delay_s=0.5, family=family)
    with start("mcu0", Rig(receivers=[receiver, None])) as chip:
        epochs = [Epoch.unpack(bytes.fromhex(line)) for line in chip.run(SCRIPT % stall_ms).split()]
    last = epochs[-4 - stall_ms // 1000 : -1]  # standby may cut the very last one short
    assert {epoch.protocol for epoch in last} == {protocol}
    assert [epoch.time_ms - last[0].time_ms for epoch in last] == list(
        range(0, 3000 + stall_ms, 1000)
    )
    assert all(epoch.sky == skies(block)[epoch.time_ms] for epoch in last)
    assert family.standing_by


@pytest.mark.soak
@pytest.mark.parametrize("make", [Ublox, MediaTek, Airoha, Casic, Trimble, TrimbleV1])
def test_both_boards_have_the_stack_and_heap_to_set_their_receivers_up(tmp_path, make):
    require_chips()
    families = Ublox(8), make()
    receivers = [
        Receiver(bursts(on_all_bands(record(30))), baud=9600, family=each) for each in families
    ]
    settings = "configure_receiver = yes\nscreen_off_s = 1"
    with field(tmp_path, "rp2040", settings, receivers=receivers) as run:
        run.run(16)
        assert run.switch_off()
    health = check_log(files_of(run.rig.card))
    a, b = sorted(events(health, "receiver-set-up"))
    assert a == "A u-blox at 115200 baud, 1 Hz"
    assert b.startswith(
        "B " + {Ublox: "u-blox", TrimbleV1: "Trimble", Casic: "CASIC"}.get(make, make.__name__)
    )
    assert min(health.epochs) >= 6
    assert not events(health, "receiver-no-memory")
    assert not events(health, "task-crashed")
    assert families[0].standing_by


@pytest.mark.soak
@pytest.mark.parametrize("baud", firmware.load("core.settings").BAUD_RATES)
@pytest.mark.parametrize(
    ("engine", "delay_s"), [("micropython", 0), ("micropython", 11.3), ("rp2040", 0)]
)
def test_both_boards_find_every_rate_within_a_minute(tmp_path, engine, baud, delay_s):
    if engine == "rp2040":
        require_chips()
    receivers = [Receiver(bursts(record(80)), baud=baud, delay_s=delay_s) for _ in "AB"]
    with field(tmp_path, engine, "screen_off_s = 1", receivers=receivers) as run:
        run.run(delay_s + 32)
        assert run.switch_off()
    health = check_log(files_of(run.rig.card))
    assert sorted(events(health, "receiver-found")) == [f"{each} at {baud} baud" for each in "AB"]
    assert min(health.epochs) >= 5
