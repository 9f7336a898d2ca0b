"""`live` on standard input, on a pseudo-terminal, and on a real gpsd."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import pytest
import serial
from serial.tools import list_ports

from boresight.commands.cli import main
from boresight.core.errors import SetupError
from boresight.formats.receivers.nmea_writer import frame
from boresight.live import listening, ports
from boresight.live.following import follow
from boresight.solving import Options

pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")


class Terminal:
    """A receiver behind a pseudo-terminal. At any rate but its own it is heard as noise."""

    def __init__(self, link, baud, bursts):
        self.link, self.baud, self.bursts, self.sent = link, baud, iter(bursts), b""
        self.plug()

    def plug(self):
        self._ours, self._theirs = pty.openpty()
        serial.Serial(os.ttyname(self._theirs), 1200).close()  # which turns the echo off
        os.set_blocking(self._ours, False)
        self.link.symlink_to(os.ttyname(self._theirs))

    def unplug(self):
        self.link.unlink()
        os.close(self._ours)
        os.close(self._theirs)

    def talk(self):
        if termios.tcgetattr(self._ours)[4] == getattr(termios, f"B{self.baud}"):
            burst = next(self.bursts)
            self.sent += burst
        else:
            burst = b"\xfe\x80\x98\xe6" * 10
        with suppress(BlockingIOError):
            os.write(self._ours, burst)


@pytest.mark.parametrize("options", [["--average", "20"], ["--track", "--antenna", "patch"]])
def test_standard_input_gives_each_row_at_once_and_the_numbers_of_solve(
    live, bursts, solved, tmp_path, options
):
    run = live("-", "--record", tmp_path / "kept.nmea", *options)
    for count, burst in enumerate(bursts[:12]):
        run.process.stdin.write(burst)
        run.process.stdin.flush()
        run.until(lambda count=count: len(run.rows) >= count)
    run.process.stdin.write(b"".join(bursts[12:60]))
    run.process.stdin.close()
    assert run.finish() == 0
    assert (tmp_path / "kept.nmea").read_bytes() == b"".join(bursts[:60])
    assert run.rows == solved(tmp_path / "kept.nmea", *options)
    assert len(run.rows) == 60


def test_it_finds_the_rate_outlasts_unplugging_and_keeps_all_through_ctrl_c(
    live, bursts, solved, tmp_path
):
    receiver = Terminal(tmp_path / "port", 9600, bursts)
    run = live(receiver.link, "--record", tmp_path / "kept.nmea")
    run.until(lambda: len(run.rows) >= 3, receiver.talk)
    assert run.has_said("at 9600 baud")()
    receiver.unplug()
    run.until(run.has_said("unplugged"))
    before = len(run.rows)
    receiver.plug()
    run.until(lambda: len(run.rows) >= before + 4, receiver.talk)
    run.process.send_signal(signal.SIGINT)
    assert run.finish() == 0
    kept = (tmp_path / "kept.nmea").read_bytes()
    assert kept == b"".join(burst for burst in bursts if burst in kept)
    assert run.rows == solved(tmp_path / "kept.nmea")


@pytest.mark.parametrize(
    ("sentences", "words"),
    [
        (["GPRMC,{:06d},A,4500.0,N,00700.0,E,0,0,211226,,"], "switch on NMEA GSV"),
        (["GPRMC,{:06d},V,,,,,,,211226,,", "GPGSV,1,1,01,05,,,30"], "open sky"),
    ],
)
def test_it_says_what_is_missing_and_what_to_do(tmp_path, monkeypatch, sentences, words):
    monkeypatch.setattr(listening, "PATIENCE_S", 0.3)
    burst = b"".join(frame(own.format(second)) for second in range(50) for own in sentences)
    receiver, said, stop = Terminal(tmp_path / "port", 115200, [burst] * 500), [], threading.Event()

    def talk():
        while not stop.wait(0.2):
            receiver.talk()

    def say(text):
        said.append(text)
        if words in text:
            stop.set()

    threading.Thread(target=talk, daemon=True).start()
    list(follow(str(receiver.link), Options(), say=say, seconds=60, stop=stop))
    assert stop.is_set(), said


def test_a_busy_or_absent_port_is_named_and_leaves_no_recording(tmp_path, capsys):
    receiver = Terminal(tmp_path / "port", 9600, [])
    with serial.Serial(str(receiver.link), exclusive=True):
        assert main(["live", str(receiver.link), "--record", str(tmp_path / "new.nmea")]) == 2
    assert "busy. Close the program" in capsys.readouterr().err
    assert not (tmp_path / "new.nmea").exists()
    assert main(["live", str(tmp_path / "absent")]) == 2
    assert "no such port" in capsys.readouterr().err


def test_a_recording_is_never_replaced(tmp_path, capsys):
    (tmp_path / "day.nmea").write_bytes(b"precious")
    assert main(["live", "-", "--record", str(tmp_path / "day.nmea")]) == 2
    assert "exists" in capsys.readouterr().err
    assert (tmp_path / "day.nmea").read_bytes() == b"precious"


def usb(device, vid, description="USB Serial"):
    fields = {"pid": 1, "serial_number": None, "location": "1-2", "interface": None}
    return SimpleNamespace(device=device, vid=vid, description=description, **fields)


@pytest.mark.parametrize(
    ("plugged", "found"),
    [
        ([usb("COM1", None), usb("COM3", 0x2E8A), usb("COM4", 0x1A86)], "^COM4$"),
        ([usb("COM4", 0x1A86), usb("COM5", 0x1546)], "^COM5$"),
        ([usb("COM4", 0x1A86), usb("COM9", 0x0403)], "^COM4$"),
        ([usb("COM4", 0x1A86), usb("COM6", 0x0403)], "name the receiver's port.*COM4.*COM6"),
        ([usb("COM3", 0x2E8A)], "boresight watch"),
        ([], "no USB receiver"),
    ],
)
def test_the_one_receiver_is_found(monkeypatch, plugged, found):
    monkeypatch.setattr(list_ports, "comports", lambda: plugged)
    try:
        answer = ports.the_receiver(taken=["COM9"])
    except SetupError as error:
        answer = str(error)
    assert re.search(found, answer)


def test_a_receiver_is_known_again_under_another_name(monkeypatch):
    monkeypatch.setattr(list_ports, "comports", lambda: [usb("/dev/ttyUSB0", 0x1A86)])
    device = ports.identity("/dev/ttyUSB0")
    plugged = [usb("/dev/ttyUSB0", 0x0403), usb("/dev/ttyUSB1", 0x1A86)]
    monkeypatch.setattr(list_ports, "comports", lambda: plugged)
    assert ports.port_of(device) == "/dev/ttyUSB1"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def gpsd(log, port, folder):
    """Debian's gpsd on loopback, fed by its gpsfake."""
    path = os.environ["PATH"] + ":/usr/sbin"
    if not (shutil.which("gpsfake") and shutil.which("gpsd", path=path)):
        pytest.skip("gpsd and gpsfake are not installed")
    words = ["gpsfake", "-q", "-n", "-c", "0.02", "-P", str(port), str(log)]
    environment = {"PATH": "/usr/bin:/usr/sbin:" + path, "TMPDIR": str(folder)}
    fake = subprocess.Popen(words, env=environment, start_new_session=True)
    try:
        for _ in range(600):
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            threading.Event().wait(0.1)
        yield
    finally:
        os.killpg(fake.pid, signal.SIGKILL)
        fake.wait()


@pytest.mark.skipif(sys.platform != "linux", reason="needs Debian's gpsd")
def test_a_real_gpsd_gives_the_numbers_of_the_log_and_may_be_restarted(
    live, bursts, solved, tmp_path
):
    (tmp_path / "sky.nmea").write_bytes(b"".join(bursts))
    port = free_port()
    with gpsd(tmp_path / "sky.nmea", port, tmp_path):
        run = live(f"gpsd://127.0.0.1:{port}", "--record", tmp_path / "kept.log")
        run.until(lambda: len(run.rows) >= 8)
        whole = run.rows[2:8]
    run.until(run.has_said("gpsd has gone"))
    before = len(run.rows)
    with gpsd(tmp_path / "sky.nmea", port, tmp_path):
        run.until(lambda: len(run.rows) >= before + 3)
        run.process.terminate()
        assert run.finish() == 0
    from_log, from_recording = solved(tmp_path / "sky.nmea"), solved(tmp_path / "kept.log")
    assert all(row in from_log and row in from_recording for row in whole)


def test_no_gpsd_is_said_at_once(capsys):
    assert main(["live", f"gpsd://127.0.0.1:{free_port()}"]) == 2
    assert "no gpsd answers" in capsys.readouterr().err
