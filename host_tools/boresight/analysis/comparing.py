"""Two antennas or receivers side by side."""

from collections.abc import Iterable, Iterator

import numpy as np

from boresight.analysis.statistics import Errors, Statistics, Summary, describe_errors
from boresight.core.geometry import Floats, angle_deg
from boresight.core.observations import BANDS, Observations
from boresight.core.pairing import paired
from boresight.formats.truth import Truth
from boresight.solving import Options, Reference

_RING_DEG = 15
_RINGS = 90 // _RING_DEG  # the lowest also takes what is below the horizon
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
        self._levels = np.zeros((2, len(BANDS)))  # count and sum

    def count(self, blocks: Iterable[Observations]) -> Iterator[Observations]:
        """Pass the blocks on. They are counted here, before pairing adds empty epochs."""
        for block in blocks:
            self._epochs += len(block)
            self._rows += len(block.sv)
            levels_dbhz = block.levels_dbhz
            self._levels += np.nansum([~np.isnan(levels_dbhz), levels_dbhz], axis=1)
            yield block

    def summary(self) -> Summary:
        summary = self.statistics.summary()
        signals = {
            name: {"tracked": count / self._epochs, "cn0_dbhz": total / count}
            for name, (count, total) in zip(BANDS, self._levels.T.tolist(), strict=True)
            if count
        }
        return summary | {
            "epochs": self._epochs,
            "solved_share": summary["solved"] / max(self._epochs, 1),
            "tracked": self._rows / max(self._epochs, 1),
            "cn0_dbhz": next((own["cn0_dbhz"] for own in signals.values()), None),
            "signals": signals,
        }


def compare(
    blocks_a: Iterable[Observations],
    blocks_b: Iterable[Observations],
    options: Options,
    truth: Truth | None = None,
) -> Summary:
    """Each one's figures under `a` and `b`, and what can be said of the times that they share.

    `apart` is the angle between their solutions. `level` is B's C/N0 less A's for the same
    satellite at the same time, overall and in `bands` of elevation. It is that of the first signal
    that both track, which is L1 as a rule. `signals` has the same for each, by its band's name.
    """
    sides, reference, apart = (_Side(), _Side()), Reference(options), Errors()
    moments = np.zeros((len(BANDS), 3, _RINGS))  # count, sum and sum of squares
    for pair in paired(sides[0].count(blocks_a), sides[1].count(blocks_b)):
        solutions = [reference.solve(block, receiver) for receiver, block in enumerate(pair)]
        for side, own in zip(sides, solutions, strict=True):
            side.statistics.add(own, truth.at(own.time_ms) if truth else None)
        apart.add(angle_deg(solutions[0].boresight, solutions[1].boresight))
        moments += [_level_moments(pair[0].band(name), pair[1].band(name)) for name in BANDS]
    signals = {name: _levels(own) for name, own in zip(BANDS, moments, strict=True) if own.any()}
    return {
        "a": sides[0].summary(),
        "b": sides[1].summary(),
        "apart": apart.summary(),
        "level": next(iter(signals.values()), _levels(moments[0])),
        "signals": signals,
    }


def _level_moments(a: Observations, b: Observations) -> Floats:
    keys = (block.epoch_of_row * _SV_CODES + block.sv for block in (a, b))
    _, in_a, in_b = np.intersect1d(next(keys), next(keys), return_indices=True)
    difference_db = b.cn0_dbhz[in_b] - a.cn0_dbhz[in_a]
    ring = np.clip(a.el_deg[in_a] // _RING_DEG, 0, _RINGS - 1).astype(np.int64)
    return np.array([np.bincount(ring, difference_db**power, _RINGS) for power in range(3)], float)


def _levels(moments: Floats) -> Summary:
    rings = [
        {"from_el_deg": _RING_DEG * ring, "to_el_deg": _RING_DEG * (ring + 1)} | _level(column)
        for ring, column in enumerate(moments.T)
        if column[0]
    ]
    return _level(moments.sum(axis=1)) | {"bands": rings}


def _level(moments: Floats) -> Summary:
    count, total, squares = moments.tolist()
    if not count:
        return {"observations": 0, "mean_db": None, "deviation_db": None}
    mean_db = total / count
    deviation_db = max(squares / count - mean_db**2, 0) ** 0.5
    return {"observations": int(count), "mean_db": mean_db, "deviation_db": deviation_db}


def describe(summary: Summary) -> str:
    sides, signals = [summary["a"], summary["b"]], summary["signals"]
    lines = [f"{'':22}{'A':>10}{'B':>10}"]
    lines += [_row(label, sides, key, style) for label, key, style in _ROWS if key in sides[0]]
    heard = [name for name in BANDS if any(name in side["signals"] for side in sides)]
    several = heard != [BANDS[0]]
    for name in heard if several else ():
        own = [side["signals"].get(name, {}) for side in sides]
        lines.append(_row(f"{name} satellites", own, "tracked", ".1f"))
        lines.append(_row(f"{name} mean C/N0, dB-Hz", own, "cn0_dbhz", ".1f"))
    if not signals:
        where = "on the same band " * several
        return "\n".join(
            [*lines, "", f"They never track the same satellite {where}at the same time."]
        )
    lines += ["", f"angle between the two: {describe_errors(summary['apart'])}"]
    for name, level in signals.items():
        title = f"{name if several else 'C/N0'} of B less A, dB"
        lines += ["", f"{title:22}{'mean':>10}{'deviation':>10}{'count':>10}"]
        rings = {"{from_el_deg} to {to_el_deg} deg".format(**own): own for own in level["bands"]}
        lines += [
            f"{label:22}{own['mean_db']:+10.2f}{own['deviation_db']:10.2f}{own['observations']:10d}"
            for label, own in (rings | {"all elevations": level}).items()
        ]
    return "\n".join(lines)


def _row(label: str, sides: list[Summary], key: str, style: str) -> str:
    cells = ("-" if side.get(key) is None else format(side[key], style) for side in sides)
    return f"{label:22}" + "".join(f"{cell:>10}" for cell in cells)
