"""The PIO programs and their DMA set-up. Every step of `Wiring` asserts one driver to a wire."""

import random
import struct

import pytest

from boresight.engines import open_interpreter
from support.chips import first_quick, require_chips
from support.pio import PINS, Node, Wiring

either_board = pytest.mark.parametrize("sender", [0, 1])


def transfer(words, seed=0):
    return bytearray(struct.pack("<H", words - 1) + random.Random(seed).randbytes(2 * words - 2))


def listening(mcu0=None, mcu1=None, room=64):
    wiring = Wiring(mcu0 or Node(True), mcu1 or Node(False, mhz=125.01, next_ns=3.1))
    buffers = [bytearray(2 * room), bytearray(2 * room)]
    for node, buffer in zip(wiring.nodes, buffers, strict=True):
        node.bus.listen(buffer)
    wiring.run(0.2)
    return wiring, [node.bus for node in wiring.nodes], buffers


def arrived(bus, buffer):
    words = bus.received()
    return buffer[: 2 * words] if words >= 0 else None


@either_board
@pytest.mark.parametrize("words", [2, 8, 64])
def test_a_transfer_arrives_whole_and_wakes_only_its_receiver(sender, words):
    wiring, buses, buffers = listening()
    buses[sender].send(transfer(words), words)
    wiring.run(50)
    assert arrived(buses[1 - sender], buffers[1 - sender]) == transfer(words)
    assert buses[sender].received() == -1
    assert [node.wakes for node in wiring.nodes] == [sender, 1 - sender]
    assert buses[sender].can_send()


@pytest.mark.parametrize("mhz", first_quick([(48, 125), (125, 48), (125, 125.01)]))
def test_however_requests_meet_both_are_served_and_the_lines_turn_round_with_a_gap(mhz):
    kwords_s = min(mhz) * 1000 // 8
    first = set()
    for lead_ns in range(-160, 400, 8 if mhz[0] == 125 < mhz[1] else 24):
        nodes = [Node(board == 0, int(kwords_s), mhz[board], 3.1 * board) for board in (0, 1)]
        wiring, buses, buffers = listening(*nodes)
        for board in (1, 0) if lead_ns > 0 else (0, 1):
            buses[board].send(transfer(8, board), 8)
            wiring.run(abs(lead_ns) / 1000)
        wiring.run(80, until=lambda nodes=nodes: nodes[0].wakes and nodes[1].wakes)
        for board in (0, 1):
            assert arrived(buses[board], buffers[board]) == transfer(8, 1 - board), lead_ns
        assert wiring.least_gap_ns > 60
        assert lead_ns > 0 or wiring.owners[0] == 0, "MCU0 has priority"
        first.add(wiring.owners[0])
    assert first == {0, 1}


@either_board
def test_a_sender_waits_off_the_bus_until_its_peer_has_room(sender):
    wiring, buses, buffers = listening()
    receiver, buffer = buses[1 - sender], buffers[1 - sender]
    for seed in (1, 2):
        buses[sender].send(transfer(8, seed), 8)
        wiring.run(45)
    assert not buses[sender].can_send()
    assert (wiring.owners, arrived(receiver, buffer)) == ([sender], transfer(8, 1))
    receiver.listen(buffer)
    wiring.run(45)
    assert arrived(receiver, buffer) == transfer(8, 2)
    assert wiring.nodes[sender].wakes == 1


@either_board
def test_a_transfer_too_long_for_the_buffer_is_cut_and_the_next_is_clean(sender):
    wiring, buses, buffers = listening(room=8)
    receiver, buffer = buses[1 - sender], buffers[1 - sender]
    buses[sender].send(transfer(40), 40)
    wiring.run(45)
    assert receiver.received() > 8
    receiver.listen(buffer)
    buses[sender].send(transfer(8, 1), 8)
    wiring.run(45)
    assert arrived(receiver, buffer) == transfer(8, 1)


@either_board
@pytest.mark.parametrize("after_us", [0.1, 0.2, 1.0, 1.03])
def test_a_sender_that_is_reset_frees_the_bus(sender, after_us):
    wiring, buses, buffers = listening()
    receiver, buffer = buses[1 - sender], buffers[1 - sender]
    buses[sender].send(transfer(40), 40)
    wiring.run(after_us)
    wiring.nodes[sender] = None
    wiring.run(45)
    assert receiver.received() < 40
    if receiver.received() >= 0:
        receiver.listen(buffer)
    node = wiring.nodes[sender] = Node(sender == 0, next_ns=wiring.now_ns)
    node.bus.send(transfer(8), 8)
    wiring.run(45)
    assert arrived(receiver, buffer) == transfer(8)


@pytest.mark.parametrize("line", ["strobe", "req", "grant"])
def test_a_spike_on_an_idle_bus_costs_no_transfer(line):
    wiring, buses, buffers = listening()
    wiring.forced_high = 1 << PINS[line]
    wiring.run(0.01)
    wiring.forced_high = 0
    wiring.run(45)
    assert buses[0].received() <= 0 and buses[1].received() == -1
    if buses[0].received() == 0:
        buses[0].listen(buffers[0])
    for board in (0, 1):
        buses[board].send(transfer(8, board), 8)
    wiring.run(70)
    assert [arrived(buses[board], buffers[board]) for board in (1, 0)] == [
        transfer(8, 0),
        transfer(8, 1),
    ]


def test_the_rate_is_never_above_the_setting():
    wiring, buses, _ = listening(Node(True, kwords_s=2000))
    buses[0].send(transfer(40), 40)
    start_ns = wiring.now_ns
    wiring.run(40, until=buses[0].can_send)
    assert 20_000 < wiring.now_ns - start_ns < 22_500


def test_these_tests_assemble_what_micropython_does():
    require_chips()
    programs = Node(True).programs
    with open_interpreter("rp2040", "mcu0") as chip:
        chip.run("from pipc import programs")
        for arbiter in (True, False):
            for name, pins in (("sender", (20, 21)), ("receiver", (18, 19, 20))):
                printed = chip.run(f"print(*programs.{name}({arbiter}, *{pins})[0])")
                assert (
                    list(map(int, printed.split())) == getattr(programs, name)(arbiter, *pins).words
                )
