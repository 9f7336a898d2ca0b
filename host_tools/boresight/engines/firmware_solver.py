"""The firmware's solver, run by itself on an engine and fed from the host."""

import base64
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain

import numpy as np

from boresight.core.attitudes import Attitudes
from boresight.core.errors import FirmwareError, warn
from boresight.core.geometry import Floats
from boresight.core.observations import BANDS, Observations
from boresight.core.orientations import Orientations
from boresight.core.resources import ONBOARD
from boresight.engines import Interpreter, open_interpreter
from boresight.formats.messages import Kind, pack_epochs, unpack_solutions

# A Pico holds a batch several times over while it compiles and decodes it.
_PICO_BATCH_BYTES, _PC_BATCH_BYTES = 4096, 131072
_RECEIVER_AT, _METHOD_AT = 6, 9  # in a solution

ORIENTATION = np.dtype(
    [
        ("tow_ms", "<u4"),
        ("week", "<u2"),
        ("outcome", "u1"),
        ("spare", "u1"),
        ("quaternion_q14", "<i2", 4),
        ("sigma_cdeg", "<u2", 3),
    ]
)


class FirmwareSolver:
    def __init__(
        self, interpreter: Interpreter, documents: Mapping[str, bytes], batch_bytes: int
    ) -> None:
        self._interpreter = interpreter
        self._batch_bytes = batch_bytes
        self.dropped: list[tuple[str, ...]] = [(), ()]  # by receiver, as `dropped_bands` gives
        interpreter.run((ONBOARD / "solve.py").read_text(encoding="utf-8"))
        for name, content in documents.items():
            for at in range(0, len(content), batch_bytes):
                piece = base64.b64encode(content[at : at + batch_bytes])
                interpreter.run(f"receive({name!r}, {piece!r})")
        interpreter.run("start()")

    def solve(self, block: Observations) -> Attitudes:
        messages = self.exchange(pack_epochs(block))
        return unpack_solutions(_expect(messages, Kind.SOLUTION, len(block)), smoothed=True)

    def solve_pair(self, pair: tuple[Observations, Observations]) -> Orientations:
        """The blocks hold the same epochs, as `pairing.paired` gives them."""
        epochs = zip(pack_epochs(pair[0]), pack_epochs(pair[1], 1), strict=True)
        messages = self.exchange(chain.from_iterable(epochs))
        solutions = _expect(messages, Kind.SOLUTION, 2 * len(pair[0]))
        a, b = (unpack_solutions(solutions[receiver::2], smoothed=True) for receiver in (0, 1))
        return Orientations(a, b, *unpack_orientations(_expect(messages, Kind.ORIENTATION, len(a))))

    def exchange(self, epochs: Iterable[bytes]) -> list[bytes]:
        """Every message that the solver delivers, each after a byte that holds its kind."""
        lines = []
        for batch in _batches(epochs, self._batch_bytes):
            lines += self._interpreter.run(f"solve({base64.b64encode(batch)!r})").split()
        messages = [base64.b64decode(line) for line in lines]
        for message in messages:
            if message[0] == Kind.SOLUTION and (dropped := dropped_bands(message[1:])):
                if not any(self.dropped):
                    warn(f"the chip has no memory for {', '.join(dropped)}, and solves without")
                self.dropped[message[1 + _RECEIVER_AT]] = dropped
        return messages


@contextmanager
def open_solver(
    engine: str, documents: Mapping[str, bytes], port: str | None = None
) -> Iterator[FirmwareSolver]:
    """`documents` are settings.txt and the antenna files, by name."""
    batch_bytes = _PC_BATCH_BYTES if engine == "micropython" else _PICO_BATCH_BYTES
    with open_interpreter(engine, "mcu1", port) as interpreter:
        yield FirmwareSolver(interpreter, documents, batch_bytes)


def dropped_bands(solution: bytes) -> tuple[str, ...]:
    """Those of the antenna file's bands that the solver had no memory for."""
    return tuple(name for bit, name in enumerate(BANDS, 4) if solution[_METHOD_AT] >> bit & 1)


def unpack_orientations(payloads: Iterable[bytes]) -> tuple[Floats, Floats]:
    """Unit quaternions, and the sigmas of yaw, pitch and roll in degrees."""
    table = np.frombuffer(b"".join(payloads), ORIENTATION)
    solved = (table["outcome"] == 0)[:, None]
    quaternion = np.where(solved, table["quaternion_q14"], np.nan)
    quaternion /= np.linalg.norm(quaternion, axis=1, keepdims=True)
    return quaternion, np.where(solved, table["sigma_cdeg"] / 100, np.nan)


def _batches(epochs: Iterable[bytes], size: int) -> Iterator[bytes]:
    batch = bytearray()
    for epoch in epochs:
        batch += epoch
        if len(batch) >= size:
            yield bytes(batch)
            batch.clear()
    if batch:
        yield bytes(batch)


def _expect(messages: list[bytes], kind: Kind, count: int) -> list[bytes]:
    payloads = [message[1:] for message in messages if message[0] == kind]
    if len(payloads) != count:
        raise FirmwareError(f"the firmware gave {len(payloads)} {kind.name} messages, not {count}")
    return payloads
