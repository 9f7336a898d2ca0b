"""A recording of a receiver's output, in any mix of protocols: as epochs, or as its bursts."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

from boresight.core.errors import InputError, warn
from boresight.core.observations import Observations
from boresight.formats.files import PathLike
from boresight.formats.given import Given
from boresight.formats.receivers import census
from boresight.formats.receivers.assembly import Assembler
from boresight.formats.receivers.census import contents as contents  # a released name
from boresight.formats.receivers.dates import backdate
from boresight.formats.receivers.epochs import is_tracked
from boresight.formats.receivers.framing import Batch, Framer, Message, pieces, read_batches
from boresight.formats.receivers.skies import Closed, Sky, observations

_BATCH_MESSAGES = 1024


def decode(data: bytes) -> Observations:
    """The epochs in some bytes that are all at hand, with no warnings and no errors."""
    framer, assembler = Framer(), Assembler()
    batch = framer.scan(data, last=True)
    return observations([*assembler.take(batch, framer.starts_cut), *assembler.close()])


def assemble(messages: Iterable[Message]) -> Iterator[Sky]:
    """Epochs from messages. Where a receiver sends its sky twice over, the binary one is taken."""
    assembler, rest = Assembler(), iter(messages)
    while some := list(islice(rest, _BATCH_MESSAGES)):
        yield from assembler.take(Batch.of(some))
    yield from assembler.close()


def read_blocks(path: PathLike, given: Given | None = None) -> Iterator[Observations]:
    """With orbits, raw measurements are taken in place of the sky that the receiver lists."""
    given = given or Given()
    if given.orbits and census.holds_raw(path):
        from boresight.formats.receivers import raw

        skies = chain.from_iterable(_skies(path, Assembler(is_raw=True)))
        return raw.read_blocks(path, skies, given)
    return backdate(map(observations, _skies(path, Assembler(given.earliest_week))))


def captured_bursts(path: PathLike) -> Iterator[tuple[int, bytes]]:
    """`(time_ms, bytes)` for each epoch. They join to make the capture's own bytes."""
    source, unsent = pieces(path), bytearray()
    epochs = chain.from_iterable(_skies(path, Assembler()))
    time_ms, sent = next(epochs).time_ms, 0
    for epoch in epochs:
        size = max(epoch.offset - sent, 0)
        while len(unsent) < size:
            unsent += next(source)
        yield time_ms, bytes(unsent[:size])
        del unsent[:size]
        time_ms, sent = epoch.time_ms, sent + size
    yield time_ms, bytes(unsent) + b"".join(source)


def _skies(path: PathLike, assembler: Assembler) -> Iterator[Closed]:
    framer = Framer()

    def closed() -> Iterator[Closed]:
        for batch in read_batches(path, framer):
            yield assembler.take(batch, framer.starts_cut)
        yield assembler.close()

    is_usable = False
    for skies in closed():
        if assembler.is_raw:
            is_usable = is_usable or any(is_tracked(sky.signals[:, 4]).any() for sky in skies)
        else:
            is_usable = is_usable or bool(len(observations(skies).sv))
        yield skies
    assembler.seen.damaged = framer.damaged
    if not is_usable:
        raise InputError(f"{path}: {census.why_no_sky(path, assembler.seen)}")
    for loss in census.losses(assembler.seen):
        warn(f"{path}: {loss}")
