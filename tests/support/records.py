"""Small records for the tests of formats, as plain values that compare with `==`."""

import numpy as np

from boresight.core.observations import WEEK_MS, Observations, sv_code, sv_name
from boresight.formats.receivers.framing import Framer
from boresight.formats.receivers.stream import assemble

START_MS = 2300 * WEEK_MS + 345_600_000  # 2024-02-08 00:00:00 in GPS time


def record(*epochs):
    """From `(time_ms, {name: (az_deg, el_deg, cn0_dbhz)})` pairs."""
    return Observations.from_epochs(
        (time_ms, [(sv_code(name), *values) for name, values in sky.items()])
        for time_ms, sky in epochs
    )


def plain(block, decimals=2):
    """The reverse of `record`, as a list."""
    values = np.stack([block.az_deg, block.el_deg, block.cn0_dbhz], axis=1).round(decimals).tolist()
    return [
        (
            int(time_ms),
            {sv_name(int(block.sv[row])): tuple(values[row]) for row in range(start, end)},
        )
        for time_ms, start, end in zip(block.time_ms, block.starts, block.starts[1:], strict=False)
    ]


def decoded(data):
    """The host readers' epochs from a receiver's bytes, in the form of `plain`."""
    epochs = assemble(Framer().feed(data, last=True))
    return plain(Observations.from_epochs((epoch.time_ms, epoch.rows) for epoch in epochs))
