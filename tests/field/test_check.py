"""What `check` makes of a receiver's clock, and of cards that hold parts of runs."""

import json
import struct

from boresight.analysis.check import check_log
from boresight.formats import fulllog
from boresight.formats.messages import Kind

PROVISIONAL, FIX = 2, 1


def write_log(path, epochs, part=0):
    header = json.dumps({"version": 1, "part": part}).encode()
    records = [fulllog._framed(Kind.HEADER, 1, 0, header)]
    for sequence, (second, flags) in enumerate(epochs):
        epoch = struct.pack("<IHBBBBH", 1000 * second, 2450, 0, 0, flags, 1, 0)
        records.append(fulllog._framed(Kind.EPOCH, 0, sequence, epoch))
    path.write_bytes(fulllog.MAGIC + b"".join(records))
    return path


def test_the_step_from_a_guessed_time_to_the_true_one_is_no_gap(tmp_path):
    epochs = [(second, PROVISIONAL) for second in range(10)]
    epochs += [(second, FIX) for second in (500, 501, 502, 505, 506)]
    health = check_log(write_log(tmp_path / "1.bsl", epochs))
    assert (health.epochs[0], [gap.epochs for gap in health.gaps]) == (15, [2])


def test_a_card_put_into_a_running_logger_starts_a_run_of_its_own(tmp_path):
    for number, first_s in ((1, 0), (2, 9000)):
        epochs = [(first_s + second, FIX) for second in range(5)]
        write_log(tmp_path / f"000000{number}.bsl", epochs, part=1)
    health = check_log(tmp_path)
    assert (health.runs, health.gaps) == (2, [])
