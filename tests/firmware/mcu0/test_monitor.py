"""The monitor on real MicroPython, with a console like the Pico's, against the host's follower."""

import ast

import pytest

from boresight.formats.messages import Kind
from boresight.hardware.watching import Follower

CONSOLE = """
import asyncio, micropython, select
import mcu0.monitor

class Console:
    def __init__(self):
        self.typed = self.unread = b""
    def readinto(self, byte):
        byte[0], self.typed = self.typed[0], self.typed[1:]
    def write(self, data):
        self.unread += data
        assert len(self.unread) <= 256, "this write would block"

class Poller:
    def register(self, stream, events):
        self.stream, self.events = stream, events
    def ipoll(self, timeout_ms):
        assert timeout_ms == 0
        reading = self.events == select.POLLIN
        return (1,) if (self.stream.typed if reading else len(self.stream.unread) < 256) else ()

class Turns:
    '''Stands in for asyncio, so that each pass of the task is one step.'''
    class Event:
        state = False
        def set(self): self.state = True
        def clear(self): self.state = False
        def wait(self):
            while not self.state:
                yield
    def sleep_ms(ms):
        yield

mcu0.monitor.asyncio = Turns
console = Console()
monitor = mcu0.monitor.Monitor(console, console, Poller)
task = monitor.run()
next(task)

def second(typed=b"", passes=10):
    console.typed += typed
    monitor.nudge()
    for _ in range(passes):
        next(task)
"""


@pytest.fixture
def board(mcu0):
    mcu0.run(CONSOLE)
    return mcu0


def read(board):
    return ast.literal_eval(board.run("print(console.unread); console.unread = b''"))


def follow(board, follower, reply):
    """Answer each line until no more come."""
    messages = []
    while reply:
        board.run(f"second({reply!r})")
        more, reply = follower.feed(read(board))
        messages += more
    return messages


def test_unwatched_it_allocates_nothing_writes_nothing_and_looks_alive(board):
    source = """
def idle(payload):
    before = monitor.beats
    micropython.heap_lock()
    monitor.show(1, payload, 300)
    monitor.nudge()
    micropython.heap_unlock()
    print(monitor.beats > before, monitor._wake.state)
idle(bytes(300))
second(b"AT+CGMI\\r\\x1c\\x1d")
"""
    assert board.run(source).split() == ["True", "False"]
    assert read(board) == b""


def test_a_watcher_gets_each_message_whole_and_is_told_of_those_dropped(board):
    follower = Follower()
    follow(board, follower, b"\x16")
    board.run("for n in range(7): monitor.show(1, bytes([n]) * 528, 524)")
    board.run(f"monitor.show({Kind.RAW.value}, b'raw', 3); monitor.show(7, b'status', 6)")
    wanted = [(1, bytes([n]) * 524) for n in range(5)] + [(7, b"status")]
    assert follow(board, follower, b"\x1c") == wanted
    assert follower.skipped == 2


@pytest.mark.parametrize("typed", [b"", b"\x16" * 64, b"\x1c" * 64, bytes(range(4, 22))])
def test_a_host_that_stops_reading_blocks_nothing(board, typed):
    board.run("second(b'\\x16\\x1c')")
    board.run(f"for _ in range(20):\n monitor.show(1, bytes(500), 500)\n second({typed!r})")
    assert 0 < len(read(board)) <= 256


def test_it_lets_go_of_its_buffer_and_serves_the_next_watcher(board):
    board.run("second(b'\\x16\\x1c'); monitor.show(1, bytes(500), 500)")
    assert board.run("for _ in range(7): second()\nprint(monitor._buffer)").strip() == "None"
    follower = Follower()
    read(board)
    follow(board, follower, b"\x16")
    board.run("monitor.show(7, b'status', 6)")
    assert follow(board, follower, b"\x1c") == [(7, b"status")]
