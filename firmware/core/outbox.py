"""What waits to cross the bus, put into the form that the other board's release understands."""

from micropython import const

from core import RELEASE
from core.messages import EPOCH, EPOCH_HEADER_BYTES, SATELLITE_BYTES, TAIL_FLAGS
from core.queue import Queue

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from pipc.link import Link

_UNNUMBERED = const(0)  # what release 0.1 sends in place of its number
_COUNT_AT = const(7)
_FLAGS_AT = const(8)


class Outbox(Queue):
    peer_release = RELEASE  # until it is heard

    def send(self, link: "Link", kind: int, payload: bytearray, size: int) -> None:
        """At once, if the message can go as it is."""
        if self.peer_release == _UNNUMBERED:
            self.put(kind, payload, size)
        else:
            link.send(kind, payload, size)

    def take(self, into: bytearray, at: int = 0) -> int:
        return self._suited(into, at, Queue.take(self, into, at))

    def hear(self, release: int) -> str:
        """Note the peer's release. Returns it as text when it is first found to differ."""
        known, self.peer_release = self.peer_release, release
        if release in (known, RELEASE):
            return ""
        return "%d.%d.%d" % (release >> 12, release >> 6 & 63, release & 63) if release else "0.1"

    def _suited(self, message: bytearray, at: int, size: int) -> int:
        """Release 0.1 takes an epoch without its tail."""
        if size < 0 or self.kind != EPOCH or self.peer_release != _UNNUMBERED:
            return size
        message[at + _FLAGS_AT] &= ~TAIL_FLAGS
        return EPOCH_HEADER_BYTES + message[at + _COUNT_AT] * SATELLITE_BYTES
