"""Telling a file's format from its content."""

import io
import re
from pathlib import Path

from boresight.core.errors import InputError
from boresight.formats import attitude, csvfile, fulllog, gpsfile, motion
from boresight.formats.files import (
    GZIP_MAGIC,
    UNIX_COMPRESS_MAGIC,
    PathLike,
    card_files,
    open_binary,
    wide_encoding,
)
from boresight.formats.receivers import framing
from boresight.formats.tables import MAX_LINE_CHARS, find_header

DESCRIPTIONS = {
    "csv": "an observations CSV",
    "attitude": "an attitude CSV",
    "motion": "a motion CSV",
    "stream": "a receiver's output",
    "gps": "a .gps file",
    "log": "a full log",
    "card": "a card's folder",
    "rinex": "a RINEX observation file",
    "orbits": "an orbit file (for --orbits)",
}

EULER_COLUMNS = ("yaw_deg", "pitch_deg", "roll_deg")
QUATERNION_COLUMNS = ("qw", "qx", "qy", "qz")

_HEAD_BYTES = 1 << 20
_RINEX = re.compile(r"^.{20}(.).{39}(?:RINEX VERSION / TYPE|CRINEX VERS)", re.MULTILINE)
_SP3 = re.compile(r"#[a-d][PV]\d{4} ")
_FOREIGN = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"BZh9": "compressed with bzip2; unpack it first",
    b"\xfd7zXZ": "compressed with xz; unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    GZIP_MAGIC: "gzipped twice; unpack it once",
}


def identify(path: PathLike) -> str:
    """One of the keys of `DESCRIPTIONS`. Raises InputError for anything else."""
    if Path(path).is_dir():
        if card_files(Path(path), ".bsl") or card_files(Path(path), ".gps"):
            return "card"
        card = Path(path, "card")  # where replay and pull leave them
        hint = f"; try {card}" if card.is_dir() else ""
        raise InputError(
            f"{path}: no .bsl or .gps logs in this folder or in a GPSLOG within it{hint}"
        )
    with open_binary(path) as file:
        head = file.read(_HEAD_BYTES)
    for magic, description in _FOREIGN.items():
        if head.startswith(magic):
            raise InputError(f"{path}: is {description}")
    if head[510:512] == b"\x55\xaa" and (head[0] == 0xEB or not any(head[:64])):
        raise InputError(f"{path}: is a disk image; give the folder of the card's files")
    encoding = wide_encoding(head)
    text = head.decode(encoding or "utf-8-sig", "replace")
    if kind := _by_first_lines(head, text):
        return kind
    table, is_whole = _by_columns(text)
    records = None if is_whole else _by_records(text.encode() if encoding else head)
    if kind := records or table:
        return kind
    if Path(path).name.lower().endswith((".bsl", ".bsl.gz")):
        return "log"  # which is readable even when its first bytes are damaged
    raise InputError(f"{path}: {_why_unknown(head, text)}")


def _by_first_lines(head: bytes, text: str) -> str | None:
    if head.startswith(fulllog.MAGIC):
        return "log"
    if head.startswith(UNIX_COMPRESS_MAGIC):  # archives hold nothing but RINEX in this form
        return "rinex"
    if match := _RINEX.search(text[:1000]):
        return "rinex" if match[1] in "OoC" else "orbits"
    if _SP3.match(text):
        return "orbits"
    return None


def _by_records(head: bytes) -> str | None:
    """For formats without a header, which may start with damage or in mid-record."""
    if gpsfile.RECORD_PATTERN.search(head):
        return "gps"
    return "stream" if framing.holds_messages(head) else None


def _by_columns(text: str) -> tuple[str | None, bool]:
    """Which CSV this is, and whether its header is whole. Its reader names what is missing."""
    header = find_header(io.StringIO(text, newline=None), csvfile.COLUMNS[:5])
    if header is None:
        return None, False
    if header.has("sv") or header.has("cn0_dbhz"):
        return "csv", all(map(header.has, csvfile.COLUMNS[:5]))
    if any(map(header.has, EULER_COLUMNS + QUATERNION_COLUMNS)):
        return "attitude", True
    if any(map(header.has, motion.VALUES)):
        return "motion", True
    is_whole = all(map(header.has, attitude.REQUIRED))
    known = sum(map(header.has, attitude.REQUIRED + attitude.OPTIONAL))
    return "attitude" if is_whole or known == len(header.names) else "csv", is_whole


def _why_unknown(head: bytes, text: str) -> str:
    if not text.strip("\0 \t\r\n"):
        return "the file is empty but for blanks"
    if head.startswith(b"UU") and len(head) < gpsfile.RECORD.itemsize:
        return "truncated: it ends within its first .gps record"
    if re.search(r"\$G[A-Z]{4},", text):
        return "NMEA, but every sentence is truncated or lacks a right checksum"
    if len(text) > MAX_LINE_CHARS and text[:MAX_LINE_CHARS].isprintable():
        return f"line 1: longer than the limit of {MAX_LINE_CHARS:,} characters"
    if protocol := framing.foreign_protocol(head):
        return f"holds only {protocol} messages; set the receiver to NMEA, UBX or TSIP"
    return (
        "unknown format: not NMEA, UBX, TSIP, RINEX, .gps, a full log, "
        f"or a CSV with the header {','.join(csvfile.COLUMNS)}"
    )
