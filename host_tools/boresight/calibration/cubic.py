"""The thesis method's map from signal amplitude to angle, fitted to another antenna."""

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import lsq_linear

from boresight.calibration.sample import Sample
from boresight.core.geometry import Floats
from boresight.reference.thesis import POWER_RANGE, corrected_amu

_PEAK_QUANTILE = 0.995
_LEAST_DROP_DEG = 0.5  # between control points, so that rounding cannot make the cubic rise


def fit_cubic(sample: Sample, offset_db: Floats) -> tuple[Floats, float]:
    """The cubic in degrees, highest power first, and the peak in AMU. `offset_db` is per row."""
    amu = corrected_amu(sample.block, offset_db, altitude_km=sample.altitude_km)
    peak_amu = round(float(np.clip(np.quantile(amu, _PEAK_QUANTILE), 1, 1000)), 2)
    power = np.clip(amu / peak_amu, *POWER_RANGE)
    angle_deg = np.minimum(np.degrees(np.arccos(sample.cosine)), 100)

    # A Bézier curve falls throughout if its control points do. The unknowns are the last point
    # and the three drops that lead to it.
    along = Polynomial([0, 1 / POWER_RANGE[1]])
    rest = 1 - along
    basis = [along**0, 1 - along**3, rest**3 + 3 * along * rest**2, rest**3]
    design = np.column_stack([curve(power) for curve in basis])
    bounds = ([-180] + [_LEAST_DROP_DEG] * 3, [80, 180, 180, 180])
    unknowns = lsq_linear(design, angle_deg, bounds, method="bvls").x
    rising = [np.pad(curve.coef, (0, 4 - len(curve.coef))) for curve in basis]
    return (unknowns @ np.array(rising))[::-1], peak_amu
