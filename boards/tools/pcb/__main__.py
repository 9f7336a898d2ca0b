"""Rebuilds boards/carrier, and writes the maker's zip and a full-size print to the given folder."""

import argparse
import shutil
import tempfile
from pathlib import Path

from boresight.core.resources import pin_map
from boresight.hardware.netlist import netlist
from boresight.hardware.wiring import picture
from pcb import kicad, pictures
from pcb.parts_list import parts_list
from pcb.shapes import BOTTOM, TOP

_BOARDS = Path(__file__).resolve().parents[2]


def build(boards: Path, out: Path) -> None:
    """Nothing is replaced unless the board passes KiCad's check."""
    pins = pin_map()
    parts, carrier = netlist(pins), boards / "carrier"
    with tempfile.TemporaryDirectory() as folder:
        board, plots = Path(folder, "carrier.kicad_pcb"), Path(folder, "plots")
        kicad.write(parts, board)
        if found := kicad.violations(board):
            raise SystemExit("".join(["KiCad's check fails, so nothing was written:\n", *found]))
        kicad.plot(board, plots)
        for made in (board, board.with_suffix(".kicad_pro")):
            shutil.copyfile(made, carrier / made.name)
        for side, name in ((TOP, "top.png"), (BOTTOM, "bottom.png")):
            pictures.side(plots, side).quantize(32).save(carrier / name, optimize=True)
        out.mkdir(parents=True, exist_ok=True)
        shutil.make_archive(str(out / "carrier-gerbers"), "zip", plots)
        pictures.full_size(plots, out / "carrier-full-size.pdf")
    (carrier / "parts.csv").write_bytes(parts_list(parts).encode("utf-8-sig"))
    (boards / "two-pico" / "wiring.svg").write_bytes(picture(pins).encode())


def main() -> None:
    parser = argparse.ArgumentParser(prog="pcb", description=__doc__)
    parser.add_argument("out", type=Path)
    out = parser.parse_args().out
    if not kicad.available():
        raise SystemExit(kicad.MISSING)
    build(_BOARDS, out)
    print("KiCad's check finds no violation and nothing unconnected.")
    print(f"Print {out / 'carrier-full-size.pdf'}, and send {out / 'carrier-gerbers.zip'}.")


if __name__ == "__main__":
    main()
