"""The firmware's solutions against numpy's, epoch by epoch."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from boresight.analysis.diffing import TOLERANCES, Difference, diff, diff_log
from boresight.core.attitudes import Attitudes
from boresight.core.errors import SetupError
from boresight.core.geometry import Floats, angle_deg
from boresight.engines import default_engine
from boresight.report.analysis import Analysis

_EMULATED_EPOCHS = 50  # where this computer has no MicroPython, and emulation is slow


@dataclass
class Comparison(Difference):
    source: str = ""  # what was compared, or why nothing was
    parts: list[Floats] = field(default_factory=list)  # time_ms, difference and tolerance

    def add(self, firmware: Attitudes, reference: Attitudes, method: str) -> None:
        super().add(firmware, reference, method)
        least_deg, share = TOLERANCES[method]
        apart_deg = angle_deg(firmware.boresight, reference.boresight)
        tolerance_deg = np.maximum(least_deg, share * reference.sigma_deg)
        self.parts.append(np.stack([reference.time_ms, apart_deg, tolerance_deg]))


def compare_firmware(analysis: Analysis, log: Path | None, epochs: int | None) -> Comparison:
    """What a board logged, if anything. Else the firmware's solver is run on the sample."""
    if log:
        logged = Comparison(source="The solutions that the board logged, with its own settings")
        if diff_log(log, epochs, into=logged).epochs:
            return logged
    try:
        engine, sample = default_engine(), analysis.sample
        if engine == "rp2040":
            sample = sample.epochs(slice(None, None, len(sample) // _EMULATED_EPOCHS + 1))
        sampled, whole = len(sample), len(analysis.tracked)
        which = (
            "every epoch" if sampled == whole else f"a sample of {sampled:,} of {whole:,} epochs"
        )
        where = "an emulated chip" if engine == "rp2040" else "this computer"
        run = Comparison(source=f"The firmware’s solver, run on {where} on {which}")
        diff([sample], replace(analysis.options, average_s=0, track=False), engine, into=run)
    except SetupError as error:
        return Comparison(source=f"The firmware could not be run: {error}")
    return run
