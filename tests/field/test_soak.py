"""A day of real 1 Hz data, collected by Fagundes and Geremia-Nievinski (UFRGS)."""

import re
from functools import reduce

import numpy as np
import pytest

from boresight import formats
from boresight.core.observations import WEEK_MS
from boresight.devices.receiver import Receiver
from boresight.devices.rig import Rig
from boresight.engines.micropython import pair
from boresight.engines.packaging import BOARDS, board_files
from boresight.formats.receivers import stream
from boresight.testbed import Testbed
from support.data import shared
from support.field import START_S, Field, blank_card, bursts, events, files_of, flash, fsck

TICK_PERIOD_MS = 1 << 30


def on_saturday(burst):
    """The record is of a Thursday. On a Saturday, the GPS week ends 18 s before its last second."""

    def redate(sentence):
        body = sentence[1].replace(b",100119,", b",120119,").replace(b",110119,", b",130119,")
        change = reduce(int.__xor__, body + sentence[1])
        return b"$%s*%02X" % (body, int(sentence[2], 16) ^ change)

    return re.sub(rb"\$(GPRMC[^*$]*)\*([0-9A-F]{2})", redate, burst)


def log_across_the_wrap(folder, played, wrap_after_s):
    rig = Rig([Receiver(played, delay_s=START_S), None], blank_card(folder))
    files = [board_files(board, flash(), compiled=False) for board in BOARDS]
    with pair.start(rig, files, TICK_PERIOD_MS - 1000 * wrap_after_s) as boards:
        run = Field(Testbed(rig, boards), folder)
        assert run.run(10**6, until=lambda: rig.receivers[0].finished)
        health = run.finish()
    assert run.now_s > wrap_after_s
    assert health.epochs[0] == health.solutions == run.sent
    assert not (health.damage or health.resets)
    assert {note.name for note in health.losses} <= {"comm.epochs_lost"}  # the record's own gaps
    assert events(health, "boot") == ["power-on"] * 2
    fsck(rig.card.image)
    logs = sorted((files_of(rig.card) / "GPSLOG").glob("*.gps"))
    times = np.sort(np.concatenate([formats.read(log).time_ms for log in logs]))
    assert len(times) == run.sent
    assert times[-1] // WEEK_MS == times[0] // WEEK_MS + 1 == int(logs[-1].name[:4])
    return health


def test_the_end_of_a_week_and_the_wrap_of_the_ticks(tmp_path):
    played = bursts(60, start_ms=2451 * WEEK_MS - 30_000)
    assert not log_across_the_wrap(tmp_path, played, wrap_after_s=20).lost


@pytest.mark.soak
def test_a_day(tmp_path):
    record = stream.bursts(shared("data/records/sph1_2019-01-10.nmea.gz"))
    played = ((time_ms, on_saturday(burst)) for time_ms, burst in record)
    health = log_across_the_wrap(tmp_path, played, wrap_after_s=43_200)
    assert health.epochs[0] > 85_000
    assert health.files >= 24
    for free in health.heap_free:
        first_hour, last_hour = np.median(free[2:60]), np.median(free[-60:])
        print(
            f"{health.epochs[0]} epochs in {health.files} files; heap {first_hour} to {last_hour}"
        )
        assert last_hour >= first_hour - 1024
