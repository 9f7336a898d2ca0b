from itertools import count

from boresight.devices.receiver import Receiver


def arrivals_ms(receiver):
    times = []
    while (time_us := receiver.next_us) is not None:
        times += [round(time_us / 1000)] * len(receiver.read(time_us, receiver.baud))
    return times


def test_bytes_arrive_at_the_baud_rate_and_the_recorded_pace():
    bursts = [(5000, b"ab"), (5200, b"c"), (90_000, b"d"), (0, b"e")]
    receiver = Receiver(bursts, baud=1000, delay_s=0.5)
    assert arrivals_ms(receiver) == [510, 520, 710, 1710, 2710]
    assert (receiver.finished, receiver.sent) == (True, 4)


def test_a_fixed_period_and_a_busy_line():
    receiver = Receiver(
        [(0, b"abc"), (9000, b"d"), (9001, b"e")], baud=1000, delay_s=0, period_s=0.025
    )
    assert arrivals_ms(receiver) == [10, 20, 30, 40, 60]


def test_a_record_is_read_no_further_than_is_due():
    numbers = count()
    receiver = Receiver(((1000 * number, b"x") for number in numbers), delay_s=0)
    assert receiver.read(2_500_000, 115200) == b"xxx"
    assert (next(numbers), receiver.finished) == (4, False)


def test_the_wrong_baud_rate_gives_noise():
    heard = Receiver([(0, b"$GPGGA" * 40)], baud=38400, delay_s=0).read(10**6, 9600)
    assert len(heard) == 60
    assert b"$GP" not in heard


def test_a_much_slower_line_is_silent():
    assert Receiver([(0, b"$GPGGA" * 40)], baud=9600, delay_s=0).read(10**6, 115200) == b""


def test_what_is_sent_while_unplugged_is_gone():
    receiver = Receiver([(0, b"a"), (1000, b"b")], delay_s=0)
    receiver.connected = False
    assert receiver.read(500_000, 115200) == b""
    receiver.connected = True
    assert receiver.read(2_000_000, 115200) == b"b"
