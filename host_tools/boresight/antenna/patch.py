"""Design of a shorted annular patch antenna, by the cavity model of Peters (2014), eq. 20-22.

The patch is a ring of copper whose inner edge is shorted to the ground plane. The outer radius
sets the beam, and the inner radius then tunes the TM11 mode to the frequency.
"""

import math
from dataclasses import dataclass

from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import jnp_zeros, jv, jvp, yv, yvp

from boresight.core.errors import InputError

L1_MHZ = 1575.42
_LIGHT_MM_MHZ = 299_792.458
_FEED_OHMS = 50.0
_FIRST_ROOT = float(jnp_zeros(1, 1)[0])  # of the derivative of J1: 1.8412


@dataclass(frozen=True)
class Substrate:
    """The default is the thesis's: Rogers RT/duroid 5870."""

    permittivity: float = 2.33
    thickness_mm: float = 3.2


@dataclass(frozen=True)
class Patch:
    outer_radius_mm: float
    inner_radius_mm: float
    effective_radius_mm: float  # the outer radius with its fringing field
    feed_radius_mm: float | None  # where a probe sees about 50 ohms, if it does anywhere
    greatest_gain_radius_mm: float
    frequency_mhz: float
    substrate: Substrate


def greatest_gain_radius_mm(frequency_mhz: float = L1_MHZ) -> float:
    """The outer radius that launches no surface wave (eq. 20)."""
    return _FIRST_ROOT * _LIGHT_MM_MHZ / (2 * math.pi * frequency_mhz)


def design(
    outer_radius_mm: float | None = None,
    substrate: Substrate | None = None,
    frequency_mhz: float = L1_MHZ,
) -> Patch:
    """The patch that resonates with this outer radius, or with that of greatest gain."""
    substrate = substrate or Substrate()
    _require("the frequency", frequency_mhz, 100, 30_000, " MHz")
    _require("the relative permittivity", substrate.permittivity, 1, 100, "")
    best_mm = greatest_gain_radius_mm(frequency_mhz)
    disc_mm = best_mm / math.sqrt(substrate.permittivity)  # effective radius of a plain patch
    # The cavity model holds for a substrate that is thin beside the patch.
    _require("the substrate's thickness", substrate.thickness_mm, 0.01, disc_mm / 2, " mm")
    outer_mm = best_mm if outer_radius_mm is None else outer_radius_mm
    _require("the outer radius", outer_mm, 0.01, 10 * best_mm, " mm")

    least_mm = brentq(
        lambda radius_mm: _effective_mm(radius_mm, substrate) - 1.0001 * disc_mm,
        substrate.thickness_mm,
        2 * disc_mm,
    )
    if outer_mm < least_mm:
        raise InputError(
            f"an outer radius of {outer_mm:g} mm cannot resonate at {frequency_mhz:g} MHz on this "
            f"substrate: it must be at least {math.ceil(least_mm * 10) / 10:g} mm"
        )
    effective_mm = _effective_mm(outer_mm, substrate)
    wave_number = _FIRST_ROOT / disc_mm
    rim = wave_number * effective_mm
    inner = _inner_phase(rim)
    inner_mm = inner / wave_number
    if inner_mm > outer_mm - substrate.thickness_mm:
        raise InputError("the substrate is too thick: the ring would be narrower than it")
    feed_mm = _feed_phase(inner, rim, substrate) / wave_number
    feed = feed_mm if feed_mm < outer_mm else None
    return Patch(outer_mm, inner_mm, effective_mm, feed, best_mm, frequency_mhz, substrate)


def _effective_mm(radius_mm: float, substrate: Substrate) -> float:
    """Eq. 22, whose bracket is misplaced in print."""
    thinness = 2 * substrate.thickness_mm / (math.pi * radius_mm)
    fringe = thinness / substrate.permittivity * (1.7726 - math.log(thinness))
    return radius_mm * math.sqrt(1 + fringe)


def _inner_phase(outer: float) -> float:
    """Solve eq. 21 for k·b, given k·a.

    TM11 is the root nearest the rim. It lies within `_FIRST_ROOT` of it, and the next is about
    π further in.
    """

    def mismatch(inner: float) -> float:
        return float(jvp(1, outer) * yv(1, inner) - jv(1, inner) * yvp(1, outer))

    return float(brentq(mismatch, max(outer - 2.5, 1e-9), outer))


def _feed_phase(inner: float, rim: float, substrate: Substrate) -> float:
    """k times the radius at which the resistance is 50 ohms, or `rim` if it stays under that.

    Only the rim radiates, as a plain circular patch's does. Inward from there the resistance falls
    with the square of the field. Losses and the probe's inductance are left out.
    """
    size = rim / math.sqrt(substrate.permittivity)  # in radians of a free-space wave

    def radiated(angle: float) -> float:
        j0, j2 = jv(0, size * math.sin(angle)), jv(2, size * math.sin(angle))
        return float(((j0 - j2) ** 2 + (math.cos(angle) * (j0 + j2)) ** 2) * math.sin(angle))

    def field(phase: float) -> float:
        return float(jv(1, phase) * yv(1, inner) - jv(1, inner) * yv(1, phase))

    rim_ohms = 480 / (size**2 * quad(radiated, 0, math.pi / 2)[0])
    share = math.sqrt(min(_FEED_OHMS / rim_ohms, 1))
    return float(brentq(lambda phase: field(phase) / field(rim) - share, inner, rim))


def _require(name: str, value: float, least: float, greatest: float, unit: str) -> None:
    if not least <= value <= greatest:
        raise InputError(f"{name} must be from {least:g} to {greatest:.5g}{unit}, not {value:g}")
