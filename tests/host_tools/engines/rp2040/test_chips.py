"""The emulator itself: what it adds to rp2040js, seen from MicroPython."""

import itertools
import subprocess
import sys

import pytest
from vcd.reader import TokenKind, tokenize

from boresight.core.errors import FirmwareError
from boresight.devices.oled import Oled
from boresight.devices.receiver import Receiver
from boresight.devices.rig import Rig
from boresight.engines.rp2040 import pair
from boresight.engines.rp2040.interpreter import ChipInterpreter
from boresight.engines.rp2040.serving import served
from support.chips import require_chips

PRELUDE = """
import machine, rp2, time
from machine import ADC, I2C, SPI, UART, Pin, mem32
def timed(action):
    start = time.ticks_us()
    action()
    print(time.ticks_diff(time.ticks_us(), start))
"""


def repl(chips, board):
    interpreter = ChipInterpreter(chips, board)
    interpreter.run(PRELUDE)
    return interpreter


@pytest.fixture(scope="module")
def running():
    require_chips()
    rig = Rig(oled=Oled())
    with pair.start(rig, [{"folder/kept.txt": b"kept"}, {}]) as chips:
        yield rig, chips


@pytest.fixture
def boards(running):
    """The rig, the chips, and each board freshly reset."""
    rig, chips = running
    chips.miswire()
    for board in (0, 1):
        chips.reset(board)
    chips.run_until(chips.now_us + 100_000)
    return rig, chips, repl(chips, 0), repl(chips, 1)


def test_it_is_a_32_bit_machine_and_reports_exceptions(boards):
    *_, mcu0, _ = boards
    source = "@micropython.viper\ndef square(x: int) -> int:\n return x * x\nprint(square(65537))"
    assert mcu0.run(source) == "131073\n"
    with pytest.raises(FirmwareError, match="ZeroDivisionError"):
        mcu0.run("1 // 0")
    assert mcu0.run("print('still there')") == "still there\n"


def test_an_unaligned_pointer_is_a_hard_fault(boards):
    *_, mcu0, _ = boards
    mcu0.run("@micropython.viper\ndef first(words: ptr32) -> int:\n return words[0]")
    with pytest.raises(FirmwareError, match=r"MCU0: hard fault.*unaligned"):
        mcu0.run("first(memoryview(bytearray(8))[2:])")


def test_flash_and_scratch_registers_outlive_the_watchdog(boards):
    _, chips, mcu0, _ = boards
    mcu0.run("with open('new', 'w') as f: f.write('abc' * 2000)\nmem32[0x4005800C] = 77")
    with pytest.raises(FirmwareError, match="reset"):
        mcu0.run("machine.WDT(timeout=50); time.sleep(1)")
    after = repl(chips, 0).run(
        "print(mem32[0x4005800C], machine.reset_cause() == machine.WDT_RESET)"
    )
    assert after == "77 True\n"
    assert chips.files(0) == {"folder/kept.txt": b"kept", "new": b"abc" * 2000}


def test_two_drivers_fail_the_run_even_at_one_level(boards):
    *_, mcu0, mcu1 = boards
    mcu0.run("Pin(5, Pin.OUT, value=1)")
    assert mcu1.run("print(Pin(5).value())") == "1\n"
    with pytest.raises(FirmwareError, match="both boards drive GP5"):
        mcu1.run("Pin(5, Pin.OUT, value=1)")


@pytest.mark.parametrize(
    ("fault", "seen"),
    [
        ({}, [2]),
        ({"opened": [2]}, []),
        ({"shorted": [(2, 3)]}, [2, 3]),
        ({"swapped": [(2, 7)]}, [7]),
        ({"tied": [(2, False), (9, True)]}, [9]),
    ],
)
def test_broken_wires(boards, fault, seen):
    _, chips, mcu0, mcu1 = boards
    chips.miswire(**fault)
    mcu0.run("Pin(2, Pin.OUT, value=1)")
    assert mcu1.run("print([n for n in range(16) if Pin(n).value()])") == f"{seen}\n"


def test_the_clock_sets_the_speed_and_sleep_is_not_busy(boards):
    _, chips, mcu0, _ = boards
    work = "timed(lambda: sum(range(5000)))"
    fast_us = int(mcu0.run(work))
    assert int(mcu0.run(f"machine.freq(48_000_000); {work}")) / fast_us == pytest.approx(
        125 / 48, 0.02
    )
    before_us = chips.busy_us[0]
    mcu0.run("time.sleep(5)")
    assert 0 < chips.busy_us[0] - before_us < 10_000


def test_the_crystals_differ(boards, monkeypatch):
    rig, _, *interpreters = boards
    changes_us = [], []
    monkeypatch.setattr(rig, "pin_write", lambda board, us, *_: changes_us[board].append(us))
    for each in interpreters:
        each.begin("led = Pin(25, Pin.OUT, value=1); time.sleep(100); led(0)")
    for each in interpreters:
        each.finish()
    lit_us = [changes[-1] - changes[-2] for changes in changes_us]
    assert lit_us[0] - lit_us[1] == pytest.approx(3700, abs=1100)  # sleep rounds to a millisecond


def test_bytes_come_at_the_baud_rate_and_overrun_a_small_ring(boards):
    rig, chips, mcu0, _ = boards
    mcu0.run("uart = UART(0, 9600, tx=Pin(16), rx=Pin(17), rxbuf=512)")
    rig.receivers[0] = Receiver([(0, bytes(range(200)) * 5)], baud=9600, delay_s=chips.now_us / 1e6)
    counts = mcu0.run("for _ in range(3): time.sleep_ms(100); print(uart.any())").split()
    assert int(counts[2]) - int(counts[1]) == pytest.approx(96, abs=2)
    kept = mcu0.run("time.sleep(2); data = uart.read(); print(len(data), data[199], data[511])")
    assert kept.split() == ["544", "199", "111"]  # the ring and the FIFO
    assert int(mcu0.run("timed(lambda: (uart.write(bytes(96)), uart.flush()))")) > 99_000


def test_spi_and_i2c_take_their_time(boards):
    rig, _, mcu0, mcu1 = boards
    mcu0.run("spi = SPI(1, 1_000_000, sck=Pin(26), mosi=Pin(27), miso=Pin(28))")
    assert 4096 < int(mcu0.run("timed(lambda: spi.write(bytes(512)))")) < 5200
    mcu1.run("i2c = I2C(1, sda=Pin(26), scl=Pin(27), freq=400_000)")
    assert 2900 < int(mcu1.run("timed(lambda: i2c.writeto(0x3C, b'@' + bytes(128)))")) < 3600
    assert rig.oled.longest_write == 129
    with pytest.raises(FirmwareError, match="EIO"):
        mcu1.run("i2c.writeto(0x3D, b'nobody')")


def test_i2c_reads_reach_the_device_that_is_addressed(boards, monkeypatch):
    rig, *_, mcu1 = boards
    writes = []

    def write(now_us, address, data):
        writes.extend([data] if data else [])
        return address == 0x68

    def read(now_us, address):
        return itertools.count(writes[-1][0]) if address == 0x68 else None

    monkeypatch.setattr(rig, "i2c_write", write)
    monkeypatch.setattr(rig, "i2c_read", read)
    mcu1.run("i2c = I2C(1, sda=Pin(26), scl=Pin(27), freq=400_000)")
    assert mcu1.run("print(i2c.readfrom_mem(0x68, 0x41, 3), i2c.readfrom(0x68, 1))") == (
        "b'ABC' b'A'\n"
    )
    assert writes == [b"A"]
    assert 900 < int(mcu1.run("timed(lambda: i2c.readfrom(0x68, 40))")) < 1400
    with pytest.raises(FirmwareError, match="EIO"):
        mcu1.run("i2c.readfrom(0x69, 1)")


def test_the_adc_reads_the_cell_against_its_own_reference(boards):
    *_, mcu0, _ = boards
    share = float(mcu0.run("print(ADC(Pin(29)).read_u16() / 65535)"))
    assert 3 * 3.27 * share == pytest.approx(3.95, abs=0.003)


def test_flash_is_read_through_a_cache_of_two_ways(boards):
    *_, mcu0, _ = boards
    mcu0.run("""
@micropython.viper
def visit(lines: int, step: int):
    flash = ptr32(0x10040000)
    for count in range(30000):
        word = flash[(count & lines - 1) * step]
""")

    def cycles(lines, step_bytes):
        return int(mcu0.run(f"timed(lambda: visit({lines}, {step_bytes // 4}))")) * 125 / 30000

    hit = cycles(1, 8)
    assert cycles(2, 8192) == pytest.approx(hit, abs=1)
    assert cycles(4, 8192) == pytest.approx(hit + 56, abs=1)  # four lines fight for one set
    assert cycles(2048, 8) < hit + 5  # 16 KB fit, once they are loaded
    assert cycles(8192, 4) == pytest.approx(hit + 28, abs=2)  # 32 KB do not; two words a line


def test_a_uart_on_too_slow_a_system_clock_fails_the_run(boards):
    *_, mcu0, _ = boards
    with pytest.raises(FirmwareError, match="UART0 is in use on a system clock of 24 MHz"):
        mcu0.run("machine.freq(24_000_000); UART(0, tx=Pin(16), rx=Pin(17)); time.sleep_ms(5)")


@pytest.mark.parametrize(("register", "name"), [(0x400080A4, "WAKE_EN"), (0x400080AC, "SLEEP_EN")])
def test_gating_a_uart_in_use_fails_the_run(boards, register, name):
    *_, mcu0, _ = boards
    mcu0.run(f"mem32[0xE000ED10] |= 4; mem32[{register}] &= ~(3 << 6); time.sleep_ms(5)")
    with pytest.raises(FirmwareError, match=f"UART0 is in use while {name}"):
        mcu0.run("UART(0, tx=Pin(16), rx=Pin(17)); time.sleep_ms(5)")


def test_pio_keeps_dividers_and_delays_and_sees_its_inputs_two_cycles_late(tmp_path):
    require_chips()
    program = """
@rp2.asm_pio(set_init=rp2.PIO.OUT_LOW)
def pulse():
    pull()
    set(pins, 1)[6]
    set(pins, 0)
@rp2.asm_pio(set_init=rp2.PIO.OUT_LOW)
def follow():
    wait(1, gpio, 0)
    set(pins, 1)
rp2.StateMachine(1, follow, set_base=Pin(1)).active(1)
machine = rp2.StateMachine(0, pulse, freq=25_000_000, set_base=Pin(0))
machine.active(1)
machine.put(0)
"""
    with pair.start(Rig(), [{}, None], vcd=tmp_path / "bus.vcd") as chips:
        repl(chips, 0).run(program)
    names, changes, now_ns = {}, {}, 0
    with open(tmp_path / "bus.vcd", "rb") as file:
        for token in tokenize(file):
            if token.kind is TokenKind.VAR:
                names[token.var.id_code] = token.var.reference
            elif token.kind is TokenKind.CHANGE_TIME:
                now_ns = token.time_change
            elif token.kind is TokenKind.CHANGE_SCALAR:
                changes[names[token.data.id_code], token.data.value] = now_ns
    assert len(names) == 20
    assert changes["D0", "0"] - changes["D0", "1"] == 7 * 40
    # Caught by the next edge, two cycles in the synchroniser, then `wait` and `set`.
    assert changes["D1", "1"] - changes["D0", "1"] in (4 * 8, 5 * 8)


def test_mpremote_reaches_a_served_chip(tmp_path):
    require_chips()
    (tmp_path / "note.txt").write_bytes(b"over the wire")
    with pair.start(Rig(), [None, {"main.py": b"import time\ntime.sleep(600)"}]) as chips:
        with served(chips) as addresses:
            words = ["connect", addresses[1], "cp", str(tmp_path / "note.txt"), ":note.txt"]
            subprocess.run([sys.executable, "-m", "mpremote", *words], check=True, timeout=120)
        assert chips.files(1)["note.txt"] == b"over the wire"
