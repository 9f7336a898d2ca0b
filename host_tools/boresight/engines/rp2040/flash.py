"""A Pico's 2 MB of flash: MicroPython from a UF2 file, and behind it the littlefs volume."""

import struct
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from littlefs import LittleFS, UserContext

from boresight.core.errors import InputError

_FLASH_ADDRESS = 0x10000000
_FLASH_BYTES = 2048 * 1024
_VOLUME_BYTES = 1408 * 1024
_FIRMWARE_BYTES = _FLASH_BYTES - _VOLUME_BYTES
_SECTOR_BYTES = 4096

# Two magic numbers, flags, address, size, block number, block count, family, data, magic.
_UF2_BLOCK = struct.Struct("<8I476sI")
_UF2_MAGIC = (0x0A324655, 0x9E5D5157)
_RP2040_FAMILY = 0xE48BFF56


def read_uf2(path: Path) -> bytes:
    """The part of the flash that lies before the volume."""
    content = path.read_bytes()
    if not content or len(content) % _UF2_BLOCK.size:
        raise InputError(f"{path} is not a whole UF2 file")
    firmware = bytearray(b"\xff" * _FIRMWARE_BYTES)
    for *magic, _, address, size, _, blocks, family, data, _ in _UF2_BLOCK.iter_unpack(content):
        if tuple(magic) != _UF2_MAGIC or blocks * _UF2_BLOCK.size > len(content):
            raise InputError(f"{path} is not a whole UF2 file")
        start, data = address - _FLASH_ADDRESS, data[:size]
        if family != _RP2040_FAMILY or not 0 <= start <= _FIRMWARE_BYTES - len(data):
            raise InputError(f"{path} is not MicroPython for the Raspberry Pi Pico (RPI_PICO)")
        firmware[start : start + len(data)] = data
    return bytes(firmware)


def image(firmware: bytes, files: Mapping[str, bytes]) -> bytes:
    context = UserContext(_VOLUME_BYTES)
    volume = _mount(context)
    for name, content in files.items():
        volume.makedirs(str(PurePosixPath("/", name).parent), exist_ok=True)
        with volume.open(name, "wb") as file:
            file.write(content)
    return firmware + bytes(context.buffer)


def files_in(flash: bytes) -> dict[str, bytes]:
    context = UserContext(_VOLUME_BYTES)
    context.buffer[:] = flash[_FIRMWARE_BYTES:]
    volume = _mount(context)
    files = {}
    for folder, _, names in volume.walk("/"):
        for name in names:
            path = str(PurePosixPath(folder, name))
            with volume.open(path, "rb") as file:
                files[path.lstrip("/")] = file.read()
    return files


def _mount(context: UserContext) -> LittleFS:
    """Formats a blank volume, with MicroPython's geometry."""
    return LittleFS(
        context,
        block_size=_SECTOR_BYTES,
        block_count=_VOLUME_BYTES // _SECTOR_BYTES,
        prog_size=256,
    )
