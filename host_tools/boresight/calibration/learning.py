"""An antenna file from a sample: the fits in order, rounded and held to the format's limits."""

from dataclasses import replace
from typing import Any

import numpy as np

from boresight.antenna import Antenna, Transmitter
from boresight.antenna.file import (
    GREATEST_TRANSMITTER,
    LEAST_TRANSMITTER,
    MAX_GAIN_STEP_CDB,
    MAX_SATELLITES,
    TABLES,
)
from boresight.antenna.model import COSINES, Band
from boresight.calibration.cubic import fit_cubic
from boresight.calibration.gain import fit_gain
from boresight.calibration.sample import Sample
from boresight.calibration.transmitters import DRIFT_DB, Transmitters, fit_transmitters
from boresight.core.geometry import Floats
from boresight.core.gpstime import utc_datetime
from boresight.core.observations import SYSTEMS, WEEK_MS, sv_name
from boresight.reference.likelihood import corrected_db

_STRANGER_DB = Transmitter().doubt_ddb / 10  # a system's scatter, until its satellites show it
_MOST_ROWS = 480  # of satellites on all bands, so that a board can hold the file with its patterns


def learn(sample: Sample) -> Antenna:
    """Each band is learned by itself. Name, source and sigma factors are left for the caller."""
    first, *others = sample.bands
    rows = min(MAX_SATELLITES, _MOST_ROWS // len(sample.bands))
    learned = {name: _learn_band(sample.band(name), rows) for name in sample.bands}
    # A board that is short of memory takes the other bands in the file's order.
    others.sort(key=lambda name: -_information(sample.band(name), learned[name]))
    other_bands = {name: Band.of(learned[name]) for name in others}
    return replace(learned[first], first_band=first, other_bands=other_bands)


def _information(sample: Sample, antenna: Antenna) -> float:
    """How much one band's levels say about the boresight."""
    slope_db = np.interp(sample.cosine, COSINES, np.gradient(antenna.gain_at(COSINES), COSINES))
    noise_db = antenna.noise_at(sample.cosine, sample.block.el_deg)
    return float(np.sum((slope_db / noise_db) ** 2 * (1 - sample.cosine**2)))


def _learn_band(sample: Sample, most_rows: int) -> Antenna:
    gain = fit_gain(sample)
    sky = fit_transmitters(sample, gain)
    steps_cdb = np.clip(100 * np.diff(gain.curve_db), 1 - MAX_GAIN_STEP_CDB, MAX_GAIN_STEP_CDB - 1)
    tables = {
        "gain_cdb": np.append(-np.cumsum(steps_cdb[::-1])[::-1], 0),
        "noise_cdb": 100 * np.sqrt(sky.noise.antenna),
        "sky_cdb": 100 * sky.sky_db,
        "sky_noise_cdb": 100 * np.sqrt(sky.noise.sky),
    }
    rounded: dict[str, Any] = {
        name: _whole(np.clip(table, *TABLES[name][1:])) for name, table in tables.items()
    }
    block, last_ms = sample.block, int(sample.block.time_ms.max())
    cubic_deg, peak_amu = fit_cubic(sample, sky.offset_db[np.searchsorted(sky.sv, block.sv)])
    antenna = Antenna(
        name="unnamed",
        date=utc_datetime(last_ms).date().isoformat() if last_ms >= 2 * WEEK_MS else "",
        source="",
        peak_dbhz=0.0,
        shapes_percent=tuple(_whole(100 * shape) for shape in sky.shapes),
        satellites=_satellites(sky, gain.offset_variance, most_rows),
        sigma_percent=100,
        sigma_floor_cdeg=0,
        cubic_e4_deg=_whole(1e4 * cubic_deg),
        cubic_peak_amu=peak_amu,
        **rounded,
    )
    peak_db = corrected_db(block, antenna, sample.altitude_km) - antenna.gain_at(sample.cosine)
    return replace(antenna, peak_dbhz=round(float(np.clip(np.median(peak_db), 0, 100)), 2))


def _satellites(
    sky: Transmitters, offset_variance: Floats, most_rows: int
) -> dict[str, Transmitter]:
    doubt_db = np.sqrt(DRIFT_DB**2 + offset_variance)
    rows = np.column_stack([sky.offset_db, sky.amounts_db, doubt_db, sky.noise.share[sky.sv]])
    named = {}
    for system in np.unique(sky.sv >> 8):
        own = rows[sky.sv >> 8 == system]
        typical = np.median(own, axis=0)
        squares = np.sum((own[:, 0] - typical[0]) ** 2)
        typical[3] = np.sqrt((squares + _STRANGER_DB**2) / len(own) + DRIFT_DB**2)
        named[SYSTEMS[system]] = typical
    best_known = np.sort(np.argsort(doubt_db)[: most_rows - len(named)])
    named |= {sv_name(int(sky.sv[index])): rows[index] for index in best_known}
    units = np.array([10, 10, 10, 10, 100])
    return {
        name: Transmitter(*_whole(np.clip(row * units, LEAST_TRANSMITTER, GREATEST_TRANSMITTER)))
        for name, row in named.items()
    }


def _whole(values: Floats) -> tuple[int, ...]:
    return tuple(int(value) for value in np.rint(values))
