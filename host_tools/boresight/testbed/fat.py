"""As much of FAT as card images need: laying out a new FAT32 volume, and reading any back.

The structures are those of Microsoft's FAT specification (fatgen103).
"""

import re
import struct
from collections.abc import Iterator, Mapping
from itertools import count
from typing import BinaryIO, TypeAlias

SECTOR = 512
Tree: TypeAlias = "dict[str, bytes | Tree]"

_RESERVED_SECTORS = 32
_ROOT_CLUSTER = 2
_LEAST_CLUSTERS = {16: 4085, 32: 65525}
_END_OF_CHAIN = 0x0FFFFFFF
_ENTRY = struct.Struct("<11sBB7xH2xHHI")  # name, attributes, case, high cluster, date, low, size
_LABEL, _FOLDER, _FILE, _LONG_NAME = 0x08, 0x10, 0x20, 0x0F
_LOWER_STEM, _LOWER_SUFFIX = 0x08, 0x10
_DELETED, _LAST_PART = 0xE5, 0x40
_PART_BYTES = 26  # of a long name, in each of its entries
_DATE = (2021 - 1980) << 9 | 1 << 5 | 1  # the day on which a Pico's clock starts
_SHORT_NAME = re.compile(r"([\w-]{1,8})(?:\.([\w-]{1,3}))?", re.ASCII)


class NewVolume:
    """Files lie one after another from the first cluster."""

    def __init__(self, sectors: int, cluster_sectors: int, files: Mapping[str, bytes]) -> None:
        self._sectors, self._cluster_sectors = sectors, cluster_sectors
        self._fat_sectors = sectors // cluster_sectors * 4 // SECTOR + 1
        self._first_data = _RESERVED_SECTORS + 2 * self._fat_sectors
        self._clusters = (sectors - self._first_data) // cluster_sectors
        if self._clusters < _LEAST_CLUSTERS[32]:
            raise ValueError("too few clusters for FAT32")
        self._fat = [0x0FFFFFF8, _END_OF_CHAIN]
        self._contents: dict[int, bytes] = {}  # by first cluster
        self._add_folder(_as_tree(files), None)
        if len(self._fat) - 2 > self._clusters:
            raise ValueError("the files do not fit on the card")

    def pieces(self) -> dict[int, bytes]:
        """By first sector. All else is zero."""
        boot = struct.pack(
            "<3s8sHBHBHHBHHHIIIHHIHH12xBxBI11s8s420x2s",
            *(b"\xeb\x58\x90", b"MSWIN4.1", SECTOR, self._cluster_sectors, _RESERVED_SECTORS, 2),
            *(0, 0, 0xF8, 0, 32, 64, 0, self._sectors),  # FAT16's fields, media, geometry, size
            *(self._fat_sectors, 0, 0, _ROOT_CLUSTER, 1, 6),  # last: the info and backup sectors
            *(0x80, 0x29, 0xB05E5161, b"NO NAME    ", b"FAT32   ", b"\x55\xaa"),
        )
        free, last = self._clusters + 2 - len(self._fat), len(self._fat) - 1
        info = struct.pack("<4s480x4sII14x2s", b"RRaA", b"rrAa", free, last, b"\x55\xaa")
        fat = struct.pack(f"<{len(self._fat)}I", *self._fat)
        pieces = {0: boot, 1: info, 6: boot, 7: info}
        pieces |= {_RESERVED_SECTORS: fat, _RESERVED_SECTORS + self._fat_sectors: fat}
        cluster_bytes = self._cluster_sectors * SECTOR
        for cluster, content in self._contents.items():
            sector = self._first_data + (cluster - 2) * self._cluster_sectors
            pieces[sector] = content + bytes(-len(content) % cluster_bytes)
        return pieces

    def _allocate(self, size: int) -> int:
        first, clusters = len(self._fat), -(-size // (self._cluster_sectors * SECTOR))
        self._fat += [*range(first + 1, first + clusters), _END_OF_CHAIN]
        return first

    def _add_file(self, content: bytes) -> int:
        if not content:
            return 0
        cluster = self._allocate(len(content))
        self._contents[cluster] = content
        return cluster

    def _add_folder(self, tree: Tree, parent: int | None) -> int:
        names = [_name_entries(name, number) for number, name in enumerate(tree, 1)]
        own = self._allocate(sum(len(long) + _ENTRY.size for long, *_ in names) + 2 * _ENTRY.size)
        table = b""
        if parent is not None:
            table = _entry(b".".ljust(11), _FOLDER, own) + _entry(b"..".ljust(11), _FOLDER, parent)
        for (long, short, case), content in zip(names, tree.values(), strict=True):
            if isinstance(content, dict):
                cluster = self._add_folder(content, 0 if parent is None else own)
                table += long + _entry(short, _FOLDER, cluster, case)
            else:
                table += long + _entry(short, _FILE, self._add_file(content), case, len(content))
        self._contents[own] = table or bytes(_ENTRY.size)
        return own


def _as_tree(files: Mapping[str, bytes]) -> Tree:
    root: Tree = {}
    for path, content in files.items():
        *folders, name = path.split("/")
        tree = root
        for folder in folders:
            inner = tree.setdefault(folder, {})
            if not isinstance(inner, dict):
                raise ValueError(f"{path}: {folder} is a file")
            tree = inner
        tree[name] = content
    return root


def _entry(short: bytes, attributes: int, cluster: int, case: int = 0, size: int = 0) -> bytes:
    return _ENTRY.pack(short, attributes, case, cluster >> 16, _DATE, cluster & 0xFFFF, size)


def _name_entries(name: str, number: int) -> tuple[bytes, bytes, int]:
    """The entries of its long name if it needs one, its short name, and that one's case bits."""
    if name in (name.upper(), name.lower()) and (match := _SHORT_NAME.fullmatch(name)):
        short = f"{match[1]:8}{match[2] or '':3}".upper().encode()
        return b"", short, 0 if name == name.upper() else _LOWER_STEM | _LOWER_SUFFIX
    short = f"F~{number}".ljust(11).encode()
    checksum = 0
    for byte in short:
        checksum = ((checksum >> 1 | checksum << 7) + byte) & 0xFF
    text = name.encode("utf-16-le")
    parts = -(-len(text) // _PART_BYTES)
    text = (text + b"\0\0").ljust(parts * _PART_BYTES, b"\xff")
    entries = b""
    for order in range(parts, 0, -1):
        part = text[(order - 1) * _PART_BYTES : order * _PART_BYTES]
        first = order | _LAST_PART if order == parts else order
        fields = first, part[:10], _LONG_NAME, checksum, part[10:22], part[22:]
        entries += struct.pack("<B10sBxB12s2x4s", *fields)
    return entries, short, 0


class Volume:
    """FAT16 or FAT32, alone or as the first partition. Damage raises ValueError."""

    def __init__(self, image: BinaryIO) -> None:
        self._image = image
        self._start = 0
        boot = self._read(0, SECTOR)
        if boot[0] not in (0xEB, 0xE9):  # no jump instruction, so a partition table
            self._start = int.from_bytes(boot[454:458], "little")
            boot = self._read(0, SECTOR)
        sector, self._cluster_sectors, reserved, fats, roots, few, short_fat, many, long_fat = (
            struct.unpack_from("<HBHBHHxH8xII", boot, 11)
        )
        if sector != SECTOR or not self._cluster_sectors:
            raise ValueError("it holds no FAT volume")
        fat_sectors = short_fat or long_fat
        root_sector = reserved + fats * fat_sectors
        self._first_data = root_sector + roots * _ENTRY.size // SECTOR
        clusters = ((few or many) - self._first_data) // self._cluster_sectors
        if clusters < _LEAST_CLUSTERS[16]:
            raise ValueError("it is neither FAT16 nor FAT32")
        wide = clusters >= _LEAST_CLUSTERS[32]
        table = self._read(reserved, fat_sectors * SECTOR)
        self._fat = memoryview(table).cast("I" if wide else "H")[: clusters + 2]
        if wide:
            self._root = self._chain(int.from_bytes(boot[44:48], "little"))
        else:
            self._root = self._read(root_sector, roots * _ENTRY.size)

    def walk(self) -> Iterator[tuple[str, bytes | None]]:
        """Each path with its content, or None for a folder, which comes before what it holds."""
        pending, seen = [("", self._root)], set()
        while pending:
            folder, table = pending.pop()
            for name, is_folder, cluster, size in _listing(table):
                if not is_folder:
                    yield folder + name, self._chain(cluster)[:size]
                elif cluster not in seen:
                    seen.add(cluster)
                    pending.append((f"{folder}{name}/", self._chain(cluster)))
                    yield folder + name, None

    def _read(self, sector: int, size: int) -> bytes:
        self._image.seek((self._start + sector) * SECTOR)
        return self._image.read(size).ljust(size, b"\0")

    def _chain(self, cluster: int) -> bytes:
        content = bytearray()
        for length in count():
            if not 2 <= cluster < len(self._fat):
                break
            if length == len(self._fat):
                raise ValueError("a chain of clusters has no end")
            sector = self._first_data + (cluster - 2) * self._cluster_sectors
            content += self._read(sector, self._cluster_sectors * SECTOR)
            cluster = self._fat[cluster] & _END_OF_CHAIN
        return bytes(content)


def _listing(table: bytes) -> Iterator[tuple[str, bool, int, int]]:
    """Name, whether it is a folder, first cluster and size."""
    long = b""
    for at in range(0, len(table), _ENTRY.size):
        entry = table[at : at + _ENTRY.size]
        short, attributes, case, high, _, low, size = _ENTRY.unpack(entry)
        if not short[0]:
            return
        if short[0] != _DELETED and attributes == _LONG_NAME:
            long = entry[1:11] + entry[14:26] + entry[28:] + long
            continue
        name, long = long.decode("utf-16-le", "replace").partition("\0")[0], b""
        if short[0] not in (_DELETED, ord(".")) and not attributes & _LABEL:
            name = name or _short_name(short, case)
            if not name.strip(".") or re.search(r"[/\\:\0]", name):
                raise ValueError(f"it holds the impossible name {name!r}")
            yield name, bool(attributes & _FOLDER), high << 16 | low, size


def _short_name(short: bytes, case: int) -> str:
    stem, suffix = (part.decode("cp437").rstrip() for part in (short[:8], short[8:]))
    stem = stem.lower() if case & _LOWER_STEM else stem
    suffix = suffix.lower() if case & _LOWER_SUFFIX else suffix
    return f"{stem}.{suffix}" if suffix else stem
