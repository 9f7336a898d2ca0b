"""The firmware's binary messages, packed and unpacked on the host. See docs/log.md."""

import struct
from collections.abc import Iterable, Iterator
from enum import IntEnum

import numpy as np

from boresight.core.attitudes import Attitudes
from boresight.core.geometry import Floats, Ints
from boresight.core.motion import Motion
from boresight.core.observations import SYSTEMS, WEEK_MS, Observations, starts_of

MAX_SATELLITES = 64
UNKNOWN_AZ = 0xFFFF
UNKNOWN_COORDINATE = 0x3FFFFFFF
ABSENT = -32768  # in place of a motion sensor's value
FLAG_POSITION = 8
BAND_FLAGS = (16, 32, 64)  # of the bands after L1
MOTION_SAMPLES = 24  # the most that `pack_motion` puts in a message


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
    MOTION = 12
    TRACK = 13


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
POSITION = struct.Struct("<iii")  # lat_udeg, lon_udeg, height_m
_POSITION_UNITS = np.array([1e6, 1e6, 1])  # to a degree, and to a metre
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
TRACK = np.dtype(
    [
        *_STAMP,
        ("outcome", "u1"),
        ("satellites", "u1"),
        ("quaternion_q14", "<i2", 4),
        ("sigmas_cdeg", "<u2", 3),  # of yaw, pitch and roll
        ("sigma_cdeg", "<u2"),  # of the boresight
        ("rates", "<i2", 3),  # in 1/32 deg/s
        ("sensors", "u1"),
        ("carried", "u1"),  # by the gyro, beyond its epoch, for the board's output
    ]
)
MOTION_HEADER = struct.Struct("<IHBx")  # tow_ms, week, count
MOTION_SAMPLE = np.dtype([("offset_ms", "<u2"), ("values", "<i2", 9)])
_MOTION_UNITS = np.repeat([32, 200, 50], 3)  # to a deg/s, a m/s2 and a uT
STAMP = struct.Struct("<IHI")  # before a logged event, counters or status: tow_ms, week, uptime_s
STATUS = struct.Struct("<HBBBBxx")
SOURCES = ("battery", "USB", "unknown")


def time_ms_of(payload: bytes) -> int:
    """Of an epoch, a solution, an orientation, a track, motion or a stamp."""
    return int.from_bytes(payload[4:6], "little") * WEEK_MS + int.from_bytes(payload[:4], "little")


def well_formed(kind: int, payload: bytes) -> bool:
    """Whether a logged payload can be unpacked. Kinds from the future are left alone."""
    size = len(payload)
    if kind == Kind.EPOCH:
        header = EPOCH_HEADER.itemsize
        return (
            size >= header
            and size == _epoch_bytes(payload[7], payload[8])
            and payload[6] < 2
            and max(_satellites_of(payload)[:: SATELLITE.itemsize], default=0) < len(SYSTEMS)
        )
    if kind == Kind.SOLUTION:
        return size == SOLUTION.itemsize and payload[6] < 2
    if kind == Kind.ORIENTATION:
        return size == ORIENTATION_BYTES
    if kind == Kind.TRACK:
        return size == TRACK.itemsize
    if kind == Kind.MOTION:
        header = MOTION_HEADER.size
        return size >= header and size == header + payload[6] * MOTION_SAMPLE.itemsize
    if kind == Kind.STATUS:
        return size == STAMP.size + STATUS.size and payload[STAMP.size + 3] < len(SOURCES)
    if kind in (Kind.EVENT, Kind.COUNTERS):
        return size > STAMP.size
    return kind != Kind.DOCUMENT or size >= 6


def _epoch_bytes(count: int, flags: int) -> int:
    columns = (flags & sum(BAND_FLAGS)).bit_count()
    position = POSITION.size if flags & FLAG_POSITION else 0
    return EPOCH_HEADER.itemsize + position + count * (SATELLITE.itemsize + 2 * columns)


def _satellites_of(epoch: bytes) -> bytes:
    return epoch[EPOCH_HEADER.itemsize : _epoch_bytes(epoch[7], 0)]


def pack_epochs(block: Observations, receiver: int = 0) -> Iterator[bytes]:
    """Each epoch as the board holds it: in hundredths, and at most its 64 strongest satellites."""
    levels = np.nan_to_num(np.clip(np.rint(block.levels_dbhz * 100), 1, 0xFFFF)).astype("<u2")
    table = np.zeros(len(block.sv), SATELLITE)
    table["system"], table["number"] = np.divmod(block.sv, 256)
    table["az_cdeg"] = np.rint(block.az_deg * 100) % 36000
    table["el_cdeg"] = np.rint(block.el_deg * 100)
    table["cn0_cdb"] = levels[:, 0]
    headers = np.zeros(len(block), EPOCH_HEADER)
    headers["week"], headers["tow_ms"] = np.divmod(block.time_ms, WEEK_MS)
    headers["receiver"] = receiver
    headers["count"] = np.minimum(block.counts, MAX_SATELLITES)
    headers["no_room"] = block.counts - headers["count"]
    placed = np.isfinite(block.positions).any(axis=1)
    positions = np.rint(block.positions * _POSITION_UNITS)
    positions = (
        np.nan_to_num(positions, nan=UNKNOWN_COORDINATE).clip(-(2**30), 2**30 - 1).astype("<i4")
    )
    headers["flags"] = 1 + FLAG_POSITION * placed
    for flag, column in zip(BAND_FLAGS, levels.T[1:], strict=True):
        headers["flags"][block.epoch_of_row[column > 0]] |= flag
    for epoch, flags in enumerate(headers["flags"].tolist()):
        rows = np.arange(*block.starts[epoch : epoch + 2])
        if len(rows) > MAX_SATELLITES:
            strongest = np.argsort(levels[rows].max(axis=1), kind="stable")[-MAX_SATELLITES:]
            rows = rows[np.sort(strongest)]
        tail = [positions[epoch]] if flags & FLAG_POSITION else []
        tail += [levels[rows, band] for band, flag in enumerate(BAND_FLAGS, 1) if flags & flag]
        yield b"".join(part.tobytes() for part in (headers[epoch], table[rows], *tail))


def unpack_epochs(payloads: Iterable[bytes]) -> Observations:
    """The tracked satellites whose directions are known."""
    listed = list(payloads)
    split = EPOCH_HEADER.itemsize
    headers = np.frombuffer(b"".join(payload[:split] for payload in listed), EPOCH_HEADER)
    table = np.frombuffer(b"".join(map(_satellites_of, listed)), SATELLITE)
    levels = levels_dbhz(listed)
    levels[table["az_cdeg"] == UNKNOWN_AZ] = np.nan
    everything = Observations(
        _times_ms(headers),
        starts_of(headers["count"].astype(np.int64)),
        table["system"].astype(np.int64) << 8 | table["number"],
        table["az_cdeg"] / 100,
        table["el_cdeg"] / 100,
        levels[:, 0],
        position=_positions(listed),
    )
    return everything.with_levels(levels)


def levels_dbhz(epochs: list[bytes]) -> Floats:
    """A row for each satellite that the epochs list, and a column for each band. NaN: untracked."""
    l1 = np.frombuffer(b"".join(map(_satellites_of, epochs)), SATELLITE)["cn0_cdb"]
    counts = np.array([epoch[7] for epoch in epochs], np.int64)
    flags = np.repeat(np.array([epoch[8] for epoch in epochs], np.int64), counts)
    levels = np.zeros((len(l1), 1 + len(BAND_FLAGS)))
    levels[:, 0] = l1
    for band, flag in enumerate(BAND_FLAGS, 1):
        levels[flags & flag > 0, band] = np.frombuffer(_tails(epochs, flag), "<u2")
    return np.where(levels > 0, levels / 100, np.nan)


def _tails(epochs: list[bytes], flag: int) -> bytes:
    """What this flag announces, from each epoch that has it."""
    before, through = flag - 1, 2 * flag - 1
    return b"".join(
        epoch[_epoch_bytes(epoch[7], flags & before) : _epoch_bytes(epoch[7], flags & through)]
        for epoch in epochs
        if (flags := epoch[8]) & flag
    )


def _positions(epochs: list[bytes]) -> Floats | None:
    table = np.frombuffer(_tails(epochs, FLAG_POSITION), "<i4").reshape(-1, 3)
    if (table == UNKNOWN_COORDINATE).all():
        return None
    known = np.where(table == UNKNOWN_COORDINATE, np.nan, table / _POSITION_UNITS)
    positions = np.full((len(epochs), 3), np.nan)
    positions[[bool(epoch[8] & FLAG_POSITION) for epoch in epochs]] = known
    return positions


def _times_ms(table: np.ndarray) -> Ints:
    return np.asarray(table["week"].astype(np.int64) * WEEK_MS + table["tow_ms"])


def pack_motion(motion: Motion, most: int = MOTION_SAMPLES) -> Iterator[bytes]:
    """Messages of at most so many samples. A value beyond the format's range is clipped."""
    values = np.hstack([motion.gyro_dps, motion.accel_mps2, motion.compass_ut]) * _MOTION_UNITS
    table = np.zeros(len(motion), MOTION_SAMPLE)
    table["values"] = np.nan_to_num(np.rint(values).clip(-0x7FFF, 0x7FFF), nan=ABSENT)
    start = 0
    while start < len(motion):
        offset_ms = motion.time_ms[start : start + most] - motion.time_ms[start]
        count = int(np.cumprod((offset_ms >= 0) & (offset_ms <= 0xFFFF)).sum())
        samples = table[start : start + count]
        samples["offset_ms"] = offset_ms[:count]
        week, tow_ms = divmod(int(motion.time_ms[start]), WEEK_MS)
        yield MOTION_HEADER.pack(tow_ms, week, count) + samples.tobytes()
        start += count


def unpack_motion(payloads: Iterable[bytes]) -> Motion:
    listed = list(payloads)
    table = np.frombuffer(b"".join(each[MOTION_HEADER.size :] for each in listed), MOTION_SAMPLE)
    start_ms = np.array([time_ms_of(each) for each in listed], np.int64)
    time_ms = np.repeat(start_ms, [each[6] for each in listed]) + table["offset_ms"]
    values = np.where(table["values"] == ABSENT, np.nan, table["values"] / _MOTION_UNITS)
    return Motion(time_ms, *np.hsplit(values, 3))


def unpack_solutions(payloads: Iterable[bytes], smoothed: bool = False) -> Attitudes:
    table = np.frombuffer(b"".join(payloads), SOLUTION)
    estimate = table["smoothed" if smoothed else "single"]
    solved = table["outcome"] == 0
    vector = np.where(solved[:, None], estimate["vector_q14"], np.nan)
    return Attitudes(
        _times_ms(table),
        vector / np.linalg.norm(vector, axis=1, keepdims=True),
        np.where(solved, estimate["sigma_cdeg"] / 100, np.nan),
        table["satellites"].astype(np.int64),
    )
