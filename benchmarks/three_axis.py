"""The three-axis table of docs/three-axis.md. Exits 1 if the re-pointed record misses its limit."""

import sys
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import records
from records import NYA1_03, NYA1_07

from boresight.analysis.diffing import diff_pair
from boresight.analysis.statistics import BodyStatistics
from boresight.antenna import Antenna
from boresight.calibration import calibrate
from boresight.core.observations import Observations
from boresight.core.orientations import quaternion_of
from boresight.simulation import Fixed, Receiver, Scenario, Site, simulate
from boresight.solving import Options, solve_pair

MOUNTS = (90.0, 60.0), (270.0, 60.0)
LIMIT_DEG = 2.5
NY_ALESUND = Site(78.9, 11.9)


def row(label: str, pair: Iterable[Observations], options: Options) -> float:
    """Of a level body that faces north. Returns the RMS error."""
    a, b = ([block] for block in pair)
    statistics = BodyStatistics()
    for block in solve_pair(a, b, options):
        statistics.add(block, quaternion_of(0, 0, 0))
    found = statistics.summary()
    sigmas_deg = [found[f"{name}_sigma_deg"] for name in ("yaw", "pitch", "roll")]
    difference = diff_pair(a, b, options)
    if not difference.passed:
        raise SystemExit(f"{label}: {difference.first_disagreement}")
    cells = [
        label,
        f"`{options.method}`",
        f"**{found['rms_deg']:.2f}°**",
        f"{np.linalg.norm(sigmas_deg):.2f}°",
        " / ".join(f"{sigma_deg:.2f}°" for sigma_deg in sigmas_deg),
        f"{found['solved_share']:.1%}",
        f"{difference.max_orientation_diff_deg:.3f}°",
    ]
    print(f"| {' | '.join(cells)} |", flush=True)
    return float(found["rms_deg"])


def simulated(antenna: Antenna, place: Site, systems: str) -> list[Observations]:
    receivers = tuple(Receiver(antenna, mount) for mount in MOUNTS)
    scenario = Scenario(1440, 1 / 30, None, place, Fixed(), receivers, systems)
    return [
        Observations.join(block.observations for block in simulate(scenario, receiver))
        for receiver in (0, 1)
    ]


def main() -> int:
    print("| Record | Method | RMS error | Sigma | Of yaw / pitch / roll | Solved | `diff` |")
    print("|---|---|---|---|---|---|---|")
    options, error_deg = Options(mount_a=MOUNTS[0], mount_b=MOUNTS[1]), 0.0
    if records.present():
        learned = replace(options, antenna=calibrate([([NYA1_03.read()], records.ZENITH)]).antenna)
        pair = [NYA1_07.tilted(*mount).read() for mount in MOUNTS]
        label = "nya1 day 07 re-pointed twice: semi-synthetic, shared noise"
        error_deg = row(label, pair, learned)
        row(label, pair, replace(learned, method="thesis"))
        label = "simulated with nya1's antenna file and latitude: independent noise"
        row(label, simulated(learned.antenna, NY_ALESUND, "GEC"), learned)
    label = "simulated with the `choke-ring` preset at 45° N: independent noise"
    row(label, simulated(options.antenna, Site(45, 10), "GREC"), options)
    return int(error_deg > LIMIT_DEG)


if __name__ == "__main__":
    sys.exit(main())
