"""`diff` on every real record, for docs/solver.md. Exits 1 on any disagreement."""

import sys

import records

from boresight import antenna, formats
from boresight.analysis.diffing import Difference, diff
from boresight.calibration import calibrate
from boresight.solving import METHODS, Options


def main() -> int:
    if not records.present():
        return 0
    known = {own.file: own for own in vars(records).values() if isinstance(own, records.Record)}
    totals: dict[tuple[str, str], Difference] = {}
    for path in sorted((records.SHARED / "data" / "records").iterdir()):
        record, blocks = known[f"records/{path.name}"], list(formats.read_blocks(path))
        antennas = {f"`{name}`": antenna.load(name) for name in antenna.PRESETS}
        own = calibrate([(blocks, record.attitude)], record.altitude_km).antenna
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
