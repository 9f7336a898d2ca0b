"""The shipped bus and link on two emulated chips. Two drivers on a wire would fail any of these."""

import json
from contextlib import contextmanager
from pathlib import Path

import pytest

from boresight.core.resources import pin_map
from boresight.devices.receiver import Receiver
from boresight.devices.rig import Rig
from boresight.engines import open_interpreter
from boresight.engines.packaging import BOARDS
from boresight.engines.rp2040 import pair
from support.chips import first_quick, require_chips
from support.picos import firmware
from support.released import released_files

BUS = pin_map()["bus"]
START_US = 800_000
PLAN = {"mhz": 125, "kwords_s": 2000, "size": 331, "count": 10, "period_ms": 20}
PLAN |= {"start_ms": START_US // 1000, "stress": False, "stall_tick": 0}
PLAN |= {"baud": 0, "released": False}
RESTING = {"mhz": 0}  # the clock follows the load
EVERY = list(range(10))
either_board = pytest.mark.parametrize("board", first_quick([0, 1]))


@contextmanager
def linked(first=None, second=None, rig=None, probe=None, **both):
    require_chips()
    node = (Path(__file__).parent / "onboard" / "link_node.py").read_bytes()
    files = []
    for board, own in zip(BOARDS, (first, second), strict=True):
        plan = PLAN | both | (own or {}) | {"arbiter": board == "mcu0"}
        library = released_files(board) if plan["released"] else firmware(board)
        files.append(library | {"main.py": node, "plan.json": json.dumps(plan).encode()})
    with pair.start(rig or Rig(), files, probe=probe) as chips:
        chips.run_until(START_US - 10_000)
        yield chips


def said(chips, board, what):
    lines = [json.loads(line) for line in chips.console[board].split("\r\n")[:-1]]
    return [value for name, value in lines if name == what]


def state(chips, board):
    return said(chips, board, "state")[-1]


PAIRS = {
    "top-rate": [{"kwords_s": 15625, "size": 920}] * 2,
    "resting-mcu1": ({"kwords_s": 1000}, RESTING | {"kwords_s": 1000}),
    "slow-mcu0": ({"mhz": 48}, {"mhz": 125}),
    "slow-mcu1": ({"mhz": 125}, {"mhz": 48}),
    "top-rate-at-48": ({"mhz": 48, "kwords_s": 15625}, {"kwords_s": 6000}),
    "lowest-rate": ({"kwords_s": 100, "size": 1}, {"kwords_s": 100, "size": 1, "mhz": 48}),
    "resting-top-rate": [RESTING | {"kwords_s": 15625, "size": 920}] * 2,
    "resting-lowest-rate": [RESTING | {"kwords_s": 100}] * 2,
    "resting-mcu0": (RESTING | {"kwords_s": 1000}, {"kwords_s": 3625}),
}


@pytest.mark.parametrize("name", first_quick(PAIRS, 2))
def test_messages_cross_both_ways(name):
    with linked(*PAIRS[name]) as chips:
        chips.run_until(START_US + 400_000)
    for board in (0, 1):
        assert said(chips, board, "got") == EVERY
        assert state(chips, board)["errors"] == state(chips, board)["lost"] == 0


@either_board
@pytest.mark.parametrize(
    ("word", "flip"), [(50, 0x0100), (0, 0x4000), (0, 0x0020)], ids=["bit", "too-long", "too-short"]
)
def test_a_damaged_frame_is_the_only_one_lost(board, word, flip):
    with linked() as chips:
        chips.run_until(START_US + 50_000)
        chips.disturb(sender=1 - board, word=word, flip=flip)
        chips.run_until(START_US + 400_000)
    assert said(chips, board, "got") == [0, 1, 2, *EVERY[4:]]
    assert (state(chips, board)["errors"], state(chips, board)["lost"]) == (1, 1)
    assert said(chips, 1 - board, "got") == EVERY


@pytest.mark.parametrize("mcu1", [{"kwords_s": 300}, RESTING | {"kwords_s": 1000}])
@pytest.mark.soak
def test_requests_that_meet_are_served_in_turn(mcu1):
    clashes = []

    def probe(time_ns, levels):
        strobe, req, grant = (levels >> BUS[name] & 1 for name in ("strobe", "req", "grant"))
        if strobe and req and not grant:
            clashes.append(time_ns)

    with linked({"kwords_s": 100}, mcu1, probe=probe) as chips:
        chips.run_until(START_US + 400_000)
    assert clashes, "MCU1 never asked while MCU0 was sending"
    assert said(chips, 0, "got") == said(chips, 1, "got") == EVERY


@either_board
def test_a_sender_reset_in_mid_transfer_costs_that_frame(board):
    peer = 1 - board
    with linked(*[{"count": 10 * (index == board)} for index in (0, 1)]) as chips:
        chips.run_until(START_US + 50_000)
        chips.disturb(sender=board, word=80, reset=board)
        chips.run_until(2 * START_US + 500_000)
    assert said(chips, peer, "got") == [0, 1, 2, *EVERY]
    assert (state(chips, peer)["errors"], state(chips, peer)["lost"]) == (1, 1)
    assert said(chips, peer, "event") == ["peer-alive", "peer-restarted"]
    assert state(chips, board)["lost"] == 0


@either_board
@pytest.mark.soak
def test_a_receiver_reset_in_mid_transfer_counts_what_it_had_not_confirmed(board):
    with linked() as chips:
        chips.run_until(START_US + 50_000)
        chips.disturb(sender=1 - board, word=80, reset=board)
        chips.run_until(2 * START_US + 500_000)
    assert said(chips, board, "got") == [0, 1, 2, *EVERY[4:]]
    # Message 2 counts too if it came after this board last spoke.
    assert state(chips, board)["lost"] in (1, 2)
    assert said(chips, 1 - board, "got")[-10:] == EVERY


@pytest.mark.soak
def test_nothing_is_lost_while_mcu0_is_held_up_for_four_seconds():
    with linked({"stall_tick": 6}, period_ms=400) as chips:
        chips.run_until(9_000_000)
    for board in (0, 1):
        assert said(chips, board, "got") == EVERY
        assert said(chips, board, "event") == ["peer-alive"]


@either_board
@pytest.mark.soak
def test_a_dead_peer_is_noticed_and_gets_its_messages_when_it_returns(board):
    rig = Rig()
    with linked(rig=rig) as chips:
        chips.halt(1 - board)
        rig.supply.switched_off = True
        chips.run_until(10_000_000)
        assert (state(chips, board)["alive"], state(chips, board)["d0"]) == (False, True)
        rig.supply.switched_off = False
        chips.reset(1 - board)
        chips.run_until(11_300_000)
    assert (state(chips, board)["alive"], state(chips, board)["d0"]) == (True, False)
    assert said(chips, 0, "got") == said(chips, 1, "got") == EVERY


@pytest.mark.parametrize(
    "fault",
    [{"opened": [BUS["strobe"]]}, {"tied": [(BUS["strobe"], True)]}, {"shorted": [(3, 4)]}],
    ids=["no-strobe", "stuck-strobe", "shorted-data"],
)
@pytest.mark.soak
def test_the_bus_recovers_when_a_wire_is_mended(fault):
    with linked() as chips:
        chips.run_until(START_US + 50_000)
        chips.miswire(**fault)
        chips.run_until(START_US + 110_000)
        chips.miswire()
        chips.run_until(START_US + 400_000)
    missing = [10 - len(said(chips, board, "got")) for board in (0, 1)]
    assert sum(missing) > 0
    assert [state(chips, board)["lost"] for board in (0, 1)] == missing
    assert said(chips, 0, "got")[-3:] == said(chips, 1, "got")[-3:] == [7, 8, 9]


@either_board
@pytest.mark.soak
def test_a_resting_board_and_one_of_the_last_release_bear_each_others_stress(board):
    plans = [RESTING | {"stress": True}] * 2
    plans[board] = {"released": True, "mhz": 48}
    with linked(*plans, count=5, size=528) as chips:
        chips.run_until(START_US + 250_000)
    for each in (0, 1):
        assert said(chips, each, "got") == EVERY[:5]
        assert state(chips, each)["received"] > 10
        assert state(chips, each)["errors"] == state(chips, each)["lost"] == 0


def test_the_bus_interrupts_leave_room_in_the_uart_at_its_top_rate():
    stream = [(0, b"\x55" * 20_000)]
    rig = Rig([Receiver(stream, baud=460800, delay_s=START_US / 1e6) for _ in BOARDS])
    with linked(RESTING, RESTING, rig, baud=460800, count=40, period_ms=9, size=20) as chips:
        chips.run_until(START_US + 450_000)
        for board in (0, 1):
            assert len(said(chips, board, "got")) > 20
            assert 24 <= chips.usage(board).fullest_uart <= 29


@pytest.mark.soak
def test_stress_starves_neither_messages_nor_other_tasks():
    with linked(None, {"stress": True}, count=5) as chips:
        ticks_before = [len(said(chips, board, "state")) for board in (0, 1)]
        chips.run_until(START_US + 250_000)
    for board in (0, 1):
        assert said(chips, board, "got") == EVERY[:5]
        assert state(chips, board)["received"] > 50
        assert state(chips, board)["errors"] == state(chips, board)["lost"] == 0
        assert len(said(chips, board, "state")) >= ticks_before[board] + 2
        assert True not in [each["d0"] for each in said(chips, board, "state")]


def test_closing_the_bus_leaves_no_channel_armed():
    """The next user of a busy channel would hang, and MicroPython 1.26 does not stop it."""
    require_chips()
    with open_interpreter("rp2040", "mcu0") as chip:
        busy = chip.run(f"""
import asyncio, machine
from pipc.bus import Bus
bus, buffer = Bus({BUS}, True, 2000, asyncio.ThreadSafeFlag()), bytearray(b"\\x3f" + bytes(127))
bus.listen(buffer)
bus.send(buffer, 64)
for step in (lambda: None, bus.close):
    step()
    print(sum(machine.mem32[0x5000000C + 0x40 * channel] >> 24 & 1 for channel in range(12)))
""")
    assert busy.split() == ["2", "0"]
