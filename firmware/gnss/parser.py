"""From bytes, in chunks of any size, to epochs.

To spare the heap, each binary decoder is loaded when its first message comes. After that only
`answer` allocates. What runs for every burst keeps its variables and stack within 11 words, as
MicroPython takes a larger frame from the heap, and that search costs more than the call.
"""

from micropython import const

from core.buffers import copy
from gnss import frames
from gnss.epochs import Epochs
from gnss.nmea import Nmea
from gnss.sentences import AFTER, HEARD, NEWS, skim

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from core.task import Deliver
    from gnss.tsip import Tsip
    from gnss.tsip_v1 import TsipV1
    from gnss.ubx import Ubx

_DOLLAR = const(0x24)
_DLE = const(0x10)
_ETX = const(0x03)
_TSIP_NAMES = (0x41, 0x46, 0x47, 0x4A, 0x55, 0x5C, 0x5D, 0x84, 0x8F)
CHUNK_BYTES = const(1024)
_CHUNK_AT = const(2576)  # frames.MAX_UBX_BYTES: an unfinished message is kept just before
_SPARE_BYTES = const(6)  # that `skim` may look at beyond the last


class Parser:
    """Read bytes into `space`, call `filled`, then `parse` until it returns False.

    A candidate message stays in the window until it is judged. If it fails, the search goes on
    from its second byte, so a false start such as a wrong UBX length hides nothing behind it.
    """

    def __init__(self, receiver: int, deliver: "Deliver") -> None:
        self.epochs = Epochs(receiver, deliver)
        self.nmea = Nmea(self.epochs)
        self._ubx: "Ubx | None" = None
        self.tsip: "Tsip | None" = None
        self.tsip_v1: "TsipV1 | None" = None
        self.heard_tsip = False  # for the caller to clear
        self._packet = bytearray(frames.MAX_TSIP_BYTES + 1)
        self.checksum_failures = 0
        self.awaited: "tuple[bytes, ...]" = ()  # the next message that starts so is the `answer`
        self.answer = b""
        # The byte before `_at` is the one that came before it in the stream, and `_end` holds 0.
        self._window = bytearray(_CHUNK_AT + CHUNK_BYTES + _SPARE_BYTES)
        self._at = self._end = _CHUNK_AT
        self._fields = self.epochs.fields
        self.space = memoryview(self._window)[_CHUNK_AT:-_SPARE_BYTES]
        self.prefixed_space = memoryview(self._window)[_CHUNK_AT - 1 : -_SPARE_BYTES]

    def set_earliest_week(self, week: int) -> None:
        self.epochs.nmea_clock.earliest_week = self.epochs.binary_clock.earliest_week = week
        self.nmea.forget_date()

    def filled(self, size: int) -> None:
        self._end = _CHUNK_AT + size
        self._window[self._end] = 0

    def parse(self, ended: bool) -> bool:
        """Returns True early, once an epoch is delivered, so that the caller can wait for room.

        `ended` says that no byte will follow these, so an unfinished message is noise.
        """
        at = self._at
        if at == _CHUNK_AT == self._end:
            return False
        delivered = self.epochs.delivered
        while at < self._end:
            at = skim(self._window, at, self._fields, self._end, self.epochs.table)
            if at == self._end:
                break
            after = self._fields[AFTER]
            if self._window[at] != _DOLLAR:
                after = self._read_tsip(at) if self._window[at] == _DLE else self._read_ubx(at)
            elif after > 0 and self._fields[NEWS]:
                self.nmea.read_fix()
            elif after > 0:
                self.nmea.read_other(self._window, at, after)
            if after > 0:
                if self.awaited:
                    self._keep_answer(at, after)
                at = after
                if self.epochs.delivered != delivered:
                    self._at = at
                    return True
            elif after == frames.UNFINISHED and not ended:
                break
            else:
                self.checksum_failures += after == frames.BAD_CHECKSUM
                at += 1
        self._keep(at)
        return False

    def heard_message(self) -> bool:
        """Whether a good message has come since the last call."""
        heard = self._fields[HEARD]
        self._fields[HEARD] = 0
        return heard != 0

    def _read_ubx(self, at: int) -> int:
        after = frames.ubx_end(self._window, at, self._end)
        if after > 0:
            if not self._ubx:
                from gnss.ubx import Ubx

                self._ubx = Ubx(self.epochs)
            self._fields[HEARD] = 1
            self._ubx.read(self._window, at, after)
        return after

    def _read_tsip(self, at: int) -> int:
        """Straight after another packet, even one that we do not read shows who is talking."""
        after = frames.tsip_end(self._window, at, self._end, self._packet)
        if after <= 0:
            return after
        if frames.is_tsip_v1(self._packet):
            if not self.tsip_v1:
                from gnss.tsip_v1 import TsipV1

                self.tsip_v1 = TsipV1(self.epochs)
            self._fields[HEARD] = 1
            self.tsip_v1.read(self._packet)
            return after
        byte_before = self._window[at - 1]
        if not self.tsip and (byte_before == _ETX or self._packet[1] in _TSIP_NAMES):
            from gnss.tsip import Tsip

            self.tsip = Tsip(self.epochs, self._packet)
        good = self.tsip and self.tsip.read(byte_before)
        if good or byte_before == _ETX:
            self._fields[HEARD] = self.heard_tsip = True
        return after if good else frames.NOISE

    def _keep_answer(self, at: int, after: int) -> None:
        for start in self.awaited:
            if self._window.find(start, at, after) == at:
                self.answer = bytes(self._window[at:after])
                self.awaited = ()

    def _keep(self, at: int) -> None:
        """Move what is left to just before `space`."""
        window, size = self._window, self._end - at
        self._at, self._end = _CHUNK_AT - size, _CHUNK_AT
        if size:
            copy(window, _CHUNK_AT - size - 1, window, at - 1, size + 1)
        else:
            window[_CHUNK_AT - 1] = window[at - 1]
        window[_CHUNK_AT] = 0
