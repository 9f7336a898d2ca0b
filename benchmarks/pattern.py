"""How well `calibrate` learns a whole pattern, on real records and on planted ones."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from records import GRACE, JUMPS, LAEGREF_01, SHARED, Record, present
from scipy.spatial.transform import Rotation
from simulated import table

from boresight import antenna, formats
from boresight.antenna import Antenna
from boresight.antenna.pattern import less_rings
from boresight.calibration import calibrate
from boresight.calibration.turning.bumps import spiral
from boresight.calibration.turning.reference import attitude_from_motion
from boresight.core.geometry import angle_deg
from boresight.core.motion import Motion
from boresight.core.observations import WEEK_MS, Observations
from boresight.core.orientations import in_body, rotation_deg
from boresight.reference import likelihood
from boresight.simulation import (
    ByHand,
    Fixed,
    Receiver,
    Scenario,
    Sensors,
    Site,
    Trees,
    lopsided,
    simulate,
    simulate_motion,
)
from boresight.simulation.motion import raw_compass

ORBIT = replace(GRACE, file=GRACE.file.replace("records/", "moving/"))
TREES = Site(45, 0, trees=(Trees(40, 130, 40),))
SIGHTS = spiral(2000)[1250:]  # up to 75 degrees from the axis


def held_out(record: Record, learned: Antenna) -> list[str]:
    """The scatter that each model leaves while the antenna faces up, and what `solve` makes."""
    truth, block, pattern = record.moving_truth(), record.read(), learned.patterns["L1"]
    solved = likelihood.solve(block, learned)
    error_deg = angle_deg(solved.boresight, truth.at(block.time_ms))
    up = (truth.at(block.time_ms)[:, 2] > 0) & solved.solved
    block = block.epochs(up)
    sight = in_body(truth.quaternion_at(block.time_ms)[block.epoch_of_row], block.sight)
    level_db, scatters = likelihood.corrected_db(block, learned), []
    for gain_db in learned.gain_at(sight[:, 2]), pattern.gain.at(sight):
        epochs = np.split(level_db - gain_db, block.starts[1:-1])
        left_db = np.concatenate([own - own.mean() for own in epochs])
        scatters.append(f"{1.48 * np.median(np.abs(left_db)):.2f} dB")
    return [
        record.label,
        f"{pattern.lopsided_cdb / 100:.1f} dB",
        " and ".join(map(str, pattern.gain.sizes)),
        *scatters,
        f"{np.median(error_deg[up]):.1f}° / {np.median(solved.sigma_deg[up]):.1f}°",
        f"{np.mean(error_deg > 3 * solved.sigma_deg):.0%}",
    ]


def real_rows() -> Iterator[list[str]]:
    for scored in JUMPS:
        others = [([own.read()], own.moving_truth()) for own in JUMPS if own != scored]
        yield held_out(scored, calibrate(others).antenna)
    first = ORBIT.first_half()
    yield held_out(ORBIT.second_half(), calibrate([([first.read()], first.moving_truth())]).antenna)


def site_as_pattern_db() -> float:
    """A still antenna at a lopsided site, said to have turned: none of that followed the body."""
    day = LAEGREF_01.read()
    parts = np.array_split(np.arange(len(day)), 6)
    found = calibrate([([day.epochs(own)], (60 * turn, 0, 0)) for turn, own in enumerate(parts)])
    return found.antenna.patterns["L1"].lopsided_cdb / 100


def reference_row(jump: Record) -> list[str]:
    path = SHARED / "data" / jump.file.replace(".csv", ".motion.csv")
    motion = Motion.join(formats.read_motion_blocks(path))
    found = attitude_from_motion(motion, jump.read())
    truths = found, jump.moving_truth()
    tilt_deg = angle_deg(*(own.at(motion.time_ms) for own in truths))
    turn_deg = rotation_deg(*(own.quaternion_at(motion.time_ms) for own in truths))
    return [jump.label, *(f"{np.nanmedian(own):.1f}°" for own in (tilt_deg, turn_deg))]


def simulated_reference_row() -> list[str]:
    scenario = by_hand(antenna.load("patch"), Site(45, 0))
    (block,) = simulate(scenario)
    found = attitude_from_motion(Motion.join(simulate_motion(scenario)), block.observations)
    true = np.roll(Rotation.from_matrix(block.body_to_local).as_quat(), 1, axis=1)
    tilt_deg = angle_deg(found.at(block.truth.time_ms), block.truth.boresight)
    turn_deg = rotation_deg(found.quaternion_at(block.truth.time_ms), true)
    return ["simulated, by hand", *(f"{np.median(own):.1f}°" for own in (tilt_deg, turn_deg))]


def by_hand(planted: Antenna, site: Site) -> Scenario:
    sensors, receivers = Sensors(compass=raw_compass(0)), (Receiver(planted),)
    return Scenario(
        15, place=site, pointing=ByHand(), receivers=receivers, sensors=sensors, uncalibrated=True
    )


def recorded(scenario: Scenario) -> list[Observations]:
    return [block.observations for block in simulate(scenario)]


def planted_rows() -> Iterator[list[str]]:
    patch = antenna.load("patch")
    cases = [
        (lopsided(patch, 2), Site(45, 0)),
        (lopsided(patch, 2), TREES),
        (lopsided(patch, 0), TREES),
    ]
    for label, headings in (
        ("by hand, 15 minutes", 0),
        ("3 headings, 2 h each", 3),
        ("6 headings, 1 h each", 6),
    ):
        row = [label]
        for planted, site in cases:
            hand = by_hand(planted, site)
            if headings:
                tripod = replace(hand, minutes=360 / headings, rate_hz=1 / 60, sensors=None)
                records = []
                for turn in range(headings):
                    start_ms = 2450 * WEEK_MS + turn * 21_600_000 // headings
                    euler_deg = (turn * 360 / headings, 0, 0)
                    held = replace(tripod, start_ms=start_ms, pointing=Fixed.from_euler(*euler_deg))
                    records.append((recorded(held), euler_deg))
                found = calibrate(records)
            else:
                found = calibrate([(recorded(hand), "motion")], motion=simulate_motion(hand))
            learned_db, true_db = (
                less_rings(own.patterns["L1"].gain.at, SIGHTS, np.array([0, 0, 1.0]))
                for own in (found.antenna, planted)
            )
            row.append(f"{np.std(learned_db - true_db):.2f} dB")
        yield row


def main() -> None:
    heads = "Lopsided by 2 dB", "The same, beside trees", "Round, beside trees"
    table("Calibration (simulated)", *heads, rows=planted_rows())
    references = [simulated_reference_row()]
    if present():
        heads = "Lopsided", "Nodes", "Left by the round curve"
        round_heads = "`solve`: median error / sigma", "Beyond three sigma"
        table("Record", *heads, "Left by the pattern", *round_heads, rows=real_rows())
        print(f"{LAEGREF_01.label} at six made-up headings: {site_as_pattern_db():.2f} dB\n")
        references += map(reference_row, JUMPS)
    table("Record", "Boresight", "Whole turn", rows=references)


if __name__ == "__main__":
    main()
