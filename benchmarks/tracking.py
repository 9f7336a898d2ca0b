"""The accuracy tables of docs/tracking.md. Exits 1 if a figure is beyond its limit.

No record is scored with an antenna file that was learned from it.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from records import GRACE, JUMPS, SHARED, Record, present
from scipy.spatial.transform import Rotation

from boresight import antenna, formats, simulation
from boresight.analysis.track_diffing import diff_tracks
from boresight.antenna import Antenna
from boresight.antenna.model import Transmitter
from boresight.antenna.pattern import Compass
from boresight.calibration import calibrate
from boresight.core.geometry import Floats, angle_deg
from boresight.core.motion import Motion
from boresight.core.observations import Observations
from boresight.core.orientations import euler_deg_of, matrix_of, quaternion_of, rotation_deg
from boresight.core.tracks import Tracks
from boresight.simulation import ByHand, CircularOrbit, Receiver, Scenario, Sensors, Tumbling
from boresight.solving import Options
from boresight.tracking import track

ORBIT = replace(GRACE, file=GRACE.file.replace("records/", "moving/"))
JUMP_LIMITS_DEG = {("gyro",): 10.0, ("gyro", "compass"): 7.0, (): 180.0}
SPINS: dict[str, Callable[[Floats], Floats]] = {
    "as flown": lambda time_s: 0 * time_s,
    "turned by 77°": lambda time_s: 0 * time_s + 77,
    "spun at 0.05°/s": lambda time_s: 0.05 * time_s,
    "spun at -0.5°/s": lambda time_s: -0.5 * time_s,
    "swayed by 40°, twice an hour": lambda time_s: 40 * np.sin(2 * np.pi * time_s / 1800),
}
TUMBLES_DPS = (0, 0.3, 1, 3, 10)

Row = tuple[list[str], bool]  # its cells, and whether it is within its limits


@dataclass(frozen=True)
class Case:
    block: Observations
    truth: Floats  # a quaternion for each epoch
    options: Options
    motion: Motion

    @property
    def time_s(self) -> Floats:
        return np.asarray((self.block.time_ms - self.block.time_ms[0]) / 1000)

    def tracked(self) -> Tracks:
        return Tracks.join(track(self.block, self.options, self.motion))

    def errors_deg(self, tracks: Tracks) -> tuple[Floats, Floats]:
        """Of the whole turn and of the boresight. No answer counts as the worst."""
        whole = rotation_deg(tracks.quaternion, self.truth)
        boresight = angle_deg(tracks.a.boresight, matrix_of(self.truth)[:, :, 2])
        return np.nan_to_num(whole, nan=180), np.nan_to_num(boresight, nan=180)

    def first_lock(self, tracks: Tracks) -> str:
        return f"{self.time_s[tracks.locked][0]:.0f} s" if tracks.locked.any() else "never"


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def motion_of(record: Record) -> Motion:
    path = SHARED / "data" / record.file.replace(".csv", ".motion.csv")
    return Motion.join(formats.read_motion_blocks(path))


@cache
def jump(record: Record) -> Case:
    others = [other for other in JUMPS if other != record]
    known = [([other.read()], other.moving_truth()) for other in others]
    learned = calibrate(known, motion=map(motion_of, others)).antenna
    block = record.read()
    truth = record.moving_truth().quaternion_at(block.time_ms)
    covered = ~np.isnan(truth[:, 0])
    return Case(block.epochs(covered), truth[covered], Options(antenna=learned), motion_of(record))


def shuffled(case: Case) -> Case:
    """Each epoch's levels dealt out anew among its satellites."""
    block = case.block
    order = np.lexsort((np.random.default_rng(1).random(len(block.sv)), block.epoch_of_row))
    return replace(case, block=replace(block, cn0_dbhz=block.cn0_dbhz[order]))


def jump_rows() -> Iterator[Row]:
    for sensors, limit_deg in JUMP_LIMITS_DEG.items():
        for record in JUMPS:
            case = replace(jump(record), options=replace(jump(record).options, sensors=sensors))
            scored = (case.time_s >= 60) & (matrix_of(case.truth)[:, 2, 2] > 0)
            tracks = case.tracked()
            whole, boresight = case.errors_deg(tracks)
            blind = case.errors_deg(shuffled(case).tracked())[0]
            sigmas_deg = tracks.a.sigma_deg, np.linalg.norm(tracks.sigma_deg, axis=1)
            beyond = [
                float(np.mean(own > 3 * sigma))
                for own, sigma in zip((boresight, whole), sigmas_deg, strict=True)
            ]
            cells = [
                record.label,
                ", ".join(sensors) or "none",
                f"**{np.median(whole[scored]):.1f}°**",
                f"{np.median(blind[scored]):.0f}°",
                f"{np.percentile(whole[scored], 90):.0f}°",
                f"{np.median(boresight[scored]):.1f}°",
                f"{tracks.locked[scored].mean():.0%}",
                "{:.1%} / {:.1%}".format(*beyond),
            ]
            yield cells, float(np.median(whole[scored])) <= limit_deg and max(beyond) <= 0.1


@cache
def grace() -> Case:
    truth, block = ORBIT.moving_truth(), ORBIT.second_half().read()
    learned = calibrate([([ORBIT.first_half().read()], truth)]).antenna
    return Case(
        block, truth.quaternion_at(block.time_ms), Options(antenna=learned), Motion.join([])
    )


def spun(case: Case, spin_deg: Floats) -> Case:
    """The sky turned about the vertical, which is the body's yaw."""
    az_deg = (case.block.az_deg + spin_deg[case.block.epoch_of_row]) % 360
    yaw_deg, pitch_deg, roll_deg = euler_deg_of(case.truth).T
    truth = quaternion_of(yaw_deg + spin_deg, pitch_deg, roll_deg)
    return replace(case, block=replace(case.block, az_deg=az_deg), truth=truth)


def grace_rows() -> Iterator[Row]:
    for label, spin in SPINS.items():
        case = spun(grace(), spin(grace().time_s))
        tracks, scored = case.tracked(), case.time_s >= 1800
        boresight_deg = rms(case.errors_deg(tracks)[1][scored])
        yaw_deg = (tracks.euler_deg[:, 0] - euler_deg_of(case.truth)[:, 0] + 180) % 360 - 180
        yaw_deg = np.sort(np.abs(yaw_deg[scored]))
        most_deg = rms(yaw_deg[: int(np.ceil(0.95 * len(yaw_deg)))])
        cells = [
            label,
            f"**{boresight_deg:.2f}°**",
            f"{rms(tracks.a.sigma_deg[scored & tracks.locked]):.2f}°",
            f"**{most_deg:.1f}°**",
            f"{rms(yaw_deg):.1f}°",
            case.first_lock(tracks),
            f"{tracks.locked[scored].mean():.1%}",
        ]
        yield cells, "swayed" in label or (boresight_deg <= 1.4 and most_deg <= 5)


def simulated(scenario: Scenario) -> Case:
    blocks = list(simulation.simulate(scenario))
    turns = Rotation.from_matrix(np.concatenate([each.body_to_local for each in blocks]))
    return Case(
        Observations.join(each.observations for each in blocks),
        np.roll(turns.as_quat(), 1, axis=1),
        Options(antenna=scenario.receivers[0].antenna),
        Motion.join(simulation.simulate_motion(scenario)),
    )


@cache
def cubesat_antennas() -> tuple[Antenna, Antenna]:
    """A lopsided patch, and what a quarter of an hour of turning it by hand learns of it."""
    true = simulation.lopsided(antenna.load("patch"), 2)
    scenario = Scenario(15, pointing=ByHand(), receivers=(Receiver(true),), sensors=Sensors())
    case = simulated(replace(scenario, seed=100))
    return true, calibrate([([case.block], "motion")], motion=[case.motion]).antenna


def cubesat(rate_dps: float, true: Antenna, file: Antenna) -> Case:
    pointing = Tumbling(rate_dps, 200, 60, heading_deg=130)
    scenario = Scenario(
        45, 1, None, CircularOrbit(), pointing, (Receiver(true),), sensors=Sensors()
    )
    case = simulated(replace(scenario, seed=round(10 * rate_dps)))
    return replace(case, options=Options(antenna=file))


def cubesat_rows() -> Iterator[Row]:
    """The first row has the antenna of the single epochs in docs/simulation.md."""
    (true, learned), patch = cubesat_antennas(), antenna.load("patch")
    measured = dict.fromkeys("GREC", Transmitter(doubt_ddb=5))  # as after `calibrate`
    sap = replace(antenna.load("sap"), satellites=measured, compass=Compass(noise_cut=50))
    kinds = {
        "`sap`, round and calibrated": (sap, sap),
        "`patch`, round, with its preset": (patch, patch),
        "`patch`, 2 dB lopsided, calibrated by hand": (true, learned),
    }
    for label, antennas in kinds.items():
        errors_deg = []
        for rate_dps in TUMBLES_DPS:
            case = cubesat(rate_dps, *antennas)
            errors_deg.append(rms(case.errors_deg(case.tracked())[0][case.time_s >= 120]))
        cells = [label, *(f"{error_deg:.2f}°" for error_deg in errors_deg)]
        yield (
            [*cells, f"**{rms(np.array(errors_deg)):.2f}°**"],
            antennas[0] is not sap or max(errors_deg) <= 2,
        )


def agreement_rows() -> Iterator[Row]:
    cases = {"CubeSat at 3°/s": cubesat(3, *cubesat_antennas())}
    if present():
        cases |= {record.label: jump(record) for record in JUMPS} | {"GRACE-B": grace()}
    for label, case in cases.items():
        found = diff_tracks(case.block, case.options, case.motion)
        counts = found.epochs, found.locked, found.locked_by_one, found.disagreements
        yield [label, *map(str, counts), f"{found.max_diff_deg:.2f}°"], found.passed


TABLES: dict[str, tuple[Callable[[], Iterator[Row]], str]] = {
    "jumps": (
        jump_rows,
        "Record | Sensors | Whole turn | Levels shuffled | 90th percentile | Boresight | Locked | "
        "Beyond 3 sigma",
    ),
    "grace": (
        grace_rows,
        "Sky | Boresight | Its sigma | Yaw, best 95% | Yaw, all | First lock | Locked",
    ),
    "cubesat": (
        cubesat_rows,
        " | ".join(["Antenna", *(f"{rate}°/s" for rate in TUMBLES_DPS), "All"]),
    ),
    "agreement": (
        agreement_rows,
        "Record | Epochs | Locked by both | By one | Beyond the tolerance | Largest difference",
    ),
}


def main(names: list[str]) -> int:
    missed = 0
    for name in names or TABLES:
        rows, heading = TABLES[name]
        if name in ("jumps", "grace") and not present():
            continue
        print(f"\n| {heading} |\n|{'---|' * (heading.count('|') + 1)}")
        for cells, within in rows():
            print(f"| {' | '.join(cells)} |{'' if within else ' BEYOND ITS LIMIT'}", flush=True)
            missed += not within
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
