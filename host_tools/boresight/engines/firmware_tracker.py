"""The firmware's tracker, run by itself on an engine and fed from the host."""

import base64
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from boresight.core.attitudes import Attitudes
from boresight.core.errors import FirmwareError
from boresight.core.geometry import unit_vector
from boresight.core.motion import Motion
from boresight.core.observations import BANDS, WEEK_MS, Observations
from boresight.core.orientations import matrix_of
from boresight.core.resources import ONBOARD
from boresight.core.tracks import Tracks
from boresight.engines import Interpreter, open_interpreter
from boresight.formats.messages import TRACK, Kind, pack_epochs, pack_motion

# A Pico holds a batch several times over while it compiles and decodes it.
_PICO_BATCH_BYTES, _PC_BATCH_BYTES = 2048, 65536
_LAST = 0x80  # on a message's kind: nothing older follows


class FirmwareTracker:
    def __init__(
        self,
        interpreter: Interpreter,
        documents: Mapping[str, bytes],
        mount: tuple[float, float] | None,
        batch_bytes: int = _PICO_BATCH_BYTES,
    ) -> None:
        self._interpreter, self._mount, self._batch_bytes = interpreter, mount, batch_bytes
        self._held = Motion.join([])  # what is later than the epochs so far
        interpreter.run((ONBOARD / "track.py").read_text(encoding="utf-8"))
        for name, content in documents.items():
            for at in range(0, len(content), batch_bytes):
                piece = base64.b64encode(content[at : at + batch_bytes])
                interpreter.run(f"receive({name!r}, {piece!r})")
        dropped = int(interpreter.run("start()"))
        # Those of the antenna files' bands that the chip had no memory for.
        self.dropped = tuple(name for bit, name in enumerate(BANDS) if dropped >> bit & 1)

    def push(self, block: Observations, block_b: Observations | None, motion: Motion) -> Tracks:
        """As `tracking.Tracker.push`."""
        motion = Motion.join([self._held, motion])
        self._held = motion.samples(np.maximum.accumulate(motion.time_ms) > block.time_ms.max())
        lines, batch = [], b""
        for message in messages(block, block_b, motion):
            batch += message
            if len(batch) >= self._batch_bytes:
                lines += self._run(batch)
                batch = b""
        lines += self._run(batch)
        if len(lines) != len(block):
            raise FirmwareError(f"the firmware gave {len(lines)} TRACK messages, not {len(block)}")
        return unpack_tracks(map(base64.b64decode, lines), self._mount)

    def _run(self, batch: bytes) -> list[str]:
        return self._interpreter.run(f"track({base64.b64encode(batch)!r})").split()


@contextmanager
def open_tracker(
    engine: str,
    documents: Mapping[str, bytes],
    mount: tuple[float, float] | None = None,
    port: str | None = None,
) -> Iterator[FirmwareTracker]:
    """`documents` are settings.txt and the antenna files, by name, and `mount` is antenna A's."""
    batch_bytes = _PC_BATCH_BYTES if engine == "micropython" else _PICO_BATCH_BYTES
    with open_interpreter(engine, "mcu1", port) as interpreter:
        yield FirmwareTracker(interpreter, documents, mount, batch_bytes)


def messages(block: Observations, block_b: Observations | None, motion: Motion) -> Iterator[bytes]:
    """In order of time, as the script on the board takes them."""

    def framed(kind: int, payload: bytes) -> bytes:
        return bytes([kind]) + len(payload).to_bytes(2, "little") + payload

    ends = np.searchsorted(np.maximum.accumulate(motion.time_ms), block.time_ms, "right")
    of_b, start = None if block_b is None else pack_epochs(block_b, 1), 0
    for epoch, end in zip(pack_epochs(block), np.maximum.accumulate(ends).tolist(), strict=True):
        for payload in pack_motion(motion.samples(slice(start, end))) if end > start else ():
            yield framed(Kind.MOTION | _LAST, payload)
        start = end
        if of_b:
            yield framed(Kind.EPOCH, next(of_b))
        yield framed(Kind.EPOCH | _LAST, epoch)


def unpack_tracks(payloads: Iterable[bytes], mount: tuple[float, float] | None = None) -> Tracks:
    """`mount` is antenna A's azimuth and elevation in the body frame, if it is not straight up."""
    table = np.frombuffer(b"".join(payloads), TRACK)
    known = np.where(table["quaternion_q14"].any(axis=1), 1.0, np.nan)
    quaternion = table["quaternion_q14"] * known[:, None]
    quaternion /= np.linalg.norm(quaternion, axis=1, keepdims=True)
    a = Attitudes(
        table["week"].astype(np.int64) * WEEK_MS + table["tow_ms"],
        matrix_of(quaternion) @ unit_vector(*np.round(mount or (0, 90), 2)),
        table["sigma_cdeg"] * known / 100,
        table["satellites"].astype(np.int64),
    )
    sigma_deg, rate_dps = table["sigmas_cdeg"] / 100, table["rates"] / 32
    state, aids = (table[name].astype(np.int64) for name in ("outcome", "sensors"))
    return Tracks(a, quaternion, sigma_deg * known[:, None], rate_dps * known[:, None], state, aids)
