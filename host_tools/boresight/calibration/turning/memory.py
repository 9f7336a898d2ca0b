"""How long a satellite's error lasts, in time and in the turn of its sight."""

import numpy as np
from scipy.optimize import least_squares

from boresight.calibration.turning.sample import TurningSample
from boresight.core.geometry import Floats, angle_deg

_LAGS = 2 ** np.arange(9)  # in rows of one satellite
_MOST_PAIRS = 4000  # for each lag
_USUAL = np.log([300.0, 20.0])  # what a record that cannot tell is given
_WILDEST = 3.0


def memory(sample: TurningSample, error: Floats) -> tuple[float, float]:
    """The seconds and the degrees in exp(-time / seconds - turn / degrees).

    That curve is fitted to the products of a satellite's errors, which are in standard deviations.
    A satellite's mean error over a record is its power's, and is left out.
    """
    epoch = sample.block.epoch_of_row
    _, track = np.unique(sample.record[epoch] << 16 | sample.block.sv, return_inverse=True)
    error = np.clip(error, -_WILDEST, _WILDEST)
    error = error - (np.bincount(track, error) / np.bincount(track))[track]
    order = np.argsort(track, kind="stable")
    stride = len(order) // _MOST_PAIRS + 1
    first = np.concatenate([order[:-lag:stride] for lag in _LAGS])
    second = np.concatenate([order[lag::stride] for lag in _LAGS])
    first, second = (rows[track[first] == track[second]] for rows in (first, second))
    time_s = sample.block.time_ms[epoch] / 1000
    turn_deg = angle_deg(sample.body_sight[first], sample.body_sight[second])
    apart = np.column_stack([np.abs(time_s[second] - time_s[first]), turn_deg])
    alike = error[first] * error[second] / max(np.var(error), 1e-6)

    def misfit(logs: Floats) -> Floats:
        return np.append(alike - np.exp(-apart @ np.exp(-logs)), logs - _USUAL)

    seconds, degrees = np.exp(least_squares(misfit, _USUAL).x)
    return float(seconds), float(degrees)
