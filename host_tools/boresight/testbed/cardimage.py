"""Card images on the PC: a blank FAT32 volume, and files in and out through MicroPython's FAT."""

import struct
import tempfile
from collections.abc import Mapping
from pathlib import Path

from boresight.core.errors import FirmwareError
from boresight.engines.micropython.process import spawn
from boresight.engines.packaging import write_files

_SECTOR = 512
_RESERVED_SECTORS = 32


def create(
    image: Path,
    files: Mapping[str, bytes] | None = None,
    megabytes: int = 512,
    cluster_sectors: int = 8,
) -> None:
    """A sparse, unpartitioned FAT32 image. The layout is that of Microsoft's FAT specification."""
    sectors = megabytes * 2048
    fat_sectors = sectors // cluster_sectors * 4 // _SECTOR + 1
    clusters = (sectors - _RESERVED_SECTORS - 2 * fat_sectors) // cluster_sectors
    if clusters < 65525:
        raise ValueError("too few clusters for FAT32")
    boot = struct.pack(
        "<3s8sHBHBHHBHHHIIIHHIHH12xBxBI11s8s420x2s",
        *(b"\xeb\x58\x90", b"MSWIN4.1", _SECTOR, cluster_sectors, _RESERVED_SECTORS, 2),
        *(0, 0, 0xF8, 0, 32, 64, 0, sectors),  # FAT16's fields, media, geometry, size
        *(fat_sectors, 0, 0, 2, 1, 6),  # the root's cluster, the info and backup sectors
        *(0x80, 0x29, 0xB05E5161, b"NO NAME    ", b"FAT32   ", b"\x55\xaa"),
    )
    info = struct.pack("<4s480x4sII14x2s", b"RRaA", b"rrAa", clusters - 1, 2, b"\x55\xaa")
    fat = struct.pack("<3I", 0x0FFFFFF8, 0x0FFFFFFF, 0x0FFFFFFF)
    layout = {0: boot, 1: info, 6: boot, 7: info}
    layout |= {_RESERVED_SECTORS: fat, _RESERVED_SECTORS + fat_sectors: fat}
    with image.open("wb") as file:
        file.truncate(sectors * _SECTOR)
        for sector, content in layout.items():
            file.seek(sector * _SECTOR)
            file.write(content)
    if files:
        with tempfile.TemporaryDirectory() as folder:
            write_files(Path(folder), files)
            _copy("in", image, Path(folder))


def extract(image: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    _copy("out", image, folder)


def _copy(direction: str, image: Path, folder: Path) -> None:
    # Opened here, because MicroPython takes only UTF-8 names.
    with image.open("r+b" if direction == "in" else "rb") as file:
        words = [direction, str(file.fileno())]
        process = spawn("copy_card.py", folder.resolve(), words, pass_fds=[file.fileno()])
    printed = process.communicate()[0]
    if process.returncode:
        raise FirmwareError(f"{image}: cannot copy its files: {printed.decode(errors='replace')}")
