"""The committed board, read without KiCad and held against the pin map."""

import csv
import json
import math
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from matplotlib.path import Path as Polygon
from pcb import kicad_files
from pcb.parts_list import parts_list

from boresight.core.resources import pin_map

CARRIER = Path(__file__).resolve().parents[2] / "boards" / "carrier"
# The Pico's pinout, written out apart from the netlist's.
GROUNDS = [3, 8, 13, 18, 23, 28, 33, 38]
GPIO_PADS = dict(
    zip(
        [*range(23), 26, 27, 28],
        [pad for pad in range(1, 35) if pad not in (*GROUNDS, 30)],
        strict=True,
    )
)
RAIL, VSYS, VBUS = 36, 39, 40


def parse(text):
    stack = [[]]
    for token in re.findall(r'"[^"]*"|[()]|[^\s()]+', text):
        if token == "(":
            stack.append([])
        else:
            item = stack.pop() if token == ")" else token.strip('"')
            stack[-1].append(item)
    return stack[0][0]


def every(node, name):
    return [item[1:] for item in node if isinstance(item, list) and item[0] == name]


def one(node, name):
    return next(iter(every(node, name)), None)


def point(node, name):
    return tuple(round(float(value), 3) for value in one(node, name)[:2])


class Board:
    def __init__(self, text):
        self.tree = parse(text)
        names = dict(every(self.tree, "net"))
        self.nets, self.places, self.values = {}, {}, {}
        for footprint in every(self.tree, "footprint"):
            texts = {text[0]: text[1] for text in every(footprint, "fp_text")}
            ref = texts["reference"]
            self.values[ref] = texts["value"]
            assert one(footprint, "layer") == ["F.Cu"]
            assert len(one(footprint, "at")) == 2, "a turned footprint"
            for pad in filter(lambda pad: pad[0], every(footprint, "pad")):
                key, net = (ref, int(pad[0])), one(pad, "net")
                self.nets[key] = names[net[0]] if net else None
                self.places[key] = np.add(point(footprint, "at"), point(pad, "at")).round(3)
        self.tracks = sorted(
            (names[one(s, "net")[0]], one(s, "layer")[0], point(s, "start"), point(s, "end"))
            for s in every(self.tree, "segment")
        )

    def on(self, ref, pad):
        """The other pads on that pad's net."""
        net = self.nets[ref, pad]
        return {key for key, other in self.nets.items() if net and other == net} - {(ref, pad)}

    def through(self, ref, pad, value):
        """The nets behind the two-pin parts of that value which touch that pad."""
        near = [key for key in self.on(ref, pad) if self.values[key[0]] == value]
        return [self.nets[part, 3 - number] for part, number in near]


def marked(ohms):
    return f"{ohms / 1000:g}k" if ohms >= 1000 else f"{ohms}R"


def bus_gpios(pins):
    bus = pins["bus"]
    controls = [bus[name] for name in ("strobe", "req", "grant", "busy")]
    return [*range(bus["data"], bus["data"] + bus["width"]), *controls]


def faults(board, pins):
    """Every Pico pad that is not on the net that the pin map gives."""
    nets, zero, first, ohms = board.nets, pins["mcu0"], pins["mcu1"], pins["ohms"]
    spi = zero["spi"]
    # The pad that each must meet, numbered as on the module.
    meets = {
        "MCU0": {
            **{GPIO_PADS[zero["uart"][name]]: ("J1", pad) for name, pad in (("rx", 3), ("tx", 4))},
            **{
                GPIO_PADS[spi[name]]: ("U1", pad)
                for pad, name in enumerate(("sck", "miso", "mosi", "cs"), 3)
            },
            **{RAIL: ("U1", 1), VBUS: ("D1", 2)},
        },
        "MCU1": {
            **{GPIO_PADS[first["uart"][name]]: ("J2", pad) for name, pad in (("rx", 3), ("tx", 4))},
            GPIO_PADS[first["i2c"]["sda"]]: ("U2", 1),
            GPIO_PADS[first["i2c"]["scl"]]: ("U2", 2),
            GPIO_PADS[first["latch_off"]]: ("U5", 4),
            GPIO_PADS[first["buttons"]["adc"]]: ("SW3", 1),
            **{RAIL: ("U2", 7), VBUS: ("D2", 2)},
        },
    }
    bus = [GPIO_PADS[gpio] for gpio in bus_gpios(pins)]
    for pico, other in (("MCU0", "MCU1"), ("MCU1", "MCU0")):
        for pad in range(1, 41):
            joined = board.on(pico, pad)
            picos = {key for key in joined if key[0].startswith("MCU")}
            if pad in GROUNDS:
                right = nets[pico, pad] == "GND"
            elif pad == VSYS:
                right = picos == {(other, VSYS)} and ("Q1", 2) in joined
            elif pad in bus:
                across = board.through(pico, pad, marked(ohms["bus"])) == [nets[other, pad]]
                switch = (pico, pad) == ("MCU0", GPIO_PADS[zero["switch"]])
                button = board.through(pico, pad, marked(ohms["switch"])) == [nets["SW2", 4]]
                right = across and not picos and len(joined) == 1 + switch and button == switch
            elif pad in meets[pico]:
                right = meets[pico][pad] in joined and not picos
            else:
                right = nets[pico, pad] is None
            if not right:
                yield pico, pad


@pytest.fixture(scope="module")
def text():
    return (CARRIER / "carrier.kicad_pcb").read_text("utf-8")


@pytest.fixture(scope="module")
def board(text):
    return Board(text)


def test_every_pico_pad_is_on_the_net_that_the_pin_map_gives(board):
    assert list(faults(board, pin_map())) == []


def test_another_pin_map_does_not_fit(board):
    pins = pin_map()
    pins["mcu0"]["spi"] |= {"mosi": 28, "miso": 27}
    assert list(faults(board, pins)) == [("MCU0", 32), ("MCU0", 34)]


@pytest.mark.parametrize("pad", [RAIL, VBUS])
def test_the_picos_own_supplies_are_apart_and_a_join_is_found(board, monkeypatch, pad):
    assert board.nets["MCU0", pad] != board.nets["MCU1", pad]
    for key in [("MCU1", pad), *board.on("MCU1", pad)]:
        monkeypatch.setitem(board.nets, key, board.nets["MCU0", pad])
    assert list(faults(board, pin_map())) == [("MCU0", pad), ("MCU1", pad)]


@pytest.mark.parametrize("pico", ["MCU0", "MCU1"])
def test_a_picos_pads_run_anticlockwise_from_its_usb_socket_at_the_edge(board, pico):
    first = board.places[pico, 1]
    down = [(0, 2.54 * row) for row in range(20)]
    up = [(17.78, y) for _, y in reversed(down)]
    assert np.allclose([board.places[pico, pad] - first for pad in range(1, 41)], down + up)
    assert first[1] - min(point(edge, "start")[1] for edge in outline(board)) < 5


@pytest.mark.parametrize(
    ("ref", "nets"),
    [
        ("U1", "3V3_0 GND SCK MISO MOSI CS - - -"),
        ("U2", "SDA SCL - - - - 3V3_1 GND"),
        ("U3", "3V3_1 - GND SCL SDA -"),
        ("U4", "- GND - - - - - LOAD GND CELL GND"),
        ("J3", "GND 3V3_1 SDA SCL"),
        ("Q1", "GATE VSYS VOUT"),
    ],
)
def test_each_part_has_its_makers_pin_order(board, ref, nets):
    pads = sorted(key for key in board.nets if key[0] == ref)
    assert [board.nets[key] or "-" for key in pads] == nets.split()


def outline(board):
    lines = every(board.tree, "gr_line")
    return [line for line in lines if one(line, "layer") == ["Edge.Cuts"]]


def test_it_has_two_layers_and_fits_in_100_mm(board):
    assert [layer[1] for layer in one(board.tree, "layers") if layer[2] == "signal"] == [
        "F.Cu",
        "B.Cu",
    ]
    assert np.ptp([point(edge, "start") for edge in outline(board)], axis=0).max() <= 100


def test_the_bus_is_short_and_over_unbroken_ground(board):
    (pour,) = (zone for zone in every(board.tree, "zone") if one(zone, "layer") == ["B.Cu"])
    pieces = [np.array(every(one(p, "pts"), "xy"), float) for p in every(pour, "filled_polygon")]
    ground = Polygon(max(pieces, key=len))
    for gpio in bus_gpios(pin_map()):
        ends = [(pico, GPIO_PADS[gpio]) for pico in ("MCU0", "MCU1")]
        tracks = [track for track in board.tracks if track[0] in map(board.nets.get, ends)]
        assert {layer for _, layer, _, _ in tracks} == {"F.Cu"}
        assert sum(math.dist(start, end) for _, _, start, end in tracks) < 26
        along = np.vstack([np.linspace(start, end, 25) for _, _, start, end in tracks])
        to_own_pad = np.min([np.abs(along - board.places[end]).max(1) for end in ends], axis=0)
        assert ground.contains_points(along[to_own_pad > 1.1]).all(), gpio
        assert not ground.contains_point(board.places[ends[0]])


def test_the_committed_files_are_current(board, parts):
    fresh = Board(kicad_files.board(parts))
    assert (board.nets, board.values, board.tracks) == (fresh.nets, fresh.values, fresh.tracks)
    assert all((board.places[key] == fresh.places[key]).all() for key in fresh.places)
    labels = [sorted(text[0] for text in every(b.tree, "gr_text")) for b in (board, fresh)]
    assert labels[0] == labels[1], "run: make pcb"
    project = json.loads((CARRIER / "carrier.kicad_pro").read_text("utf-8"))
    assert project == json.loads(kicad_files.project())
    assert (CARRIER / "parts.csv").read_text("utf-8-sig") == parts_list(parts)


def test_every_part_on_the_board_is_in_the_parts_list_with_a_number(board):
    with (CARRIER / "parts.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["references"]]
    assert all(row["part_number"] for row in rows)
    bought = [row for row in rows if not row["part"].startswith("Socket")]
    listed = Counter(ref for row in bought for ref in row["references"].split())
    assert listed == Counter(["BT1", *(ref for ref in board.values if ref[0] not in "TH")])
    assert sum(int(row["count"]) for row in bought) == listed.total()
