"""Statistics of solutions, gathered block by block in memory that does not grow."""

from typing import Any

import numpy as np

from boresight.core.attitudes import Attitudes
from boresight.core.geometry import Floats, angle_deg, azimuth_elevation
from boresight.core.orientations import EULER_NAMES, Orientations, euler_deg_of, rotation_deg

Summary = dict[str, Any]  # ready for JSON: a figure that cannot be given is None

_BINS_PER_DEG = 1000


class Errors:
    """Angle errors. The percentile is read from a histogram, to 0.001 degrees."""

    def __init__(self) -> None:
        self._histogram = np.zeros(180 * _BINS_PER_DEG + 1, np.int64)
        self._sum = self._squares = self._largest = 0.0

    def add(self, error_deg: Floats) -> None:
        """NaN, for no solution or no truth, is left out."""
        error_deg = error_deg[~np.isnan(error_deg)]
        np.add.at(self._histogram, np.rint(error_deg * _BINS_PER_DEG).astype(np.int64), 1)
        self._sum += float(error_deg.sum())
        self._squares += float(error_deg @ error_deg)
        self._largest = max(self._largest, float(error_deg.max(initial=0)))

    def summary(self) -> Summary:
        count = int(self._histogram.sum())
        if not count:
            return {"scored": 0} | dict.fromkeys(("mean_deg", "rms_deg", "p90_deg", "max_deg"))
        p90_deg = int(np.searchsorted(np.cumsum(self._histogram), 0.9 * count)) / _BINS_PER_DEG
        return {
            "scored": count,
            "mean_deg": self._sum / count,
            "rms_deg": (self._squares / count) ** 0.5,
            "p90_deg": min(p90_deg, self._largest),
            "max_deg": self._largest,
        }


class Statistics:
    """Where the solutions point, how sure they are and, given a truth, how wrong."""

    def __init__(self) -> None:
        self._epochs = self._solved = self._satellites = 0
        self._vector = np.zeros(3)
        self._variance = 0.0
        self._errors: Errors | None = None

    def add(self, block: Attitudes, truth: Floats | None = None) -> None:
        """`truth` is one vector, or one for each epoch with NaN where it is not known."""
        solved = block.epochs(block.solved)
        self._epochs += len(block)
        self._solved += len(solved)
        self._satellites += int(solved.satellites.sum())
        self._vector += solved.boresight.sum(axis=0)
        self._variance += float(solved.sigma_deg @ solved.sigma_deg)
        if truth is not None:
            self._errors = self._errors or Errors()
            self._errors.add(angle_deg(block.boresight, truth))

    def summary(self) -> Summary:
        """`sigma_deg` is the RMS of the epochs' sigmas, and `scatter_deg` is about their mean."""
        summary = _share(self._epochs, self._solved)
        names = ("satellites", "az_deg", "el_deg", "sigma_deg", "scatter_deg")
        summary |= dict.fromkeys(names)
        if self._solved:
            mean_cosine = min(float(np.linalg.norm(self._vector)) / self._solved, 1)
            figures: tuple[Any, ...] = (
                self._satellites / self._solved,
                *azimuth_elevation(self._vector),
                (self._variance / self._solved) ** 0.5,
                np.degrees(np.arccos(mean_cosine)),
            )
            summary |= dict(zip(names, map(float, figures), strict=True))
        return summary | (self._errors.summary() if self._errors else {})


class BodyStatistics:
    """The same for three-axis attitudes, with each receiver's own figures under `a` and `b`."""

    def __init__(self) -> None:
        self.shared_epochs = 0  # in which both receivers had satellites to use
        self._a, self._b = Statistics(), Statistics()
        self._solved = 0
        self._scatter = np.zeros((4, 4))
        self._variance = np.zeros(3)
        self._errors: Errors | None = None

    def add(
        self, block: Orientations, truth: Floats | None = None, truth_a: Floats | None = None
    ) -> None:
        """`truth` is a quaternion, or one for each epoch. `truth_a` is antenna A's boresight."""
        self._a.add(block.a, truth_a)
        self._b.add(block.b)
        self.shared_epochs += int(np.count_nonzero(block.a.satellites * block.b.satellites))
        quaternion = block.quaternion[block.solved]
        self._solved += len(quaternion)
        self._scatter += quaternion.T @ quaternion
        self._variance += (block.sigma_deg[block.solved] ** 2).sum(axis=0)
        if truth is not None:
            self._errors = self._errors or Errors()
            self._errors.add(rotation_deg(block.quaternion, truth))

    def summary(self) -> Summary:
        a, b = self._a.summary(), self._b.summary()
        summary = _share(a["epochs"], self._solved)
        # A quaternion and its negative are one attitude, so the mean is the principal axis.
        mean = np.linalg.eigh(self._scatter).eigenvectors[:, -1]
        summary["quaternion"] = (mean * np.copysign(1, mean[0])).tolist() if self._solved else None
        sigma_deg = np.sqrt(self._variance / max(self._solved, 1))
        for name, angle, sigma in zip(EULER_NAMES, euler_deg_of(mean), sigma_deg, strict=True):
            summary[f"{name}_deg"] = float(angle) if self._solved else None
            summary[f"{name}_sigma_deg"] = float(sigma) if self._solved else None
        return summary | (self._errors.summary() if self._errors else {}) | {"a": a, "b": b}


def _share(epochs: int, solved: int) -> Summary:
    return {"epochs": epochs, "solved": solved, "solved_share": solved / max(epochs, 1)}


def summarise(block: Attitudes, truth: Floats | None = None) -> Summary:
    statistics = Statistics()
    statistics.add(block, truth)
    return statistics.summary()


def describe(summary: Summary) -> str:
    """A summary as lines of text."""
    lines = [f"solved     {describe_share(summary)}"]
    if not summary["solved"]:
        return lines[0]
    lines += [
        f"satellites {summary['satellites']:.1f} used in a solution, on average",
        f"boresight  azimuth {summary['az_deg']:.2f}, elevation {summary['el_deg']:.2f} deg (mean)",
        f"scatter    {summary['scatter_deg']:.2f} deg about that mean",
        f"sigma      {summary['sigma_deg']:.2f} deg expected RMS error",
    ]
    if "scored" in summary:
        lines.append(f"error      {describe_errors(summary)}")
    return "\n".join(lines)


def describe_body(summary: Summary) -> str:
    lines = [f"three axes {describe_share(summary)}"]
    for name in EULER_NAMES if summary["solved"] else ():
        angle, sigma = summary[f"{name}_deg"], summary[f"{name}_sigma_deg"]
        lines.append(f"{name:10} {angle:.2f} deg (mean), with a sigma of {sigma:.2f} an epoch")
    if "scored" in summary:
        lines.append(f"error      {describe_errors(summary)}")
    for name in "ab":
        lines += ["", f"antenna {name.upper()}", describe(summary[name])]
    return "\n".join(lines)


def describe_share(summary: Summary) -> str:
    return f"{summary['solved']} of {summary['epochs']} epochs ({summary['solved_share']:.1%})"


def describe_errors(summary: Summary) -> str:
    if not summary["scored"]:
        return "unknown: no solved epoch has a match in time"
    return (
        f"mean {summary['mean_deg']:.2f}, RMS {summary['rms_deg']:.2f}, "
        f"90th percentile {summary['p90_deg']:.2f}, maximum {summary['max_deg']:.2f} deg "
        f"over {summary['scored']} epochs"
    )
