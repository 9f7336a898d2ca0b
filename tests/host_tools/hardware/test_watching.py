import base64
import socket
import struct
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from boresight.formats.messages import Kind
from boresight.hardware import watching
from boresight.hardware.readings import lines, reading
from boresight.hardware.watching import Follower

NOON = (43_218_000, 2450)  # 12:00:00 UTC
STATUS = (Kind.STATUS, struct.pack("<HBBBBxx", 3950, 70, 0, 0, 3))
EPOCH = (
    Kind.EPOCH,
    struct.pack("<IHBBBBH", *NOON, 0, 2, 1, 1, 0)
    + struct.pack("<BBHhHBBHhH", 0, 5, 0, 0, 4410, 0, 6, 0, 0, 0),
)


def solution(outcome):
    return Kind.SOLUTION, struct.pack(
        "<IHBBBB8xHhhh", *NOON, 0, 7, outcome, 0, 250, 11585, 0, 11585
    )


def on_the_wire(messages, size=180):
    stream = b"".join(
        struct.pack("<BBH", number, kind, len(payload)) + payload
        for number, (kind, payload) in enumerate(messages)
    )
    pieces = (stream[at : at + size] for at in range(0, len(stream), size))
    return b"\x16" + b"".join(
        bytes([0x1C + number % 4]) + base64.b64encode(piece) + b"\n"
        for number, piece in enumerate(pieces)
    )


@given(
    st.binary(max_size=300),
    st.lists(st.tuples(st.integers(0, 255), st.binary(max_size=528)), max_size=6),
    st.integers(1, 400),
)
def test_messages_survive_any_split_and_whatever_was_in_the_port_before(stale, messages, size):
    data, follower = stale.replace(b"\x16", b"") + on_the_wire(messages), Follower()
    pieces = (data[at : at + size] for at in range(0, len(data), size))
    assert [each for piece in pieces for each in follower.feed(piece)[0]] == messages
    assert follower.skipped == 0


def test_a_damaged_line_is_not_answered_and_a_traceback_is_kept():
    follower = Follower()
    assert follower.feed(b"\x16") == ([], b"\x1c")
    assert follower.feed(b"\x1cAA?A\nMemoryError\r\n\x1dAAcAAA==\n") == ([], b"")
    assert follower.console == ["MemoryError"]


@given(st.integers(0, 12), st.binary(max_size=40))
def test_any_payload_is_read_or_passed_over(kind, payload):
    item = reading(kind, payload)
    assert all(line.isprintable() for line in lines([item] if item else []))


def test_what_a_watcher_reads():
    turned = struct.pack("<IHBxhhhhHHH", *NOON, 0, 11585, 0, 0, -11585, 300, 100, 200)
    event = (Kind.EVENT, b"\x01file-refused \x1b[2J")
    messages = [STATUS, STATUS, EPOCH, solution(0), (Kind.ORIENTATION, turned), EPOCH, solution(1)]
    assert list(lines(reading(*each) for each in [*messages, EPOCH, EPOCH, event])) == [
        "--:--:--.-  supply: battery 3.95 V, 70%; card: logging; receiver A: fix",
        "12:00:00.0  A  az  90.0  el  45.0  sigma  2.5  7 used, 1 tracked, best 44 dB-Hz",
        "12:00:00.0  AB yaw 90.0 +-3.0  pitch 0.0 +-1.0  roll 0.0 +-2.0",
        "12:00:00.0  A  no solution: too few satellites; 7 usable, 1 tracked, best 44 dB-Hz",
        "12:00:00.0  A  no answer from MCU1; 1 tracked, best 44 dB-Hz",
        "12:00:00.0  MCU1 file-refused \\x1b[2J",
    ]


@pytest.fixture
def server():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(60)
        yield listener, f"socket://127.0.0.1:{listener.getsockname()[1]}"


def test_a_watch_goes_on_after_the_board_reboots(server, command):
    def board():
        for _ in range(2):
            with server[0].accept()[0] as port:
                port.recv(1)
                port.sendall(on_the_wire([EPOCH, solution(0)]))
                port.recv(1)

    thread = threading.Thread(target=board)
    thread.start()
    said = command("watch", "--port", server[1], "--epochs", 2)
    thread.join()
    assert said.count("az  90.0") == 2 and "waiting for it to come back" in said


def test_a_silent_port_is_given_up_and_never_interrupted(server, command, monkeypatch):
    monkeypatch.setattr(watching, "ANSWER_S", 0.2)
    assert "no running logger answers" in command("watch", "--port", server[1], status=2)
    with server[0].accept()[0] as port:
        assert set(port.recv(100)) == {0x16}
