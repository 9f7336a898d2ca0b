"""Set-up and standby, against the models of each family."""

import pytest

from boresight.devices.families import Airoha, Casic, MediaTek, Trimble, TrimbleV1, Ublox
from boresight.devices.receiver import Receiver
from support.gnss import (
    AMU,
    Board,
    assert_unbroken_to_the_end,
    bursts,
    firmware,
    on_all_bands,
    record,
    skies,
)

BLOCK = record(120, each=4)
BURSTS = bursts(BLOCK)
FAMILIES = {
    "u-blox 6": lambda: Ublox(6),
    "u-blox 8": lambda: Ublox(8),
    "u-blox 10": Ublox,
    "MediaTek": MediaTek,
    "Airoha": Airoha,
    "CASIC": Casic,
    "Trimble": Trimble,
    "Trimble 0x5D": lambda: Trimble(multi_gnss=True),
    "Trimble v1": TrimbleV1,
}


def set_up(family, sent=BURSTS, baud=115200, **settings):
    board = Board(Receiver(sent, baud=baud, delay_s=0, family=family), **settings)
    for _ in range(100):
        if board.run(1).details("receiver-set-up"):
            break
    return board


def state_of(family):
    names = ("baud", "period_ms", "messages", "every", "dynamic_model", "options", "reports_all")
    return [getattr(family, name, None) for name in names]


@pytest.mark.parametrize(
    ("generation", "messages"),
    [
        (6, "SVINFO STATUS POSLLH"),
        (7, "SVINFO PVT"),
        (8, "SAT PVT EOE"),
        (9, "SAT SIG PVT EOE"),
        (10, "SAT SIG PVT EOE"),
    ],
)
def test_a_u_blox_is_set_up(generation, messages):
    block, family = record(16), Ublox(generation)
    family.saves_power = True
    board = Board(Receiver(bursts(block), baud=9600, family=family)).run(19)
    assert board.details("receiver-set-up") == ["A u-blox at 115200 baud, 1 Hz"]
    assert family.messages == {"RMC", "GGA", "TIMEGPS", *messages.split()}
    assert not family.saves_power
    assert board.epochs[-1].protocol == "UBX"
    assert_unbroken_to_the_end(board, block, 10)
    assert not board.losses()


@pytest.mark.parametrize(
    ("name", "outcome", "systems", "bands"),
    [
        ("u-blox 6", "u-blox at 115200 baud, 1 Hz", "G", ""),
        ("u-blox 8", "u-blox at 115200 baud, 1 Hz", "GRE", ""),
        ("u-blox 10", "u-blox at 115200 baud, 1 Hz", "GRE", "L2 L5 L6"),
        ("MediaTek", "MediaTek at 115200 baud, 1 Hz", "GRE", ""),
        ("Airoha", "Airoha at 115200 baud, 1 Hz", "GRE", "L5"),
        ("CASIC", "CASIC at 115200 baud, 1 Hz", "GRE", ""),
        ("Trimble", "Trimble at 115200 baud, its own rate", "G", ""),
        ("Trimble 0x5D", "Trimble at 115200 baud, its own rate", "GR", ""),
        ("Trimble v1", "Trimble at 115200 baud, its own rate", "GRE", "L2 L5 L6"),
    ],
)
def test_each_family_gives_its_bands_and_its_position(name, outcome, systems, bands):
    block = on_all_bands(record(15, systems="GRE", each=2))
    board = set_up(FAMILIES[name](), bursts(block)).run(3)
    assert board.details("receiver-set-up") == [f"A {outcome}"]
    epoch = board.epochs[-1]
    sky = skies(block)[epoch.time_ms]
    assert epoch.sky == {sv: values for sv, values in sky.items() if sv[0] in systems}
    assert list(epoch.bands) == bands.split()
    for band, levels in epoch.bands.items():
        assert levels["E01"] == skies(block.band(band))[epoch.time_ms]["E01"][2]
    assert epoch.position == pytest.approx(block.position[0], abs=2e-5)


@pytest.mark.parametrize(
    "baud", [115200, pytest.param(9600, marks=pytest.mark.soak)], ids=["fast", "slow"]
)
@pytest.mark.parametrize("name", FAMILIES)
def test_set_up_survives_the_loss_of_any_one_reply(name, baud):
    whole = FAMILIES[name]()
    outcome = set_up(whole, baud=baud, dynamic_model="airborne").details("receiver-set-up")
    assert whole.replies
    for lost in range(whole.replies):
        family = FAMILIES[name]()
        family.lost_replies = {lost}
        board = set_up(family, baud=baud, dynamic_model="airborne")
        assert board.details("receiver-set-up") == outcome, lost
        assert state_of(family) == state_of(whole), lost


def test_a_set_up_that_falls_on_deaf_ears_is_tried_again():
    whole, family = Ublox(), Ublox()
    family.lost_replies = range(4, 8)
    assert set_up(family).details("receiver-set-up") == set_up(whole).details("receiver-set-up")
    assert state_of(family) == state_of(whole)


def test_silence_is_no_refusal_and_is_reported():
    family = Ublox()
    family.lost_replies = range(4, 1000)
    board = set_up(family)
    assert board.details("receiver-set-up") == ["A u-blox at 115200 baud, commands left unanswered"]
    assert b"\xb5b\x06\x01" not in board.written  # CFG-MSG


def test_a_receiver_that_answers_nothing_is_read_as_it_is():
    assert set_up(None).details("receiver-set-up") == [
        "A unknown receiver at 115200 baud, messages left as they were"
    ]


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("u-blox 8", [0, 2, 3, 4, 5, 8]),
        ("u-blox 10", [0, 2, 3, 4, 5, 8]),
        ("MediaTek", [0, 4, 1, 0, 0, 3]),
        ("Airoha", [0, 4, 1, 0, 0, 3]),
        ("CASIC", [0, 1, 2, 3, 4, 5]),
    ],
)
def test_each_dynamic_model_reaches_the_receiver(name, codes):
    models = ("keep", "portable", "stationary", "pedestrian", "automotive", "sea", "airborne")
    assert set(models) == set(firmware.load("core.settings").DYNAMIC_MODELS)
    for model, code in zip(models, [7, *codes], strict=True):
        family = FAMILIES[name]()
        family.dynamic_model = 7
        set_up(family, dynamic_model=model)
        assert family.dynamic_model == code


@pytest.mark.parametrize(("model", "height_m"), [("keep", None), ("airborne", 30_000)])
def test_a_u_blox_under_a_balloon_needs_the_airborne_model(model, height_m):
    sent = bursts(on_all_bands(record(12, each=4), (47.0, 8.0, 30_000)))
    epoch = set_up(Ublox(), sent, dynamic_model=model).run(2).epochs[-1]
    assert (epoch.position and epoch.position[2]) == height_m


@pytest.mark.parametrize(("rate_hz", "asked"), [(5, True), (10, False)])
def test_nav_sig_is_asked_for_while_the_line_can_carry_it(rate_hz, asked):
    family = Ublox()
    set_up(family, rate_hz=rate_hz)
    assert ("SIG" in family.messages) == asked


def test_without_memory_for_the_commands_epochs_still_come(monkeypatch):
    def no_memory(*arguments):
        raise MemoryError

    monkeypatch.setattr(firmware.load("gnss.mediatek"), "Commands", no_memory)
    board = Board(Receiver(BURSTS, family=MediaTek())).run(14)
    assert board.details("receiver-no-memory") == ["A for its commands"]
    assert board.epochs


@pytest.mark.parametrize(
    ("family", "outcome"),
    [
        (Ublox(10), "u-blox at 115200 baud, 10 Hz"),
        (Ublox(7), "u-blox at 115200 baud, 5 Hz"),
        (Ublox(8, fixed_baud=True), "u-blox at 9600 baud, 1 Hz"),
        (MediaTek(), "MediaTek at 115200 baud, 10 Hz"),
        (Casic(), "CASIC at 115200 baud, 5 Hz"),
        (Airoha(), "Airoha at 9600 baud, 1 Hz"),
        (MediaTek(fixed_baud=True), "MediaTek at 9600 baud, 1 Hz"),
    ],
)
def test_the_rate_is_what_receiver_and_line_can_hold(family, outcome):
    block = record(230, period_ms=100, each=4)
    board = Board(Receiver(bursts(block), baud=9600, delay_s=0, family=family), rate_hz=10).run(24)
    assert board.details("receiver-set-up") == [f"A {outcome}"]
    assert family.period_ms == 1000 // int(outcome.split()[-2])
    assert_unbroken_to_the_end(board, block, 5000 // family.period_ms, family.period_ms)
    assert not board.losses()


def test_an_overloaded_u_blox_is_reported_and_relieved():
    block = record(16, systems="GREC", each=14)
    board = Board(Receiver(bursts(block), baud=9600, delay_s=0, family=Ublox())).run(17)
    assert board.comm.counters()["txbuf_warnings"] > 0
    assert len(board.details("receiver-txbuf")) == 1
    assert_unbroken_to_the_end(board, block, 6)


def test_a_receiver_that_lost_its_settings_is_found_and_set_up_again():
    block = record(30)
    board = Board(Receiver(bursts(block), baud=38400, family=Ublox())).run(12)
    board.receiver.power_cycle()
    assert_unbroken_to_the_end(board.run(21), block, 12)
    assert board.details("receiver-garbled") == ["A at 115200 baud"]
    assert len(board.details("receiver-set-up")) == 2


def test_new_settings_reach_the_receiver():
    family = MediaTek()
    board = Board(Receiver(bursts(record(20)), family=family)).run(9)
    board.settings.rate_hz = 5
    board.comm.configure(board.settings)
    board.run(5)
    assert family.period_ms == 200


def test_a_trimble_is_polled_and_set_to_db_hz():
    block, family = record(16), Trimble()
    family.options = bytes([0x10, 2, 0, 0x20])  # a stuffed DLE, and 0x47 each second
    board = Board(Receiver(bursts(block), baud=38400, family=family)).run(17.9)
    assert family.options == bytes([0x12, 2, 0, 0x08])
    assert board.state == "fix"
    assert min(cn0 for epoch in board.epochs for _, _, cn0 in epoch.sky.values()) > 30  # no AMU
    assert_unbroken_to_the_end(board.run(0.5), block, 9)


def test_without_leave_to_configure_nothing_is_written():
    board = Board(Receiver(bursts(record(9)), family=Ublox()), configure_receiver=False).run(8.5)
    board.sleep()
    assert (board.written, len(board.epochs)) == (b"", 7)


def test_a_trimble_left_in_amu_is_still_polled():
    block = record(9)
    board = Board(Receiver(bursts(block), family=Trimble()), configure_receiver=False).run(9)
    epoch = board.epochs[-1]
    assert epoch.flags & AMU
    for name, values in skies(block)[epoch.time_ms].items():
        assert epoch.sky[name] == pytest.approx(values, abs=0.04)


@pytest.mark.parametrize("reboot", [False, True])
@pytest.mark.parametrize(
    "make",
    [Ublox, lambda: Ublox(8, flash=True), MediaTek, Airoha, Trimble],
    ids=["M10", "M8", "MTK", "Airoha", "TSIP"],
)
def test_a_receiver_stands_by_and_wakes(make, reboot):
    family = make()
    receiver = Receiver(BURSTS, baud=115200 if make is Airoha else 9600, family=family)
    board = Board(receiver).run(12.05)
    assert board.sleep() < 2
    assert family.standing_by
    assert getattr(family, "saved", False) == getattr(family, "flash", False)
    count = len(board.epochs)
    assert (board.run(10).state, len(board.epochs)) == ("asleep", count)
    if reboot:
        board.reboot()
    else:
        board.comm.wake()
    assert board.run(15).state == "fix"
    assert len(board.epochs) >= count + 7
    assert not board.losses()
    assert not board.details("receiver-silent")


def test_a_u_blox_that_was_stopped_but_never_slept_is_restarted():
    family = Ublox()
    family.running = False
    assert Board(Receiver(bursts(record(5)), family=family)).run(8).epochs


def test_slowing_a_receiver_down_is_no_loss():
    family = MediaTek()
    board = Board(Receiver(bursts(record(150, 100, each=4)), family=family), rate_hz=10).run(8.3)
    board.settings.rate_hz = 1
    board.comm.configure(board.settings)
    assert not board.run(8).losses()
    assert family.period_ms == 1000
