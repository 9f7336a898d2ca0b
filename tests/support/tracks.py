"""Simulated records for the tracker, with their truth."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from boresight import antenna, simulation
from boresight.core.motion import Motion
from boresight.core.observations import Observations
from boresight.core.orientations import rotation_deg
from boresight.core.tracks import Tracks
from boresight.solving import Options
from boresight.tracking import track

ROUND = antenna.load("choke-ring")


@cache
def lopsided():
    return simulation.lopsided(ROUND, 2)


@dataclass(frozen=True)
class Scene:
    block: Observations
    block_b: Observations | None
    motion: Motion
    truth: np.ndarray
    options: Options

    def seconds(self, record):
        return (record.time_ms - self.block.time_ms[0]) / 1000

    def during(self, record, start_s, end_s):
        return (self.seconds(record) >= start_s) & (self.seconds(record) < end_s)

    def with_options(self, **changes):
        return replace(self, options=replace(self.options, **changes))

    def tracked(self, engine="numpy"):
        return Tracks.join(track(self.block, self.options, self.motion, self.block_b, engine))

    def error_deg(self, tracks):
        return rotation_deg(tracks.quaternion, self.truth)

    def without_epochs(self, start_s, end_s):
        kept = ~self.during(self.block, start_s, end_s)
        block_b = self.block_b and self.block_b.epochs(kept)
        return replace(self, block=self.block.epochs(kept), block_b=block_b, truth=self.truth[kept])


def scene(seconds, pointing, file=None, mounts=None, **scenario):
    """With a gyro and a compass, and by default one lopsided antenna."""
    file = file or lopsided()
    receivers = tuple(simulation.Receiver(file, mount) for mount in mounts or [(0, 90)])
    made = simulation.Scenario(
        seconds / 60,
        pointing=pointing,
        receivers=receivers,
        sensors=simulation.Sensors(),
        **scenario,
    )
    blocks = [list(simulation.simulate(made, at)) for at in range(len(receivers))]
    a, b, *_ = [*(Observations.join(each.observations for each in own) for own in blocks), None]
    turns = Rotation.from_matrix(np.concatenate([each.body_to_local for each in blocks[0]]))
    mount_a, mount_b, *_ = [*(mounts or [None]), None]
    options = Options(antenna=file, mount_a=mount_a, mount_b=mount_b)
    motion = Motion.join(simulation.simulate_motion(made))
    return Scene(a, b, motion, np.roll(turns.as_quat(), 1, axis=1), options)
