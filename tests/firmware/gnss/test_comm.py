import pytest

from boresight.devices.families import MediaTek, Trimble, Ublox
from boresight.devices.receiver import Receiver
from boresight.formats.receivers import nmea, tsip, ubx
from support.gnss import AMU, Board, bursts, record, skies


def heard(board):
    return {epoch.time_ms: epoch.sky for epoch in board.epochs}


def assert_unbroken_to_the_end(board, block, count, period_ms=1000):
    wanted = [item for item in skies(block).items() if item[0] % period_ms == 0][-count:]
    assert [(epoch.time_ms, epoch.sky) for epoch in board.epochs[-count:]] == wanted
    times = [epoch.time_ms for epoch in board.epochs]
    assert times == sorted(set(times))


@pytest.mark.parametrize("protocol", [nmea, ubx, tsip])
@pytest.mark.parametrize(("baud", "setting"), [(115200, 0), (9600, 9600)])
@pytest.mark.parametrize("delay_s", [0, 20])
def test_a_replay_loses_no_epoch(protocol, baud, setting, delay_s):
    block = record(8)
    receiver = Receiver(bursts(block, protocol), baud=baud, delay_s=delay_s)
    board = Board(receiver, baud=setting).run(delay_s + 8.5)
    assert receiver.finished
    assert len(board.epochs) == receiver.sent == 8
    assert heard(board) == skies(block)
    assert not board.losses()


@pytest.mark.parametrize("baud", [4800, 9600, 19200, 38400, 57600, 230400, 460800])
def test_the_baud_rate_is_found(baud):
    block = record(24)
    board = Board(Receiver(bursts(block), baud=baud, delay_s=0)).run(25)
    assert board.details("receiver-found") == [f"A at {baud} baud"]
    assert_unbroken_to_the_end(board, block, 21 if baud == 9600 else 6)


def test_a_baud_setting_is_never_left():
    board = Board(Receiver(bursts(record(9)), baud=9600), baud=38400).run(10)
    assert (board.baud, board.state, board.epochs) == (38400, "searching", [])


def test_a_stall_loses_and_merges_nothing():
    block = record(12, systems="GREC", each=10)
    board = Board(Receiver(bursts(block))).run(4.03)
    board.stall(6)
    assert heard(board.run(5)) == skies(block)
    assert board.comm.counters()["ring_peak"] > 5 * len(bursts(block)[0][1])
    assert not board.losses()


def test_bytes_wait_in_the_ring_until_there_is_room():
    block = record(10)
    board = Board(Receiver(bursts(block))).run(3.1)
    board.room = False
    beats = board.comm.beats
    assert board.run(7).comm.beats > beats
    board.room = True
    assert heard(board.run(3)) == skies(block)
    assert not board.details("receiver-silent")


def test_an_overflow_is_counted_with_the_epochs_that_it_cost():
    block = record(20)
    board = Board(Receiver(bursts(block)), ring_bytes=1000).run(7.5)
    board.stall(9)
    board.run(7)
    assert board.losses() == {"overflows_lost": 1, "epochs_lost": 20 - len(board.epochs)}
    assert board.details("receiver-overflow") == ["A"]
    assert all(sky.items() <= skies(block)[time].items() for time, sky in heard(board).items())


def test_an_unplugged_receiver_is_reported_and_resumes():
    block = record(30)
    board = Board(Receiver(bursts(block))).run(8.5)
    assert board.state == "fix"
    board.receiver.connected = False
    assert board.run(10).state == "silent"
    board.receiver.connected = True
    assert_unbroken_to_the_end(board.run(15), block, 13)
    assert board.details("receiver-silent") == ["A"]
    assert len(board.details("receiver-found")) == 2
    assert board.losses() == {"epochs_lost": 10}


@pytest.mark.parametrize(("index", "events"), [(0, [("receiver-silent", "A")]), (1, [])])
def test_only_receiver_a_is_missed_and_absence_costs_one_wake_a_second(index, events):
    board = Board(None, index).run(60)
    assert (board.state, board.events) == ("silent", events)
    assert board.comm.beats <= 61


def test_a_steady_receiver_costs_under_three_wakes_a_second():
    board = Board(Receiver(bursts(record(30)))).run(10)
    beats = board.comm.beats
    assert board.run(20).comm.beats - beats < 60


def test_the_raw_log_holds_every_byte():
    sent = bursts(record(4, systems="GREC"))
    assert Board(Receiver(sent), raw_log=True).run(7).raw == b"".join(data for _, data in sent)


def test_a_rollover_is_reported_with_the_raw_week():
    board = Board(Receiver(bursts(record(3))), earliest_week=3000).run(6)
    assert board.details("receiver-rollover") == ["A gave week 2451"]


@pytest.mark.parametrize(
    ("generation", "message"), [(7, "SVINFO"), (8, "SAT"), (9, "SAT"), (10, "SAT")]
)
def test_a_u_blox_is_set_up(generation, message):
    block, family = record(16), Ublox(generation)
    board = Board(Receiver(bursts(block), baud=9600, family=family)).run(19)
    assert board.details("receiver-set-up") == ["A u-blox at 115200 baud, 1 Hz"]
    assert family.messages == {"RMC", "GGA", "TIMEGPS", "STATUS", message}
    assert board.epochs[-1].protocol == "UBX"
    assert_unbroken_to_the_end(board, block, 13)
    assert not board.losses()


@pytest.mark.parametrize(
    ("family", "outcome"),
    [
        (Ublox(10), "u-blox at 115200 baud, 10 Hz"),
        (Ublox(7), "u-blox at 115200 baud, 5 Hz"),
        (Ublox(8, fixed_baud=True), "u-blox at 9600 baud, 1 Hz"),
        (MediaTek(), "MediaTek at 115200 baud, 10 Hz"),
        (MediaTek(fixed_baud=True), "MediaTek at 9600 baud, 1 Hz"),
    ],
)
def test_the_rate_is_what_receiver_and_line_can_hold(family, outcome):
    block = record(180, period_ms=100, each=4)
    board = Board(Receiver(bursts(block), baud=9600, delay_s=0, family=family), rate_hz=10).run(19)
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
    board = Board(Receiver(bursts(block), baud=9600, family=Ublox())).run(12)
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
    family.options = bytes([0x10, 2, 0, 0x20])  # a DLE to stuff, and 0x47 each second
    board = Board(Receiver(bursts(block), baud=38400, family=family)).run(17.9)
    assert family.options == bytes([0x10, 2, 0, 0x08])
    assert board.state == "fix"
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
    [Ublox, lambda: Ublox(8, flash=True), MediaTek, Trimble],
    ids=["M10", "M8", "MTK", "TSIP"],
)
def test_a_receiver_stands_by_and_wakes(make, reboot):
    family = make()
    receiver = Receiver(bursts(record(40)), baud=9600, family=family)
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
    assert board.run(12).state == "fix"
    assert len(board.epochs) >= count + 7
    assert not board.losses()
    assert not board.details("receiver-silent")


def test_sleep_delivers_the_open_epoch_and_then_nothing():
    block = record(9)
    board = Board(Receiver(bursts(block))).run(4.05)
    board.sleep()
    assert heard(board.run(5)) == skies(block.epochs(slice(3)))


def test_sleep_is_bounded_when_there_is_no_room_and_counts_what_it_left():
    family = Ublox()
    board = Board(Receiver(bursts(record(20)), family=family)).run(8)
    board.room = False
    assert board.run(3).sleep() < 2
    assert family.standing_by
    assert board.losses()["bytes_lost"] > 0


def test_a_trimble_is_recognised_by_packets_that_we_do_not_read():
    chatter = tsip.frame(0x6D, bytes(21)) + tsip.frame(0x8F, b"\x20" + bytes(55))
    board = Board(Receiver([(1000 * n, chatter) for n in range(9)], baud=9600)).run(9)
    assert board.details("receiver-found") == ["A at 9600 baud"]
    assert tsip.frame(0x3C, b"\0") in board.written


def test_a_flood_of_false_starts_is_read_in_slices():
    board = Board(Receiver([(0, b"$" * 10_000)], delay_s=0))
    board.stall(1)
    assert board.run(0).comm.beats >= 4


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


@pytest.mark.parametrize(("tail", "pause_s"), [(2, 5), (30, 9)])
def test_cut_sentences_either_side_of_a_pause_do_not_start_a_search(tail, pause_s):
    first, second = (data for _, data in bursts(record(2)))
    end_ms = 1000 + pause_s * 1000
    parts = [(0, first), (1000, first[:tail]), (end_ms, first[:30]), (end_ms + 1500, second)]
    board = Board(Receiver(parts, longest_gap_s=10), configure_receiver=False).run(pause_s + 7)
    assert (board.baud, len(board.epochs)) == (115200, 2)


def test_a_pass_does_not_chase_bytes_that_come_while_it_runs():
    class SlowBoard(Board):
        def readinto(self, buffer, size):
            self.stall(0.002)
            return super().readinto(buffer, size)

    block = record(10, systems="GREC", each=10)
    board = SlowBoard(Receiver(bursts(block), baud=19200), baud=19200, configure_receiver=False)
    assert heard(board.run(13)) == skies(block)
    assert board.comm.beats < 65
