import random
from itertools import pairwise

from support.checked import Firmware

battery = Firmware().load("mcu0.battery")


def test_the_percentage_rises_with_the_voltage_and_follows_a_lipo():
    percents = [battery.percent_of(millivolts) for millivolts in range(2800, 4400)]
    assert (percents[0], percents[-1]) == (0, 100)
    assert all(0 <= later - earlier <= 1 for earlier, later in pairwise(percents))
    assert battery.percent_of(3840) == 50  # a straight line would say 60


def test_noise_about_the_limit_does_not_put_off_the_shutdown_for_ever():
    cell, noise = battery.Battery(), random.Random(0)
    for _ in range(200):
        cell.sample(3400 + noise.randint(-80, 80), False, 3400)
    assert cell.flat


def test_noise_well_above_the_limit_never_causes_one():
    cell, noise = battery.Battery(), random.Random(0)
    for _ in range(5000):
        cell.sample(3500 + noise.randint(-120, 120), False, 3400)
        assert not cell.flat


def test_usb_on_the_other_pico_is_not_a_full_cell():
    cell = battery.Battery()
    cell.sample(4700, False, 3400)
    assert (cell.source, cell.percent) == (battery.USB, 255)


def test_the_dip_as_usb_is_pulled_does_not_count_against_the_cell():
    cell = battery.Battery()
    cell.sample(4700, True, 3400)
    for millivolts in [2900] + [3500] * 30:
        cell.sample(millivolts, False, 3400)
        assert not cell.flat
    assert (cell.source, cell.millivolts) == (battery.BATTERY, 3500)
