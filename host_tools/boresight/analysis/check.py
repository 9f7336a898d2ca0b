"""What a log says about its own health: gaps, damage, resets, faults and the battery."""

import warnings
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np

from boresight import formats
from boresight.core.errors import InputWarning
from boresight.core.observations import WEEK_MS
from boresight.formats import fulllog, messages
from boresight.formats.files import PathLike
from boresight.formats.messages import Kind

_GAP_INTERVALS = 1.5
_PROVISIONAL_TIME = 2  # among an epoch's flags
_SET_UP_MS = 15_000  # a receiver's set-up takes less than this,
_SET_UP_PAUSE_MS = 6000  # and interrupts it for less than this
_SILENT_END_S = 30  # stamps come every 10 s, and a shutdown takes some more
_PLANNED_BOOTS = ("power-on", "interval", "switch", "host")


@dataclass
class Note:
    """Something that happened. `time_ms` is None if that run never learned the date."""

    time_ms: int | None
    uptime_s: int
    board: int
    name: str
    detail: str


@dataclass(frozen=True)
class Gap:
    receiver: int
    after_ms: int  # the last epoch before it
    before_ms: int
    epochs: int  # that would have filled it


@dataclass
class BatterySample:
    time_ms: int | None
    uptime_s: int
    volts: float  # NaN unless on the battery
    percent: int | None
    source: str


@dataclass
class Health:
    files: int = 0
    runs: int = 0
    epochs: list[int] = field(default_factory=lambda: [0, 0])  # of receivers A and B
    solutions: int = 0
    first_ms: int | None = None
    last_ms: int | None = None
    gaps: list[Gap] = field(default_factory=list)
    damage: list[str] = field(default_factory=list)
    resets: list[Note] = field(default_factory=list)  # unplanned boots, and ends without a close
    losses: list[Note] = field(default_factory=list)  # `detail` is by how much a counter rose
    events: list[Note] = field(default_factory=list)
    battery: list[BatterySample] = field(default_factory=list)
    counters: list[dict[str, int]] = field(default_factory=lambda: [{}, {}])  # each board's last
    heap_free: list[list[int]] = field(default_factory=lambda: [[], []])

    @property
    def lost(self) -> bool:
        return bool(self.gaps or self.damage or self.resets or self.losses)

    def add_epochs(self, receiver: int, times: Sequence[int]) -> None:
        """Count one run's epochs, and find its gaps."""
        self.epochs[receiver] += len(times)
        dated = np.array(times, np.int64)
        dated = dated[dated >= WEEK_MS] if (dated >= WEEK_MS).any() else dated
        if len(dated) and dated[0] >= WEEK_MS:
            self.first_ms = min(int(dated.min()), self.first_ms or 1 << 62)
            self.last_ms = max(int(dated.max()), self.last_ms or 0)
        steps = np.diff(dated)
        if (steps > 0).any():
            usual = np.sort(steps[steps > 0])[((steps > 0).sum() - 1) // 2]
            self.gaps += [
                Gap(receiver, int(dated[at]), int(dated[at + 1]), round(steps[at] / usual) - 1)
                for at in np.flatnonzero(steps > _GAP_INTERVALS * usual)
            ]


def check_log(path: PathLike, orbits: Sequence[PathLike] = ()) -> Health:
    """Of a card or a full log. Any other record shows only its gaps and damage."""
    path = Path(path)
    if formats.identify(path) in ("card", "log") and fulllog.log_files(path):
        return _LogReader().read(path)
    health, times = Health(files=1, runs=1), array("q")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        for block in formats.read_blocks(path, orbits=orbits):
            times.extend(block.time_ms.tolist())
    health.damage = [str(each.message) for each in caught if each.category is InputWarning]
    health.add_epochs(0, times)
    return health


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

    def read(self, path: Path) -> Health:
        health = self._health
        for item in fulllog.items(path):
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


def _printable(text: bytes) -> str:
    """Events may quote a user's file, which must not steer a terminal."""
    return "".join(chr(code) if 0x20 <= code < 0x7F else "?" for code in text)
