"""How long before its epoch a receiver's level was measured. Unheeded, that blurs a pattern."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from boresight.antenna.pattern import Grid
from boresight.calibration.gain import reduced_level_db
from boresight.calibration.turning.field import fit_field
from boresight.calibration.turning.learning import rough_rows
from boresight.calibration.turning.sample import TurningSample
from boresight.core.orientations import rotation_deg
from boresight.formats.truth import Truth

_LAGS_MS = range(0, 2001, 100)
_LEAST_TURN_DEG = 2.0  # over the longest lag; less blurs nothing
_EPOCHS, _NODES = 500, 14
_WILDEST_DB = 4.0


def without_lag(sample: TurningSample, truths: Sequence[Truth]) -> TurningSample:
    """With the attitudes of so long before each epoch that the levels fit them best."""
    turn_deg = rotation_deg(sample.quaternion, _delayed(sample, truths, _LAGS_MS[-1]).quaternion)
    if np.nanmean(turn_deg) < _LEAST_TURN_DEG:
        return sample
    own = sample.epochs(sample.oriented).sparser(_EPOCHS)
    own = own.band(own.bands[0])
    rows = rough_rows(own, reduced_level_db(own))
    field = Grid.of(fit_field(rows, fine=False).at, _NODES, _NODES)
    _, which = np.unique(own.block.sv, return_inverse=True)

    def misfit(lag_ms: int) -> float:
        then = _delayed(own, truths, lag_ms)
        error_db = rows.centred(reduced_level_db(then) - field.at(then.body_sight))
        error_db -= (np.bincount(which, error_db) / np.bincount(which))[which]
        return float(rows.weight @ np.minimum(error_db**2, _WILDEST_DB**2))

    return _delayed(sample, truths, min(_LAGS_MS, key=misfit))


def _delayed(sample: TurningSample, truths: Sequence[Truth], lag_ms: int) -> TurningSample:
    quaternion, boresight = sample.quaternion.copy(), sample.boresight.copy()
    for record, truth in enumerate(truths):
        own = np.flatnonzero(sample.record == record)
        earlier = truth.quaternion_at(sample.block.time_ms[own] - lag_ms)
        known = ~np.isnan(earlier[:, 0]) & sample.oriented[own]
        quaternion[own[known]] = earlier[known]
        boresight[own[known]] = truth.at(sample.block.time_ms[own[known]] - lag_ms)
    return replace(sample, quaternion=quaternion, boresight=boresight)
