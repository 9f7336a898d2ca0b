"""Cutting a receiver's bytes into checked messages: NMEA, UBX, TSIP and SBF in any mix."""

import re
from binascii import crc_hqx
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from boresight.core.errors import InputError
from boresight.formats.files import PathLike, open_binary, open_text, wide_encoding

NMEA, UBX, TSIP, SBF = "NMEA", "UBX", "TSIP", "SBF"

MAX_SENTENCE_BYTES = 200
MAX_MESSAGE_BYTES = 16_384
MAX_NOISE_BYTES = 16 << 20

# The protocol, the offset of the first byte, and the content. For NMEA that is what lies between
# `$` and `*`; for UBX the class, ID, length and payload; for TSIP the ID and the unstuffed data;
# for SBF the whole block.
Message = tuple[str, int, bytes]

_CHUNK_BYTES = 1 << 18
_START = re.compile(
    rb"\$(?:([A-Z][ -#%%-)+-~]{4,%d}+)\*([0-9A-Fa-f]{2})|(@))" % (MAX_SENTENCE_BYTES - 5)
    + rb"|\xb5(b)"
    + rb"|\x10([^\x10\x03](?:[^\x10]|\x10\x10){0,300}+)\x10\x03"
)
_NMEA_GROUP, _SBF_GROUP, _UBX_GROUP = 2, 3, 4
_TSIP_SIZES = {0x41: 11, 0x55: 5, 0x5C: 25}
_FOREIGN = {
    "SkyTraq binary": re.compile(rb"\r\n\xa0\xa1"),
    "SiRF binary": re.compile(rb"\xb0\xb3\xa0\xa2"),
    "RTCM 3": re.compile(rb"\xd3[\x00-\x03].[\x3e-\x47]", re.DOTALL),
}


class Framer:
    """Finds the messages in bytes that come in pieces of any size, and counts the damaged ones."""

    def __init__(self) -> None:
        self.damaged = 0
        self.noise_bytes = 0  # since the last message
        self._rest = b""
        self._offset = 0  # of `_rest`
        self._message_end = 0
        self._tsip_end = -1

    def feed(self, data: bytes, last: bool = False) -> list[Message]:
        window = _Window(self._rest + data)
        data, offset = window.data, self._offset
        # A message that starts before this point cannot be cut short by the piece's end.
        settled = len(data) if last else len(data) - MAX_MESSAGE_BYTES
        messages: list[Message] = []
        place = 0
        while (match := _START.search(data, place)) and (start := match.start()) < settled:
            end, content = match.end(), None
            if match.lastindex == _NMEA_GROUP:
                protocol = NMEA
                if window.xors[start] ^ window.xors[end - 4] == int(match[2], 16):
                    content = match[1]
                else:
                    self.damaged += 1
            elif match.lastindex == _UBX_GROUP:
                protocol, end = UBX, start + 8 + int.from_bytes(data[end + 2 : end + 4], "little")
                if window.is_ubx(start, end):
                    content = data[start + 2 : end - 2]
                elif offset + start == self._message_end:  # elsewhere the mark may be chance
                    self.damaged += 1
            elif match.lastindex == _SBF_GROUP:
                protocol, end = SBF, start + int.from_bytes(data[end + 4 : end + 6], "little")
                if window.is_sbf(start, end):
                    content = data[start:end]
            else:
                protocol, packet = TSIP, match[5].replace(b"\x10\x10", b"\x10")
                if _is_tsip(packet, follows_another=offset + start == self._tsip_end):
                    content = packet
                self._tsip_end = offset + end
            if content is None:
                place = start + 1
            else:
                messages.append((protocol, offset + start, content))
                place, self._message_end = end, offset + end
        place = max(place, settled)
        self._rest, self._offset = data[place:], offset + place
        self.noise_bytes = self._offset - self._message_end
        return messages


class _Window:
    """Bytes with running sums, which check a message of any length in constant time."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.xors = np.bitwise_xor.accumulate(np.frombuffer(data, np.uint8)).tobytes()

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
    """TSIP has no checksum, so a packet needs the right size, or a neighbour, to be believed."""
    if packet[0] in _TSIP_SIZES:
        return len(packet) == _TSIP_SIZES[packet[0]]
    if packet[0] == 0x47:
        return len(packet) > 1 and len(packet) == 2 + 5 * packet[1]
    if packet.startswith(b"\x8f\xab"):
        return len(packet) == 18
    return follows_another and not re.search(rb"\$G[A-Z]{4},|\xb5b\x01", packet)


def pieces(path: PathLike) -> Iterator[bytes]:
    """A capture's bytes. NMEA that was saved as UTF-16 comes as the receiver sent it."""
    with open_binary(path) as file:
        if not wide_encoding(file.peek(256)):
            yield from iter(lambda: file.read(_CHUNK_BYTES), b"")
            return
    with open_text(path) as text:
        while piece := text.read(_CHUNK_BYTES):
            yield piece.replace("\n", "\r\n").encode()


def read_messages(path: PathLike, framer: Framer) -> Iterator[Message]:
    for piece in pieces(path):
        yield from framer.feed(piece)
        if framer.noise_bytes > MAX_NOISE_BYTES:
            raise InputError(
                f"{path}: over the limit of {MAX_NOISE_BYTES >> 20} MB without a whole message"
            )
    yield from framer.feed(b"", last=True)


def holds_messages(head: bytes) -> bool:
    framer, step = Framer(), 2 * MAX_MESSAGE_BYTES
    return any(
        framer.feed(head[start : start + step], last=start + step >= len(head))
        for start in range(0, len(head), step)
    )


def foreign_protocol(head: bytes) -> str | None:
    """The name of a receiver protocol that is not read, if the bytes look like one."""
    for name, mark in _FOREIGN.items():
        if len(mark.findall(head)) > 2 + len(head) // 10_000:
            return name
    return None


def block_number(block: bytes) -> int:
    """Of an SBF block."""
    return int.from_bytes(block[4:6], "little") & 0x1FFF  # the top bits are its revision
