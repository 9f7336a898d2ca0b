"""The answer in plain words: where the antenna points, how sure that is, and what limits it."""

from dataclasses import dataclass

import numpy as np

from boresight.analysis.statistics import summarise
from boresight.core.geometry import Floats, angle_deg, azimuth_elevation, unit_vector
from boresight.report.analysis import Analysis
from boresight.report.body import BodyFigures, body_figures
from boresight.report.limits import Limit, compass, limits_of
from boresight.report.residuals import Residuals

_GOOD_DEG, _ROUGH_DEG = 4.0, 10.0


@dataclass(frozen=True)
class Answer:
    grade: str  # good, rough or poor
    where: str
    sureness: list[str]
    limits: list[Limit]
    mean_deg: tuple[float, float] | None = None  # azimuth and elevation, as `solve` gives them
    tracked: bool = False


def answer(analysis: Analysis, residuals: Residuals | None) -> Answer:
    summary = analysis.summary
    if not summary["solved"]:
        evidence = f"An epoch has {analysis.tracked.mean():.1f} satellites on average."
        advice = "A solution needs four or more, spread over the sky. Give it an open view."
        limit = Limit("Too few satellites", evidence, advice)
        return Answer("poor", "No epoch could be solved.", ["There is nothing to trust."], [limit])
    error_deg = summary["sigma_deg" if analysis.truth is None else "rms_deg"]
    body = body_figures(analysis)
    error_deg = max(error_deg, (body and body.error_deg) or 0) if analysis.held.any() else np.inf
    grade = "good" if error_deg <= _GOOD_DEG else "rough" if error_deg <= _ROUGH_DEG else "poor"
    limits = limits_of(analysis, residuals, body)
    sureness = _sureness(analysis, grade) + _of_the_body(body)
    whole = summarise(analysis.attitudes)
    mean_deg = whole["az_deg"], whole["el_deg"]
    return Answer(grade, _where(analysis, grade), sureness, limits, mean_deg, body is not None)


def _direction(vector: Floats, sigma_deg: float) -> str:
    az_deg, el_deg = map(float, azimuth_elevation(vector))
    if 90 - el_deg < min(sigma_deg / 2, 2):
        return "straight up, as near as can be told"
    if el_deg >= 70:
        return f"up, leaning {90 - el_deg:.1f}° to the {compass(az_deg)}"
    side = "above" if el_deg >= 0 else "below"
    return f"{compass(az_deg)}, {abs(el_deg):.1f}° {side} the horizon"


def _where(analysis: Analysis, grade: str) -> str:
    sigma_deg = analysis.summary["sigma_deg"]
    if analysis.fixed:
        verb = "seems to point" if grade == "poor" else "points"
        return f"The antenna {verb} {_direction(analysis.mean, sigma_deg)}."
    last = _direction(analysis.attitudes.boresight[analysis.attitudes.solved][-1], sigma_deg)
    if rate_deg_s := analysis.turn_rate_deg_s():
        return f"The antenna turns at about {rate_deg_s:.2g}° a second. It last pointed {last}."
    return f"The antenna’s direction changes. It last pointed {last}."


def _sureness(analysis: Analysis, grade: str) -> list[str]:
    summary = analysis.summary
    sigma_deg, rms_deg = summary["sigma_deg"], summary["rms_deg"]
    lines = ["Do not rely on this result."] if grade == "poor" else []
    if analysis.tracks and analysis.held.any() and not analysis.held.all():
        lines.append(
            "These figures leave out the epochs in which the tracker searched or was lost."
        )
    if analysis.truth is None:
        lines.append(f"By the solver’s own estimate a solution is off by {sigma_deg:.1f}° (RMS).")
        if analysis.fixed:
            lines.append(
                f"Solutions scatter by {rms_deg:.1f}° about their mean. The mean is surer than one "
                "epoch, but errors are slow, and those of the antenna file never average out."
            )
        if found := analysis.surveyed:
            apart_deg = angle_deg(analysis.mean, unit_vector(found.az_deg, found.el_deg))
            lines.append(
                f"A survey of the whole record, which needs no antenna file, gives azimuth "
                f"{found.az_deg:.1f}°, elevation {found.el_deg:.1f}°, within "
                f"{found.sigma_deg:.1f}°. That is {apart_deg:.1f}° from the mean."
            )
        return lines

    lines.append(
        f"Against the truth a solution is off by {rms_deg:.1f}° (RMS), and nine in ten are within "
        f"{summary['p90_deg']:.1f}°."
    )
    if analysis.fixed:
        bias_deg = angle_deg(analysis.mean, np.nanmean(analysis.truth, axis=0))
        lines.append(f"Their mean is {bias_deg:.1f}° from the truth.")
    ratio = rms_deg / sigma_deg
    verdict = "too hopeful" if ratio > 1.5 else "cautious" if ratio < 1 / 1.5 else "about right"
    lines.append(f"The solver itself expected {sigma_deg:.1f}°, which was {verdict}.")
    if summary["scored"] < 0.99 * summary["solved"]:
        lines.append(f"The truth covers {summary['scored']:,} of the solutions.")
    return lines


def _of_the_body(body: BodyFigures | None) -> list[str]:
    if body is None:
        return []
    if body.last_deg is None:
        return ["The tracker never locked on all three axes."]
    line = f"All three axes were locked in {body.locked_share:.0%} of the epochs"
    if body.error_deg is not None:
        line += f", and the whole turn was then off by {body.error_deg:.1f}° (RMS)"
    return [
        f"{line}. The last lock had "
        + "yaw {:.1f}°, pitch {:.1f}° and roll {:.1f}°.".format(*body.last_deg)
    ]
