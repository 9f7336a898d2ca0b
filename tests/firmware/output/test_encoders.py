"""The encoders' bytes, read by pynmeagps and pymavlink."""

import math
from datetime import UTC, datetime, time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from boresight.core.geometry import unit_vector
from boresight.core.gpstime import leap_seconds
from boresight.core.orientations import matrix_of, quaternion_of, rotation_deg
from boresight.hardware.firmware_source import module
from support.display import solution
from support.output import frames, messages, named, own_fields, sentences, track

Nmea, Mavlink = module("output.nmea").Nmea, module("output.mavlink").Mavlink

# Yaw, pitch and roll one at a time, and where each leaves the body's up axis.
ALONE = [
    ((250, 0, 0), (0, 90)),
    ((0, 20, 0), (180, 70)),
    ((0, -20, 0), (0, 70)),
    ((0, 0, 30), (90, 60)),
    ((0, 0, -130), (270, -40)),
]


@pytest.mark.parametrize(("angles", "boresight"), ALONE)
def test_nmea_gives_each_angle_its_own_field(angles, boresight):
    own, attitude, heading = sentences(Nmea().encode(*track(angles)))
    found = attitude.trueHdg, attitude.pitch, attitude.roll
    assert found == pytest.approx(angles, abs=0.02)
    assert (attitude.hdgAcc, attitude.pitchAcc, attitude.rollAcc) == (3, 2, 1)
    assert attitude.utctime == time(0, 1, 22, 250_000)
    assert (heading.headt, heading.mi) == (attitude.trueHdg, "A")
    own = own_fields(own)
    assert (own["week"], own["tow"], own["status"]) == ("2450", "100.250", "A")
    assert (float(own["az_deg"]), float(own["el_deg"])) == pytest.approx(boresight, abs=0.02)
    assert (own["sigma_deg"], own["satellites"]) == ("2.50", "21")


@pytest.mark.parametrize(("angles", "boresight"), ALONE)
def test_mavlink_gives_each_angle_in_its_own_frame(angles, boresight):
    vector, attitude, quaternion, timed = frames(Mavlink().encode(*track(angles)))
    yaw_deg, pitch_deg, roll_deg = np.degrees([attitude.yaw, attitude.pitch, attitude.roll])
    assert (yaw_deg % 360, pitch_deg, roll_deg) == pytest.approx(angles, abs=0.02)
    parts = [quaternion.q1, quaternion.q2, quaternion.q3, quaternion.q4]
    expected = Rotation.from_euler("ZYX", angles, degrees=True).as_quat()
    assert rotation_deg(np.array(parts), np.roll(expected, 1)) < 0.02
    assert timed.q == parts
    assert np.degrees(np.sqrt(timed.covariance[::4])) == pytest.approx([1, 2, 3])
    when = datetime(2026, 12, 20, 0, 1, 22, 250_000, UTC)
    assert timed.time_usec == vector.time_usec == when.timestamp() * 1e6
    assert vector.name == "BORESIGHT"
    assert (vector.x, vector.y, vector.z) == pytest.approx((*boresight, 2.5), abs=0.02)


def test_rates_are_roll_right_pitch_up_and_yaw_clockwise():
    for sent in frames(Mavlink().encode(*track(rates_dps=(10, 20, 30))))[1:]:
        rates = np.degrees([sent.rollspeed, sent.pitchspeed, sent.yawspeed])
        assert rates == pytest.approx([20, 10, -30])


@given(st.floats(0, 360), st.floats(-90, 90), st.floats(-180, 180))
def test_any_attitude_and_a_mounted_antenna(yaw_deg, pitch_deg, roll_deg):
    truth = quaternion_of(yaw_deg, pitch_deg, roll_deg)
    vector, attitude, *_ = frames(
        Mavlink((9000, 6000)).encode(*track((yaw_deg, pitch_deg, roll_deg)))
    )
    found = quaternion_of(*np.degrees([attitude.yaw, attitude.pitch, attitude.roll]))
    assert rotation_deg(found, truth) < 0.3
    boresight = matrix_of(truth) @ unit_vector(90, 60)
    assert unit_vector(vector.x, vector.y) == pytest.approx(boresight, abs=1e-3)


def test_two_axes_send_the_boresight_alone():
    (own,) = sentences(Nmea().encode(*solution(200, -55)))
    assert own.payload == ["1", "2450", "0.000", "0.00", "A", "0", "200.00", "-55.00", "1.40", "36"]
    (vector,) = frames(Mavlink().encode(*solution(200, 55)))
    assert (vector.x, vector.y, vector.z) == pytest.approx((200, 55, 1.4), abs=0.01)


@pytest.mark.parametrize("outcome", [messages.SEARCHING, messages.LOST, messages.NO_YAW])
def test_a_guess_is_never_sent_as_an_attitude(outcome):
    has_boresight = outcome == messages.NO_YAW
    own, heading = sentences(Nmea().encode(*track((10, 20, 30), outcome)))
    own = own_fields(own)
    assert (own["status"] == "A", bool(own["el_deg"])) == (has_boresight, has_boresight)
    assert (heading.headt, heading.mi, int(own["outcome"])) == ("", "V", outcome)
    encoder = Mavlink()
    vector, heartbeat, _ = frames(encoder.encode(*track((10, 20, 30), outcome)) + encoder.tick())
    assert math.isnan(vector.y) != has_boresight
    assert (heartbeat.custom_mode, heartbeat.system_status) == (outcome, 3 + has_boresight)


def test_silence_is_announced():
    encoder = Nmea()
    encoder.encode(*solution())
    assert encoder.tick() + encoder.tick() == b""
    (own,) = sentences(encoder.tick())
    assert own.payload == ["1", "", "", "", "V", "10", "", "", "", "0"]
    encoder = Mavlink()
    sent = frames(encoder.encode(*track()) + b"".join(encoder.tick() for _ in range(3)))
    assert [each.system_status for each in named(sent, "HEARTBEAT")] == [4, 4, 3]
    assert [each.get_seq() for each in sent] == list(range(1, len(sent) + 1))


def test_a_carried_attitude_says_how_old_its_epoch_is():
    encoder = Nmea()
    encoder.encode(*track(tow_ms=604_799_500))
    own = sentences(encoder.encode(*track(tow_ms=1200, carried=True)))[0]
    assert own_fields(own)["age_s"] == "1.70"


def test_system_time_ties_the_time_since_boot_to_utc():
    encoder = Mavlink()
    encoder.encode(*track(tow_ms=5000))
    vector, attitude, *_, clock = frames(encoder.encode(*track(tow_ms=7500)) + encoder.tick())
    assert (clock.time_boot_ms, clock.time_unix_usec) == (attitude.time_boot_ms, vector.time_usec)
    assert attitude.time_boot_ms == 2500
    assert 1000 * leap_seconds(10**5) == module("output.encoder").LEAP_MS
