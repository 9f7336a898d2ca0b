"""A receiver's bytes, kept as they came."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from boresight.core.errors import InputError

_SYNC_S = 5  # what a flat battery can cost
_OTHER_FORMATS = {".csv", ".gps", ".bsl", ".html", ".gz", ".zip", ".bz2", ".xz", ".rnx"}


@contextmanager
def recording(path: Path) -> Iterator[Callable[[bytes], None]]:
    """A function that appends to a new file. Nothing waits in memory, and no empty file is left."""
    if path.suffix.lower() in _OTHER_FORMATS or str(path) == "-":
        raise InputError(
            f"{path}: a recording is a file of the receiver's own bytes; name it .nmea, .ubx or "
            ".log, and `boresight convert` makes other formats of it"
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.is_file() and path.stat().st_size:
        raise InputError(f"{path}: exists, and a recording replaces nothing; choose another name")
    synced = time.monotonic()

    def append(content: bytes) -> None:
        nonlocal synced
        try:
            file.write(content)
            file.flush()
        except OSError as error:
            raise InputError(f"{path}: the recording ends here: {error.strerror}") from None
        if time.monotonic() - synced > _SYNC_S:
            synced = time.monotonic()
            with suppress(OSError):  # a pipe cannot be synced
                os.fsync(file.fileno())

    try:
        with path.open("ab") as file:
            yield append
    finally:
        if path.is_file() and not path.stat().st_size:
            path.unlink()
