import pytest

from boresight.devices.families import Ublox
from boresight.devices.oled import Oled
from boresight.devices.receiver import Receiver
from boresight.devices.rig import Rig
from boresight.engines import open_pair
from boresight.engines.packaging import BOARDS, board_files
from boresight.formats.segments import segments
from boresight.solving import Options, documents
from boresight.testbed import Testbed
from support.field import (
    Field,
    blank_card,
    bursts,
    events,
    field,
    files_of,
    flash,
    receiver,
    timed_receiver,
)


def test_logging_goes_on_while_mcu1_is_dead_and_solving_resumes(tmp_path):
    receivers = [timed_receiver(bursts(60, rate_hz=5), baud=460800), None]
    with field(tmp_path, settings="baud = 460800", receivers=receivers) as run:
        run.run(8)
        run.pair.halt(1)
        run.run(30)  # longer than the epochs can wait for it
        run.pair.reset(1)
        run.run(5)
        health = run.finish()
    assert health.epochs[0] >= run.sent
    assert not health.gaps
    assert len(events(health, "peer-silent")) == 1
    assert [(note.board, note.name) for note in health.resets] == [(1, "boot")]
    counted = sum(int(note.detail) for note in health.losses)
    assert 0 < health.epochs[0] - health.solutions <= counted
    last = list(segments(files_of(run.rig.card)))[-1]
    assert last.solutions[0][-1][:6] == last.epochs[0][-1][:6]


def test_mcu0_rebooting_starts_a_new_file_and_is_reported(tmp_path):
    with field(tmp_path) as run:
        run.run(14)
        run.pair.reset(0)
        run.run(10)
        health = run.finish()
    assert (health.files, health.runs) == (2, 2)
    assert [note.name for note in health.resets] == ["cut-off"]
    assert all(segment.settings for segment in segments(files_of(run.rig.card)))


def test_a_damaged_frame_is_counted(tmp_path):
    with field(tmp_path) as run:
        run.run(9.9)
        run.pair.bus.transfers_to_damage = 3
        run.run(5)
        health = run.finish()
    assert sum(board.get("ipc.bus_errors", 0) for board in health.counters) == 3
    assert health.epochs[0] == run.sent


def test_a_missing_oled_stops_nothing_and_is_used_when_it_comes(tmp_path):
    with field(tmp_path, oled=None) as run:
        run.run(12)
        run.rig.oled = Oled()
        run.run(12)
        assert run.rig.oled.pixels().any()
        health = run.finish()
    assert health.solutions == run.sent
    assert len(events(health, "oled-missing")) == 1


def test_an_unplugged_receiver_leaves_a_gap_with_its_reason(tmp_path):
    with field(tmp_path) as run:
        run.run(10.5)
        run.rig.receivers[0].connected = False
        run.run(20)
        run.rig.receivers[0].connected = True
        run.run(10)
        health = run.finish()
    assert [gap.epochs for gap in health.gaps] == [20]
    assert health.epochs[0] == run.sent - 20
    assert events(health, "receiver-silent") == ["A"]


@pytest.mark.parametrize("unplugged_s", [0, 10])
def test_a_receiver_that_never_comes_back_is_a_loss(tmp_path, unplugged_s):
    with field(tmp_path) as run:
        run.run(unplugged_s)
        run.rig.receivers[0].connected = False
        run.run(45)
        health = run.finish()
    assert [note.name for note in health.losses] == ["receiver"]


def test_setting_up_a_receiver_is_no_loss(tmp_path):
    ublox = Receiver(bursts(40, systems="G", rate_hz=10), baud=9600, family=Ublox())
    settings = "configure_receiver = yes\nrate_hz = 10"
    with field(tmp_path, settings=settings, receivers=[ublox, None]) as run:
        run.run(20)
        health = run.finish()
    assert events(health, "receiver-set-up") == ["A u-blox at 115200 baud, 10 Hz"]
    assert health.epochs[0] > 100
    assert (health.gaps, health.losses) == ([], [])


def test_broken_files_on_the_card_are_named_and_the_rest_is_used(tmp_path):
    files = {
        "SETTINGS.TXT": "Method = thesis\r\nrate_hz = fast\r\n\x00\x01junk".encode("utf-16"),
        "antenna.json": b'{"version": 1, "name": ',
    }
    with field(tmp_path, card=blank_card(tmp_path, files=files)) as run:
        run.run(14)
        health = run.finish()
    assert [detail[:6] for detail in events(health, "setting-refused")] == ["line 2", "line 3"]
    assert len(events(health, "file-refused")) == 1
    assert health.solutions == run.sent
    (segment,) = segments(files_of(run.rig.card))
    assert segment.settings["method"] == "thesis"
    assert segment.antenna_a == flash()["antenna.json"]


def test_an_antenna_file_from_notepad_on_the_card_wins(tmp_path):
    mine = documents(Options())["antenna.json"].decode().replace('"name":"', '"name":"my ')
    files = {"Antenna.json": mine.replace("\n", "\r\n").encode("utf-16")}
    with field(tmp_path, card=blank_card(tmp_path, files=files)) as run:
        run.run(10)
        assert run.finish().solutions == run.sent
    (segment,) = segments(files_of(run.rig.card))
    assert segment.antenna_a.decode() == mine != flash()["antenna.json"].decode()


# Put before main.py, this breaks one task 12 s into a board's first life.
SABOTAGE = """
import machine, time
from gnss.comm import Comm
def poll(self, sound=Comm._poll):
    if machine.reset_cause() == machine.PWRON_RESET and time.ticks_ms() > 12_000:
        {fault}
    return sound(self)
Comm._poll = poll
"""


@pytest.mark.parametrize("board", [0, 1])
@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("return 10**8", "task-hung"),
        ("time.sleep(1000)", "watchdog"),
        ("raise KeyError(7)", "task-hung"),
    ],
)
def test_a_hung_task_ends_in_a_reboot_with_the_power_on(tmp_path, board, fault, reason):
    files = [board_files(name, flash(), compiled=False) for name in BOARDS]
    files[board]["main.py"] = SABOTAGE.format(fault=fault).encode() + files[board]["main.py"]
    rig = Rig([receiver(), receiver() if board else None], blank_card(tmp_path), Oled())
    with open_pair("micropython", rig, files) as pair:
        run = Field(Testbed(rig, pair), tmp_path)
        run.run(45)
        assert rig.supply.latched
        health = run.finish(crashes="KeyError" in fault)
    assert [note.detail for note in health.resets if note.name == "boot"] == [reason]
    assert events(health, "task-hung") == ["comm"] * (reason == "task-hung")
    assert all("KeyError: 7" in detail for detail in events(health, "task-crashed"))
    last = list(segments(files_of(rig.card)))[-1]
    assert len(last.solutions[0]) > 10
