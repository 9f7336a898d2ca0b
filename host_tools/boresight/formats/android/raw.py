"""Levels and pseudoranges from a phone's Raw lines, which give no directions."""

import math
from collections import Counter
from collections.abc import Iterator

from boresight.core.gpstime import MAX_WEEK
from boresight.core.observations import BANDS, WEEK_MS
from boresight.formats.android import lines
from boresight.formats.android.lines import Fields, Log
from boresight.formats.files import PathLike
from boresight.formats.measured import Measured, warn_left_out

_LIGHT_M_NS = 0.299_792_458
_SECOND_NS = 10**9
# GnssMeasurement's states in which the time of week, or GLONASS's of the day, is decoded or known.
_TIME_IS_WHOLE = 1 << 3 | 1 << 7 | 1 << 14 | 1 << 15


def read_epochs(path: PathLike) -> Iterator[Measured]:
    log = Log(path, ["Raw", "Fix"])
    left_out: Counter[str] = Counter()
    epoch, position = None, None
    for kind, fields in log:
        ended = None
        with log:
            if kind == "Fix":
                position = lines.place(fields)
                continue
            bias_ns = lines.whole(fields, "fullbiasnanos")
            time_ns = lines.whole(fields, "timenanos") - bias_ns
            time_ms = (time_ns + 500_000) // 1_000_000
            if not (bias_ns and 0 < time_ms < MAX_WEEK * WEEK_MS):
                left_out["the time before the phone knew GPS time"] += 1
                continue
            if epoch is None or time_ms != epoch.time_ms:
                ended, epoch = epoch, Measured(time_ms, {}, {}, position)
            _add(epoch, fields, time_ns, left_out)
        if ended and ended.levels:
            yield ended
    log.conclude(epoch is not None and bool(epoch.levels or ended))
    warn_left_out(path, left_out)
    if epoch and epoch.levels:
        yield epoch


def _add(epoch: Measured, fields: Fields, time_ns: int, left_out: Counter[str]) -> None:
    cn0_dbhz = lines.number(fields, "cn0dbhz")
    if found := lines.signal(fields, left_out):
        sv, band = found
        levels = epoch.levels.setdefault(sv, [math.nan] * len(BANDS))
        if math.isnan(levels[band]):
            levels[band] = cn0_dbhz
        if lines.whole(fields, "state") & _TIME_IS_WHOLE:
            # The systems' clocks differ by whole seconds, and no signal is a second on its way.
            flight_ns = (time_ns - lines.whole(fields, "receivedsvtimenanos")) % _SECOND_NS
            epoch.ranges_m.setdefault(sv, flight_ns * _LIGHT_M_NS)
