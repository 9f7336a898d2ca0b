"""Plots of the tracker's three axes."""

import numpy as np
from matplotlib.axes import Axes

from boresight.core.geometry import Floats
from boresight.core.orientations import EULER_NAMES, euler_deg_of
from boresight.core.tracks import State, Tracks
from boresight.report.analysis import Analysis
from boresight.report.body import euler_errors_deg
from boresight.report.canvas import GREY, ORANGE, RED, Plot, TimeAxis, dots, finish, legend

_SHADES = {State.SEARCHING: GREY, State.LOST: RED, State.NO_YAW: "#d9c21f"}
_MOST_SPANS = 2000
_FINEST_DEG = 0.05


def body_plots(analysis: Analysis, time: TimeAxis) -> list[Plot]:
    assert analysis.tracks is not None
    return [plot(analysis.tracks, analysis.true_body, time) for plot in (_angles, _errors)]


def _angles(tracks: Tracks, true: Floats | None, time: TimeAxis) -> Plot:
    figure, panels = time.panels(3, 5.4)
    x, angles_deg = time(tracks.time_ms), tracks.euler_deg
    for index, axes in enumerate(panels):
        if true is not None:
            dots(axes, x, euler_deg_of(true)[:, index], ORANGE, label="truth")
        dots(axes, x, angles_deg[:, index], label="tracker")
        axes.set_ylabel(f"{EULER_NAMES[index]} (°)")
        _shade(axes, tracks, x)
    legend(panels[0])
    caption = "Where the plot is shaded the tracker has no lock, and gives only its best guess."
    return finish(figure, "Yaw, pitch and roll over time", caption)


def _errors(tracks: Tracks, true: Floats | None, time: TimeAxis) -> Plot:
    figure, panels = time.panels(3, 5.4)
    x = time(tracks.time_ms)
    for index, axes in enumerate(panels):
        if true is not None:
            error_deg = np.abs(euler_errors_deg(tracks.quaternion, true)[:, index])
            dots(axes, x, np.maximum(error_deg, _FINEST_DEG), label="error")
        dots(axes, x, np.maximum(tracks.sigma_deg[:, index], _FINEST_DEG), ORANGE, label="sigma")
        axes.set(yscale="log", ylim=(0.8 * _FINEST_DEG, 250), ylabel=f"{EULER_NAMES[index]} (°)")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
        _shade(axes, tracks, x)
    legend(panels[0])
    caption = "With the nose near the vertical, yaw and roll lose their meaning and both grow."
    what = "Sigma" if true is None else "Error and sigma"
    return finish(figure, f"{what} of each axis", caption)


def _shade(axes: Axes, tracks: Tracks, x: Floats) -> None:
    frame = axes.get_xaxis_transform()  # y from 0 at the bottom to 1 at the top
    for state, color in _SHADES.items():
        edges = np.flatnonzero(np.diff(tracks.state == state, prepend=False, append=False))
        ends = x[np.minimum(edges, len(x) - 1)].reshape(-1, 2)[:_MOST_SPANS]
        if spans := [(start, end - start) for start, end in ends if np.isfinite(end - start)]:
            label = state.word.replace("-", " ")
            axes.broken_barh(
                spans, (0, 1), color=color, alpha=0.2, lw=0.6, label=label, transform=frame
            )
