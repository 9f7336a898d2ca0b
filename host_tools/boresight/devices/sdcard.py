"""An SD card in SPI mode, over an image file, with the faults that real cards show.

SD Physical Layer Simplified Specification, chapter 7.
"""

import binascii
from collections.abc import Callable
from pathlib import Path
from typing import Literal

SECTOR = 512
Generation = Literal["v1", "v2", "sdhc"]  # the first two are addressed in bytes

_IDLE, _ILLEGAL, _BAD_CRC, _BAD_ADDRESS, _BAD_PARAMETER = 0x01, 0x04, 0x08, 0x20, 0x40
_START_TOKEN = 0xFE
_START_UP_US = 60_000
_PROGRAM_US = 900
_ACCESS_US = 300  # before a sector is sent. The specification allows 100 ms
_WAKING_CLOCKS = 74  # after power-up, and before the card is first selected


def crc7(data: bytes | bytearray) -> int:
    remainder = int.from_bytes(data) << 7
    while remainder.bit_length() > 7:
        remainder ^= 0x89 << (remainder.bit_length() - 8)
    return remainder


def _data_block(data: bytes) -> bytes:
    return bytes([0xFF, 0xFF, _START_TOKEN]) + data + binascii.crc_hqx(data, 0).to_bytes(2)


def _capacity(image: Path) -> int:
    """In sectors. The image of a FAT32 volume may leave off the zeros at its end."""
    with image.open("rb") as file:
        boot = file.read(SECTOR)
    declared = int.from_bytes(boot[32:36], "little") if boot[82:87] == b"FAT32" else 0
    return max(declared, image.stat().st_size // SECTOR)


class SdCard:
    """A newly powered card. Set its fault attributes at any time."""

    def __init__(self, image: Path, generation: Generation = "sdhc") -> None:
        self.image = image
        self.generation = generation
        self.sectors = _capacity(image)
        self.writes = 0
        self.busy_us = 0  # spent programming
        self.on_write: Callable[[int, int, bytes], None] | None = None  # time, sector, data

        self.stall_us = 0  # the next write takes this long
        self.access_us = _ACCESS_US
        self.writes_to_reject = 0
        self.reads_to_damage = 0
        self.stuck_at: int | None = None  # it answers every byte with this one
        self.command_busy_us = 0  # it stays busy for so long after each CMD55
        self.knows_crc_command = True

        self._selected = False
        self._idle_clocks = 0
        self._spi_mode = False
        self._voltage_checked = False  # by CMD8, without which a card ignores the host's capacity
        self._ready = False
        self._ready_at_us: int | None = None
        self._checks_crc = False
        self._application_command = False
        self._errors = 0
        self._free_at_us = 0
        self._write_sector: int | None = None
        self._incoming = bytearray()
        self._outgoing = bytearray()
        self._fetching: tuple[int, bytes] | None = None  # a sector, and when it will be ready

    def select(self, selected: bool) -> None:
        self._selected = selected
        if not selected:
            self._outgoing.clear()
            self._fetching = None

    def exchange(self, now_us: int, data: bytes) -> bytes:
        if self.stuck_at is not None:
            return bytes([self.stuck_at]) * len(data)
        if not self._selected:
            self._idle_clocks += 8 * len(data)
            return b"\xff" * len(data)
        answer = bytearray()
        while len(answer) < len(data):
            rest = data[len(answer) :]
            if self._outgoing:
                answer += self._outgoing[: len(rest)]
                del self._outgoing[: len(rest)]
            elif self._fetching and now_us < self._fetching[0]:
                answer += b"\xff" * len(rest)
            elif self._fetching:
                self._outgoing, self._fetching = bytearray(self._fetching[1]), None
            elif now_us < self._free_at_us:
                answer += bytes(len(rest))
            else:
                answer += b"\xff" * self._listen(now_us, rest)
        return bytes(answer)

    def _listen(self, now_us: int, data: bytes) -> int:
        """Take in bytes up to the end of a command or a sector, and return how many."""
        if not self._incoming:
            skipped = len(data) - len(data.lstrip(b"\xff"))
            if skipped:
                return skipped
            if data[0] != _START_TOKEN or self._write_sector is None:
                self._write_sector = None
                if data[0] & 0xC0 != 0x40:
                    return 1
        whole = 6 if self._write_sector is None else 1 + SECTOR + 2
        taken = data[: whole - len(self._incoming)]
        self._incoming += taken
        if len(self._incoming) == whole:
            message, self._incoming = bytes(self._incoming), bytearray()
            if self._write_sector is None:
                self._outgoing += b"\xff" + self._command(now_us, message)
            else:
                self._outgoing.append(self._program(now_us, self._write_sector, message[1:]))
                self._write_sector = None
        return len(taken)

    def _command(self, now_us: int, frame: bytes) -> bytes:
        index, argument = frame[0] & 0x3F, int.from_bytes(frame[1:5])
        intact = frame[5] == crc7(frame[:5]) << 1 | 1
        application, self._application_command = self._application_command, False
        if index == 0 and intact and self._idle_clocks >= _WAKING_CLOCKS:
            self._spi_mode, self._ready_at_us = True, None
            self._ready = self._checks_crc = self._voltage_checked = False
        if not self._spi_mode:
            return b""
        state = 0 if self._ready else _IDLE
        if not intact and (self._checks_crc or index in (0, 8)):
            return bytes([state | _BAD_CRC])
        if index == 8 and self.generation != "v1":
            self._voltage_checked = True
            return bytes([state]) + (argument & 0xFFF).to_bytes(4)
        if index == 41 and application:
            return self._start_up(now_us, self._voltage_checked and bool(argument >> 30 & 1))
        if index == 58:
            capacity_bit = self._ready and self.generation == "sdhc"
            return bytes([state, self._ready << 7 | capacity_bit << 6, 0xFF, 0x80, 0])
        if index == 59 and not self.knows_crc_command:
            return bytes([state | _ILLEGAL])
        if index == 55:
            self._free_at_us = now_us + self.command_busy_us
        if index in (0, 55, 59):
            self._application_command = index == 55
            self._checks_crc = bool(argument & 1) if index == 59 else self._checks_crc
            return bytes([state])
        if not self._ready:
            return bytes([_IDLE | _ILLEGAL])
        return self._data_command(now_us, index, argument)

    def _start_up(self, now_us: int, high_capacity_host: bool) -> bytes:
        if self._ready_at_us is None:
            self._ready_at_us = now_us + _START_UP_US
        understood = high_capacity_host or self.generation != "sdhc"
        self._ready = understood and now_us >= self._ready_at_us
        return bytes([0 if self._ready else _IDLE])

    def _data_command(self, now_us: int, index: int, argument: int) -> bytes:
        if index == 9:
            return b"\0" + _data_block(self._csd())
        if index == 13:
            errors, self._errors = self._errors, 0
            return bytes([0, errors])
        if index == 16:
            return bytes([0 if argument == SECTOR else _BAD_PARAMETER])
        if index not in (17, 24):
            return bytes([_ILLEGAL])
        sector, offset = (argument, 0) if self.generation == "sdhc" else divmod(argument, SECTOR)
        if offset or sector >= self.sectors:
            return bytes([_BAD_ADDRESS if offset else _BAD_PARAMETER])
        if index == 24:
            self._write_sector = sector
            return b"\0"
        with self.image.open("rb", buffering=0) as file:
            file.seek(sector * SECTOR)
            block = bytearray(_data_block(file.read(SECTOR).ljust(SECTOR, b"\0")))
        if self.reads_to_damage:
            self.reads_to_damage -= 1
            block[100] ^= 0x10
        self._fetching = now_us + self.access_us, bytes(block)
        return b"\0"

    def _program(self, now_us: int, sector: int, block: bytes) -> int:
        """Returns the data response token."""
        data = block[:SECTOR]
        if self._checks_crc and binascii.crc_hqx(data, 0) != int.from_bytes(block[SECTOR:]):
            return 0xEB
        if self.writes_to_reject:
            self.writes_to_reject -= 1
            self._errors |= 0x04
            return 0xED
        with self.image.open("r+b", buffering=0) as file:
            file.seek(sector * SECTOR)
            file.write(data)
        takes_us, self.stall_us = self.stall_us or _PROGRAM_US, 0
        self._free_at_us = now_us + takes_us
        self.busy_us += takes_us
        self.writes += 1
        if self.on_write:
            self.on_write(now_us, sector, data)
        return 0xE5

    def _csd(self) -> bytes:
        if self.generation == "sdhc":
            return (1 << 126 | 9 << 80 | (self.sectors // 1024 - 1) << 48).to_bytes(16)
        block_bits = 9 if self.sectors <= 1 << 21 else 10
        size = (self.sectors >> block_bits) - 1
        return (block_bits << 80 | size << 62 | 7 << 47).to_bytes(16)
