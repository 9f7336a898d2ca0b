"""A patch antenna at full size: one millimetre on the page is one on the board."""

import math
from io import BytesIO

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from boresight.antenna.patch import Patch

KINDS = ("svg", "pdf", "png")
_COPPER, _SUBSTRATE = "#e2a06b", "#f1ede2"
_GROUND_PER_RADIUS = 150 / 45  # the thesis's board
_MM_PER_INCH = 25.4


def draw(patch: Patch, kind: str) -> bytes:
    """The top view above a section, as a file of one of `KINDS`."""
    half_mm = round(patch.outer_radius_mm * _GROUND_PER_RADIUS / 10) * 5 or 5
    edge_mm = max(half_mm, 70) + 7
    section_mm = -half_mm - 16 - patch.substrate.thickness_mm
    bottom_mm, top_mm = section_mm - 36, half_mm + 20
    figure = Figure(figsize=(2 * edge_mm / _MM_PER_INCH, (top_mm - bottom_mm) / _MM_PER_INCH))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-edge_mm, edge_mm), ylim=(bottom_mm, top_mm))
    axes.set_axis_off()
    with rc_context({"font.size": 8, "lines.linewidth": 0.6, "patch.linewidth": 0.5}):
        axes.text(
            0,
            half_mm + 7,
            f"Shorted annular patch for {patch.frequency_mhz:g} MHz\n"
            f"substrate {patch.substrate.thickness_mm:g} mm thick, relative permittivity "
            f"{patch.substrate.permittivity:g}, on a ground plane {2 * half_mm} mm square",
            ha="center",
        )
        _top_view(axes, patch, half_mm)
        _section(axes, patch, half_mm, section_mm)
        _ruler(axes, bottom_mm + 14)
        content = BytesIO()
        figure.savefig(content, format=kind, dpi=min(200, 4000 / figure.get_figheight()))
    return content.getvalue()


def _top_view(axes: Axes, patch: Patch, half_mm: float) -> None:
    board = Rectangle((-half_mm, -half_mm), 2 * half_mm, 2 * half_mm, fc=_SUBSTRATE, ec="black")
    axes.add_patch(board)
    axes.add_patch(Circle((0, 0), patch.outer_radius_mm, fc=_COPPER, ec="black", gid="outer"))
    axes.add_patch(Circle((0, 0), patch.inner_radius_mm, fc=_SUBSTRATE, ec="black", gid="inner"))
    axes.plot(0, 0, "k+")
    _radius(axes, patch.outer_radius_mm, 135, half_mm, f"outer R {patch.outer_radius_mm:.2f}")
    _radius(
        axes,
        patch.inner_radius_mm,
        225,
        half_mm,
        f"inner R {patch.inner_radius_mm:.2f},\nshorted to ground all round",
    )
    if patch.feed_radius_mm:
        feed_mm = patch.feed_radius_mm
        for centre in ((feed_mm, 0), (0, -feed_mm)):
            axes.add_patch(Circle(centre, 0.65, color="black"))
        axes.annotate(
            f"two feeds 90° apart,\nabout R {feed_mm:.1f}",
            (feed_mm, 0),
            (0.6 * half_mm, 0.7 * half_mm),
            ha="center",
            arrowprops={"arrowstyle": "-", "lw": 0.4},
        )


def _radius(axes: Axes, radius_mm: float, angle_deg: float, half_mm: float, label: str) -> None:
    x, y = math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))
    arrow = {"arrowstyle": "->", "lw": 0.4, "shrinkB": 0}
    place = (0.85 * half_mm * x, 1.05 * half_mm * y)
    axes.annotate(label, (radius_mm * x, radius_mm * y), place, ha="center", arrowprops=arrow)


def _section(axes: Axes, patch: Patch, half_mm: float, ground_mm: float) -> None:
    thickness_mm = patch.substrate.thickness_mm
    top_mm = ground_mm + thickness_mm
    axes.add_patch(Rectangle((-half_mm, ground_mm), 2 * half_mm, thickness_mm, fc=_SUBSTRATE))
    axes.plot([-half_mm, half_mm], [ground_mm, ground_mm], color=_COPPER, lw=1.5)
    for side in (-1, 1):
        inner_mm, outer_mm = side * patch.inner_radius_mm, side * patch.outer_radius_mm
        axes.plot(
            [inner_mm, inner_mm, outer_mm], [ground_mm, top_mm, top_mm], color=_COPPER, lw=1.5
        )
    if patch.feed_radius_mm:
        axes.plot([patch.feed_radius_mm] * 2, [ground_mm - 4, top_mm], "k", lw=1.2)
    axes.text(-half_mm, top_mm + 4, "Section through a feed")


def _ruler(axes: Axes, y_mm: float) -> None:
    axes.plot([-50, 50], [y_mm, y_mm], "k")
    for x_mm in range(-50, 51, 10):
        axes.plot([x_mm, x_mm], [y_mm, y_mm + 2], "k")
    axes.text(0, y_mm - 5, "100 mm when printed at 100%. Dimensions in mm.", ha="center")
