"""Finding the broadcast records that hold another satellite's orbit, or a garbled one.

Merged navigation files have them, and their health flags tell nothing. Their neighbours do.
"""

from collections.abc import Callable

import numpy as np

from boresight.core.geometry import Bools, Floats, Ints

_NEIGHBOURS = 6  # on each side
_REACH_S = 12 * 3600
_AGREED_KM = 100  # 0.3 degrees; sound records are within a few kilometres of each other


def strays(reference_s: Floats, carried_km: Callable[[Ints, Floats], Floats]) -> Bools:
    """For one satellite's records in order of time, whether each is outvoted.

    `carried_km` gives the positions that some records give for some times. Records that agree
    halfway between their times form a party. One loses if it contradicts a party that is
    at least as large as its own.
    """
    count = len(reference_s)
    first = np.repeat(np.arange(count), _NEIGHBOURS)
    second = first + np.tile(np.arange(_NEIGHBOURS) + 1, count)
    near = second < np.searchsorted(reference_s, reference_s[first] + _REACH_S, side="right")
    first, second = first[near], second[near]
    halfway_s = (reference_s[first] + reference_s[second]) / 2
    both_km = carried_km(np.concatenate([first, second]), np.tile(halfway_s, 2))
    agree = np.linalg.norm(np.subtract(*np.split(both_km, 2)), axis=1) < _AGREED_KM
    outvoted = np.zeros(count, bool)
    if not agree.all():
        size = _party_sizes(count, first[agree], second[agree])
        for own, other in (first[~agree], second[~agree]), (second[~agree], first[~agree]):
            outvoted[own[size[own] <= size[other]]] = True
    return outvoted


def _party_sizes(count: int, first: Ints, second: Ints) -> Ints:
    from scipy.sparse import coo_array, csgraph

    links = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    parties = csgraph.connected_components(links, directed=False)[1]
    return np.asarray(np.bincount(parties)[parties])
