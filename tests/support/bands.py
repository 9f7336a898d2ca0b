"""Small simulated records on several bands, each with an antenna and noise of its own."""

from dataclasses import replace
from functools import cache

import numpy as np

from boresight import antenna as antennas
from boresight.antenna.model import Band
from boresight.core.observations import BANDS
from support.skies import SAP, sky

FLATTER = replace(SAP, gain_cdb=tuple(2 * gain // 3 for gain in SAP.gain_cdb), peak_dbhz=47.0)
TRUE = replace(
    SAP, other_bands={"L5": Band.of(FLATTER), "L2": Band.of(SAP), "L6": Band.of(antennas.load())}
)


@cache
def banded(attitude=(200, 45), bands=("L1", "L2", "L5"), **scenario):
    """As `sky`, of the antenna TRUE. Only Galileo sends on L5 and L6."""
    block, truth = sky(attitude, **scenario)
    block, random = block.band("L1"), np.random.default_rng(7)
    cosine = np.sum(block.sight * truth[block.epoch_of_row], axis=1)
    levels_dbhz = np.full((len(cosine), len(BANDS)), np.nan)
    for name in bands:
        own = TRUE.band(name)
        level = own.peak_dbhz + own.gain_at(cosine) + own.sky_at(block.sv, block.el_deg)
        level += random.normal(0, own.noise_at(cosine, block.el_deg))
        sent = (block.sv >> 8 == 2) | (name in BANDS[:2])
        levels_dbhz[:, BANDS.index(name)] = np.where(sent, level.round(2), np.nan)
    return block.with_levels(levels_dbhz), truth


def at_heights(block, height_km):
    position = np.zeros((len(block), 3))
    position[:, 2] = 1000 * np.asarray(height_km)
    return replace(block, position=position)
