"""An antenna file from records with known attitudes: with patterns, if the antenna turned."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from boresight.antenna import Antenna
from boresight.antenna.file import NUMBERS
from boresight.antenna.link_budget import Altitude
from boresight.calibration import calibrating
from boresight.calibration.calibrating import Calibration, learn_and_test
from boresight.calibration.gain import reduced_level_db
from boresight.calibration.sample import MAX_EPOCHS, Sample, thinned
from boresight.calibration.turning.checks import (
    has_turned,
    refuse_wrong_attitudes,
    turning_warnings,
)
from boresight.calibration.turning.compass import fit_compass, readings_at
from boresight.calibration.turning.lag import without_lag
from boresight.calibration.turning.learning import Learned, lopsided_db, patterns
from boresight.calibration.turning.reference import attitude_from_motion
from boresight.calibration.turning.sample import TurningSample
from boresight.core import magnetic
from boresight.core.errors import InputError
from boresight.core.geometry import angle_deg, unit_vector
from boresight.core.motion import Motion
from boresight.core.observations import BANDS, Observations
from boresight.core.orientations import in_body, matrix_of, quaternion_of
from boresight.formats.files import PathLike
from boresight.formats.truth import FixedTruth, RecordedTruth, Truth, read_truth
from boresight.reference import likelihood

MOTION = "motion"
# AZ,EL or YAW,PITCH,ROLL in degrees; MOTION; or whatever `read_truth` reads or returns.
Attitude = Sequence[float] | PathLike | Truth

_NEVER_TURNED = (
    "the antenna never turned, so its pattern cannot be told from the site and is taken to be "
    "round; turn it by hand, or record three or more headings at one place"
)
_TOO_SHORT = (
    "thin coverage: the record is short; turn the antenna by hand for a quarter of an hour, or "
    "record eight hours at fixed headings, or two orbits"
)
_LEAST_READINGS = 30


def calibrate(
    records: Iterable[tuple[Iterable[Observations], Attitude]],
    altitude_km: float = Altitude.FROM_POSITION,
    *,
    name: str = "calibrated",
    source: str = "",
    motion: Iterable[Motion] = (),
    mount: tuple[float, float] | None = None,
) -> Calibration:
    """Learn from `(blocks, attitude)` pairs: a record, and how the antenna was turned in it.

    `motion` holds the samples of all the records. `mount` is where the antenna points in the body
    frame, if not along z.
    """
    samples = cache(lambda: Motion.join(motion))  # read only if they are needed
    known = [_with_truth(blocks, attitude, samples, mount) for blocks, attitude in records]
    if all(truth.quaternion is None for _, truth in known):
        if mount:
            raise InputError("--mount needs the body's whole attitude, and AZ,EL is the antenna's")
        return _calibrate_round(known, altitude_km, name, source)
    sample = TurningSample.known(known, altitude_km)
    refuse_wrong_attitudes(sample)
    if has_turned(sample):
        found = _calibrate_turned(without_lag(sample, [own for _, own in known]), name, source)
        found = _with_compass(found, sample.epochs(sample.oriented), samples())
    else:
        found, _ = learn_and_test(sample.sparser(MAX_EPOCHS), name, source)
        found = replace(found, warnings=(_NEVER_TURNED, *found.warnings))
    return replace(found, hours=float(sample.recorded_s.sum() / 3600))


def _with_truth(
    blocks: Iterable[Observations],
    attitude: Attitude,
    motion: Callable[[], Motion],
    mount: tuple[float, float] | None,
) -> tuple[Iterable[Observations], Truth]:
    truth: Truth
    if isinstance(attitude, Truth):
        truth = attitude
    elif isinstance(attitude, str) and attitude == MOTION:
        blocks = [Observations.join(blocks)]
        truth = attitude_from_motion(motion(), blocks[0])
    elif isinstance(attitude, str | os.PathLike):
        truth = read_truth(attitude)
    elif len(attitude) == 2:
        truth = FixedTruth(unit_vector(*attitude))
    elif len(attitude) == 3:
        quaternion = quaternion_of(*attitude)
        truth = FixedTruth(matrix_of(quaternion)[:, 2], quaternion)
    else:
        raise InputError(f"{attitude}: an attitude is AZ,EL or YAW,PITCH,ROLL")
    if mount is None or truth.quaternion is None:
        return blocks, truth
    boresight = matrix_of(truth.quaternion) @ unit_vector(*mount)
    if isinstance(truth, FixedTruth):
        return blocks, replace(truth, boresight=boresight)
    return blocks, RecordedTruth(replace(truth.attitudes, boresight=boresight), truth.quaternion)


def _calibrate_round(
    known: Sequence[tuple[Iterable[Observations], Truth]],
    altitude_km: float,
    name: str,
    source: str,
) -> Calibration:
    records = []
    for number, (blocks, truth) in enumerate(known, 1):
        label = f"record {number}"
        if isinstance(truth, RecordedTruth):
            blocks = [block.epochs(~np.isnan(truth.at(block.time_ms)[:, 0])) for block in blocks]
            label += ", where its attitude is known,"
        records.append((thinned(blocks, label), truth.at))
    if records:
        pairs = [(block, at(block.time_ms)) for block, at in records]
        refuse_wrong_attitudes(Sample.of(pairs, altitude_km))
    thin = [([block], at) for block, at in records]
    return calibrating.calibrate(thin, altitude_km, name=name, source=source)


def _calibrate_turned(sample: TurningSample, name: str, source: str) -> Calibration:
    as_round = _as_if_round(sample).sparser(MAX_EPOCHS)
    found, _ = learn_and_test(as_round, name, source)
    found = _allowing_for_lopsidedness(found, sample.sparser(MAX_EPOCHS), as_round)
    antenna, oriented = found.antenna, sample.epochs(sample.oriented)
    bands = [band for band in oriented.bands if band in antenna.bands]
    learned = patterns(
        {band: Learned.fit(oriented.band(band), antenna.band(band)) for band in bands}
    )
    # The round fit counted turns as hours, so its word on the record's length would mislead.
    others = (_TOO_SHORT if "h were recorded" in own else own for own in found.warnings)
    warnings = (*turning_warnings(oriented, learned[bands[0]]), *others)
    return replace(found, antenna=replace(antenna, patterns=learned), warnings=warnings)


def _as_if_round(sample: TurningSample) -> TurningSample:
    """With the broad lopsidedness taken out, so that none of it is put down to the satellites."""
    block, oriented = sample.block, sample.epochs(sample.oriented)
    levels_dbhz = block.levels_dbhz
    for band in oriented.bands:
        own, column = oriented.band(band), levels_dbhz[:, BANDS.index(band)]
        rows = sample.oriented[block.epoch_of_row] & ~np.isnan(column)
        column[rows] -= lopsided_db(own, reduced_level_db(own))
    return replace(sample, block=block.with_levels(levels_dbhz))


def _allowing_for_lopsidedness(found: Calibration, real: Sample, as_round: Sample) -> Calibration:
    """A round pattern leans as the real one is lopsided, and no residual shows that lean."""
    (real_square, claimed), (round_square, _) = (
        _mean_squares(own, found.antenna) for own in (real, as_round)
    )
    square = found.expected_deg**2 + max(real_square - round_square, 0)
    floor_cdeg = min(100 * np.sqrt(max(square - claimed, 0)), NUMBERS["sigma_floor_cdeg"][1])
    antenna = replace(found.antenna, sigma_floor_cdeg=round(floor_cdeg))
    return replace(found, antenna=antenna, expected_deg=float(np.sqrt(square)))


def _mean_squares(sample: Sample, antenna: Antenna) -> tuple[float, float]:
    """Of the errors of single epochs solved with a round pattern, and of their sigmas."""
    solved = likelihood.solve(sample.block, antenna, sample.altitude_km)
    error_deg = angle_deg(solved.boresight, sample.boresight)
    return float(np.nanmean(error_deg**2)), float(np.nanmean(solved.sigma_deg**2))


def _with_compass(found: Calibration, sample: TurningSample, motion: Motion) -> Calibration:
    block = sample.block
    in_order = motion.samples(np.argsort(motion.time_ms))
    reading_ut = readings_at(in_order, block.time_ms)
    read = ~np.isnan(reading_ut[:, 0])
    if np.count_nonzero(read) < _LEAST_READINGS:
        return found
    field_ut = magnetic.field_ut(np.round(block.positions[read], 1), block.time_ms[read])
    placed = ~np.isnan(field_ut[:, 0])
    if np.count_nonzero(placed) < _LEAST_READINGS:
        cause = "the record has no position; give --position LAT,LON"
    elif compass := fit_compass(
        reading_ut[read][placed], in_body(sample.quaternion[read], field_ut)[placed]
    ):
        return replace(found, antenna=replace(found.antenna, compass=compass))
    else:
        cause = "it does not follow the attitude; check its axes, and keep magnets away"
    return replace(found, warnings=(*found.warnings, f"the compass was not learned: {cause}"))
