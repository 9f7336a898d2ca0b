"""Buttons, blanking, power-down and a failing panel."""

import numpy as np
import pytest

from boresight.devices.buttons import SCREENS, Buttons
from boresight.devices.oled import Oled
from support.checked import Firmware
from support.display import Bench, epoch, invented_sky, solution, status

FEED = (status(), epoch(invented_sky()), solution(213.4, 67.5))
LANDMARKS = {
    "menu": "SNR levels",
    "sky": "tracked",
    "snr": "peak",
    "attitude": "sigma",
    "bus": "received",
    "battery": "source",
}


def showing(bench):
    return [name for name, text in LANDMARKS.items() if bench.shows(text)]


def test_it_starts_on_the_attitude_screen(mcu1):
    assert showing(Bench(mcu1, feed=FEED).run(0.5)) == ["attitude"]


@pytest.mark.parametrize("screen", ["menu", *SCREENS])
def test_the_route_reaches_each_screen_from_a_dark_panel(mcu1, screen):
    bench = Bench(mcu1, settings="screen_off_s = 5", feed=FEED).open("battery").run(7.13)
    assert not bench.oled.on
    assert showing(bench.open(screen)) == [screen]


def test_the_menu_wraps_and_remembers_its_place(mcu1):
    bench = Bench(mcu1, feed=FEED).open("menu", "up", "select")
    assert showing(bench) == ["battery"]
    assert showing(bench.press("menu", "up", "select")) == ["bus"]


def presses(volts):
    class Adc:
        def read_u16(self):
            return round(next(readings) / 3.3 * 65535)

    readings = iter(volts)
    buttons = Firmware().load("screens.buttons").Buttons(Adc(), Buttons().ladder)
    return [name for _ in volts if (name := buttons.poll())]


@pytest.mark.parametrize("name", Buttons().ladder["ohms"])
@pytest.mark.parametrize("error", [0.95, 1.05])
@pytest.mark.parametrize("internal_ohms", [50e3, 1e12])
def test_buttons_are_read_despite_tolerances_and_the_internal_pull_up(name, error, internal_ohms):
    ladder = Buttons().ladder
    ohms = ladder["ohms"][name] * error
    pull_up = 1 / (error / ladder["pull_up_ohms"] + 1 / internal_ohms)
    assert presses([3.3, 3.3, *[3.3 * ohms / (ohms + pull_up) + 0.03] * 50]) == [name]


def test_bounce_edges_and_a_pin_stuck_low_press_nothing_extra():
    assert presses([3.3, 3.3, 2.1, 0, 3.3, 0, 0, 3.3, 0, 0, 1.3, 1.3, 3.3, 3.3]) == ["up"]
    assert presses([0] * 20) == []


def test_it_blanks_when_idle_and_the_waking_press_does_nothing_else(mcu1):
    bench = Bench(mcu1, settings="screen_off_s = 30", feed=FEED).run(29)
    assert bench.oled.on
    bench.run(3)
    assert not bench.oled.on and not bench.oled.pump_on
    writes, beats = len(bench.writes), bench.value("display.beats")
    bench.run(10)
    assert len(bench.writes) == writes
    assert 10 <= bench.value("display.beats") - beats <= 41
    assert showing(bench.press("menu")) == ["attitude"]


def test_a_time_of_zero_never_blanks(mcu1):
    assert Bench(mcu1, settings="screen_off_s = 0").run(130).oled.on


def test_a_new_card_fault_wakes_it_once(mcu1):
    bench = Bench(mcu1, settings="screen_off_s = 5", feed=FEED).run(8)
    bench.feed = [status(card="card full")]
    assert bench.run(1).shows("card full")
    assert not bench.run(7).oled.on


def test_a_notice_wakes_it_wraps_and_goes_away(mcu1):
    bench = Bench(mcu1, settings="screen_off_s = 20", feed=FEED).run(23)
    bench.do("display.notice('settings.txt line 3: expected a whole number from 1 to 10 é' * 9)")
    assert bench.run(0.5).shows("settings.txt", "expected", "whole")
    assert showing(bench.run(10)) == ["attitude"]
    bench.do("display.notice('Battery low')")
    assert bench.run(0.5).shows("Battery low")
    assert showing(bench.press("menu")) == ["attitude"]


def test_a_screen_that_finds_no_heap_says_so_and_leaves_the_menu(mcu1):
    bench = Bench(mcu1, feed=FEED).run(0.5)
    bench.do("display._menu.chosen = lambda: bytearray(1 << 29)")
    assert bench.press("menu").press("select").shows("No memory")
    assert showing(bench.run(10)) == ["menu"]


def test_off_is_display_then_pump_and_is_final(mcu1):
    bench = Bench(mcu1, feed=FEED).run(1.05)
    bench.writes.clear()
    bench.do("display.off(); display.notice('late')")
    bench.press("menu").run(2)
    assert bench.writes == [b"\x00\xae\x8d\x10"]
    assert not bench.oled.on and not bench.oled.pump_on


def test_the_noise_in_a_new_panel_is_never_shown(mcu1):
    bench = Bench(mcu1, feed=FEED)
    shares = [bench.run(0.004).oled.lit_share for _ in range(120)]
    assert set(shares) == {0, shares[-1]} and 0 < shares[-1] < 0.25


def test_only_changes_are_sent_and_they_add_up_to_the_frame(mcu1):
    bench = Bench(mcu1, feed=FEED).run(1)
    before = bench.oled.bytes_received
    assert bench.run(3).oled.bytes_received - before < 20
    bench.feed = [status(), solution(213.5, 67.5)]
    assert 20 < bench.run(1).oled.bytes_received - before < 120
    bench.open("snr").open("sky").open("attitude")
    assert bench.oled.longest_write <= 48
    fresh = Bench(mcu1, feed=bench.feed).run(1)
    assert np.array_equal(bench.oled.pixels(), fresh.oled.pixels())


@pytest.mark.parametrize(
    ("oled", "settings"), [(Oled(0x3D), ""), (Oled(sh1106=True), "oled_column_offset = 2")]
)
def test_other_modules_show_the_same_picture(mcu1, oled, settings):
    expected = Bench(mcu1, feed=FEED).run(1).oled.pixels()
    bench = Bench(mcu1, oled, settings, FEED).run(1)
    assert np.array_equal(oled.pixels(), expected)
    assert bench.reports == []
    bench.do("display.off()")
    assert not oled.pump_on


def test_new_settings_take_effect(mcu1):
    bench = Bench(mcu1, settings="contrast = 40", feed=FEED).run(1)
    assert bench.oled.contrast == 40
    bench.do("settings.contrast = 200; display.configure(settings)")
    assert showing(bench.run(1)) == ["attitude"]
    assert bench.oled.contrast == 200


def test_a_missing_panel_is_reported_once_and_used_when_it_comes(mcu1):
    bench = Bench(mcu1, feed=FEED)
    bench.oled.answering = False
    assert bench.open("battery").run(10).reports == ["oled-missing"]
    bench.oled.answering = True
    assert showing(bench.run(2)) == ["battery"]
    assert bench.reports == ["oled-missing", "oled-back"]
    assert bench.value("display.counters()") == {"oled_errors": 1}


def test_a_panel_unplugged_under_a_still_picture_is_started_again(mcu1):
    bench = Bench(mcu1, feed=FEED).run(1)
    expected = bench.oled.pixels()
    bench.oled.answering = False
    bench.run(1.5).oled.power_cycle()
    bench.oled.answering = True
    assert np.array_equal(bench.run(2).oled.pixels(), expected)


def test_a_write_that_breaks_off_anywhere_is_made_good(mcu1):
    whole = Bench(mcu1, feed=FEED).run(0.35)
    for cut in range(len(whole.writes)):
        bench = Bench(mcu1, feed=FEED)
        bench.do(f"world.cut_after = {cut}")
        assert np.array_equal(bench.run(3).oled.pixels(), whole.oled.pixels()), cut
        assert bench.reports == ["oled-missing", "oled-back"]


def test_off_without_a_panel_does_not_raise(mcu1):
    bench = Bench(mcu1).run(1)
    bench.oled.answering = False
    bench.do("display.off()")
    assert bench.reports == ["oled-missing"]


def test_nothing_is_allocated_while_dark(mcu1):
    bench = Bench(mcu1, settings="screen_off_s = 1", feed=FEED).run(3)
    kind, data = FEED[1]
    bench.do(f"""
import micropython
def locked():
    micropython.heap_lock()
    try:
        display.show({kind:d}, {data}, {len(data)})
        display.show({FEED[0][0]:d}, {FEED[0][1]}, 8)
        world.run(5000)
    finally:
        micropython.heap_unlock()
locked()
""")
    assert bench.value("world.now_ms") == 8000
