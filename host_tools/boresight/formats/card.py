"""A card's folder as one record: its full log if that has epochs, and else its .gps files."""

from collections.abc import Iterator
from pathlib import Path

from boresight.core.errors import InputError, warn
from boresight.core.observations import Observations
from boresight.formats import fulllog, gpsfile
from boresight.formats.files import card_files


def read_blocks(folder: Path, receiver: int = 0) -> Iterator[Observations]:
    epochs = 0
    for block in fulllog.read_blocks(folder, receiver):
        epochs += len(block)
        yield block
    if epochs or receiver:
        return
    for path in sorted(card_files(folder, ".gps"), key=lambda path: gpsfile.start_ms(path) or 0):
        try:
            yield from gpsfile.read_blocks(path)
        except InputError as error:  # a power cut can leave an empty file among good ones
            warn(f"skipped {error}")
