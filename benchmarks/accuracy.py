"""The accuracy tables of docs/accuracy.md. Exits 1 if a figure misses its limit."""

import sys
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
    JUMPS,
    LAEGREF_01,
    LAEGREF_09,
    NYA1_03,
    NYA1_07,
    RV3SA,
    RV3SC,
    SPH1,
    Record,
)

from boresight import antenna as antennas
from boresight.analysis.statistics import Summary, summarise
from boresight.antenna import Antenna
from boresight.calibration import calibrate, survey
from boresight.core.errors import InputError
from boresight.core.geometry import Floats, angle_deg, azimuth_elevation, unit_vector
from boresight.core.observations import BANDS, Observations
from boresight.reference import likelihood, thesis

LEAST_SOLVED = 0.99
SIGMA_FACTOR = 1.5
MOST_BEYOND_3_SIGMA, MOST_BEYOND_IN_FLIGHT = 0.05, 0.1
MOST_GAIN_SHIFT_DEG = 0.1


class Row(NamedTuple):
    learned: Record
    scored: Record
    limit_deg: float | None = None  # on all of the record's bands
    l1_limit_deg: float | None = None


ON_BANDS = (
    Row(NYA1_03, NYA1_07, 0.9, 1.5),
    Row(NYA1_07, NYA1_03),
    Row(ESBC.first_half(), ESBC.second_half(), 0.85, 1.2),
    Row(ESBC.second_half(), ESBC.first_half()),
    Row(AJAC_27, AJAC_28, 1.6, 3.8),
    Row(AJAC_28, AJAC_27),
    Row(EIJS.first_half(), EIJS.second_half()),
    Row(LAEGREF_01, LAEGREF_09, 5.0, 5.5),
    Row(LAEGREF_09, LAEGREF_01),
    Row(NYA1_03, NYA1_07.tilted(200, 45), l1_limit_deg=3.2),
    Row(ESBC.first_half(), ESBC.second_half().tilted(200, 45)),
    Row(AJAC_27, AJAC_28.tilted(200, 45)),
    Row(EIJS.first_half(), EIJS.second_half().tilted(200, 45)),
    Row(LAEGREF_01, LAEGREF_09.tilted(200, 45)),
)
# Other tilts, other stations, and a file that is four years old and another antenna's.
ON_L1 = (
    Row(GRACE.first_half(), GRACE.second_half()),
    Row(SPH1.first_half(), SPH1.second_half()),
    Row(RV3SA.first_half(), RV3SA.second_half()),
    Row(RV3SA, RV3SC),
    Row(ESBC, NYA1_07),
    Row(NYA1_03, NYA1_07.tilted(180, 67.5), 1.9),
    Row(NYA1_03, NYA1_07.tilted(290, 20)),
    Row(ESBC.first_half(), ESBC.second_half().tilted(150, 0)),
)
SURVEYS = (
    *((record, 1.0) for record in (GRACE, NYA1_07, NYA1_07.tilted(200, 45))),
    *((record, 1.0) for record in (ESBC, ESBC.tilted(200, 45))),
    *((record, None) for record in (NYA1_03, NYA1_03.tilted(200, 45), EIJS, AJAC_27)),
    *((record, None) for record in (LAEGREF_01, LAEGREF_09.tilted(200, 45), SPH1, CANOPY)),
)
MOVES_DEG = (3, 6, 10, 20)
COPY_ATTITUDE, COPY_LIMIT_DEG = (90, 45), 2.0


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


def show(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def misses_of(found: Summary, limit_deg: float | None) -> list[str]:
    checks = limit_deg and {
        "RMS error": found["rms_deg"] <= limit_deg,
        "share solved": found["solved_share"] >= LEAST_SOLVED,
        "sigma": 1 / SIGMA_FACTOR <= found["rms_deg"] / found["sigma_deg"] <= SIGMA_FACTOR,
    }
    return [name for name, passed in (checks or {}).items() if not passed]


def cells_of(row: Row, found: Summary, block: Observations, antenna: Antenna) -> list[str]:
    baseline = thesis.solve(block, antenna, altitude_km=row.scored.altitude_km)
    return [
        f"{row.learned.label} → {label(row.scored)}",
        f"**{found['rms_deg']:.2f}°**",
        f"{found['rms_deg'] / found['sigma_deg']:.2f}",
        f"{found['solved_share']:.1%}",
        f"{summarise(baseline, row.scored.truth)['rms_deg']:.2f}°",
    ]


def score_bands(row: Row) -> list[str]:
    """Print one row, and return what it misses."""
    block, antenna = row.scored.all_bands().read(), calibrated(row.learned.all_bands())
    solved = likelihood.solve(block, antenna)
    found = summarise(solved, row.scored.truth)
    on_l1 = summarise(likelihood.solve(block.band("L1"), antenna), row.scored.truth)
    some, shift_deg = block.epochs(slice(None, None, 10)), 0.0
    for gain_db in 6 * np.eye(len(BANDS)):
        louder = likelihood.solve(some.with_levels(some.levels_dbhz + gain_db), antenna)
        shift_deg = max(shift_deg, np.nanmax(angle_deg(louder.boresight, solved.boresight[::10])))
    cells = f"{on_l1['rms_deg']:.2f}°", " ".join(block.bands), f"{shift_deg:.3f}°"
    show(*cells_of(row, found, block, antenna), *cells)
    misses = misses_of(found, row.limit_deg)
    misses += [f"{miss} on L1" for miss in misses_of(on_l1, row.l1_limit_deg)]
    misses += ["no better than L1"] * bool(found["rms_deg"] >= on_l1["rms_deg"])
    misses += ["6 dB more on a band"] * bool(shift_deg > MOST_GAIN_SHIFT_DEG)
    return [f"{row.scored.label}: {miss}" for miss in misses]


def score_l1(row: Row) -> list[str]:
    block, truth, antenna = row.scored.read(), row.scored.truth, calibrated(row.learned)
    found = summarise(likelihood.solve(block, antenna, row.scored.altitude_km), truth)
    middle = np.add.reduceat(block.sight, block.starts[:-1][block.counts > 0])
    show(*cells_of(row, found, block, antenna), f"{rms(angle_deg(middle, truth)):.1f}°")
    return [f"{row.scored.label}: {miss}" for miss in misses_of(found, row.limit_deg)]


def score_copy() -> list[str]:
    """GRACE-B, calibrated also on its own hours re-pointed."""
    learned, scored = GRACE.first_half(), GRACE.second_half()
    antenna = calibrated(learned, learned.tilted(*COPY_ATTITUDE))
    found = summarise(likelihood.solve(scored.read(), antenna, GRACE.altitude_km), GRACE.truth)
    print(f"\nGRACE-B with a re-pointed copy (semi-synthetic): {found['rms_deg']:.2f}°")
    return [f"GRACE-B with the copy: {miss}" for miss in misses_of(found, COPY_LIMIT_DEG)]


def score_jump(jump: Record) -> list[str]:
    """A round pattern on a lopsided antenna: two presets, and one learned on the other jumps."""
    block, misses = jump.read(), []
    truth = jump.moving_truth().at(block.time_ms)
    others = [([other.read()], other.moving_truth()) for other in JUMPS if other != jump]
    files = {f"`{name}`": antennas.load(name) for name in ("choke-ring", "patch")}
    for name, antenna in (files | {"the other two jumps": calibrate(others).antenna}).items():
        solved = likelihood.solve(block, antenna)
        error_deg, sigma_deg = angle_deg(solved.boresight, truth), solved.sigma_deg
        beyond = np.mean(error_deg > 3 * sigma_deg)
        sides = truth[:, 2] > 0, truth[:, 2] <= 0
        cells = (f"{rms(error_deg[own]):.0f}° ({rms(sigma_deg[own]):.0f}°)" for own in sides)
        show(jump.label, name, *cells, f"{beyond:.1%}")
        misses += [f"{jump.label}, {name}: sigma"] * bool(beyond > MOST_BEYOND_IN_FLIGHT)
    return misses


def score_trees() -> list[str]:
    solved = likelihood.solve(CANOPY.read(), calibrated(LAEGREF_01.all_bands()))
    found = summarise(solved, CANOPY.truth)
    beyond = np.mean(angle_deg(solved.boresight, CANOPY.truth) > 3 * solved.sigma_deg)
    table("Under trees", "RMS error", "Reported sigma", "Beyond three sigma")
    errors = (f"{found[name]:.1f}°" for name in ("rms_deg", "sigma_deg"))
    show(f"{LAEGREF_01.label} → {CANOPY.label}", *errors, f"{beyond:.1%}")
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
    show(label(record), f"**{error_deg:.2f}°**", f"{found.sigma_deg:.2f}°")
    return [f"survey of {record.label}"] if limit_deg and error_deg > limit_deg else []


def score_moves(record: Record) -> None:
    """The least of some tilts, made at noon, that `survey` refuses."""
    level = record.second_half().read()
    for tilt_deg in MOVES_DEG:
        try:
            survey([record.first_half().tilted(120, 90 - tilt_deg).read(), level])
        except InputError as error:
            show(f"{record.label} (semi-synthetic)", f"{tilt_deg}°", str(error).split(",")[0])
            return
    show(record.label, f"over {MOVES_DEG[-1]}°", "")


def main() -> int:
    if not records.present():
        return 0
    columns = ("Calibrated on → scored on", "`likelihood`", "Error / sigma", "Solved", "`thesis`")
    table(*columns, "`likelihood` on L1", "Bands", "Moved by 6 dB on a band")
    misses = [miss for row in ON_BANDS for miss in score_bands(row)]
    table(*columns, "Directions alone")
    misses += [miss for row in ON_L1 for miss in score_l1(row)]
    misses += score_copy()
    score_headings()
    misses += score_trees()
    table("Jump", "Antenna file", "Facing up", "Facing down", "Beyond three sigma")
    misses += [miss for jump in JUMPS for miss in score_jump(jump)]
    table("`survey` of", "Error", "Reported sigma")
    misses += [miss for record, limit_deg in SURVEYS for miss in score_survey(record, limit_deg)]
    table("Tilted until noon", "Least tilt refused", "Message")
    for record in (NYA1_07, LAEGREF_09):
        score_moves(record)
    print("\n" + ("Missed: " + "; ".join(misses) if misses else "Every limit is met."))
    return int(bool(misses))


if __name__ == "__main__":
    sys.exit(main())
