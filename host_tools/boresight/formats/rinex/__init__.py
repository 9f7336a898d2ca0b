"""RINEX observations, with directions computed from orbit files. See docs/stations.md."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from boresight.core.errors import InputError, warn
from boresight.core.observations import Observations
from boresight.formats.directions import directed
from boresight.formats.given import Given
from boresight.formats.measured import Measured
from boresight.formats.rinex.epochs import EpochReader
from boresight.formats.rinex.text import open_lines

_SAMPLE_EPOCHS = 1000
_TYPICAL_DBHZ = (15, 60)  # of the median level; older receivers wrote units of their own
_TYPICAL_RATIOS = (60, 2000)


def read_blocks(path: Path, orbits: Sequence[Path]) -> Iterator[Observations]:
    return read_record(path, Given(tuple(orbits)))


def read_record(path: Path, given: Given) -> Iterator[Observations]:
    with open_lines(path) as lines:
        reader = EpochReader(lines)
        yield from directed(path, _in_dbhz(path, reader), given)


def _in_order(path: Path, epochs: Iterable[Measured]) -> Iterator[Measured]:
    """Merged files repeat epochs where their parts overlap."""
    latest_ms, skipped = -1, 0
    for epoch in epochs:
        if epoch.time_ms > latest_ms:
            latest_ms = epoch.time_ms
            yield epoch
        else:
            skipped += 1
    if skipped:
        warn(f"{path}: epochs skipped as repeated or out of order: {skipped}")


def _in_dbhz(path: Path, reader: EpochReader) -> Iterator[Measured]:
    """The unit is told from the size of the first levels."""
    rest = _in_order(path, reader)
    sample = list(itertools.islice(rest, _SAMPLE_EPOCHS))
    if not sample:
        raise InputError(f"{path}: has a RINEX header, but no epochs")
    levels = np.array([own for epoch in sample for own in epoch.levels.values()])
    if not len(levels):
        raise InputError(f"{path}: its header lists signal strengths, but they are all blank")
    typical = np.median(np.fmax.reduce(levels, axis=1))
    epochs = itertools.chain(sample, rest)
    if _TYPICAL_DBHZ[0] <= typical <= _TYPICAL_DBHZ[1]:
        return epochs
    if reader.header.may_hold_ratios and _TYPICAL_RATIOS[0] < typical < _TYPICAL_RATIOS[1]:
        return map(_from_ratios, epochs)
    raise InputError(f"{path}: its signal strengths are around {typical:.0f}, so not in dB-Hz")


def _from_ratios(epoch: Measured) -> Measured:
    """Receivers of JPL's BlackJack family give the voltage ratio of signal to noise in 1 s."""
    levels = {
        sv: [10 * math.log10(ratio * ratio / 2) if ratio > 1 else math.nan for ratio in own]
        for sv, own in epoch.levels.items()
    }
    return epoch._replace(levels=levels)
