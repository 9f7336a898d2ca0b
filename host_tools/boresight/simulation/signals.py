"""What a scenario's receivers report."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from boresight.core.attitudes import Attitudes
from boresight.core.geometry import Bools, Floats, Ints, azimuth_elevation, unit_vector
from boresight.core.observations import BANDS, Observations, starts_of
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


@dataclass(frozen=True)
class _View:
    """The satellites in view, with a row for each in each epoch."""

    satellite: Ints  # its place in the constellation
    el_deg: Floats
    sight: Floats
    body_sight: Floats
    lately: list[Floats]  # the sight in the body frame, at times that the receiver averages over
    shaded: Bools


class _Channel:
    def __init__(self, scenario: Scenario, receiver: int) -> None:
        self._scenario = scenario
        self._start_s = scenario.first_ms / 1000
        self._receiver: Receiver = scenario.receivers[receiver]
        self._mount = unit_vector(*self._receiver.mount)
        self._sky = Constellation(scenario.systems)
        self._bands = [_Band(scenario, receiver, name, self._sky) for name in scenario.bands]

    def block(self, elapsed_ms: Ints) -> Block:
        scenario, place, elapsed_s = self._scenario, self._scenario.place, elapsed_ms / 1000
        path = place.path(self._start_s, elapsed_s)
        body_to_local = scenario.pointing.body_to_local(path)
        toward_km = self._sky.positions_km(self._start_s + elapsed_s) - path.position_km[:, None]
        sights = toward_km @ path.axes.swapaxes(1, 2)
        sights /= np.linalg.norm(toward_km, axis=-1, keepdims=True)

        in_view = sights[..., 2] >= np.sin(np.radians(place.lowest_el_deg(path)))[:, None]
        for ago_s in (0, self._receiver.acquisition_s / 2, self._receiver.acquisition_s):
            # The body, or the ground plane, hides what is behind the antenna.
            in_view &= sights @ self._attitude(elapsed_s - ago_s) @ self._mount > 0
        satellite, sight = np.nonzero(in_view)[1], sights[in_view]
        az_deg, el_deg = azimuth_elevation(sight)
        shaded = np.zeros(len(sight), bool)
        for trees in place.trees:
            shaded |= trees.hide(az_deg, el_deg)
        body_sight, *lately = (
            (sights @ self._attitude(elapsed_s - ago_s))[in_view]
            for ago_s in (0, *self._receiver.averaging_s * _AVERAGING_POINTS)
        )
        view = _View(satellite, el_deg, sight, body_sight, lately, shaded)

        levels_dbhz = np.full((len(sight), len(BANDS)), np.nan)
        for band in self._bands:
            levels_dbhz[:, BANDS.index(band.name)] = band.level_dbhz(view)
        time_ms, starts = scenario.first_ms + elapsed_ms, starts_of(in_view.sum(axis=1))
        heard = Observations(time_ms, starts, self._sky.sv[satellite], az_deg, el_deg, el_deg)
        heard = heard.with_levels(levels_dbhz)
        tracked = heard.rows(_has_channel(heard))
        if scenario.positions or scenario.sensors:
            tracked = replace(tracked, position=place.positions(self._start_s, path))
        exact = np.zeros(len(time_ms))
        truth = Attitudes(time_ms, body_to_local @ self._mount, exact, tracked.counts)
        return Block(tracked, truth, body_to_local)

    def _attitude(self, elapsed_s: Floats) -> Floats:
        path = self._scenario.place.path(self._start_s, elapsed_s)
        return self._scenario.pointing.body_to_local(path)


class _Band:
    """One receiver's levels on a band. One that the antenna file lacks is like its first."""

    def __init__(self, scenario: Scenario, receiver: int, name: str, sky: Constellation) -> None:
        self.name, self._scenario, self._sky = name, scenario, sky
        self._receiver = scenario.receivers[receiver]
        self._mount = unit_vector(*self._receiver.mount)
        whole = self._receiver.antenna
        like = name if name in whole.bands else whole.first_band
        self._antenna, self._pattern = whole.band(like), whole.patterns.get(like)
        key = [BANDS.index(name)] if name != BANDS[0] else []
        seed = np.random.SeedSequence(scenario.seed, spawn_key=[receiver, *key])
        self._noise = Noise(seed, len(sky.sv))
        # A satellite's power is never quite what the file says, and is the same for both receivers.
        self._power = np.random.default_rng([scenario.seed, *key]).standard_normal(len(sky.sv))

    def level_dbhz(self, view: _View) -> Floats:
        """NaN where it is not sent, or is too weak to track."""
        antenna, sv, shaded = self._antenna, self._sky.sv[view.satellite], view.shaded
        power = np.mean([10 ** (self._gain_db(sight) / 10) for sight in view.lately], axis=0)
        sky_db = antenna.sky_at(sv, view.el_deg, self._scenario.place.altitude_km)
        level_dbhz = antenna.peak_dbhz + 10 * np.log10(power) + sky_db + antenna.offset_of(sv)
        level_dbhz += self._error_db(view)
        level_dbhz[shaded] -= self._noise.foliage_loss_db(
            view.satellite[shaded], view.sight[shaded]
        )
        sent = self._sky.sending(self.name)[view.satellite]
        return np.where(sent & (level_dbhz >= self._receiver.weakest_dbhz), level_dbhz, np.nan)

    def _gain_db(self, body_sight: Floats) -> Floats:
        if self._pattern is None:
            return self._antenna.gain_at(body_sight @ self._mount)
        above_db = self._pattern.level_dbhz - self._antenna.peak_dbhz
        return self._pattern.gain.at(body_sight) + above_db

    def _error_db(self, view: _View) -> Floats:
        if isinstance(self._scenario.place, Site):
            unit = self._noise.on_ground(view.satellite, view.sight, view.body_sight)
        else:
            unit = self._noise.in_orbit(view.satellite, view.body_sight)
        antenna, sv = self._antenna, self._sky.sv[view.satellite]
        noise_db = antenna.noise_at(view.body_sight @ self._mount, view.el_deg) * unit
        noise_db *= np.sqrt(antenna.variance_share_of(sv))
        doubt_db = antenna.doubt_of(sv)
        if not self._scenario.uncalibrated:
            doubt_db = np.minimum(doubt_db, _CALIBRATED_DB)
        power_db = doubt_db * self._power[view.satellite]
        return np.asarray(self._scenario.noise * (noise_db + power_db))


def _has_channel(heard: Observations) -> Bools:
    """The strongest satellites of each epoch, as many as a receiver can follow."""
    keep, level_dbhz = np.ones(len(heard.sv), bool), np.fmax.reduce(heard.levels_dbhz, axis=1)
    for epoch in np.flatnonzero(heard.counts > _CHANNELS):
        rows = np.arange(heard.starts[epoch], heard.starts[epoch + 1])
        keep[rows[np.argsort(level_dbhz[rows])[:-_CHANNELS]]] = False
    return keep
