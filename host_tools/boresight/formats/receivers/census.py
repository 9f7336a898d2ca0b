"""Naming the messages that a capture holds, for a complaint about it."""

import re
from collections import Counter
from itertools import islice

from boresight.formats.files import PathLike
from boresight.formats.receivers.framing import NMEA, TSIP, UBX, Framer, block_number, read_messages

_CENSUS_MESSAGES = 20_000
_CENSUS_NAMES = 8


def contents(path: PathLike) -> str:
    """The commonest kinds of message at the start of a capture, in words."""
    counts = Counter(
        (protocol, _name(protocol, content))
        for protocol, _, content in islice(read_messages(path, Framer()), _CENSUS_MESSAGES)
    )
    names: dict[str, list[str]] = {}
    for (protocol, name), count in counts.most_common(_CENSUS_NAMES):
        names.setdefault(protocol, []).append(f"{name} ({count})")
    listed = "; ".join(f"{protocol} {', '.join(kinds)}" for protocol, kinds in names.items())
    more = f" and {len(counts) - _CENSUS_NAMES} more" if len(counts) > _CENSUS_NAMES else ""
    return listed + more


def _name(protocol: str, content: bytes) -> str:
    if protocol == NMEA:
        address = re.split(rb"\W", content)[0].decode()[:8]
        return address if address.startswith("P") else address[2:]
    if protocol == TSIP:
        return "0x" + content[: 2 if content[0] == 0x8F else 1].hex("-").upper()
    if protocol == UBX:
        from pyubx2 import UBX_MSGIDS

        return str(UBX_MSGIDS.get(content[:2], content[:2].hex("-")))
    from pysbf2 import SBF_MSGIDS

    return str(SBF_MSGIDS.get(block_number(content), [block_number(content)])[0])
