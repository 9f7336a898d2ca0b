"""One record in order of time, from blocks that come in any order and may overlap."""

from collections.abc import Iterable, Iterator

import numpy as np

from boresight.core.errors import InputError, warn
from boresight.core.geometry import Bools
from boresight.core.observations import BANDS, Observations, starts_of
from boresight.formats.sorting import Rows, by_key, sorted_batches

_NOBODY = -1  # as a satellite: the row stands for the epoch itself, and its values are a position
_ROW = np.dtype([("key", "i8"), ("sv", "i8"), ("values", "f8", 2 + len(BANDS))])
_FEW = 20  # conflicts, as of an epoch that a file's end cut in two
_SAME_DB = 0.6  # one format may round what another keeps


def joined(name: str, blocks: Iterable[Observations]) -> Iterator[Observations]:
    """Epochs of one time become one. Where they disagree about a value, the first holds.

    If most repeats disagree they are another receiver's, and that is an InputError.
    """
    conflicts = repeats = 0
    for rows in sorted_batches(map(_rows, filter(len, blocks)), group=1):
        rows, differs = _without_repeats(rows)
        conflicts, repeats = conflicts + int(differs.sum()), repeats + len(differs)
        yield _block(rows)
    if conflicts > max(repeats / 2, _FEW):
        raise InputError(
            f"{name}: these give different levels for the same times, so they are not parts of "
            "one record. To solve two receivers on one body, give --mount-a and --mount-b"
        )
    if conflicts:
        warn(
            f"{name}: {conflicts:,} measurements come twice with different levels, and the first "
            "is kept; are they all of one receiver?"
        )


def _rows(block: Observations) -> Rows:
    rows = np.zeros(len(block) + len(block.sv), _ROW)
    epochs, own = rows[: len(block)], rows[len(block) :]
    epochs["key"], epochs["sv"], epochs["values"][:, :3] = block.time_ms, _NOBODY, block.positions
    own["key"], own["sv"] = block.time_ms[block.epoch_of_row], block.sv
    own["values"] = np.column_stack([block.az_deg, block.el_deg, block.levels_dbhz])
    return by_key(rows)


def _without_repeats(rows: Rows) -> tuple[Rows, Bools]:
    """A repeat fills in the values that the first lacks. With whether each repeat differs."""
    pairs = (rows["key"] - rows["key"][0]) << 12 | (rows["sv"] - _NOBODY)
    _, firsts, which = np.unique(pairs, return_index=True, return_inverse=True)
    values, own = rows["values"], firsts[which]
    repeats = np.flatnonzero(own != np.arange(len(rows)))
    given, kept = values[repeats], values[own[repeats]]
    differ = (np.abs(given - kept)[:, 2:] > _SAME_DB).any(axis=1)[rows["sv"][repeats] >= 0]
    repeat, column = np.nonzero(np.isnan(kept) & ~np.isnan(given))
    values[own[repeats[repeat]], column] = given[repeat, column]
    return rows[np.sort(firsts)], differ


def _block(rows: Rows) -> Observations:
    epochs, own = rows[rows["sv"] == _NOBODY], rows[rows["sv"] != _NOBODY]
    counts = np.bincount(np.searchsorted(epochs["key"], own["key"]), minlength=len(epochs))
    position = None if np.isnan(epochs["values"][:, :3]).all() else epochs["values"][:, :3]
    az_deg, el_deg, cn0_dbhz = own["values"].T[:3]
    block = Observations(
        epochs["key"], starts_of(counts), own["sv"], az_deg, el_deg, cn0_dbhz, position=position
    )
    return block.with_levels(own["values"][:, 2:])
