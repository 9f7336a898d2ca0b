"""The tracker's figures for the body's three axes."""

from dataclasses import dataclass

import numpy as np

from boresight.analysis.statistics import Summary
from boresight.analysis.track_statistics import TrackStatistics
from boresight.core.geometry import Floats
from boresight.core.orientations import EULER_NAMES, euler_deg_of, rotation_deg
from boresight.report.analysis import Analysis
from boresight.report.residuals import rms

_AIDS = {"gyro": "a gyro", "compass": "a compass", "antenna_b": "antenna B"}


@dataclass(frozen=True)
class Axis:
    """Over the locked epochs. Errors are None without a truth, and a whole turn has no sigma."""

    name: str
    sigma_deg: float | None
    median_deg: float | None = None
    rms_deg: float | None = None
    beyond_share: float | None = None


@dataclass(frozen=True)
class BodyFigures:
    summary: Summary  # as `solve --track` gives it
    axes: list[Axis]
    error_deg: float | None  # the RMS whole turn from the truth, while locked
    last_deg: Floats | None  # yaw, pitch and roll in the last locked epoch

    @property
    def locked_share(self) -> float:
        return float(self.summary["body"]["solved_share"])

    @property
    def aids(self) -> list[str]:
        return [_AIDS[name] for name, epochs in self.summary["used"].items() if epochs]


def body_figures(analysis: Analysis) -> BodyFigures | None:
    if analysis.tracks is None:
        return None
    statistics = TrackStatistics()
    statistics.add(analysis.tracks)
    locked = analysis.tracks.epochs(analysis.tracks.locked)
    if not len(locked):
        return BodyFigures(statistics.summary(), [], None, None)
    true = np.full((len(locked), 4), np.nan)
    if analysis.true_body is not None:
        true = analysis.true_body[analysis.tracks.locked]
    errors_deg = np.abs(euler_errors_deg(locked.quaternion, true))
    axes = [
        _axis(*each) for each in zip(EULER_NAMES, errors_deg.T, locked.sigma_deg.T, strict=True)
    ]
    turn_deg = rotation_deg(locked.quaternion, true)[~np.isnan(true[:, 0])]
    if len(turn_deg):
        axes.append(Axis("whole turn", None, float(np.median(turn_deg)), rms(turn_deg)))
    return BodyFigures(statistics.summary(), axes, axes[-1].rms_deg, locked.euler_deg[-1])


def euler_errors_deg(quaternion: Floats, true: Floats) -> Floats:
    return (euler_deg_of(quaternion) - euler_deg_of(true) + 180) % 360 - 180


def _axis(name: str, error_deg: Floats, sigma_deg: Floats) -> Axis:
    scored = ~np.isnan(error_deg)
    if not scored.any():
        return Axis(name, float(np.median(sigma_deg)))
    beyond = np.mean(error_deg[scored] > 3 * sigma_deg[scored])
    median_deg = float(np.median(error_deg[scored]))
    return Axis(
        name, float(np.median(sigma_deg)), median_deg, rms(error_deg[scored]), float(beyond)
    )
