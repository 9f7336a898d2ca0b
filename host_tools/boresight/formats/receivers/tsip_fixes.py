"""The positions in Trimble's packets. Offsets count the packet's ID."""

import struct
from math import degrees

from boresight.formats.receivers.epochs import Position
from boresight.formats.receivers.skies import EarthFixed

_SEMICIRCLE_DEG = 180 / 2**31
_NO_FIX = 0x01
_V1_EARTH_FIXED = 0x02
_V1_FIX_TYPES = (1, 2)

# The size of each packet, at the least, and the layout and place of its three numbers.
_PACKETS = {
    b"\x42": (17, ">3f", 1),
    b"\x83": (37, ">3d", 1),
    b"\x4a": (21, ">3f", 1),
    b"\x84": (37, ">3d", 1),
    b"\x8f\x20": (57, ">3i", 13),
    b"\x8f\x23": (30, ">3i", 10),
    b"\x8f\xac": (69, ">3d", 37),
    b"\xa1\x11": (56, ">3d", 7),
}


def kind_of(packet: bytes) -> bytes | None:
    """Its ID, if it is one that tells of the position."""
    kind = packet[:1] if packet[:1] in _PACKETS else packet[:2]
    return kind if kind in _PACKETS and len(packet) >= _PACKETS[kind][0] else None


def position(kind: bytes, packet: bytes) -> Position | None:
    """None if the packet says that there is no fix."""
    _, layout, place = _PACKETS[kind]
    first, second, third = struct.unpack_from(layout, packet, place)
    if kind in (b"\x42", b"\x83"):
        return EarthFixed(first, second, third)
    if kind in (b"\x8f\x20", b"\x8f\x23"):
        flags = packet[28 if kind == b"\x8f\x20" else 9]
        found = first * _SEMICIRCLE_DEG, second * _SEMICIRCLE_DEG, third / 1000
        return None if flags & _NO_FIX else found
    if kind == b"\xa1\x11":
        if packet[6] not in _V1_FIX_TYPES:
            return None
        is_fixed = packet[5] & _V1_EARTH_FIXED
        return EarthFixed(first, second, third) if is_fixed else (first, second, third)
    if kind == b"\x8f\xac" and packet[13]:  # the decoding status, which is 0 while it has fixes
        return None
    return degrees(first), degrees(second), third
