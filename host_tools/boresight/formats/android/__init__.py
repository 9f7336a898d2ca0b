"""The logs of Android's GnssLogger and GPSTest apps. docs/formats.md gives the rules."""

import re
from collections.abc import Iterator

from boresight.core.errors import InputError
from boresight.core.observations import Observations
from boresight.formats.android import raw, status
from boresight.formats.android.sensors import read_motion_blocks
from boresight.formats.files import PathLike, open_text
from boresight.formats.given import Given
from boresight.formats.tables import MAX_LINE_CHARS

__all__ = ["read_blocks", "read_motion_blocks"]

_SKY_LINE = re.compile(r'\s*"?(?:(Status|Raw)\b|NMEA\W+\w\w(GSV))')


def read_blocks(path: PathLike, given: Given) -> Iterator[Observations]:
    """From the Status lines, or else from NMEA's GSV, or else from the Raw lines and orbits."""
    kinds = _kinds_of_sky(path)
    if "Status" in kinds:
        return status.read_blocks(path)
    if "GSV" in kinds:
        from boresight.formats.receivers import stream

        return stream.read_blocks(path, given)
    if "Raw" in kinds:
        from boresight.formats.directions import directed

        return directed(path, raw.read_epochs(path), given)
    raise InputError(
        f"{path}: is a phone's log with no Status, NMEA or Raw lines; turn on the logging of "
        "GNSS status in the app"
    )


def _kinds_of_sky(path: PathLike) -> set[str]:
    kinds: set[str] = set()
    with open_text(path) as file:
        while "Status" not in kinds and (line := file.readline(MAX_LINE_CHARS)):
            if match := _SKY_LINE.match(line):
                kinds.add(match[1] or match[2])
    return kinds
