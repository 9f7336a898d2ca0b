"""Finding the broadcast records that hold another satellite's orbit, or a garbled one.

Merged navigation files have them, and their health flags tell nothing. Their neighbours do.
"""

from collections.abc import Sequence

import numpy as np

from boresight.core.geometry import Bools, Ints
from boresight.formats.rinex.broadcast import BroadcastOrbit

_NEIGHBOURS = 6  # on each side
_REACH_S = 12 * 3600
_AGREED_KM = 100  # 0.3 degrees; sound records are within a few kilometres of each other
_FEW_RECORDS = 3  # which may all be strays, or outvote a sound one
_SAME_PLACE_KM = 10


def without_strays(orbits: Sequence[BroadcastOrbit]) -> dict[int, BroadcastOrbit]:
    """Each satellite's sound records from all files, as one orbit."""
    numbers = {orbit.sv for orbit in orbits}
    whole = {sv: _merged([orbit for orbit in orbits if orbit.sv == sv]) for sv in numbers}
    sound = {sv: orbit.records(~_outvoted(orbit)) for sv, orbit in whole.items()}
    suspects = [
        orbit
        for sv, orbit in whole.items()
        if len(sound[sv].reference_s) < max(len(orbit.reference_s), _FEW_RECORDS + 1)
    ]
    for orbit, borrowed in zip(suspects, _borrowed(suspects, sound), strict=True):
        own = orbit.records(~borrowed)
        sound[own.sv] = own.records(~_outvoted(own))
    return {sv: orbit for sv, orbit in sound.items() if len(orbit.reference_s)}


def _merged(orbits: Sequence[BroadcastOrbit]) -> BroadcastOrbit:
    rows = np.vstack([np.column_stack([own.reference_s, own.elements]) for own in orbits])
    rows = np.unique(rows, axis=0)
    return BroadcastOrbit(orbits[0].sv, rows[:, 0], rows[:, 1:])


def _borrowed(suspects: Sequence[BroadcastOrbit], sound: dict[int, BroadcastOrbit]) -> list[Bools]:
    """For each one's records, whether they put it where a satellite with more sound records is."""
    if not suspects:
        return []
    counts = [len(orbit.reference_s) for orbit in suspects]
    sv = np.repeat([orbit.sv for orbit in suspects], counts)
    support = np.repeat([len(sound[orbit.sv].reference_s) for orbit in suspects], counts)
    time_s = np.concatenate([orbit.reference_s for orbit in suspects])
    own_km = np.vstack(
        [
            orbit.carried_km(np.arange(count), orbit.reference_s)
            for orbit, count in zip(suspects, counts, strict=True)
        ]
    )
    borrowed = np.zeros(len(sv), bool)
    for other in sound.values():
        rivals = (sv >> 8 == other.sv >> 8) & (support < len(other.reference_s))
        if rivals.any():
            apart_km = np.linalg.norm(other.position_km(time_s[rivals]) - own_km[rivals], axis=1)
            borrowed[rivals] |= apart_km < _SAME_PLACE_KM
    return np.split(borrowed, np.cumsum(counts)[:-1])


def _outvoted(orbit: BroadcastOrbit) -> Bools:
    """Records that agree halfway between their times form a party.

    A record loses if it contradicts one whose party is at least as large as its own.
    """
    reference_s = orbit.reference_s
    count = len(reference_s)
    first = np.repeat(np.arange(count), _NEIGHBOURS)
    second = first + np.tile(np.arange(_NEIGHBOURS) + 1, count)
    near = second < np.searchsorted(reference_s, reference_s[first] + _REACH_S, side="right")
    first, second = first[near], second[near]
    halfway_s = (reference_s[first] + reference_s[second]) / 2
    both_km = orbit.carried_km(np.concatenate([first, second]), np.tile(halfway_s, 2))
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
