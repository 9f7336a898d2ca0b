"""The test of a newly built logger. It needs no firmware on the boards, and writes nothing."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from boresight.core.resources import pin_map
from boresight.engines.board.pico import Pico
from boresight.engines.board.roles import open_boards
from boresight.engines.packaging import BOARDS
from boresight.hardware import wires

SILENCE_MS = 15_000  # at most; the firmware says sooner that it has listened at every rate
LISTEN_MS = 60_000  # the search through every baud rate, and then the set-up

_RELEASED = 0.9  # of 3.3 V
_PULLED_UP = 0.5  # the ladder's 10k against the chip's 50k or more gives over 0.8
_ACCELERATION_MPS2, _FIELD_UT, _ABSENT = 0.005, 0.02, -32768  # a motion sample's units
_GRAVITY_MPS2 = (7.0, 13.0)  # at rest or in a hand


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
            yield _motion(pico, pins["i2c"])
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


def _motion(pico: Pico, i2c: Mapping[str, int]) -> Finding:
    gyro, compass, sample = pico.session.call("motion", i2c)
    check = "check its supply, SDA on GP{sda} and SCL on GP{scl}".format(**i2c)
    if not (gyro or compass):
        return Finding("motion", "absent", f"the sensor is optional; if one is fitted, {check}")
    if not sample:
        return Finding("motion", "fault", f"it answers, but no LSM6DSOX gives samples; {check}")
    gravity = _ACCELERATION_MPS2 * math.hypot(*sample[3:6])
    detail = f"LSM6DSOX at 0x{gyro:02X} feels {gravity:.1f} m/s2"
    if not _GRAVITY_MPS2[0] < gravity < _GRAVITY_MPS2[1]:
        return Finding("motion", "fault", f"{detail}, not 9.8; hold it still")
    if not compass:
        return Finding("motion", "ok", f"{detail}; no LIS3MDL compass answers")
    if sample[6] == _ABSENT:
        return Finding("motion", "fault", f"the LIS3MDL at 0x{compass:02X} gives no reading")
    field_ut = _FIELD_UT * math.hypot(*sample[6:])
    return Finding("motion", "ok", f"{detail}; LIS3MDL at 0x{compass:02X} reads {field_ut:.0f} uT")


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
    if baud := pico.session.call("fixed_baud"):
        state, found, _ = pico.session.call("receiver", uart, SILENCE_MS, LISTEN_MS, True)
        if found:
            return Finding(part, "fault", f"{found}, but the board's setting says baud = {baud}")
    if state != "silent":
        return Finding(part, "fault", "bytes come, but no NMEA, UBX or TSIP at any baud rate tried")
    hint = f"check its supply, and that its TX goes to GP{uart['rx']}"
    if letter == "B":
        return Finding(part, "absent", f"it is optional; if one is fitted, {hint}")
    return Finding(part, "fault", f"silent; {hint}")
