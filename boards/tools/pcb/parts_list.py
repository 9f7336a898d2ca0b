"""What to buy for one carrier, with makers' part numbers."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterator

from boresight.hardware.netlist import Netlist, Part
from pcb.placement import place

# By kind, or for a capacitor by value: what it is, its maker, and the maker's number.
_CATALOGUE = {
    "pico": ("Raspberry Pi Pico H, or a Pico with pins", "Raspberry Pi", "SC0917"),
    "card": ("microSD breakout, 3.3 V only", "Adafruit", "4682"),
    "oled": ("128x64 OLED, 0.96 inch, STEMMA QT version", "Adafruit", "326"),
    "motion": ("LSM6DSOX with LIS3MDL, optional", "Adafruit", "4517"),
    "charger": ("bq24074 charger", "Adafruit", "4755"),
    "latch": ("Mini Pushbutton Power Switch, LV", "Pololu", "2808"),
    "cell": ("Protected LiPo cell, 2000 mAh", "Adafruit", "2011"),
    "mosfet": ("P-channel MOSFET, SOT-23", "Diodes", "DMG2305UX-7"),
    "diode": ("BAT85 Schottky diode, DO-35", "Vishay", "BAT85S-TAP"),
    "button": ("Push button, 6 mm, 9.5 mm high", "Omron", "B3F-1070"),
    "connector": ("XH header, 4 pins, upright", "JST", "B4B-XH-A(LF)(SN)"),
    "47 µF": ("47 µF capacitor, 6.3 V, 0805", "Murata", "GRM21BR60J476ME15L"),
    "2.2 µF": ("2.2 µF capacitor, 25 V, 0805", "Samsung", "CL21B225KAFNNNE"),
    "10 nF": ("10 nF capacitor, 50 V, 0805", "Samsung", "CL21B103KBANNNC"),
}
_SOCKET_ROWS = {"pico": 2, "card": 1, "oled": 1, "motion": 1, "charger": 1}
_LOOSE = (
    (3, "", "XH housing, 4 pins", "JST", "XHP-4"),
    (12, "", "XH crimp contact", "JST", "SXH-001T-P0.6"),
    (1, "", "GNSS receiver, MAX-M10S; a second is optional", "SparkFun", "GPS-18037"),
    (1, "", "Antenna for each receiver: see docs/field.md", "", ""),
    (1, "", "microSD card, 4 to 32 GB", "", ""),
    (8, "", "Nylon spacer, M2.5 by 11 mm, with screws, for U1 to U4", "", ""),
    (4, "", "Spacer, M3 by 6 mm or more, with screws", "", ""),
)


def parts_list(parts: Netlist) -> str:
    refs = defaultdict(list)
    for item, ref in _items(parts):
        refs[item].append(ref)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(("count", "references", "part", "maker", "part_number"))
    for item, users in sorted(refs.items(), key=lambda entry: _order(entry[1][0])):
        writer.writerow((len(users), " ".join(sorted(set(users), key=_order)), *item))
    writer.writerows(_LOOSE)
    return text.getvalue()


def _order(ref: str) -> tuple[str, int]:
    letters = ref.rstrip("0123456789")
    return letters, int(ref.removeprefix(letters))


def _items(parts: Netlist) -> Iterator[tuple[tuple[str, str, str], str]]:
    yield _CATALOGUE["cell"], "BT1"
    for ref, placed in place(parts).items():
        part = placed.part
        if ref.startswith("J"):
            yield _CATALOGUE["connector"], ref
        elif part.kind == "resistor":
            yield (f"{part.label} resistor, 0805", "Yageo", _yageo(part)), ref
        elif part.kind not in ("test point", "hole"):
            yield _CATALOGUE[part.label if part.kind == "capacitor" else part.kind], ref
            rows = _SOCKET_ROWS.get(part.kind, 0)
            for _ in range(rows):
                pins = sum(bool(pad.number) for pad in placed.footprint.pads) // rows
                yield (f"Socket, 1x{pins}, 2.54 mm", "Sullins", f"PPTC{pins:02}1LFBN-RC"), ref


def _yageo(resistor: Part) -> str:
    """The unit's letter stands for the decimal point: 220R, 4K7, 10K."""
    ohms = float(resistor.value)
    value, letter = (ohms / 1000, "K") if ohms >= 1000 else (ohms, "R")
    whole, _, fraction = f"{value:g}".partition(".")
    return f"RC0805FR-07{whole}{letter}{fraction}L"
