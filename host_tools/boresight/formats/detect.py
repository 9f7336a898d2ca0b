"""Telling a file's format from its content."""

import io
import re
from pathlib import Path

from boresight.core.errors import InputError
from boresight.formats import attitude, csvfile, fulllog, gpsfile, motion, snrfile
from boresight.formats.files import PathLike, card_files, contents, open_binary, wide_encoding
from boresight.formats.packing import Truncated
from boresight.formats.receivers import foreign, framing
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
    "android": "a phone's log",
    "snr": "a gnssrefl SNR file",
    "folder": "a folder or an archive of files",
}
RECORDS = ("csv", "stream", "gps", "log", "card", "rinex", "android", "snr")  # which hold epochs

EULER_COLUMNS = ("yaw_deg", "pitch_deg", "roll_deg")
QUATERNION_COLUMNS = ("qw", "qx", "qy", "qz")

_GLANCE_BYTES, _HEAD_BYTES = 1 << 16, 1 << 20
_RINEX = re.compile(r"^.{20}(.).{39}(RINEX VERSION / TYPE|CRINEX VERS)", re.MULTILINE)
_SP3 = re.compile(r"\s*#[a-d ][PV ]\d{4} ")
_ANDROID = re.compile(
    r"(?:^|[\r\n])[#\" ]*(?:Status[\" ]*[,;\t|][\" ]*(?:UnixTime|[\d\" ]*[,;\t|][\" ]*\d)"
    r"|(?:Raw|Uncal\w+|Gyro)[\" ]*[,;\t|][\" ]*(?:utcTimeMillis|ElapsedRealtime|\d{13}))"
)
_FOREIGN = {
    rb"PK\x03\x04": "a zip archive within another archive; unpack it first",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    rb"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    rb"Rar!\x1a": "a RAR archive; unpack it first",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it first",
    rb".{257}ustar": "a tar archive; unpack it, and give its folder",
    rb"(\xeb.{63}|\0{64}).{446}\x55\xaa": "a disk image; give the folder of the card's files",
}
_OTHER_RINEX = {"M": "weather", "C": "clock", "D": "DORIS"}


class Unreadable(InputError):
    """A file is of a known format that cannot be read."""


def identify(path: PathLike) -> str:
    """One of the keys of `DESCRIPTIONS`. Raises InputError for anything else."""
    if Path(path).is_dir():
        return _folder_kind(Path(path))
    if contents(path):
        return "folder"
    table = None
    for size in _GLANCE_BYTES, _HEAD_BYTES:
        head, cut = _head(path, size)
        for mark, description in _FOREIGN.items():
            if re.match(mark, head, re.DOTALL):
                raise Unreadable(f"{path}: is {description}")
        encoding = wide_encoding(head)
        text = head.decode(encoding or "utf-8-sig", "replace")
        if kind := _by_first_lines(path, head, text):
            return kind
        table, is_whole = _by_columns(text)
        if kind := table if is_whole else _by_records(text.encode() if encoding else head):
            return kind
    if table or snrfile.is_snr(path, text):
        return table or "snr"
    if Path(path).name.lower().endswith((".bsl", ".bsl.gz")):
        return "log"  # which is readable even when its first bytes are damaged
    raise cut or _why_unknown(path, head, text)


def _folder_kind(folder: Path) -> str:
    if card_files(folder, ".bsl") or card_files(folder, ".gps"):
        return "card"
    card = folder / "card"  # where replay and pull leave them
    if card.is_dir() or not contents(folder):
        hint = f"try {card}" if card.is_dir() else "its own folders are not searched"
        raise InputError(
            f"{folder}: no .bsl or .gps logs in this folder or in a GPSLOG within it; {hint}"
        )
    return "folder"


def _head(path: PathLike, size: int) -> tuple[bytes, Truncated | None]:
    """The first bytes, and the error if compressed data ends among them."""
    head = b""
    with open_binary(path) as file:
        try:
            while piece := file.read1(size - len(head)):
                head += piece
        except Truncated as error:
            return head, error
    return head, None


def _by_first_lines(path: PathLike, head: bytes, text: str) -> str | None:
    if head.startswith(fulllog.MAGIC):
        return "log"
    if match := _RINEX.search(text[:1000].replace("\r", "\n")):
        kind = "O" if match[2].startswith("C") else match[1].upper()
        if kind in _OTHER_RINEX:
            raise Unreadable(
                f"{path}: is a RINEX {_OTHER_RINEX[kind]} file, with no signal strengths"
            )
        return "rinex" if kind == "O" else "orbits"
    if _SP3.match(text):
        return "orbits"
    if head.startswith(b"$") and framing.holds_messages(head[:1000]):
        return "stream"  # at once, as a search for a table's header is slow
    return "android" if _ANDROID.search(text[:8192]) else None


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


def _why_unknown(path: PathLike, head: bytes, text: str) -> InputError:
    if advice := foreign.advice(head):
        return Unreadable(f"{path}: {advice}")
    if not text.strip("\0 \t\r\n"):
        cause = "the file is empty but for blanks"
    elif head.startswith(b"UU") and len(head) < gpsfile.RECORD.itemsize:
        cause = "truncated: it ends within its first .gps record"
    elif re.search(r"\$G[A-Z]{4},", text):
        return Unreadable(
            f"{path}: NMEA, but every sentence is truncated or lacks a right checksum"
        )
    elif len(text) > MAX_LINE_CHARS and text[:MAX_LINE_CHARS].isprintable():
        cause = f"line 1: longer than the limit of {MAX_LINE_CHARS:,} characters"
    else:
        cause = (
            "unknown format: not a receiver's output, RINEX, a phone's log, an SNR file, .gps, a "
            f"full log, or a CSV with the header {','.join(csvfile.COLUMNS)}"
        )
    return InputError(f"{path}: {cause}")
