"""The satellites of GSV sentences, many at once."""

from collections import Counter

import numpy as np

from boresight.core.geometry import Floats, Ints
from boresight.core.observations import SYSTEM_NAMES, SYSTEMS, starts_of
from boresight.formats.receivers import numbering, signals
from boresight.formats.receivers.epochs import Seen, is_tracked
from boresight.formats.receivers.fields import HEX_DIGITS, NO_DIGIT, Bytes, Fields, Table, code

GSV = code(b"GSV")
PQ = code(b"PQ")

_NUMBERS = 1000
_MAX_PARTS = 99
_SIGNALS = NO_DIGIT + 1


def _tables() -> tuple[Bytes, Bytes, Ints, Ints]:
    by_talker, by_system_id = np.zeros(1 << 16, np.uint8), np.zeros(256, np.uint8)
    codes = np.zeros((len(numbering.NMEA_TALKERS) + 1, _NUMBERS), np.int64)
    for scheme, (talker, numbers) in enumerate(numbering.NMEA_TALKERS.items(), 1):
        by_talker[code(talker)] = scheme
        codes[scheme, list(numbers)] = list(numbers.values())
    for system_id, talker in numbering.NMEA_SYSTEM_IDS.items():
        by_system_id[code(system_id)] = by_talker[code(talker)]
    bands = np.full((len(SYSTEMS), _SIGNALS), -1)
    for (system, signal), band in signals.NMEA.items():
        bands[system, signal] = band
    return by_talker, by_system_id, codes.ravel(), bands.ravel()


# A scheme is a way to number satellites, and 0 none.
_SCHEME_OF_TALKER, _SCHEME_OF_SYSTEM_ID, _CODES, _BANDS = _tables()


PART = np.dtype(  # a GSV of a known talker
    [
        ("serial", "i8"),  # of the sentence, counted through the stream
        ("offset", "i8"),
        ("logged_ms", "f8"),
        ("kind", "i8"),  # its talker and signal ID
        ("set", "i8"),  # counted through the stream
        ("number", "f8"),  # its place in that
        ("repeats", "i8"),  # the serial of the last one to report any of its signals, or -1
        ("end", "i8"),  # of its rows in the table of signals
        # `nmea_rounds.place` fills in these, and `opens`.
        ("instant", "i8"),  # as the clock counts them
        ("instant_before", "i8"),  # at the part before
        ("burst_offset", "i8"),  # of the first new time since that part, or its own
        ("lead_ms", "f8"),  # since the last time sentence, by a phone's clock
        ("opens", "?"),
        ("continues", "?"),  # it is the part that the one before left due
        ("leaves_due", "?"),
        ("on_l1", "?"),
    ],
    align=True,
)


class SkyParser:
    def __init__(self, seen: Seen) -> None:
        self._seen = seen
        self._sets = 0
        self._due = np.nan  # the talker and part that would continue the last set
        self._reported_by = np.full((len(SYSTEMS) << 8) * _SIGNALS, -1)

    def read(self, fields: Fields, offsets: Ints, rows_before: int) -> tuple[Table, Floats]:
        """The parts, and their signals as in `Sky`."""
        sentences = np.flatnonzero((fields.kinds == GSV) & (fields.counts >= 4))
        is_broken = fields.counts[sentences] % 4 == 3
        self._seen.malformed += int(is_broken.sum())
        sentences = sentences[~is_broken]
        signal, scheme = _signals_and_schemes(fields, sentences)
        owner, table = self._signals(fields, sentences, signal, scheme)

        is_known = scheme > 0
        sentences, signal = sentences[is_known], signal[is_known]
        owner = (np.cumsum(is_known) - 1)[owner]
        parts = np.zeros(len(sentences), PART)
        parts["serial"], parts["offset"] = fields.serials[sentences], offsets[sentences]
        parts["logged_ms"] = fields.logged_ms(sentences)
        parts["kind"] = fields.talkers[sentences] * _SIGNALS + signal
        parts["end"] = rows_before + np.cumsum(np.bincount(owner, minlength=len(parts)))
        parts["on_l1"][owner[table[:, 1] == 0]] = True
        self._link(parts, fields, sentences)
        keys = table[:, 0].astype(np.int64) * _SIGNALS + signal[owner]
        repeats = np.full(len(parts), -1)
        np.maximum.at(repeats, owner, self._earlier(keys, parts["serial"][owner]))
        parts["repeats"] = repeats
        return parts, table

    def _link(self, parts: Table, fields: Fields, sentences: Ints) -> None:
        """Fill in how they make up sets."""
        totals, numbers = (column.numbers() for column in fields.columns(sentences, 1, 2))
        this = fields.talkers[sentences] * (_MAX_PARTS + 1) + numbers
        parts["number"], parts["leaves_due"] = numbers, (numbers < totals) & (totals <= _MAX_PARTS)
        due = np.append(self._due, np.where(parts["leaves_due"], this + 1, np.nan))
        parts["continues"] = continues = this == due[:-1]
        parts["set"] = self._sets + np.cumsum(~continues)
        self._due, self._sets = due[-1], self._sets + int((~continues).sum())

    def _signals(
        self, fields: Fields, sentences: Ints, signal: Ints, scheme: Ints
    ) -> tuple[Ints, Floats]:
        """Those that are known: each one's sentence, as an index into `sentences`, and its row."""
        groups = fields.counts[sentences] // 4 - 1
        owner = np.repeat(np.arange(len(sentences)), groups)
        places = 4 * (np.arange(len(owner)) - starts_of(groups)[owner] + 1)
        given, el_deg, az_deg, cn0_dbhz = (
            column.numbers() for column in fields.columns(sentences[owner], places, 4)
        )
        is_whole = (given > 0) & (given < _NUMBERS) & (given == np.floor(given))
        number = np.where(is_whole, given, 0).astype(np.int64)
        sv = _CODES[scheme[owner] * _NUMBERS + number]
        band = _BANDS[(sv >> 8) * _SIGNALS + signal[owner]]
        table = np.column_stack([sv, band, az_deg, el_deg, cn0_dbhz])
        is_known = (sv > 0) & (band >= 0)
        if is_known.all():
            return owner, table
        lost = ~is_known & is_tracked(cn0_dbhz)
        talkers = fields.talkers[sentences[owner[lost]]]
        self._count_lost(talkers, number[lost], sv[lost], signal[owner[lost]])
        return owner[is_known], table[is_known]

    def _count_lost(self, talkers: Ints, numbers: Ints, sv: Ints, signal: Ints) -> None:
        unnumbered = (talkers * _NUMBERS + numbers)[sv == 0]
        for key, count in Counter(unnumbered.tolist()).items():
            talker, number = divmod(key, _NUMBERS)
            name = f"satellite {number}" if number else "satellites without a number"
            self._seen.left_out[f"NMEA {talker.to_bytes(2, 'big').decode()} {name}"] += count
        for key, count in Counter(((sv >> 8) * _SIGNALS + signal)[sv > 0].tolist()).items():
            system, ident = divmod(key, _SIGNALS)
            name = "signals without a proper ID" if ident == NO_DIGIT else f"signal {ident:X}"
            self._seen.left_out[f"NMEA {SYSTEM_NAMES[system]} {name}"] += count

    def _earlier(self, keys: Ints, serials: Ints) -> Ints:
        """For each signal, the serial of the last sentence before its own that reported it."""
        order = np.argsort(keys.astype(np.uint16), kind="stable")
        keys, serials = keys[order], serials[order]
        before = np.where(np.diff(keys, prepend=-1), self._reported_by[keys], np.roll(serials, 1))
        self._reported_by[keys] = serials  # of several assignments the last stands
        earlier = np.empty_like(before)
        earlier[order] = np.where(before < serials, before, -1)
        return earlier


def _signals_and_schemes(fields: Fields, sentences: Ints) -> tuple[Ints, Ints]:
    """From the talker, the signal ID that may follow the groups, and Quectel's system ID."""
    counts, talkers = fields.counts[sentences], fields.talkers[sentences]
    trailing = counts % 4
    text, starts, sizes = fields.column(sentences, counts - np.maximum(trailing, 1))
    is_digit = (sizes == 1) | ((sizes == 2) & (text[starts] == ord("0")))
    signal = np.where(is_digit, HEX_DIGITS[text[starts + sizes - 1]], NO_DIGIT).astype(np.int64)
    signal[(trailing == 0) | (sizes == 0)] = 0
    system_id = fields.column(sentences, counts - 1)
    told = _SCHEME_OF_SYSTEM_ID[system_id.initials()] * (system_id.sizes == 1)
    is_told = (talkers == PQ) & (trailing == 2) & (told > 0)
    return signal, np.where(is_told, told, _SCHEME_OF_TALKER[talkers]).astype(np.int64)
