"""What each screen shows, read back from the I2C bytes.

After a change of looks, run with UPDATE_SNAPSHOTS=1 and look at the files in snapshots/.
"""

import math
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from boresight.devices.buttons import SCREENS
from boresight.engines import open_interpreter
from boresight.formats.messages import Kind
from support.chips import require_chips
from support.display import Bench, epoch, invented_sky, messages, orientation, solution, status
from support.output import track

FOLDER = Path(__file__).with_name("snapshots")
CENTRE_X, CENTRE_Y, RADIUS = 25, 39, 24
ONE = (status(), epoch(invented_sky()), solution(213.4, 67.5))
TWO = (
    *(status(), epoch(invented_sky()), epoch(invented_sky(known=7, shift_db=-4), receiver=1)),
    *(solution(90.4, 60.2), solution(268.8, 58.9, 2.2, 33, receiver=1)),
    orientation((0.8, 0.1, -0.2, -0.557)),
)
NONE = (
    status(0, 255, "USB", "no card", "no fix"),
    epoch([], fix=False),
    solution(used=0, outcome=messages.TOO_FEW),
)
BANDED = (status(), epoch(invented_sky(), others={"L5": [38, 0] * 20}), solution(213.4, 67.5))
SNAPSHOTS = {
    "snr-second-band": (BANDED, "snr", "select"),
    "tracked": ((*ONE, track((213.4, 12.5, -31))), "attitude"),
    "searching": ((*ONE, track(outcome=messages.SEARCHING)), "attitude"),
    **{name: (ONE, name) for name in ("menu", *SCREENS)},
    **{f"{name}-empty": (NONE, name) for name in ("sky", "snr", "attitude", "battery")},
    "sky-one-satellite": (ONE, "sky", "up"),
    "snr-two-receivers": (TWO, "snr", "down"),
    "three-axes": (TWO, "attitude"),
    "side-by-side": (TWO, "attitude", "down"),
}


@pytest.mark.parametrize("name", SNAPSHOTS)
def test_snapshot(mcu1, name):
    feed, *way = SNAPSHOTS[name]
    art = Bench(mcu1, feed=feed).open(*way).run(2).art()
    path = FOLDER / f"{name}.txt"
    if os.environ.get("UPDATE_SNAPSHOTS"):
        path.write_text(art, "utf-8")
    assert art == path.read_text("utf-8")


def test_the_emulated_chip_draws_the_same_with_its_32_bits_and_single_floats():
    require_chips()
    with open_interpreter("rp2040", "mcu1") as chip:
        for name in ("sky", "snr-two-receivers", "three-axes", "side-by-side"):
            feed, *way = SNAPSHOTS[name]
            art = Bench(chip, feed=feed).open(*way).run(2).art()
            assert art == (FOLDER / f"{name}.txt").read_text("utf-8")


def patch(bench, az_deg, el_deg):
    """The 3x3 pixels where that direction belongs."""
    reach = RADIUS * (90 - el_deg) / 90
    x = round(CENTRE_X + reach * math.sin(math.radians(az_deg)))
    y = round(CENTRE_Y - reach * math.cos(math.radians(az_deg)))
    return bench.oled.pixels()[y - 1 : y + 2, x - 1 : x + 2]


def test_the_sky_has_north_up_and_east_right_and_tells_tracked_from_known(mcu1):
    sky = [("G1", 0, 45, 40), ("E2", 90, 15, 0), ("R3", 225, 30, 40), ("C4", 270, -20, 35)]
    bench = Bench(mcu1, feed=[status(), epoch([*sky, ("S31", None, 0, 33)])]).open("sky")
    assert all(patch(bench, *place).all() for place in ((0, 45), (225, 30), (270, 0)))
    assert patch(bench, 90, 15).sum() == 8 and not patch(bench, 90, 15)[1, 1]
    assert not any(patch(bench, *place).all() for place in ((180, 45), (135, 30), (0, 0)))
    assert bench.press("down", "down").shows("GAL", "90^", "15^", "not tracked")
    assert bench.press("down", "down").shows("BDS", "-20^", "35.0 dB-Hz")
    assert bench.press("down").shows("SBS", "no direction")


def test_select_swaps_the_receiver_on_the_sky_plot(mcu1):
    bench = Bench(mcu1, feed=TWO).open("sky")
    assert bench.shows("36") and not bench.shows("33")
    assert bench.press("select").shows("33") and not bench.shows("36")


def bar_heights(bench, column):
    return [int(np.argmin(bench.oled.pixels()[50:20:-1, 14 + 11 * n + column])) for n in range(3)]


def test_bars_are_in_order_to_scale_and_paired_by_satellite(mcu1):
    a = epoch([("E5", 0, 9, 31), ("G12", 0, 9, 47), ("G3", 0, 9, 0)])
    b = epoch([("R1", 0, 9, 39), ("E5", 0, 9, 51)], receiver=1)
    bench = Bench(mcu1, feed=[status(), a, b]).open("snr")
    assert bar_heights(bench, 0) == [24, 0, 12]
    assert bar_heights(bench, 5) == [0, 18, 27]
    assert bench.shows("peak", "51")
    assert bench.oled.pixels()[51 - 27, 60:120].mean() == 0.6
    bench.feed.remove(b)
    assert bar_heights(bench.run(8), 5) == [0, 0, 0]


def test_select_steps_through_the_bands_that_are_heard(mcu1):
    sky = [("G3", 0, 9, 47), ("E5", 0, 9, 0)]
    bench = Bench(mcu1, feed=[status(), epoch(sky, others={"L2": [31, 39], "L6": [0, 51]})])
    bench.open("snr")
    for name, heights in (("L1", [24, 0, 0]), ("L2", [12, 18, 0]), ("L6", [27, 0, 0])):
        assert (bench.shows(name), bar_heights(bench, 0)) == (True, heights)
        bench.press("select")
    assert bench.shows("L1")


def test_a_receiver_without_l1_is_shown(mcu1):
    bench = Bench(mcu1, feed=[status(), epoch([("E5", 0, 45, 0)], others={"L5": [39]})])
    assert bench.open("snr").shows("L5") and bar_heights(bench, 0) == [18, 0, 0]
    assert patch(bench.open("sky"), 0, 45).all()
    assert bench.press("down").shows("L5", "39.0 dB-Hz")


@pytest.mark.parametrize(
    ("outcome", "words"), [(7, "Searching"), (8, "Lost"), (9, "yaw cannot"), (0, "pitch")]
)
def test_the_trackers_state_is_shown_and_its_guesses_are_not(mcu1, outcome, words):
    bench = Bench(mcu1, feed=[*ONE, track((213.4, 0, 30), outcome)]).open("attitude")
    assert bench.shows(words)
    assert bench.shows("213.4", font="LARGE") == (outcome == 0)
    assert patch(bench, 303.4, 60).all() == (outcome == 0)


def test_every_satellite_of_two_full_epochs_has_its_bar_on_some_page(mcu1):
    a = epoch([(f"C{number}", 0, 9, 17) for number in range(64, 0, -1)])
    b = epoch([(f"G{number}", 0, 9, 17) for number in range(64, 0, -1)], receiver=1)
    bench = Bench(mcu1, feed=[status(), a, b]).open("snr")
    bars = 0
    for _ in range(13):
        bars += bench.oled.pixels()[50, 14:124:11].sum() + bench.oled.pixels()[50, 19:124:11].sum()
        bench.press("down")
    assert bars == 128


@pytest.mark.parametrize(
    ("az_deg", "el_deg", "az_text", "el_text"),
    [(90, 45, "90.0", "45.0"), (359.98, 15, "0.0", "15.0"), (180, -0.4, "180.0", "-0.4")],
)
def test_attitude_figures_and_marker(mcu1, az_deg, el_deg, az_text, el_text):
    bench = Bench(mcu1, feed=[status(), solution(az_deg, el_deg, 12.3, 17)]).run(1)
    assert bench.shows(az_text, el_text, font="LARGE") and bench.shows("12.3^", "17")
    assert patch(bench, az_deg, max(0, el_deg)).all()


@pytest.mark.parametrize(
    ("outcome", "words"),
    [
        (messages.TOO_FEW, "too few"),
        (messages.WEAK_GEOMETRY, "geometry"),
        (messages.POOR_FIT, "signals fit"),
        (messages.NO_ANTENNA, "no antenna"),
    ],
)
def test_no_solution_gives_the_reason_and_no_direction(mcu1, outcome, words):
    bench = Bench(mcu1, feed=[status(), solution(90, 45, outcome=outcome)]).run(1)
    assert bench.shows("No solution", words)
    assert not patch(bench, 90, 45).all()


@pytest.mark.parametrize("angles", [(12.3, 45.6, -78.9), (301.0, -20.5, 170.2)])
def test_yaw_pitch_and_roll(mcu1, angles):
    yaw, pitch, roll = angles
    turn = Rotation.from_euler("ZXY", [-yaw, pitch, roll], degrees=True)
    bench = Bench(mcu1, feed=[*TWO[:-1], orientation(turn.as_quat(scalar_first=True))]).run(1)
    rows = [bench.find(f"{angle:.1f}", "LARGE")[0][1] for angle in angles]
    assert rows == sorted(rows)


def test_a_refused_third_axis_leaves_two(mcu1):
    bench = Bench(mcu1, feed=[*TWO[:-1], orientation(outcome=messages.PARALLEL)]).run(1)
    assert bench.shows("No third axis", "too parallel")
    assert bench.press("down").shows("90.4", "268.8", "60.9^")
    assert bench.press("down").shows("90.4", font="LARGE")
    assert bench.press("down").shows("268.8", font="LARGE")


def test_a_receiver_that_stops_is_not_compared(mcu1):
    bench = Bench(mcu1, feed=TWO[:-1]).run(3)
    assert bench.shows("fix A+B", "apart")
    bench.feed = [TWO[0], TWO[1], TWO[3]]
    assert bench.run(8).shows("fix A only", "lost", "90.4")
    assert not bench.shows("268.8") and not bench.shows("apart")


def test_old_data_is_marked_but_slow_data_is_not(mcu1):
    bench = Bench(mcu1, settings="screen_off_s = 0", feed=ONE).run(3)
    bench.feed = [status()]
    assert bench.run(29).shows("s old")
    bench.feed = ONE
    bench.run(1).feed = [status()]
    assert not bench.run(29).shows("old")
    assert bench.run(100).shows("2 min old")


@pytest.mark.parametrize("card", messages.CARD_STATES)
@pytest.mark.parametrize("receiver", messages.RECEIVER_STATES)
def test_the_status_line_names_each_state_and_lights_up_for_faults(mcu1, card, receiver):
    bench = Bench(mcu1, feed=[status(card=card, receiver=receiver)]).run(0.5)
    assert bench.find(card)[0][1] <= 1 and bench.find(receiver)[0][1] <= 1
    assert bench.oled.pixels()[0, :20].all() == (card not in ("logging", "ready"))


def test_a_silent_mcu0_is_never_shown_as_logging(mcu1):
    bench = Bench(mcu1, feed=ONE).run(3)
    bench.do("world.peer_alive = False")
    assert bench.run(2).shows("MCU0 not heard") and not bench.shows("logging")
    bench.do("world.peer_alive = True")
    bench.feed = []
    assert bench.run(8).shows("MCU0 not heard")


def test_battery(mcu1):
    bench = Bench(mcu1, feed=[status(3706, 25)]).open("battery")
    assert bench.shows("3.71", "25", font="LARGE") and bench.shows("battery")
    assert bench.oled.pixels()[30, 1:57].sum() == 13


def test_the_bus_screen_counts_and_its_stress_test_never_outlives_it(mcu1):
    bench = Bench(mcu1, settings="screen_off_s = 20", feed=ONE).open("bus", "select")
    assert bench.value("world.stress")
    bench.do("world.sent, world.received, world.errors, world.lost = 123456, 7890, 41, 52")
    bench.do("World.bytes_moved = property(lambda w: (w.now_ms * 250 - 2_500_000) % 2**30)")
    assert bench.run(5).shows("123456", "7890", "41", "52", "250.0 kB/s")
    assert not bench.press("menu").value("world.stress")
    assert bench.press("select", "select").value("world.stress")
    assert not bench.run(22).value("world.stress")


@settings(max_examples=20)
@given(st.lists(st.binary(min_size=8, max_size=528), min_size=6, max_size=6))
def test_no_message_stops_the_drawing(mcu1, payloads):
    kinds = (Kind.EPOCH, Kind.EPOCH, Kind.SOLUTION, Kind.SOLUTION, Kind.ORIENTATION, Kind.STATUS)
    bench = Bench(mcu1, feed=zip(kinds, payloads, strict=True)).open("menu")
    for _ in SCREENS:
        assert bench.press("select", "down", "down", "menu", "down").shows("SNR levels")
