"""The answer in plain words: where the antenna points, how sure that is, and what limits it."""

from dataclasses import dataclass

import numpy as np

from boresight.core.geometry import Floats, angle_deg, azimuth_elevation, unit_vector
from boresight.report.analysis import Analysis
from boresight.report.residuals import Obstruction, Residuals, rms, sky_rate_deg_s

_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_GOOD_DEG, _ROUGH_DEG = 4.0, 10.0
_ORBITAL_DEG_S = 0.035
_FEW_SATELLITES = 12
_LEAST_LOOKS = 25  # a curve fitted to fewer would follow their noise
_FLAT_DB = 4.0  # of gain lost between the axis and 60 degrees
_NOTABLE_DB = 0.8
_SCATTERED_DB = 3.0


@dataclass(frozen=True)
class Limit:
    cause: str
    evidence: str
    advice: str = ""
    weight: float = 0.0  # roughly the decibels of error that it stands for


@dataclass(frozen=True)
class Answer:
    grade: str  # good, rough or poor
    where: str
    sureness: list[str]
    limits: list[Limit]


def answer(analysis: Analysis, residuals: Residuals | None) -> Answer:
    summary = analysis.summary
    if not summary["solved"]:
        evidence = f"An epoch has {analysis.tracked.mean():.1f} satellites on average."
        advice = "A solution needs four or more, spread over the sky. Give it an open view."
        limit = Limit("Too few satellites", evidence, advice)
        return Answer("poor", "No epoch could be solved.", ["There is nothing to trust."], [limit])
    error_deg = summary["sigma_deg" if analysis.truth is None else "rms_deg"]
    grade = "good" if error_deg <= _GOOD_DEG else "rough" if error_deg <= _ROUGH_DEG else "poor"
    limits = _of_the_record(analysis)
    if residuals and residuals.looks >= _LEAST_LOOKS:
        limits += _of_the_site(residuals) + _of_the_antenna(analysis, residuals)
    elif residuals:
        evidence = f"They are {rms(residuals.residual_db):.1f} dB (RMS) from the antenna file."
        advice = "A record of some hours would tell whether the antenna or the site is the cause."
        limits.append(Limit("Signal levels", evidence, advice, rms(residuals.residual_db)))
    limits.sort(key=lambda limit: -limit.weight)
    return Answer(grade, _where(analysis, grade), _sureness(analysis, grade), limits)


def compass(az_deg: float) -> str:
    return _POINTS[round(az_deg / 45) % 8]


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


def _of_the_record(analysis: Analysis) -> list[Limit]:
    summary, limits = analysis.summary, []
    if not analysis.options.altitude_km and sky_rate_deg_s(analysis.sample) > _ORBITAL_DEG_S:
        evidence = "Satellites cross the sky as fast as they do from orbit."
        limits.append(Limit("Solved as if on the ground", evidence, "Give `--altitude-km`.", 9))
    if summary["solved_share"] < 0.95:
        missing = 1 - summary["solved_share"]
        evidence = f"In {missing:.0%} of epochs the satellites were too few, or all in a line."
        advice = "A second antenna, facing another way, fills in." * (not analysis.fixed)
        limits.append(Limit("Epochs without a solution", evidence, advice, 5 * missing))
    if summary["satellites"] < _FEW_SATELLITES:
        evidence = f"A solution has only {summary['satellites']:.1f} on average."
        systems = len(np.unique(analysis.sample.sv >> 8))
        advice = "A receiver of four systems hears several times as many." * (systems < 3)
        limits.append(Limit("Few satellites", evidence, advice, 1))
    rate_deg_s = None if analysis.fixed else analysis.turn_rate_deg_s()
    if rate_deg_s and rate_deg_s > 0.7 * summary["sigma_deg"]:
        evidence = (
            "A receiver averages signal strength, so solutions lag. Half a second of that is "
            f"{rate_deg_s / 2:.1f}° at this rate, and sigma does not include it."
        )
        limits.append(Limit("The turn", evidence, weight=rate_deg_s / 2 / summary["sigma_deg"]))
    return limits


def _of_the_site(residuals: Residuals) -> list[Limit]:
    limits = []
    if obstructions := residuals.obstructions():
        advice = "Something is in the way there, or reflects. The sky plot shows its outline."
        weight = 4 * rms(residuals.sky_db)  # it hits neighbours alike, so it does not average out
        limits.append(Limit("Obstructions", _obstructed(obstructions), advice, weight))
    if _scattered(residuals):
        noise_db = rms(residuals.noise_db)
        evidence = (
            f"Levels scatter by {noise_db:.1f} dB where the antenna file expects "
            f"{rms(residuals.expected_db):.1f}, as they do under trees or beside water or walls."
        )
        limits.append(Limit("Scattered signals", evidence, "Find a more open site.", 2 * noise_db))
    return limits


def _of_the_antenna(analysis: Analysis, residuals: Residuals) -> list[Limit]:
    limits = []
    relearn = "Learn this antenna’s own file with `boresight survey` or `boresight calibrate`."
    if (pattern_db := float(np.std(residuals.pattern_db))) > _NOTABLE_DB:
        evidence = f"The gain curve of this record is {pattern_db:.1f} dB (RMS) from the file’s."
        cause = "The antenna file does not fit"
        if _scattered(residuals):
            cause, relearn = "The antenna file may not fit", "Such a site bends the curve too."
        limits.append(Limit(cause, evidence, relearn, 2 * min(pattern_db, 2)))
        relearn = "An antenna file of your own holds their powers."
    if _scattered(residuals):
        return limits  # the scatter drowns the rest
    if (power_db := rms(residuals.power_db)) > _NOTABLE_DB:
        evidence = f"Single satellites are steadily stronger or weaker, by {power_db:.1f} dB (RMS)."
        limits.append(Limit("Satellite powers", evidence, relearn, power_db))

    noise_db = rms(residuals.noise_db)
    evidence = f"Levels wander by {noise_db:.1f} dB, which no calibration removes."
    limits.append(Limit("Multipath and receiver noise", evidence, weight=noise_db))
    cosines = np.array([1, 0.5])
    drop_db = -np.diff(analysis.options.antenna.gain_at(cosines) + residuals.curve(cosines))[0]
    if drop_db < _FLAT_DB and residuals.angle_deg.min() < 15:
        evidence = f"Its gain falls by only {drop_db:.1f} dB from the axis to 60°."
        advice = "A narrower beam, such as `boresight antenna` designs, tells angles apart better."
        limits.append(Limit("A flat antenna", evidence, advice, 1.5))
    return limits


def _scattered(residuals: Residuals) -> bool:
    return rms(residuals.noise_db) > max(1.5 * rms(residuals.expected_db), _SCATTERED_DB)


def _obstructed(obstructions: list[Obstruction]) -> str:
    loss_db = np.mean([each.loss_db for each in obstructions])
    top_deg = max(each.el_deg[1] for each in obstructions)
    *others, last = (compass(each.az_deg) for each in obstructions)
    sides = f"the {', '.join(others)} and {last}" if others else f"the {last}"
    sides = "most sides" if len(obstructions) > 5 else sides
    return (
        f"Signals from {sides}, up to {top_deg:.0f}° of elevation, are {loss_db:.0f} dB too weak."
    )
