"""Each side as the maker will make it, drawn from the plots by gerbonara, without KiCad."""

import io
import warnings
from pathlib import Path

import numpy as np
import resvg_py
from gerbonara import ExcellonFile, GerberFile
from PIL import Image, ImageChops, ImageOps
from scipy import ndimage

from pcb.placement import SIZE
from pcb.shapes import TOP

MARGIN = 2.0
_BARE, _COVERED, _TIN, _INK, _PAPER = "#12472b", "#1f7a45", "#d4b95e", "#ffffff", "#ffffff"
_MM_PER_INCH, _PAGE = 25.4, (210, 279)  # fits both A4 and Letter


def read(plots: Path, name: str) -> ExcellonFile | GerberFile:
    (path,) = plots.glob(f"*-{name}.*")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*G90 header statement")  # KiCad has always put it there
        return (ExcellonFile if path.suffix == ".drl" else GerberFile).open(path)


def layer(plots: Path, name: str, pixels_per_mm: int) -> Image.Image:
    """White where the plot has something, seen from the top side and with a margin all round."""
    bounds = (-MARGIN, -MARGIN), (SIZE + MARGIN, SIZE + MARGIN)
    svg = str(read(plots, name).to_svg(force_bounds=bounds, fg="white", bg="black"))
    width = round((SIZE + 2 * MARGIN) * pixels_per_mm)
    png = resvg_py.svg_to_bytes(
        svg_string=svg, width=width, height=width, background="black", dpi=96
    )
    return Image.open(io.BytesIO(bytes(png))).convert("L")


def side(plots: Path, which: str, pixels_per_mm: int = 16) -> Image.Image:
    names = (f"{which}_Cu", f"{which}_Mask", f"{which}_SilkS", "PTH", "NPTH", "Edge_Cuts")
    copper, openings, ink, plated, bare, edge = (layer(plots, n, pixels_per_mm) for n in names)
    picture = Image.new("RGB", copper.size, _BARE)
    for colour, where in (
        (_COVERED, copper),
        (_TIN, ImageChops.multiply(copper, openings)),
        (_INK, ink),
        ("black", plated),
        (_PAPER, bare),
        (_PAPER, _outside(edge)),
    ):
        picture.paste(colour, mask=where)
    return picture if which == TOP else ImageOps.mirror(picture)


def full_size(plots: Path, path: Path, pixels_per_mm: int = 24) -> None:
    """A page with the top side's pads, holes and legend, to print and lay the parts on."""
    pads, ink, edge, plated, bare = (
        layer(plots, name, pixels_per_mm)
        for name in ("F_Mask", "F_SilkS", "Edge_Cuts", "PTH", "NPTH")
    )
    page = Image.new("L", (_PAGE[0] * pixels_per_mm, _PAGE[1] * pixels_per_mm), "white")
    corner = ((page.width - pads.width) // 2, 30 * pixels_per_mm)
    for colour, where in (
        ("black", pads),
        ("black", ink),
        ("black", edge),
        ("white", plated),
        ("gray", bare),
    ):
        page.paste(colour, corner, where)
    page.save(path, resolution=pixels_per_mm * _MM_PER_INCH)


def _outside(edge: Image.Image) -> Image.Image:
    outside = ndimage.binary_fill_holes(np.asarray(edge) > 64) == 0
    return Image.fromarray(outside)
