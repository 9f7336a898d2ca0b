"""The thesis testbed's `wwwwmmmm.gps` files (section 6.5): 200 bytes an epoch, GPS only."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from boresight.core.errors import InputError, warn
from boresight.core.geometry import Bools, Ints
from boresight.core.observations import AMU_OFFSET_DB, WEEK_MS, Observations, starts_of
from boresight.formats.files import PathLike, name_before_gzip, open_binary
from boresight.formats.receivers.epochs import each_epoch, only_numbered
from boresight.formats.receivers.framing import MAX_NOISE_BYTES
from boresight.formats.receivers.stale import AMU_LIMIT, StaleRule

_PRNS = range(1, 33)  # GPS is system 0, so these are the satellites' codes too
# The thesis's elevation is unsigned. Read as signed, it keeps every value and gains the negative.
_SATELLITE = np.dtype([("snr_tenths", "<u2"), ("el_mrad", "<i2"), ("az_mrad", "<u2")])
RECORD = np.dtype(
    [("header", "<u2"), ("tow_s", "<u4"), ("sky", _SATELLITE, len(_PRNS)), ("footer", "<u2")]
)
RECORD_PATTERN = re.compile(rb"UU..[\x00-\x09]\x00.{192}\xaa\xaa", re.DOTALL)

_WEEK_S = WEEK_MS // 1000
_CHUNK_BYTES = 4096 * RECORD.itemsize
_NAME = re.compile(r"(?<!\d)(\d{4})(\d{4}|100[0-7]\d)(?!\d)")
_DBHZ_SHARE = 0.02  # of levels at or above AMU's limit; fewer than this are damage
_WILD_S = 3600


def start_ms(path: PathLike) -> int | None:
    """The week and minute in the file's name, or in the name that it had when it was gzipped."""
    match = _NAME.search(Path(path).name) or _NAME.search(name_before_gzip(path))
    return int(match[1]) * WEEK_MS + int(match[2]) * 60_000 if match else None


def read_blocks(path: PathLike) -> Iterator[Observations]:
    """Two passes, because the unit of the levels shows only in the file as a whole."""
    tow_s, is_dbhz, damaged = _survey(path)
    sound = _has_sound_time(tow_s)
    if not sound.any():
        raise InputError(f"{path}: truncated or damaged: it holds no whole .gps record")
    if damaged := damaged + int((~sound).sum()):
        warn(f"{path}: damaged records skipped: {damaged} of {damaged + sound.sum()}")
    time_ms = np.zeros(len(tow_s), np.int64)
    time_ms[sound] = _with_weeks(path, tow_s[sound])

    stale = StaleRule()
    first = 0
    for records, _ in _records(path):
        span = slice(first, first := first + len(records))
        block = _block(time_ms[span], records["sky"], is_dbhz).epochs(sound[span])
        if not is_dbhz:  # only Trimble receivers give AMU
            epochs = each_epoch(block)
            block = block.from_epochs((time, stale.fresh(time, rows)) for time, rows in epochs)
        yield block


def _records(path: PathLike) -> Iterator[tuple[NDArray[Any], int]]:
    """Whole records, and how many damaged ones lay before and among them."""
    rest, noise = b"", 0
    with open_binary(path) as file:
        while piece := file.read(_CHUNK_BYTES):
            data, found, damaged, end = rest + piece, [], 0, 0
            for match in RECORD_PATTERN.finditer(data):
                damaged += _records_in(noise + match.start() - end)
                found.append(match[0])
                noise, end = 0, match.end()
            kept_from = max(end, len(data) - RECORD.itemsize)
            rest, noise = data[kept_from:], noise + kept_from - end
            if noise > MAX_NOISE_BYTES:
                raise InputError(
                    f"{path}: over the limit of {MAX_NOISE_BYTES >> 20} MB without a whole record"
                )
            yield np.frombuffer(b"".join(found), RECORD), damaged
    yield np.zeros(0, RECORD), _records_in(noise + len(rest))


def _records_in(damaged_bytes: int) -> int:
    return max(round(damaged_bytes / RECORD.itemsize), 1) if damaged_bytes else 0


def _survey(path: PathLike) -> tuple[Ints, bool, int]:
    """Each record's time, whether the levels are dB-Hz, and the count of damaged records."""
    times, levels, damaged = [], _Levels(), 0
    for records, skipped in _records(path):
        times.append(records["tow_s"].astype(np.int64))
        levels.count(records)
        damaged += skipped
    return np.concatenate(times), levels.are_dbhz, damaged


class _Levels:
    def __init__(self) -> None:
        self.tracked = self._strong = 0

    def count(self, records: NDArray[Any]) -> None:
        tenths = records["sky"]["snr_tenths"]
        tenths = tenths[(tenths > 0) & (tenths < 1000)]
        self.tracked += len(tenths)
        self._strong += int((tenths >= 10 * AMU_LIMIT).sum())

    @property
    def are_dbhz(self) -> bool:
        return self._strong > _DBHZ_SHARE * self.tracked


def _has_sound_time(tow_s: Ints) -> Bools:
    """Records have no checksum. A time far from both neighbours, which agree, is damage."""

    def far(first: Ints, second: Ints) -> Bools:
        apart_s = (first - second) % _WEEK_S
        return (apart_s > _WILD_S) & (apart_s < _WEEK_S - _WILD_S)

    sound = tow_s < _WEEK_S
    before, own, after = tow_s[:-2], tow_s[1:-1], tow_s[2:]
    sound[1:-1] &= ~(far(own, before) & far(own, after) & ~far(before, after))
    return sound


def _with_weeks(path: PathLike, tow_s: Ints) -> Ints:
    named_ms = start_ms(path)
    if named_ms is None:
        warn(f"{path}: the week is unknown and taken as 0, as the name is not wwwwmmmm.gps")
    week, named_tow_ms = divmod(named_ms or 0, WEEK_MS)
    week_ends = np.diff(tow_s, prepend=named_tow_ms // 1000) < -_WEEK_S // 2
    return (week + np.cumsum(week_ends)) * WEEK_MS + tow_s * 1000


def _block(time_ms: Ints, sky: NDArray[Any], is_dbhz: bool) -> Observations:
    level, el_mrad, az_mrad = sky["snr_tenths"] / 10, sky["el_mrad"], sky["az_mrad"]
    usable = (level > 0) & (level < (100 if is_dbhz else AMU_LIMIT))
    usable &= (el_mrad >= -1571) & (el_mrad <= 1571) & (az_mrad <= 6284)
    usable &= (el_mrad != 0) | (az_mrad != 0)
    return Observations(
        time_ms,
        starts_of(usable.sum(axis=1)),
        np.nonzero(usable)[1] + 1,
        np.degrees(az_mrad[usable] / 1000) % 360,
        np.degrees(el_mrad[usable] / 1000).clip(-90, 90),
        level[usable] if is_dbhz else AMU_OFFSET_DB + 20 * np.log10(level[usable]),
    )


def named(path: PathLike, blocks: Iterable[Observations]) -> Iterator[Observations]:
    """The same blocks, with a warning after them if `path`'s name does not keep their week."""
    first_ms = None
    for block in blocks:
        if first_ms is None and len(block):
            first_ms = int(block.time_ms[0])
        yield block
    week, tow_ms = divmod(first_ms or 0, WEEK_MS)
    match = _NAME.search(Path(path).name)
    if week != (int(match[1]) if match else 0):
        name = f"{week:04d}{tow_ms // 60_000:04d}.gps"
        warn(f"{path}: a .gps file keeps its week only in its name; name it {name}")


def write(file: BinaryIO, blocks: Iterable[Observations], amu: bool = False) -> None:
    """The first epoch of each second, in dB-Hz or in AMU."""
    levels, last_s, dropped = _Levels(), -1, 0
    for block in filter(len, only_numbered(_on_l1(blocks), _PRNS, "a .gps file")):
        seconds = block.time_ms // 1000
        firsts = np.diff(seconds, prepend=last_s) != 0
        last_s, dropped = seconds[-1], dropped + int((~firsts).sum())
        records = _pack(block.epochs(firsts), amu)
        levels.count(records)
        file.write(records.tobytes())
    if dropped:
        warn(f"a .gps file holds one epoch a second; epochs left out: {dropped}")
    if levels.tracked and not levels.are_dbhz and not amu:
        warn(f"the levels are under {AMU_LIMIT} dB-Hz, so the .gps file will read back as AMU")


def _on_l1(blocks: Iterable[Observations]) -> Iterator[Observations]:
    bands: set[str] = set()
    for block in blocks:
        bands.update(block.bands)
        yield block.band("L1")
    if others := ", ".join(sorted(bands - {"L1"})):
        if "L1" not in bands:
            raise InputError(f"a .gps file holds L1 alone, and the record has only {others}")
        warn(f"a .gps file holds L1 alone; left out: {others}")


def _pack(block: Observations, amu: bool) -> NDArray[Any]:
    records = np.zeros(len(block), RECORD)
    records["header"], records["footer"] = 0x5555, 0xAAAA
    records["tow_s"] = block.time_ms % WEEK_MS // 1000
    table = np.zeros(len(block.sv), _SATELLITE)
    level = 10 ** ((block.cn0_dbhz - AMU_OFFSET_DB) / 20) if amu else block.cn0_dbhz
    table["snr_tenths"] = np.rint(level * 10).clip(1, 10 * (AMU_LIMIT if amu else 100) - 1)
    table["el_mrad"] = np.rint(np.radians(block.el_deg) * 1000)
    table["az_mrad"] = np.rint(np.radians(block.az_deg % 360) * 1000)
    table["az_mrad"][(table["az_mrad"] == 0) & (table["el_mrad"] == 0)] = 6283  # 0/0 is unknown
    records["sky"][block.epoch_of_row, block.sv - 1] = table
    return records
