"""Lining up two receivers' epochs by time."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from boresight.core.geometry import Ints
from boresight.core.observations import Observations

SAME_TIME_MS = 50  # epochs closer than this are a pair

_NO_SATELLITES = Observations.from_epochs([(0, [])])


def paired(
    blocks_a: Iterable[Observations], blocks_b: Iterable[Observations]
) -> Iterator[tuple[Observations, Observations]]:
    """Blocks of equal length. An epoch that one receiver lacks is there without satellites."""
    sources = [(block for block in blocks if len(block)) for blocks in (blocks_a, blocks_b)]
    held = [Observations.join([])] * 2
    while True:
        held = [
            own if len(own) else next(source, own)
            for own, source in zip(held, sources, strict=True)
        ]
        ends_ms = [own.time_ms[-1] for own in held if len(own)]
        if not ends_ms:
            return
        # What is later than the end of the other's block may yet find its partner.
        ready = [own.time_ms < min(ends_ms) + SAME_TIME_MS for own in held]
        ready = [np.logical_or.accumulate(mask[::-1])[::-1] for mask in ready]
        yield _line_up(held[0].epochs(ready[0]), held[1].epochs(ready[1]))
        held = [own.epochs(~mask) for own, mask in zip(held, ready, strict=True)]


def nearest(wanted_ms: Ints, among_ms: Ints, within_ms: int = SAME_TIME_MS) -> Ints:
    """For each wanted time, the index of its partner, or -1."""
    if not len(among_ms):
        return np.full(len(wanted_ms), -1)
    order = np.argsort(among_ms, kind="stable")
    place = np.searchsorted(among_ms[order], wanted_ms - within_ms, side="right")
    index = order[np.minimum(place, len(order) - 1)]
    return np.where(np.abs(among_ms[index] - wanted_ms) < within_ms, index, -1)


def _line_up(a: Observations, b: Observations) -> tuple[Observations, Observations]:
    partner = nearest(a.time_ms, b.time_ms)
    alone = np.setdiff1d(np.arange(len(b)), partner)
    time_ms = np.concatenate([a.time_ms, b.time_ms[alone]])
    order = np.argsort(time_ms, kind="stable")
    in_a = np.concatenate([np.arange(len(a)), np.full(len(alone), -1)])
    in_b = np.concatenate([partner, alone])
    return _pick(a, in_a[order], time_ms[order]), _pick(b, in_b[order], time_ms[order])


def _pick(block: Observations, which: Ints, otherwise_ms: Ints) -> Observations:
    picked = Observations.join([block, _NO_SATELLITES]).epochs(which)
    return replace(picked, time_ms=np.where(which < 0, otherwise_ms, picked.time_ms))
