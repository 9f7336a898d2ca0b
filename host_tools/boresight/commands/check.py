"""List a log's gaps, damage, resets, faults and battery course. Exits 1 if data was lost."""

import argparse
import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from boresight.commands import options

if TYPE_CHECKING:
    from boresight.analysis.check import BatterySample, Gap, Health, Note

EXAMPLE = "boresight check /media/SDCARD"

_MOST_LINES = 25
_BATTERY_LINES = 12
_LEFT_OUT = {
    "unknown_satellites": "reports of satellites whose numbers are not known",
    "unknown_signals": "reports of signals that belong to no band",
    "satellites_over": "reports of satellites beyond an epoch's 64",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input(parser, several=True)
    options.add_json(parser)
    parser.add_argument("--all", action="store_true", help="do not shorten long lists")


def run(arguments: argparse.Namespace) -> int:
    from boresight.analysis.check import check_log

    health = check_log(arguments.inputs, **options.reading(arguments))
    options.show(arguments, _summary(health), _describe(health, arguments.all))
    return int(health.lost)


def _summary(health: "Health") -> dict[str, Any]:
    summary = asdict(health)
    summary["lost"] = health.lost
    for sample in summary["battery"]:
        sample["volts"] = None if math.isnan(sample["volts"]) else sample["volts"]
    return summary


def _describe(health: "Health", whole: bool) -> str:
    lines = [
        f"files      {health.files}, from {health.runs} run{'s' * (health.runs != 1)}",
        f"epochs     {health.epochs[0]}"
        + (f" of receiver A, {health.epochs[1]} of B" if health.epochs[1] else ""),
    ]
    if health.first_ms and health.last_ms:
        lines.append(f"time       {_utc(health.first_ms)} to {_utc(health.last_ms)} UTC")
    if health.motion_samples:
        lines.append(f"motion     {health.motion_samples} samples")
    for key, count in health.left_out.items():
        receiver, _, name = key.partition(".")
        lines.append(f"left out   receiver {receiver}: {count} {_LEFT_OUT[name]}")
    sections = {
        "gaps": [_gap(gap) for gap in health.gaps],
        "damage": health.damage,
        "resets": [_note(note) for note in health.resets],
        "losses": [_note(note) for note in health.losses],
        "events": [_note(note) for note in health.events],
        "battery": [_battery(sample) for sample in _spread(health.battery, whole)],
    }
    for title, entries in sections.items():
        shown = entries if whole else entries[:_MOST_LINES]
        lines += [f"{title:<11}{'' if entries else 'none'}".rstrip()]
        lines += [f"  {entry}" for entry in shown]
        if len(shown) < len(entries):
            lines.append(f"  and {len(entries) - len(shown)} more (--all lists them)")
    return "\n".join([*lines, "DATA WAS LOST" if health.lost else "nothing was lost"])


def _spread(samples: "Sequence[BatterySample]", whole: bool) -> "Sequence[BatterySample]":
    if whole or len(samples) <= _BATTERY_LINES:
        return samples
    last = len(samples) - 1
    return [samples[step * last // (_BATTERY_LINES - 1)] for step in range(_BATTERY_LINES)]


def _utc(time_ms: int) -> str:
    from boresight.core.gpstime import utc_datetime

    return f"{utc_datetime(time_ms):%Y-%m-%d %H:%M:%S}"


def _when(item: "Note | BatterySample") -> str:
    return _utc(item.time_ms) if item.time_ms else f"{item.uptime_s} s after boot".ljust(19)


def _gap(gap: "Gap") -> str:
    seconds = (gap.before_ms - gap.after_ms) / 1000
    return (
        f"{_utc(gap.after_ms)}  receiver {'AB'[gap.receiver]}: {seconds:g} s, {gap.epochs} epoch"
        + "s" * (gap.epochs != 1)
    )


def _note(note: "Note") -> str:
    return f"{_when(note)}  MCU{note.board} {note.name}{': ' * bool(note.detail)}{note.detail}"


def _battery(sample: "BatterySample") -> str:
    level = f"{sample.volts:.2f} V, {sample.percent}%" if sample.percent is not None else ""
    return f"{_when(sample)}  {level or sample.source}"
