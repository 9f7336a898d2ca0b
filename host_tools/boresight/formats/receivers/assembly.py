"""One series of epochs from a receiver's messages, in any mix of protocols.

The readers besides NMEA's are loaded with their first message, to keep a command's start short.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import repeat
from math import isnan
from operator import itemgetter
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from boresight.core.geometry import Bools
from boresight.core.observations import WEEK_MS
from boresight.formats.receivers import nmea
from boresight.formats.receivers.epochs import Seen, is_tracked
from boresight.formats.receivers.framing import (
    GPSD,
    NMEA,
    SBF,
    UBX,
    Batch,
    holds_ranges,
    is_tsip_v1,
)
from boresight.formats.receivers.skies import Closed, RangedSky, Sky

if TYPE_CHECKING:
    from boresight.formats.receivers import gpsd, sbf_skies, tsip, tsip_v1, ubx, ubx_raw

_HOLD_EPOCHS = 10  # that are passed over after a sky of a preferred protocol


class _Reader(Protocol):
    skies: int  # sky messages so far

    def peek(self) -> Sky | None: ...

    def close(self) -> Sky | None: ...


_Binary = TypeVar("_Binary", bound=_Reader)


class Assembler:
    """Where a receiver sends its sky twice over, binary goes before NMEA, and both before JSON.

    If it `is_raw`, the epochs are those of the raw measurements instead.
    """

    def __init__(self, earliest_week: int | None = None, is_raw: bool = False) -> None:
        self.seen = Seen()
        self.is_raw = is_raw
        self._earliest_week = earliest_week
        self._beside = Seen() if is_raw else self.seen  # what unused readers leave out is no loss
        self._text = nmea.Reader(self._beside, earliest_week)
        self._binary: list[_Reader] = []
        self._binary_skies = self._text_hold = self._json_hold = 0
        self._has_binary_bands = False
        self._place = 0.0  # in the batch
        self._closed: list[Sky] = []

    @property
    def suits_board(self) -> bool:
        """False if the only skies so far are SBF's or gpsd's, which the firmware does not read."""
        host_skies = self._septentrio.skies + self._json.skies
        return not host_skies or bool(self._text.skies + self._skies() - self._septentrio.skies)

    def take(self, batch: Batch, starts_cut: bool = False) -> Closed:
        """The epochs that these messages close."""
        self.seen.messages += len(batch)
        self.seen.protocols |= {NMEA} if len(batch.starts) else set()
        skies, places = self._text.read(batch, starts_cut)
        if not (batch.others or self._binary or self.is_raw):  # there is nothing to choose between
            self.seen.skies += len(skies)
            self._json_hold = _HOLD_EPOCHS if len(skies) else self._json_hold
            return skies
        steps: list[tuple[float, Callable[..., None], tuple[Any, ...]]] = [
            *zip(places, repeat(self._add_text), zip(skies)),
            *zip(batch.places, repeat(self._take_other), batch.others),
        ]
        for self._place, take, arguments in sorted(steps, key=itemgetter(0)):
            take(*arguments)
        self._place = len(batch.starts)
        return self._taken()

    def peek(self) -> Sky | None:
        """The open epoch as it stands, unless it is to be passed over or lacks a known part."""
        if self._is_text_held():
            return next(map(self._completed, self._open_binary()), None)
        if GPSD in self.seen.protocols and not self._json_hold:
            return self._json.peek()
        return self._text.peek()

    def close(self) -> list[Sky]:
        if sky := self._text.close():
            self._add_text(sky)
        self._close_binary()
        if self.is_raw:
            self._add_binary(self._u_blox_raw.close())
        if GPSD in self.seen.protocols:
            self._add_json(self._json.close())
        return self._taken()

    def _taken(self) -> list[Sky]:
        skies, self._closed = self._closed, []
        if self.is_raw:
            skies = [sky for sky in skies if isinstance(sky, RangedSky)]
        self.seen.skies += len(skies)
        return skies

    def _take_other(self, protocol: str, offset: int, content: bytes) -> None:
        self.seen.protocols.add(protocol)
        self.seen.raw += holds_ranges(protocol, content)
        if protocol == GPSD:
            self._add_json(self._json.take(offset, content))
        elif protocol == SBF:
            self._add_binary(self._septentrio.take(offset, content))
        elif protocol != UBX:
            reader = self._trimble_v1 if is_tsip_v1(content) else self._trimble
            self._add_binary(reader.take(offset, content))
        elif self.is_raw and holds_ranges(protocol, content):
            self._add_binary(self._u_blox_raw.take(offset, content))
        else:
            self._add_binary(self._u_blox.take(offset, content))

    def _skies(self) -> int:
        return sum(reader.skies for reader in self._binary)

    def _is_text_held(self) -> bool:
        if self._binary_skies != self._skies():
            self._binary_skies, self._text_hold = self._skies(), _HOLD_EPOCHS
        return self._text_hold > 0

    def _add_text(self, sky: Sky) -> None:
        if self._binary and (self.is_raw or self._is_text_held()):
            self._text_hold -= 1
            self._count_bands_lost(sky)
            return
        if self._binary_skies:
            self._close_binary()
        self._closed.append(sky)
        self._json_hold = _HOLD_EPOCHS

    def _count_bands_lost(self, sky: Sky) -> None:
        if not self._has_binary_bands and (
            lost := is_tracked(sky.signals[:, 4])[_off_l1(sky)].sum()
        ):
            self._has_binary_bands = any(_off_l1(other).any() for other in self._open_binary())
            if not self._has_binary_bands:
                self._beside.left_out["GSV's other bands beside a binary sky of L1"] += int(lost)

    def _add_json(self, sky: Sky | None) -> None:
        if sky and self._json_hold:
            self._json_hold -= 1
        elif sky:
            self._closed.append(sky)

    def _add_binary(self, sky: Sky | None) -> None:
        if sky:
            if self._text.skies and not self._has_binary_bands:
                self._has_binary_bands = bool(_off_l1(sky).any())
            self._closed.append(self._completed(sky))
            self._json_hold = _HOLD_EPOCHS

    def _open_binary(self) -> Iterator[Sky]:
        return filter(None, (reader.peek() for reader in self._binary))

    def _close_binary(self) -> None:
        for reader in self._binary:
            self._add_binary(reader.close())

    def _completed(self, sky: Sky) -> Sky:
        """A u-blox that adds only its sky to its sentences gives the date and place in those."""
        if NMEA in self.seen.protocols and (sky.time_ms < WEEK_MS or isnan(sky.position[0])):
            clock_ms, position = self._text.beside(self._place, sky.time_ms)
            if sky.time_ms < WEEK_MS <= clock_ms:
                sky.time_ms += round((clock_ms - sky.time_ms) / WEEK_MS) * WEEK_MS
            if isnan(sky.position[0]):
                sky.position = position
        return sky

    def _joined(self, reader: _Binary) -> _Binary:
        self._binary.append(reader)
        return reader

    @cached_property
    def _u_blox(self) -> "ubx.Reader":
        from boresight.formats.receivers import ubx

        return self._joined(ubx.Reader(self._beside))

    @cached_property
    def _u_blox_raw(self) -> "ubx_raw.Reader":
        from boresight.formats.receivers import ubx_raw

        return ubx_raw.Reader(self.seen, self._u_blox.fixes)

    @cached_property
    def _trimble(self) -> "tsip.Reader":
        from boresight.formats.receivers import tsip

        return self._joined(tsip.Reader(self._beside))

    @cached_property
    def _trimble_v1(self) -> "tsip_v1.Reader":
        from boresight.formats.receivers import tsip_v1

        return self._joined(tsip_v1.Reader(self._beside))

    @cached_property
    def _septentrio(self) -> "sbf_skies.Reader":
        from boresight.formats.receivers import sbf_skies

        return self._joined(sbf_skies.Reader(self.seen, self.is_raw))

    @cached_property
    def _json(self) -> "gpsd.Reader":
        from boresight.formats.receivers import gpsd

        return gpsd.Reader(self._beside, self._earliest_week)


def _off_l1(sky: Sky) -> Bools:
    return sky.signals[:, 1] > 0
