"""The pin map against the RP2040 and the Pico header, and the resistor values."""

import itertools
import re
from collections import Counter
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from boresight.core.resources import BOARD_FILE, pin_map
from boresight.hardware import wiring
from boresight.hardware.netlist import netlist
from boresight.hardware.wiring import HEADER, ohms_text, picture

# RP2040 data sheet, GPIO function table.
FUNCTIONS = {
    ("uart", 0): {"tx": {0, 12, 16, 28}, "rx": {1, 13, 17, 29}},
    ("uart", 1): {"tx": {4, 8, 20, 24}, "rx": {5, 9, 21, 25}},
    ("spi", 0): {"miso": {0, 4, 16, 20}, "sck": {2, 6, 18, 22}, "mosi": {3, 7, 19, 23}},
    ("spi", 1): {"miso": {8, 12, 24, 28}, "sck": {10, 14, 26}, "mosi": {11, 15, 27}},
    ("i2c", 0): {"sda": set(range(0, 30, 4)), "scl": set(range(1, 30, 4))},
    ("i2c", 1): {"sda": set(range(2, 30, 4)), "scl": set(range(3, 30, 4))},
}
ON_HEADER = {*range(23), 26, 27, 28}
ON_BOARD = {"vbus": 24, "led": 25, "vsys": 29}
INTERNAL_PULL_OHMS = (50_000, 80_000)
HIGH_VOLTS = 2.0


def faults(pins):
    bus = pins["bus"]
    data = range(bus["data"], bus["data"] + bus["width"])
    if pins["mcu0"]["switch"] not in data:
        yield "the switch is on no data line"
    for board in ("mcu0", "mcu1"):
        wired = [*data, *(bus[name] for name in ("strobe", "req", "grant", "busy"))]
        for name, use in pins[board].items():
            if name in ON_BOARD:
                if use != ON_BOARD[name]:
                    yield f"{board} {name} is not GP{use}"
            elif name == "buttons":
                wired.append(use["adc"])
                if use["adc"] < 26:
                    yield f"{board} GP{use['adc']} has no ADC"
            elif isinstance(use, dict):
                wired += [gpio for signal, gpio in use.items() if signal != "id"]
                for signal, able in FUNCTIONS[name, use["id"]].items():
                    if use[signal] not in able:
                        yield f"{board} GP{use[signal]} cannot be {name} {signal}"
            elif name != "switch":
                wired.append(use)
        yield from (f"{board} GP{gpio} is not on the header" for gpio in set(wired) - ON_HEADER)
        yield from (f"{board} GP{gpio} has two uses" for gpio in wired if wired.count(gpio) > 1)


def test_every_pin_can_do_its_job():
    assert list(faults(pin_map())) == []


@pytest.mark.parametrize(
    ("path", "value", "fault"),
    [
        ("mcu0.spi.id", 0, "mcu0 GP26 cannot be spi sck"),
        ("mcu1.i2c.sda", 27, "mcu1 GP27 cannot be i2c sda"),
        ("mcu1.uart.id", 1, "mcu1 GP16 cannot be uart tx"),
        ("mcu1.buttons.adc", 22, "mcu1 GP22 has no ADC"),
        ("mcu1.latch_off", 23, "mcu1 GP23 is not on the header"),
        ("bus.data", 1, "mcu0 GP16 has two uses"),
        ("mcu0.vsys", 28, "mcu0 vsys is not GP28"),
    ],
)
def test_a_wrong_pin_is_found(path, value, fault):
    part = pins = pin_map()
    *parents, key = path.split(".")
    for parent in parents:
        part = part[parent]
    part[key] = value
    assert fault in faults(pins)


def test_the_header_has_each_gpio_once_and_grounds_every_fifth_pin():
    assert [int(name[2:]) for name in HEADER if name.startswith("GP")] == sorted(ON_HEADER)
    grounds = [pin for pin, name in enumerate(HEADER, 1) if name.endswith("GND")]
    assert grounds == list(range(3, 40, 5))


def test_the_off_button_beats_both_pull_downs_and_loses_to_either_driver():
    ohms = pin_map()["ohms"]
    pull_down = min(INTERNAL_PULL_OHMS) / 2
    assert 3.3 * pull_down / (pull_down + ohms["switch"]) > HIGH_VOLTS + 0.5
    driver = ohms["bus"] + 100
    assert 3.3 * driver / (driver + ohms["switch"]) < 0.3


def test_ladder_levels_stand_half_a_volt_apart():
    ladder = pin_map()["mcu1"]["buttons"]
    volts = [3.3 * ohms / (ohms + ladder["pull_up_ohms"]) for ohms in ladder["ohms"].values()]
    assert all(high - low > 0.5 for low, high in itertools.pairwise([*sorted(volts), 3.3]))


def test_the_committed_picture_is_current():
    drawn = picture(pin_map())
    committed = BOARD_FILE.with_name("wiring.svg").read_text("utf-8")
    assert committed == drawn, (
        "run: python -m boresight.hardware.wiring > boards/two-pico/wiring.svg"
    )
    assert ElementTree.fromstring(drawn).tag.endswith("svg")


def test_the_picture_follows_the_pin_map():
    pins = pin_map()
    pins["mcu0"]["spi"]["cs"] = 5
    assert picture(pins).count("GP5 (7)") == picture(pin_map()).count("GP5 (7)") + 1


def test_the_picture_shows_each_part_of_the_netlist_once(monkeypatch):
    parts = netlist(pin_map())
    named = {ref: replace(part, value=f"[{ref}]") for ref, part in parts.items()}
    monkeypatch.setattr(wiring, "netlist", lambda pins: named)
    assert sorted(re.findall(r"\[(\w+)\]", picture(pin_map()))) == sorted(parts)


def test_no_net_is_left_with_one_pin():
    ends = Counter(net for part in netlist(pin_map()).values() for net in part.nets.values())
    assert min(ends.values()) == 2


def test_the_parts_list_has_every_resistor_and_capacitor_in_the_picture():
    parts = BOARD_FILE.with_name("README.md").read_text("utf-8")
    rows = re.findall(r"\| (\d+) \| (\S+ (?:k?Ω|.F)) ", parts)
    listed = {value: int(count) for count, value in rows}
    drawn = re.findall(r">(\S+ (?:k?Ω|.F))<", picture(pin_map()))
    assert listed == {value: drawn.count(value) for value in drawn}
    assert ohms_text(pin_map()["ohms"]["bus"]) in listed
