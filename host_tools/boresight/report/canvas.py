"""What the plots share: their look, their time axis and their way into the page.

No text of the user's is ever drawn, because matplotlib would read `$` as mathematics.
"""

import base64
from contextlib import AbstractContextManager
from dataclasses import dataclass
from io import BytesIO

import numpy as np
from matplotlib import dates, style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from PIL import Image

from boresight.core.geometry import Floats, Ints
from boresight.core.gpstime import DAY_MS, utc_datetime
from boresight.core.observations import WEEK_MS

BLUE, ORANGE, RED, INK, GREY = "#2166ac", "#e08214", "#c0272d", "#1c2530", "#8a94a0"
# Grey at zero, not white, so that a well-behaved track still shows.
WEAK_TO_STRONG = LinearSegmentedColormap.from_list("", ["#7f0f14", RED, "#d9dde2", BLUE, "#0b3361"])
WIDE, HALF = 10.0, 4.9  # inches
_DPI = 190  # two pixels to each of the page's, for sharp screens and for print
_MOST_POINTS = 100_000

_LOOK = {
    "font.size": 9,
    "figure.constrained_layout.use": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e8ec",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
}


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    wide: bool
    source: str  # a data URI


def look() -> AbstractContextManager[None]:
    return style.context(["default", _LOOK])


def finish(figure: Figure, title: str, caption: str) -> Plot:
    """As a picture with a palette, whose size does not grow with the length of the record."""
    figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    pixels = np.asarray(canvas.buffer_rgba())[..., :3]  # type: ignore[no-untyped-call]
    content = BytesIO()
    Image.fromarray(pixels).quantize(128, Image.Quantize.MAXCOVERAGE).save(content, "png")
    source = "data:image/png;base64," + base64.b64encode(content.getvalue()).decode()
    return Plot(title, caption, figure.get_figwidth() == WIDE, source)


def dots(
    axes: Axes, x: Floats | Ints, y: Floats | Ints, color: str = BLUE, label: str = ""
) -> None:
    """Points that are smaller and fainter the more there are."""
    stride = len(x) // _MOST_POINTS + 1
    size, alpha = (np.interp(np.log10(len(x) + 1), [2, 5], ends) for ends in ([4, 1], [0.9, 0.25]))
    x, y = x[::stride], y[::stride]
    axes.plot(x, y, "o", ms=size, mew=0, alpha=alpha, color=color, label=label)


def legend(axes: Axes) -> None:
    """In a row above the plot, where it hides nothing."""
    box = axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0.1)
    for handle in box.legend_handles:
        if handle:
            handle.set_alpha(1)
            if hasattr(handle, "set_markersize"):
                handle.set_markersize(5)


class TimeAxis:
    """UTC, or time from the start where the date is not known."""

    def __init__(self, time_ms: Ints) -> None:
        self.dated = bool((time_ms >= WEEK_MS).any())
        known_ms = time_ms[time_ms >= WEEK_MS] if self.dated else time_ms
        self.first_ms, self.last_ms = int(known_ms.min()), int(known_ms.max())

    def __call__(self, time_ms: Ints | Floats) -> Floats:
        """Places on the axis; NaN for an undated epoch among dated ones."""
        since_ms = np.asarray(time_ms) - self.first_ms
        if not self.dated:
            return np.asarray(since_ms / 60_000)
        origin = dates.date2num(utc_datetime(self.first_ms))  # type: ignore[no-untyped-call]
        return np.where(np.asarray(time_ms) >= WEEK_MS, origin + since_ms / DAY_MS, np.nan)

    def panels(self, count: int, height: float) -> tuple[Figure, list[Axes]]:
        figure = Figure(figsize=(WIDE, height))
        column = list(figure.subplots(count, sharex=True, squeeze=False)[:, 0])
        axes = column[-1]
        margin_ms = max((self.last_ms - self.first_ms) / 100, 1000)
        axes.set_xlim(*self(np.array([self.first_ms - margin_ms, self.last_ms + margin_ms])))
        axes.set_xlabel("UTC" if self.dated else "minutes from the start")
        if self.dated:
            locator = dates.AutoDateLocator()  # type: ignore[no-untyped-call]
            axes.xaxis.set_major_locator(locator)
            formatter = dates.ConciseDateFormatter(locator, show_offset=False)  # type: ignore[no-untyped-call]
            axes.xaxis.set_major_formatter(formatter)
        figure.align_ylabels()
        return figure, column
