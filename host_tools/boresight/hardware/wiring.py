"""The wiring picture, drawn from the pin map.

python -m boresight.hardware.wiring > boards/two-pico/wiring.svg
"""

from typing import Any
from xml.sax.saxutils import escape

from boresight.core.resources import pin_map

# The Pico's header, from pin 1 to pin 40.
HEADER = (
    *("GP0", "GP1", "GND", "GP2", "GP3", "GP4", "GP5", "GND", "GP6", "GP7"),
    *("GP8", "GP9", "GND", "GP10", "GP11", "GP12", "GP13", "GND", "GP14", "GP15"),
    *("GP16", "GP17", "GND", "GP18", "GP19", "GP20", "GP21", "GND", "GP22", "RUN"),
    *("GP26", "GP27", "AGND", "GP28", "VREF", "3V3", "3V3_EN", "GND", "VSYS", "VBUS"),
)

_WIDTH, _HEIGHT = 1280, 1130
_MIDDLE = _WIDTH // 2
# From the middle: the Picos' inner and outer edges, and those of the parts beside them.
_INNER, _OUTER, _PART, _PART_END = 100, 290, 470, 620
_TOP, _BUS_PITCH, _PART_PITCH = 120, 24, 40
_INK, _BUS, _POWER, _FAINT = "#1c2530", "#1a5fb4", "#c01c28", "#5e6a78"


class _Sheet:
    def __init__(self) -> None:
        self.shapes: list[str] = []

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

    def resistor(self, x: int, y: int, ohms: int) -> None:
        self.box(x - 25, y - 8, x + 25, y + 8, "#fff6dd")
        self.text(x, y, ohms_text(ohms), size=11)

    def button(self, x: int, y: int, name: str) -> None:
        """Over a wire that runs from left to right."""
        self.shapes.append(f'<rect x="{x - 12}" y="{y - 3}" width="24" height="6" fill="#fff"/>')
        self.dot(x - 12, y)
        self.dot(x + 12, y)
        self.wire(x - 14, y - 7, x + 14, y - 7, x, y - 7, x, y - 13)
        self.text(x + 18, y - 11, name, 1, size=11)

    def net(self, x: int, y: int, name: str, align: int) -> None:
        """Wires that end in the same name are joined."""
        colour = _POWER if name.startswith(("3V3", "VSYS", "VBUS")) else _INK
        self.text(x + 5 * align, y, name, align, colour if name != "GND" else _FAINT, 12)


def ohms_text(ohms: int) -> str:
    return f"{ohms / 1000:g} kΩ" if ohms >= 1000 else f"{ohms} Ω"


def picture(pins: dict[str, Any]) -> str:
    sheet = _Sheet()
    sheet.box(0, 0, _WIDTH, _HEIGHT, "#fff")
    sheet.text(20, 28, f"boresight: the {pins['name']} build", 1, size=20)
    legend = "Wires that end in the same name are joined. Header pin numbers are in brackets."
    sheet.text(_WIDTH - 20, 28, legend, -1, _FAINT)
    _draw_bus(sheet, pins)
    _draw_mcu0_parts(sheet, pins)
    _draw_mcu1_parts(sheet, pins)
    _draw_power(sheet, pins["ohms"], 800)
    _draw_buttons(sheet, pins, 975)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" '
        'font-family="Helvetica, Arial, sans-serif">\n' + "\n".join(sheet.shapes) + "\n</svg>\n"
    )


def _pin_name(pin: int | str) -> str:
    name = f"GP{pin}" if isinstance(pin, int) else pin
    return f"{name} ({HEADER.index(name) + 1})"


def _draw_bus(sheet: _Sheet, pins: dict[str, Any]) -> None:
    bus = pins["bus"]
    lines = [(f"D{bit}", bus["data"] + bit) for bit in range(bus["width"])]
    lines += [(name.upper(), bus[name]) for name in ("strobe", "req", "grant", "busy")]
    bottom = _TOP + (len(lines) + 3) * _BUS_PITCH
    left, right = _MIDDLE - _INNER, _MIDDLE + _INNER
    for side, name, job in ((-1, "MCU0", "logs"), (1, "MCU1", "solves and draws")):
        sheet.box(_MIDDLE + side * _INNER, 60, _MIDDLE + side * _OUTER, bottom, "#e3f3e6")
        x = _MIDDLE + side * (_INNER + _OUTER) // 2
        sheet.text(x, 78, name, size=17)
        sheet.text(x, 97, f"Pico: {job}", colour=_FAINT)
    for row, (name, gpio) in enumerate(lines):
        y = _TOP + row * _BUS_PITCH
        sheet.wire(left, y, right, y, colour=_BUS)
        sheet.resistor(_MIDDLE + 10, y, pins["ohms"]["bus"])
        sheet.text(left + 8, y - 8, name, 1, _BUS, 11)
        sheet.text(left - 6, y, _pin_name(gpio), -1)
        sheet.text(right + 6, y, _pin_name(gpio), 1)
    y = bottom - 2 * _BUS_PITCH - 8
    sheet.wire(left, y, right, y)
    sheet.text(_MIDDLE, y - 8, "five wires: 3, 8, 13, 18 and 23", colour=_FAINT, size=11)
    sheet.wire(left, y + 32, right, y + 32, colour=_POWER)
    sheet.text(_MIDDLE, y + 24, "VSYS", colour=_POWER, size=12)
    for x, align in ((left - 6, -1), (right + 6, 1)):
        sheet.text(x, y, "GND", align)
        sheet.text(x, y + 32, _pin_name("VSYS"), align)
    sheet.text(_MIDDLE, bottom + 18, "Never join 3V3_0 to 3V3_1, or VBUS0 to VBUS1.", 0, _POWER)


def _draw_part(
    sheet: _Sheet, board: int, top: int, names: tuple[str, str], lines: list[tuple[str, int, int]]
) -> None:
    """Each line is the part's pin, the Pico's GPIO, and the ohms of a pull-up or 0."""
    side = 2 * board - 1
    pico, edge, far = (_MIDDLE + side * reach for reach in (_OUTER, _PART, _PART_END))
    bottom = top + (len(lines) - 1) * _PART_PITCH + 60
    sheet.box(edge, top - 20, far, bottom)
    sheet.text(far - 8 * side, top - 4, names[0], -side, size=15)
    sheet.text(far - 8 * side, top + 15, names[1], -side, _FAINT, 11)
    for row, (name, gpio, pull_up_ohms) in enumerate(lines):
        y = top + row * _PART_PITCH
        sheet.wire(pico, y, edge, y)
        sheet.text(pico - 6 * side, y, _pin_name(gpio), -side)
        sheet.text(edge + 6 * side, y, name, side)
        if pull_up_ohms:
            x = pico + 24 * side
            sheet.dot(x, y)
            sheet.wire(x, y, x, y - 18, x + 80 * side, y - 18)
            sheet.resistor(x + 42 * side, y - 18, pull_up_ohms)
            sheet.net(x + 80 * side, y - 18, f"3V3_{board}", side)
    for y, name, net in ((bottom - 36, "3V3", f"3V3_{board}"), (bottom - 15, "GND", "GND")):
        sheet.text(edge + 6 * side, y, name, side)
        sheet.wire(edge, y, edge - 20 * side, y)
        sheet.net(edge - 20 * side, y, net, -side)


def _draw_nets(sheet: _Sheet, board: int, nets: list[tuple[int | str, str]]) -> None:
    side = 2 * board - 1
    x = _MIDDLE + side * _OUTER
    for row, (pin, net) in enumerate(reversed(nets)):
        y = 648 - row * _BUS_PITCH
        sheet.text(x - 6 * side, y, _pin_name(pin), -side)
        sheet.wire(x, y, x + 30 * side, y)
        sheet.net(x + 30 * side, y, net, side)


def _uart_lines(uart: dict[str, int], pull_up_ohms: int) -> list[tuple[str, int, int]]:
    return [("RX", uart["tx"], 0), ("TX", uart["rx"], pull_up_ohms)]


def _draw_mcu0_parts(sheet: _Sheet, pins: dict[str, Any]) -> None:
    spi, pull_up = pins["mcu0"]["spi"], pins["ohms"]["pull_up"]
    uart = _uart_lines(pins["mcu0"]["uart"], pull_up)
    _draw_part(sheet, 0, 140, ("Receiver A", "3.3 V UART"), uart)
    card = [("CLK", spi["sck"], 0), ("SI", spi["mosi"], 0)]
    card += [("SO", spi["miso"], pull_up), ("CS", spi["cs"], pull_up)]
    _draw_part(sheet, 0, 310, ("microSD", "47 µF across supply"), card)
    _draw_nets(sheet, 0, [("3V3", "3V3_0"), ("VBUS", "VBUS0")])


def _draw_mcu1_parts(sheet: _Sheet, pins: dict[str, Any]) -> None:
    mcu1, ohms = pins["mcu1"], pins["ohms"]
    uart = _uart_lines(mcu1["uart"], ohms["pull_up"])
    _draw_part(sheet, 1, 140, ("Receiver B", "optional"), uart)
    i2c = [(name.upper(), mcu1["i2c"][name], ohms["i2c"]) for name in ("sda", "scl")]
    _draw_part(sheet, 1, 310, ("OLED", "SSD1306, 128×64"), i2c)
    nets = [(mcu1["buttons"]["adc"], "LADDER"), (mcu1["latch_off"], "RELEASE")]
    _draw_nets(sheet, 1, [*nets, ("3V3", "3V3_1"), ("VBUS", "VBUS1")])


def _draw_power(sheet: _Sheet, ohms: dict[str, int], y: int) -> None:
    sheet.text(20, y - 72, "Power", 1, size=17)
    sheet.wire(150, y, 1000, y, colour=_POWER)
    sheet.net(1000, y, "VSYS", 1)
    for left, right, name, part, inlet, outlet in (
        (20, 150, "Protected cell", "1S LiPo", "", "+"),
        (210, 400, "Charger", "bq24074, own USB socket", "LIPO", "OUT"),
        (480, 680, "Latch", "Pololu 2808", "VIN", "VOUT"),
        (780, 930, "P-MOSFET", "DMG2305UX", "drain", "source"),
    ):
        sheet.box(left, y - 50, right, y + 45)
        sheet.text((left + right) // 2, y - 36, name, size=15)
        sheet.text((left + right) // 2, y - 19, part, colour=_FAINT, size=11)
        sheet.text(left + 6, y, inlet, 1)
        sheet.text(right - 6, y, outlet, -1)
    for x, name in ((85, "−"), (305, "GND"), (580, "GND")):
        sheet.text(x, y + 33, name)
        sheet.wire(x, y + 45, x, y + 58)
        sheet.net(x, y + 67, "GND", 0)

    sheet.text(510, y + 33, "A")
    sheet.wire(510, y + 45, 510, y + 95, 380, y + 95)
    sheet.button(440, y + 95, "ON")
    sheet.net(380, y + 95, "GND", -1)

    sheet.text(650, y + 33, "OFF")
    sheet.wire(650, y + 45, 650, y + 120, 560, y + 120)
    sheet.resistor(602, y + 120, ohms["latch_off"])
    sheet.net(560, y + 120, "GND", -1)
    sheet.dot(650, y + 80)
    sheet.wire(650, y + 80, 680, y + 80)
    sheet.net(680, y + 80, "RELEASE", 1)

    sheet.text(855, y + 33, "gate")
    sheet.wire(855, y + 45, 855, y + 130, 1000, y + 130)
    sheet.resistor(925, y + 130, ohms["gate"])
    sheet.net(1000, y + 130, "GND", 1)
    for board in range(2):
        row = y + 70 + 30 * board
        sheet.dot(855, row)
        sheet.wire(855, row, 1000, row)
        sheet.wire(917, row - 8, 917, row + 8, 917, row, 932, row - 8, 932, row + 8, 917, row)
        sheet.text(940, row - 9, "BAT85", 1, size=11)
        sheet.net(1000, row, f"VBUS{board}", 1)
    sheet.text(1070, y + 76, "USB in either Pico turns the", 1, _FAINT, 12)
    sheet.text(1070, y + 93, "MOSFET off, guarding the cell.", 1, _FAINT, 12)


def _draw_buttons(sheet: _Sheet, pins: dict[str, Any], y: int) -> None:
    sheet.text(20, y - 12, "Buttons", 1, size=17)
    sheet.net(80, y + 45, "3V3_0", -1)
    sheet.wire(80, y + 45, 290, y + 45)
    sheet.button(130, y + 45, "OFF")
    sheet.resistor(235, y + 45, pins["ohms"]["switch"])
    sheet.net(290, y + 45, f"MCU0 {_pin_name(pins['mcu0']['switch'])}", 1)

    ladder = pins["mcu1"]["buttons"]
    x = 780
    sheet.net(x - 130, y + 15, "3V3_1", -1)
    sheet.wire(x - 130, y + 15, x, y + 15, x, y + 15 + 35 * (len(ladder["ohms"]) - 1))
    sheet.resistor(x - 65, y + 15, ladder["pull_up_ohms"])
    sheet.wire(x - 130, y + 50, x, y + 50)
    sheet.net(x - 130, y + 50, "LADDER", -1)
    for end, plate in ((x - 130, x - 69), (x, x - 61)):
        sheet.wire(end, y + 85, plate, y + 85, plate, y + 76, plate, y + 94)
    sheet.text(x - 65, y + 105, "10 nF", size=11)
    sheet.net(x - 130, y + 85, "GND", -1)
    for index, (name, ohms) in enumerate(ladder["ohms"].items()):
        row = y + 15 + 35 * index
        sheet.dot(x, row)
        sheet.wire(x, row, 1000, row)
        sheet.button(x + 50, row, name.upper())
        if ohms:
            sheet.resistor(x + 165, row, ohms)
        sheet.net(1000, row, "GND", 1)


if __name__ == "__main__":
    import sys

    sys.stdout.buffer.write(picture(pin_map()).encode())
