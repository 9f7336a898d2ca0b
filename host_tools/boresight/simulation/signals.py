"""What a scenario's receivers report."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from boresight.core.attitudes import Attitudes
from boresight.core.geometry import Bools, Floats, Ints, azimuth_elevation, unit_vector
from boresight.core.observations import Observations, starts_of
from boresight.simulation.constellation import Constellation
from boresight.simulation.noise import Noise
from boresight.simulation.places import Site
from boresight.simulation.scenario import Receiver, Scenario

_BLOCK_EPOCHS = 2000
_CHANNELS = 64
_CALIBRATED_DB = 0.5  # how well a calibration is taken to know a satellite's power
_AVERAGING_POINTS = (np.arange(4) + 0.5) / 4


@dataclass(frozen=True)
class Block:
    """Some epochs of one receiver, and the truth of each."""

    observations: Observations
    truth: Attitudes
    body_to_local: Floats  # a matrix for each epoch


def simulate(scenario: Scenario, receiver: int = 0) -> Iterator[Block]:
    """One receiver's record. Receivers share the sky and the body, but not their noise."""
    channel = _Channel(scenario, receiver)
    for first in range(0, scenario.epochs, _BLOCK_EPOCHS):
        numbers = np.arange(first, min(first + _BLOCK_EPOCHS, scenario.epochs))
        yield channel.block(np.rint(numbers * 1000 / scenario.rate_hz).astype(np.int64))


class _Channel:
    def __init__(self, scenario: Scenario, receiver: int) -> None:
        self._scenario = scenario
        self._start_s = scenario.first_ms / 1000
        self._receiver: Receiver = scenario.receivers[receiver]
        self._mount = unit_vector(*self._receiver.mount)
        self._sky = Constellation(scenario.systems)
        self._noise = Noise(
            np.random.SeedSequence(scenario.seed, spawn_key=[receiver]), len(self._sky.sv)
        )
        # A satellite's power is never quite what the file says, and is the same for both receivers.
        self._power = np.random.default_rng(scenario.seed).standard_normal(len(self._sky.sv))

    def block(self, elapsed_ms: Ints) -> Block:
        place, elapsed_s = self._scenario.place, elapsed_ms / 1000
        path = place.path(self._start_s, elapsed_s)
        body_to_local = self._scenario.pointing.body_to_local(path)
        toward_km = self._sky.positions_km(self._start_s + elapsed_s) - path.position_km[:, None]
        sights = toward_km @ path.axes.mT / np.linalg.norm(toward_km, axis=-1, keepdims=True)

        in_view = sights[..., 2] >= np.sin(np.radians(place.lowest_el_deg(path)))[:, None]
        for ago_s in (0, self._receiver.acquisition_s / 2, self._receiver.acquisition_s):
            # The body, or the ground plane, hides what is behind the antenna.
            in_view &= np.matvec(sights, self._boresight(elapsed_s - ago_s)) > 0
        epoch, satellite = np.nonzero(in_view)
        sight = sights[in_view]
        az_deg, el_deg = azimuth_elevation(sight)
        body_sight = (sights @ body_to_local)[in_view]

        cn0_dbhz = self._level_dbhz(satellite, el_deg, elapsed_s, epoch, sight)
        cn0_dbhz += self._error_db(satellite, el_deg, sight, body_sight)
        shaded = np.zeros(len(sight), bool)
        for trees in place.trees:
            shaded |= trees.hide(az_deg, el_deg)
        cn0_dbhz[shaded] -= self._noise.foliage_loss_db(satellite[shaded], sight[shaded])

        time_ms = self._scenario.first_ms + elapsed_ms
        starts = starts_of(in_view.sum(axis=1))
        heard = Observations(time_ms, starts, self._sky.sv[satellite], az_deg, el_deg, cn0_dbhz)
        tracked = heard.rows((cn0_dbhz >= self._receiver.weakest_dbhz) & _has_channel(heard))
        exact = np.zeros(len(time_ms))
        truth = Attitudes(time_ms, body_to_local @ self._mount, exact, tracked.counts)
        return Block(tracked, truth, body_to_local)

    def _boresight(self, elapsed_s: Floats) -> Floats:
        path = self._scenario.place.path(self._start_s, elapsed_s)
        return self._scenario.pointing.body_to_local(path) @ self._mount

    def _level_dbhz(
        self, satellite: Ints, el_deg: Floats, elapsed_s: Floats, epoch: Ints, sight: Floats
    ) -> Floats:
        antenna, sv = self._receiver.antenna, self._sky.sv[satellite]
        power = np.zeros(len(sv))
        for ago_s in self._receiver.averaging_s * _AVERAGING_POINTS:
            cosine = np.vecdot(sight, self._boresight(elapsed_s - ago_s)[epoch])
            power += 10 ** (antenna.gain_at(cosine) / 10) / len(_AVERAGING_POINTS)
        sky_db = antenna.sky_at(sv, el_deg, self._scenario.place.altitude_km)
        return np.asarray(antenna.peak_dbhz + 10 * np.log10(power) + sky_db + antenna.offset_of(sv))

    def _error_db(
        self, satellite: Ints, el_deg: Floats, sight: Floats, body_sight: Floats
    ) -> Floats:
        if isinstance(self._scenario.place, Site):
            unit = self._noise.on_ground(satellite, sight, body_sight)
        else:
            unit = self._noise.in_orbit(satellite, body_sight)
        antenna, sv = self._receiver.antenna, self._sky.sv[satellite]
        noise_db = antenna.noise_at(body_sight @ self._mount, el_deg) * unit
        noise_db *= np.sqrt(antenna.variance_share_of(sv))
        doubt_db = antenna.doubt_of(sv)
        if not self._scenario.uncalibrated:
            doubt_db = np.minimum(doubt_db, _CALIBRATED_DB)
        power_db = doubt_db * self._power[satellite]
        return np.asarray(self._scenario.noise * (noise_db + power_db))


def _has_channel(heard: Observations) -> Bools:
    """The strongest satellites of each epoch, as many as a receiver can follow."""
    keep = np.ones(len(heard.sv), bool)
    for epoch in np.flatnonzero(heard.counts > _CHANNELS):
        rows = np.arange(heard.starts[epoch], heard.starts[epoch + 1])
        keep[rows[np.argsort(heard.cn0_dbhz[rows])[:-_CHANNELS]]] = False
    return keep
