"""Saying what a capture holds, what of it was left out, and why it gave nothing."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from boresight.formats.files import PathLike
from boresight.formats.receivers import foreign
from boresight.formats.receivers.epochs import Seen
from boresight.formats.receivers.framing import (
    GPSD,
    NMEA,
    TSIP,
    UBX,
    Framer,
    block_number,
    holds_ranges,
    is_tsip_v1,
    pieces,
    read_batches,
    read_messages,
)

_CENSUS_MESSAGES = 20_000
_CENSUS_NAMES = 8
_REASONS = 4
# Messages that hold what a user would otherwise be asked for, and how to get at it.
_UNDECODED = {
    "RXM-SFRB": "RTKLIB's `convbin -r ubx` makes an orbit file from its RXM-SFRB(X) messages",
    "GPSRawCA": "Septentrio's `sbf2rin -nP` makes an orbit file from its navigation blocks",
    "GPSNav": "Septentrio's `sbf2rin -nP` makes an orbit file from its navigation blocks",
}


def holds_raw(path: PathLike) -> bool:
    return any(
        holds_ranges(protocol, content)
        for batch in read_batches(path, Framer())
        for protocol, _, content in batch.others
    )


def losses(seen: Seen) -> Iterator[str]:
    """A line for each kind of thing that a reader left out."""
    if seen.damaged:
        yield f"messages skipped for a wrong checksum: {seen.damaged}"
    if seen.malformed:
        yield f"messages skipped as malformed: {seen.malformed}"
    if seen.left_out:
        listed = ", ".join(f"{why} ({count})" for why, count in seen.left_out.most_common(_REASONS))
        more = len(seen.left_out) - _REASONS
        yield f"tracked signals left out: {seen.left_out.total()}, of {listed}" + (
            f" and {more} more kinds" if more > 0 else ""
        )
    if seen.raw > 2 * seen.skies > 0:
        yield f"its {seen.skies} skies were read; --orbits would bring in {seen.raw} raw epochs"


def why_no_sky(path: PathLike, seen: Seen) -> str:
    """The cause and the remedy, for a capture that gave no observation."""
    names = " ".join(name for _, name in _counts(path))
    if seen.left_out:
        return f"no satellite is of use: {'; '.join(losses(seen))}"
    if seen.raw and not seen.skies:
        own = [way for name, way in _UNDECODED.items() if name in names]
        return "its raw measurements have no directions, so they need --orbits" + (
            f"; {own[0]}" if own else " with that day's broadcast or SP3 orbits"
        )
    if "Meas3Ranges" in names:
        return (
            "holds its measurements in SBF Meas3 blocks, which are not read; Septentrio's "
            "`sbf2rin -s` turns them into RINEX, to be read with --orbits"
        )
    if seen.skies:
        return (
            f"none of its {seen.skies} skies has a satellite with both direction and strength, "
            f"as before a receiver's first fix; it holds {contents(path)}"
        )
    advice = foreign.advice(next(pieces(path)))
    return (
        "no satellite has both direction and strength, which come in NMEA GSV, UBX NAV-SAT or "
        "NAV-SVINFO, TSIP 0x5C, 0x5D or 0xA2-00, SBF MeasEpoch or gpsd's SKY; "
        f"it holds {contents(path)}" + (f"; it also {advice}" if advice else "")
    )


def contents(path: PathLike) -> str:
    """The commonest kinds of message at the start of a capture, in words."""
    counts = _counts(path)
    names: dict[str, list[str]] = {}
    for (protocol, name), count in counts.most_common(_CENSUS_NAMES):
        names.setdefault(protocol, []).append(f"{name} ({count})")
    listed = "; ".join(f"{protocol} {', '.join(kinds)}" for protocol, kinds in names.items())
    more = f" and {len(counts) - _CENSUS_NAMES} more" if len(counts) > _CENSUS_NAMES else ""
    return listed + more


def _counts(path: PathLike) -> Counter[tuple[str, str]]:
    return Counter(
        (protocol, _name(protocol, content))
        for protocol, _, content in islice(read_messages(path, Framer()), _CENSUS_MESSAGES)
    )


def _name(protocol: str, content: bytes) -> str:
    if protocol == NMEA:
        address = re.split(rb"\W", content)[0].decode()[:8]
        return address if address.startswith("P") else address[2:]
    if protocol == TSIP:
        return (
            "0x" + content[: 2 if content[0] == 0x8F or is_tsip_v1(content) else 1].hex("-").upper()
        )
    if protocol == GPSD:
        match = re.search(rb'"class"\s*:\s*"(\w{1,12})', content)
        return match[1].decode() if match else "?"
    if protocol == UBX:
        from pyubx2 import UBX_MSGIDS

        return str(UBX_MSGIDS.get(content[:2], content[:2].hex("-")))
    from pysbf2 import SBF_MSGIDS

    return str(SBF_MSGIDS.get(block_number(content), [block_number(content)])[0])
