import json
from contextlib import ExitStack

import pytest
from hypothesis import given
from hypothesis import strategies as st

from boresight.core.resources import pin_map
from boresight.devices.motion import MotionModule
from boresight.devices.oled import Oled
from boresight.devices.receiver import Receiver
from boresight.devices.rig import Rig
from boresight.devices.supply import Supply
from boresight.engines.board import pico
from boresight.engines.board.session import stopped
from boresight.hardware import wires
from support.field import blank_card, bursts
from support.picos import only, picos

PINS = pin_map()
NAMES = wires.wire_names(PINS)
needed = only("lib/core/", "lib/gnss/", "lib/storage/", "lib/motion/")


@pytest.fixture(autouse=True)
def only_what_is_needed(monkeypatch):
    monkeypatch.setattr(pico, "board_files", needed)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr("boresight.hardware.selftest.SILENCE_MS", 1200)
    monkeypatch.setattr("boresight.hardware.selftest.LISTEN_MS", 2400)


def selftest(command, bench, *words, boards=(0, 1), status):
    with bench.plugged(*boards):
        said = json.loads(command("selftest", "--json", *words, status=status))
    return {each["part"]: (each["verdict"], each["detail"]) for each in said["findings"]}


def test_a_sound_logger_passes_and_no_two_drivers_meet(command, tmp_path, impatient):
    """The engine fails the run if they do."""
    rig = Rig(
        [Receiver(bursts(600), delay_s=0), None], blank_card(tmp_path), Oled(0x3D), Supply(usb=True)
    )
    rig.motion = MotionModule()
    with picos(needed("mcu0"), needed("mcu1"), rig) as bench:
        found = selftest(command, bench, status=0)
    assert {part: verdict for part, (verdict, _) in found.items()} == {
        **dict.fromkeys(("bus", "card", "receiver A", "OLED", "motion", "buttons"), "ok"),
        "receiver B": "absent",
    }
    assert "0x3D" in found["OLED"][1] and "115200 baud" in found["receiver A"][1]
    assert "feels 9.8 m/s2; LIS3MDL at 0x1C reads" in found["motion"][1]
    assert rig.card.writes == 0


@pytest.mark.parametrize(
    ("settings", "verdict", "detail"),
    [
        ("", "ok", "9600 baud"),
        pytest.param("baud = 115200", "fault", "says baud = 115200", marks=pytest.mark.soak),
    ],
)
@pytest.mark.soak
def test_a_slow_receiver_is_not_blamed_on_the_wiring(command, settings, verdict, detail):
    receiver = Receiver(bursts(600, systems="G"), baud=9600, delay_s=0)
    files = needed("mcu0", {"settings.txt": f"configure_receiver = no\n{settings}".encode()})
    with picos(files, rig=Rig([receiver, None], supply=Supply(usb=True))) as bench:
        found = selftest(command, bench, "--board", "mcu0", boards=[0], status=1)
    assert found["receiver A"][0] == verdict and detail in found["receiver A"][1]


@pytest.mark.soak
def test_missing_and_faulty_parts_are_named(command, impatient):
    noise = Receiver(((1000 * second, b"\xaa\x55" * 40) for second in range(999)), delay_s=0)
    rig = Rig([None, noise], supply=Supply(usb=True))
    rig.buttons.pressed = "select"
    with picos(needed("mcu0"), needed("mcu1"), rig) as bench:
        bench.chips.miswire(opened=[7])
        found = selftest(command, bench, status=1)
    assert found.pop("motion")[0] == "absent"
    assert {verdict for verdict, _ in found.values()} == {"fault"}
    assert found["bus"][1] == "D7 (GP7) is open"
    assert "no card answers" in found["card"][1] and "no answer" in found["OLED"][1]
    assert "SELECT" in found["buttons"][1]
    assert "silent" in found["receiver A"][1] and "bytes come" in found["receiver B"][1]


def test_one_pico_in_the_others_place_drives_nothing(command):
    with picos({}, rig=Rig(supply=Supply(usb=True))) as bench:
        found = selftest(command, bench, "--board", "mcu1", boards=[0], status=1)
    assert [verdict for verdict, _ in found.values()] == ["untested", "untested", "fault"]
    assert "exchanged" in found["MCU1"][1]


@pytest.mark.soak
def test_every_kind_of_wire_fault_is_told_from_the_others():
    rig = Rig(supply=Supply(usb=True, switched_off=True), pull_ups=False)
    with picos({}, {}, rig) as bench:
        tied = [(5, False), (21, True)]
        bench.chips.miswire([15, 18], [(2, 3)], [(19, 20), (8, 12)], tied)
        with bench.plugged() as addresses, ExitStack() as stack:
            sessions = [stack.enter_context(stopped(address)) for address in addresses]
            traced = wires.trace(sessions, list(NAMES))
    assert wires.faults(traced, PINS) == [
        "D0 (GP0) is held high: release OFF, or look for a short to 3.3 V",
        "D5 (GP5) is shorted to ground",
        "BUSY (GP21) is shorted to 3.3 V",
        "D2 (GP2) and D3 (GP3) are shorted together",
        "D8 (GP8) and D12 (GP12) are swapped",
        "REQ (GP19) and GRANT (GP20) are swapped",
        "D15 (GP15) is open",
        "STROBE (GP18) is open",
    ]


def faults_of(*nets, grounded=()):
    """`nets` replace the sound wires of the ends that they hold. Ends left over are alone."""
    touched = {gpio for net in (*nets, grounded) for _, gpio in net}
    used = {end for net in (*nets, grounded) for end in net}
    rest = [{(0, gpio), (1, gpio)} for gpio in NAMES if gpio not in touched]
    rest += [{(board, gpio)} for board in (0, 1) for gpio in touched if (board, gpio) not in used]
    joined = frozenset(map(frozenset, [*nets, *rest]))
    return wires.faults(wires.Trace(frozenset(grounded), frozenset(), joined), PINS)


def test_faults_together():
    assert faults_of({(0, 1), (1, 2)}, {(0, 2), (1, 3)}, {(0, 3), (1, 1)}) == [
        "D1 (GP1) of MCU0 goes to D2 (GP2) of MCU1",
        "D2 (GP2) of MCU0 goes to D3 (GP3) of MCU1",
        "D3 (GP3) of MCU0 goes to D1 (GP1) of MCU1",
    ]
    assert faults_of({(0, 1), (1, 1), (1, 2)}) == [
        "D1 (GP1) and D2 (GP2) are shorted together at MCU1",
        "D2 (GP2) is open",
    ]
    assert faults_of(grounded=[(1, 4)]) == [
        "D4 (GP4) is shorted to ground at MCU1",
        "D4 (GP4) is open",
    ]


@given(st.dictionaries(st.tuples(st.integers(0, 1), st.integers(1, 5)), st.integers(0, 4)))
def test_exactly_the_wires_that_are_wrong_are_named(net_of):
    nets = [{end for end in net_of if net_of[end] == net} for net in set(net_of.values())]
    wrong = {gpio for _, gpio in net_of if {(0, gpio), (1, gpio)} not in nets}
    said = " ".join(faults_of(*nets))
    assert {gpio for gpio, name in NAMES.items() if name in said} == wrong
