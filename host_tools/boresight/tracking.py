"""Three axes from the tracker, on any engine."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

import numpy as np

from boresight.core.errors import InputError, warn
from boresight.core.geometry import Floats, unit_vector
from boresight.core.motion import Motion
from boresight.core.observations import Observations
from boresight.core.pairing import paired
from boresight.core.tracks import Tracks
from boresight.engines.firmware_tracker import open_tracker
from boresight.reference.track.follower import Follower
from boresight.reference.track.sensors import Sensors
from boresight.reference.track.sky import Ear
from boresight.solving import METHODS, Options, Record, Reference, blocks_of, documents

Batch = tuple[Observations, Observations | None, Motion]  # of each receiver, and the motion

_BATCH_EPOCHS = 2048


class Tracker:
    """The numpy engine, fed as the data come. How they are cut into pushes makes no difference."""

    def __init__(self, options: Options) -> None:
        self._bands = options.bands
        self._hints = Reference(replace(options, method=METHODS[0], average_s=0))
        ears = [Ear(options.antenna, _mount(options.mount_a), lopsided=True)]
        if takes_antenna_b(options):
            own = options.antenna_b
            ears.append(Ear(own or options.antenna, _mount(options.mount_b), lopsided=bool(own)))
        self._sensors = Sensors(options.sensors, options.antenna.compass)
        self._follower = Follower(ears, self._sensors, options.altitude_km)

    def push(
        self,
        block: Observations,
        block_b: Observations | None = None,
        motion: Motion | None = None,
        hurried_ms: Collection[int] = (),
    ) -> Tracks:
        """`block_b` holds the same epochs, as `pairing.paired` gives them.

        Motion must come with the epochs that follow it, or before them. Epochs at `hurried_ms` are
        not measured, so as to follow a board that fell behind.
        """
        if motion is not None:
            self._sensors.add(motion)
        if not len(block):
            return Tracks.join([])
        blocks = [own.only(self._bands) for own in (block, block_b) if own is not None]
        hurried = np.isin(block.time_ms, list(hurried_ms))
        return self._follower.follow(blocks, self._hints.solve(block), hurried)


def track(
    blocks: Record,
    options: Options,
    motion: Motion | Iterable[Motion] = (),
    blocks_b: Record | None = None,
    engine: str = "numpy",
    port: str | None = None,
) -> Iterator[Tracks]:
    """An entry for each epoch of either receiver. `port` is for the `board` engine."""
    batches = in_step(blocks, options, motion, blocks_b)
    if engine == "numpy":
        tracker = Tracker(options)
        yield from (tracker.push(*batch) for batch in batches)
        return
    files = documents(replace(options, track=True))
    with open_tracker(engine, files, options.mount_a, port) as firmware:
        if firmware.dropped:
            warn(f"the chip has no memory for {', '.join(firmware.dropped)}, and tracks without")
        yield from (firmware.push(*batch) for batch in batches)


def takes_antenna_b(options: Options) -> bool:
    """Whether it is known how antenna B lies on the body."""
    return options.mount_b is not None or bool(options.antenna_b and options.antenna_b.patterns)


def in_step(
    blocks: Record, options: Options, motion: Motion | Iterable[Motion], blocks_b: Record | None
) -> Iterator[Batch]:
    """Epochs with receiver B's same ones and the motion up to their end."""
    pairs: Iterable[tuple[Observations, Observations | None]]
    if blocks_b is None:
        pairs = ((block, None) for block in blocks_of(blocks))
    elif takes_antenna_b(options):
        pairs = paired(blocks_of(blocks), blocks_of(blocks_b))
    else:
        raise InputError(
            "the tracker must know how antenna B lies on the body: give --mount-b, or an "
            "--antenna-b that was calibrated as the body turned"
        )
    source = iter([motion] if isinstance(motion, Motion) else motion if options.sensors else ())
    held, remarks = Motion.join([]), _Remarks(options)
    for whole, whole_b in pairs:
        for start in range(0, len(whole), _BATCH_EPOCHS):
            own = slice(start, start + _BATCH_EPOCHS)
            block, block_b = whole.epochs(own), None if whole_b is None else whole_b.epochs(own)
            end_ms, parts = block.time_ms.max(), [held]
            while not np.any(parts[-1].time_ms > end_ms):
                if (more := next(source, None)) is None:
                    break
                parts.append(more)
            held = Motion.join(parts) if len(parts) > 1 else held
            due = int(np.searchsorted(np.maximum.accumulate(held.time_ms), end_ms, "right"))
            remarks.add(block, held, due)
            yield block, block_b, held.samples(slice(due))
            held = held.samples(slice(due, None))
    remarks.close()


class _Remarks:
    """Notices motion samples that were given and could not be used."""

    def __init__(self, options: Options) -> None:
        self._wants_compass = "compass" in options.sensors
        self._given = self._overlapping = self._compass = self._placed = False

    def add(self, block: Observations, motion: Motion, due: int) -> None:
        self._given |= bool(len(motion))
        self._overlapping |= bool(np.any(motion.time_ms[:due] >= block.time_ms[0] - 1000))
        self._compass |= bool(np.isfinite(motion.compass_ut[:due]).any())
        self._placed |= bool(np.isfinite(block.positions[:, 0]).any())

    def close(self) -> None:
        if self._given and not self._overlapping:
            warn("the motion samples were not used: their times lie outside the record's")
        elif self._wants_compass and self._compass and not self._placed:
            warn(
                "the compass was not used: the Earth's field depends on the position, which the "
                "record does not hold. Give --position LAT,LON, good to a degree"
            )


def _mount(mount: tuple[float, float] | None) -> Floats:
    return unit_vector(*np.round(mount or (0, 90), 2))
