"""Deciding which satellite reports belong to one instant, and delivering each as an EPOCH."""

from array import array

from micropython import const

from core.messages import EPOCH, FLAG_FIX, FLAG_PROVISIONAL_TIME
from gnss.cadence import LAST_TOW_MS, LIKELY_STEP_MS, follow, new_cadence
from gnss.clock import WEEK_MS, Clock, elapsed_ms
from gnss.fixes import FIRST_NOTES, HAS_FIX, TOLD_MS
from gnss.sentences import ALL_FIELDS, DATED, KIND, NEXT_PART, OPENER, PROTOCOL, STATE
from gnss.sky import TABLE_BYTES, clear, pack, stamp

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Callable  # noqa: UP035

    from core.task import Deliver

_NMEA = const(1)  # indexes into PROTOCOLS
UBX = const(2)
TSIP = const(3)

_UNOPENED = const(0)  # no satellite message has come for the clock's instant
OPEN = const(1)  # some have
_HELD = const(2)  # the clock has moved on, but the rest of a set of sentences may follow
DONE = const(3)  # the clock's instant has been delivered

_SAME_INSTANT_MS = const(20)
_BINARY_LEAD = const(10)  # NMEA instants without binary satellites before NMEA's are used again


class Epochs:
    """Holds one open epoch. Nothing is carried over, so no measurement is ever used twice.

    NMEA and the binary protocols have a clock each, as a receiver's UTC may be seconds off.
    While binary satellite messages come, NMEA's are ignored: an instant gives one epoch.
    """

    def __init__(self, receiver: int, deliver: "Deliver") -> None:
        self.nmea_clock = Clock()
        self.binary_clock = Clock()
        # See `sentences`. All decoders put their rows here.
        self.fields = array("i", FIRST_NOTES + (0,) * (ALL_FIELDS - len(FIRST_NOTES)))
        self.fields[PROTOCOL] = _NMEA
        self.table = bytearray(TABLE_BYTES)
        self.cadence = new_cadence()
        self.sky_first = False  # whether NMEA's satellites come ahead of their time
        self.convert: "Callable[[bytearray], int] | None" = None  # TSIP's last step; gives flags
        self.delivered = 0
        self.no_room = 0
        self.txbuf_warnings = 0  # a u-blox sends one when it drops messages
        self._receiver = receiver
        self._deliver = deliver
        self._clock = self.nmea_clock  # that of the protocol in use
        self._binary_lead = 0
        self._after_gap = False  # no time has come since the line was last quiet
        self._guessed = False
        self._last_kind = 0  # of the message that ended the last epoch

    def tell_time(self, clock: Clock, tow_ms: int, again: bool = False) -> None:
        """A new time ends the open epoch, unless its burst led with the satellites.

        `again` says that the receiver has given this time before.
        """
        step = tow_ms - clock.tow_ms
        is_new = step >= _SAME_INSTANT_MS or step <= -_SAME_INSTANT_MS
        if clock is not self._clock:
            self._binary_lead -= is_new and clock is self.nmea_clock
            if not self._binary_lead and clock is self.nmea_clock:
                self.use(_NMEA)
        elif self.fields[STATE] == OPEN:
            self._time_after_sky(tow_ms, is_new, again)
        else:
            if self._after_gap:
                self.sky_first = False
            if is_new and self.fields[STATE] == DONE and not self.sky_first:
                self.fields[STATE] = _UNOPENED
            self._after_gap = self._guessed = False
        if 0 <= step < 60_000:
            clock.tow_ms = tow_ms
        else:
            clock.move_to(tow_ms)
        clock.started = True

    def _time_after_sky(self, tow_ms: int, is_new: bool, again: bool) -> None:
        fields = self.fields
        if self._after_gap or (self.sky_first and not fields[DATED]):
            fields[DATED] = self.sky_first = fields[PROTOCOL] == _NMEA and not again
        elif is_new:
            if not self._clock.started:
                self._clock.tow_ms = (tow_ms - 1000) % WEEK_MS
            self._seal()
            if not fields[NEXT_PART]:
                self._send(DONE if self.sky_first else _UNOPENED)
        self._after_gap = self._guessed = False

    def use(self, protocol: int) -> None:
        """Take satellites from this protocol. Binary decoders call it for each such message."""
        self._binary_lead = _BINARY_LEAD
        fields = self.fields
        if protocol != fields[PROTOCOL]:
            if fields[PROTOCOL] != _NMEA:
                self.close(False)
            fields[PROTOCOL] = protocol
            fields[NEXT_PART] = fields[DATED] = 0
            self._clock = self.nmea_clock if protocol == _NMEA else self.binary_clock
            self._after_gap = self._guessed = self.sky_first = False
            # Binary satellites may follow NMEA's of the same instant after a pause.
            apart_ms = abs(elapsed_ms(self._clock.tow_ms, self.cadence[LAST_TOW_MS]))
            late = protocol != _NMEA and self.delivered and apart_ms < _SAME_INSTANT_MS
            fields[STATE] = DONE if late else _UNOPENED

    def begin(self, repeated: int, continues: int) -> None:
        """Make sure that the right epoch is open for a satellite message."""
        state = self.fields[STATE]
        if state == _HELD and not continues:
            state = _UNOPENED
            self._send(state)
        elif state == DONE or (state == OPEN and repeated and not continues):
            # A new round of satellites whose time is lost, absent or still to come.
            self.close(False)
            self._clock.move_to((self._clock.tow_ms + self.cadence[LIKELY_STEP_MS]) % WEEK_MS)
            self._guessed = True
            self.fields[TOLD_MS] = WEEK_MS
            state = _UNOPENED
        if state == _UNOPENED:
            clear(self.table)
            self.fields[OPENER] = self.fields[KIND]
        self.fields[STATE] = OPEN

    def close_early(self) -> None:
        """The satellites that seemed to lead their burst were the end of the burst before."""
        self.sky_first = False
        if self.fields[DATED]:
            tow_ms = self._clock.tow_ms
            self._clock.move_to((tow_ms - 1000) % WEEK_MS)
            self._seal()
            self._send(_UNOPENED)
            self._clock.move_to(tow_ms)

    def is_open(self) -> bool:
        return OPEN <= self.fields[STATE] <= _HELD

    def may_be_whole(self) -> bool:
        """Whether the open epoch is not the first, has its time, and awaits no part of a set."""
        fields = self.fields
        due = fields[NEXT_PART] or self._guessed or not self._last_kind
        return fields[STATE] == OPEN and not due

    def ends_as_usual(self) -> bool:
        """Whether its last message is of the kind that ended the epoch before."""
        return self.fields[KIND] == self._last_kind

    def close(self, wait_for_parts: bool) -> None:
        state = self.fields[STATE]
        if wait_for_parts and self.fields[NEXT_PART]:
            return
        if state == OPEN:
            self._seal()
            self._send(DONE)
        elif state == _HELD:
            self._send(_UNOPENED)

    def gap(self, long: bool) -> None:
        """The line has gone quiet. Some Garmins spread one set of sentences over seconds."""
        self.close(not long)
        self._after_gap = self.fields[STATE] != OPEN
        self.fields[TOLD_MS] = WEEK_MS  # no time of day, so that the next one is news

    def _seal(self) -> None:
        clock = self._clock
        flags = FLAG_FIX if self.fields[HAS_FIX] else 0
        if clock is self.binary_clock:
            if not clock.week:
                clock.borrow_week(self.nmea_clock)
            if self.fields[PROTOCOL] == TSIP and self.convert:
                flags |= self.convert(self.table)
        if self._guessed or not clock.firm:
            flags |= FLAG_PROVISIONAL_TIME
        flags |= self.fields[PROTOCOL] << 8
        stamp(self.table, clock.tow_ms, clock.week, self._receiver, flags, self.fields)
        self.fields[STATE] = _HELD

    def _send(self, state: int) -> None:
        fields, table = self.fields, self.table
        fields[STATE] = state
        fields[DATED] = 0
        self._last_kind = fields[KIND]
        self.delivered += 1
        self.no_room += table[10]
        follow(self.cadence, table, self._clock.firm)
        self._deliver(EPOCH, table, pack(table))
