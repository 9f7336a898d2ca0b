"""One line of the bus on the carrier, between two others, and the rates that its edges allow."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from pcb.kicad_files import THICKNESS
from pcb.placement import place
from pcb.routes import SIGNAL_WIDTH, bus_tracks, length

from boresight.hardware.netlist import Netlist, bus_resistors
from spice.ngspice import Waves, transient

# RP2040 data sheet, digital IO characteristics. At its default 4 mA a pad gives at least 2.62 V.
VOLTS, LOW_VOLTS, HIGH_VOLTS = 3.3, 0.8, 2.0
_WEAKEST_OHMS, _PULL_DOWN_OHMS = (VOLTS - 2.62) / 0.004, 80_000
_PERMITTIVITY, _LIGHT_MM_S = 4.5, 3e11
_SOCKET_HENRIES = 25e-9  # with the Pico's own track
_RISE_S, _FALL_S, _END_S = 5e-9, 105e-9, 205e-9

CHIP_SKEW_NS = 4.0  # allowed for the two chips' insides, which are not simulated
SAFETY = 1.5  # for the capacitances, which are estimates
_CYCLES_PER_WORD = 8


@dataclass(frozen=True)
class Corner:
    driver_ohms: float
    edge_s: float
    pin_farads: float  # the chip's pad, the Pico's track and the socket, at each end
    coupling_farads: float  # to each neighbour, at each end


SLOW = Corner(_WEAKEST_OHMS, 5e-9, 12e-12, 1e-12)
FAST = Corner(20, 0.5e-9, 4e-12, 1e-12)


@dataclass(frozen=True)
class Edges:
    """At the receiving pad. Times count from the start of the driver's edge."""

    earliest_ns: float  # at which it can leave the old level
    latest_ns: float  # by which it has reached the new one for good
    overshoot_volts: float
    monotonic: bool  # between the two levels

    @property
    def skew_ns(self) -> float:
        return self.latest_ns - self.earliest_ns


def track_mm(parts: Netlist) -> list[tuple[float, float]]:
    """Each line's length before its resistor and after it, from MCU0."""
    lengths = [length(track) for track in bus_tracks(parts, place(parts))]
    return list(zip(lengths[::2], lengths[1::2], strict=True))


def edges(parts: Netlist) -> Edges:
    """The worst of both corners, both directions, and neighbours that go with it or against it."""
    shortest_first = min(track_mm(parts))
    found = [
        edge
        for corner, mm, way in product(
            (SLOW, FAST), (shortest_first, shortest_first[::-1]), (1, -1)
        )
        for edge in _measure(_simulate(parts, corner, mm, (way, 1, way)))
    ]
    return Edges(
        min(edge.earliest_ns for edge in found),
        max(edge.latest_ns for edge in found),
        max(edge.overshoot_volts for edge in found),
        all(edge.monotonic for edge in found),
    )


def crosstalk_volts(parts: Netlist) -> float:
    """On a line that is driven low, as STROBE is while the data change."""
    mm = min(track_mm(parts))
    return max(float(_simulate(parts, c, mm, (1, 0, 1))["far"].max()) for c in (SLOW, FAST))


def margin_ns(sender_cycle_ns: float, receiver_cycle_ns: float) -> float:
    """The skew between any two lines that the PIO programs bear.

    Data change at cycle 0 of 8, and STROBE is high from 2 to 6. The receiver polls it every second
    cycle of its own, and samples one to three cycles after it rises.
    """
    setup = 2 * sender_cycle_ns + receiver_cycle_ns
    hold = 6 * sender_cycle_ns - 3 * receiver_cycle_ns
    pulse = 4 * sender_cycle_ns - 2 * receiver_cycle_ns
    return min(setup, hold, pulse)


def safe_kwords_s(skew_ns: float, mhz: float, least_mhz: float | None = None) -> int:
    """The fastest setting whose margin covers the skew. A receiver may rest at `least_mhz`."""
    needed_ns, receivers = SAFETY * (skew_ns + CHIP_SKEW_NS), (mhz, least_mhz or mhz)
    divider = math.ceil(mhz / min(receivers))  # a word must last eight of the receiver's cycles
    while min(margin_ns(1000 * divider / mhz, 1000 / other) for other in receivers) < needed_ns:
        divider += 1
    return math.ceil(1000 * mhz / (_CYCLES_PER_WORD * divider))


def microstrip() -> tuple[float, float]:
    """A track's ohms and seconds a millimetre, by Hammerstad's formulas for a narrow one."""
    ratio = SIGNAL_WIDTH / THICKNESS
    filling = (1 + 12 / ratio) ** -0.5 + 0.04 * (1 - ratio) ** 2
    index = math.sqrt((_PERMITTIVITY + 1) / 2 + (_PERMITTIVITY - 1) / 2 * filling)
    return 60 / index * math.log(8 / ratio + ratio / 4), index / _LIGHT_MM_S


def _simulate(
    parts: Netlist, corner: Corner, mm: tuple[float, float], ways: tuple[int, ...]
) -> Waves:
    """Each of three lines rises and then falls (1), does the opposite (-1), or stays low (0)."""
    ohms = bus_resistors(parts)["STROBE"].value
    impedance, delay_s = microstrip()
    deck = []
    for n, way in enumerate(ways):
        levels = f"{VOLTS * (way < 0)} {VOLTS * (way > 0)}"
        times = f"{_RISE_S} {corner.edge_s} {corner.edge_s} {_FALL_S - _RISE_S - corner.edge_s} 1"
        deck += [
            f"v{n} source{n} 0 pulse({levels} {times})",
            f"rdriver{n} source{n} near{n} {corner.driver_ohms}",
            f"rseries{n} near_end{n} far_end{n} {ohms}",
            f"rpull{n} far{n} 0 {_PULL_DOWN_OHMS}",
        ]
        for end, track in zip(("near", "far"), mm, strict=True):
            # A track this short is one section of a line: it takes a fifth of the fastest edge.
            farads = track * delay_s / impedance / 2
            deck += [
                f"c{end}{n} {end}{n} 0 {corner.pin_farads}",
                f"l{end}{n} {end}{n} {end}_pad{n} {_SOCKET_HENRIES}",
                f"c{end}_pad{n} {end}_pad{n} 0 {farads}",
                f"l{end}_track{n} {end}_pad{n} {end}_end{n} {track * delay_s * impedance}",
                f"c{end}_end{n} {end}_end{n} 0 {farads}",
            ]
            if n != 1:
                deck.append(f"c{end}_across{n} {end}{n} {end}1 {corner.coupling_farads}")
    return transient(deck, 5e-11, _END_S, {"far": "v(far1)"})


def _measure(waves: Waves) -> Iterator[Edges]:
    for start_s, rising in ((_RISE_S, True), (_FALL_S, False)):
        within = (waves["s"] >= start_s) & (waves["s"] < start_s + _FALL_S - _RISE_S)
        ns, volts = 1e9 * (waves["s"][within] - start_s), waves["far"][within]
        left = volts > LOW_VOLTS if rising else volts < HIGH_VOLTS
        short = volts < HIGH_VOLTS if rising else volts > LOW_VOLTS
        first, last = np.argmax(left), np.flatnonzero(short)[-1]
        steps = np.diff(volts[first : last + 1]) * (1 if rising else -1)
        beyond = max(volts.max() - VOLTS, -volts.min(), 0)
        yield Edges(float(ns[first]), float(ns[last]), float(beyond), bool((steps >= 0).all()))
