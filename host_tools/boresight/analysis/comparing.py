"""Two antennas or receivers side by side."""

from collections.abc import Iterable, Iterator

import numpy as np

from boresight.analysis.statistics import Errors, Statistics, Summary, describe_errors
from boresight.core.geometry import Floats, angle_deg
from boresight.core.observations import Observations
from boresight.core.pairing import paired
from boresight.formats.truth import Truth
from boresight.solving import Options, Reference

_BAND_DEG = 15
_BANDS = 90 // _BAND_DEG  # the lowest also takes what is below the horizon
_SV_CODES = 1 << 11

# label, key, format
_ROWS = (
    ("epochs", "epochs", "d"),
    ("satellites tracked", "tracked", ".1f"),
    ("mean C/N0, dB-Hz", "cn0_dbhz", ".1f"),
    ("solved", "solved_share", ".1%"),
    ("satellites used", "satellites", ".1f"),
    ("azimuth, deg", "az_deg", ".2f"),
    ("elevation, deg", "el_deg", ".2f"),
    ("scatter, deg", "scatter_deg", ".2f"),
    ("sigma, deg", "sigma_deg", ".2f"),
    ("mean error, deg", "mean_deg", ".2f"),
    ("RMS error, deg", "rms_deg", ".2f"),
    ("90th percentile, deg", "p90_deg", ".2f"),
    ("maximum error, deg", "max_deg", ".2f"),
)


class _Side:
    """One receiver's own figures."""

    def __init__(self) -> None:
        self.statistics = Statistics()
        self._epochs = self._rows = 0
        self._cn0_dbhz = 0.0

    def count(self, blocks: Iterable[Observations]) -> Iterator[Observations]:
        """Pass the blocks on. They are counted here, before pairing adds empty epochs."""
        for block in blocks:
            self._epochs += len(block)
            self._rows += len(block.sv)
            self._cn0_dbhz += float(block.cn0_dbhz.sum())
            yield block

    def summary(self) -> Summary:
        summary = self.statistics.summary()
        return summary | {
            "epochs": self._epochs,
            "solved_share": summary["solved"] / max(self._epochs, 1),
            "tracked": self._rows / max(self._epochs, 1),
            "cn0_dbhz": self._cn0_dbhz / self._rows if self._rows else None,
        }


def compare(
    blocks_a: Iterable[Observations],
    blocks_b: Iterable[Observations],
    options: Options,
    truth: Truth | None = None,
) -> Summary:
    """Each one's figures under `a` and `b`, and what can be said of the times that they share.

    `apart` is the angle between their solutions. `level` is B's C/N0 less A's for the same
    satellite at the same time, overall and in bands of elevation.
    """
    sides, reference, apart = (_Side(), _Side()), Reference(options), Errors()
    moments = np.zeros((3, _BANDS))  # count, sum and sum of squares
    for pair in paired(sides[0].count(blocks_a), sides[1].count(blocks_b)):
        solutions = [reference.solve(block, receiver) for receiver, block in enumerate(pair)]
        for side, own in zip(sides, solutions, strict=True):
            side.statistics.add(own, truth.at(own.time_ms) if truth else None)
        apart.add(angle_deg(solutions[0].boresight, solutions[1].boresight))
        moments += _level_moments(*pair)
    bands = [
        {"from_el_deg": _BAND_DEG * band, "to_el_deg": _BAND_DEG * (band + 1)} | _level(column)
        for band, column in enumerate(moments.T)
        if column[0]
    ]
    return {
        "a": sides[0].summary(),
        "b": sides[1].summary(),
        "apart": apart.summary(),
        "level": _level(moments.sum(axis=1)) | {"bands": bands},
    }


def _level_moments(a: Observations, b: Observations) -> Floats:
    keys = (block.epoch_of_row * _SV_CODES + block.sv for block in (a, b))
    _, in_a, in_b = np.intersect1d(next(keys), next(keys), return_indices=True)
    difference_db = b.cn0_dbhz[in_b] - a.cn0_dbhz[in_a]
    band = np.clip(a.el_deg[in_a] // _BAND_DEG, 0, _BANDS - 1).astype(np.int64)
    return np.array([np.bincount(band, difference_db**power, _BANDS) for power in range(3)], float)


def _level(moments: Floats) -> Summary:
    count, total, squares = moments.tolist()
    if not count:
        return {"observations": 0, "mean_db": None, "deviation_db": None}
    mean_db = total / count
    deviation_db = max(squares / count - mean_db**2, 0) ** 0.5
    return {"observations": int(count), "mean_db": mean_db, "deviation_db": deviation_db}


def describe(summary: Summary) -> str:
    lines = [f"{'':22}{'A':>10}{'B':>10}"]
    for label, key, style in _ROWS:
        if key in summary["a"]:
            values = (summary[side].get(key) for side in "ab")
            cells = ("-" if value is None else format(value, style) for value in values)
            lines.append(f"{label:22}" + "".join(f"{cell:>10}" for cell in cells))
    level = summary["level"]
    if not level["observations"]:
        return "\n".join([*lines, "", "They never track the same satellite at the same time."])
    lines += ["", f"angle between the two: {describe_errors(summary['apart'])}", ""]
    lines.append(f"{'C/N0 of B less A, dB':22}{'mean':>10}{'deviation':>10}{'count':>10}")
    bands = {"{from_el_deg} to {to_el_deg} deg".format(**band): band for band in level["bands"]}
    for label, band in (bands | {"all elevations": level}).items():
        lines.append(
            f"{label:22}{band['mean_db']:+10.2f}{band['deviation_db']:10.2f}"
            f"{band['observations']:10d}"
        )
    return "\n".join(lines)
