"""Tracing the bus wires between two stopped boards.

The chips' weak pulls first find the pins that are tied to a supply. Each other pin is then driven
high in turn while all the rest are pulled down, so no driver ever meets another, or a supply.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from boresight.engines.board.session import Session

End = tuple[int, int]  # board, GPIO


@dataclass(frozen=True)
class Trace:
    grounded: frozenset[End]
    held_high: frozenset[End]
    nets: frozenset[frozenset[End]]  # the other ends, grouped as they are joined


def wire_names(pins: Mapping[str, Any]) -> dict[int, str]:
    bus = pins["bus"]
    names = {bus["data"] + bit: f"D{bit}" for bit in range(bus["width"])}
    names |= {bus[name]: name.upper() for name in ("strobe", "req", "grant", "busy")}
    return {gpio: f"{name} (GP{gpio})" for gpio, name in names.items()}


def trace(sessions: Sequence[Session], gpios: list[int]) -> Trace:
    """A failure leaves one pin driven at most, and the firmware's start releases it."""
    for session in sessions:
        session.load("wires.py")
    ends = {(board, gpio) for board in range(2) for gpio in gpios}
    grounded = ends - _high_at_rest(sessions, gpios, up=True)
    held_high = _high_at_rest(sessions, gpios, up=False)
    nets: set[frozenset[End]] = set()
    untraced = ends - grounded - held_high
    while untraced:
        board, gpio = min(untraced)
        near, far = sessions[board], sessions[1 - board]
        net = {(board, gpio), *((board, each) for each in near.call("drive", gpio))}
        net |= {(1 - board, each) for each in far.call("high")}
        near.call("rest", [gpio], False)
        nets.add(frozenset(net - held_high))
        untraced -= net
    return Trace(frozenset(grounded), frozenset(held_high), frozenset(nets))


def _high_at_rest(sessions: Sequence[Session], gpios: list[int], up: bool) -> set[End]:
    for session in sessions:
        session.call("rest", gpios, up)
    return {(board, gpio) for board in range(2) for gpio in sessions[board].call("high")}


def faults(traced: Trace, pins: Mapping[str, Any]) -> list[str]:
    """A sentence for each, and none for a sound bus."""
    names = wire_names(pins)
    return [*_tied(traced, names, pins["mcu0"]["switch"]), *_misjoined(traced, names)]


def _tied(traced: Trace, names: Mapping[int, str], switch: int) -> Iterator[str]:
    for gpio, name in names.items():
        for ends, supply in (traced.grounded, "ground"), (traced.held_high, "3.3 V"):
            boards = [board for board in range(2) if (board, gpio) in ends]
            if not boards:
                continue
            where = f" at MCU{boards[0]}" if len(boards) == 1 else ""
            if gpio == switch and ends is traced.held_high and 0 in boards:
                yield f"{name} is held high{where}: release OFF, or look for a short to {supply}"
            else:
                yield f"{name} is shorted to {supply}{where}"


def _misjoined(traced: Trace, names: Mapping[int, str]) -> Iterator[str]:
    tied = traced.grounded | traced.held_high
    sides = [
        tuple(sorted(gpio for board, gpio in net if board == side) for side in range(2))
        for net in sorted(traced.nets, key=sorted)
    ]
    crossed = {(a[0], b[0]) for a, b in sides if len(a) == len(b) == 1 and a != b}
    for a, b in sides:
        for shorted in dict.fromkeys(tuple(side) for side in (a, b) if len(side) > 1):
            where = "" if a == b else f" at MCU{int(list(shorted) == b)}"
            yield " and ".join(names[gpio] for gpio in shorted) + f" are shorted together{where}"
        if len(a) == len(b) == 1 and (b[0], a[0]) in crossed:
            if a < b:
                yield f"{names[a[0]]} and {names[b[0]]} are swapped"
        elif a and b and not {*a} & {*b}:
            yield f"{names[a[0]]} of MCU0 goes to {names[b[0]]} of MCU1"
    for gpio, name in names.items():
        own = [(a, b) for a, b in sides if gpio in a or gpio in b]
        if own and not any(gpio in a and gpio in b for a, b in own):
            # A wire that leads to a wrong pin and no other has been named above.
            astray = [a and b and not {*a} & {*b} for a, b in own]
            if not all(astray) or {(0, gpio), (1, gpio)} & tied:
                yield f"{name} is open"
