"""The wiring picture, drawn from the netlist.

python -m boresight.hardware.wiring > boards/two-pico/wiring.svg
"""

from typing import Any
from xml.sax.saxutils import escape

from boresight.core.resources import pin_map
from boresight.hardware.netlist import HEADER, Netlist, Part, bus_resistors, netlist, ohms_text

__all__ = ["HEADER", "ohms_text", "picture"]

_WIDTH, _HEIGHT = 1280, 1240
_MIDDLE = _WIDTH // 2
# From the middle: the Picos' inner and outer edges, and those of the parts beside them.
_INNER, _OUTER, _PART, _PART_END = 100, 290, 460, 625
_TOP, _BUS_PITCH, _PART_PITCH = 120, 24, 40
_POWER_Y, _ROWS_Y = 810, 980
_INK, _BUS, _POWER, _FAINT = "#1c2530", "#1a5fb4", "#c01c28", "#5e6a78"

_BESIDE = (("J1", "U1"), ("J2", "U2", "U3"))  # MCU0 and MCU1
_POWER_PATH = ("BT1", "U4", "U5", "Q1")
_NOTES = {
    "J1": ("3.3 V UART",),
    "J2": ("optional, or a flight", "computer on RX", "and GND alone"),
    "U1": ("3.3 V only",),
    "U2": ("SSD1306, 128×64",),
    "U3": ("optional: LSM6DSOX", "with LIS3MDL"),
    "BT1": ("1S LiPo",),
    "U4": ("bq24074, own USB socket",),
    "U5": ("Pololu 2808",),
    "Q1": ("P-channel MOSFET",),
}
# The small parts stand in columns: each has a title, and the nets whose parts it takes.
_COLUMNS = (
    ("Switching, and the card's supply", ("ON_BUTTON", "RELEASE", "3V3_0")),
    ("USB turns the MOSFET off", ("VBUS0", "VBUS1", "GATE")),
    ("Buttons", ("LADDER",)),
)


class _Sheet:
    def __init__(self) -> None:
        self.shapes: list[str] = []
        self.drawn: set[str] = set()  # references

    def text(
        self, x: int, y: int, words: str, align: int = 0, colour: str = _INK, size: int = 13
    ) -> None:
        """Centred on y. It runs left of x if `align` is -1, and right of it if 1."""
        anchor = ("end", "middle", "start")[align + 1]
        self.shapes.append(
            f'<text x="{x}" y="{y + size // 3}" text-anchor="{anchor}" font-size="{size}" '
            f'fill="{colour}">{escape(words)}</text>'
        )

    def wire(self, *points: int, colour: str = _INK) -> None:
        self.shapes.append(
            f'<polyline points="{" ".join(map(str, points))}" fill="none" stroke="{colour}" '
            'stroke-width="1.5"/>'
        )

    def box(self, x: int, y: int, other_x: int, bottom: int, fill: str = "#f1f3f6") -> None:
        self.shapes.append(
            f'<rect x="{min(x, other_x)}" y="{y}" width="{abs(other_x - x)}" '
            f'height="{bottom - y}" rx="2" fill="{fill}" stroke="{_INK}" stroke-width="1.2"/>'
        )

    def dot(self, x: int, y: int) -> None:
        self.shapes.append(f'<circle cx="{x}" cy="{y}" r="3" fill="{_INK}"/>')

    def part(self, x: int, y: int, part: Part) -> None:
        """A part with two pins, over a wire that runs from its first to its second."""
        self.drawn.add(part.ref)
        if part.kind == "resistor":
            self.box(x - 25, y - 8, x + 25, y + 8, "#fff6dd")
            self.text(x, y, part.label, size=11)
            return
        if part.kind == "diode":
            self.wire(x - 8, y, x - 8, y - 7, x + 7, y, x - 8, y + 7, x - 8, y)
            self.wire(x + 7, y - 7, x + 7, y + 7)
        elif part.kind == "capacitor":
            self._gap(x, y, 4)
            for plate in (x - 4, x + 4):
                self.wire(plate, y - 9, plate, y + 9)
        else:
            self._gap(x, y, 12)
            self.dot(x - 12, y)
            self.dot(x + 12, y)
            self.wire(x - 14, y - 7, x + 14, y - 7, x, y - 7, x, y - 13)
        self.text(x + 18, y - 10, part.label, 1, size=11)

    def _gap(self, x: int, y: int, half: int) -> None:
        self.shapes.append(
            f'<rect x="{x - half}" y="{y - 3}" width="{2 * half}" height="6" fill="#fff"/>'
        )

    def net(self, x: int, y: int, name: str, align: int) -> None:
        """Wires that end in the same name are joined."""
        colour = _POWER if name.startswith(("3V3", "VSYS", "VBUS")) else _INK
        self.text(x + 5 * align, y, name, align, colour if name != "GND" else _FAINT, 12)


def picture(pins: dict[str, Any]) -> str:
    sheet, parts = _Sheet(), netlist(pins)
    sheet.box(0, 0, _WIDTH, _HEIGHT, "#fff")
    sheet.text(20, 28, f"boresight: the {pins['name']} build", 1, size=20)
    legend = "Wires that end in the same name are joined. Header pin numbers are in brackets."
    sheet.text(_WIDTH - 20, 28, legend, -1, _FAINT)
    _draw_bus(sheet, parts)
    for board, refs in enumerate(_BESIDE):
        top = _TOP
        for ref in refs:
            top = _draw_module(sheet, parts, board, top, parts[ref]) + 34
        _draw_nets(sheet, parts, board)
    _draw_power_path(sheet, [parts[ref] for ref in _POWER_PATH])
    for column, (title, nets) in enumerate(_COLUMNS):
        sheet.text(20 + 430 * column, _ROWS_Y - 40, title, 1, size=17)
        _draw_small_parts(sheet, parts, 110 + 430 * column, nets)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" '
        'font-family="Helvetica, Arial, sans-serif">\n' + "\n".join(sheet.shapes) + "\n</svg>\n"
    )


def _pin_name(pico: Part, net: str) -> str:
    """Empty where the net does not reach this Pico."""
    pin = pico.pin_on(net)
    return f"{pin} ({HEADER.index(pin) + 1})" if pin else ""


def _undrawn(sheet: _Sheet, parts: Netlist, *nets: str) -> list[Part]:
    """Those that touch all of the nets."""
    left = [part for part in parts.values() if part.ref not in sheet.drawn]
    return [part for part in left if all(map(part.pin_on, nets))]


def _draw_bus(sheet: _Sheet, parts: Netlist) -> None:
    lines, mcu0, mcu1 = bus_resistors(parts), parts["MCU0"], parts["MCU1"]
    sheet.drawn |= {mcu0.ref, mcu1.ref}
    bottom = _TOP + (len(lines) + 4) * _BUS_PITCH
    left, right = _MIDDLE - _INNER, _MIDDLE + _INNER
    for side, pico, job in ((-1, mcu0, "logs"), (1, mcu1, "solves and draws")):
        sheet.box(_MIDDLE + side * _INNER, 60, _MIDDLE + side * _OUTER, bottom, "#e3f3e6")
        x = _MIDDLE + side * (_INNER + _OUTER) // 2
        sheet.text(x, 78, pico.ref, size=17)
        sheet.text(x, 97, f"{pico.label}: {job}", colour=_FAINT)
    for row, (name, resistor) in enumerate(lines.items()):
        y = _TOP + row * _BUS_PITCH
        sheet.wire(left, y, right, y, colour=_BUS)
        sheet.part(_MIDDLE + 10, y, resistor)
        sheet.text(left + 8, y - 8, name, 1, _BUS, 11)
        sheet.text(left - 6, y, _pin_name(mcu0, resistor.nets["1"]), -1)
        sheet.text(right + 6, y, _pin_name(mcu1, resistor.nets["2"]), 1)
    y = bottom - 3 * _BUS_PITCH - 8
    sheet.wire(left, y, right, y)
    sheet.text(_MIDDLE, y - 8, "five wires: 3, 8, 13, 18 and 23", colour=_FAINT, size=11)
    sheet.wire(left, y + 32, right, y + 32, colour=_POWER)
    sheet.text(_MIDDLE, y + 24, "VSYS", colour=_POWER, size=12)
    for x, align, pico in ((left - 6, -1, mcu0), (right + 6, 1, mcu1)):
        sheet.text(x, y, "GND", align)
        sheet.text(x, y + 32, _pin_name(pico, "VSYS"), align)
    sheet.text(_MIDDLE, bottom + 18, "Never join 3V3_0 to 3V3_1, or VBUS0 to VBUS1.", 0, _POWER)


def _draw_module(sheet: _Sheet, parts: Netlist, board: int, top: int, module: Part) -> int:
    """Beside its Pico, with any pull-ups. Returns where it ends."""
    side, rail = 2 * board - 1, module.nets["3V3"]
    pico, edge, far = (_MIDDLE + side * reach for reach in (_OUTER, _PART, _PART_END))
    signals = {pin: net for pin, net in module.nets.items() if pin not in ("3V3", "GND")}
    bottom = top + (len(signals) - 1) * _PART_PITCH + 60
    sheet.drawn.add(module.ref)
    sheet.box(edge, top - 20, far, bottom)
    sheet.text(far - 8 * side, top - 4, module.label, -side, size=15)
    for row, note in enumerate(_NOTES[module.ref]):
        sheet.text(far - 8 * side, top + 15 + 14 * row, note, -side, _FAINT, 11)
    for row, (pin, net) in enumerate(signals.items()):
        y = top + row * _PART_PITCH
        sheet.wire(pico, y, edge, y)
        sheet.text(pico - 6 * side, y, _pin_name(parts[f"MCU{board}"], net), -side)
        sheet.text(edge + 6 * side, y, pin, side)
        for pull_up in _undrawn(sheet, parts, net, rail):
            if pull_up.kind == "resistor":
                x = pico + 24 * side
                sheet.dot(x, y)
                sheet.wire(x, y, x, y - 18, x + 80 * side, y - 18)
                sheet.part(x + 42 * side, y - 18, pull_up)
                sheet.net(x + 80 * side, y - 18, rail, side)
    for y, pin in ((bottom - 36, "3V3"), (bottom - 15, "GND")):
        sheet.text(edge + 6 * side, y, pin, side)
        sheet.wire(edge, y, edge - 20 * side, y)
        sheet.net(edge - 20 * side, y, module.nets[pin], -side)
    return bottom


def _draw_nets(sheet: _Sheet, parts: Netlist, board: int) -> None:
    """The Pico's pins that lead to parts further down the sheet."""
    side, pico = 2 * board - 1, parts[f"MCU{board}"]
    x = _MIDDLE + side * _OUTER
    nets = [net for net in pico.nets.values() if _undrawn(sheet, parts, net)]
    for row, net in enumerate(net for net in nets if net not in ("GND", "VSYS")):
        y = 676 - row * _BUS_PITCH
        sheet.text(x - 6 * side, y, _pin_name(pico, net), -side)
        sheet.wire(x, y, x + 30 * side, y)
        sheet.net(x + 30 * side, y, net, side)


def _draw_power_path(sheet: _Sheet, path: list[Part]) -> None:
    """Each part's way in and out are its first two pins, and the cell has no way in."""
    y, net = _POWER_Y, ""
    sheet.text(20, y - 72, "Power", 1, size=17)
    for index, part in enumerate(path):
        left, right, pins = 20 + 300 * index, 240 + 300 * index, list(part.nets)
        sheet.drawn.add(part.ref)
        sheet.box(left, y - 50, right, y + 45)
        sheet.text(left + 110, y - 36, part.label, size=15)
        sheet.text(left + 110, y - 19, _NOTES[part.ref][0], colour=_FAINT, size=11)
        if inlet := part.pin_on(net):
            pins.remove(inlet)
            sheet.text(left + 6, y, inlet, 1)
        outlet, *others = pins
        net = part.nets[outlet]
        sheet.text(right - 6, y, outlet, -1)
        sheet.wire(right, y, right + 80, y, colour=_POWER)
        sheet.text(right + 40, y - 9, net, colour=_POWER, size=12)
        for place, pin in enumerate(others):
            x = left + 110 + 40 * (2 * place - len(others) + 1)
            sheet.text(x, y + 33, pin)
            sheet.wire(x, y + 45, x, y + 58)
            sheet.net(x, y + 67, part.nets[pin], 0)


def _draw_small_parts(sheet: _Sheet, parts: Netlist, x: int, nets: tuple[str, ...]) -> None:
    """A row for each part, or for two that are in series."""
    y = _ROWS_Y
    for net in nets:
        for part in _undrawn(sheet, parts, net):
            first, last = part.nets.values()
            sheet.wire(x, y, x + 210, y)
            sheet.part(x + 50, y, part)
            if sum(bool(other.pin_on(last)) for other in parts.values()) == 2:
                (second,) = _undrawn(sheet, parts, last)
                sheet.part(x + 155, y, second)
                last = second.nets["2"]
            sheet.net(x, y, first, -1)
            sheet.net(x + 210, y, last, 1)
            y += 45


if __name__ == "__main__":
    import sys

    sys.stdout.buffer.write(picture(pin_map()).encode())
