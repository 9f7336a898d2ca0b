"""The firmware's solutions against numpy's, epoch by epoch."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from boresight.analysis.diffing import TOLERANCES, Difference, diff, diff_log
from boresight.core.attitudes import Attitudes
from boresight.core.errors import SetupError
from boresight.core.geometry import Floats, angle_deg
from boresight.report.analysis import Analysis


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
    sampled, whole = len(analysis.sample), len(analysis.tracked)
    which = "every epoch" if sampled == whole else f"a sample of {sampled:,} of {whole:,} epochs"
    run = Comparison(source=f"The firmware’s solver, run on this computer on {which}")
    try:
        diff([analysis.sample], replace(analysis.options, average_s=0), into=run)
    except SetupError as error:
        return Comparison(source=f"The firmware could not be run: {error}")
    return run
