"""What a u-blox's levels of quality under 4 do to the solutions of real captures."""

import struct
import warnings
from collections.abc import Iterator
from io import BytesIO
from itertools import pairwise

import numpy as np
import pyubx2
from records import SHARED

from boresight import solving
from boresight.core.attitudes import Attitudes
from boresight.core.errors import InputWarning
from boresight.core.geometry import Floats
from boresight.core.observations import Observations
from boresight.formats.receivers import numbering

LOCKED = 4  # the least quality that u-blox calls usable

Sky = dict[int, tuple[float, float, float, int]]  # by satellite: az_deg, el_deg, cn0_dbhz, quality


def skies(content: bytes) -> Iterator[Sky]:
    """From each NAV-SAT."""
    reader = pyubx2.UBXReader(
        BytesIO(content),
        protfilter=pyubx2.UBX_PROTOCOL,
        quitonerror=pyubx2.ERR_IGNORE,
        parsing=False,
    )
    for raw, _ in reader:
        if raw[2:4] == b"\x01\x35" and len(raw) % 12 == 4:
            yield {
                numbering.UBX_SAT[number]: (az, el, cn0, flags & 7)
                for number, cn0, el, az, flags in struct.iter_unpack("<HBbh2xI", raw[14:-2])
                if number in numbering.UBX_SAT and cn0 and abs(el) <= 90 and (az or el)
            }


def boresights(record: list[Sky], least_quality: int) -> Floats:
    block = Observations.from_epochs(
        (1000 * second, [(sv, *row[:3]) for sv, row in sky.items() if row[3] >= least_quality])
        for second, sky in enumerate(record)
    )
    return Attitudes.join(solving.solve(block, solving.Options())).boresight


def rms_deg(first: Floats, second: Floats) -> float:
    angles_deg = np.degrees(np.arccos(np.clip((first * second).sum(axis=1), -1, 1)))
    return float(np.sqrt(np.nanmean(angles_deg**2)))


def steps_db(record: list[Sky]) -> Iterator[float]:
    """Where a satellite passes between the two kinds: its unlocked level less its locked one."""
    for before, after in pairwise(record):
        for sv in before.keys() & after.keys():
            unlocked, locked = sorted((before[sv], after[sv]), key=lambda row: row[3])
            if unlocked[3] < LOCKED <= locked[3]:
                yield unlocked[2] - locked[2]


def main() -> None:
    warnings.simplefilter("ignore", InputWarning)  # the antennas are unknown, and fit badly
    folder = SHARED / "data/captures"
    if not folder.exists():
        print(f"Quality benchmark skipped: {folder} is absent")
        return
    print(
        "| Capture | Epochs | Levels under 4 | Shift without them | Jitter with | Jitter without |"
    )
    print("|---|--:|--:|--:|--:|--:|")
    steps: list[float] = []
    qualities: set[int] = set()
    for path in sorted([*folder.glob("*.log"), *folder.glob("*.ubx")]):
        content = path.read_bytes()
        record = list(skies(content)) if b"\xb5b\x01\x35" in content else []
        unlocked = [row[3] for sky in record for row in sky.values() if row[3] < LOCKED]
        if unlocked:
            qualities.update(unlocked)
            steps += steps_db(record)
            kept, dropped = boresights(record, 0), boresights(record, LOCKED)
            with_deg, without_deg = (rms_deg(each[1:], each[:-1]) for each in (kept, dropped))
            print(
                f"| {path.stem} | {len(record)} | {len(unlocked) / sum(map(len, record)):.0%} "
                f"| {rms_deg(kept, dropped):.1f}° | {with_deg:.1f}° | {without_deg:.1f}° |"
            )
    print(
        f"\nThe qualities under 4 that have a level: {sorted(qualities)}. In {len(steps)} changes, "
        f"such a level is {np.mean(steps):+.1f} ± {np.std(steps):.1f} dB from the locked one."
    )


if __name__ == "__main__":
    main()
