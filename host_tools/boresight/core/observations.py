"""What a receiver measured, as arrays: the form in which every reader and solver meets."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Self

import numpy as np

from boresight.core.geometry import Bools, Floats, Ints, unit_vector

SYSTEMS = "GRECJSI"
SYSTEM_NAMES = ("GPS", "GLONASS", "Galileo", "BeiDou", "QZSS", "SBAS", "NavIC")
BANDS = ("L1", "L2", "L5", "L6")
WEEK_MS = 604_800_000
AMU_OFFSET_DB = 27.0  # dB-Hz = AMU_OFFSET_DB + 20 log10(AMU)


def sv_code(name: str) -> int:
    """The number that stands for a RINEX satellite name such as G05."""
    return SYSTEMS.index(name[0]) << 8 | int(name[1:])


def sv_name(code: int) -> str:
    return f"{SYSTEMS[code >> 8]}{code & 0xFF:02d}"


@dataclass(frozen=True)
class Observations:
    """Whole epochs of one receiver. Epoch `i` owns rows `starts[i]:starts[i + 1]`.

    Every row is a satellite with a known direction, tracked on at least one band. A level is NaN
    on a band that it is not tracked on. An epoch may have no rows.
    """

    time_ms: Ints  # per epoch: GPS time since 1980-01-06; in week 0 if the date is unknown
    starts: Ints  # one more than there are epochs
    sv: Ints  # see `sv_code`
    az_deg: Floats
    el_deg: Floats
    cn0_dbhz: Floats  # on L1
    other_dbhz: Floats | None = None  # a column for each further one of BANDS
    position: Floats | None = None  # per epoch: lat_deg, lon_deg, height_m; NaN where unknown

    def __len__(self) -> int:
        return len(self.time_ms)

    @property
    def counts(self) -> Ints:
        return np.diff(self.starts)

    @property
    def epoch_of_row(self) -> Ints:
        return np.repeat(np.arange(len(self)), self.counts)

    @property
    def sight(self) -> Floats:
        """The unit vector toward each row's satellite."""
        return unit_vector(self.az_deg, self.el_deg)

    @property
    def levels_dbhz(self) -> Floats:
        """A column for each of BANDS."""
        return np.column_stack([self.cn0_dbhz, _filled(self.other_dbhz, len(self.sv))])

    @property
    def positions(self) -> Floats:
        """`position`, with rows of NaN where the record has none."""
        return _filled(self.position, len(self))

    @property
    def bands(self) -> tuple[str, ...]:
        """Those on which some satellite is tracked."""
        return tuple(compress(BANDS, map(np.any, ~np.isnan(self.levels_dbhz).T)))

    def with_levels(self, levels_dbhz: Floats) -> Self:
        """The same with these as `levels_dbhz`, less the rows that then have no level."""
        absent = np.isnan(levels_dbhz)
        other_dbhz = None if absent[:, 1:].all() else levels_dbhz[:, 1:]
        block = replace(self, cn0_dbhz=levels_dbhz[:, 0], other_dbhz=other_dbhz)
        return block.rows(np.asarray(~absent.all(axis=1)))

    def only(self, bands: Collection[str]) -> Self:
        """Without the levels of any other band."""
        return self.with_levels(np.where(np.isin(BANDS, list(bands)), self.levels_dbhz, np.nan))

    def band(self, name: str) -> Self:
        """The rows that have a level on this band, with that level alone, as `cn0_dbhz`."""
        cn0_dbhz = self.levels_dbhz[:, BANDS.index(name)]
        return replace(self, cn0_dbhz=cn0_dbhz, other_dbhz=None).rows(~np.isnan(cn0_dbhz))

    def epochs(self, which: slice | Ints | Bools) -> Self:
        chosen = np.arange(len(self))[which]
        counts = self.counts[chosen]
        starts = starts_of(counts)
        rows = np.repeat(self.starts[chosen] - starts[:-1], counts) + np.arange(starts[-1])
        position = None if self.position is None else self.position[chosen]
        block = replace(self, time_ms=self.time_ms[chosen], position=position)
        return block._with_rows(starts, rows)

    def rows(self, keep: Bools) -> Self:
        """The same epochs with only some of their rows."""
        return self._with_rows(starts_of(keep)[self.starts], keep)

    def _with_rows(self, starts: Ints, rows: Ints | Bools) -> Self:
        columns = {name: getattr(self, name)[rows] for name in _COLUMNS}
        other_dbhz = None if self.other_dbhz is None else self.other_dbhz[rows]
        return replace(self, starts=starts, other_dbhz=other_dbhz, **columns)

    @classmethod
    def from_epochs(
        cls, epochs: Iterable[tuple[int, Sequence[tuple[int, float, float, float]]]]
    ) -> Self:
        """Build from `(time_ms, [(sv, az_deg, el_deg, cn0_dbhz), ...])` pairs."""
        listed = list(epochs)
        table = np.array([row for _, rows in listed for row in rows], float).reshape(-1, 4)
        times = np.array([time_ms for time_ms, _ in listed], np.int64)
        starts = starts_of(np.array([len(rows) for _, rows in listed], np.int64))
        return cls(times, starts, table[:, 0].astype(np.int64), *table[:, 1:].T)

    @classmethod
    def join(cls, blocks: Iterable[Self]) -> Self:
        parts = [cls.from_epochs([]), *blocks]
        return cls(
            np.concatenate([part.time_ms for part in parts]),
            starts_of(np.concatenate([part.counts for part in parts])),
            **{name: np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS},
            other_dbhz=_joined([(part.other_dbhz, len(part.sv)) for part in parts]),
            position=_joined([(part.position, len(part)) for part in parts]),
        )


_COLUMNS = ("sv", "az_deg", "el_deg", "cn0_dbhz")


def _filled(table: Floats | None, rows: int) -> Floats:
    return np.full((rows, 3), np.nan) if table is None else table


def _joined(tables: Sequence[tuple[Floats | None, int]]) -> Floats | None:
    if all(table is None for table, _ in tables):
        return None
    return np.concatenate([_filled(*table) for table in tables])


def starts_of(counts: Ints | Bools) -> Ints:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def first_epochs(blocks: Iterable[Observations], limit: int | None) -> Iterator[Observations]:
    """The blocks up to `limit` epochs in all, reading no further."""
    for block in blocks:
        if limit is not None and len(block) >= limit:
            yield block.epochs(slice(limit))
            return
        yield block
        if limit is not None:
            limit -= len(block)
