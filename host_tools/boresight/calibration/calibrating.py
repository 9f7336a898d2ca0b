"""An antenna file from records with known attitudes, tested on hours that it has not seen."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from boresight.antenna import Antenna
from boresight.antenna.file import NUMBERS, printable
from boresight.antenna.link_budget import Altitude
from boresight.calibration.coverage import coverage_warnings
from boresight.calibration.gain import SEPARATING_TILT_DEG
from boresight.calibration.learning import learn
from boresight.calibration.sample import Sample, thinned
from boresight.core.attitudes import Attitudes
from boresight.core.errors import InputError
from boresight.core.geometry import Floats, Ints, angle_deg, azimuth_elevation, unit_vector
from boresight.core.observations import Observations
from boresight.reference import likelihood

# Azimuth and elevation, or what gives the boresight at any times: NaN where it is not known.
Pointing = tuple[float, float] | Callable[[Ints], Floats]

_LEAST_SIGMA_PERCENT = 100  # a test on the same site and day can only flatter
_PARTS, _TRIAL_EPOCHS = 6, 300
_SUSPECT_OFFSET_DEG = 4.0


@dataclass(frozen=True)
class Calibration:
    antenna: Antenna
    expected_deg: float  # the RMS error of single epochs: on hours held out
    hours: float
    separated: bool  # the antenna was tilted, so its gain was told from the sky by measurement
    warnings: tuple[str, ...]


def calibrate(
    records: Iterable[tuple[Iterable[Observations], Pointing]],
    altitude_km: float = Altitude.FROM_POSITION,
    *,
    name: str = "calibrated",
    source: str = "",
) -> Calibration:
    """Learn from `(blocks, (az_deg, el_deg))` pairs: a record, and where the antenna pointed."""
    known = [
        _thinned_with_boresight(blocks, pointing, f"record {number}")
        for number, (blocks, pointing) in enumerate(records, 1)
    ]
    if not known:
        raise InputError("there is no record to calibrate from")
    sample = Sample.of(known, altitude_km)
    found, trial = learn_and_test(sample, name, source)
    return replace(found, warnings=(*found.warnings, *_attitude_warnings(sample, trial)))


def learn_and_test(sample: Sample, name: str, source: str) -> tuple[Calibration, Attitudes]:
    """The calibration, and the solutions on held-out hours that it was judged by."""
    trial = _cross_solve(sample)
    error_deg = angle_deg(trial.boresight, sample.boresight)
    expected_deg = float(np.sqrt(np.nanmean(error_deg**2)))
    ratio = expected_deg / np.sqrt(np.nanmean(trial.sigma_deg**2))
    antenna = replace(
        learn(sample),
        name=printable(name),
        source=printable(source),
        sigma_percent=int(np.clip(100 * ratio, _LEAST_SIGMA_PERCENT, NUMBERS["sigma_percent"][1])),
    )
    warnings = tuple(coverage_warnings(sample, antenna))
    separated = sample.tilt_deg >= SEPARATING_TILT_DEG
    return Calibration(antenna, expected_deg, sample.hours, separated, warnings), trial


def _thinned_with_boresight(
    blocks: Iterable[Observations], pointing: Pointing, label: str
) -> tuple[Observations, Floats]:
    if not callable(pointing):
        return thinned(blocks, label), unit_vector(*pointing)
    known = (block.epochs(~np.isnan(pointing(block.time_ms)[:, 0])) for block in blocks)
    block = thinned(known, f"{label}, where its attitude is known,")
    return block, pointing(block.time_ms)


def _cross_solve(sample: Sample) -> Attitudes:
    """Every epoch, solved with a file learned without its own part of the record."""
    starts = np.searchsorted(sample.record, sample.record)
    lengths = np.bincount(sample.record)[sample.record]
    part = (np.arange(len(starts)) - starts) * _PARTS // lengths
    trials = Attitudes.join(
        likelihood.solve(
            sample.block.epochs(part == index),
            learn(sample.epochs(part != index).sparser(_TRIAL_EPOCHS)),
            sample.altitude_km,
        )
        for index in range(_PARTS)
    )
    return trials.epochs(np.argsort(np.argsort(part, kind="stable")))


def _attitude_warnings(sample: Sample, trial: Attitudes) -> list[str]:
    warnings = []
    for record in np.unique(sample.record):
        own = sample.record == record
        stated = sample.boresight[own][0]
        found = np.nansum(trial.boresight[own], axis=0)
        offset_deg = angle_deg(found, stated)
        if (sample.boresight[own] == stated).all() and offset_deg > _SUSPECT_OFFSET_DEG:
            az_deg, el_deg = azimuth_elevation(found)
            warnings.append(
                f"record {record + 1} solves to about {az_deg:.0f},{el_deg:.0f}, which is "
                f"{offset_deg:.0f}° from its attitude; check the attitude and the site"
            )
    return warnings
