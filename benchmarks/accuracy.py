"""The accuracy tables of docs/accuracy.md. Exits 1 if a figure misses its limit."""

import sys
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import records
from records import (
    AJAC_27,
    AJAC_28,
    CANOPY,
    EIJS,
    ESBC,
    GRACE,
    LAEGREF_01,
    LAEGREF_09,
    NYA1_03,
    NYA1_07,
    RV3SA,
    RV3SC,
    SPH1,
    Record,
)

from boresight.analysis.statistics import summarise
from boresight.antenna import Antenna
from boresight.calibration import calibrate, survey
from boresight.core.geometry import Floats, angle_deg, azimuth_elevation, unit_vector
from boresight.reference import likelihood, thesis

LEAST_SOLVED = 0.99
SIGMA_FACTOR = 1.5
MOST_BEYOND_3_SIGMA = 0.05
MOST_GAIN_SHIFT_DEG = 0.1


class Row(NamedTuple):
    learned: Record
    scored: Record
    limit_deg: float | None = None
    aim_deg: float | None = None
    needs_copy: bool = False  # the limit is judged on the calibration with a re-pointed copy


GOALS = (
    Row(NYA1_03, NYA1_07, 1.5, 1.0),
    Row(NYA1_03, NYA1_07.tilted(180, 67.5), 1.9, 1.3),
    Row(NYA1_03, NYA1_07.tilted(200, 45), 3.2, 2.0),
    Row(ESBC.first_half(), ESBC.second_half(), 1.2, 0.9),
    Row(GRACE.first_half(), GRACE.second_half(), 2.0, 1.5, needs_copy=True),
    Row(AJAC_27, AJAC_28, 3.8, 2.5),
    Row(LAEGREF_01, LAEGREF_09, 5.5, 3.0),
)
# Other tilts, other stations, and a file that is four years old and another antenna's.
OTHERS = (
    Row(NYA1_03, NYA1_07.tilted(20, 55)),
    Row(NYA1_03, NYA1_07.tilted(290, 20)),
    Row(ESBC.first_half(), ESBC.second_half().tilted(310, 60)),
    Row(ESBC.first_half(), ESBC.second_half().tilted(150, 0)),
    Row(ESBC.second_half(), ESBC.first_half()),
    Row(AJAC_28, AJAC_27),
    Row(EIJS.first_half(), EIJS.second_half()),
    Row(EIJS.first_half(), EIJS.second_half().tilted(200, 45)),
    Row(SPH1.first_half(), SPH1.second_half()),
    Row(RV3SA.first_half(), RV3SA.second_half()),
    Row(RV3SA, RV3SC),
    Row(ESBC, NYA1_07),
)
SURVEYS = (
    *((record, 1.0) for record in (GRACE, NYA1_07, NYA1_07.tilted(200, 45))),
    *((record, 1.0) for record in (ESBC, ESBC.tilted(200, 45))),
    *((record, None) for record in (NYA1_03, NYA1_03.tilted(200, 45), EIJS, AJAC_27)),
    *((record, None) for record in (LAEGREF_01, LAEGREF_09.tilted(200, 45), SPH1, CANOPY)),
)
COPY_ATTITUDE = (90, 45)  # unlike every attitude that is scored


@cache
def calibrated(*sources: Record) -> Antenna:
    known = [([record.read()], record.attitude) for record in sources]
    return calibrate(known, sources[0].altitude_km).antenna


def label(record: Record) -> str:
    return record.label + " (semi-synthetic)" * record.repointed


def table(*names: str) -> None:
    print(f"\n| {' | '.join(names)} |\n{'|---' * len(names)}|")


def rms(values: Floats) -> float:
    return float(np.sqrt(np.nanmean(values**2)))


def score(row: Row) -> list[str]:
    """Print one row, and return what it misses."""
    learned, scored = row.learned, row.scored
    block, truth, altitude_km = scored.read(), scored.truth, scored.altitude_km
    antenna = calibrated(learned)
    solved = likelihood.solve(block, antenna, altitude_km)
    plain = summarise(solved, truth)
    baseline = summarise(thesis.solve(block, antenna, altitude_km=altitude_km), truth)
    cells = [
        f"{learned.label} → {label(scored)}",
        f"**{plain['rms_deg']:.2f}°**",
        f"{baseline['rms_deg']:.2f}°",
        f"{plain['rms_deg'] / plain['sigma_deg']:.2f}",
        f"{plain['solved_share']:.1%}",
    ]
    if row.limit_deg is None:
        middle = np.add.reduceat(block.sight, block.starts[:-1][block.counts > 0])
        cells.append(f"{rms(angle_deg(middle, truth)):.1f}°")
        print(f"| {' | '.join(cells)} |", flush=True)
        return []

    both = calibrated(learned, learned.tilted(*COPY_ATTITUDE))
    with_copy = summarise(likelihood.solve(block, both, altitude_km), truth)
    judged = with_copy if row.needs_copy else plain
    limit = f"{row.limit_deg}°" + " (with the copy)" * row.needs_copy
    cells += [f"{with_copy['rms_deg']:.2f}°", limit, f"{row.aim_deg}°"]
    print(f"| {' | '.join(cells)} |", flush=True)
    louder = likelihood.solve(replace(block, cn0_dbhz=block.cn0_dbhz + 6), antenna, altitude_km)
    shift_deg = np.nanmax(angle_deg(louder.boresight, solved.boresight))
    checks = {
        "RMS error": judged["rms_deg"] <= row.limit_deg,
        "share solved": judged["solved_share"] >= LEAST_SOLVED,
        "sigma": 1 / SIGMA_FACTOR <= judged["rms_deg"] / judged["sigma_deg"] <= SIGMA_FACTOR,
        "6 dB more gain": shift_deg <= MOST_GAIN_SHIFT_DEG,
    }
    return [f"{scored.label}: {name}" for name, passed in checks.items() if not passed]


def score_trees() -> list[str]:
    solved = likelihood.solve(CANOPY.read(), calibrated(LAEGREF_01))
    found = summarise(solved, CANOPY.truth)
    beyond = np.mean(angle_deg(solved.boresight, CANOPY.truth) > 3 * solved.sigma_deg)
    table("Under trees", "RMS error", "Reported sigma", "Beyond three sigma", "Limit")
    print(
        f"| {LAEGREF_01.label} → {CANOPY.label} | {found['rms_deg']:.1f}° | "
        f"{found['sigma_deg']:.1f}° | {beyond:.1%} | {MOST_BEYOND_3_SIGMA:.0%} |"
    )
    return ["trees: sigma"] if beyond > MOST_BEYOND_3_SIGMA else []


def score_headings() -> None:
    """GRACE-B's error by direction of flight. What reverses with it is fixed to the spacecraft."""
    block = GRACE.second_half().read()
    solved = likelihood.solve(block, calibrated(GRACE.first_half()), GRACE.altitude_km).boresight
    # The record holds no heading, but satellites drift astern.
    order = np.argsort(block.sv, kind="stable")
    epoch = block.epoch_of_row[order]
    followed = (np.diff(block.sv[order]) == 0) & (np.diff(epoch) == 1)
    northward = np.bincount(epoch[1:], followed * np.diff(block.sight[order, 1]), len(block))
    table("GRACE-B flying", "Mean solution's lean", "Toward azimuth", "RMS about that mean")
    for name, which in (("north", northward < 0), ("south", northward > 0)):
        mean = np.nanmean(solved[which], axis=0)
        az_deg, el_deg = azimuth_elevation(mean)
        scatter_deg = rms(angle_deg(solved[which], mean))
        print(f"| {name} | {90 - el_deg:.2f}° | {az_deg:.0f}° | {scatter_deg:.2f}° |")


def score_survey(record: Record, limit_deg: float | None) -> list[str]:
    found = survey([record.read()], record.altitude_km)
    error_deg = angle_deg(unit_vector(found.az_deg, found.el_deg), record.truth)
    goals = f"{limit_deg}° | 0.3°" if limit_deg else " | "
    print(
        f"| {label(record)} | **{error_deg:.2f}°** | {found.sigma_deg:.2f}° | {goals} |", flush=True
    )
    return [f"survey of {record.label}"] if limit_deg and error_deg > limit_deg else []


def main() -> int:
    if not records.present():
        return 0
    columns = ("Calibrated on → scored on", "`likelihood`", "`thesis`", "Error / sigma", "Solved")
    table(*columns, "With a re-pointed copy", "Limit", "Aim")
    misses = [miss for row in GOALS for miss in score(row)]
    misses += score_trees()
    score_headings()
    table(*columns, "Directions alone")
    for row in OTHERS:
        score(row)
    table("`survey` of", "Error", "Reported sigma", "Limit", "Aim")
    misses += [miss for record, limit_deg in SURVEYS for miss in score_survey(record, limit_deg)]
    copied = ", ".join(row.scored.label for row in GOALS if row.needs_copy)
    met = f"Every limit is met; {copied}, only with a re-pointed copy in its calibration."
    print("\n" + ("Missed: " + "; ".join(misses) if misses else met))
    return int(bool(misses))


if __name__ == "__main__":
    sys.exit(main())
