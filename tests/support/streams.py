"""Records with bands and positions for the tests of receiver protocols, as plain values."""

from dataclasses import replace

import numpy as np

from boresight.core.observations import BANDS, sv_name
from boresight.formats.receivers import nmea, stream
from support.records import START_MS, record

NOON_MS = START_MS + 12 * 3_600_000 + 18_000  # 12:00:00 UTC


def sent(*sentences):
    return b"".join(map(nmea.frame, sentences))


def banded(*epochs, position=None):
    """From `(time_ms, {name: (az_deg, el_deg, {band: level})})` pairs."""
    block = record(
        *((time_ms, {sv: (*row[:2], 1) for sv, row in sky.items()}) for time_ms, sky in epochs)
    )
    rows = [row[2] for _, sky in epochs for row in sky.values()]
    table = np.array([[row.get(band, np.nan) for band in BANDS] for row in rows]).reshape(-1, 4)
    places = None if position is None else np.tile(position, (len(epochs), 1))
    return replace(block.with_levels(table), position=places)


def unbanded(block):
    """The reverse of `banded`, as a list."""
    rows = [
        (sv_name(sv), (round(az, 2), round(el, 2), _by_band(levels)))
        for sv, az, el, levels in zip(
            *(part.tolist() for part in (block.sv, block.az_deg, block.el_deg, block.levels_dbhz)),
            strict=True,
        )
    ]
    spans = zip(block.time_ms.tolist(), block.starts, block.starts[1:], strict=False)
    return [(time_ms, dict(rows[start:end])) for time_ms, start, end in spans]


def levels(data):
    """By satellite and band, of each epoch in a receiver's bytes."""
    return [{sv: row[2] for sv, row in sky.items()} for _, sky in unbanded(stream.decode(data))]


def assert_same(block, other):
    assert unbanded(block) == unbanded(other)
    np.testing.assert_array_equal(block.positions, other.positions)


def assert_possible(block):
    assert (block.time_ms >= 0).all()
    assert ((block.az_deg >= 0) & (block.az_deg < 360) & (np.abs(block.el_deg) <= 90)).all()
    assert not ((block.levels_dbhz <= 0) | (block.levels_dbhz >= 100)).any()
    assert not (np.abs(block.positions) > [90, 360, 1e8]).any()


def _by_band(levels):
    pairs = zip(BANDS, levels, strict=True)
    return {band: round(level, 2) for band, level in pairs if not np.isnan(level)}
