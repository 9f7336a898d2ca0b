"""Small simulated records for testing estimators."""

import numpy as np

from boresight import antenna as antennas
from boresight.core.geometry import angle_deg
from boresight.core.observations import Observations
from boresight.simulation import Fixed, Receiver, Scenario, Site, simulate

SAP = antennas.load("sap")


def sky(attitude=(0, 90), antenna=SAP, hours=12, epochs=150, **scenario):
    """A record at a middle latitude, and each epoch's true boresight."""
    scenario = {"place": Site(45, 10), "pointing": Fixed(*attitude), "systems": "GE", **scenario}
    rate_hz = epochs / hours / 3600
    blocks = list(
        simulate(Scenario(60 * hours, rate_hz, receivers=(Receiver(antenna),), **scenario))
    )
    truth = np.concatenate([block.truth.boresight for block in blocks])
    return Observations.join(block.observations for block in blocks), truth


def rms(values):
    return np.sqrt(np.nanmean(np.square(values)))


def error_deg(solved, truth):
    return rms(angle_deg(solved.boresight, truth))
