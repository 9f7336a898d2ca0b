"""Plots of the firmware's agreement with numpy, and of the record's own health."""

import numpy as np
from matplotlib.axes import Axes

from boresight.analysis.check import Health
from boresight.report.analysis import Analysis
from boresight.report.canvas import BLUE, INK, ORANGE, RED, Plot, TimeAxis, dots, finish, legend
from boresight.report.firmware import Comparison

_FINEST_DEG = 1e-4
_MOST_MARKS = 2000


def firmware_plot(comparison: Comparison, time: TimeAxis) -> Plot:
    figure, (axes,) = time.panels(1, 2.5)
    time_ms, apart_deg, tolerance_deg = np.hstack(comparison.parts)
    dots(axes, time(time_ms), np.maximum(apart_deg, _FINEST_DEG), label="difference")
    dots(axes, time(time_ms), tolerance_deg, ORANGE, label="tolerance")
    if (beyond := apart_deg > tolerance_deg).any():
        dots(axes, time(time_ms[beyond]), apart_deg[beyond], RED, label="beyond it")
    axes.set(yscale="log", ylabel="degrees")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    legend(axes)
    caption = "The angle between the firmware’s integer solution and the float64 reference."
    return finish(figure, "Firmware minus numpy", caption)


def health_plot(analysis: Analysis, health: Health, time: TimeAxis) -> Plot:
    battery = [(each.time_ms, each.volts) for each in health.battery if each.time_ms]
    time_ms, volts = np.array(battery).reshape(-1, 2).T
    has_battery = bool(np.isfinite(volts).any())
    figure, panels = time.panels(1 + has_battery, 2.3 + 1.6 * has_battery)
    dots(panels[0], time(analysis.attitudes.time_ms), analysis.tracked, label="tracked")
    panels[0].set(ylabel="satellites", ylim=(-0.5, 1.1 * analysis.tracked.max() + 1))
    if has_battery:
        panels[1].plot(time(time_ms), volts, ".-", ms=2, color=BLUE)
        panels[1].set(ylabel="battery (V)", ylim=(3, 4.3))
    for axes in panels:
        _mark_trouble(axes, health, time)
    legend(panels[0])
    caption = "Gaps are shaded, and a dashed line is a reset or a log that was cut off."
    if not has_battery:
        caption += " This record holds no battery voltage."
    return finish(figure, "Battery, gaps and resets", caption)


def _mark_trouble(axes: Axes, health: Health, time: TimeAxis) -> None:
    frame = axes.get_xaxis_transform()  # y from 0 at the bottom to 1 at the top
    if health.gaps:
        longest = sorted(health.gaps, key=lambda gap: -gap.epochs)[:_MOST_MARKS]
        ends = time(np.array([(gap.after_ms, gap.before_ms) for gap in longest]))
        spans = [(start, end - start) for start, end in ends if np.isfinite(end - start)]
        axes.broken_barh(spans, (0, 1), color=RED, alpha=0.25, lw=0.8, label="gap", transform=frame)
    if resets := [note.time_ms for note in health.resets[:_MOST_MARKS] if note.time_ms]:
        x = time(np.array(resets))
        axes.vlines(x, 0, 1, colors=INK, linestyles="dashed", label="reset", transform=frame)
