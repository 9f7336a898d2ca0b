"""Finding the baud rate, through a UART that is modelled bit by bit."""

import pytest

from boresight.devices.receiver import Receiver
from boresight.formats.receivers import nmea, tsip, ubx
from support.gnss import Board, assert_unbroken_to_the_end, bursts, firmware, record, skies

RATES = firmware.load("core.settings").BAUD_RATES
BLOCK = record(70, each=4)
BURSTS = bursts(BLOCK)


def seconds_to_find(board, start_s):
    board.run(start_s)
    for second in range(60):
        if board.run(1).details("receiver-found"):
            return second + 1
    return None


def assert_found(baud, board_number, delay_s, sent=BURSTS):
    receiver = Receiver(sent, baud=baud, delay_s=delay_s, longest_gap_s=9)
    board = Board(receiver, board_number, optional=board_number == 1)
    assert seconds_to_find(board, max(delay_s, 0))
    assert board.details("receiver-found") == [f"{'AB'[board_number]} at {baud} baud"]
    return board


@pytest.mark.parametrize("baud", RATES)
@pytest.mark.parametrize(
    ("board_number", "delay_s"),
    [
        pytest.param(0, -0.013, id="A talking"),
        pytest.param(1, 26.3, id="B late", marks=pytest.mark.soak),
        pytest.param(0, 26.3, id="A late", marks=pytest.mark.soak),
        pytest.param(1, -0.013, id="B talking"),
    ],
)
def test_every_rate_is_found_within_a_minute(baud, board_number, delay_s):
    board = assert_found(baud, board_number, delay_s).run(3)
    assert board.epochs[-1].sky == skies(BLOCK)[board.epochs[-1].time_ms]
    assert len(board.details("receiver-silent")) == (delay_s > 0 and board_number == 0)


@pytest.mark.soak
@pytest.mark.parametrize("baud", RATES)
@pytest.mark.parametrize("protocol", [nmea, ubx, tsip])
@pytest.mark.parametrize("each", [1, 12])
def test_whenever_it_starts_and_whatever_it_says(baud, protocol, each):
    sent = bursts(record(70, each=each), protocol)
    for step in range(10):
        assert_found(baud, step % 2, 0.77 * step + 7 * (step > 4), sent)


def test_long_messages_on_a_slow_line_are_given_time():
    block = record(40, systems="GREC", each=16)
    skies_alone = [(time_ms, burst[24:-12]) for time_ms, burst in bursts(block, ubx)]
    assert_found(4800, 0, 0, skies_alone)


def test_a_receiver_that_speaks_every_5_s_is_found():
    assert_found(38400, 0, 1.2, bursts(record(20, period_ms=5000, each=4)))


@pytest.mark.parametrize("baud", [4800, 38400, 460800])
@pytest.mark.parametrize("silence_s", [9, 28])
def test_a_rate_that_has_worked_is_kept_through_silence(baud, silence_s):
    board = assert_found(baud, 0, 0)
    board.receiver.connected = False
    board.run(silence_s).receiver.connected = True
    count = len(board.epochs)
    assert len(board.run(4).epochs) >= count + 3
    assert board.details("receiver-found") == [f"A at {baud} baud"] * 2


@pytest.mark.parametrize("delay_s", [5.1, 6.1, 7.1, 20])
def test_a_late_start_at_the_first_rate_costs_two_epochs_at_most(delay_s):
    board = Board(Receiver(BURSTS[:6], delay_s=delay_s)).run(delay_s + 7)
    assert_unbroken_to_the_end(board, BLOCK.epochs(slice(6)), 4)


def test_a_receiver_that_falls_back_to_9600_is_found_soon():
    board = assert_found(115200, 0, 0)
    board.receiver = Receiver(BURSTS[:24], baud=9600, delay_s=board.now_ms / 1000)
    assert_unbroken_to_the_end(board.run(26), BLOCK.epochs(slice(24)), 14)


def test_so_is_the_slowest_within_a_minute_however_long_the_silence_was():
    board = assert_found(115200, 0, 0)
    board.receiver, board.events = None, []
    board.run(10)
    board.receiver = Receiver(BURSTS, baud=4800, delay_s=board.now_ms / 1000)
    assert seconds_to_find(board, 0)


def test_a_baud_setting_is_never_left():
    board = Board(Receiver(bursts(record(9)), baud=9600), baud=38400).run(10)
    assert (board.baud, board.state, board.epochs) == (38400, "searching", [])


@pytest.mark.parametrize(("tail", "pause_s"), [(2, 5), (30, 9)])
def test_cut_sentences_either_side_of_a_pause_do_not_start_a_search(tail, pause_s):
    first, second = (data for _, data in bursts(record(2)))
    end_ms = 1000 + pause_s * 1000
    parts = [(0, first), (1000, first[:tail]), (end_ms, first[:30]), (end_ms + 1500, second)]
    board = Board(Receiver(parts, longest_gap_s=10), configure_receiver=False).run(pause_s + 7)
    assert (board.baud, len(board.epochs)) == (115200, 2)


def test_a_trimble_is_recognised_by_packets_that_we_do_not_read():
    chatter = tsip.frame(0x6D, bytes(21)) + tsip.frame(0x8F, b"\x20" + bytes(55))
    board = Board(Receiver([(1000 * n, chatter) for n in range(9)], baud=9600)).run(9)
    assert board.details("receiver-found") == ["A at 9600 baud"]
    assert tsip.frame(0x3C, b"\0") in board.written
