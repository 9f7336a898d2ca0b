"""`diff` on every real record, for docs/solver.md. Exits 1 on any disagreement."""

import sys

import records

from boresight import antenna
from boresight.analysis.diffing import Difference, diff
from boresight.calibration import calibrate
from boresight.solving import METHODS, Options

MOST_EPOCHS = 3000  # of each record


def main() -> int:
    if not records.present():
        return 0
    named = [own for own in vars(records).values() if isinstance(own, records.Record)]
    plain = [own for own in named if own.file.startswith("records/")]
    banded = [own.all_bands() for own in plain]
    banded = [own for own in banded if (records.SHARED / "data" / own.file).exists()]
    totals: dict[tuple[str, str], Difference] = {}
    for record in banded:
        blocks = [record.read()]
        own = calibrate([(blocks, record.attitude)]).antenna
        into = totals.setdefault(("likelihood", "its own, on all bands"), Difference())
        diff(blocks, Options(antenna=own), into=into)
    for record in (*plain, *records.JUMPS):
        whole = record.read()
        blocks = [whole.epochs(slice(None, None, -(-len(whole) // MOST_EPOCHS)))]
        antennas = {f"`{name}`": antenna.load(name) for name in antenna.PRESETS}
        attitude = record.moving_truth() if record in records.JUMPS else record.attitude
        own = calibrate([(blocks, attitude)], record.altitude_km).antenna
        for method in METHODS:
            choices = {"none": own} if method == "vector-sum" else antennas | {"its own": own}
            for name, chosen in choices.items():
                options = Options(method, chosen, altitude_km=record.altitude_km)
                diff(blocks, options, into=totals.setdefault((method, name), Difference()))
    print("| Method | Antenna file | Epochs | Solved | Tolerance used | Disagreements |")
    print("|---|---|---|---|---|---|")
    for (method, name), total in totals.items():
        cells = f"{total.epochs:,} | {total.solved:,} | {total.worst_share:.0%}"
        print(f"| `{method}` | {name} | {cells} | {total.disagreements} |")
    for total in totals.values():
        if total.first_disagreement:
            print(f"\n{total.first_disagreement}")
    return int(not all(total.passed for total in totals.values()))


if __name__ == "__main__":
    sys.exit(main())
