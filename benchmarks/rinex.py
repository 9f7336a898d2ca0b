"""Time, memory and accuracy of `convert` on a day of ESBC (SDFE, Denmark), in RINEX 3."""

import tempfile
from pathlib import Path

import numpy as np
from host import boresight
from records import SHARED, present

from boresight import formats
from boresight.core.geometry import Ints, angle_deg
from boresight.core.observations import Observations

STATION = SHARED / "data/rinex/ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz"
RECORD = SHARED / "data/records/esbc_2020-06-25.csv.gz"
ORBITS = {"broadcast": "ESBC00DNK_R_20201770000_01D_MN.rnx.gz", "SP3": "Sta21114.sp3.gz"}


def keys(record: Observations) -> Ints:
    return record.time_ms[record.epoch_of_row] << 11 | record.sv


def main() -> None:
    if not present():
        return
    print("| Orbits | Rows matched | Largest difference | CPU time | Peak memory |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        costs = {
            kind: boresight(
                "convert",
                STATION,
                "--orbits",
                STATION.with_name(name),
                "-o",
                Path(folder, f"{kind}.csv"),
            )
            for kind, name in ORBITS.items()
        }
        record = formats.read(RECORD)
        for kind, (seconds, megabytes) in costs.items():
            ours = formats.read(Path(folder, f"{kind}.csv"))
            _, mine, theirs = np.intersect1d(keys(ours), keys(record), return_indices=True)
            worst_deg = angle_deg(ours.sight[mine], record.sight[theirs]).max()
            print(
                f"| {kind} | {len(mine):,} of {len(record.sv):,} | {worst_deg:.3f}° "
                f"| {seconds:.1f} s | {megabytes:.0f} MB |"
            )


if __name__ == "__main__":
    main()
