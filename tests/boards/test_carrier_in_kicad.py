"""The committed board in KiCad, and its plots in a reader that is not KiCad's."""

import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from pcb import kicad
from pcb.placement import SIZE, place
from scipy import ndimage

pytestmark = pytest.mark.skipif(not kicad.available(), reason=kicad.MISSING)
pytest.importorskip("gerbonara")
pytest.importorskip("resvg_py")

from pcb import __main__ as command  # noqa: E402
from pcb import pictures  # noqa: E402

BOARD = Path(__file__).resolve().parents[2] / "boards" / "carrier" / "carrier.kicad_pcb"
PIXELS_PER_MM = 20


def changed(folder, text):
    shutil.copy(BOARD.with_suffix(".kicad_pro"), folder)
    (folder / BOARD.name).write_text(text, "utf-8")
    return folder / BOARD.name


def net_number(text, net):
    return re.search(rf'\(net (\d+) "{net}"\)', text)[1]


def test_kicad_finds_no_violation_and_nothing_unconnected():
    assert kicad.violations(BOARD) == []


def test_kicad_finds_a_short_and_a_missing_track(tmp_path):
    text = BOARD.read_text("utf-8")
    # From MCU0's VBUS pad to its VSYS pad.
    short = '(segment (start 146.78 54) (end 146.78 56.54) (width 0.25) (layer "F.Cu") (net {}))'
    text = text.rstrip()[:-1] + short.format(net_number(text, "VBUS0")) + ")"
    text = re.sub(rf"\(segment .*\(net {net_number(text, 'STROBE_1')}\).*", "", text, count=1)
    found = kicad.violations(changed(tmp_path, text))
    assert any("[VBUS0]" in fault and "[VSYS]" in fault for fault in found)
    assert any(fault.startswith("[unconnected_items]") and "STROBE_1" in fault for fault in found)


@pytest.fixture(scope="module")
def plots(tmp_path_factory):
    kicad.plot(BOARD, folder := tmp_path_factory.mktemp("plots"))
    return folder


def pixel(at):
    return tuple(round((mm + pictures.MARGIN) * PIXELS_PER_MM) for mm in reversed(at))


def test_the_drill_files_have_a_hole_for_every_pin(plots, parts):
    pads = [pad for item in place(parts).values() for pad in item.pads() if pad.drill]
    for name, plated in (("PTH", True), ("NPTH", False)):
        holes = pictures.read(plots, name).objects
        drilled = {(round(h.x, 2), round(SIZE - h.y, 2), h.tool.diameter) for h in holes}
        wanted = [(*pad.at, pad.drill) for pad in pads if bool(pad.number) == plated]
        nearest = np.abs(np.array(wanted)[:, None] - np.array(list(drilled))).max(2).min(1)
        assert nearest.max() < 0.011


def test_the_rendered_copper_joins_the_pads_of_each_net_and_no_others(plots, parts):
    def drawn(name):
        return np.asarray(pictures.layer(plots, name, PIXELS_PER_MM)) > 127

    sides = np.stack([drawn("F_Cu"), drawn("PTH"), drawn("B_Cu")])
    islands, _ = ndimage.label(sides)
    openings = drawn("F_Mask")
    joined = set()
    for ref, item in place(parts).items():
        for pad in filter(lambda pad: pad.number, item.pads()):
            assert openings[pixel(pad.at)], ref
            joined.add((item.net(pad) or (ref, pad.number), islands[0][pixel(pad.at)]))
    nets, found = zip(*joined, strict=True)
    assert 0 not in found
    assert len(set(nets)) == len(set(found)) == len(joined)


@pytest.mark.soak
def test_a_rebuild_writes_every_file(tmp_path):
    for name in ("carrier", "two-pico"):
        (tmp_path / name).mkdir()
    command.build(tmp_path, tmp_path / "out")
    committed = {path.name for path in BOARD.parent.iterdir()} - {"README.md"}
    assert {path.name for path in (tmp_path / "carrier").iterdir()} == committed
    with zipfile.ZipFile(tmp_path / "out" / "carrier-gerbers.zip") as archive:
        kinds = sorted(Path(name).suffix[1:] for name in archive.namelist())
    assert kinds == ["drl", "drl", "gbl", "gbo", "gbs", "gm1", "gtl", "gto", "gts"]
    assert b"/MediaBox [ 0 0 595.27" in (tmp_path / "out" / "carrier-full-size.pdf").read_bytes()
