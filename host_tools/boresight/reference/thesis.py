"""The antenna-pattern method (Peters 2014, section 3.2.2). docs/solver.md lists the departures."""

from collections.abc import Collection

import numpy as np

from boresight.antenna import Antenna
from boresight.antenna.link_budget import CORRECTIONS, Altitude, power_db, sky_db
from boresight.core.attitudes import Attitudes
from boresight.core.geometry import Floats
from boresight.core.observations import AMU_OFFSET_DB, Observations
from boresight.reference.bands import one_band
from boresight.reference.screening import MAX_SIGMA_DEG, usable

POWER_RANGE = (0.01, 1.25)  # of P; a cubic says nothing far from the levels that it was fitted to

_LEAST_EL_RAD = 0.02
_LEAST_AMU = 1.2
_RIM_DEG = 90.0
# Near both the rim and the horizon a weight is almost nothing, and must not prop up the geometry.
_CLEAR_OF_RIM_DEG, _CLEAR_OF_HORIZON_DEG = 80.0, 9.5
# An epoch's own residuals are pooled with this many degrees of freedom of typical noise.
_PRIOR_NOISE, _PRIOR_FREEDOM = 0.05, 3


def audible(block: Observations) -> Observations:
    """The rows that pass the masks on elevation and signal strength."""
    strong = block.cn0_dbhz > AMU_OFFSET_DB + 20 * np.log10(_LEAST_AMU)
    return block.rows(strong & (block.el_deg >= np.degrees(_LEAST_EL_RAD)))


def corrected_amu(
    block: Observations,
    offset_db: Floats,
    corrections: Collection[str] = CORRECTIONS,
    altitude_km: float = Altitude.FROM_POSITION,
) -> Floats:
    """Each row's amplitude divided by the corrections (eq. 32). `offset_db` is per row."""
    level_db = block.cn0_dbhz - AMU_OFFSET_DB - sky_db(block, corrections, altitude_km)
    if "power" in corrections:
        level_db -= power_db(block, offset_db)
    return np.asarray(10 ** (level_db / 20))


def off_boresight_deg(
    block: Observations,
    antenna: Antenna,
    corrections: Collection[str] = CORRECTIONS,
    altitude_km: float = Altitude.FROM_POSITION,
) -> Floats:
    """Each row's angle from the boresight, as its signal strength alone tells it."""
    amu = corrected_amu(block, antenna.offset_of(block.sv), corrections, altitude_km)
    power = np.clip(amu / antenna.cubic_peak_amu, *POWER_RANGE)
    return np.asarray(np.maximum(np.polyval(antenna.cubic_deg, power), 0))


def solve(
    block: Observations,
    antenna: Antenna,
    corrections: Collection[str] = CORRECTIONS,
    altitude_km: float = Altitude.FROM_POSITION,
) -> Attitudes:
    block = audible(one_band(block, antenna.first_band))
    alpha_deg = off_boresight_deg(block, antenna, corrections, altitude_km)
    in_front, clear = alpha_deg <= _RIM_DEG, alpha_deg <= _CLEAR_OF_RIM_DEG
    firm = clear | in_front & (block.el_deg >= _CLEAR_OF_HORIZON_DEG)
    solved = usable(block.rows(firm)) & (block.rows(clear).counts > 0)
    block, cosine = block.rows(in_front), np.cos(np.radians(alpha_deg[in_front]))
    sight = block.sight
    weight = cosine**2 + sight[:, 2] ** 2 if "weights" in corrections else np.ones_like(cosine)

    # Sums of weight x (sight, cosine) x (sight, cosine): the normal equations and their border.
    columns, epoch = [*sight.T, cosine], block.epoch_of_row
    sums = np.empty((len(block), 4, 4))
    for i, j in zip(*np.triu_indices(4), strict=True):
        terms = weight * columns[i] * columns[j]
        sums[:, i, j] = sums[:, j, i] = np.bincount(epoch, terms, len(block))

    boresight, sigma_deg = np.full((len(block), 3), np.nan), np.full(len(block), np.nan)
    boresight[solved], sigma_deg[solved] = _fit(sums[solved], block.counts[solved].astype(float))
    return Attitudes(block.time_ms, boresight, sigma_deg, block.counts)


def _fit(sums: Floats, count: Floats) -> tuple[Floats, Floats]:
    inverse = np.linalg.inv(sums[:, :3, :3])
    fitted = np.einsum("nij,nj->ni", inverse, sums[:, :3, 3])
    length = np.linalg.norm(fitted, axis=1)
    boresight = fitted / length[:, None]
    # Residuals are taken at the unit vector, so that a wrong antenna file shows in sigma.
    bordered = np.column_stack([boresight, -np.ones(len(sums))])
    residual = np.einsum("ni,nij,nj->n", bordered, sums, bordered)
    variance = (residual + _PRIOR_FREEDOM * _PRIOR_NOISE**2) / (count - 2 + _PRIOR_FREEDOM)
    across = np.einsum("nii->n", inverse) - np.einsum("ni,nij,nj->n", boresight, inverse, boresight)
    sigma_deg = np.degrees(np.sqrt(variance * across) / length)
    return boresight, np.minimum(sigma_deg, MAX_SIGMA_DEG)
