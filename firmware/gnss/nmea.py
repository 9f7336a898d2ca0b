"""NMEA 0183: the sentences that open an epoch, or bring a new time or date."""

from micropython import const

from gnss.clock import gps_day
from gnss.epochs import Epochs
from gnss.fixes import DATE, NEW_DATE, TOLD_MS, UTC_MS, take
from gnss.sentences import (
    ATTENTIVE,
    CONTINUES,
    END,
    FIRST_FIELD,
    FIRST_ROW,
    GSV,
    KIND,
    NAME,
    NEXT_PART,
    OPENER,
    REPEATED,
    TXT,
)
from gnss.sky import add

_SAME_INSTANT_MS = const(20)  # as in `epochs`


class Nmea:
    def __init__(self, epochs: Epochs) -> None:
        self._epochs = epochs
        self._fields = epochs.fields
        self._clock = epochs.nmea_clock
        self._utc_ms = -1000  # the last time of day
        self._began = False  # whether a GSV has come while `ATTENTIVE`
        epochs.fields[ATTENTIVE] = 1

    def forget_date(self) -> None:
        """So that the clock is given the next one afresh."""
        self._fields[DATE] = 0

    def read_fix(self) -> None:
        """Take the RMC, GGA, GNS or ZDA that `sentences.skim` stopped at."""
        fields = self._fields
        if fields[ATTENTIVE]:
            self._settle(not fields[NEXT_PART])  # Garmins spread a set over several seconds
        utc_ms = fields[UTC_MS]
        if utc_ms != fields[TOLD_MS]:
            again = -_SAME_INSTANT_MS < utc_ms - self._utc_ms < _SAME_INSTANT_MS
            self._epochs.tell_time(self._clock, self._clock.tow_at(utc_ms), again)
            fields[TOLD_MS] = self._utc_ms = utc_ms
            if take(fields, fields[NAME]) != NEW_DATE:
                return
        self._date(fields[DATE] >> 1, bool(fields[DATE] & 1))

    def read_other(self, data: bytearray, at: int, end: int) -> None:
        """Take any other sentence that it stopped at."""
        name = self._fields[NAME]
        if name == GSV:
            self._satellites(self._epochs)
        elif name == TXT:
            self._epochs.txbuf_warnings += data.find(b"txbuf", at, end) >= 0
        elif self._fields[ATTENTIVE] and data[at + 1] != 0x50:  # P starts a maker's own sentence
            is_gll = data.find(b"GLL", at, at + 6) >= 0  # which ends a u-blox's burst
            if is_gll or not self._began:
                self._settle(False)

    def _date(self, ddmmyy: int, trusted: bool) -> None:
        day = gps_day(1980 + (ddmmyy + 20) % 100, ddmmyy // 100 % 100, ddmmyy // 10_000)
        self._clock.set_date(day, self._utc_ms, trusted)

    def _settle(self, may_lead: bool) -> None:
        """The start of the stream has shown what it can of the order of a burst."""
        self._fields[ATTENTIVE] = 0
        self._epochs.sky_first &= may_lead

    def _satellites(self, epochs: Epochs) -> None:
        """A stream that begins with a first GSV leads with its sky, if the next begins alike."""
        fields = epochs.fields
        if fields[ATTENTIVE] and not self._began:
            self._began = epochs.sky_first = fields[FIRST_FIELD + 1] == 100
            fields[ATTENTIVE] = self._began
        elif fields[REPEATED] and not fields[CONTINUES]:
            fields[ATTENTIVE] = 0
            if epochs.sky_first and not epochs.delivered and fields[KIND] != fields[OPENER]:
                epochs.close_early()
        epochs.begin(fields[REPEATED], fields[CONTINUES])
        add(fields, FIRST_ROW, epochs.table, fields[END], 0)
