"""The test of a newly built logger. It needs no firmware on the boards, and writes nothing."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from boresight.core.resources import pin_map
from boresight.engines.board.pico import Pico
from boresight.engines.board.roles import open_boards
from boresight.engines.packaging import BOARDS
from boresight.hardware import wires

SILENCE_MS = 4000  # a receiver in standby has been roused three times by then
LISTEN_MS = 25_000  # the search through every baud rate, and then the set-up

_RELEASED = 0.9  # of 3.3 V
_PULLED_UP = 0.5  # the ladder's 10k against the chip's 50k or more gives over 0.8


@dataclass(frozen=True)
class Finding:
    part: str
    verdict: Literal["ok", "fault", "absent", "untested"]  # only an optional part is absent
    detail: str


def selftest(ports: Iterable[str] = (), board: str | None = None) -> Iterator[Finding]:
    """Findings as they are made. `ports` and `board` are as for `flash`."""
    pins = pin_map()
    with open_boards(ports, assume=board) as boards:
        for pico in boards.values():
            pico.check_model()
        yield from _bus(boards, pins)
        for role in BOARDS:
            if role not in boards:
                yield Finding(role.upper(), "untested", "plug it in too")
            elif (wired_as := boards[role].wired_as) not in (None, role):
                # Its pins would be driven into the other board's parts.
                detail = f"{boards[role].name} has the pull-ups of {str(wired_as).upper()}"
                yield Finding(role.upper(), "fault", f"{detail}: are the Picos exchanged?")
            else:
                yield from _parts(boards[role], role, pins[role])


def _bus(boards: Mapping[str, Pico], pins: Mapping[str, Any]) -> Iterator[Finding]:
    if len(boards) < len(BOARDS):
        yield Finding("bus", "untested", "it needs a USB cable in each Pico")
        return
    gpios = list(wires.wire_names(pins))
    faults = wires.faults(wires.trace([boards[role].session for role in BOARDS], gpios), pins)
    yield from (Finding("bus", "fault", fault) for fault in faults)
    if not faults:
        yield Finding(
            "bus", "ok", f"each of the {len(gpios)} wires joins its two pins and no other"
        )


def _parts(pico: Pico, role: str, pins: Mapping[str, Any]) -> Iterator[Finding]:
    with pico.firmware(role):
        pico.session.load("parts.py")
        if role == "mcu0":
            pico.session.load("card.py")
            yield _card(pico, pins["spi"])
        else:
            yield _oled(pico, pins["i2c"])
            yield _buttons(pico, pins["buttons"])
        yield _receiver(pico, "AB"[BOARDS.index(role)], pins["uart"])


def _card(pico: Pico, spi: Mapping[str, int]) -> Finding:
    if fault := pico.session.call("open_card", spi):
        check = "CLK on GP{sck}, SI on GP{mosi}, SO on GP{miso} and CS on GP{cs}".format(**spi)
        hint = "format it as FAT32" if "FAT" in fault else f"check its supply, {check}"
        return Finding("card", "fault", f"{fault}; {hint}")
    total_mb, free_mb = pico.session.call("megabytes")
    detail = f"{free_mb:,} of {total_mb:,} MB free"
    return Finding("card", "ok" if free_mb else "fault", detail)


def _oled(pico: Pico, i2c: Mapping[str, int]) -> Finding:
    if address := pico.session.call("oled", i2c):
        return Finding("OLED", "ok", f"answers at 0x{address:02X}")
    check = "SDA on GP{sda} and SCL on GP{scl}".format(**i2c)
    return Finding("OLED", "fault", f"no answer at 0x3C or 0x3D; check its supply, {check}")


def _buttons(pico: Pico, ladder: Mapping[str, Any]) -> Finding:
    share, pulled_down = pico.session.call("ladder", ladder["adc"])
    reads = f"GP{ladder['adc']} reads {3.3 * share:.2f} V"
    if share < _RELEASED:
        levels = {name: r / (r + ladder["pull_up_ohms"]) for name, r in ladder["ohms"].items()}
        nearest = min(levels, key=lambda name: abs(levels[name] - share))
        return Finding("buttons", "fault", f"{reads}, as if {nearest.upper()} were pressed")
    if pulled_down < _PULLED_UP:
        return Finding("buttons", "fault", f"the ladder's pull-up does not reach GP{ladder['adc']}")
    return Finding("buttons", "ok", f"none is pressed: {reads}")


def _receiver(pico: Pico, letter: str, uart: Mapping[str, int]) -> Finding:
    part = f"receiver {letter}"
    state, found, deaf = pico.session.call("receiver", uart, SILENCE_MS, LISTEN_MS)
    if found:
        hint = f"; if it should obey commands, check that GP{uart['tx']} goes to its RX"
        return Finding(part, "ok", f"{found}; {state}{hint if deaf else ''}")
    if state != "silent":
        return Finding(part, "fault", "bytes come, but no NMEA, UBX or TSIP at any baud rate tried")
    hint = f"check its supply, and that its TX goes to GP{uart['rx']}"
    if letter == "B":
        return Finding(part, "absent", f"it is optional; if one is fitted, {hint}")
    return Finding(part, "fault", f"silent; {hint}")
