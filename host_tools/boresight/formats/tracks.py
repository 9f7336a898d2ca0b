"""The tracker's CSV: the attitude CSV, the body's columns of the three-axis CSV, and its own."""

from collections.abc import Iterable
from itertools import chain

import numpy as np

from boresight.core.tracks import State, Tracks
from boresight.formats.attitude import Columns, attitude_columns, body_columns, write_columns
from boresight.formats.files import PathLike

_WORDS = {state.value: state.word for state in State}


def track_columns(block: Tracks) -> Columns:
    own = {"state": np.array([_WORDS[state] for state in block.state.tolist()], str)}
    own |= {f"{axis}_rate_dps": rate for axis, rate in zip("xyz", block.rate_dps.T, strict=True)}
    return attitude_columns(block.a) | body_columns(block.quaternion, block.sigma_deg) | own


def write_tracks(path: PathLike, blocks: Iterable[Tracks]) -> None:
    write_columns(path, map(track_columns, chain([Tracks.join([])], blocks)))
