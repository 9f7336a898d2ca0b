"""Stops the watchdog and restores the clock. Both outlive a soft reset, whoever set them."""

import sys

import machine

if "RP2040" in getattr(sys.implementation, "_machine", ""):
    machine.mem32[0x4005B000] = 1 << 30  # clears ENABLE in WATCHDOG_CTRL
    machine.freq(125_000_000)  # USB is not reliable at 48 MHz: erratum RP2040-E16
