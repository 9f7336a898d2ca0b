"""The part of a record between two times, as --from and --to give them."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime, time
from typing import NamedTuple, TypeVar

import numpy as np

from boresight.core.errors import InputError
from boresight.core.geometry import Bools
from boresight.core.gpstime import DAY_MS, day_number, gps_from_utc, utc_datetime, utc_from_gps
from boresight.core.motion import Motion
from boresight.core.observations import WEEK_MS, Observations

Block = TypeVar("Block", Observations, Motion)

_UNITS_MS = {"d": DAY_MS, "h": 3_600_000, "m": 60_000, "s": 1000}
_PART = re.compile(r"(\d{1,9}(?:[.,]\d+)?) *(d|h|min|m|s) *")
_OFFSET = re.compile(rf"[-+]?(?:{_PART.pattern})+|0")


class Moment(NamedTuple):
    """Milliseconds of GPS time, of the UTC day, or from the record's start or end."""

    since: str  # gps, midnight, start or end
    ms: int


def parse_moment(text: str) -> Moment:
    """From `2024-03-05T12:00`, `12:00:30`, `10m`, `1h30m`, or `-5m` for before the end."""
    plain = text.strip().lower()
    if _OFFSET.fullmatch(plain):
        parts = _PART.findall(plain.replace(",", "."))
        ms = round(sum(float(count) * _UNITS_MS[unit[0]] for count, unit in parts))
        return Moment("end", -ms) if plain.startswith("-") else Moment("start", ms)
    plain = re.sub(r"^(?=\d:)", "0", plain.removesuffix("utc").strip().upper())
    try:
        if re.match(r"\d\d:", plain):
            return Moment("midnight", _of_day_ms(time.fromisoformat(plain)))
        when = datetime.fromisoformat(plain)
        when = when.astimezone(UTC) if when.tzinfo else when
    except (ValueError, OverflowError):
        raise InputError(
            f"{text!r}: expected a UTC time such as 2024-03-05T12:00 or 12:00:30, or an offset "
            "with its unit such as 90s, 10m or 1h30m"
        ) from None
    day = day_number(when.year, when.month, when.day)
    return Moment("gps", gps_from_utc(day, _of_day_ms(when.time())))


def _of_day_ms(clock: time) -> int:
    zone = clock.utcoffset()
    seconds = (clock.hour * 60 + clock.minute) * 60 + clock.second + clock.microsecond / 1e6
    return round(1000 * (seconds - (zone.total_seconds() if zone else 0))) % DAY_MS


def epochs_between(
    name: str, blocks: Iterable[Observations], start: str | None, end: str | None
) -> Iterator[Observations]:
    """From `start` up to, but without, `end`. It is an error if that leaves nothing."""
    window = _Window(start, end)
    is_empty = True
    for block in window.cut(blocks, Observations.epochs):
        is_empty = False
        yield block
    if is_empty:
        first, last = (f"{utc_datetime(ms):%Y-%m-%dT%H:%M:%S}" for ms in window.span_ms)
        raise InputError(
            f"{name}: no epoch lies between --from and --to; it runs from {first} to {last} UTC"
        )


def samples_between(
    blocks: Iterable[Motion], start: str | None, end: str | None
) -> Iterator[Motion]:
    return _Window(start, end).cut(blocks, Motion.samples)


class _Window:
    def __init__(self, start: str | None, end: str | None) -> None:
        self._start = None if start is None else parse_moment(start)
        self._end = None if end is None else parse_moment(end)
        self.span_ms = (0, 0)  # of what has been seen

    def cut(
        self, blocks: Iterable[Block], take: Callable[[Block, Bools], Block]
    ) -> Iterator[Block]:
        """A block waits until the record is known to go on past any offset from its end."""
        reach_ms = max(
            (-m.ms for m in (self._start, self._end) if m and m.since == "end"), default=-1
        )
        held: deque[Block] = deque()

        def released(before_ms: float) -> Iterator[Block]:
            while held and held[0].time_ms.max() < before_ms:
                block = held.popleft()
                low_ms, high_ms = self._bounds_ms()
                keep = (block.time_ms >= low_ms) & (block.time_ms < high_ms)
                if keep.any():
                    yield take(block, keep)

        for count, block in enumerate(filter(len, blocks)):
            first_ms, last_ms = self.span_ms
            if not count or first_ms < WEEK_MS:  # a receiver's first epochs may have no date
                dated = block.time_ms[np.argmax(block.time_ms >= WEEK_MS)]
                first_ms = int(dated) if not count or dated >= WEEK_MS else first_ms
            self.span_ms = first_ms, max(last_ms, int(block.time_ms.max()))
            held.append(block)
            yield from released(self.span_ms[1] - reach_ms)
        yield from released(np.inf)

    def _bounds_ms(self) -> tuple[float, float]:
        first_ms = self.span_ms[0]
        low_ms = high_ms = None
        if self._start:
            # A time of day shortly before the record starts does not mean the next day's.
            low_ms = self._resolved(self._start, first_ms, first_ms - 3_600_000)
        if self._end:
            high_ms = self._resolved(self._end, first_ms, max(first_ms, low_ms or 0) + 1)
        return low_ms or 0, np.inf if high_ms is None else high_ms

    def _resolved(self, moment: Moment, first_ms: int, not_before_ms: int) -> int:
        if moment.since == "midnight":
            day, of_day_ms = utc_from_gps(not_before_ms)
            return gps_from_utc(day + (moment.ms < of_day_ms), moment.ms)
        return moment.ms + {"gps": 0, "start": first_ms, "end": self.span_ms[1]}[moment.since]
