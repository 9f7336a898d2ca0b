"""docs/first-day.md: its commands run, and print what the page shows."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from serial.tools import list_ports

from boresight.commands.cli import main
from boresight.devices.listener import Listener
from boresight.devices.oled import Oled
from boresight.devices.receiver import Receiver
from boresight.devices.rig import Rig
from boresight.devices.supply import Supply
from boresight.engines.board import roles, session
from support import field, output, picos

PAGE = (Path(__file__).parents[1] / "docs/first-day.md").read_text("utf-8")
STEPS = [
    (shlex.split(command), shown)
    for command, shown in re.findall(r"^\$ boresight (.*)\n((?:(?!\$ |```).*\n)*)", PAGE, re.M)
]
LAST_SECTION = PAGE.rpartition("\n## ")[2]
STAND_INS = [shlex.split(line) for line in re.findall(r"^boresight (.*)", LAST_SECTION, re.M)]
ON_THE_BOARDS = ("selftest", "flash", "pull")
NUMBER = re.compile(r"-?\d+(?:\.\d+)?")


def outputs(capsys, monkeypatch):
    """Each step on the PC, with what the page shows and what it printed."""
    for words in STAND_INS:
        assert main(words) == 0
    shutil.copytree("replayed/card", "by-hand")
    for words, shown in STEPS:
        if words[0] in ON_THE_BOARDS:
            continue
        capsys.readouterr()
        with open("sky.nmea", "rb") as receiver, monkeypatch.context() as patch:
            if words[0] == "live":
                patch.setattr("sys.stdin", receiver)
                patch.setattr("sys.stdout.isatty", lambda: True)
                patch.setenv("TERM", "dumb")  # which gets the last picture alone, as plain text
            assert main([*words, "-"] if words[0] == "live" else words) == 0
        yield words, shown, capsys.readouterr().out


def test_the_steps_on_the_pc_print_what_the_page_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for words, shown, printed in outputs(capsys, monkeypatch):
        if words[0] == "live":  # the drawing below these lines has tests of its own
            shown, printed = ("\n".join(text.splitlines()[:2]) for text in (shown, printed))
        assert NUMBER.sub("#", printed).split() == NUMBER.sub("#", shown).split(), words
        found, expected = (list(map(float, NUMBER.findall(text))) for text in (printed, shown))
        slack = 20 if "--track" in words else 0.3  # a last digit can move the second of a lock
        assert found == pytest.approx(expected, rel=0.05, abs=slack), words
    assert Path("post.nmea").read_bytes() == Path("sky.nmea").read_bytes()


@pytest.mark.soak
def test_the_steps_on_the_boards_leave_them_tracking_and_sending(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(list_ports, "comports", lambda *_: list(picos.PORTS))
    monkeypatch.setattr(roles, "memory_file", lambda: tmp_path / "boards.json")
    monkeypatch.setattr(session, "STOP_S", 120)
    list(outputs(capsys, monkeypatch))
    shutil.rmtree("by-hand")
    Path("flight.txt").write_text(re.search(r"```ini\n(.*?)```", PAGE, re.S)[1], "utf-8")
    receiver = Receiver(field.bursts(3600), delay_s=2)
    rig = Rig([receiver, None], field.blank_card(tmp_path), Oled(), Supply(usb=True))
    rig.listener = Listener()
    with picos.picos({}, {}, rig) as bench:
        for words, _ in STEPS:
            if words[0] in ON_THE_BOARDS:
                with bench.plugged(0, 1):
                    assert main(words) == 0, capsys.readouterr()
                bench.run(10)
        flashed = bench.files(0)
    assert list(Path("by-hand/GPSLOG").glob("*.bsl"))
    sent = output.frames(rig.listener.heard[rig.listener.heard.index(0xFD) :])
    assert {"HEARTBEAT", "DEBUG_VECT"} <= {message.get_type() for message in sent}
    assert b"track = yes" in flashed["settings.txt"]
