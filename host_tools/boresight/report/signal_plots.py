"""Plots of single satellites' signals."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure

from boresight.antenna import Antenna
from boresight.core.geometry import Floats
from boresight.core.observations import sv_name
from boresight.report.analysis import Analysis
from boresight.report.canvas import (
    BLUE,
    GREY,
    HALF,
    INK,
    ORANGE,
    RED,
    WEAK_TO_STRONG,
    WIDE,
    Plot,
    dots,
    finish,
    legend,
)
from boresight.report.residuals import Residuals

_DENSITY = LinearSegmentedColormap.from_list("", ["#dbe8f5", BLUE, "#0b3361"])
_REACH_DB = 8
_COLUMNS = 14
_MOST_PANELS = 210


def signal_plots(analysis: Analysis, residuals: Residuals, by_satellite: bool = True) -> list[Plot]:
    antenna = analysis.options.antenna.band(residuals.band)
    source = "the mean solution" if analysis.fixed else "each epoch’s solution"
    source = source if analysis.truth is None else "the truth"
    plots = [_sky(residuals), _gain(residuals, antenna, source)]
    return [*plots, _angles(residuals, antenna, source)] if by_satellite else plots


def _sky(residuals: Residuals) -> Plot:
    figure = Figure(figsize=(HALF, 4.4))
    axes = figure.add_subplot(projection="polar", theta_offset=np.pi / 2, theta_direction=-1)
    block = residuals.block
    places = len(np.unique(np.rint(block.sight * 40) @ [1, 100, 10_000]))  # that the tracks cover
    # Shuffled, so that no satellite or hour is always painted on top.
    rows = np.random.default_rng(0).permutation(len(block.sv))
    points = axes.scatter(
        np.radians(block.az_deg[rows]),
        90 - block.el_deg[rows],
        c=residuals.directional_db[rows],
        s=np.clip(6000 / places, 3, 30),
        cmap=WEAK_TO_STRONG,
        vmin=-_REACH_DB,
        vmax=_REACH_DB,
        linewidths=0,
    )
    axes.set_xticks(np.radians([0, 90, 180, 270]), ["N", "E", "S", "W"])
    axes.set_yticks([30, 60, 90], ["60°", "30°", "0°"])
    axes.set_ylim(0, max(90, 91 - block.el_deg.min()))
    axes.set_axisbelow(False)
    axes.grid(color=GREY, lw=0.4)
    figure.colorbar(points, label="measured less expected (dB)", shrink=0.7, extend="both")
    caption = "Each satellite’s track. Red is weaker than expected: a red patch is an obstruction."
    return finish(figure, "Sky plot of residuals", caption)


def _gain(residuals: Residuals, antenna: Antenna, source: str) -> Plot:
    figure = Figure(figsize=(HALF, 4.4))
    axes = figure.add_subplot()
    # The common gain was taken out epoch by epoch; its usual value puts the dB-Hz back.
    level_db = residuals.gain_db + residuals.common_dbhz
    widest_deg = max(90, residuals.angle_deg.max())
    low_db, high_db = np.quantile(level_db, [0.001, 0.9999]) + np.array([-2, 3])
    extent = [(0, widest_deg), (low_db, high_db)]
    axes.hist2d(
        residuals.angle_deg,
        level_db,
        bins=90,
        range=extent,
        cmin=1,
        cmap=_DENSITY,
        norm=LogNorm(),
    )

    def curve(angle_deg: Floats, fitted: bool) -> tuple[Floats, Floats]:
        cosine = np.cos(np.radians(angle_deg))
        gain_db = antenna.gain_at(cosine) + fitted * residuals.curve(cosine)
        return angle_deg, gain_db + residuals.common_dbhz

    seen_deg = np.linspace(*np.quantile(residuals.angle_deg, [0.001, 0.999]))
    axes.plot(*curve(np.linspace(0, widest_deg), False), color=ORANGE, lw=2, label="antenna file")
    axes.plot(*curve(seen_deg, True), "--", color=INK, label="fitted to this record")
    axes.set(xlabel="angle from the boresight (°)", ylabel="corrected C/N0 (dB-Hz)")
    axes.grid(True)
    legend(axes)
    caption = (
        "Corrected for range, transmit pattern and satellite power, with angles from "
        f"{source}. The steeper the curve and the thinner the band, the better the attitude."
    )
    return finish(figure, "C/N0 against off-boresight angle", caption)


def _angles(residuals: Residuals, antenna: Antenna, source: str) -> Plot:
    """The panels are cells of one plot, since a hundred real ones take seconds to draw."""
    angles_deg = np.linspace(120, 0, 241)
    rising_db = np.maximum.accumulate(antenna.gain_at(np.cos(np.radians(angles_deg))))
    measured_deg = np.interp(residuals.gain_db, rising_db, angles_deg)
    codes, panel = np.unique(residuals.block.sv, return_inverse=True)
    codes = codes[:_MOST_PANELS]
    columns = min(_COLUMNS, max(8, int(np.sqrt(3 * len(codes)))))
    rows = -(-len(codes) // columns)
    pitch = np.array([108, -128])
    corners = np.stack(np.divmod(np.arange(len(codes)), columns)[::-1], axis=-1) * pitch
    shown = panel < len(codes)
    points = np.minimum(np.stack([residuals.angle_deg, measured_deg], axis=-1), 96)[shown]

    figure = Figure(figsize=(WIDE, WIDE * rows * -pitch[1] / (columns * pitch[0])))
    figure.set_layout_engine("none")
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set(xlim=(-6, columns * pitch[0] - 6), ylim=((rows - 1) * pitch[1] - 6, -pitch[1] - 6))
    axes.set_axis_off()
    dots(axes, *(points + corners[panel[shown]]).T)
    frame, diagonal = [(0, 0), (90, 0), (90, 90), (0, 90), (0, 0)], [(0, 0), (90, 90)]
    for shape, color in (frame, "#cfd5db"), (diagonal, ORANGE):
        lines = [corner + shape for corner in corners]
        axes.add_collection(LineCollection(lines, colors=color, linewidths=0.7, zorder=3))
    for index, (code, (x, y)) in enumerate(zip(codes, corners, strict=True)):
        bias_deg = round(np.median((measured_deg - residuals.angle_deg)[panel == index]))
        axes.text(x, y + 99, sv_name(code), size=8, weight="bold", color=INK)
        color = RED if abs(bias_deg) >= 10 else "#5b6673"
        axes.text(
            x + 90, y + 99, f"{bias_deg:+d}°".replace("+0", "0"), size=8, ha="right", color=color
        )
    caption = (
        f"Across, the angle from the boresight by {source}. Up, the angle that the signal’s "
        "strength implies. Both run from 0° to 90°, so a good satellite follows the diagonal. "
        "The number is its median departure."
    )
    return finish(figure, "Measured against true angle, by satellite", caption)
