"""What a log says about its own health: gaps, damage, resets, faults and the battery."""

import os
import warnings
from array import array
from collections.abc import Sequence
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from boresight import formats
from boresight.analysis.health import BatterySample, Gap, Health, Note
from boresight.core.errors import InputWarning
from boresight.core.observations import WEEK_MS
from boresight.formats import fulllog, messages
from boresight.formats.files import PathLike
from boresight.formats.messages import Kind

__all__ = ["BatterySample", "Gap", "Health", "Note", "check_log"]

_PROVISIONAL_TIME = 2  # among an epoch's flags
_SET_UP_MS = 15_000  # a receiver's set-up takes less than this,
_SET_UP_PAUSE_MS = 6000  # and interrupts it for less than this
_SILENT_END_S = 30  # stamps come every 10 s, and a shutdown takes some more
_LEFT_OUT = ("comm.unknown_satellites", "comm.unknown_signals", "comm.satellites_over")
_PLANNED_BOOTS = ("power-on", "interval", "switch", "host")


def check_log(
    path: PathLike | Sequence[PathLike], orbits: Sequence[PathLike] = (), **reading: Any
) -> Health:
    """Of cards or full logs. Any other record shows only its gaps and damage.

    `reading` are further options of `formats.read_blocks`.
    """
    paths = [Path(path)] if isinstance(path, str | os.PathLike) else [Path(each) for each in path]
    if all(formats.identify(each) in ("card", "log") and fulllog.log_files(each) for each in paths):
        health = _LogReader().read(paths)
        if reading.get("start") or reading.get("end"):
            _narrow(health, paths, reading)
        return health
    health = Health(files=len(paths), runs=1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        times = _times_ms(paths, orbits=orbits, **reading)
    health.damage = [str(each.message) for each in caught if each.category is InputWarning]
    health.add_epochs(0, times)
    return health


def _times_ms(paths: list[Path], **reading: Any) -> "array[int]":
    times = array("q")
    for block in formats.read_blocks(paths, **reading):
        times.extend(block.time_ms.tolist())
    return times


def _narrow(health: Health, paths: list[Path], reading: dict[str, Any]) -> None:
    """To the epochs between the times asked for."""
    kept = [
        _times_ms(paths, receiver=receiver, **reading) if count else array("q")
        for receiver, count in enumerate(health.epochs)
    ]
    health.epochs = [len(times) for times in kept]
    both = kept[0] + kept[1]
    health.narrow(min(both, default=0), max(both, default=0))


class _LogReader:
    def __init__(self) -> None:
        self._health = Health()
        self._part = 0
        self._begin_run()

    def _begin_run(self) -> None:
        self._times = [array("q"), array("q")]
        self._set_ups: list[list[int]] = [[], []]  # how many times had come before each
        self._firm = [False, False]  # whether the receiver has vouched for a time
        self._heard_s: list[int | None] = [None, None]  # the uptime when it was last heard
        self._undated: list[Note | BatterySample] = []
        self._boots = [0, 0]
        self._closed = True
        self._now: tuple[int | None, int] = (None, 0)

    def read(self, paths: list[Path]) -> Health:
        health = self._health
        for item in chain.from_iterable(map(fulllog.items, paths)):
            if isinstance(item, fulllog.Start):
                self._start_file(item)
            elif isinstance(item, fulllog.Damage):
                health.damage.append(f"{item.path.name}: {item.size} bytes at offset {item.offset}")
            elif isinstance(item, fulllog.Missing):
                health.losses.append(self._note(0, "records missing", str(item.count)))
            else:
                self._take(item)
        self._end_run()
        health.runs = max(health.runs, 1)
        return health

    def _start_file(self, start: fulllog.Start) -> None:
        if start.part <= self._part or not self._health.files:
            self._end_run()
            self._health.runs += 1
            self._health.counters = [{}, {}]
        self._part = start.part
        self._health.files += 1
        self._closed = not start.by_board

    def _end_run(self) -> None:
        for receiver in (0, 1):
            self._add_epochs(receiver)
            heard_s = self._heard_s[receiver]
            if heard_s is not None and (silent_s := self._now[1] - heard_s) > _SILENT_END_S:
                detail = f"{'AB'[receiver]} gave no epoch in about the last {silent_s} s"
                self._health.losses.append(self._note(receiver, "receiver", detail))
        if not self._closed:
            if self._times[0] and self._times[0][-1] >= WEEK_MS:
                self._now = (self._times[0][-1], self._now[1])
            detail = "the log ends without a shutdown, so its last seconds may be lost"
            self._health.resets.append(self._note(0, "cut-off", detail))
        self._begin_run()

    def _add_epochs(self, receiver: int) -> None:
        """A set-up may change the rate, and the short pauses that it causes are no gaps."""
        health, times, set_ups = self._health, self._times[receiver], self._set_ups[receiver]
        known = len(health.gaps)
        for start, end in pairwise([0, *set_ups, len(times)]):
            health.add_epochs(receiver, times[max(0, start - 1) : end])
            health.epochs[receiver] -= start > 0  # the stretches overlap, so no step is missed
        health.gaps[known:] = [
            gap
            for gap in health.gaps[known:]
            if gap.before_ms - gap.after_ms > _SET_UP_PAUSE_MS
            or not any(abs(times[at - 1] - gap.before_ms) < _SET_UP_MS for at in set_ups)
        ]

    def _epoch(self, payload: bytes) -> None:
        receiver = payload[6]
        if not self._firm[receiver] and not payload[8] & _PROVISIONAL_TIME:
            # Until now the receiver's clock was a guess, whose steps mean nothing.
            self._firm[receiver] = True
            self._health.epochs[receiver] += len(self._times[receiver])
            self._times[receiver], self._set_ups[receiver] = array("q"), []
        self._times[receiver].append(messages.time_ms_of(payload))
        self._heard_s[receiver] = self._now[1]

    def _take(self, record: fulllog.Record) -> None:
        payload = record.payload
        if record.kind == Kind.EPOCH:
            self._epoch(payload)
        elif record.kind == Kind.SOLUTION:
            self._health.solutions += 1
        elif record.kind == Kind.MOTION:
            self._health.motion_samples += payload[6]
        elif record.kind == Kind.TRACK:
            self._health.tracks += not payload[-1]
        elif record.kind in (Kind.EVENT, Kind.COUNTERS, Kind.STATUS):
            self._stamp(payload)
            body = payload[messages.STAMP.size :]
            if record.kind == Kind.STATUS:
                self._status(body)
            elif record.kind == Kind.EVENT:
                self._event(body[0] & 1, _printable(body[1:]))
            else:
                self._counters(body[0] & 1, _printable(body[1:]))

    def _stamp(self, payload: bytes) -> None:
        """Once the date is known, so is the time of everything earlier in the run."""
        _, week, uptime_s = messages.STAMP.unpack_from(payload)
        time_ms = messages.time_ms_of(payload)
        if not self._now[1]:  # the first stamp. Receiver A is expected, and B may be absent
            self._heard_s = [uptime_s, None if self._heard_s[1] is None else uptime_s]
        self._now = (time_ms if week else None, uptime_s)
        while week and self._undated:
            earlier = self._undated.pop()
            earlier.time_ms = time_ms - 1000 * (uptime_s - earlier.uptime_s)

    def _note(self, board: int, name: str, detail: str) -> Note:
        note = Note(*self._now, board, name, detail)
        if note.time_ms is None:
            self._undated.append(note)
        return note

    def _status(self, body: bytes) -> None:
        millivolts, percent, source, _, _ = messages.STATUS.unpack(body)
        known = millivolts > 0
        volts, source = millivolts / 1000 if known else np.nan, messages.SOURCES[source]
        sample = BatterySample(*self._now, volts, percent if known else None, source)
        self._health.battery.append(sample)
        if sample.time_ms is None:
            self._undated.append(sample)

    def _event(self, board: int, text: str) -> None:
        name, _, detail = text.partition(" ")
        note = self._note(board, name, detail.strip())
        self._health.events.append(note)
        if name == "boot":
            self._boots[board] += 1
            self._health.counters[board] = {}
            if note.detail not in _PLANNED_BOOTS or self._boots[board] > 1:
                self._health.resets.append(note)
        if name == "receiver-set-up" and self._times[board]:
            self._set_ups[board].append(len(self._times[board]))
        if name in ("shutdown", "next-file"):
            self._closed = True

    def _counters(self, board: int, text: str) -> None:
        totals = self._health.counters[board]
        for name, _, digits in (pair.partition("=") for pair in text.split()):
            if not digits.isdigit():
                continue
            rise = int(digits) - totals.get(name, 0)
            totals[name] = int(digits)
            if name == "heap_free":
                self._health.heap_free[board].append(int(digits))
            elif name.endswith("_lost") and rise > 0:
                self._health.losses.append(self._note(board, name, str(rise)))
            elif name in _LEFT_OUT and rise > 0:
                key = f"{'AB'[board]}.{name.removeprefix('comm.')}"
                self._health.left_out[key] = self._health.left_out.get(key, 0) + rise


def _printable(text: bytes) -> str:
    """Events may quote a user's file, which must not steer a terminal."""
    return "".join(chr(code) if 0x20 <= code < 0x7F else "?" for code in text)
