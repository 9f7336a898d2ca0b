"""Plots of the solutions."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from boresight.core.geometry import Floats, angle_deg, azimuth_elevation
from boresight.report.analysis import Analysis
from boresight.report.canvas import BLUE, HALF, INK, ORANGE, Plot, TimeAxis, dots, finish, legend

_UPRIGHT = np.sin(np.radians(70))  # above this the azimuth says little and swings widely


def attitude_plots(analysis: Analysis, time: TimeAxis) -> list[Plot]:
    return [
        _attitude(analysis, time),
        _error(analysis, time),
        _histogram(analysis),
        _scatter(analysis),
    ]


def _error_name(analysis: Analysis) -> str:
    return "distance from the mean" if analysis.truth is None else "error"


def _attitude(analysis: Analysis, time: TimeAxis) -> Plot:
    upright = analysis.fixed and analysis.mean[2] > _UPRIGHT
    middle_deg = azimuth_elevation(analysis.mean)[0] if analysis.fixed else 180

    def angles(vectors: Floats) -> tuple[Floats, Floats]:
        az_deg, el_deg = azimuth_elevation(vectors)
        if upright:
            az = np.radians(az_deg)
            return (90 - el_deg) * np.sin(az), (90 - el_deg) * np.cos(az)
        return (az_deg - middle_deg + 180) % 360 - 180 + middle_deg, el_deg

    figure, panels = time.panels(2, 4.2)
    x = time(analysis.attitudes.time_ms)
    labels = ("lean to the east (°)", "lean to the north (°)")
    labels = labels if upright else ("azimuth (°)", "elevation (°)")
    solved, reference = angles(analysis.attitudes.boresight), angles(analysis.reference)
    for axes, label, own, true in zip(panels, labels, solved, reference, strict=True):
        if analysis.fixed:
            name = "mean" if analysis.truth is None else "truth"
            axes.axhline(float(np.nanmean(true)), color=ORANGE, label=name, zorder=3)
        elif analysis.truth is not None:
            dots(axes, x, true, ORANGE, label="truth")
        dots(axes, x, own, label="solution")
        axes.set_ylabel(label)
    legend(panels[0])
    caption = "One point for each solved epoch."
    caption += " Azimuth means little so near the zenith, so the lean is shown." * bool(upright)
    return finish(figure, "Attitude over time", caption)


def _error(analysis: Analysis, time: TimeAxis) -> Plot:
    figure, (axes,) = time.panels(1, 2.7)
    x = time(analysis.attitudes.time_ms)
    caption = "Sigma is the RMS error that the solver expects of that epoch. "
    if analysis.has_errors:
        dots(axes, x, analysis.error_deg, label=_error_name(analysis))
        caption += "When it is right, about two thirds of the errors lie below it."
    else:
        caption += "The error of a moving antenna cannot be shown without a truth."
    dots(axes, x, analysis.attitudes.sigma_deg, ORANGE, label="sigma")
    axes.set(ylabel="degrees", ylim=(0, None))
    legend(axes)
    return finish(figure, "Error over time", caption)


def _histogram(analysis: Analysis) -> Plot:
    figure = Figure(figsize=(HALF, 4.2))
    axes = figure.add_subplot()
    scored = ~np.isnan(analysis.error_deg)
    sigma_deg = np.maximum(analysis.attitudes.sigma_deg[scored], 0.01)
    values_deg = analysis.error_deg[scored] if analysis.has_errors else sigma_deg
    name = _error_name(analysis) if analysis.has_errors else "sigma"
    top_deg = max(np.quantile(values_deg, 0.99) * 1.3, 2 * np.median(sigma_deg))
    edges = np.linspace(0, top_deg, 41)
    counts = np.histogram(np.minimum(values_deg, top_deg), edges)[0]
    axes.stairs(100 * counts / counts.sum(), edges, fill=True, color=BLUE, label="found")
    caption = "The last bar holds everything beyond it."
    if analysis.has_errors:
        beyond = np.exp(-((edges[:, None] / sigma_deg[:: len(sigma_deg) // 2000 + 1]) ** 2))
        centres = (edges[1:] + edges[:-1]) / 2
        axes.plot(centres, -100 * np.diff(beyond.mean(axis=1)), color=ORANGE, label="from sigma")
        caption = f"The line is what the sigmas predict. {caption}"
        legend(axes)
    else:
        caption = f"Of the expected error, as there is no truth. {caption}"
    axes.set(xlabel=f"{name} (°)", ylabel="share of solutions (%)", xlim=(0, top_deg))
    return finish(figure, "Error histogram", caption)


def _scatter(analysis: Analysis) -> Plot:
    figure = Figure(figsize=(HALF, 4.2))
    axes = figure.add_subplot()
    if analysis.has_errors:
        caption = _offsets(axes, analysis)
    else:
        dots(axes, *azimuth_elevation(analysis.attitudes.boresight))
        axes.set(xlim=(0, 360), xticks=range(0, 361, 90), xlabel="azimuth (°)")
        axes.set(ylim=(-90, 90), yticks=range(-90, 91, 30), ylabel="elevation (°)")
        caption = "Every direction in which the antenna pointed."
    return finish(figure, "Boresight scatter", caption)


def _offsets(axes: Axes, analysis: Analysis) -> str:
    scored = ~np.isnan(analysis.error_deg)
    centre, solved = analysis.reference[scored], analysis.attitudes.boresight[scored]
    upright = analysis.fixed and analysis.mean[2] > _UPRIGHT
    # East and north near the zenith. Otherwise as seen from behind the antenna.
    right = np.cross([0, 1, 0], centre) if upright else np.cross(centre, [0, 1e-9, 1])
    up = np.cross(centre, right) if upright else np.cross(right, centre)
    bearing = np.arctan2(np.sum(solved * up, axis=1), np.sum(solved * right, axis=1))
    off_deg = angle_deg(solved, centre)
    dots(axes, off_deg * np.cos(bearing), off_deg * np.sin(bearing))
    sigma_deg = analysis.summary["sigma_deg"]
    axes.add_patch(Circle((0, 0), sigma_deg, fill=False, color=ORANGE, lw=1.5, zorder=3))
    axes.plot(0, 0, "+", color=INK, ms=12)
    reach_deg = 1.2 * max(np.quantile(off_deg, 0.99), sigma_deg)
    axes.set(xlim=(-reach_deg, reach_deg), ylim=(-reach_deg, reach_deg), aspect="equal")
    axes.set_xlabel("east (°)" if upright else "to the right (°)")
    axes.set_ylabel("north (°)" if upright else "upward (°)")
    middle = "mean" if analysis.truth is None else "truth"
    return f"Solutions around the {middle} (+). The circle is the RMS sigma."
