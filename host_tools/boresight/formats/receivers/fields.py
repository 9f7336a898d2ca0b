"""Reading the comma-separated fields of many sentences at once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from boresight.core.geometry import Floats, Ints

Bytes = NDArray[np.uint8]
Table = NDArray[np.void]

MAX_NUMBER_CHARS = 32
NO_DIGIT = 16
HEX_DIGITS = np.full(256, NO_DIGIT, np.uint8)
HEX_DIGITS[list(b"0123456789ABCDEF")] = HEX_DIGITS[list(b"0123456789abcdef")] = range(16)

_PLACES = np.arange(MAX_NUMBER_CHARS, dtype=np.uint8)[:, None]
_POWERS = 10.0 ** np.arange(MAX_NUMBER_CHARS + 1)


def padded(data: bytes) -> Bytes:
    """With room to look a number's length beyond any place."""
    return np.frombuffer(data + bytes(2 * MAX_NUMBER_CHARS), np.uint8)


def code(letters: bytes) -> int:
    """In the form of `Fields.talkers` and `Fields.kinds`."""
    return int.from_bytes(letters, "big")


class Column(NamedTuple):
    """One field from each of several sentences."""

    text: Bytes
    starts: Ints
    sizes: Ints

    def initials(self) -> Bytes:
        """An empty field gives the comma or star after it."""
        return self.text[self.starts]

    def numbers(self) -> Floats:
        """NaN for a field that is empty or no plain decimal."""
        return self.numbers_and_digits()[0]

    def numbers_and_digits(self) -> tuple[Floats, Bytes]:
        """Those, and how many digits stand before each one's point.

        All fields are read together, a character at a time, into a whole number that is then
        divided by a power of ten. Up to 15 digits that is exactly what `float` gives.
        """
        sizes = np.minimum(self.sizes, MAX_NUMBER_CHARS + 1).astype(np.uint8)
        places = _PLACES[: sizes.max(initial=0)]
        if not len(places):
            return np.full(len(sizes), np.nan), sizes
        characters = self.text.take(self.starts + places) * (places < sizes)  # a row for each place
        values = characters - np.uint8(ord("0"))
        is_digit, is_point = (values < 10).view(np.uint8), (characters == ord(".")).view(np.uint8)
        whole = np.zeros(len(sizes))
        for factors, addends in zip(is_digit * 9 + 1, values * is_digit, strict=True):
            whole *= factors
            whole += addends
        digits, points = is_digit.sum(0, np.uint8), is_point.sum(0, np.uint8)
        decimals = (sizes - 1 - (is_point * places).sum(0, np.uint8)) * (points == 1)
        is_negative = characters[0] == ord("-")
        signs = is_negative | (characters[0] == ord("+"))
        whole /= _POWERS.take(decimals)
        whole[is_negative] *= -1
        whole[(digits == 0) | (points > 1) | (digits + points + signs != sizes)] = np.nan
        return whole, digits - decimals


class Fields:
    """The fields of sentences that lie at `starts` and have their `*` at `ends`."""

    def __init__(self, text: Bytes, starts: Ints, ends: Ints, first_serial: int) -> None:
        self.serials = first_serial + np.arange(len(starts))  # counted through the stream
        self._text, self._starts, self._ends = text, starts, ends
        self._separators = np.flatnonzero((text == ord(",")) | (text == ord("*")))
        self._first = np.searchsorted(self._separators, starts)
        self.counts = np.searchsorted(self._separators, ends) - self._first + 1  # with the address
        self.talkers = self._letters(0, 2)
        self.kinds = np.where(self._separators[self._first] - starts == 5, self._letters(2, 5), 0)

    def column(self, sentences: Ints, fields: Ints | int) -> Column:
        """Field 1 follows the address. Each sentence must have the field."""
        return next(self.columns(sentences, fields, 1))

    def columns(self, sentences: Ints, fields: Ints | int, count: int) -> Iterator[Column]:
        """Several neighbours, from `fields` on."""
        before = self._first[sentences] + fields - 1
        ends = self._separators.take(before)
        for place in range(1, count + 1):
            starts, ends = ends + 1, self._separators[place:].take(before)
            yield Column(self._text, starts, ends - starts)

    def logged_ms(self, sentences: Ints) -> Floats:
        """The phone's clock, which Android's loggers put after the checksum; NaN without it."""
        starts = self._ends[sentences] + 4
        sizes = (self._text[starts - 1] == ord(",")) * len("1709640000020")
        return Column(self._text, starts, sizes).numbers()

    def _letters(self, start: int, end: int) -> Ints:
        found = np.zeros(len(self._starts), np.int64)
        for place in range(start, end):
            found = found << 8 | self._text[self._starts + place]
        return found
