"""The settings and antenna files as one document, which crosses the bus and is logged."""

import errno
import struct

from micropython import const

from core.buffers import crc16
from core.messages import DOCUMENT_HEADER, DOCUMENT_HEADER_BYTES
from core.settings import Settings

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any, Callable, Iterator  # noqa: UP035

    from core.task import Report

    Opener = Callable[[str, str], Any]

SETTINGS_FILE = "settings.txt"
ANTENNA_FILES = ("antenna.json", "antenna_b.json")
_MAX_FILE_BYTES = const(24576)
_PIECE_CHARACTERS = const(500)  # with a separator and a header, under V1_PAYLOAD


class Configuration:
    """The settings, antenna A and antenna B as ASCII texts, with a zero byte between them.

    Each text is a list of short pieces: a heap with 100 KB free may have no 5 KB in one block.
    """

    def __init__(self, texts: "list[list[bytes]]") -> None:
        self._texts = texts
        self.antennas = texts[1:]  # one that is absent has no pieces
        self.checksum = 0xFFFF
        self._size = 0
        for part in self._parts():
            self.checksum = crc16(part, 0, len(part), self.checksum)
            self._size += len(part)

    @classmethod
    def of(cls, settings: Settings, antennas: "list[list[bytes]]") -> "Configuration":
        text, step = settings.text().encode(), _PIECE_CHARACTERS
        return cls([[text[at : at + step] for at in range(0, len(text), step)]] + antennas)

    def settings(self) -> Settings:
        settings = Settings()
        settings.read(b"".join(self._texts[0]))
        return settings

    def pieces(self) -> "Iterator[bytes]":
        """The payloads of its DOCUMENT messages."""
        at = 0
        for part in self._parts():
            yield struct.pack(DOCUMENT_HEADER, self.checksum, at, self._size) + part
            at += len(part)

    def _parts(self) -> "Iterator[bytes]":
        separator = b""
        for text in self._texts:
            for piece in text or [b""]:
                yield separator + piece
                separator = b""
            separator = b"\0"


class Assembler:
    """Joins DOCUMENT messages. After a lost piece it waits for the next first one."""

    def __init__(self) -> None:
        self._texts: "list[list[bytes]]" = []
        self._size = -1

    def add(self, payload: bytearray, size: int) -> "Configuration | None":
        checksum, at, total = struct.unpack_from(DOCUMENT_HEADER, payload)
        if at == 0:
            self._texts, self._size = [[]], 0
        if at != self._size:
            return None
        self._size += size - DOCUMENT_HEADER_BYTES
        for index, piece in enumerate(bytes(payload[DOCUMENT_HEADER_BYTES:size]).split(b"\0")):
            if index:
                self._texts.append([])
            if piece:
                self._texts[-1].append(piece)
        if self._size < total:
            return None
        whole, self._texts, self._size = Configuration(self._texts), [], -1
        return whole if whole.checksum == checksum else None


def read_file(opener: "Opener", name: str, report: "Report") -> "list[bytes]":
    """A text file as pieces of ASCII, or none if it is absent, unreadable or too big."""
    try:
        from core.text import read_pieces  # here, so that it can be forgotten

        with opener(name, "rb") as file:
            if file.seek(0, 2) <= _MAX_FILE_BYTES:
                file.seek(0)
                return list(read_pieces(file, _PIECE_CHARACTERS))
            report("file-refused", f"{name} is over {_MAX_FILE_BYTES} bytes")
    except OSError as error:
        if error.errno != errno.ENOENT:
            report("file-refused", f"{name} cannot be read (error {error.errno})")
    except MemoryError:
        report("file-refused", f"not enough memory for {name}")
    return []


def read_settings(opener: "Opener", settings: Settings, report: "Report") -> Settings:
    """Lay a settings file, if there is one, over `settings`."""
    try:
        complaints = settings.read(b"".join(read_file(opener, SETTINGS_FILE, report)))
    except MemoryError:
        complaints = [f"not enough memory for {SETTINGS_FILE}"]
    for complaint in complaints[:5]:
        report("setting-refused", complaint)
    return settings
