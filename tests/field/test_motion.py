"""The motion sensors on the running pair: what reaches the log, and when it is said to be from."""

import numpy as np
import pytest

from boresight import formats
from boresight.analysis.logged import logged_tracks
from boresight.analysis.track_diffing import diff_track_log
from boresight.core.motion import Motion
from boresight.core.observations import WEEK_MS
from boresight.core.tracks import Tracks
from boresight.devices.buttons import SCREENS
from boresight.devices.listener import Listener
from boresight.devices.motion import MotionModule
from boresight.simulation import Tumbling
from support.chips import require_chips
from support.field import START_S, events, field, files_of, receiver, tracked_field
from support.output import delays_ms, own_sentences

FIRST_MS = 2451 * WEEK_MS - 9000  # the week ends in mid-run
RATE_HZ = 6667 / 256


def telling_the_time(seconds):
    """The gyro's x gives the seconds since the first epoch, ten times over, and y saturates."""
    return np.array([[10 * (seconds - START_S), -2000, 0.5], [1, -2, 9.5], [-12, 20, -45.5]])


def logging(folder, module, engine="micropython"):
    receivers = [receiver(start_ms=FIRST_MS, systems="G"), None]
    return field(folder, engine, "screen_off_s = 5", receivers=receivers, motion=module)


def logged(run):
    return Motion.join(formats.read_motion_blocks(files_of(run.rig.card)))


def late_ms(motion):
    """By how much each sample's stamp is after its true time."""
    return motion.time_ms - FIRST_MS - 100 * motion.gyro_dps[:, 0]


@pytest.mark.parametrize(
    ("engine", "trim"), [("micropython", -25), pytest.param("rp2040", 14, marks=pytest.mark.soak)]
)
def test_every_sample_is_logged_in_gps_time_through_a_card_stall(tmp_path, engine, trim):
    if engine == "rp2040":
        require_chips()
    module = MotionModule(telling_the_time)
    module.gyro.trim = trim
    with logging(tmp_path, module, engine) as run:
        run.run(12)
        run.rig.card.stall_us = 4_000_000
        run.run(8)
        health = run.finish()
    motion = logged(run)
    assert not health.lost
    assert events(health, "motion-found") == ["LSM6DSOX, LIS3MDL"]
    assert health.motion_samples == len(motion) > 13 * RATE_HZ
    period_s = 1 / RATE_HZ / (1 + 0.0015 * trim)
    assert np.diff(motion.gyro_dps[:, 0]) == pytest.approx(10 * period_s, abs=0.07)
    assert (np.diff(motion.time_ms) > 0).all()
    off_ms = np.abs(late_ms(motion)).max()
    print(f">> stamps are within {off_ms:.0f} ms")
    assert off_ms < 30
    assert (motion.gyro_dps[:, 1] == -32767 / 32).all()
    assert np.abs(motion.accel_mps2 - [1, -2, 9.5]).max() < 0.006
    fields = motion.compass_ut[~np.isnan(motion.compass_ut[:, 0])]
    assert len(fields) > 0.25 * len(motion)
    assert np.abs(fields - [-12, 20, -45.5]).max() < 0.03
    assert module.gyro.rate_hz == module.compass.rate_hz == 0


@pytest.mark.parametrize("fault", ["loose wire", "brown-out"])
def test_samples_that_a_fault_costs_are_counted_and_all_else_goes_on(tmp_path, fault):
    module = MotionModule(telling_the_time, compass=False)
    module.gyro.address = 0x6B
    with logging(tmp_path, module) as run:
        run.run(12)
        if fault == "brown-out":
            module.power_cycle()
        module.connected = fault != "loose wire"
        run.run(3)
        module.connected = True
        run.run(6)
        health = run.finish()
    motion = logged(run)
    assert events(health, "motion-found") == ["LSM6DSOX"] * 2
    assert len(events(health, "motion-missing")) == 1
    assert {note.name for note in health.losses} == {"motion.samples_lost"}
    missing = np.ptp(motion.gyro_dps[:, 0]) / 10 * RATE_HZ * 1.021 + 1 - len(motion)
    assert health.counters[1]["motion.samples_lost"] == pytest.approx(missing, abs=2)
    assert np.abs(late_ms(motion)[100:]).max() < 60
    assert np.isnan(motion.compass_ut).all()
    assert health.epochs[0] == health.solutions == run.sent


@pytest.mark.soak
def test_ten_minutes_of_tracking_on_the_chips_lose_nothing(tmp_path):
    require_chips()
    listener = Listener()
    with tracked_field(tmp_path, "rp2040", 600, Tumbling(5), "output = nmea", listener) as run:
        run.run(START_S + 600)
        health = run.finish()
    tracks, motion = Tracks.join(logged_tracks(files_of(run.rig.card))), logged(run)
    print(f">> {len(motion)} samples, locked {tracks.locked.mean():.1%}, heap {health.heap_free}")
    delays = delays_ms(own_sentences(listener), run.rig)
    print(f">> delay: median {np.median(delays):.0f} ms, 99% {np.percentile(delays, 99):.0f} ms")
    print(f">> longest {delays.max():.0f} ms, counters {health.counters[1]}")
    assert delays.max() < 200
    assert diff_track_log(files_of(run.rig.card)).passed
    assert (health.epochs[0], health.solutions, len(tracks), health.lost) == (600, 600, 600, False)
    assert np.diff(motion.time_ms[50:]).max() < 1500 / RATE_HZ
    assert np.ptp(motion.time_ms) > 597_000
    assert tracks.locked.mean() > 0.95
    assert min(health.heap_free[1]) > 25 * 1024


@pytest.mark.soak
def test_every_screen_opens_beside_the_tracker_an_average_and_an_output(tmp_path):
    require_chips()
    settings = "output = mavlink\naverage_s = 10"
    with tracked_field(tmp_path, "rp2040", 60, Tumbling(5), settings, Listener()) as run:
        run.run(START_S + 5)
        for name in SCREENS:
            run.testbed.show(name)
        health = run.finish()
    assert health.epochs[0] == health.solutions == health.counters[1]["tracker.tracked"] > 20
    assert not health.lost
