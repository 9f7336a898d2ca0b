"""One series of epochs from a receiver's messages, in any mix of protocols."""

from collections.abc import Iterator, Sequence
from itertools import repeat
from math import isnan
from operator import itemgetter
from typing import Protocol

from boresight.core.observations import WEEK_MS
from boresight.formats.receivers import gpsd, nmea, sbf_skies, tsip, tsip_v1, ubx, ubx_raw
from boresight.formats.receivers.epochs import RangedSky, Seen, Sky, is_tracked
from boresight.formats.receivers.framing import GPSD, NMEA, SBF, UBX, Batch, is_tsip_v1

_HOLD_EPOCHS = 10  # that are passed over after a sky message of a preferred protocol


class _Reader(Protocol):
    skies: int  # sky messages so far

    def peek(self) -> Sky | None: ...

    def close(self) -> Sky | None: ...


class _Hold:
    """Passes over a protocol's epochs while preferred ones bring the same sky."""

    def __init__(self, preferred: Sequence[_Reader]) -> None:
        self._preferred = preferred
        self._skies = self._left = 0

    def is_on(self) -> bool:
        if self._skies != (skies := sum(reader.skies for reader in self._preferred)):
            self._skies, self._left = skies, _HOLD_EPOCHS
        return self._left > 0

    def passes_over(self) -> bool:
        is_on = self.is_on()
        self._left -= is_on
        return is_on


class Assembler:
    """Where a receiver sends its sky twice over, binary goes before NMEA, and NMEA before JSON.

    If it `is_raw`, the epochs are those of the raw measurements instead.
    """

    def __init__(self, earliest_week: int | None = None, is_raw: bool = False) -> None:
        self.seen = seen = Seen()
        self.is_raw = is_raw
        beside = Seen() if is_raw else seen  # what unused readers leave out is no loss
        self._text, self._json = (
            nmea.Reader(beside, earliest_week),
            gpsd.Reader(beside, earliest_week),
        )
        self._u_blox, self._septentrio = ubx.Reader(beside), sbf_skies.Reader(seen, is_raw)
        self._u_blox_raw = ubx_raw.Reader(seen, self._u_blox.fixes)
        self._trimble, self._trimble_v1 = tsip.Reader(beside), tsip_v1.Reader(beside)
        self._binary = (self._u_blox, self._trimble, self._trimble_v1, self._septentrio)
        self._text_hold = _Hold(self._binary)
        self._json_hold = _Hold((*self._binary, self._text))
        self._has_binary = self._has_binary_bands = False
        self._closed: list[Sky] = []

    @property
    def suits_board(self) -> bool:
        """False if the only skies so far are SBF's or gpsd's, which the firmware does not read."""
        others = self._text, self._u_blox, self._trimble, self._trimble_v1
        return (
            any(reader.skies for reader in others) or not self._septentrio.skies + self._json.skies
        )

    def take(self, batch: Batch, starts_cut: bool = False) -> list[Sky]:
        """The epochs that these messages close."""
        self.seen.messages += len(batch)
        self.seen.protocols |= {NMEA} if len(batch.starts) else set()
        steps = self._text.steps(batch, starts_cut)
        steps += zip(batch.places, repeat(self._take_other), batch.others)
        steps.sort(key=itemgetter(0))
        for _, take, arguments in steps:
            if sky := take(*arguments):
                self._add_text(sky)
        return self._taken()

    def peek(self) -> Sky | None:
        """The open epoch as it stands, unless it is to be passed over or lacks a known part."""
        if not self._json_hold.is_on() and (sky := self._json.peek()):
            return sky
        if not self._text_hold.is_on():
            return self._text.peek()
        return next(map(self._completed, self._open_binary()), None)

    def close(self) -> list[Sky]:
        if sky := self._text.close():
            self._add_text(sky)
        self._add_json(self._json.close())
        self._close_binary()
        self._add_binary(self._u_blox_raw.close())
        return self._taken()

    def _taken(self) -> list[Sky]:
        skies, self._closed = self._closed, []
        if self.is_raw:
            skies = [sky for sky in skies if isinstance(sky, RangedSky)]
        self.seen.skies += len(skies)
        return skies

    def _take_other(self, protocol: str, offset: int, content: bytes) -> None:
        self.seen.protocols.add(protocol)
        if protocol == GPSD:
            self._add_json(self._json.take(offset, content))
            return
        self._has_binary = True
        if protocol == SBF:
            self._add_binary(self._septentrio.take(offset, content))
        elif protocol != UBX:
            reader = self._trimble_v1 if is_tsip_v1(content) else self._trimble
            self._add_binary(reader.take(offset, content))
        elif content[:2] in ubx_raw.MESSAGES:
            self.seen.raw += 1
            self._add_binary(self._u_blox_raw.take(offset, content) if self.is_raw else None)
        else:
            self._add_binary(self._u_blox.take(offset, content))

    def _add_text(self, sky: Sky) -> None:
        if not self._has_binary:
            self._closed.append(sky)
        elif not self._text_hold.passes_over():
            if not self.is_raw:
                self._close_binary()
            self._closed.append(sky)
        elif not (self._has_binary_bands or self.is_raw):
            count = int(is_tracked(sky.signals[sky.signals[:, 1] > 0, 4]).sum())
            if count and not any(other.signals[:, 1].any() for other in self._open_binary()):
                self.seen.left_out["GSV's other bands, as the binary sky has only L1"] += count

    def _add_json(self, sky: Sky | None) -> None:
        if sky and not self._json_hold.passes_over():
            self._closed.append(sky)

    def _add_binary(self, sky: Sky | None) -> None:
        if sky:
            self._has_binary_bands = self._has_binary_bands or sky.signals[:, 1].any()
            self._closed.append(self._completed(sky))

    def _open_binary(self) -> Iterator[Sky]:
        return filter(None, (reader.peek() for reader in self._binary))

    def _close_binary(self) -> None:
        for reader in self._binary:
            self._add_binary(reader.close())

    def _completed(self, sky: Sky) -> Sky:
        """A u-blox that adds only its sky to its sentences gives the date and place in those."""
        if sky.time_ms < WEEK_MS <= self._text.time_ms:
            sky.time_ms += round((self._text.time_ms - sky.time_ms) / WEEK_MS) * WEEK_MS
        if isnan(sky.position[0]):
            sky.position = self._text.position_at(sky.time_ms)
        return sky
