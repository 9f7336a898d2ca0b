"""Plots of an antenna's gain over the body's whole sphere."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from boresight.antenna.pattern import Pattern, less_rings
from boresight.core.geometry import Floats, angle_deg, unit_vector
from boresight.report.canvas import INK, WEAK_TO_STRONG, WIDE, Plot, finish
from boresight.solving import Options

_AZ_DEG, _OFF_DEG = np.meshgrid(np.linspace(0, 360, 145), np.linspace(0, 90, 61))
_RANGE_DB = 20
_UNSURE_DB = 4.5
_ROUND_DB, _LOPSIDED_DB = 0.3, 1.0


def pattern_plots(options: Options) -> list[Plot]:
    mount = unit_vector(*options.mount_a or (0, 90))
    return [_pattern(band, own, mount) for band, own in options.antenna.patterns.items()]


def _pattern(band: str, pattern: Pattern, mount: Floats) -> Plot:
    figure = Figure(figsize=(WIDE, 3.7))
    polar = {"projection": "polar", "theta_offset": np.pi / 2, "theta_direction": -1}
    panels = figure.subplots(1, 3, subplot_kw=polar)
    top, bottom = (unit_vector(_AZ_DEG, sign * (90 - _OFF_DEG)) for sign in (1, -1))
    facing = top if mount[2] >= 0 else bottom
    levels_db = np.arange(-_RANGE_DB, 0.1)
    for axes, sight, title in zip(panels, (top, bottom), ("top half", "bottom half"), strict=False):
        filled = _disc(axes, pattern, sight, pattern.gain.at(sight), levels_db, "viridis")
        axes.set_title(f"gain over the {title}")
    figure.colorbar(
        filled, ax=panels[:2], label="dB from the peak", shrink=0.7, ticks=levels_db[::5]
    )

    lopsided_db = pattern.lopsided_cdb / 100
    reach_db = max(np.ceil(2.5 * lopsided_db), 1)
    less_db = less_rings(pattern.gain.at, facing.reshape(-1, 3), mount).reshape(_AZ_DEG.shape)
    levels_db = np.linspace(-reach_db, reach_db, 21)
    filled = _disc(panels[2], pattern, facing, less_db, levels_db, WEAK_TO_STRONG)
    panels[2].set_title(f"{'top' if facing is top else 'bottom'} half less a round pattern")
    figure.colorbar(filled, ax=panels[2], label="dB", shrink=0.7, ticks=levels_db[::5])

    sights = np.vstack([top, bottom]).reshape(-1, 3)
    sure = pattern.noise.at(sights) <= max(_UNSURE_DB, pattern.noise.at(sights).min())
    peak_deg = angle_deg(sights[sure][np.argmax(pattern.gain.at(sights[sure]))], mount)
    how = "nearly round" if lopsided_db < _ROUND_DB else "a little lopsided"
    how = "lopsided" if lopsided_db >= _LOPSIDED_DB else how
    caption = (
        f"It is {how}: {lopsided_db:.1f} dB (RMS) from a round pattern, and strongest "
        f"{peak_deg:.0f}° off its axis. Where it is hatched a level is unsure by over "
        f"{_UNSURE_DB} dB."
    )
    if pattern.unseen:
        caption += f" The calibration did not see the {' or the '.join(pattern.unseen)}."
    return finish(figure, f"Pattern on {band}", caption)


def _disc(
    axes: Axes,
    pattern: Pattern,
    sight: Floats,
    values_db: Floats,
    levels_db: Floats,
    colors: Colormap | str,
) -> ScalarMappable:
    """One half of the sphere, as it is seen from above the body."""
    around = np.radians(_AZ_DEG)
    filled = axes.contourf(around, _OFF_DEG, values_db, levels_db, cmap=colors, extend="both")
    noise_db = pattern.noise.at(sight)
    if noise_db.max() > _UNSURE_DB:
        axes.contourf(
            around, _OFF_DEG, noise_db, [_UNSURE_DB, 100], colors=["#ffffff90"], hatches=["///"]
        )
    axes.set_xticks(np.radians([0, 90, 180, 270]), ["front", "right", "rear", "left"])
    axes.set_yticks([30, 60], [])
    axes.set_axisbelow(False)
    axes.grid(color=INK, lw=0.3)
    return filled
