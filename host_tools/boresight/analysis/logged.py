"""The solutions that a board logged, smoothed as it was set to."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from boresight.core.attitudes import Attitudes
from boresight.core.orientations import Orientations
from boresight.core.pairing import nearest
from boresight.engines.firmware_solver import unpack_orientations
from boresight.formats.files import PathLike
from boresight.formats.messages import time_ms_of, unpack_solutions
from boresight.formats.segments import segments


def logged_attitudes(path: PathLike, receiver: int = 0) -> Iterator[Attitudes]:
    for segment in segments(Path(path)):
        yield unpack_solutions(segment.solutions[receiver], smoothed=True)


def logged_orientations(path: PathLike) -> Iterator[Orientations]:
    for segment in segments(Path(path)):
        if segment.orientations:
            a, b = (unpack_solutions(own, smoothed=True) for own in segment.solutions)
            yield with_attitudes(segment.orientations, a, b)


def with_attitudes(orientations: list[bytes], a: Attitudes, b: Attitudes) -> Orientations:
    """Logged orientations, at the times for which both receivers have an epoch."""
    time_ms = np.array([time_ms_of(payload) for payload in orientations])
    # A late partner's result takes the place of the report that there was none.
    in_a, in_b = nearest(time_ms, a.time_ms), nearest(time_ms, b.time_ms)
    both = np.flatnonzero((in_a >= 0) & (in_b >= 0))[::-1]
    last = np.sort(both[np.unique(in_a[both], return_index=True)[1]])
    quaternion, sigma_deg = unpack_orientations(orientations)
    return Orientations(
        a.epochs(in_a[last]), b.epochs(in_b[last]), quaternion[last], sigma_deg[last]
    )
