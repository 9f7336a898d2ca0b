"""Cutting a receiver's bytes into checked messages: NMEA, UBX, TSIP, SBF and gpsd's, in any mix."""

import re
from binascii import crc_hqx
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import itemgetter, xor
from typing import Self

import numpy as np

from boresight.core.errors import InputError
from boresight.core.geometry import Bools, Ints
from boresight.formats.files import PathLike, open_binary, open_text, wide_encoding
from boresight.formats.receivers.fields import HEX_DIGITS, Bytes, padded
from boresight.formats.receivers.foreign import foreign_protocol as foreign_protocol

NMEA, UBX, TSIP, SBF, GPSD = "NMEA", "UBX", "TSIP", "SBF", "gpsd"
UBX_RAW = {b"\x02\x15": "RXM-RAWX", b"\x02\x10": "RXM-RAW"}
MEAS_EPOCH = 4027

MAX_SENTENCE_BYTES = 200
MAX_MESSAGE_BYTES = 16_384
MAX_REPORT_BYTES = 131_072
MAX_NOISE_BYTES = 16 << 20

# The protocol, the offset of the first byte, and the content. For NMEA that is what lies between
# `$` and `*`; for UBX the class, ID, length and payload; for TSIP the ID and the unstuffed data;
# for SBF the whole block; for gpsd the JSON object.
Message = tuple[str, int, bytes]

_CHUNK_BYTES = 1 << 20
_DOLLAR, _STAR, _DLE, _ETX, _SYNC, _BRACE = b"$*\x10\x03\xb5{"
# Each pattern's group is absent where the bytes end within a message that may yet be whole.
_PACKET = re.compile(rb"\x10(?:[^\x10]|\x10\x10){1,301}+(?:(\x10\x03)|\x10?\Z)")
_TEXT = rb"[\t\n\r -#%-z|~]*+"
_REPORT = re.compile(
    rb'\{\s*+(?:"%s(?:\{(?!\s*"class")%s(?:\}|\Z)%s)*+)?(?:(\})|\Z)' % (_TEXT, _TEXT, _TEXT)
)
_SENTENCE_TAIL = re.compile(rb"\*[0-9A-F]{2}\s*\Z")
_TSIP_SIZES = {0x41: 11, 0x55: 5, 0x5C: 25, 0x5D: 27}


@dataclass(frozen=True)
class Batch:
    """The messages of some bytes. The sentences stay where they lie, to be read all at once."""

    text: Bytes
    starts: Ints  # of each sentence's content in `text`
    ends: Ints  # its `*`
    offsets: Ints  # of its `$` in the stream
    others: list[Message]
    places: list[float]  # of the others in the order of the sentences, which lie at 0, 1, 2...

    def __len__(self) -> int:
        return len(self.starts) + len(self.others)

    def messages(self) -> list[Message]:
        data = self.text.tobytes()
        spans = zip(self.starts.tolist(), self.ends.tolist(), self.offsets.tolist(), strict=True)
        sentences = [(NMEA, offset, data[start:end]) for start, end, offset in spans]
        placed = [*enumerate(sentences), *zip(self.places, self.others, strict=True)]
        return [message for _, message in sorted(placed, key=itemgetter(0))]

    @classmethod
    def of(cls, messages: Sequence[Message]) -> Self:
        is_sentence = np.array([protocol == NMEA for protocol, _, _ in messages], bool)
        sentences = [message for message in messages if message[0] == NMEA]
        sizes = np.array([len(content) for _, _, content in sentences], np.int64)
        ends = np.cumsum(sizes + 4) - 4
        return cls(
            padded(b"".join(content + b"*00\n" for _, _, content in sentences)),
            ends - sizes,
            ends,
            np.array([offset for _, offset, _ in sentences], np.int64),
            [message for message in messages if message[0] != NMEA],
            (np.cumsum(is_sentence)[~is_sentence] - 0.5).tolist(),
        )


class Framer:
    """Finds the messages in bytes that come in pieces of any size, and counts the damaged ones."""

    def __init__(self) -> None:
        self.damaged = 0
        self.noise_bytes = 0  # since the last message
        self.starts_cut = False  # whether the end of a sentence lies before the first whole one
        self._rest = b""
        self._offset = 0  # of `_rest`
        self._message_end = 0
        self._tsip_end = -1
        self._lead = b""  # the last bytes before the first message

    @property
    def is_within_message(self) -> bool:
        return bool(self._rest)

    def feed(self, data: bytes, last: bool = False) -> list[Message]:
        return self.scan(data, last).messages()

    def scan(self, data: bytes, last: bool = False) -> Batch:
        """Every message that is whole with these bytes. `last` says that no more will come."""
        window = _Window(self._rest + data)
        text, offset = window.text, self._offset
        marks = window.marks()
        starts, ends, is_right = _sentences(text, marks)
        others, spans, settled = self._other_messages(window, marks, ends[is_right] + 3, last)
        if not last:
            settled = min(settled, _open_sentence(window.data, spans[-1] if spans else 0))
        # No other message can start within a sentence, but one can hold a sentence.
        places = np.searchsorted(spans, starts)
        is_free = (places % 2 == 0) & (starts <= settled)
        self.damaged += int((is_free & ~is_right).sum())
        starts, ends = starts[is_free & is_right], ends[is_free & is_right]

        if not self._message_end:
            lead = window.data[: starts[0] - 1 if len(starts) else settled]
            self._lead = (self._lead + lead)[-8:]
            self.starts_cut = bool(_SENTENCE_TAIL.search(self._lead))
        if last_ends := [*spans[-1:], *(ends[-1:] + 3).tolist()]:
            self._message_end = offset + max(last_ends)
        self._rest, self._offset = window.data[settled:], offset + settled
        self.noise_bytes = self._offset - self._message_end
        order = (np.searchsorted(starts, spans[::2], "right") - 0.5).tolist()
        return Batch(text, starts, ends, offset + starts - 1, others, order)

    def _other_messages(
        self, window: "_Window", marks: Ints, sentence_ends: Ints, last: bool
    ) -> tuple[list[Message], list[int], int]:
        """Those but NMEA's, their starts and ends in turn, and where an unfinished one starts."""
        messages: list[Message] = []
        spans: list[int] = []
        end_before = self._message_end - self._offset
        openings = window.openings(marks)
        after_sentence = set(sentence_ends.tolist()) if openings else set()
        for start in openings:
            if start < end_before:
                continue
            protocol, end, content = self._message_at(window, start)
            if end > len(window.data) and not last:
                return messages, spans, start
            if content is not None:
                messages.append((protocol, self._offset + start, content))
                spans += start, end
                end_before = end
            elif protocol == UBX and (start == end_before or start in after_sentence):
                self.damaged += 1  # elsewhere the mark may be chance
        return messages, spans, len(window.data)

    def _message_at(self, window: "_Window", start: int) -> tuple[str, int, bytes | None]:
        """The protocol, the end and the content. An unfinished message ends beyond the bytes."""
        data, beyond = window.data, len(window.data) + 1
        if data[start] == _SYNC:
            end = _end(data, start, 4, 8)
            return UBX, end, data[start + 2 : end - 2] if window.is_ubx(start, end) else None
        if data[start] == _DOLLAR:
            end = _end(data, start, 6, 0)
            return SBF, end, data[start:end] if window.is_sbf(start, end) else None
        if data[start] == _BRACE:
            match = _REPORT.match(data, start, start + MAX_REPORT_BYTES)
            if match and match[1]:
                return GPSD, match.end(), match[0] if b'"class"' in match[0] else None
            return GPSD, beyond if match and match.end() == len(data) else start, None
        match = _PACKET.match(data, start)
        if not match or not match[1]:
            return TSIP, beyond if match or start + 1 == len(data) else start, None
        packet = match[0][1:-2].replace(b"\x10\x10", b"\x10")
        is_believed = _is_tsip(packet, follows_another=self._offset + start == self._tsip_end)
        self._tsip_end = self._offset + match.end()
        return TSIP, match.end(), packet if is_believed else None


def _sentences(text: Bytes, marks: Ints) -> tuple[Ints, Ints, Bools]:
    """The start and end of each one's content, and whether its checksum is right."""
    marked = text[marks]
    pairs = np.flatnonzero((marked[:-1] == _DOLLAR) & (marked[1:] == _STAR))
    starts, ends = marks[pairs] + 1, marks[pairs + 1]
    high, low = HEX_DIGITS[text[ends + 1]], HEX_DIGITS[text[ends + 2]]
    fits = (ends - starts >= 5) & (ends - starts <= MAX_SENTENCE_BYTES - 4) & (high | low < 16)
    fits &= (text[starts] >= ord("A")) & (text[starts] <= ord("Z"))
    sums = np.bitwise_xor.reduceat(text, np.column_stack([starts, ends]).ravel())[::2]
    return starts[fits], ends[fits], (sums == high << 4 | low)[fits]


def _open_sentence(data: bytes, after: int) -> int:
    """Where a sentence starts that more bytes may finish, or else the end of the bytes."""
    start = data.rfind(b"$", max(after, len(data) - MAX_SENTENCE_BYTES))
    return len(data) if start < 0 or b"*" in data[start:-2] else start


def _end(data: bytes, start: int, length_at: int, uncounted: int) -> int:
    """Of a message that gives its length in two bytes; its start, if that is over the limit."""
    if start + length_at + 2 > len(data):
        return len(data) + 1
    size = uncounted + (data[start + length_at] | data[start + length_at + 1] << 8)
    return start + size if size <= MAX_MESSAGE_BYTES else start


class _Window:
    """Bytes with running sums, which check a message of any length in constant time."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.text = padded(data)

    def marks(self) -> Ints:
        """The places of `$`, `*`, `{` and all that is not printable, which no sentence holds."""
        text = self.text[: len(self.data)]
        return np.flatnonzero(
            (text - np.uint8(0x20) > 0x5E) | (text == _DOLLAR) | (text == _STAR) | (text == _BRACE)
        )

    def openings(self, marks: Ints) -> list[int]:
        """Where a message other than a sentence may start."""
        first, second = self.text[marks], self.text[marks + 1]
        may_open = (first == _SYNC) & ((second == ord("b")) | (marks + 1 == len(self.data)))
        may_open |= (first == _DOLLAR) & (second == ord("@"))
        may_open |= (first == _DLE) & (second != _DLE) & (second != _ETX)
        places: list[int] = marks[may_open | (first == _BRACE)].tolist()
        return places

    @cached_property
    def _sums(self) -> tuple[bytes, bytes]:
        once = np.cumsum(np.frombuffer(self.data, np.uint8), dtype=np.uint8)
        return once.tobytes(), np.cumsum(once, dtype=np.uint8).tobytes()

    def _holds(self, start: int, end: int) -> bool:
        return end <= len(self.data) and 8 <= end - start <= MAX_MESSAGE_BYTES

    def is_ubx(self, start: int, end: int) -> bool:
        if not self._holds(start, end):
            return False
        once, twice = self._sums
        before, last = start + 1, end - 3
        first_sum = once[last] - once[before]
        second_sum = twice[last] - twice[before] - (last - before) * once[before]
        return self.data[end - 2 : end] == bytes([first_sum & 0xFF, second_sum & 0xFF])

    def is_sbf(self, start: int, end: int) -> bool:
        if not self._holds(start, end) or (end - start) % 4:
            return False
        crc = int.from_bytes(self.data[start + 2 : start + 4], "little")
        return crc == crc_hqx(self.data[start + 4 : end], 0)


def _is_tsip(packet: bytes, follows_another: bool) -> bool:
    """Without a checksum, a packet needs the right size, or a neighbour, to be believed."""
    if packet[0] in _TSIP_SIZES:
        return len(packet) == _TSIP_SIZES[packet[0]]
    if packet[0] == 0x47:
        return len(packet) > 1 and len(packet) == 2 + 5 * packet[1]
    if packet.startswith(b"\x8f\xab"):
        return len(packet) == 18
    holds_other = re.search(rb"\$G[A-Z]{4},|\xb5b\x01", packet)
    return is_tsip_v1(packet) or (follows_another and not holds_other)


def is_tsip_v1(packet: bytes) -> bool:
    """Whether it has the length field and the checksum of that protocol."""
    fits = 0x90 <= packet[0] <= 0xA5 and len(packet) == 4 + int.from_bytes(packet[2:4], "big") > 5
    return fits and reduce(xor, packet) == 0


def pieces(path: PathLike) -> Iterator[bytes]:
    """A capture's bytes. NMEA that was saved as UTF-16 comes as the receiver sent it."""
    with open_binary(path) as file:
        if not wide_encoding(file.peek(256)):
            yield from iter(lambda: file.read(_CHUNK_BYTES), b"")
            return
    with open_text(path) as text:
        while piece := text.read(_CHUNK_BYTES):
            yield piece.replace("\n", "\r\n").encode()


def read_batches(path: PathLike, framer: Framer) -> Iterator[Batch]:
    for piece in pieces(path):
        yield framer.scan(piece)
        if framer.noise_bytes > MAX_NOISE_BYTES:
            raise InputError(
                f"{path}: over the limit of {MAX_NOISE_BYTES >> 20} MB without a whole message"
            )
    yield framer.scan(b"", last=True)


def read_messages(path: PathLike, framer: Framer) -> Iterator[Message]:
    for batch in read_batches(path, framer):
        yield from batch.messages()


def holds_messages(head: bytes) -> bool:
    framer, step = Framer(), 2 * MAX_MESSAGE_BYTES
    return any(
        framer.scan(head[start : start + step], last=start + step >= len(head))
        for start in range(0, len(head), step)
    )


def block_number(block: bytes) -> int:
    """Of an SBF block."""
    return int.from_bytes(block[4:6], "little") & 0x1FFF  # the top bits are its revision


def holds_ranges(protocol: str, content: bytes) -> bool:
    """Whether a message is one of raw measurements."""
    if protocol == SBF:
        return block_number(content) == MEAS_EPOCH
    return protocol == UBX and content[:2] in UBX_RAW
