"""Reading a receiver as it talks: bytes in, and each epoch out as soon as it is whole."""

from boresight.core.observations import Observations
from boresight.formats.receivers import foreign
from boresight.formats.receivers.assembly import Assembler
from boresight.formats.receivers.dates import Backdater
from boresight.formats.receivers.framing import GPSD, Framer
from boresight.formats.receivers.skies import Sky, observations

_MAX_UNDATED_EPOCHS = 3  # that wait for the receiver's first date
_WARY_EPOCHS = 60  # for which quiet is not trusted, after it once came within a burst
_HEAD_BYTES = 16_384
_NOISE_BYTES = 1000
_PATIENCE_MESSAGES = 40  # some receivers send their sky only every fifth second
_NOTHING = Observations.join([])


class Reader:
    """Gives the epochs that reading the same bytes from a file would, however they are cut."""

    def __init__(self, earliest_week: int | None = None) -> None:
        self._framer = Framer()
        self._assembler = Assembler(earliest_week)
        self._backdater = Backdater(_MAX_UNDATED_EPOCHS)
        self.seen = self._assembler.seen
        self._head = b""
        self._early: Sky | None = None  # given on quiet, while it is open
        self._extent = 0  # of the last epoch
        self._wary = 0
        self._has_rows = False

    def feed(self, data: bytes) -> Observations:
        """The epochs that these bytes close, which is often none."""
        self._head += data[: _HEAD_BYTES - len(self._head)]
        return self._given(self._closed(data, last=False))

    def quiet(self) -> Observations:
        """To be called when the line has been silent for some 50 ms.

        Gives the open epoch without waiting for the next burst, if as much of its own has come as
        did of the one before.
        """
        is_waiting = self._backdater.is_waiting or self._framer.is_within_message
        if self._early or self._wary or is_waiting:
            return self._given([])
        sky = self._assembler.peek()
        self._early = sky if sky and sky.extent >= self._extent else None
        return self._given([self._early] if self._early else [])

    def close(self) -> Observations:
        """The rest, at the end of the stream."""
        return Observations.join(
            [self._given(self._closed(b"", last=True)), self._backdater.release()]
        )

    def hint(self) -> str | None:
        """Why no satellites come, and what to do. None if all is well or too little is known."""
        seen = self.seen
        if not seen.messages:
            if seen.noise_bytes < _NOISE_BYTES:
                return None
            advice = foreign.foreign_protocol(self._head)
            if advice:
                return f"the receiver sends {advice}; set it to NMEA, or read it through gpsd"
            return "the bytes are no NMEA, UBX, TSIP or SBF; check the baud rate and the port"
        if not seen.skies and seen.messages >= _PATIENCE_MESSAGES:
            if seen.protocols == {GPSD}:
                return "gpsd sends no SKY report with satellites; check its receiver with `cgps`"
            return (
                "the receiver lists no satellites with their directions; switch on NMEA GSV, "
                "UBX NAV-SAT or SBF SatVisibility with its maker's tool"
            )
        if seen.has_fix is False or (seen.skies and not self._has_rows):
            return "no fix yet; give the antenna open sky, and a cold start a minute or more"
        return None

    def _closed(self, data: bytes, last: bool) -> list[Sky]:
        batch = self._framer.scan(data, last)
        self.seen.damaged, self.seen.noise_bytes = self._framer.damaged, self._framer.noise_bytes
        skies = list(self._assembler.take(batch, self._framer.starts_cut))
        skies += self._assembler.close() if last else []
        fresh = []
        for sky in skies:
            self._extent, self._wary = sky.extent, max(self._wary - 1, 0)
            early, self._early = self._early, None
            if early is None or early.offset != sky.offset:
                fresh.append(sky)
            elif (early.time_ms, len(early.signals)) != (sky.time_ms, len(sky.signals)):
                self._wary = _WARY_EPOCHS
        return fresh

    def _given(self, skies: list[Sky]) -> Observations:
        if not skies:
            return _NOTHING
        block = observations(skies)
        self._has_rows = bool(block.counts[-1])
        return self._backdater.take(block)
