"""NMEA 0183: epochs from GSV sentences and a clock.

A batch of sentences is read all at once with numpy: its times into a table of states, and its GSV
into a table of parts. The few rows that the open epoch needs go on to the next batch.
"""

from copy import deepcopy

import numpy as np

from boresight.core.geometry import Floats
from boresight.core.observations import WEEK_MS
from boresight.formats.receivers import nmea_clock, nmea_rounds
from boresight.formats.receivers.epochs import SAME_TIME_MS, Position, Seen
from boresight.formats.receivers.fields import Fields, Table, code
from boresight.formats.receivers.framing import NMEA, Batch
from boresight.formats.receivers.nmea_rounds import Guesser, Rounds
from boresight.formats.receivers.nmea_skies import PART, PQ, SkyParser
from boresight.formats.receivers.nmea_times import UNKNOWN
from boresight.formats.receivers.nmea_writer import encode, frame, write
from boresight.formats.receivers.skies import Skies, Sky, table_of

__all__ = ["Reader", "encode", "frame", "write"]

_TXT, _GLL = code(b"TXT"), code(b"GLL")
_NONE = Skies.of([])


class Reader:
    """Gathers sentences into epochs, by the rules in docs/protocols.md."""

    def __init__(self, seen: Seen | None = None, earliest_week: int | None = None) -> None:
        self._seen = seen or Seen()
        self._earliest_week = earliest_week
        self._parser = SkyParser(self._seen)
        self._guesser = Guesser()
        self._sentences = self._batch_start = 0
        self._states = self._batch_states = nmea_clock.first_state()
        self._parts: Table = np.zeros(0, PART)  # the open epoch's first and last
        self._signals = table_of([])
        self._leads: bool | None = None  # whether skies come ahead of their time; None at first
        self._first_gll: int | None = None
        self._open: Sky | None = None
        self._is_settled = False
        self.skies = 0

    @property
    def time_ms(self) -> int:
        """The clock, as GPS time."""
        return int(self._states["time_ms"][-1])

    def take(self, offset: int, sentence: bytes) -> Sky | None:
        """Returns the epoch that this sentence closes, if any. `read` is far faster for many."""
        closed, _ = self.read(Batch.of([(NMEA, offset, sentence)]))
        return next(iter(closed), None)

    def read(self, batch: Batch, starts_cut: bool = False) -> tuple[Skies, list[int]]:
        """The epochs that a batch closes, and the place of the sentence that closes each."""
        self._batch_states, self._batch_start = self._states, self._sentences
        if not len(batch.starts):
            return _NONE, []
        fields = Fields(batch.text, batch.starts, batch.ends, self._sentences)
        self._sentences += len(batch.starts)
        new_states = nmea_clock.states(self._states[-1], fields, batch.offsets, self._earliest_week)
        self._batch_states = states = np.concatenate([self._states, new_states])
        if states["fix"][-1] != UNKNOWN:
            self._seen.has_fix = bool(states["fix"][-1])
        new_parts, new_signals = self._parser.read(fields, batch.offsets, len(self._signals))
        self.skies += len(new_parts)
        if self._guesser.last_ms is None:
            self._watch_start(fields, new_parts, starts_cut)
        parts = np.concatenate([self._parts, new_parts])
        if not len(parts):
            self._states = states[sorted({0, int(np.argmax(states["told"] > 0)), len(states) - 1})]
            return _NONE, []
        nmea_rounds.place(parts, len(self._parts), states)
        signals = np.concatenate([self._signals, new_signals])
        rounds = Rounds.of(parts, states)
        drafts = self._drafts(rounds, parts, states, signals)
        self._open = drafts.sky(len(drafts) - 1)
        self._keep_open(rounds, parts, states, signals)
        places = parts["serial"][rounds.first[1:]] - self._batch_start
        return self._closed(drafts.first(len(drafts) - 1)), places.tolist()

    def peek(self) -> Sky | None:
        """The open epoch, unless something that it needs is known to be on its way."""
        if not (self._open and self._is_settled):
            return None
        return deepcopy(self._guesser).fill(Skies.of([self._open]), bool(self._leads)).sky(0)

    def close(self) -> Sky | None:
        draft, self._open = self._open, None
        self._parts, self._signals = self._parts[:0], self._signals[:0]
        return draft and self._closed(Skies.of([draft])).sky(0)

    def beside(self, place: float, time_ms: int) -> tuple[int, Position]:
        """For another protocol's epoch at a place in the last batch: the clock, and the position.

        That is the position of its time or the one before, as it may close after the next has come.
        """
        states = self._batch_states
        row = int(np.searchsorted(states["serial"], self._batch_start + place)) - 1
        clock_ms = int(states["time_ms"][row])
        is_later = SAME_TIME_MS <= (clock_ms - time_ms) % WEEK_MS < WEEK_MS // 2
        if is_later and states["is_dated"][row]:
            row = max(int(np.searchsorted(states["instant"], states["instant"][row])) - 1, 0)
        return clock_ms, tuple(states["position"][row].tolist())

    def _watch_start(self, fields: Fields, parts: Table, starts_cut: bool) -> None:
        """A receiver is taken to lead with its sky if the stream opens with the start of one."""
        is_standard = (fields.talkers >> 8 != ord("P")) | (fields.talkers == PQ)
        standard = fields.serials[is_standard & (fields.kinds != _TXT)]
        if self._leads is None and len(standard):
            opens = standard[0] in parts["serial"][:1] and parts["number"][0] == 1
            self._leads = bool(opens) and not starts_cut
        if self._first_gll is None:
            self._first_gll = min(fields.serials[fields.kinds == _GLL].tolist(), default=None)

    def _drafts(self, rounds: Rounds, parts: Table, states: Table, signals: Floats) -> Skies:
        """An epoch for each round, with the time -1 where that is lost."""
        is_trial = bool(self._leads) and self._guesser.last_ms is None
        if is_trial:
            # A u-blox leads with its time, and ends its burst with GSV and GLL.
            timed = states["serial"][rounds.after[0]] if rounds.has_after[0] else self._sentences
            ends_in_gll = self._first_gll is not None and self._first_gll < timed
            self._leads = not (ends_in_gll or rounds.belie_lead(parts, states))
        leads = rounds.lead(parts, states, bool(self._leads))
        time_ms, own = rounds.dated(states, leads)
        if len(leads) > 1:
            self._leads = bool(leads[-2])
        is_waiting = parts["leaves_due"][-1] or (leads[-1] and not rounds.has_after[-1])
        is_waiting |= is_trial and len(own) == 1
        self._is_settled = states["told"][-1] > 0 and not is_waiting

        first, last = rounds.first, rounds.last
        told = states["told"][own] - states["told_before"][own]
        return Skies(
            time_ms,
            np.where(leads, parts["offset"][first], parts["burst_offset"][first]),
            np.append(0, parts["end"][last]),
            signals,
            states["position"][own],
            parts["set"][last] - parts["set"][first] + told,
        )

    def _keep_open(self, rounds: Rounds, parts: Table, states: Table, signals: Floats) -> None:
        start = parts["end"][rounds.last[-2]] if len(rounds.last) > 1 else 0
        self._parts = parts[sorted({rounds.first[-1], rounds.last[-1]})]
        self._parts["end"] -= start
        self._signals, self._states = signals[start:], states[rounds.needed(states)]

    def _closed(self, drafts: Skies) -> Skies:
        return self._guesser.fill(drafts, bool(self._leads))
