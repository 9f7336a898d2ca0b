"""What `solve` says of its results, of whichever kind, and of the settings that made them."""

from collections.abc import Sequence
from typing import Any

from boresight.analysis import track_statistics
from boresight.analysis.results import Result, Stretch
from boresight.analysis.statistics import (
    BodyStatistics,
    Statistics,
    Summary,
    describe,
    describe_body,
)
from boresight.antenna.link_budget import Altitude
from boresight.core.errors import InputError
from boresight.core.gpstime import utc_datetime
from boresight.core.observations import BANDS
from boresight.core.orientations import Orientations, quaternion_of
from boresight.core.tracks import Tracks
from boresight.formats.truth import Truth, read_truth

_DOUBTFUL_DEG = 10
_ADVICE = """
This is only a rough direction. The sky may be obstructed, or the antenna file may not fit:
`boresight calibrate` and `boresight survey` make one for this antenna."""
_NONE_SOLVED = """
An epoch needs four usable satellites, spread over the sky; --method thesis needs three."""


class Summariser:
    """`body_deg` is the true yaw, pitch and roll of a fixed body."""

    def __init__(self, truth: Truth | None, body_deg: Sequence[float] | None = None) -> None:
        self._truth, self._body_deg = truth, body_deg
        self._single, self._pair = Statistics(), BodyStatistics()
        self._tracks = track_statistics.TrackStatistics()
        self._kind: type | None = None

    def add(self, result: Result) -> None:
        self._kind, truth = type(result), self._truth
        if isinstance(result, Tracks):
            fixed = self._body_deg and read_truth(",".join(f"{deg:f}" for deg in self._body_deg))
            self._tracks.add(result, fixed or truth)
            return
        boresight = truth.at(result.time_ms) if truth else None
        if not isinstance(result, Orientations):
            self._single.add(result, boresight)
        elif self._body_deg:
            self._pair.add(result, quaternion_of(*self._body_deg), boresight)
        else:
            self._pair.add(result, None, boresight)

    def check(self) -> None:
        """Raises InputError if the results are of no use."""
        if self._kind is Orientations and not self._pair.shared_epochs:
            raise InputError("the two receivers have no epoch with satellites at the same time")

    def summary(self, parts: Sequence[Stretch]) -> tuple[Summary, str]:
        """For JSON, and in words."""
        lines = [_describe(part, len(parts) > 1) for part in parts]
        if any(part.logged for part in parts):
            lines.append("settings   those that the board logged, where no option says otherwise")
        if self._kind is Tracks:
            summary = self._tracks.summary()
            lines.append(track_statistics.describe(summary))
        elif self._kind is Orientations:
            summary = self._pair.summary()
            lines.append(describe_body(summary))
        else:
            summary = self._single.summary()
            lines.append(describe(summary))
            if parts[-1].options.method != "vector-sum":
                if not summary["solved"]:
                    lines.append(_NONE_SOLVED)
                elif summary["sigma_deg"] > _DOUBTFUL_DEG:
                    lines.append(_ADVICE)
        return summary | {"settings": [_settings(part) for part in parts]}, "\n".join(lines)


def _settings(part: Stretch) -> dict[str, Any]:
    options = part.options
    return {
        "logged": part.logged,
        "from_ms": part.from_ms or None,
        "method": options.method,
        "antenna": options.antenna.name,
        "corrections": list(options.corrections),
        "altitude_km": None
        if options.altitude_km is Altitude.FROM_POSITION
        else options.altitude_km,
        "average_s": options.average_s,
        "bands": list(options.bands),
        "track": options.track,
    }


def _describe(part: Stretch, is_one_of_several: bool) -> str:
    options = part.options
    words = ["tracker" if options.track else options.method]
    if words[0] != "vector-sum":
        words.append(f"with the antenna '{options.antenna.name}'")
    if options.bands != BANDS:
        words.append(f"on {' and '.join(options.bands)}")
    if options.altitude_km:
        words.append(f"at {options.altitude_km} km")
    if options.average_s and not options.track:
        words.append(f"averaged over {options.average_s} s")
    if is_one_of_several:
        words.append(f"from {utc_datetime(part.from_ms):%Y-%m-%d %H:%M:%S} UTC")
    return f"method     {', '.join(words)}"
