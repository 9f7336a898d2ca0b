import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boresight import formats
from boresight.analysis.check import check_log
from boresight.commands.cli import main
from boresight.core.errors import InputError, InputWarning
from boresight.core.observations import WEEK_MS, Observations
from boresight.formats import fulllog, segments
from boresight.formats.messages import Kind, time_ms_of

# Version 1, as the first release wrote it. Every later release must read this.
VERSION_1 = bytes.fromhex(
    "8942534c0d0a1a0ab05e0a012e0000007b2276657273696f6e223a20312c20226669726d77617265223a2022302e"
    "312e30222c202270617274223a20307d0f89b05e08011a0000003a38000014006d6574686f64203d207468657369"
    "730a007b7d00aa79b05e050018000000e803000092090100000000626f6f7420706f7765722d6f6eb814b05e0100"
    "140001008813000092090001010100000205393006ff0410cd2fb05e02001a000200881300009209000101010000"
    "0000000000000000000000000000f7d5b05e070012000300701700009209060000003c0f3f0000030000a18eb05e"
    "0600190004007017000092090600000001636f6d6d2e65706f6368733d3420f0efb05e05001a000500581b000092"
    "09070000000073687574646f776e207377697463688529"
)


def record(epochs):
    rows = [(sv, 10.25 * sv, -5.5, 40.75) for sv in range(1, 13)]
    return Observations.from_epochs((2450 * WEEK_MS + 1000 * i, rows) for i in range(epochs))


def log_of(*records, part=0, version=1):
    header = json.dumps({"version": version, "part": part}).encode()
    framed = (fulllog._framed(kind, 0, sequence, payload) for kind, sequence, payload in records)
    return fulllog.MAGIC + fulllog._framed(Kind.HEADER, 1, 0, header) + b"".join(framed)


def epoch(second):
    return (1000 * second).to_bytes(4, "little") + b"\x92\x09" + bytes(6)


def test_version_1_opens_whole(tmp_path):
    (path := tmp_path / "old.bsl").write_bytes(VERSION_1)
    (segment,) = segments.segments(path)
    health = check_log(path)
    assert (segment.settings["method"], segment.antenna_a) == ("thesis", b"{}")
    assert len(segment.solutions[0]) == 1
    observations = formats.read(path)
    assert observations.time_ms.tolist() == [2450 * WEEK_MS + 5000]
    assert (observations.sv[0], observations.el_deg[0], observations.cn0_dbhz[0]) == (517, -2.5, 41)
    assert [note.name for note in health.events] == ["boot", "shutdown"]
    assert (health.battery[0].volts, health.counters[1]) == (3.9, {"comm.epochs": 4})
    assert not health.lost


def test_a_log_longer_than_the_read_buffer_and_the_sequence_comes_back_whole(tmp_path):
    written = record(70_000)
    formats.write(tmp_path / "long.bsl", written)
    read = formats.read(tmp_path / "long.bsl")
    assert all(np.array_equal(vars(read)[name], column) for name, column in vars(written).items())
    assert not check_log(tmp_path / "long.bsl").lost


@given(st.integers(8, 2300), st.binary(min_size=1, max_size=200), st.integers(0, 200))
def test_damage_costs_only_the_records_that_it_touches(tmp_path_factory, at, junk, cut):
    path = tmp_path_factory.getbasetemp() / "damaged.bsl"
    formats.write(path, record(20))
    sound = path.read_bytes()
    payloads = [item.payload for item in fulllog.items(path) if isinstance(item, fulllog.Record)]
    damaged = sound[:at] + junk + sound[at + cut :]
    path.write_bytes(damaged)
    found = list(fulllog.items(path))
    untouched = [
        each for each in payloads if sound[(i := sound.index(each)) - 8 : i + 110] in damaged
    ]
    assert [item.payload for item in found if isinstance(item, fulllog.Record)] == untouched
    assert check_log(path).lost == (damaged != sound)


def test_a_torn_tail_is_a_warning_and_check_exits_1(tmp_path, capsys):
    formats.write(path := tmp_path / "torn.bsl", record(5))
    assert main(["check", str(path)]) == 0
    path.write_bytes(path.read_bytes()[:-7])
    with pytest.warns(InputWarning, match="111 damaged bytes"):
        assert len(formats.read(path)) == 4
    capsys.readouterr()
    assert main(["check", str(path), "--json"]) == 1
    assert "torn.bsl: 111 bytes" in json.loads(capsys.readouterr().out)["damage"][0]


def test_records_written_again_into_the_next_file_count_once(tmp_path):
    records = [(Kind.EPOCH, second, epoch(second)) for second in range(9)]
    (tmp_path / "0000001.bsl").write_bytes(log_of(*records[:6]))
    (tmp_path / "0000002.bsl").write_bytes(log_of(*records[3:], part=1))
    health = check_log(tmp_path)
    assert (health.epochs[0], health.lost) == (9, False)


def test_a_newer_version_is_refused_and_an_unknown_kind_is_not(tmp_path):
    (path := tmp_path / "new.bsl").write_bytes(log_of((200, 0, b"?"), (Kind.EPOCH, 1, epoch(0))))
    assert (check_log(path).epochs[0], check_log(path).lost) == (1, False)
    path.write_bytes(log_of(version=3))
    with pytest.raises(InputError, match="version 3 needs a newer"):
        check_log(path)


def test_a_late_solution_stays_in_its_epochs_segment(tmp_path):
    messages = []
    for second in range(9000):
        messages.append((Kind.EPOCH, epoch(second)))
        if second >= 7:
            messages.append((Kind.SOLUTION, epoch(second - 7).ljust(26, b"\0")))
    numbered = ((kind, index, payload) for index, (kind, payload) in enumerate(messages))
    (path := tmp_path / "late.bsl").write_bytes(log_of(*numbered))
    found = list(segments.segments(path))
    assert [segment.starts_run for segment in found] == [True, False, False]
    assert sum(len(segment.epochs[0]) for segment in found) == 9000
    for segment in found:
        solved = list(map(time_ms_of, segment.solutions[0]))
        assert solved == list(map(time_ms_of, segment.epochs[0]))[: len(solved)]


def test_check_finds_the_gap_in_a_plain_record(tmp_path, capsys):
    formats.write(path := tmp_path / "gap.csv", record(20).epochs(np.r_[0:5, 9:20]))
    assert main(["check", str(path)]) == 1
    assert "receiver A: 5 s, 4 epochs" in capsys.readouterr().out


def test_an_event_cannot_steer_the_terminal(tmp_path, capsys):
    event = bytes(11) + b"setting-refused \x1b[2J"
    (path := tmp_path / "event.bsl").write_bytes(log_of((Kind.EVENT, 0, event)))
    main(["check", str(path)])
    assert "setting-refused: ?[2J" in capsys.readouterr().out
