"""Any record as the bursts of bytes that a receiver would send."""

from collections.abc import Iterator, Sequence

from boresight import formats
from boresight.formats.files import PathLike
from boresight.formats.receivers import census, nmea, stream
from boresight.formats.receivers.assembly import Assembler
from boresight.formats.receivers.framing import Framer, read_batches


def bursts(path: PathLike, orbits: Sequence[PathLike] = ()) -> Iterator[tuple[int, bytes]]:
    """`(time_ms, bytes)` for each epoch.

    A capture's bursts join to make its own bytes, and their times are the receiver's, which can
    jump either way. Any other record is encoded as NMEA.
    """
    if is_capture(path, orbits):
        return stream.captured_bursts(path)
    blocks = formats.read_blocks(path, orbits=orbits)
    return (
        burst
        for block in blocks
        for burst in zip(block.time_ms.tolist(), nmea.encode(block), strict=True)
    )


def is_capture(path: PathLike, orbits: Sequence[PathLike] = ()) -> bool:
    """Whether the board can take its bytes as they are. It reads no JSON, SBF or raw logs."""
    if formats.identify(path) != "stream" or (orbits and census.holds_raw(path)):
        return False
    assembler = Assembler()
    assembler.take(next(read_batches(path, Framer())))
    return assembler.suits_board
