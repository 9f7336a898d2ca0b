"""Card images on the PC: a new FAT32 volume with files in it, and an image's files back out."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path

from boresight.core.errors import FirmwareError
from boresight.testbed.fat import SECTOR, NewVolume, Volume

_PROBE_BYTES = 1 << 20


def create(
    image: Path,
    files: Mapping[str, bytes] | None = None,
    megabytes: int = 512,
    cluster_sectors: int = 8,
) -> None:
    """An unpartitioned FAT32 image.

    Where empty space would take up disk, as on Windows, the file ends with its last used sector,
    and grows as the modelled card is written.
    """
    sectors = megabytes * 2048
    pieces = NewVolume(sectors, cluster_sectors, files or {}).pieces()
    with image.open("wb") as file:
        for sector, content in pieces.items():
            file.seek(sector * SECTOR)
            file.write(content)
        if _holes_are_free(image.parent):
            file.truncate(sectors * SECTOR)


def extract(image: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with image.open("rb") as file:
        try:
            for path, content in Volume(file).walk():
                if content is None:
                    (folder / path).mkdir(exist_ok=True)
                else:
                    (folder / path).write_bytes(content)
        except ValueError as error:
            raise FirmwareError(f"{image}: cannot copy its files: {error}") from None


def _holes_are_free(folder: Path) -> bool:
    with tempfile.TemporaryFile(dir=folder) as probe:
        probe.truncate(_PROBE_BYTES)
        return getattr(os.fstat(probe.fileno()), "st_blocks", None) == 0
