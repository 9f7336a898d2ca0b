import pytest
from hypothesis import given
from hypothesis import strategies as st

from boresight.devices.uart import Wire, as_heard

SENTENCE = b"$GPGSV,3,1,11,03,03,111,00,04,15,270,00,06,01,010,00,13,06,292,00*74\r\n"
RATES = st.sampled_from([4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800])


@pytest.mark.parametrize("error", [-0.04, -0.02, 0, 0.02, 0.04])
def test_a_rate_within_four_percent_hears_every_byte(error):
    data = bytes(range(256))
    assert as_heard(data, 9600, round(9600 * (1 + error))) == data


@pytest.mark.parametrize("baud", [4800, 9600])
def test_a_slow_line_is_all_breaks_and_so_silent(baud):
    assert as_heard(SENTENCE, baud, 115200) == b""


def test_only_single_low_bits_are_heard_at_six_times_the_rate():
    assert set(as_heard(SENTENCE, 19200, 115200)) == {0xE0}


def test_twice_the_rate_doubles_each_bit():
    # 0x55 alternates on the wire: low, high, low, high, low, high, low, high, low, high.
    assert as_heard(b"\x55", 9600, 19200) == b"\x66\xe6"


def test_a_pulse_under_half_a_bit_starts_no_frame():
    assert as_heard(b"\xff" * 20, 115200, 9600) == b""


def test_a_zero_byte_is_no_break():
    assert as_heard(b"\0", 9600, 10000) == b"\0"


def test_a_byte_arrives_in_the_middle_of_its_stop_bit():
    wire = Wire()
    wire.send(1000, 10_000, b"ab")
    assert [wire.read(us, 10_000) for us in (1949, 1951, 2949, 2951)] == [b"", b"a", b"", b"b"]


def test_a_uart_that_starts_within_a_burst_finds_the_frames_again():
    wire = Wire()
    wire.send(0, 9600, SENTENCE * 3)
    assert wire.read(10_700, 115200) == b""
    heard = wire.read(1_000_000, 9600)
    assert heard.endswith(SENTENCE * 2)
    assert not (SENTENCE * 3).endswith(heard)


@given(st.binary(max_size=40), RATES, RATES, st.lists(st.integers(0, 100_000), max_size=20))
def test_what_is_heard_does_not_depend_on_when_it_is_read(data, sent, heard, times_us):
    wire = Wire()
    wire.send(0, sent, data)
    pieces = [wire.read(time_us, heard) for time_us in [*sorted(times_us), 200_000]]
    assert b"".join(pieces) == as_heard(data, sent, heard)
