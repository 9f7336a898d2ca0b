"""What limits a record's accuracy, with the evidence and what to do about it."""

from dataclasses import dataclass

import numpy as np

from boresight.core.tracks import State
from boresight.report.analysis import Analysis
from boresight.report.body import BodyFigures
from boresight.report.residuals import Obstruction, Residuals, rms, sky_rate_deg_s

_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_POOR_FIT_DEG = 10.0
_ORBITAL_DEG_S = 0.035
_FEW_SATELLITES = 12
_LEAST_LOOKS = 25  # a curve fitted to fewer would follow their noise
_FLAT_DB = 4.0  # of gain lost between the axis and 60 degrees
_NOTABLE_DB = 0.8
_SCATTERED_DB = 3.0
_LOPSIDED_DB = 0.3
_MOSTLY_LOCKED = 0.9


@dataclass(frozen=True)
class Limit:
    cause: str
    evidence: str
    advice: str = ""
    weight: float = 0.0  # roughly the decibels of error that it stands for


def limits_of(
    analysis: Analysis, residuals: Residuals | None, body: BodyFigures | None
) -> list[Limit]:
    """The weightiest first."""
    limits = _of_the_record(analysis) + _of_the_file(analysis) + _of_the_tracker(body)
    if residuals and residuals.looks >= _LEAST_LOOKS:
        limits += _of_the_site(residuals) + _of_the_antenna(analysis, residuals)
    elif residuals:
        evidence = f"They are {rms(residuals.residual_db):.1f} dB (RMS) from the antenna file."
        advice = "A record of some hours would tell whether the antenna or the site is the cause."
        limits.append(Limit("Signal levels", evidence, advice, rms(residuals.residual_db)))
    return sorted(limits, key=lambda limit: -limit.weight)


def compass(az_deg: float) -> str:
    return _POINTS[round(az_deg / 45) % 8]


def _of_the_record(analysis: Analysis) -> list[Limit]:
    summary, limits = analysis.summary, []
    if not analysis.altitude_km and sky_rate_deg_s(analysis.sample) > _ORBITAL_DEG_S:
        evidence = "Satellites cross the sky as fast as they do from orbit."
        limits.append(Limit("Solved as if on the ground", evidence, "Give `--altitude-km`.", 9))
    if summary["solved_share"] < 0.95 and not analysis.tracks:
        missing = 1 - summary["solved_share"]
        evidence = f"In {missing:.0%} of epochs the satellites were too few, or all in a line."
        advice = "A second antenna, facing another way, fills in." * (not analysis.fixed)
        limits.append(Limit("Epochs without a solution", evidence, advice, 5 * missing))
    if summary["satellites"] < _FEW_SATELLITES:
        evidence = f"A solution has only {summary['satellites']:.1f} on average."
        systems = len(np.unique(analysis.sample.sv >> 8))
        advice = "A receiver of four systems hears several times as many." * (systems < 3)
        limits.append(Limit("Few satellites", evidence, advice, 1))
    rate_deg_s = None if analysis.fixed or analysis.tracks else analysis.turn_rate_deg_s()
    if rate_deg_s and rate_deg_s > 0.7 * summary["sigma_deg"]:
        evidence = (
            "A receiver averages signal strength, so solutions lag. Half a second of that is "
            f"{rate_deg_s / 2:.1f}° at this rate, and sigma does not include it."
        )
        limits.append(Limit("The turn", evidence, weight=rate_deg_s / 2 / summary["sigma_deg"]))
    return limits


def _of_the_file(analysis: Analysis) -> list[Limit]:
    antenna, heard, limits = analysis.options.antenna, analysis.sample.bands, []
    lacking = [name for name in heard if name not in antenna.bands]
    if lacking and len(heard) > 1:
        evidence = f"The record has {' and '.join(lacking)}, which the antenna file lacks."
        advice = "`boresight calibrate` or `boresight survey` would bring every band in."
        limits.append(Limit("Bands left out", evidence, advice, 1))
    lopsided_db = max((own.lopsided_cdb / 100 for own in antenna.patterns.values()), default=0)
    if lopsided_db > _LOPSIDED_DB and not analysis.tracks:
        evidence = f"Its pattern is {lopsided_db:.1f} dB (RMS) from the round one used here."
        advice = "`--track` uses the whole pattern, and gives three axes."
        limits.append(Limit("A lopsided antenna", evidence, advice, 4 * lopsided_db))
    elif (
        not antenna.patterns
        and not analysis.fixed
        and analysis.summary["sigma_deg"] > _POOR_FIT_DEG
    ):
        evidence = "A round pattern fits badly, as it does most antennas on a real body."
        advice = "Learn the whole pattern with `boresight calibrate --attitude motion`."
        limits.append(Limit("The antenna may be lopsided", evidence, advice, 5))
    return limits


def _of_the_tracker(body: BodyFigures | None) -> list[Limit]:
    if body is None or body.locked_share > _MOSTLY_LOCKED:
        return []
    if body.summary["states"][State.NO_YAW.word]:
        evidence = "Nothing at hand tells the turn about the boresight."
        advice = "Learn the antenna’s whole pattern, or add a gyro and a compass."
        return [Limit("No yaw", evidence, advice, 2)]
    evidence = f"The tracker was searching or lost in {1 - body.locked_share:.0%} of the epochs."
    advice = "It locks sooner with a gyro and a compass." * (not body.summary["used"]["compass"])
    return [Limit("Time without a lock", evidence, advice, 5 * (1 - body.locked_share))]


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
    antenna = analysis.options.antenna.band(residuals.band)
    drop_db = -np.diff(antenna.gain_at(cosines) + residuals.curve(cosines))[0]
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
