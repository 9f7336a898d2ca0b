"""TSIP v1 commands, for Trimble's RES 720 and its kin."""

from micropython import const

from gnss.families import Family, insist

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from gnss.families import Outcome, Steps

# Packet 91-05 sets what the port in use sends. 0xAAAAA makes every report periodic.
_EVERY_REPORT = b"\x10\x91\x05\0\x13\x01\xff\0\x0a\xaa\xaa" + bytes(12) + b"\x73\x10\x03"


class Commands(Family):
    name = "Trimble"

    def choose_messages(self, rate_hz: int) -> "Outcome":
        return bool((yield from insist(self.port, _EVERY_REPORT, (b"\x10\x91\x05",))))

    def stand_by(self) -> "Steps":
        """It has none."""
        yield
