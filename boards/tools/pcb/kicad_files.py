"""The board and its project as KiCad 6 files. The ground pours are left for KiCad to fill."""

import json
import math
import uuid
from collections.abc import Iterable, Iterator
from itertools import count, pairwise

from boresight.hardware.netlist import Netlist
from pcb.legend import REVISION, legend, short_value
from pcb.placement import SIZE, Placed, place
from pcb.routes import SIGNAL_WIDTH, route
from pcb.shapes import BOTTOM, TOP, Line, Pad, Point, Text, shifted

THICKNESS = 1.6
# Each is looser than the 0.15 mm tracks and gaps and 0.3 mm holes that budget makers offer.
CLEARANCE, EDGE_CLEARANCE, VIA_SIZE, VIA_DRILL = 0.2, 0.5, 0.8, 0.4
_POUR_CLEARANCE, _CORNER_RADIUS = 0.25, 2.0
_ORIGIN = (100.0, 50.0)  # on KiCad's sheet
_LAYERS = {
    **{0: "F.Cu", 31: "B.Cu", 34: "B.Paste", 35: "F.Paste", 36: "B.SilkS", 37: "F.SilkS"},
    **{38: "B.Mask", 39: "F.Mask", 44: "Edge.Cuts", 46: "B.CrtYd", 47: "F.CrtYd"},
    **{48: "B.Fab", 49: "F.Fab"},
}


def project() -> str:
    """The rules. The checks that KiCad would only warn of, or skip, are errors."""
    rules = {
        "min_clearance": CLEARANCE,
        "min_copper_edge_clearance": EDGE_CLEARANCE,
        "min_hole_clearance": 0.3,
        "min_hole_to_hole": 0.5,
        "min_silk_clearance": 0.0,
        "min_through_hole_diameter": VIA_DRILL,
        "min_track_width": SIGNAL_WIDTH,
        "min_via_annular_width": (VIA_SIZE - VIA_DRILL) / 2,
        "min_via_diameter": VIA_SIZE,
    }
    strict = ("missing_courtyard", "silk_over_copper", "silk_overlap", "track_dangling")
    strict_holes = ("via_dangling", "npth_inside_courtyard", "pth_inside_courtyard")
    severities = dict.fromkeys((*strict, *strict_holes), "error")
    default = {"name": "Default", "clearance": CLEARANCE, "track_width": SIGNAL_WIDTH}
    default |= {"via_diameter": VIA_SIZE, "via_drill": VIA_DRILL}
    design = {"meta": {"version": 2}, "rules": rules, "rule_severities": severities}
    settings = {
        "board": {"design_settings": design},
        "meta": {"filename": "carrier.kicad_pro", "version": 1},
        "net_settings": {"classes": [default], "meta": {"version": 2}},
    }
    return json.dumps(settings, indent=2) + "\n"


def board(parts: Netlist) -> str:
    placed = place(parts)
    tracks, vias = route(parts, placed)
    nets = ["", *sorted({net for part in parts.values() for net in part.nets.values()})]
    layers = (f'({n} "{name}" {"signal" if n < 32 else "user"})' for n, name in _LAYERS.items())
    items = [
        f'(general (thickness {THICKNESS})) (paper "A4")',
        f'(title_block (title "boresight carrier") (rev "{REVISION}"))',
        f"(layers {' '.join(layers)})",
        f"(setup (pad_to_mask_clearance 0.05) (aux_axis_origin {_on_sheet((0, SIZE))}))",
        *(f'(net {number} "{net}")' for number, net in enumerate(nets)),
        *(_footprint(item, nets) for item in placed.values()),
        *_outline(),
        *_drawings("gr", legend(parts, placed), _ORIGIN),
    ]
    items += (
        f"(segment (start {_on_sheet(start)}) (end {_on_sheet(end)}) (width {track.width}) "
        f'(layer "{track.side}.Cu") (net {nets.index(track.net)}) @)'
        for track in tracks
        for start, end in pairwise(track.points)
    )
    items += (
        f"(via (at {_on_sheet(via.at)}) (size {VIA_SIZE}) (drill {VIA_DRILL}) "
        f'(layers "F.Cu" "B.Cu") (net {nets.index(via.net)}) @)'
        for via in vias
    )
    items += (_pour(side, nets.index("GND")) for side in (TOP, BOTTOM))
    return _stamped("\n".join(["(kicad_pcb (version 20211014) (generator pcbnew)", *items, ")\n"]))


def _stamped(text: str) -> str:
    """Gives each "@" an identifier. KiCad's own are random, and would change with every build."""
    first, *rest = text.split("@")
    stamps = (uuid.uuid5(uuid.NAMESPACE_OID, str(number)) for number in count())
    return first + "".join(f"(tstamp {next(stamps)}){piece}" for piece in rest)


def _xy(point: Point, origin: Point = (0, 0)) -> str:
    return "{:.4f} {:.4f}".format(*shifted(point, origin))


def _on_sheet(point: Point) -> str:
    return _xy(point, _ORIGIN)


def _footprint(item: Placed, nets: list[str]) -> str:
    part, footprint = item.part, item.footprint
    mounting = "through_hole" if footprint.pads[0].drill else "smd"
    small = "(effects (font (size 0.5 0.5) (thickness 0.08)))"
    return "\n".join(
        [
            f'(footprint "{footprint.name}" (layer "F.Cu") (tedit 0) @ (at {_on_sheet(item.at)})',
            f"(attr {mounting})",
            f'(fp_text reference "{part.ref}" (at 0 -0.35) (layer "F.Fab") {small} @)',
            f'(fp_text value "{short_value(part.label)}" (at 0 0.35) (layer "F.Fab") {small} @)',
            *_drawings("fp", (*footprint.lines, *footprint.texts), (0, 0)),
            *(_pad(pad, item.net(pad), nets) for pad in footprint.pads),
            ")",
        ]
    )


def _pad(pad: Pad, net: str, nets: list[str]) -> str:
    if pad.drill:
        kind = "thru_hole" if pad.number else "np_thru_hole"
        shape = "rect" if pad.square else "circle"
        build = f"(drill {pad.drill}) (layers *.Cu *.Mask)"
    else:
        kind, shape, build = "smd", "rect", '(layers "F.Cu" "F.Paste" "F.Mask")'
    if net:
        build += f' (net {nets.index(net)} "{net}")'
    if not pad.number:
        build += " (clearance 1.1)"  # keeps copper from under a spacer
    return (
        f'(pad "{pad.number}" {kind} {shape} (at {_xy(pad.at)}) (size {_xy(pad.size)}) {build} @)'
    )


def _drawings(owner: str, shapes: Iterable[Line | Text], origin: Point) -> Iterator[str]:
    """`owner` is "gr" for the board and "fp" for a footprint."""
    for shape in shapes:
        if isinstance(shape, Line):
            for start, end in pairwise(shape.points):
                yield (
                    f"({owner}_line (start {_xy(start, origin)}) (end {_xy(end, origin)}) "
                    f'(layer "{shape.layer}") (width {shape.width}) @)'
                )
            continue
        mirrored = shape.side == BOTTOM
        justify = ("right", "", "left")[1 + (-shape.align if mirrored else shape.align)]
        font = f"(size {shape.size} {0.8 * shape.size:.2f}) (thickness {0.15 * shape.size:.3f})"
        yield (
            f'({"gr_text" if owner == "gr" else "fp_text user"} "{shape.words}" '
            f'(at {_xy(shape.at, origin)} {90 * shape.upright}) (layer "{shape.side}.SilkS") '
            f"(effects (font {font}) (justify {justify}{' mirror' * mirrored})) @)"
        )


def _outline() -> Iterator[str]:
    near, far = _CORNER_RADIUS, SIZE - _CORNER_RADIUS
    arcs = [
        [
            _on_sheet((x + _CORNER_RADIUS * math.cos(turn), y + _CORNER_RADIUS * math.sin(turn)))
            for turn in (math.pi / 4 * (2 * quarter + eighth) for eighth in range(3))
        ]
        for quarter, (x, y) in enumerate(((far, far), (near, far), (near, near), (far, near)))
    ]
    style = '(layer "Edge.Cuts") (width 0.1) @'
    for (start, middle, end), following in pairwise([*arcs, arcs[0]]):
        yield f"(gr_arc (start {start}) (mid {middle}) (end {end}) {style})"
        yield f"(gr_line (start {end}) (end {following[0]}) {style})"


def _pour(side: str, net: int) -> str:
    corners = (f"(xy {_on_sheet(at)})" for at in ((0, 0), (SIZE, 0), (SIZE, SIZE), (0, SIZE)))
    return (
        f'(zone (net {net}) (net_name "GND") (layer "{side}.Cu") @ (hatch edge 0.5) '
        f"(connect_pads (clearance {_POUR_CLEARANCE})) (min_thickness {SIGNAL_WIDTH}) "
        "(fill yes (thermal_gap 0.3) (thermal_bridge_width 0.4)) "
        f"(polygon (pts {' '.join(corners)})))"
    )
