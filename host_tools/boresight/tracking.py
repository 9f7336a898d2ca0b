"""Three axes from the tracker, on any engine."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from boresight.core.geometry import Floats, unit_vector
from boresight.core.motion import Motion
from boresight.core.observations import Observations
from boresight.core.pairing import paired
from boresight.core.tracks import Tracks
from boresight.reference.track.follower import Follower
from boresight.reference.track.sensors import Sensors
from boresight.reference.track.sky import Ear
from boresight.solving import METHODS, Options, Record, Reference, blocks_of


class Tracker:
    """The numpy engine, fed as the data come."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._hints = Reference(replace(options, method=METHODS[0], average_s=0))
        ears = [Ear(options.antenna, _mount(options.mount_a), True)]
        antenna_b = options.antenna_b or options.antenna
        ears.append(Ear(antenna_b, _mount(options.mount_b), bool(options.antenna_b)))
        sensors = Sensors(options.sensors, options.antenna.compass)
        self._follower = Follower(ears, sensors, options.altitude_km)

    def push(
        self, block: Observations, block_b: Observations | None = None, motion: Motion | None = None
    ) -> Tracks:
        if motion is not None:
            self._follower.sensors.add(motion)
        blocks = [own.only(self._options.bands) for own in (block, block_b) if own is not None]
        return self._follower.follow(blocks, self._hints.solve(block))


def track(
    blocks: Record,
    options: Options,
    motion: Motion | Iterable[Motion] = (),
    blocks_b: Record | None = None,
    engine: str = "numpy",
    port: str | None = None,
) -> Iterator[Tracks]:
    """A block of tracks for each block of observations. `port` is for the `board` engine."""
    tracker = Tracker(options)
    for block, block_b, samples in _in_step(blocks, blocks_b, motion):
        yield tracker.push(block, block_b, samples)


def _in_step(
    blocks: Record, blocks_b: Record | None, motion: Motion | Iterable[Motion]
) -> Iterator[tuple[Observations, Observations | None, Motion]]:
    """Each block with receiver B's same epochs, and the motion up to its end."""
    pairs: Iterable[tuple[Observations, Observations | None]]
    if blocks_b is None:
        pairs = ((block, None) for block in blocks_of(blocks))
    else:
        pairs = paired(blocks_of(blocks), blocks_of(blocks_b))
    source = iter([motion] if isinstance(motion, Motion) else motion)
    held = Motion.join([])
    for block, block_b in pairs:
        end_ms, parts = block.time_ms.max(initial=0), [held]
        while not np.any(parts[-1].time_ms > end_ms) and (more := next(source, None)) is not None:
            parts.append(more)
        held = Motion.join(parts) if len(parts) > 1 else held
        count = int(np.searchsorted(np.maximum.accumulate(held.time_ms), end_ms, "right"))
        yield block, block_b, held.samples(slice(count))
        held = held.samples(slice(count, None))


def _mount(mount: tuple[float, float] | None) -> Floats:
    return unit_vector(*np.round(mount or (0, 90), 2))
