"""What each band of a record holds, and what it is worth by itself."""

from dataclasses import dataclass

from boresight.analysis.statistics import Summary, summarise
from boresight.reference import likelihood
from boresight.report.analysis import Analysis
from boresight.report.residuals import Residuals, residuals_of, rms


@dataclass(frozen=True)
class BandFigures:
    name: str
    satellites: float  # in an average epoch
    level_dbhz: float
    residuals: Residuals | None  # None if the band is left out, or nothing was solved
    alone: Summary | None  # of `likelihood` on this band; None if it is left out

    @property
    def residual_db(self) -> float | None:
        return rms(self.residuals.residual_db) if self.residuals else None


def band_figures(analysis: Analysis) -> list[BandFigures]:
    """From the sample, with the fullest band first."""
    sample, antenna = analysis.sample, analysis.options.antenna
    figures: list[BandFigures] = []
    heard = {name: sample.band(name) for name in sample.bands}
    for name in sorted(heard, key=lambda name: -len(heard[name].sv)):
        residuals = alone = None
        # A file that has none of the record's bands lends its first to the fullest.
        stands_in = not figures and not heard.keys() & set(antenna.bands)
        if name in antenna.bands or stands_in:
            tables = antenna.first_band if stands_in else name
            solved = likelihood.solve(
                heard[name], antenna.band(tables), analysis.options.altitude_km
            )
            alone = summarise(solved, analysis.reference[:: analysis.stride])
            residuals = residuals_of(analysis, tables) if analysis.summary["solved"] else None
        satellites, level_dbhz = heard[name].counts.mean(), heard[name].cn0_dbhz.mean()
        figures.append(BandFigures(name, float(satellites), float(level_dbhz), residuals, alone))
    return figures
