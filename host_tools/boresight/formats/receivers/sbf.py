"""Septentrio SBF: a multi-antenna receiver's attitude, as the truth for an antenna beside it."""

import numpy as np

from boresight.core.attitudes import Attitudes
from boresight.core.errors import InputError
from boresight.core.geometry import unit_vector
from boresight.core.observations import WEEK_MS
from boresight.formats.files import PathLike
from boresight.formats.receivers.census import contents
from boresight.formats.receivers.framing import SBF, Framer, block_number, read_messages

_ATT_EULER = 5938
_BLOCK = np.dtype(
    [
        ("header", "V8"),
        ("tow_ms", "<u4"),
        ("week", "<u2"),
        ("satellites", "u1"),
        ("error", "u1"),
        ("mode", "<u2"),
        ("reserved", "V2"),
        ("angles_deg", "<f4", 3),  # heading, pitch, roll; -2e10 where there is none
    ]
)
_UNKNOWN_WEEK, _UNKNOWN_COUNT = 0xFFFF, 0xFF


def read_attitudes(path: PathLike) -> Attitudes:
    """The platform's up axis from each AttEuler block, in order of time.

    Without roll that is the heading as azimuth and 90° plus the pitch as elevation, as in the
    thesis.
    """
    packed = bytearray()
    for protocol, _, block in read_messages(path, Framer()):
        if protocol == SBF and block_number(block) == _ATT_EULER and len(block) >= _BLOCK.itemsize:
            packed += block[: _BLOCK.itemsize]
    table = np.frombuffer(packed, _BLOCK)
    table = table[(table["tow_ms"] < WEEK_MS) & (table["week"] != _UNKNOWN_WEEK)]
    if not len(table):
        raise InputError(f"{path}: no SBF AttEuler block with a time; it holds {contents(path)}")

    angles_deg = table["angles_deg"]
    angles_deg = np.where(np.abs(angles_deg) <= 360, angles_deg, np.nan).astype(float)
    heading_deg, pitch_deg, roll_deg = angles_deg.T
    roll_rad = np.radians(np.nan_to_num(roll_deg))[:, None]
    up = unit_vector(heading_deg, 90 + pitch_deg) * np.cos(roll_rad)
    up += unit_vector(heading_deg + 90, 0) * np.sin(roll_rad)
    up[(table["mode"] == 0) | np.isnan(heading_deg + pitch_deg)] = np.nan
    attitudes = Attitudes(
        table["week"].astype(np.int64) * WEEK_MS + table["tow_ms"],
        up,
        np.full(len(table), np.nan),
        np.where(table["satellites"] == _UNKNOWN_COUNT, 0, table["satellites"]).astype(np.int64),
    )
    return attitudes.epochs(np.argsort(attitudes.time_ms, kind="stable"))
