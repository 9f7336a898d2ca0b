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
        self._clock = epochs.nmea_clock
        self._utc_ms = -1000  # the last time of day
        self._began = False  # whether a GSV has come while `ATTENTIVE`
        epochs.fields[ATTENTIVE] = 1

    def forget_date(self) -> None:
        """So that the clock is given the next one afresh."""
        self._epochs.fix[DATE] = 0

    def read(self, data: bytearray, at: int, end: int) -> None:
        """Take the sentence that `sentences.skim` stopped at."""
        epochs = self._epochs
        fields, fix = epochs.fields, epochs.fix
        name = fields[NAME]
        if name == GSV:
            self._satellites(epochs)
        elif name == TXT:
            epochs.txbuf_warnings += data.find(b"txbuf", at, end) >= 0
        elif name:
            if fields[ATTENTIVE]:
                self._settle(not fields[NEXT_PART])  # Garmins spread a set over several seconds
            utc_ms = fix[UTC_MS]
            if utc_ms != fix[TOLD_MS]:
                again = -_SAME_INSTANT_MS < utc_ms - self._utc_ms < _SAME_INSTANT_MS
                epochs.tell_time(self._clock, self._clock.tow_at(utc_ms), again)
                fix[TOLD_MS] = self._utc_ms = utc_ms
                if take(fields, name, fix) != NEW_DATE:
                    return
            ddmmyy = fix[DATE] >> 1
            day = gps_day(1980 + (ddmmyy + 20) % 100, ddmmyy // 100 % 100, ddmmyy // 10_000)
            self._clock.set_date(day, utc_ms, bool(fix[DATE] & 1))
        elif fields[ATTENTIVE] and data[at + 1] != 0x50:  # P starts a maker's own sentence
            is_gll = data.find(b"GLL", at, at + 6) >= 0  # which ends a u-blox's burst
            if is_gll or not self._began:
                self._settle(False)

    def _settle(self, may_lead: bool) -> None:
        """The start of the stream has shown what it can of the order of a burst."""
        self._epochs.fields[ATTENTIVE] = 0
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
