"""Simulated records with their truth. docs/simulation.md says what is modelled."""

from boresight.simulation.motion import simulate_motion
from boresight.simulation.patterns import lopsided
from boresight.simulation.places import CircularOrbit, Site, TleOrbit, Trees
from boresight.simulation.pointing import ByHand, Fixed, Nadir, Tumbling
from boresight.simulation.saving import save
from boresight.simulation.scenario import Receiver, Scenario, Sensors
from boresight.simulation.signals import Block, simulate

__all__ = [
    "Block",
    "ByHand",
    "CircularOrbit",
    "Fixed",
    "Nadir",
    "Receiver",
    "Scenario",
    "Sensors",
    "Site",
    "TleOrbit",
    "Trees",
    "Tumbling",
    "lopsided",
    "save",
    "simulate",
    "simulate_motion",
]
