"""Pairing two records, and the attitude of the body that carries both antennas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from boresight import antenna as antennas
from boresight.analysis.diffing import diff_pair
from boresight.core.attitudes import Attitudes
from boresight.core.errors import InputError
from boresight.core.geometry import azimuth_elevation, unit_vector
from boresight.core.observations import Observations
from boresight.core.orientations import euler_deg_of, quaternion_of, rotation_deg
from boresight.core.pairing import paired
from boresight.reference import orientation
from boresight.solving import Options, solve_pair
from support.solver import table_7_record

MOUNTS = unit_vector([90, 300], [60, 45])
OPTIONS = Options("thesis", antennas.load("sap"), (), mount_a=(90, 60), mount_b=(300, 45))


def turned(quaternion, vector):
    return Rotation.from_quat(quaternion, scalar_first=True).apply(vector)


def test_the_conventions():
    forward, right = [0, 1, 0], [1, 0, 0]
    assert azimuth_elevation(turned(quaternion_of(70, 20, 35), forward)) == pytest.approx((70, 20))
    assert azimuth_elevation(turned(quaternion_of(0, 0, 35), right)) == pytest.approx((90, -35))


@given(st.floats(0.1, 359.9), st.floats(-89, 89), st.floats(-179, 179))
def test_angles_survive_the_quaternion(yaw, pitch, roll):
    quaternion = quaternion_of(yaw, pitch, roll)
    assert quaternion[0] >= 0
    assert euler_deg_of(quaternion) == pytest.approx([yaw, pitch, roll], abs=1e-6)
    assert rotation_deg(-quaternion, quaternion_of(yaw + 50, pitch, roll)) == pytest.approx(50)


@pytest.mark.parametrize("truth_deg", [(40, 0, 0), (200, 50, -70)])
def test_each_sigma_is_the_scatter_of_its_angle(truth_deg):
    rng, count, sides = np.random.default_rng(1), 3000, []
    for vector, sigma_deg in zip(turned(quaternion_of(*truth_deg), MOUNTS), (1, 2.5), strict=True):
        noisy = vector + rng.normal(0, np.radians(sigma_deg) / 2**0.5, (count, 3))
        noisy /= np.linalg.norm(noisy, axis=1, keepdims=True)
        sides.append(Attitudes(np.arange(count), noisy, np.full(count, sigma_deg), np.ones(count)))
    found = orientation.solve(*sides, MOUNTS)
    assert found.euler_deg.mean(axis=0) == pytest.approx(truth_deg, abs=0.2)
    assert found.euler_deg.std(axis=0) == pytest.approx(found.sigma_deg.mean(axis=0), rel=0.06)


def test_boresights_that_contradict_the_mounts_raise_sigma():
    def sigma_deg(el_b_deg):
        a, b = (
            Attitudes(np.zeros(1), unit_vector([az], [el]), np.ones(1), np.ones(1))
            for az, el in ((90, 60), (300, el_b_deg))
        )
        return orientation.solve(a, b, MOUNTS).sigma_deg.min()

    assert sigma_deg(20) > 10 * sigma_deg(45)


def records(attitudes_deg):
    quaternion = quaternion_of(*np.transpose(attitudes_deg))
    return quaternion, *(table_7_record(turned(quaternion, mount)) for mount in MOUNTS)


@pytest.mark.parametrize("engine", ["numpy", "micropython"])
def test_the_body_is_found_and_two_axes_outlast_a_dropout(engine):
    truth, a, b = records([(yaw, 20, -15) for yaw in range(0, 360, 30)])
    lacking = a.epochs(np.arange(12) != 3), b.epochs(slice(9))
    blocks = list(solve_pair([lacking[0]], [lacking[1]], OPTIONS, engine))
    quaternion = np.concatenate([block.quaternion for block in blocks])
    solved = ~np.isnan(quaternion[:, 0])
    assert np.flatnonzero(~solved).tolist() == [3, 9, 10, 11]
    assert rotation_deg(quaternion, truth)[solved].max() < 0.05
    assert np.concatenate([block.a.solved | block.b.solved for block in blocks]).all()


def test_the_firmware_agrees_at_any_attitude():
    """Mounts that the data do not bear out turn the body every way, upside down included."""
    _, a, b = records([(yaw, pitch, 10) for yaw in range(0, 360, 20) for pitch in (-30, 0, 30)])
    for turn in Rotation.random(3, rng=np.random.default_rng(2)):
        mount_a, mount_b = zip(*azimuth_elevation(turn.apply(MOUNTS)), strict=True)
        options = Options("thesis", OPTIONS.antenna, mount_a=mount_a, mount_b=mount_b)
        difference = diff_pair([a], [b], options)
        assert difference.passed
        assert difference.orientations == len(a)
        assert difference.max_orientation_diff_deg < 0.05


@pytest.mark.parametrize("mount_b", [None, (90, 75), (270, -60)])
def test_missing_or_nearly_parallel_mounts_are_refused(mount_b):
    with pytest.raises(InputError, match="parallel" if mount_b else "--mount-b"):
        next(solve_pair([], [], Options(mount_a=(90, 60), mount_b=mount_b)))


seconds = st.sets(st.integers(0, 40)).map(sorted)


@given(seconds, seconds, st.integers(-49, 49), st.integers(1, 9), st.integers(1, 9))
def test_pairing_keeps_every_epoch_however_the_blocks_fall(in_a, in_b, offset_ms, size_a, size_b):
    def blocks(times, offset_ms, size):
        epochs = [(1000 * (time + 1) + offset_ms, [(1, time, 0, 40)]) for time in times]
        return [Observations.from_epochs(epochs[at : at + size]) for at in range(0, 41, size)]

    pairs = list(paired(blocks(in_a, 0, size_a), blocks(in_b, offset_ms, size_b)))
    a, b = (Observations.join(pair[side] for pair in pairs) for side in (0, 1))
    union = sorted({*in_a, *in_b})
    for block, own in ((a, in_a), (b, in_b)):
        assert np.rint(block.time_ms / 1000 - 1).tolist() == union
        assert block.counts.tolist() == [time in own for time in union]
        assert block.az_deg.tolist() == own
