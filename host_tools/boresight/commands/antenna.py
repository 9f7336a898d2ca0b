"""Design a shorted annular patch antenna: a ring of copper whose inner edge is shorted to ground.

A larger ring has a narrower beam. The inner radius then tunes it to the frequency.
"""

import argparse
from dataclasses import asdict
from pathlib import Path

from boresight.commands import options
from boresight.core.errors import InputError

EXAMPLE = "boresight antenna --outer-radius-mm 45 -o patch.pdf"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--outer-radius-mm", type=float, metavar="R", help="default: that of greatest gain")
    add("--permittivity", type=float, default=2.33, metavar="ER", help="relative; default 2.33")
    add(
        "--thickness-mm", type=float, default=3.2, metavar="H", help="of the substrate; default 3.2"
    )
    add("--frequency-mhz", type=float, default=1575.42, metavar="F", help="default 1575.42 (L1)")
    add("-o", "--output", type=Path, metavar="FILE", help="draw it full size: .svg, .pdf or .png")
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from boresight.antenna.patch import Substrate, design

    substrate = Substrate(arguments.permittivity, arguments.thickness_mm)
    patch = design(arguments.outer_radius_mm, substrate, arguments.frequency_mhz)
    feed = f"{patch.feed_radius_mm:6.1f} mm   an estimate" if patch.feed_radius_mm else "  none"
    lines = [
        f"Shorted annular patch for {patch.frequency_mhz:g} MHz, on {substrate.thickness_mm:g} mm "
        f"of relative permittivity {substrate.permittivity:g}",
        f"  outer radius       {patch.outer_radius_mm:6.1f} mm   "
        f"the gain is greatest at {patch.greatest_gain_radius_mm:.1f} mm",
        f"  inner radius       {patch.inner_radius_mm:6.1f} mm   shorted to the ground plane",
        f"  effective radius   {patch.effective_radius_mm:6.1f} mm   with the fringing field",
        f"  50-ohm feed radius {feed}",
    ]
    if arguments.output:
        from boresight.antenna.patch_drawing import KINDS, draw
        from boresight.formats.files import output

        kind = arguments.output.suffix.lower().lstrip(".")
        if kind not in KINDS:
            raise InputError(f"{arguments.output}: a drawing's name must end in .svg, .pdf or .png")
        with output(arguments.output) as file:
            file.write(draw(patch, kind))
        lines.append(f"Drawn at full size in {arguments.output}")
    else:
        lines.append("Add -o patch.pdf to draw it at full size.")
    summary = asdict(patch)
    summary.update(summary.pop("substrate"))
    options.show(arguments, summary, "\n".join(lines))
    return 0
