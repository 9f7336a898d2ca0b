"""Statistics of the tracker's answers, gathered block by block in memory that does not grow."""

import numpy as np

from boresight.analysis import statistics
from boresight.analysis.statistics import BodyStatistics, Statistics, Summary
from boresight.core.orientations import EULER_NAMES, Orientations, matrix_of
from boresight.core.tracks import ANTENNA_B, COMPASS, GYRO, State, Tracks
from boresight.formats.truth import Truth

_AIDS = {"gyro": GYRO, "compass": COMPASS, "antenna_b": ANTENNA_B}


class TrackStatistics:
    """The boresight's figures are over every epoch, and the body's over those that are locked."""

    def __init__(self) -> None:
        self._boresight, self._body = Statistics(), BodyStatistics()
        self._states = dict.fromkeys(State, 0)
        self._aids = dict.fromkeys(_AIDS, 0)
        self._first_ms: int | None = None
        self._lock_s: float | None = None

    def add(self, block: Tracks, truth: Truth | None = None) -> None:
        """A truth with three axes scores antenna A's boresight wherever that is mounted."""
        if not len(block):
            return
        boresight = quaternion = None
        if truth is not None:
            boresight = truth.at(block.time_ms)
        if truth is not None and truth.quaternion is not None:
            quaternion = truth.quaternion_at(block.time_ms)
            mount = np.einsum("nij,ni->nj", matrix_of(block.quaternion), block.a.boresight)
            boresight = np.einsum("nij,nj->ni", matrix_of(quaternion), mount)
        self._boresight.add(block.a, boresight)
        locked = np.where(block.locked[:, None], block.quaternion, np.nan)
        self._body.add(Orientations(block.a, block.a, locked, block.sigma_deg), quaternion)
        for state in State:
            self._states[state] += int(np.count_nonzero(block.state == state))
        for name, bit in _AIDS.items():
            self._aids[name] += int(np.count_nonzero(block.aids & bit))
        if self._first_ms is None:
            self._first_ms = int(block.time_ms[0])
        if self._lock_s is None and block.locked.any():
            self._lock_s = (int(block.time_ms[block.locked][0]) - self._first_ms) / 1000

    def summary(self) -> Summary:
        """A two-axis summary, with the body's under `body`."""
        body = {name: value for name, value in self._body.summary().items() if len(name) > 1}
        return self._boresight.summary() | {
            "states": {state.word: epochs for state, epochs in self._states.items()},
            "used": self._aids.copy(),
            "first_lock_s": self._lock_s,
            "body": body,
        }


def describe(summary: Summary) -> str:
    """A summary as lines of text."""
    body, epochs = summary["body"], summary["epochs"]
    states = (f"{word} {count}" for word, count in summary["states"].items() if count)
    aids = (f"{name} in {count}" for name, count in summary["used"].items() if count)
    lines = [statistics.describe(summary), ""]
    lines += [f"tracker    {', '.join(states) or 'none'} of {epochs} epochs"]
    lines += [f"aided by   {', '.join(aids).replace('_b', ' B') or 'nothing: signals alone'}"]
    if not body["solved"]:
        return "\n".join([*lines, f"three axes {_why_not(summary)}"])
    lines.append(f"three axes first locked after {summary['first_lock_s']:.0f} s; while locked:")
    for name in EULER_NAMES:
        angle, sigma = body[f"{name}_deg"], body[f"{name}_sigma_deg"]
        lines.append(f"{name:10} {angle:.2f} deg (mean), with a sigma of {sigma:.2f} an epoch")
    if "scored" in body:
        lines.append(f"whole turn {statistics.describe_errors(body)}")
    return "\n".join(lines)


def _why_not(summary: Summary) -> str:
    if summary["states"][State.NO_YAW.word]:
        return (
            "none: yaw is not observable with a round antenna file alone. Calibrate the antenna "
            "as it turns, or add a gyro and a compass, or a second antenna"
        )
    return "never locked: the record may be too short or too still, or be of another antenna"
