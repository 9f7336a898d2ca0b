"""Filling the page. The template escapes everything, so the user's text stays text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import resources

import jinja2
import numpy as np

from boresight import __version__
from boresight.analysis.check import Health, Note
from boresight.analysis.statistics import summarise
from boresight.antenna.link_budget import HIGHEST_GROUND_KM
from boresight.core.geometry import azimuth_elevation
from boresight.core.gpstime import utc_datetime
from boresight.core.observations import BANDS, SYSTEM_NAMES, SYSTEMS, WEEK_MS
from boresight.report.analysis import Analysis
from boresight.report.answer import Answer, answer
from boresight.report.attitude_plots import attitude_plots
from boresight.report.bands import band_figures
from boresight.report.body import body_figures
from boresight.report.body_plots import body_plots
from boresight.report.canvas import Plot, TimeAxis, look
from boresight.report.firmware import Comparison
from boresight.report.pattern_plots import pattern_plots
from boresight.report.record_plots import firmware_plot, health_plot
from boresight.report.residuals import Residuals
from boresight.report.signal_plots import signal_plots

_MOST_INCIDENTS = 40


@dataclass(frozen=True)
class Sources:
    """What the page was made from, in the user's words."""

    record: str
    truth: str | None
    receiver: int
    logged_settings: bool
    warnings: Sequence[str]


def render(
    analysis: Analysis, firmware: Comparison, health: Health, sources: Sources
) -> tuple[str, Answer]:
    time, solved = TimeAxis(analysis.attitudes.time_ms), analysis.summary["solved"]
    bands, body = band_figures(analysis), body_figures(analysis)
    residuals = {band.name: band.residuals for band in bands if band.residuals}
    with look():
        plots = {
            "attitude": attitude_plots(analysis, time) if solved else [],
            "body": body_plots(analysis, time) if body and solved else [],
            "pattern": pattern_plots(analysis.options),
            "signals": _signal_plots(analysis, residuals),
            "firmware": [firmware_plot(firmware, time)] if firmware.solved else [],
            "health": [health_plot(analysis, health, time)],
        }
    methods = [
        {"name": name, "chosen": each is analysis.attitudes, **summarise(each, analysis.reference)}
        for name, each in analysis.methods.items()
    ]
    incidents = _incidents(health, sources.warnings)
    heard = {SYSTEMS[code >> 8] for code in set(analysis.sample.sv.tolist())}
    words = answer(analysis, next(iter(residuals.values()), None))
    page = _template().render(
        version=__version__,
        sources=sources,
        analysis=analysis,
        summary=analysis.summary,
        mean=[float(angle) for angle in azimuth_elevation(analysis.mean)],
        answer=words,
        start=_when(time.first_ms),
        duration=_duration((time.last_ms - time.first_ms) / 1000),
        systems=[name for key, name in zip(SYSTEMS, SYSTEM_NAMES, strict=True) if key in heard],
        place=_place(analysis),
        plots=plots,
        bands=bands,
        body=body,
        methods=methods,
        firmware=firmware,
        health=health,
        incidents=incidents[:_MOST_INCIDENTS],
        more_incidents=max(len(incidents) - _MOST_INCIDENTS, 0),
    )
    return page, words


def _signal_plots(analysis: Analysis, bands: Mapping[str, Residuals]) -> list[Plot]:
    """Every band's, with single satellites on the first alone."""
    named = analysis.sample.bands != BANDS[:1]
    return [
        replace(plot, title=f"{plot.title}, on {name}") if named else plot
        for place, (name, residuals) in enumerate(bands.items())
        for plot in signal_plots(analysis, residuals, by_satellite=not place)
    ]


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["figure"] = lambda value, form: "–" if value is None else f"{value:{form}}"
    return environment.from_string((resources.files(__package__) / "page.html").read_text("utf-8"))


def _incidents(health: Health, warnings: Sequence[str]) -> list[tuple[str, str, str]]:
    """Time, kind and detail, with the gravest kinds first in case the list is cut."""

    def row(note: Note, kind: str) -> tuple[str, str, str]:
        when = _when(note.time_ms) if note.time_ms else f"{note.uptime_s} s after boot"
        return when, kind, f"MCU{note.board} {note.name}{': ' * bool(note.detail)}{note.detail}"

    resets = set(map(id, health.resets))
    return [
        *(row(note, "reset") for note in health.resets),
        *(("", "damage", text) for text in health.damage),
        *(("", "warning", text) for text in warnings),
        *(row(note, "loss") for note in health.losses),
        *(
            (
                _when(gap.after_ms),
                "gap",
                f"{_duration((gap.before_ms - gap.after_ms) / 1000)}; "
                f"epochs missing from receiver {'AB'[gap.receiver]}: {gap.epochs:,}",
            )
            for gap in health.gaps
        ),
        *(row(note, "event") for note in health.events if id(note) not in resets),
    ]


def _place(analysis: Analysis) -> str:
    """A page gets passed on, so it gives no place more finely than a tenth of a degree."""
    known = analysis.sample.positions[~np.isnan(analysis.sample.positions[:, 0])]
    if not len(known):
        return ""
    heights_km = np.nan_to_num(known[:, 2]) / 1000
    if np.median(heights_km) > 10 * HIGHEST_GROUND_KM:
        low, high = np.rint(np.quantile(heights_km, [0.01, 0.99]))
        return f"in orbit, {low:.0f}{f' to {high:.0f}' * bool(high > low)} km up"
    first, last = (
        f"{abs(lat):.1f}° {'NS'[int(lat < 0)]}, {abs(lon):.1f}° {'EW'[int(lon < 0)]}"
        for lat, lon, _ in known[[0, -1]]
    )
    return f"near {first}" if first == last else f"from {first} to {last}"


def _when(time_ms: int) -> str:
    if time_ms < WEEK_MS:
        return f"second {time_ms // 1000} of an unknown week"
    return f"{utc_datetime(time_ms):%Y-%m-%d %H:%M:%S} UTC"


def _duration(seconds: float) -> str:
    for unit, length_s in ("days", 86_400), ("hours", 3600), ("minutes", 60):
        if seconds >= 2 * length_s:
            return f"{round(seconds / length_s, 1):g} {unit}"
    return f"{seconds:.3g} s"
