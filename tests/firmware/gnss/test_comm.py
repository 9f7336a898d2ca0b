import pytest

from boresight.devices.families import Ublox
from boresight.devices.receiver import Receiver
from boresight.formats.receivers import nmea, tsip, ubx
from support.gnss import (
    START_MS,
    Board,
    assert_unbroken_to_the_end,
    bursts,
    heard,
    record,
    rmc,
    skies,
    stream,
)


@pytest.mark.parametrize("protocol", [nmea, ubx, tsip])
@pytest.mark.parametrize(
    ("baud", "setting", "delay_s"),
    [(115200, 0, 0), (115200, 0, 4), (9600, 9600, 0), (9600, 9600, 20)],
)
def test_a_replay_loses_no_epoch(protocol, baud, setting, delay_s):
    block = record(8)
    receiver = Receiver(bursts(block, protocol), baud=baud, delay_s=delay_s)
    board = Board(receiver, baud=setting).run(delay_s + 8.5)
    assert receiver.finished
    assert len(board.epochs) == receiver.sent == 8
    assert heard(board) == skies(block)
    assert not board.losses()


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


def test_a_flood_of_false_starts_is_read_in_slices():
    board = Board(Receiver([(0, b"$" * 10_000)], delay_s=0))
    board.stall(1)
    assert board.run(0).comm.beats >= 4


def test_a_pass_does_not_chase_bytes_that_come_while_it_runs():
    class SlowBoard(Board):
        def readinto(self, buffer, size):
            self.stall(0.002)
            return super().readinto(buffer, size)

    block = record(10, systems="GREC", each=10)
    board = SlowBoard(Receiver(bursts(block), baud=19200), baud=19200, configure_receiver=False)
    assert heard(board.run(13)) == skies(block)
    assert board.comm.beats < 65


def test_what_is_left_out_is_counted_and_reported_once():
    sky = ("GPGSV,1,1,03,05,45,090,40,110,45,090,40,111,45,090,,1", "GPGSV,1,1,01,05,45,090,40,4")
    sent = [
        (1000 * n, stream(rmc(f"12000{n}"), *sky, "XXGSV,1,1,01,05,45,090,40")) for n in range(5)
    ]
    board = Board(Receiver(sent), configure_receiver=False).run(9)
    counters = board.comm.counters()
    assert (counters["unknown_satellites"], counters["unknown_signals"]) == (10, 5)
    assert board.details("receiver-left-out") == ["A unknown satellites", "A unknown signals"]


class TimedBoard(Board):
    """Notes how long after its burst began each epoch comes, and what the firmware says."""

    def _take(self, kind, payload, size):
        super()._take(kind, payload, size)
        began_ms = 2000 + self.epochs[-1].time_ms - START_MS
        self.ages_ms.append((self.now_ms - began_ms, self.comm.burst_age_ms()))


def ages_ms(block, protocol=nmea, baud=115200, **settings):
    receiver = Receiver(bursts(block, protocol), baud=baud)
    board = TimedBoard(receiver, baud=baud, configure_receiver=False, **settings)
    board.ages_ms = []
    assert heard(board.run(4 + (block.time_ms[-1] - START_MS) / 1000)) == skies(block)
    return board.ages_ms


@pytest.mark.parametrize(("protocol", "period_ms"), [(nmea, 1000), (nmea, 200), (ubx, 1000)])
def test_an_epoch_that_is_sent_on_comes_within_50_ms_of_its_last_byte(protocol, period_ms):
    block = record(12, period_ms, systems="GE")
    burst_ms = len(bursts(block, protocol)[0][1]) / 11.52
    late_ms = [age - burst_ms for age, _ in ages_ms(block, protocol, output="nmea")[5:]]
    assert max(late_ms) < 50


def test_an_epoch_that_ends_in_another_system_than_the_last_is_sent_on_nearly_as_soon():
    block = record(12, systems="GE")
    block = block.rows((block.sv < 256) | (block.epoch_of_row % 2 == 0))
    bursts_ms = [len(data) / 11.52 for _, data in bursts(block)]
    ages = ages_ms(block, output="nmea")
    assert max(age - own for (age, _), own in zip(ages[5:], bursts_ms[5:], strict=True)) < 90


def test_it_stays_prompt_once_asked_to():
    board = Board(Receiver(bursts(record(9))), configure_receiver=False)
    board.comm.be_prompt()
    board.comm.configure(board.settings)
    assert len(board.run(7.1).epochs) == 6


@pytest.mark.parametrize("track", [False, True])
@pytest.mark.parametrize(("baud", "period_ms"), [(115200, 1000), (9600, 1000), (115200, 200)])
def test_the_age_of_a_burst_is_never_too_great_and_often_right(track, baud, period_ms):
    ages = ages_ms(
        record(24, period_ms, systems="GRE"), baud=baud, track=track, rate_hz=1000 // period_ms
    )
    short_ms = [true - told for true, told in ages]
    assert min(short_ms) >= 0
    assert all(min(short_ms[at : at + 8]) <= 20 for at in range(4, 16))
