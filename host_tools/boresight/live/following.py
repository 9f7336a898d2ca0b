"""The parts joined: bytes in, and each epoch's attitude out."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple

from boresight import formats
from boresight.core.errors import InputError, warn
from boresight.core.motion import Motion
from boresight.core.observations import Observations
from boresight.core.tracks import Tracks
from boresight.formats.attitude import attitude_columns, rounded
from boresight.formats.receivers import census
from boresight.formats.tracks import track_columns
from boresight.live.listening import Listener
from boresight.live.recording import recording
from boresight.live.sending import Sender, open_line, parse_address
from boresight.live.sources import open_source
from boresight.solving import Options, solve
from boresight.tracking import track


class Update(NamedTuple):
    """The epochs that have just come, which are more than one only when they come in a rush."""

    rows: list[dict[str, Any]]  # under the attitude CSV's names; None where a cell is empty
    sky: Observations


def follow(
    source: str | None,
    options: Options,
    *,
    say: Callable[[str], None] = warn,
    baud: int | None = None,
    seconds: float | None = None,
    stop: Event | None = None,
    record: Path | None = None,
    send: Sequence[str] = (),
    motion: Iterable[Motion] = (),
    position: Sequence[float] | None = None,
    earliest_week: int | None = None,
) -> Iterator[Update]:
    """Until the source ends, `seconds` pass or `stop` is set. `say` is told what is amiss.

    Raises InputError at the end if there was no epoch with a satellite.
    """
    addresses = list(map(parse_address, send))
    with ExitStack() as stack:
        doubt = Event()
        name, pieces = open_source(source, baud, doubt, [own.place for own in addresses])
        senders = [
            Sender(own, stack.enter_context(open_line(own)), say, options.mount_a)
            for own in addresses
        ]
        keep = stack.enter_context(recording(record)) if record else None
        listener = Listener(say, keep, earliest_week, doubt, stop or Event())
        skies: list[Observations] = []

        def blocks() -> Iterator[Observations]:
            for block in listener.blocks(pieces, seconds):
                for sender in senders:
                    sender.tick()
                if len(block):
                    skies.append(block)
                    yield block

        placed = formats.adjusted(name, blocks(), position=position, earliest_week=earliest_week)
        satellites = 0
        for result in track(placed, options, motion) if options.track else solve(placed, options):
            for sender in senders:
                sender.send(result)
            satellites += len(skies[0].sv)
            columns = (
                track_columns(result) if isinstance(result, Tracks) else attitude_columns(result)
            )
            yield Update(_rows(rounded(columns)), skies.pop(0))
    for loss in census.losses(listener.reader.seen):
        warn(f"{name}: {loss}")
    if not satellites and not (stop and stop.is_set()):
        cause = listener.reader.hint() or (
            "too little came" if listener.size_bytes else "nothing came"
        )
        raise InputError(f"{name}: no satellites: {cause}")


def _rows(columns: dict[str, Any]) -> list[dict[str, Any]]:
    return [
        {
            name: None if cell != cell or cell == "" else cell
            for name, cell in zip(columns, row, strict=True)
        }
        for row in zip(*(values.tolist() for values in columns.values()), strict=True)
    ]
