"""Epochs as RINEX and raw logs hold them: levels and pseudoranges, but no directions."""

from collections import Counter
from typing import NamedTuple

from boresight.core.errors import warn
from boresight.formats.files import PathLike
from boresight.formats.position import Place


class Site(NamedTuple):
    """What a file's header claims of the receiver."""

    position_km: tuple[float, ...] = ()  # Earth-fixed
    is_moving: bool = False
    is_in_orbit: bool = False


class Measured(NamedTuple):
    time_ms: int
    levels: dict[int, list[float]]  # by satellite: one for each of BANDS, NaN where there is none
    ranges_m: dict[int, float]  # by satellite: the pseudorange of any one signal
    position: Place | None = None  # the receiver's own fix
    site: Site = Site()


def warn_left_out(path: PathLike, counts: Counter[str]) -> None:
    """`counts` has the number of measurements of each system or signal that was not taken."""
    if counts:
        listed = ", ".join(f"{count:,} of {what}" for what, count in counts.most_common(8))
        warn(f"{path}: measurements left out: {listed}" + ", and others" * (len(counts) > 8))
