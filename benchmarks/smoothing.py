"""Error and sigma of the thesis's methods and of averaging, on real records, for docs/solver.md."""

from dataclasses import replace

import records
from records import AJAC_27, AJAC_28, ESBC, LAEGREF_01, LAEGREF_09, NYA1_03, NYA1_07

from boresight.analysis.statistics import summarise
from boresight.calibration import calibrate
from boresight.solving import Options, Reference

CASES = (
    (NYA1_03, NYA1_07),
    (NYA1_03, NYA1_07.tilted(200, 45)),
    (ESBC.first_half(), ESBC.second_half()),
    (AJAC_27, AJAC_28),
    (LAEGREF_01, LAEGREF_09),
)
COLUMNS = {
    "`vector-sum`": ("vector-sum", 0),
    "`thesis`": ("thesis", 0),
    "`likelihood`": ("likelihood", 0),
    "over 2 min": ("likelihood", 120),
    "10 min": ("likelihood", 600),
    "60 min": ("likelihood", 3600),
}


def main() -> None:
    if not records.present():
        return
    print(f"| RMS error / sigma, degrees | {' | '.join(COLUMNS)} |\n{'|---' * (1 + len(COLUMNS))}|")
    for learned, scored in CASES:
        options = Options(antenna=calibrate([([learned.read()], learned.attitude)]).antenna)
        block, cells = scored.read(), [scored.label + " (semi-synthetic)" * scored.repointed]
        for method, average_s in COLUMNS.values():
            solved = Reference(replace(options, method=method, average_s=average_s)).solve(block)
            cells.append(
                "{rms_deg:.2f} / {sigma_deg:.2f}".format(**summarise(solved, scored.truth))
            )
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
