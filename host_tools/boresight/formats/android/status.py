"""Epochs from a phone's Status lines, which give each signal's level and direction."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from boresight.core.errors import warn
from boresight.core.observations import BANDS, Observations, starts_of
from boresight.formats.android import lines
from boresight.formats.android.lines import Fields, Log
from boresight.formats.files import PathLike
from boresight.formats.measured import warn_left_out
from boresight.formats.position import Place

_BLOCK_EPOCHS = 2048
_STEP_MS = 1000  # at which Android reports the status
_MAX_UNTIMED = 3600  # epochs that wait for the log's first time
_NOWHERE = (math.nan,) * 3


@dataclass
class _Burst:
    """One report of the sky."""

    stated_ms: int | None  # the time of the latest fix, if the phone has one
    clock_ms: int | None  # the latest time on any line before it
    position: Place
    rows: dict[int, list[float]] = field(default_factory=dict)  # az_deg, el_deg and the levels
    seen: set[tuple[str | None, ...]] = field(default_factory=set)
    index: int = -1


def read_blocks(path: PathLike) -> Iterator[Observations]:
    timed = _timed(path, _bursts(path))
    while batch := list(itertools.islice(timed, _BLOCK_EPOCHS)):
        times_ms, bursts = zip(*batch, strict=True)
        table = np.array([row for burst in bursts for row in burst.rows.values()], float)
        table = table.reshape(-1, 2 + len(BANDS))
        position = np.array([burst.position for burst in bursts])
        block = Observations(
            np.array(times_ms),
            starts_of(np.array([len(burst.rows) for burst in bursts])),
            np.array([sv for burst in bursts for sv in burst.rows], np.int64),
            az_deg=table[:, 0],
            el_deg=table[:, 1],
            cn0_dbhz=table[:, 2],
            position=None if np.isnan(position).all() else position,
        )
        yield block.with_levels(table[:, 2:])


def _bursts(path: PathLike) -> Iterator[_Burst]:
    log = Log(path, ["Status", "Fix", "Raw", *lines.SENSOR_KINDS])
    left_out: Counter[str] = Counter()
    burst, position, is_usable = None, _NOWHERE, False
    receiver_ms = phone_ms = None
    for kind, fields in log:
        ended = None
        with log:
            if kind == "Status":
                stated_ms, index = (
                    lines.time_ms(fields, "unixtimemillis"),
                    lines.whole(fields, "signalindex"),
                )
                key = tuple(map(fields.get, ("constellationtype", "svid", "carrierfrequencyhz")))
                if burst is None or _starts_anew(burst, stated_ms, index, key):
                    ended, burst = burst, _Burst(stated_ms, receiver_ms or phone_ms, position)
                    receiver_ms = None
                burst.index = index
                burst.seen.add(key)
                _add(burst, fields, left_out)
                is_usable = is_usable or bool(burst.rows)
            elif kind == "Fix":
                position = lines.place(fields)
                if lines.is_satellite_fix(fields):
                    receiver_ms = lines.time_ms(fields, "unixtimemillis") or receiver_ms
                if burst and math.isnan(burst.position[0]):
                    burst.position = position
            elif kind == "Raw":
                receiver_ms = lines.time_ms(fields, "utctimemillis") or receiver_ms
            else:
                phone_ms = lines.time_ms(fields, "utctimemillis") or phone_ms
        if ended:
            yield ended
    log.conclude(is_usable)
    warn_left_out(path, left_out)
    if burst:
        yield burst


def _starts_anew(
    burst: _Burst, stated_ms: int | None, index: int, key: tuple[str | None, ...]
) -> bool:
    is_repeat = index == burst.index and key in burst.seen
    return stated_ms != burst.stated_ms or index < burst.index or is_repeat


def _add(burst: _Burst, fields: Fields, left_out: Counter[str]) -> None:
    names = ("azimuthdegrees", "elevationdegrees", "cn0dbhz")
    az_deg, el_deg, cn0_dbhz = (lines.number(fields, name) for name in names)
    # Android gives 0 and 0 for a direction that it does not know.
    if not (all(map(fields.get, names)) and (az_deg or el_deg) and cn0_dbhz > 0):
        return
    if abs(az_deg) > 360 or abs(el_deg) > 90 or cn0_dbhz >= 100:
        raise ValueError("its azimuth, elevation or level is out of range")
    if found := lines.signal(fields, left_out):
        sv, band = found
        row = burst.rows.setdefault(sv, [az_deg % 360, el_deg, *[math.nan] * len(BANDS)])
        if math.isnan(row[2 + band]):
            row[2 + band] = cn0_dbhz


def _timed(path: PathLike, bursts: Iterable[_Burst]) -> Iterator[tuple[int, _Burst]]:
    """A burst whose own time is missing or stale takes that of the lines before it."""
    rest, leading = iter(bursts), []
    for burst in rest:
        leading.append(burst)
        if burst.stated_ms or burst.clock_ms or len(leading) > _MAX_UNTIMED:
            break
    first_ms = leading and (leading[-1].stated_ms or leading[-1].clock_ms)
    latest_ms = (first_ms - _STEP_MS * len(leading)) if first_ms else -_STEP_MS
    stale_ms, guessed, skipped = None, 0, 0
    for burst in itertools.chain(leading, rest):
        time_ms = burst.stated_ms
        if time_ms in (None, stale_ms):
            time_ms = burst.clock_ms if (burst.clock_ms or -_STEP_MS) > latest_ms else time_ms
        if time_ms is None:
            time_ms, guessed = latest_ms + _STEP_MS, guessed + 1
        stale_ms = burst.stated_ms
        if latest_ms - 60_000 < time_ms <= latest_ms:  # a longer step back is another session
            skipped += 1
            continue
        latest_ms = time_ms
        yield time_ms, burst
    if guessed:
        warn(f"{path}: epochs that have no time, and are taken to be a second apart: {guessed}")
    if skipped:
        warn(f"{path}: epochs skipped as repeated or out of order: {skipped}")
