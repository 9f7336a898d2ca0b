"""The firmware's tracker against numpy's, by itself and through a logged card."""

import base64
from dataclasses import replace

import numpy as np
import pytest

from boresight import simulation
from boresight.analysis.track_diffing import TrackDifference, diff_track_log, diff_tracks
from boresight.core.errors import FirmwareError
from boresight.core.orientations import quaternion_of, rotation_deg
from boresight.core.tracks import HURRIED, State
from boresight.engines import open_interpreter
from boresight.engines.firmware_tracker import FirmwareTracker, unpack_tracks
from boresight.formats.messages import Kind, pack_epochs, pack_motion, time_ms_of
from boresight.simulation import ByHand, CircularOrbit, Fixed, Tumbling
from boresight.solving import documents
from support.chips import require_chips
from support.field import START_S, files_of, tracked_field, two_bands
from support.tracks import ROUND, lopsided, scene

MOUNTS = [(90, 50), (270, 50)]


def compared(made, engine="micropython"):
    return diff_tracks(made.block, made.options, made.motion, made.block_b, engine)


def troubled():
    """With an outage, a saturated gyro, a magnet and then no motion at all."""
    made = scene(130, Tumbling(8), place=CircularOrbit()).without_epochs(40, 48)
    gyro_dps, compass_ut = made.motion.gyro_dps.copy(), made.motion.compass_ut.copy()
    gyro_dps[made.during(made.motion, 55, 55.1), 1] = 130
    compass_ut[made.during(made.motion, 65, 75)] += 20
    motion = replace(made.motion, gyro_dps=gyro_dps, compass_ut=compass_ut)
    return replace(made, motion=motion.samples(made.during(motion, -9, 125)))


def two_of_each():
    file = two_bands(1)[1]
    return scene(60, ByHand(2), file, MOUNTS, bands=file.bands)


CASES = {
    "troubled": troubled,
    "two antennas on two bands": two_of_each,
    "at 5 Hz": lambda: scene(45, ByHand(3), rate_hz=5),
    "signals alone": lambda: scene(600, Fixed(200, 60), rate_hz=0.1).with_options(sensors=()),
    "no yaw": lambda: scene(40, Fixed(), ROUND, MOUNTS[:1]).with_options(sensors=()),
}


@pytest.mark.parametrize("name", CASES)
def test_it_agrees_with_numpy(name):
    difference = compared(CASES[name]())
    assert difference.passed, difference.describe()
    assert difference.locked >= 20
    assert difference.locked_by_one <= 5


def test_it_says_what_numpy_says_beside_the_attitude():
    made = scene(45, ByHand(1))
    theirs, ours = made.tracked("micropython"), made.tracked()
    assert (theirs.aids == ours.aids).all()
    assert (theirs.a.satellites == ours.a.satellites).all()
    assert theirs.sigma_deg[-10:] == pytest.approx(ours.sigma_deg[-10:], rel=0.03)
    assert theirs.a.sigma_deg[-10:] == pytest.approx(ours.a.sigma_deg[-10:], rel=0.03)
    assert theirs.rate_dps[-10:] == pytest.approx(ours.rate_dps[-10:], abs=0.06)

    for wrong, fault in [
        (replace(ours, quaternion=quaternion_of(*(ours.euler_deg + [1, 0, 0]).T)), "disagreements"),  # noqa: RUF005
        (
            replace(ours, state=np.where(ours.locked, State.SEARCHING, State.LOCKED)),
            "locked_by_one",
        ),
    ]:
        difference = TrackDifference()
        difference.add(wrong, ours)
        assert not difference.passed
        assert difference.summary()[fault]
        assert "searches" not in difference.describe()

    yaw_deg = np.where(ours.locked, 1, 90)[:, None] * [1, 0, 0]
    difference = TrackDifference()
    difference.add(replace(ours, quaternion=quaternion_of(*(ours.euler_deg + yaw_deg).T)), ours)
    assert not difference.passed
    assert "their searches had taken different ways" in difference.describe()


@pytest.mark.soak
def test_it_agrees_on_a_32_bit_chip():
    require_chips()
    difference = compared(scene(40, ByHand(1)), "rp2040")
    assert difference.passed
    assert difference.locked >= 10


def played(made, arrival_ms, between="while task.work(): pass"):
    """The lines printed when messages arrive as `arrival_ms(kind, receiver, time_ms)` has it."""
    messages = [
        (Kind.EPOCH, receiver, epoch)
        for receiver, block in enumerate((made.block, made.block_b))
        for epoch in (pack_epochs(block, receiver) if block else ())
    ]
    messages += [(Kind.MOTION, 0, payload) for payload in pack_motion(made.motion, 3)]
    messages.sort(key=lambda each: arrival_ms(*each[:2], time_ms_of(each[2])))
    with open_interpreter("micropython", "mcu1") as board:
        FirmwareTracker(board, documents(replace(made.options, track=True)), None)
        listed = [(int(kind), payload) for kind, _, payload in messages]
        lines = board.run(
            f"for kind, payload in {listed!r}:\n"
            f"    task.put(kind, bytearray(payload), len(payload))\n    {between}\n"
            "while task.work(True): pass"
        )
    return unpack_tracks(map(base64.b64decode, lines.split()))


def test_the_order_of_arrival_makes_no_difference():
    made = scene(12, ByHand(1), ROUND, MOUNTS).without_epochs(5, 8)
    first_ms, found = made.block.time_ms[0], []
    for late_ms in ({0: 200, 1: 700, "motion": 0}, {0: 300, 1: 10, "motion": 600}):

        def arrival_ms(kind, receiver, time_ms, late_ms=late_ms):
            """Nothing is waited for that has never come, so the first of each comes in time."""
            if time_ms <= first_ms:
                return time_ms + (kind == Kind.EPOCH)
            return time_ms + late_ms["motion" if kind == Kind.MOTION else receiver]

        between = "while task._waiting[1].newest >= 0 and task.work(): pass"
        found.append(played(made, arrival_ms, between))
    assert len(found[0]) == len(made.block)
    assert (found[0].quaternion == found[1].quaternion).all()


def test_a_backlog_is_stepped_through_and_nothing_is_dropped():
    made = scene(30, Fixed())
    tracks = played(replace(made, motion=made.motion.samples([])), lambda *each: each[2], "pass")
    assert list(tracks.time_ms) == list(made.block.time_ms)
    assert tracks.aids[0] & HURRIED
    assert tracks.solved[-1]


def test_the_gyro_carries_the_attitude_between_epochs():
    made = scene(50, Tumbling(20, axis=(0, 90)), rate_hz=5)
    slow = replace(made, block=made.block.epochs(slice(None, None, 5)))
    between = (
        "while task.work(): pass\n    out = bytearray(32)\n"
        "    if task.latest(out): out[31] = 1; _print(0, out, 32)"
    )
    tracks = played(slow, lambda kind, _, time_ms: time_ms + 400 * (kind == Kind.EPOCH), between)
    late = tracks.epochs(made.during(tracks, 40, 49) & (tracks.time_ms % 1000 != 0))
    late = late.epochs(np.isin(late.time_ms, made.block.time_ms))
    truth = made.truth[np.searchsorted(made.block.time_ms, late.time_ms)]
    assert len(late) >= 8
    assert rotation_deg(late.quaternion, truth).max() < 4


def test_a_damaged_pattern_is_refused_by_name():
    files = documents(replace(scene(1, Fixed()).options, track=True))
    row = lopsided().patterns["L1"].gain.fields()["front"][0].encode()
    files["antenna.json"] = files["antenna.json"].replace(row, row[4:], 1)
    with (
        open_interpreter("micropython", "mcu1") as board,
        pytest.raises(FirmwareError, match=r"antenna\.json: a pattern"),
    ):
        FirmwareTracker(board, files, None)


@pytest.mark.parametrize(
    ("setting", "seconds"),
    [("", 45), pytest.param("log_position = no", 70, marks=pytest.mark.soak)],
)
def test_a_cards_tracks_are_reproduced(tmp_path, setting, seconds, recwarn):
    with tracked_field(tmp_path, "micropython", seconds, simulation.ByHand(1), setting) as run:
        run.run(START_S + seconds)
        run.finish()
    difference = diff_track_log(files_of(run.rig.card), engine="micropython")
    assert difference.passed, difference.describe()
    assert difference.locked >= 10
    assert any("run again" in str(each.message) for each in recwarn) == bool(setting)
