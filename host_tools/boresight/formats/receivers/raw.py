"""Raw measurements, which get their directions from orbits."""

from collections.abc import Iterable, Iterator
from math import isnan, nan

from boresight.core.observations import BANDS, Observations
from boresight.formats.directions import directed
from boresight.formats.files import PathLike
from boresight.formats.given import Given
from boresight.formats.measured import Measured
from boresight.formats.receivers.epochs import is_tracked
from boresight.formats.receivers.skies import RangedSky, Skies, Sky


def read_blocks(path: PathLike, skies: Iterable[Sky], given: Given) -> Iterator[Observations]:
    return directed(path, (_measured(sky) for sky in skies if isinstance(sky, RangedSky)), given)


def _measured(sky: RangedSky) -> Measured:
    levels: dict[int, list[float]] = {}
    for sv, band, _, _, cn0_dbhz in sky.signals[is_tracked(sky.signals[:, 4])].tolist():
        by_band = levels.setdefault(int(sv), [nan] * len(BANDS))
        if isnan(by_band[int(band)]):
            by_band[int(band)] = cn0_dbhz
    place = Skies.of([sky]).places()
    return Measured(sky.time_ms, levels, sky.ranges_m, None if place is None else tuple(place[0]))
