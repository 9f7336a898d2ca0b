"""A receiver's output, in any mix of protocols: as epochs, or as the bursts that it sent."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from boresight import formats
from boresight.core.errors import InputError, warn
from boresight.core.observations import WEEK_MS, Observations
from boresight.formats.files import PathLike
from boresight.formats.receivers import nmea, tsip, ubx
from boresight.formats.receivers.census import contents
from boresight.formats.receivers.dates import backdate
from boresight.formats.receivers.epochs import Epoch
from boresight.formats.receivers.framing import (
    NMEA,
    SBF,
    UBX,
    Framer,
    Message,
    pieces,
    read_messages,
)

_BLOCK_EPOCHS = 2048
_BINARY_HOLD_EPOCHS = 10  # NMEA epochs that are passed over after a binary sky message


def assemble(messages: Iterable[Message]) -> Iterator[Epoch]:
    """Epochs from messages. Where a receiver sends its sky twice over, the binary one is taken."""
    text, u_blox, trimble = nmea.Reader(), ubx.Reader(), tsip.Reader()
    binary_skies = hold = 0

    def dated(epoch: Epoch) -> Epoch:
        """A u-blox that adds only NAV-SAT to its sentences gives the date in those alone."""
        if epoch.time_ms < WEEK_MS <= text.time_ms:
            epoch.time_ms += round((text.time_ms - epoch.time_ms) / WEEK_MS) * WEEK_MS
        return epoch

    def close_binary() -> Iterator[Epoch]:
        return map(dated, filter(None, (u_blox.close(), trimble.close())))

    def unless_held(epoch: Epoch) -> Iterator[Epoch]:
        nonlocal binary_skies, hold
        if binary_skies != u_blox.skies + trimble.skies:
            binary_skies, hold = u_blox.skies + trimble.skies, _BINARY_HOLD_EPOCHS
        if hold:
            hold -= 1
        else:
            yield from close_binary()
            yield epoch

    for protocol, offset, content in messages:
        if protocol == NMEA:
            if epoch := text.take(offset, content):
                yield from unless_held(epoch)
        elif protocol != SBF:
            reader = u_blox if protocol == UBX else trimble
            if epoch := reader.take(offset, content):
                yield dated(epoch)
    if epoch := text.close():
        yield from unless_held(epoch)
    yield from close_binary()


def read_blocks(path: PathLike) -> Iterator[Observations]:
    epochs = _epochs(path)
    batches = iter(lambda: list(islice(epochs, _BLOCK_EPOCHS)), [])
    return backdate(
        Observations.from_epochs((epoch.time_ms, epoch.rows) for epoch in batch)
        for batch in batches
    )


def bursts(path: PathLike, orbits: Sequence[PathLike] = ()) -> Iterator[tuple[int, bytes]]:
    """`(time_ms, bytes)` for each epoch, as a receiver would send them.

    A capture's bursts join to make its own bytes, and their times are the receiver's, which can
    jump either way. Any other record is encoded as NMEA.
    """
    if formats.identify(path) == "stream":
        return _captured_bursts(path)
    blocks = formats.read_blocks(path, orbits=orbits)
    return (
        burst
        for block in blocks
        for burst in zip(block.time_ms.tolist(), nmea.encode(block), strict=True)
    )


def _captured_bursts(path: PathLike) -> Iterator[tuple[int, bytes]]:
    source, unsent = pieces(path), bytearray()
    epochs = _epochs(path)
    time_ms, sent = next(epochs).time_ms, 0
    for epoch in epochs:
        size = max(epoch.offset - sent, 0)
        while len(unsent) < size:
            unsent += next(source)
        yield time_ms, bytes(unsent[:size])
        del unsent[:size]
        time_ms, sent = epoch.time_ms, sent + size
    yield time_ms, bytes(unsent) + b"".join(source)


def _epochs(path: PathLike) -> Iterator[Epoch]:
    framer = Framer()
    is_usable = False
    for epoch in assemble(read_messages(path, framer)):
        is_usable = is_usable or bool(epoch.rows)
        yield epoch
    if not is_usable:
        raise InputError(
            f"{path}: no satellite has both direction and strength, which come in NMEA GSV, "
            f"UBX NAV-SAT or NAV-SVINFO, or TSIP 0x5C; it holds {contents(path)}"
        )
    if framer.damaged:
        message = f"{path}: messages skipped for a wrong checksum: {framer.damaged}"
        warn(message)
