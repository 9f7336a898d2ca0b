"""The two readers on NMEA in any order: cut, and with losses once its period is known."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boresight.formats.receivers import nmea, stream
from support.gnss import on_all_bands, parse, record, skies

BLOCK = on_all_bands(record(6, systems="GE", each=5)).only(["L1", "L5"])
BURSTS = [burst.splitlines(keepends=True) for burst in nmea.encode(BLOCK)]
ORDERS = {
    "time first": lambda rmc, gga, *sky: [rmc, gga, *sky],
    "sky first": lambda rmc, gga, *sky: [*sky, rmc, gga],
    "sky between": lambda rmc, gga, *sky: [gga, *sky, rmc],
}


@pytest.mark.parametrize("order", ORDERS)
@settings(max_examples=15)
@given(start=st.integers(0, 9), lost=st.sets(st.integers(40, 59), max_size=3))
def test_both_give_the_same_skies_at_the_same_times(order, start, lost):
    lines = [line for burst in BURSTS for line in ORDERS[order](*burst)]
    data = b"".join(line for at, line in enumerate(lines) if at >= start and at not in lost)
    epochs, hosts = parse(data), stream.decode(data)
    assert len(epochs) == len(hosts)
    for number, epoch in enumerate(epochs):
        theirs = hosts.epochs([number])
        for band, ours in (
            ("L1", {sv: row[2] for sv, row in epoch.sky.items() if row[2]}),
            ("L5", epoch.bands.get("L5", {})),
        ):
            (sky,) = skies(theirs.band(band)).values()
            assert ours == {sv: row[2] for sv, row in sky.items()}
    # The first may come before any date, which only the host can put right afterwards.
    assert [epoch.time_ms for epoch in epochs[1:]] == hosts.time_ms[1:].tolist()
