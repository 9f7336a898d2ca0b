"""A full log as stretches of epochs, with their solutions and the configuration that made them."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from boresight.formats.fulllog import Start, sound_items
from boresight.formats.messages import Kind, time_ms_of

_SEGMENT_EPOCHS = 4000
_LAG_EPOCHS = 128  # more than the board's queues can hold between an epoch and its solution
_PER_EPOCH = 12  # messages of motion, or carried tracks, at most
_PAIRING_MS = 50


@dataclass
class Segment:
    """Raw payloads, by receiver. `settings` is empty where the log does not say."""

    settings: dict[str, str] = field(default_factory=dict)
    antenna_a: bytes = b""
    antenna_b: bytes = b""
    starts_run: bool = True  # the solver has no memory of what came before
    epochs: list[list[bytes]] = field(default_factory=lambda: [[], []])
    solutions: list[list[bytes]] = field(default_factory=lambda: [[], []])
    orientations: list[bytes] = field(default_factory=list)
    motion: list[bytes] = field(default_factory=list)
    tracks: list[bytes] = field(default_factory=list)  # one for each epoch
    carried: list[bytes] = field(default_factory=list)  # tracks between epochs, as they were output

    def __bool__(self) -> bool:
        return any(self._lists())

    def _lists(self) -> list[list[bytes]]:
        return [
            *self.epochs,
            *self.solutions,
            self.orientations,
            self.motion,
            self.tracks,
            self.carried,
        ]

    def _split_off(self, from_ms: int) -> "Segment":
        """Move the trailing records from that time on into a segment that continues this one."""
        rest = replace(self, starts_run=False, epochs=[[], []], solutions=[[], []])
        rest.orientations, rest.motion, rest.tracks, rest.carried = [], [], [], []
        for ours, theirs in zip(self._lists(), rest._lists(), strict=True):
            keep = len(ours)
            most = (
                2 * _LAG_EPOCHS * (_PER_EPOCH if ours is self.motion or ours is self.carried else 1)
            )
            while keep > max(0, len(ours) - most):
                if time_ms_of(ours[keep - 1]) < from_ms:
                    break
                keep -= 1
            theirs += ours[keep:]
            del ours[keep:]
        return rest


def segments(path: Path) -> Iterator[Segment]:
    segment, document = Segment(), b""
    for item in sound_items(path):
        finished = None
        if isinstance(item, Start):
            if item.part == 0:
                finished, segment = segment, Segment()
        elif item.kind == Kind.EPOCH:
            epochs = segment.epochs[item.payload[6]]
            epochs.append(item.payload)
            if len(epochs) >= _SEGMENT_EPOCHS:
                from_ms = time_ms_of(epochs[-_LAG_EPOCHS]) - _PAIRING_MS
                finished, segment = segment, segment._split_off(from_ms)
        elif item.kind == Kind.SOLUTION:
            segment.solutions[item.payload[6]].append(item.payload)
        elif item.kind == Kind.ORIENTATION:
            segment.orientations.append(item.payload)
        elif item.kind == Kind.MOTION:
            segment.motion.append(item.payload)
        elif item.kind == Kind.TRACK:
            (segment.carried if item.payload[-1] else segment.tracks).append(item.payload)
        elif item.kind == Kind.DOCUMENT:
            _, at, total = struct.unpack_from("<HHH", item.payload)
            document = (document[:at] if len(document) == at else b"") + item.payload[6:]
            if len(document) == total and document.count(0) == 2:
                finished, segment = _configured(segment, document, item.sequence is None)
        if finished:
            yield finished
    if segment:
        yield segment


def _configured(
    segment: Segment, document: bytes, in_preamble: bool
) -> tuple[Segment | None, Segment]:
    """The segment that this configuration ends, if any, and the one that goes on."""
    text, antenna_a, antenna_b = document.split(b"\0")
    lines = (line.partition(" = ") for line in text.decode("ascii", "replace").splitlines())
    settings = {name: value for name, _, value in lines}
    before = (segment.settings, segment.antenna_a, segment.antenna_b)
    if in_preamble and before == (settings, antenna_a, antenna_b):
        return None, segment
    finished = None
    if segment.settings:
        solved_ms = [time_ms_of(solutions[-1]) for solutions in segment.solutions if solutions]
        finished, segment = segment, segment._split_off(max(solved_ms, default=-1) + 1)
    return finished, replace(
        segment, settings=settings, antenna_a=antenna_a, antenna_b=antenna_b, starts_run=True
    )
