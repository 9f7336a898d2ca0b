"""Time, memory and accuracy of `convert` on RINEX: ESBC (SDFE, Denmark) and GRACE-B (NASA/JPL)."""

import tempfile
from pathlib import Path

import numpy as np
from host import boresight
from records import SHARED, present

from boresight import formats
from boresight.core.geometry import Ints, angle_deg
from boresight.core.observations import Observations

ESBC = "ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz"
# The observations, the orbits and the record to compare with.
CASES = {
    "ESBC, broadcast": (ESBC, "ESBC00DNK_R_20201770000_01D_MN.rnx.gz", "esbc_2020-06-25"),
    "ESBC, SP3": (ESBC, "Sta21114.sp3.gz", "esbc_2020-06-25"),
    "GRACE-B, SP3": ("GRCB2080.10D.gz", "COD15942.EPH.gz", "graceb_2010-07-27"),
}


def keys(record: Observations) -> Ints:
    return record.time_ms[record.epoch_of_row] << 11 | record.sv


def main() -> None:
    if not present():
        return
    print("| Receiver and orbits | Rows matched | Largest difference | CPU time | Peak memory |")
    print("|---|---|---|---|---|")
    source = SHARED / "data/rinex"
    with tempfile.TemporaryDirectory() as folder:
        outputs = {name: Path(folder, f"{index}.csv") for index, name in enumerate(CASES)}
        costs = {
            name: boresight("convert", source / own, "--orbits", source / sky, "-o", outputs[name])
            for name, (own, sky, _) in CASES.items()
        }
        for name, (seconds, megabytes) in costs.items():
            ours = formats.read(outputs[name])
            record = formats.read(SHARED / f"data/records/{CASES[name][2]}.csv.gz")
            _, mine, theirs = np.intersect1d(keys(ours), keys(record), return_indices=True)
            apart_deg = angle_deg(ours.sight[mine], record.sight[theirs])
            apart_db = np.abs(ours.cn0_dbhz[mine] - record.cn0_dbhz[theirs])
            matched = np.count_nonzero((apart_deg <= 0.3) & (apart_db <= 0.1))
            print(
                f"| {name} | {matched:,} of {len(record.sv):,} | {apart_deg.max():.3f}° "
                f"| {seconds:.1f} s | {megabytes:.0f} MB |"
            )


if __name__ == "__main__":
    main()
