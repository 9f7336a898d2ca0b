from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from boresight.calibration.turning.compass import fit_compass, readings_at
from boresight.calibration.turning.reference import attitude_from_motion
from boresight.core.errors import InputError
from boresight.core.motion import Motion
from boresight.core.orientations import rotation_deg
from boresight.simulation import ByHand, Scenario, Sensors, Site, simulate, simulate_motion
from boresight.simulation.motion import raw_compass

# Near Cape Town the field points up, and 26 degrees west of north.
SCENARIO = Scenario(
    minutes=4,
    place=Site(-33.9, 18.4),
    pointing=ByHand(3),
    systems="G",
    sensors=Sensors(rate_hz=10, gyro_bias_dps=2, compass=raw_compass(1)),
)
(BLOCK,) = simulate(SCENARIO)
RECORD, MOTION = BLOCK.observations, Motion.join(simulate_motion(SCENARIO))
TRUE = np.roll(Rotation.from_matrix(BLOCK.body_to_local).as_quat(), 1, axis=1)


def errors_deg(motion):
    return rotation_deg(attitude_from_motion(motion, RECORD).quaternion_at(RECORD.time_ms), TRUE)


def changed(name, rows, values):
    column = getattr(MOTION, name).copy()
    column[rows] = values
    return replace(MOTION, **{name: column})


@pytest.mark.parametrize(
    ("motion", "within_deg"),
    [
        (MOTION, 1.5),
        (changed("compass_ut", slice(600, 800), MOTION.compass_ut[600:800] + 15), 2.5),
        (changed("gyro_dps", slice(900, 910), 250), 2.5),
        (changed("compass_ut", slice(1, None, 2), np.nan), 1.5),
        (changed("gyro_dps", slice(None), np.nan), 9),
        (Motion.join([MOTION.samples(slice(1000, None)), MOTION.samples(slice(1200))]), 1.5),
    ],
    ids=["clean", "a magnet", "a saturated gyro", "a slower compass", "no gyro", "out of order"],
)
def test_raw_sensors_give_the_attitude(motion, within_deg):
    assert np.nanquantile(errors_deg(motion), 0.9) < within_deg


def test_no_attitude_is_made_up_across_a_gap():
    error_deg = errors_deg(MOTION.samples(np.r_[:1000, 1300 : len(MOTION)]))
    assert np.isnan(error_deg[101:130]).all() and np.nanquantile(error_deg, 0.9) < 2


@pytest.mark.parametrize(
    ("motion", "record", "cause"),
    [
        (MOTION, replace(RECORD, position=None), "--position"),
        (MOTION, replace(RECORD, position=RECORD.position * 0 + [86, 140, 0]), "magnetic pole"),
        (replace(MOTION, time_ms=MOTION.time_ms + 3_600_000), RECORD, "time of the record"),
        (changed("compass_ut", slice(None), np.nan), RECORD, "needs a compass"),
        (replace(MOTION, accel_mps2=MOTION.accel_mps2 / 9.81), RECORD, "other units"),
        (replace(MOTION, gyro_dps=np.radians(MOTION.gyro_dps)), RECORD, "degrees a second"),
        (replace(MOTION, gyro_dps=MOTION.gyro_dps[:, [1, 0, 2]]), RECORD, "x right"),
        (replace(MOTION, compass_ut=MOTION.compass_ut * [1, -1, 1]), RECORD, "x right"),
        (replace(MOTION, compass_ut=MOTION.compass_ut / 100), RECORD, "microtesla"),
    ],
)
def test_samples_that_cannot_give_an_attitude_are_refused(motion, record, cause):
    with pytest.raises(InputError, match=cause):
        attitude_from_motion(motion, record)


def test_a_compass_is_learned_only_if_it_follows_the_field():
    random = np.random.default_rng(0)
    field_ut = Rotation.random(300, random).apply([0, 20, -45])
    true = raw_compass(2)
    inverse = np.linalg.inv(np.reshape(true.matrix_e4, (3, 3)) / 1e4)
    reading_ut = field_ut @ inverse.T + np.array(true.offset_cut) / 100
    noisy_ut = reading_ut + random.normal(0, 0.5, field_ut.shape)
    noisy_ut[:20] += 30
    learned = fit_compass(noisy_ut, field_ut)
    assert np.abs(learned.corrected(reading_ut) - field_ut).max() < 0.6
    assert learned.noise_cut == pytest.approx(50, abs=10)
    assert fit_compass(random.permutation(reading_ut), field_ut) is None
    assert fit_compass(reading_ut / 100, field_ut) is None
    mirrored_ut = reading_ut * [1, -1, 1]
    assert fit_compass(mirrored_ut, field_ut).corrected(mirrored_ut) == pytest.approx(
        field_ut, abs=0.1
    )


def test_a_compass_is_not_read_across_a_gap():
    times_ms = MOTION.time_ms[[5, 150]] + 50
    near, far = readings_at(MOTION.samples(np.r_[:100, 200:300]), times_ms)
    assert near == pytest.approx(MOTION.compass_ut[5:7].mean(axis=0)) and np.isnan(far).all()
