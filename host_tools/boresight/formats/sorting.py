"""Sorting more rows than fit in memory: sorted runs in a temporary file, merged by key."""

import tempfile
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from boresight.core.geometry import Ints

Rows = NDArray[Any]  # structured, with an int64 field named `key`

_MEMORY_BYTES = 32 << 20  # a smaller table never reaches the disk
_PAGE_ROWS = 256
_BATCH_PAGES = 400


@dataclass(frozen=True)
class _Run:
    offset: int
    count: int
    dtype: np.dtype[Any]
    page_keys: Ints  # the first key of each page
    last_key: int

    def between(self, spool: IO[bytes], low: int, high: int) -> Rows:
        """The rows with `low <= key < high`."""
        first_page, end_page = np.searchsorted(self.page_keys, [low, high]).tolist()
        start = max(first_page - 1, 0) * _PAGE_ROWS
        end = min(end_page * _PAGE_ROWS, self.count)
        spool.seek(self.offset + start * self.dtype.itemsize)
        rows = np.frombuffer(spool.read((end - start) * self.dtype.itemsize), self.dtype)
        return rows[slice(*np.searchsorted(rows["key"], [low, high]))]


def sorted_batches(chunks: Iterable[Rows], group: int) -> Iterator[Rows]:
    """All rows by key, equal keys in their first order, once the last chunk has been read.

    Rows that share `key // group` come in one batch. Each chunk must be `by_key`, and not empty.
    """
    with tempfile.SpooledTemporaryFile(_MEMORY_BYTES, prefix="boresight-") as spool:
        # One array for all runs: a small one for each would pin the heap between large chunks.
        spooled, listed = [], array("q")
        for chunk in chunks:
            keys, first_page = chunk["key"], len(listed)
            listed.extend(keys[::_PAGE_ROWS].tolist())
            pages = slice(first_page, len(listed))
            spooled.append((spool.tell(), len(chunk), chunk.dtype, pages, int(keys[-1])))
            spool.write(chunk.tobytes())
        if not spooled:
            return
        all_keys = np.array(listed)
        runs = [
            _Run(at, size, dtype, all_keys[own], last) for at, size, dtype, own, last in spooled
        ]
        page_keys = np.sort(all_keys)
        lows = np.unique(page_keys[::_BATCH_PAGES] // group * group).tolist()
        highs = [*lows[1:], max(run.last_key for run in runs) + 1]
        for low, high in zip(lows, highs, strict=True):
            within = [run for run in runs if run.page_keys[0] < high and run.last_key >= low]
            yield by_key(np.concatenate([run.between(spool, low, high) for run in within]))


def by_key(rows: Rows) -> Rows:
    keys = rows["key"]
    return rows if (keys[1:] >= keys[:-1]).all() else rows.take(np.argsort(keys, kind="stable"))
