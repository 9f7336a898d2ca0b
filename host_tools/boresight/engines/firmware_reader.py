"""Reading a record through the firmware's own parsers."""

import base64
from collections.abc import Iterator, Sequence

from boresight.core.errors import InputError, warn
from boresight.core.observations import Observations
from boresight.core.resources import ONBOARD
from boresight.engines import Interpreter, open_interpreter
from boresight.formats import bursts
from boresight.formats.files import PathLike
from boresight.formats.messages import unpack_epochs
from boresight.formats.receivers import census
from boresight.formats.receivers.framing import pieces

# A Pico holds a batch several times over while it compiles and decodes it.
_PICO_BATCH_BYTES, _PC_BATCH_BYTES = 4096, 131072
_LOSSES = (
    "messages for a wrong checksum",
    "tracked signals of unknown satellites",
    "tracked signals of an unknown kind",
)


def read_blocks(
    path: PathLike, engine: str, orbits: Sequence[PathLike] = (), port: str | None = None
) -> Iterator[Observations]:
    """A capture goes in byte for byte, and any other record as NMEA. No date is rolled forward."""
    is_capture = bursts.is_capture(path, orbits)
    source = pieces(path) if is_capture else (burst for _, burst in bursts.bursts(path, orbits))
    batch_bytes = _PC_BATCH_BYTES if engine == "micropython" else _PICO_BATCH_BYTES
    rows = 0
    with open_interpreter(engine, "mcu0", port) as interpreter:
        for block in filter(len, _parse(interpreter, source, batch_bytes)):
            rows += len(block.sv)
            yield block
        for what, count in zip(_LOSSES, interpreter.run("losses()").split(), strict=True):
            if int(count):
                warn(f"{path}: the firmware left out {what}: {count}")
    if not rows:
        held = f"; it holds {census.contents(path)}" if is_capture else ""
        raise InputError(
            f"{path}: the firmware found no satellite with both direction and strength{held}"
        )


def _parse(
    interpreter: Interpreter, source: Iterator[bytes], batch_bytes: int
) -> Iterator[Observations]:
    def call(statement: str) -> Observations:
        return unpack_epochs(map(base64.b64decode, interpreter.run(statement).split()))

    interpreter.run((ONBOARD / "parse.py").read_text(encoding="utf-8"))
    unsent = bytearray()
    for piece in source:
        unsent += piece
        while len(unsent) >= batch_bytes:
            yield call(f"feed({base64.b64encode(unsent[:batch_bytes])!r})")
            del unsent[:batch_bytes]
    yield call(f"feed({base64.b64encode(unsent)!r})\nfinish()")
