"""The firmware's binary messages, packed and unpacked on the host. See docs/log.md."""

import struct
from collections.abc import Iterable, Iterator
from enum import IntEnum

import numpy as np

from boresight.core.attitudes import Attitudes
from boresight.core.observations import SYSTEMS, WEEK_MS, Observations, starts_of

MAX_SATELLITES = 64
UNKNOWN_AZ = 0xFFFF


class Kind(IntEnum):
    EPOCH = 1
    SOLUTION = 2
    ORIENTATION = 3
    RAW = 4
    EVENT = 5
    COUNTERS = 6
    STATUS = 7
    DOCUMENT = 8
    COMMAND = 9
    HEADER = 10


_STAMP = [("tow_ms", "<u4"), ("week", "<u2")]
EPOCH_HEADER = np.dtype(
    [
        *_STAMP,
        *((name, "u1") for name in ("receiver", "count", "flags", "protocol")),
        ("no_room", "<u2"),
    ]
)
SATELLITE = np.dtype(
    [("system", "u1"), ("number", "u1"), ("az_cdeg", "<u2"), ("el_cdeg", "<i2"), ("cn0_cdb", "<u2")]
)
_ESTIMATE = np.dtype([("sigma_cdeg", "<u2"), ("vector_q14", "<i2", 3)])
SOLUTION = np.dtype(
    [
        *_STAMP,
        *((name, "u1") for name in ("receiver", "satellites", "outcome", "method")),
        ("single", _ESTIMATE),
        ("smoothed", _ESTIMATE),
    ]
)
ORIENTATION_BYTES = 22
STAMP = struct.Struct("<IHI")  # before a logged event, counters or status: tow_ms, week, uptime_s
STATUS = struct.Struct("<HBBBBxx")
SOURCES = ("battery", "USB", "unknown")


def time_ms_of(payload: bytes) -> int:
    """Of an epoch, a solution, an orientation or a stamp."""
    return int.from_bytes(payload[4:6], "little") * WEEK_MS + int.from_bytes(payload[:4], "little")


def well_formed(kind: int, payload: bytes) -> bool:
    """Whether a logged payload can be unpacked. Kinds from the future are left alone."""
    size = len(payload)
    if kind == Kind.EPOCH:
        header = EPOCH_HEADER.itemsize
        return (
            size >= header
            and size == header + payload[7] * SATELLITE.itemsize
            and payload[6] < 2
            and max(payload[header :: SATELLITE.itemsize], default=0) < len(SYSTEMS)
        )
    if kind == Kind.SOLUTION:
        return size == SOLUTION.itemsize and payload[6] < 2
    if kind == Kind.ORIENTATION:
        return size == ORIENTATION_BYTES
    if kind == Kind.STATUS:
        return size == STAMP.size + STATUS.size and payload[STAMP.size + 3] < len(SOURCES)
    if kind in (Kind.EVENT, Kind.COUNTERS):
        return size > STAMP.size
    return kind != Kind.DOCUMENT or size >= 6


def pack_epochs(block: Observations, receiver: int = 0) -> Iterator[bytes]:
    """Each epoch as the board holds it: in hundredths, and at most its 64 strongest satellites."""
    table = np.zeros(len(block.sv), SATELLITE)
    table["system"], table["number"] = np.divmod(block.sv, 256)
    table["az_cdeg"] = np.rint(block.az_deg * 100) % 36000
    table["el_cdeg"] = np.rint(block.el_deg * 100)
    table["cn0_cdb"] = np.clip(np.rint(block.cn0_dbhz * 100), 1, 0xFFFF)
    headers = np.zeros(len(block), EPOCH_HEADER)
    headers["week"], headers["tow_ms"] = np.divmod(block.time_ms, WEEK_MS)
    headers["receiver"] = receiver
    headers["count"] = np.minimum(block.counts, MAX_SATELLITES)
    headers["no_room"] = block.counts - headers["count"]
    headers["flags"] = 1
    for header, start, end in zip(headers, block.starts[:-1], block.starts[1:], strict=True):
        rows = table[start:end]
        if len(rows) > MAX_SATELLITES:
            rows = rows[np.sort(np.argsort(rows["cn0_cdb"], kind="stable")[-MAX_SATELLITES:])]
        yield header.tobytes() + rows.tobytes()


def unpack_epochs(payloads: Iterable[bytes]) -> Observations:
    """The tracked satellites whose directions are known."""
    listed = list(payloads)
    split = EPOCH_HEADER.itemsize
    headers = np.frombuffer(b"".join(payload[:split] for payload in listed), EPOCH_HEADER)
    table = np.frombuffer(b"".join(payload[split:] for payload in listed), SATELLITE)
    everything = Observations(
        headers["week"].astype(np.int64) * WEEK_MS + headers["tow_ms"],
        starts_of(headers["count"].astype(np.int64)),
        table["system"].astype(np.int64) << 8 | table["number"],
        table["az_cdeg"] / 100,
        table["el_cdeg"] / 100,
        table["cn0_cdb"] / 100,
    )
    return everything.rows((table["cn0_cdb"] > 0) & (table["az_cdeg"] != UNKNOWN_AZ))


def unpack_solutions(payloads: Iterable[bytes], smoothed: bool = False) -> Attitudes:
    table = np.frombuffer(b"".join(payloads), SOLUTION)
    estimate = table["smoothed" if smoothed else "single"]
    solved = table["outcome"] == 0
    vector = np.where(solved[:, None], estimate["vector_q14"], np.nan)
    return Attitudes(
        table["week"].astype(np.int64) * WEEK_MS + table["tow_ms"],
        vector / np.linalg.norm(vector, axis=1, keepdims=True),
        np.where(solved, estimate["sigma_cdeg"] / 100, np.nan),
        table["satellites"].astype(np.int64),
    )
