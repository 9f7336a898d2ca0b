"""The tracker in numpy, on simulated records."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boresight.analysis.track_statistics import TrackStatistics, describe
from boresight.core.errors import InputError
from boresight.core.geometry import angle_deg, unit_vector
from boresight.core.motion import Motion
from boresight.core.observations import Observations
from boresight.core.orientations import matrix_of, rotation_deg
from boresight.core.tracks import ANTENNA_B, COMPASS, GYRO, State, Tracks
from boresight.formats.tracks import write_tracks
from boresight.formats.truth import read_truth
from boresight.reference.track.gains import Patterns
from boresight.simulation import ByHand, CircularOrbit, Fixed, Tumbling
from boresight.tracking import Tracker
from support.field import two_bands
from support.tracks import ROUND, lopsided, scene


@pytest.fixture(scope="module")
def by_hand():
    return scene(150, ByHand(1))


@pytest.fixture(scope="module")
def tracks(by_hand):
    return by_hand.tracked()


def assert_ends_locked(made, tracks, within_deg=4, epochs=15):
    assert tracks.locked[-epochs:].all()
    assert made.error_deg(tracks)[-epochs:].max() < within_deg


def assert_never_sure_and_wrong(made, tracks):
    error_deg = made.error_deg(tracks)
    sigma_deg = np.linalg.norm(tracks.sigma_deg, axis=1)
    assert np.mean(error_deg > 3 * sigma_deg) < 0.05


def test_it_searches_then_locks_and_learns_the_gyros_bias(by_hand, tracks):
    assert tracks.state[0] == State.SEARCHING
    assert_ends_locked(by_hand, tracks, 3, 90)
    assert_never_sure_and_wrong(by_hand, tracks)
    assert (tracks.aids[1:] == GYRO + COMPASS).all()
    gyro_dps = by_hand.motion.gyro_dps + np.array([2, -1.5, 1])
    biased = replace(by_hand, motion=replace(by_hand.motion, gyro_dps=gyro_dps)).tracked()
    assert np.abs(biased.rate_dps - tracks.rate_dps)[-15:].max() < 0.1


@pytest.mark.parametrize("start", [(0, 90, 0), (130, 5, 250), (300, -70, 100)])
def test_a_cold_start_in_orbit_at_any_attitude(start):
    made = scene(80, Tumbling(6, *start[:2], heading_deg=start[2]), place=CircularOrbit())
    assert_ends_locked(made, made.tracked())


def test_the_signals_give_what_the_gyro_cannot(by_hand):
    made = by_hand.with_options(sensors=("gyro",))
    assert_ends_locked(made, made.tracked())
    block = made.block
    order = np.lexsort((np.random.default_rng(0).random(len(block.sv)), block.epoch_of_row))
    shuffled = replace(made, block=replace(block, cn0_dbhz=block.cn0_dbhz[order]))
    assert np.median(made.error_deg(shuffled.tracked())) > 20


def test_signals_alone_follow_a_slow_turn_over_a_pole():
    place = CircularOrbit(inclination_deg=89, from_node_deg=45)
    made = scene(1100, Tumbling(0.1, axis=(0, 90)), place=place, rate_hz=0.1)
    made = made.with_options(sensors=())
    tracks = made.tracked()
    assert made.block.positions[:, 0].max() > 88
    assert not tracks.aids.any()
    assert_ends_locked(made, tracks, 8, 60)


def test_how_the_record_is_cut_makes_no_difference(by_hand):
    made = by_hand.with_options(sensors=("gyro",)).without_epochs(20, 27).without_epochs(50, 999)
    tracker, motion, pushed, last_ms = Tracker(made.options), made.motion, [], 0
    for at, time_ms in enumerate(made.block.time_ms):
        samples = motion.samples((motion.time_ms > last_ms) & (motion.time_ms <= time_ms))
        pushed.append(tracker.push(made.block.epochs([at]), motion=samples))
        last_ms = time_ms
    # The whole had the later motion at hand, so this also shows that it never looks ahead.
    assert rotation_deg(Tracks.join(pushed).quaternion, made.tracked().quaternion).max() < 1e-6


def test_the_gyro_bridges_an_outage(by_hand):
    made = by_hand.without_epochs(80, 120)
    assert_ends_locked(made, made.tracked(), 5, 30)


def test_it_says_lost_after_an_outage_of_everything_and_recovers(by_hand):
    made = by_hand.without_epochs(50, 70)
    made = replace(made, motion=made.motion.samples(~made.during(made.motion, 50, 70)))
    tracks = made.tracked()
    assert list(tracks.state[49:51]) == [State.LOCKED, State.LOST]
    assert_never_sure_and_wrong(made, tracks)
    assert_ends_locked(made, tracks)


def test_it_leaves_a_wrong_lock(by_hand):
    """The gyro reports half a turn about the boresight that never took place."""
    gyro_dps = by_hand.motion.gyro_dps.copy()
    false = by_hand.during(by_hand.motion, 50, 53)
    gyro_dps[false, 2] += 120 * np.sin(np.linspace(0, np.pi, false.sum())) ** 2
    made = replace(by_hand, motion=replace(by_hand.motion, gyro_dps=gyro_dps))
    tracks = made.with_options(sensors=("gyro",)).tracked()
    assert made.error_deg(tracks)[53] > 60
    assert State.LOST in tracks.state
    assert_ends_locked(made, tracks, 6)


def test_a_saturated_gyro_is_not_believed(by_hand):
    gyro_dps = by_hand.motion.gyro_dps.copy()
    gyro_dps[by_hand.during(by_hand.motion, 60, 61), 0] = 250
    made = replace(by_hand, motion=replace(by_hand.motion, gyro_dps=gyro_dps))
    tracks = made.tracked()
    assert tracks.state[61] == State.LOST
    assert_ends_locked(made, tracks)


def test_a_magnet_nearby_does_not_turn_it(by_hand):
    compass_ut = by_hand.motion.compass_ut.copy()
    compass_ut[by_hand.during(by_hand.motion, 60, 110)] += [25, -10, 15]
    made = replace(by_hand, motion=replace(by_hand.motion, compass_ut=compass_ut))
    assert_ends_locked(made, made.tracked(), 5, 90)


def test_a_round_antenna_gives_no_yaw_without_the_compass():
    made = scene(100, Fixed.from_euler(70, -20, 25), ROUND)
    assert_ends_locked(made, made.tracked(), 8)
    for sensors in (), ("gyro",):
        tracks = made.with_options(sensors=sensors).tracked()
        assert (tracks.state[20:] == State.NO_YAW).all()
        assert tracks.sigma_deg[20:, 0].min() > 60
        assert angle_deg(tracks.a.boresight, matrix_of(made.truth)[:, :, 2])[20:].max() < 8
    statistics = TrackStatistics()
    statistics.add(tracks)
    assert "yaw is not observable" in describe(statistics.summary())


def test_a_second_antenna_gives_yaw_and_needs_its_mount():
    made = scene(100, Fixed.from_euler(200, 10, 0), ROUND, [(90, 50), (270, 50)])
    made = made.with_options(sensors=())
    tracks = made.tracked()
    assert (tracks.aids == ANTENNA_B).all()
    assert_ends_locked(made, tracks, 6)
    with pytest.raises(InputError, match="--mount-b"):
        made.with_options(mount_b=None).tracked()


def test_a_second_band_narrows_sigma():
    file = two_bands(1)[1]
    made = scene(20, Fixed(), file, bands=file.bands).with_options(sensors=())
    both, one = (made.with_options(bands=bands).tracked() for bands in (file.bands, ("L1",)))
    assert both.a.sigma_deg[-1] < 0.95 * one.a.sigma_deg[-1]


def test_a_leap_of_the_clock_starts_afresh_and_empty_epochs_have_no_answer(by_hand):
    empty = Observations.from_epochs([(int(by_hand.block.time_ms[0]) - 86_400_000, [])])
    block = Observations.join([by_hand.block.epochs(slice(3)), empty])
    tracks = replace(by_hand, block=block, motion=Motion.join([])).tracked()
    assert list(tracks.solved) == [True, True, True, False]


def test_it_says_why_motion_was_not_used(by_hand):
    made = by_hand.without_epochs(3, 999)
    with pytest.warns(UserWarning, match="--position"):
        replace(made, block=replace(made.block, position=None)).tracked()
    late = replace(made.motion, time_ms=made.motion.time_ms + 18_000)
    with pytest.warns(UserWarning, match="times lie outside"):
        replace(made, motion=late).tracked()


def test_the_csv_serves_as_a_truth_and_the_statistics_score_against_it(tracks, tmp_path):
    path = tmp_path / "track.csv"
    write_tracks(path, [tracks])
    header, first, *_, last = path.read_text(encoding="utf-8").splitlines()
    assert header.startswith("week,tow,az_deg,el_deg,sigma_deg,satellites,")
    state = header.split(",").index("state")
    assert [line.split(",")[state] for line in (first, last)] == ["searching", "locked"]
    statistics = TrackStatistics()
    statistics.add(tracks, read_truth(str(path)))
    summary = statistics.summary()
    assert summary["body"]["scored"] == summary["states"]["locked"] == tracks.locked.sum()
    assert max(summary["max_deg"], summary["body"]["max_deg"]) < 0.01


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(0, 360), st.floats(-90, 90).filter(bool))
def test_the_cells_polynomials_are_the_patterns_spline(az_deg, el_deg):
    pattern, sight = lopsided().patterns["L1"], unit_vector(az_deg, el_deg)
    gradient = np.zeros((1, 3, 1))
    found = Patterns([pattern, pattern]).at(sight[None, :, None], np.ones(1, int), gradient)
    gain_db, expected = pattern.gain.with_gradient(sight)
    assert np.ravel(found) == pytest.approx([gain_db, pattern.noise.at(sight) ** 2], abs=1e-5)
    assert gradient.ravel() == pytest.approx(expected, abs=1e-4)
