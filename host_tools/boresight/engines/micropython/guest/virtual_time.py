"""Stands in for `time`: the host's clock, with the Pico's 30-bit ticks."""

import sys
from time import gmtime  # noqa: F401

import host

_PERIOD = 1 << 30
_FIRST_TICK_MS = int(sys.argv[3])


def ticks_ms() -> int:
    return ((host.now_us - host.boot_us) // 1000 + _FIRST_TICK_MS) % _PERIOD


def ticks_us() -> int:
    host.spend(1)
    return (host.now_us - host.boot_us) % _PERIOD


def ticks_add(ticks: int, delta: int) -> int:
    if not -_PERIOD // 2 < delta < _PERIOD // 2:
        raise OverflowError("ticks interval overflow")
    return (ticks + delta) % _PERIOD


def ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + _PERIOD // 2) % _PERIOD - _PERIOD // 2


def sleep_us(microseconds: int) -> None:
    host.wait(microseconds)


def sleep_ms(milliseconds: int) -> None:
    host.wait(1000 * milliseconds)


def sleep(seconds: float) -> None:
    host.wait(int(1e6 * seconds))
