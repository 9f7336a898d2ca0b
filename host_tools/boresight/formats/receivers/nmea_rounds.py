"""Which GSV sentences make one sky, and which time sentence gives it its time."""

from typing import NamedTuple

import numpy as np

from boresight.core.geometry import Bools, Ints
from boresight.formats.receivers.epochs import POSITION_LIFE_MS, SAME_TIME_MS, Cadence
from boresight.formats.receivers.fields import Table
from boresight.formats.receivers.nmea_clock import held
from boresight.formats.receivers.skies import Skies

FIRST_STEP_MS = 1000

_TRIAL_SKIES = 10


def place(parts: Table, start: int, states: Table) -> None:
    """Fill in how the parts from `start` on stand to the times, and which of them open a sky.

    The parts before `start` begin with one that opens a sky.
    """
    new = parts[start:]
    before = np.searchsorted(states["serial"], new["serial"]) - 1
    new["instant"] = states["instant"][before]
    new["instant_before"] = np.append(0, parts["instant"])[start:-1]
    new["lead_ms"] = new["logged_ms"] - states["logged_ms"][before]
    is_later = new["instant"] != new["instant_before"]
    first_new = np.searchsorted(states["instant"], new["instant_before"][is_later], "right")
    new["burst_offset"] = new["offset"]
    new["burst_offset"][is_later] = states["offset"][first_new]
    new["opens"] = is_later & ~new["continues"]
    parts["opens"][:1] = True

    # Where the time is lost, a signal that comes again opens a sky. Some receivers repeat a band
    # other than L1 within one, so that counts only in the kind of set with which skies begin.
    serials, kinds = parts["serial"], parts["kind"]
    firsts = held(np.arange(len(parts)), parts["opens"], 0)
    may_open = ~parts["opens"] & ~parts["continues"] & (parts["repeats"] >= serials[firsts])
    first = 0
    for index in (start + np.flatnonzero(may_open[start:])).tolist():
        first, part = max(first, firsts[index]), parts[index]
        if part["repeats"] >= serials[first] and (part["on_l1"] or kinds[index] == kinds[first]):
            part["opens"], first = True, index


class Rounds(NamedTuple):
    """A row for each sky, the last of which is still open. Indexes are into parts and states."""

    first: Ints  # part
    last: Ints
    before: Ints  # the state at its last part
    after: Ints  # the first to give a time after that
    closing: Ints  # the state as the next sky opens
    has_before: Bools  # a new time came for it
    has_after: Bools
    is_within: Bools  # the same time stands on both sides of it
    is_spread: Bools  # as by the Garmins that send a part after each time

    @classmethod
    def of(cls, parts: Table, states: Table) -> "Rounds":
        first = np.flatnonzero(parts["opens"])
        last = np.append(first[1:], len(parts)) - 1
        serials, instants = states["serial"], states["instant"]
        before = np.searchsorted(serials, parts["serial"][last]) - 1
        closing = np.append(np.searchsorted(serials, parts["serial"][first[1:]]), len(states)) - 1
        after = np.searchsorted(states["told"], states["told"][before], "right")
        has_after = after <= closing
        after = np.minimum(after, closing)
        has_before = instants[before] != parts["instant_before"][first]
        is_within = has_after & (instants[after] == instants[before])
        is_spread = instants[before] != parts["instant"][first]
        return cls(first, last, before, after, closing, has_before, has_after, is_within, is_spread)

    def belie_lead(self, parts: Table, states: Table) -> bool:
        """Whether a stream that opens with a sky shows itself to be cut from a time-first one."""
        kinds = parts["kind"][self.first[:2]]
        instants = states["instant"][self.after[:_TRIAL_SKIES]][self.has_after[:_TRIAL_SKIES]]
        return bool(kinds[0] != kinds[-1] or self.is_spread[0] or (np.diff(instants) == 0).any())

    def lead(self, parts: Table, states: Table, at_first: bool) -> Bools:
        """Whether each comes ahead of its time. A phone's clock tells; else it is as `at_first`."""
        lag_ms = states["logged_ms"][self.after] - parts["logged_ms"][self.last]
        is_first = parts["instant"][self.first] == 0
        lead_ms = np.where(is_first, FIRST_STEP_MS / 2, parts["lead_ms"][self.first])
        is_logged = self.has_after & (lag_ms >= 0) & (np.abs(lag_ms - lead_ms) > 0)
        follows = self.is_within | self.is_spread
        return held(~follows & (lag_ms < lead_ms), follows | is_logged, at_first)

    def dated(self, states: Table, leads: Bools) -> tuple[Ints, Ints]:
        """Each one's time, or -1 if it is lost, and the last state of that time."""
        is_early = ~leads & self.has_after & (states["instant"][self.before] == 0)
        chosen = np.where((leads & self.has_after) | is_early, self.after, self.before)
        own = np.minimum(self.end_of_instant(states, chosen), self.closing)
        # The first date may come with a later time. Any other may be that of another recording.
        dating = np.where(states["is_dated"][own], own, self.closing)
        ago_ms = states["elapsed_ms"][dating] - states["elapsed_ms"][own] + FIRST_STEP_MS * is_early
        time_ms = (states["time_ms"][dating] - ago_ms).clip(0)
        is_told = np.where(leads, self.has_after, self.has_before | is_early)
        return np.where(is_told, time_ms, -1), own

    @staticmethod
    def end_of_instant(states: Table, within: Ints) -> Ints:
        return np.searchsorted(states["instant"], states["instant"][within], "right") - 1

    def needed(self, states: Table) -> list[int]:
        """The states that the open sky, and the one after it, may still be dated by.

        The last of the latest two times are among them.
        """
        marks = np.array([self.before[-1], self.after[-1]])
        ends = self.end_of_instant(states, marks)
        recent = np.searchsorted(states["instant"], states["instant"][-1]) - 1, len(states)
        return sorted(
            set(np.clip([*marks, *ends, ends[0] + 1, *recent], 0, len(states) - 1).tolist())
        )


class Guesser:
    """Takes a lost time to be one usual step after the last."""

    def __init__(self) -> None:
        self.last_ms: int | None = None
        self._cadence = Cadence()
        self._guessed_ms = 0  # since the last epoch that had a time

    def fill(self, skies: Skies, leads: bool) -> Skies:
        """Fills in, in place, the times that are -1."""
        for index, time_ms in enumerate(skies.time_ms.tolist()):
            if time_ms < 0 or (self._guessed_ms and not leads and self._is_taken(time_ms)):
                step_ms = self._cadence.likely_step_ms
                self._guessed_ms = step_ms + (self._guessed_ms if time_ms < 0 else 0)
                time_ms = 0 if self.last_ms is None else self.last_ms + step_ms
                skies.time_ms[index] = time_ms
                if self._guessed_ms > POSITION_LIFE_MS:
                    skies.positions[index] = np.nan
            else:
                self._guessed_ms = 0
            self._cadence.note(time_ms)
            self.last_ms = time_ms
        return skies

    def _is_taken(self, time_ms: int) -> bool:
        """Whether it bears out the last guess: then it was that sky's, and the next has none."""
        return abs(time_ms - (self.last_ms or 0)) < SAME_TIME_MS
